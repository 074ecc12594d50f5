"""Read a schedule or pick list for checking: a result as JSON, or its rows as CSV."""

import csv
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, located
from scenarios.readers.fields import require_keys
from scenarios.readers.text import parse_json, read_text
from scenarios.scenario import Row, Scenario
from scenarios.units import exact, whole

_COUNTS = ("copy", "batch", "tote", "compartment")


def read_schedule(path: Path, scenario: Scenario) -> list[Row]:
    path = path / "result.json" if path.is_dir() else path
    text = read_text(path)
    with located(path):
        if not text.lstrip().startswith(("{", "[")):
            return checked_rows(list(csv.DictReader(text.splitlines())), scenario, first=2)
        document = parse_json(text)
        if isinstance(document, dict):
            require_keys(document, [scenario.table])
            document = document[scenario.table]
        return checked_rows(document, scenario)


def checked_rows(rows: Any, scenario: Scenario, first: int = 1) -> list[Row]:
    """Rows that have every column, with numbers where numbers belong."""
    if not isinstance(rows, list):
        raise InputError("expected a list of rows")
    checked = []
    for number, given in enumerate(rows, first):
        with located(f"row {number}"):
            require_keys(given, [column for column in scenario.columns if column != "copy"])
            row = {column: given.get(column, 0) for column in scenario.columns}
            row |= {column: whole(_number(row[column]), column) for column in _COUNTS if column in row}
            checked.append(row | {column: exact(_number(row[column]), column) for column in ("start", "end")})
    return checked


def _number(cell: Any) -> Any:
    try:
        return Decimal(cell) if isinstance(cell, str) and "nan" not in cell.casefold() else cell
    except InvalidOperation:
        return cell
