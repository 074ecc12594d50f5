"""Where a table comes from: a text file, a sheet of a workbook, or a DataFrame."""

import os
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, located
from scenarios.readers.headers import SETUPS, SPELLINGS, Schema, parse_header
from scenarios.readers.options import Reading
from scenarios.readers.sheets import Sheet, frame_sheet, is_workbook, text_sheet, workbook_sheets
from scenarios.readers.table import Table, find_header
from scenarios.readers.text import decode, read_bytes

_TITLES = {
    "setups": ("setup", "changeover"),
    "downtime": ("downtime", "maintenance", "breakdown"),
    "working hours": ("shift", "calendar", "availab", "working"),  # they look like downtime, and mean the opposite
    "locations": ("location", "stock"),
    "operations": ("operation", "job", "routing"),
    "orders": ("order",),
}


def sheets_of(source: Any, reading: Reading, label: str = "table") -> list[Sheet]:
    if hasattr(source, "columns"):
        with located(f"the {label} DataFrame"):
            return [frame_sheet(source, f"the {label} DataFrame")]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the {label} must be a path or a DataFrame, not a {type(source).__name__}")
    content = read_bytes(Path(source))
    with located(source):
        if is_workbook(content):
            return workbook_sheets(content, str(source))
        return [text_sheet(decode(content, reading.encoding, source), str(source))]


def sheet_for(sheets: list[Sheet], schema: Schema) -> Sheet | None:
    """The sheet with the schema's columns, or else with its title. A title also settles between several."""
    titled = [sheet for sheet in sheets if sheet.rows and _title_of(sheet) == schema.name]
    fitting = [sheet for sheet in sheets if _fits(sheet, schema)]
    found = [sheet for sheet in fitting if sheet in titled] or [sheet for sheet in fitting if not _title_of(sheet)]
    if len(found) > 1:
        raise InputError(f"{found[0].place} and sheet {found[1].title!r} both hold {schema.name}; keep one")
    # A titled sheet that lacks a column is given too, so that reading it says which.
    return next(iter(found or (fitting if schema.optional else []) or titled), None)


def table_in(source: Any, schema: Schema, reading: Reading) -> Table:
    sheets = sheets_of(source, reading, schema.name)
    return Table(sheet_for(sheets, schema) or closest(sheets, schema), schema, reading)


def closest(sheets: list[Sheet], schema: Schema) -> Sheet:
    return min(sheets, key=lambda sheet: missing_from(sheet, schema))


def missing_from(sheet: Sheet, schema: Schema) -> int:
    return len(find_header(sheet, schema)[1] if sheet.rows else schema.required)


def _title_of(sheet: Sheet) -> str | None:
    word = parse_header(sheet.title)[0]
    return next((name for name, parts in _TITLES.items() if any(part in word for part in parts)), None)


def _fits(sheet: Sheet, schema: Schema) -> bool:
    if missing_from(sheet, schema):
        return False
    if schema.name != "downtime" or _title_of(sheet) == "downtime":
        return True
    # A schedule has a machine, a start and an end too, and setups have a from and a to.
    header = {parse_header(cell)[0] for cell in sheet.rows[find_header(sheet, schema)[0]][1]}
    return header.isdisjoint({*SPELLINGS["job"], *SPELLINGS["sku"]}) and missing_from(sheet, SETUPS) > 0
