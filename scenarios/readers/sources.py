"""Where a table comes from: a text file, a sheet of a workbook, or a DataFrame."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scenarios.errors import InputError, located
from scenarios.notices import name_list, notify
from scenarios.readers import schemas, shop_schemas
from scenarios.readers.headers import Column, Schema, parse_header
from scenarios.readers.kinds import refuse_markup
from scenarios.readers.options import Reading
from scenarios.readers.sheets import Sheet, frame_sheet, text_sheet
from scenarios.readers.table import Table, find_header, looks_like_a_constraint
from scenarios.readers.text import decode, read_bytes
from scenarios.readers.workbooks import is_workbook, workbook_sheets

_TEXT_SUFFIXES, _WORKBOOK_SUFFIXES = (".csv", ".tsv"), (".xlsx", ".xlsm")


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


def folder_sheets(folder: Path, reading: Reading) -> list[Sheet]:
    """Its text tables, each with its file's name as its title; or if it has none, its workbooks."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    texts, books = (
        [path for path in paths if path.suffix.casefold() in own] for own in (_TEXT_SUFFIXES, _WORKBOOK_SUFFIXES)
    )
    if not texts and not books:
        raise InputError(f"{folder}: the folder holds no saved run (problem.json), and no table in CSV or xlsx")
    if texts and books:
        notify(f"{folder}: its CSV files are read, so {name_list(path.name for path in books)} is not.")
    return [
        sheet._replace(title=sheet.title or path.stem) for path in texts or books for sheet in sheets_of(path, reading)
    ]


def sheet_for(sheets: Sequence[Sheet], schema: Schema, reading: Reading) -> Sheet | None:
    """The sheet with the schema's columns, or else with its title. A title also settles between several.

    A hidden sheet counts only where no visible one will do.
    """
    fitting = [sheet for sheet in sheets if _fits(sheet, schema, reading)]
    fitting = [sheet for sheet in fitting if not sheet.marks.is_hidden] or fitting
    untitled = [sheet for sheet in fitting if not any(is_titled(sheet, each) for each in shop_schemas.ALL)]
    found = [sheet for sheet in fitting if is_titled(sheet, schema)] or untitled
    if len(found) > 1:
        raise InputError(f"{found[0].place} and sheet {found[1].title!r} both hold {schema.name}; keep one")
    is_main = schema in (shop_schemas.OPERATIONS, schemas.ORDERS, schemas.LOCATIONS)
    # A titled sheet that lacks a column is given too, so that reading it says which.
    titled = (sheet for sheet in sheets if sheet.rows and is_titled(sheet, schema) and not sheet.marks.is_hidden)
    lacking = list(titled) if is_main or schema in schemas.BASIC else []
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


def is_titled(sheet: Sheet, schema: Schema) -> bool:
    return any(part in parse_header(sheet.title).word for part in schema.titles)


def has_column(sheet: Sheet, schema: Schema, column: Column, reading: Reading) -> bool:
    """Whether the row that is most like the schema's header could hold it."""
    header = sheet.rows[find_header(sheet, schema, reading).at].cells
    return any(reading.fit(column, cell) is not None for cell in header)


def _fits_by_more(sheet: Sheet, schema: Schema, reading: Reading) -> bool:
    """One column says little, so the title or a second column must agree."""
    header = sheet.rows[find_header(sheet, schema, reading).at].cells
    known = [cell for cell in header if any(reading.fit(column, cell) is not None for column in schema.columns)]
    titles = {each.name for each in shop_schemas.ALL if is_titled(sheet, each)}
    richer = {
        each.name for each in shop_schemas.ALL if len(each.required) > 2 and not missing_from(sheet, each, reading)
    }
    if richer and not (titles == {"operators"} == {schema.name} and len(known) > 1):
        return False
    if schema is shop_schemas.ORDERS:
        return len(known) > 1
    if has_column(sheet, schema, schemas.JOB, reading):
        return False
    if schema.name == "holidays" and schema.name not in titles:  # any log has a date and a machine
        return any(parse_header(cell).word.startswith(("holiday", "calendar")) for cell in known)
    return len(known) > 1 or schema.name in titles


def _fits(sheet: Sheet, schema: Schema, reading: Reading) -> bool:
    if missing_from(sheet, schema, reading):
        return False
    if len(schema.required) == 1:
        return _fits_by_more(sheet, schema, reading)
    if schema.name != "downtime" or is_titled(sheet, schema):
        return True
    # A schedule has a machine, a start and an end too, and setups have a from and a to.
    names_work = any(has_column(sheet, schema, each, reading) for each in (schemas.JOB, schemas.SKU))
    return not names_work and missing_from(sheet, schemas.SETUPS, reading) > 0
