"""Where a table comes from: a text file, a sheet of a workbook, or a DataFrame."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, located
from scenarios.notices import notify
from scenarios.readers import schemas
from scenarios.readers.headers import Schema, parse_header
from scenarios.readers.kinds import refuse_markup
from scenarios.readers.options import Reading
from scenarios.readers.sheets import Sheet, frame_sheet, text_sheet
from scenarios.readers.table import Table, find_header, looks_like_a_constraint
from scenarios.readers.text import decode, read_bytes
from scenarios.readers.workbooks import is_workbook, workbook_sheets

# They look like downtime, and mean the opposite.
_WORKING_HOURS = Schema("working hours", (), (), ("shift", "calendar", "availab", "working"))
_TITLED = (*schemas.BASIC[:3], _WORKING_HOURS, *schemas.BASIC[3:])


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
        text = decode(content, reading.encoding, source)
        refuse_markup(text)
        if text.lstrip().startswith(("{", "[{")):
            raise InputError(f"this is JSON, but the {label} must be a table: CSV or xlsx")
        return [text_sheet(text, str(source), reading)]


def sheet_for(sheets: Sequence[Sheet], schema: Schema, reading: Reading) -> Sheet | None:
    """The sheet with the schema's columns, or else with its title. A title also settles between several.

    A hidden sheet counts only where no visible one will do.
    """
    fitting = [sheet for sheet in sheets if _fits(sheet, schema, reading)]
    fitting = [sheet for sheet in fitting if not sheet.marks.is_hidden] or fitting
    titled = [sheet for sheet in sheets if sheet.rows and title_of(sheet) == schema.name]
    found = [sheet for sheet in fitting if sheet in titled] or [sheet for sheet in fitting if not title_of(sheet)]
    if len(found) > 1:
        raise InputError(f"{found[0].place} and sheet {found[1].title!r} both hold {schema.name}; keep one")
    is_main = schema.name in ("operations", "orders", "locations")
    # A titled sheet that lacks a column is given too, so that reading it says which.
    lacking = [sheet for sheet in titled if not sheet.marks.is_hidden]
    return next(iter(found or (fitting if is_main else []) or lacking), None)


def sheet_in(source: Any, schema: Schema, reading: Reading) -> Sheet:
    """The one sheet of a file that was given for this table."""
    sheets = sheets_of(source, reading, schema.name)
    sheet = sheet_for(sheets, schema, reading) or closest(sheets, schema, reading)
    tell_of_unused([each for each in sheets if each is not sheet], str(source))
    return sheet


def table_in(source: Any, schema: Schema, reading: Reading) -> Table:
    return Table(sheet_in(source, schema, reading), schema, reading)


def tell_of_unused(sheets: Sequence[Sheet], place: str) -> None:
    if filled := [sheet for sheet in sheets if sheet.rows]:
        titles = ", ".join(repr(sheet.title) + " (hidden)" * sheet.marks.is_hidden for sheet in filled)
        shown = [sheet.title for sheet in filled if not sheet.marks.is_hidden]
        ignored = [f"the sheet {title!r}" for title in shown if looks_like_a_constraint(title)]
        notify(f"{place}: these sheets are not used: {titles}.", ignored)


def closest(sheets: Sequence[Sheet], schema: Schema, reading: Reading) -> Sheet:
    return min(sheets, key=lambda sheet: (missing_from(sheet, schema, reading), sheet.marks.is_hidden))


def missing_from(sheet: Sheet, schema: Schema, reading: Reading) -> int:
    return len(find_header(sheet, schema, reading).lacking if sheet.rows else schema.required)


def title_of(sheet: Sheet) -> str | None:
    """The name of the table that a sheet is called after."""
    word = parse_header(sheet.title).word
    return next((schema.name for schema in _TITLED if any(part in word for part in schema.titles)), None)


def _fits(sheet: Sheet, schema: Schema, reading: Reading) -> bool:
    if missing_from(sheet, schema, reading):
        return False
    if schema.name != "downtime" or title_of(sheet) == "downtime":
        return True
    # A schedule has a machine, a start and an end too, and setups have a from and a to.
    header = sheet.rows[find_header(sheet, schema, reading).at].cells
    names_work = any(reading.fit(each, cell) is not None for each in (schemas.JOB, schemas.SKU) for cell in header)
    return not names_work and missing_from(sheet, schemas.SETUPS, reading) > 0
