"""Read a schedule, a pick list or firings for checking: a result as JSON, or its rows as a table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, located
from scenarios.net.scenario import NetScenario
from scenarios.readers import schemas
from scenarios.readers.cells import is_blank, text_of
from scenarios.readers.fields import require_keys
from scenarios.readers.headers import Column, Schema
from scenarios.readers.options import Reading
from scenarios.readers.record import Record
from scenarios.readers.sources import closest, sheets_of
from scenarios.readers.table import Table
from scenarios.readers.text import parse_json, read_bytes, read_text
from scenarios.readers.workbooks import is_workbook
from scenarios.registry import to_data
from scenarios.scenario import Row, Scenario
from scenarios.units import exact, whole

_COUNTS = ("copy", "batch", "tote", "compartment")
_TIMES = ("start", "end")
_DATES = ("start_date", "end_date")  # which only repeat the times
_OPTIONAL = ("copy", "binding", "operators", "leaves")


def read_schedule(source: Any, scenario: Scenario) -> list[Row]:
    if isinstance(source, Path):
        source = source / "result.json" if source.is_dir() else source
        content = read_bytes(source)
        with located(source):
            is_text = not is_workbook(content)
        if is_text and (text := read_text(source)).lstrip().startswith(("{", "[")):
            with located(source):
                document = parse_json(text)
                if isinstance(document, dict):
                    require_keys(document, [scenario.table])
                return checked_rows(document[scenario.table] if isinstance(document, dict) else document, scenario)
    optional = [column for column in scenario.columns if column in _OPTIONAL]
    schema = Schema(f"the rows of a {scenario.kind}", _columns(_required(scenario)), _columns([*optional, *_DATES]))
    reading, rows = Reading(start=scenario.problem.start, time_unit=scenario.time_unit), list[Row]()

    # A table's names are trimmed as they are read, and those of a problem built in Python need not be.
    names = {text_of(name): name for name in _names_in(scenario) if text_of(name) != name}

    def cell(record: Record, column: str) -> Any:
        if column == "binding":
            return _binding_in(record)
        if column == "operators":
            return record.name(column, needed=False)
        if column == "leaves":
            return record.moment(column, needed=False)
        if column in _COUNTS:
            return record.count(column, needed=column != "copy") or 0
        return (
            exact(record.moment(column, needed=True), column)
            if column in _TIMES
            else names.get(name := record.name(column), name)
        )

    table = Table(closest(sheets_of(source, reading, "schedule"), schema, reading), schema, reading)
    table.read(lambda record: rows.append({column: cell(record, column) for column in scenario.columns}))
    return rows


def checked_rows(rows: Any, scenario: Scenario) -> list[Row]:
    """Rows that have every column, with numbers where numbers belong."""
    if not isinstance(rows, list):
        raise InputError("expected a list of rows")
    checked = []
    for number, given in enumerate(rows, 1):
        with located(f"row {number}"):
            require_keys(given, _required(scenario))
            row = {column: given.get(column, 0) for column in scenario.columns}
            row |= {column: whole(row[column], column) for column in _COUNTS if column in row}
            if "leaves" in row:
                row["leaves"] = None if given.get("leaves") is None else exact(given["leaves"], "leaves")
            if "binding" in row:
                row["binding"] = _checked_binding(given.get("binding", {}))
            checked.append(row | {column: exact(row[column], column) for column in _TIMES})
    return checked


def _required(scenario: Scenario) -> tuple[str, ...]:
    return tuple(column for column in scenario.columns if column not in _OPTIONAL)


def _columns(names: Sequence[str]) -> tuple[Column, ...]:
    known = {column.name: column for schema in schemas.BASIC for column in schema.columns}
    return tuple(known.get(name, Column(name)) for name in names)


def _binding_in(record: Record) -> dict[str, object]:
    """The cell is not trimmed as a name is, since spaces count in a colour. A DataFrame may hold the values."""
    cell = record.cell("binding")
    if is_blank(cell):
        return {}
    with located("the binding"):
        values = parse_json(cell) if isinstance(cell, str) else cell
    return _checked_binding(values)


def _checked_binding(values: object) -> dict[str, object]:
    if not isinstance(values, dict):
        raise InputError(f'the binding must give each variable its value, like {{"part": "gear"}}, not {values!r}')
    return values


def _names_in(scenario: Scenario) -> set[str]:
    if isinstance(scenario, NetScenario):  # as plain data it would be unfolded, which checking does not need
        return set(scenario.net().transitions)
    return _texts_in(to_data(scenario)["problem"])


def _texts_in(data: Any) -> set[str]:
    if isinstance(data, dict | list):
        return set().union(*map(_texts_in, data.values() if isinstance(data, dict) else data))
    return {data} if isinstance(data, str) else set()
