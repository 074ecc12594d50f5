"""The sheets of an xlsx workbook, as a spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import Any, NamedTuple

from scenarios.errors import InputError
from scenarios.readers.cells import UNCALCULATED
from scenarios.readers.kinds import refuse_other_archive
from scenarios.readers.sheets import MAX_ROWS, Marks, Sheet, SheetRow, filled_rows
from scenarios.readers.text import MAX_BYTES

_MAX_COLUMNS = 1000
_NOTEWORTHY = re.compile(rb"hidden=|mergeCell|[<:]f[ >/]")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")


class _Merge(NamedTuple):
    column: int
    rows: range


@dataclass
class _Fabric:
    """What a sheet's XML holds, and a streaming reader does not tell."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[_Merge] = field(default_factory=list)
    uncalculated: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))  # columns, by row


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def workbook_sheets(content: bytes, place: str) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        refuse_other_archive(archive.namelist())
        if sum(part.file_size for part in archive.infolist()) > 3 * MAX_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {3 * MAX_BYTES // 10**6} MB")
        # A program that writes formulas and cannot calculate them asks for this, and leaves 0 or nothing in them.
        books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        is_stale = any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that do not matter here
            pages = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
            return [_sheet(page, _fabric(archive.read(page._worksheet_path), is_stale), place) for page in pages]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets many kinds out of a damaged file
        raise InputError(f"this is not a readable xlsx workbook ({type(error).__name__})") from None


def _sheet(page: Any, fabric: _Fabric, place: str) -> Sheet:
    def numbered() -> Iterator[tuple[int, list[Any]]]:
        for number, row in enumerate(page.iter_rows(), 1):
            if any(cell.value is not None for cell in row[_MAX_COLUMNS:]):
                raise InputError(
                    f"sheet {page.title!r}: row {number} is wider than the limit of {_MAX_COLUMNS:,} cells"
                )
            values = [_shown(cell) for cell in row[:_MAX_COLUMNS]]
            for column in fabric.uncalculated.get(number, ()):
                _put(values, column, UNCALCULATED)
            yield number, values

    page.reset_dimensions()  # some programs write them wrongly
    rows = filled_rows(numbered())
    marks = Marks(page.sheet_state != "visible", fabric.hidden_rows, fabric.hidden_columns, _unmerge(rows, fabric))
    return Sheet(f"{place}, sheet {page.title!r}", page.title, None, rows, marks)


def _unmerge(rows: list[SheetRow], fabric: _Fabric) -> dict[int, set[int]]:
    """Give a merged cell's value to each row that it spans, and tell which those are, by column."""
    cells_of, merged = dict(rows), defaultdict(set)
    for column, numbers in fabric.merges:
        top = cells_of.get(numbers[0], [])
        spanned = [number for number in numbers[: rows[-1].number if rows else 0] if number in cells_of]
        if column < len(top) and top[column] is not None and len(spanned) > 1:
            merged[column].update(spanned)
            for number in spanned:
                _put(cells_of[number], column, top[column])
    return merged


def _put(values: list[Any], column: int, value: Any) -> None:
    if column < _MAX_COLUMNS:
        values.extend([None] * (column + 1 - len(values)))
        values[column] = value


def _fabric(xml: bytes, is_stale: bool) -> _Fabric:
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    fabric, row = _Fabric(), 0
    for _, element in iterparse(io.BytesIO(xml)) if _NOTEWORTHY.search(xml) else ():
        tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        if tag == "col" and is_hidden:
            fabric.hidden_columns.update(range(int(element.get("min")) - 1, min(int(element.get("max")), _MAX_COLUMNS)))
        elif tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.get("ref"))
            fabric.merges.append(_Merge(left - 1, range(top, min(bottom, 3 * MAX_ROWS) + 1)))
        elif tag == "row":
            row, column = int(element.get("r", row + 1)), 0
            if is_hidden:
                fabric.hidden_rows.add(row)
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                if _lacks_its_value(cell, is_stale):
                    fabric.uncalculated[row].append(column - 1)
            element.clear()
    return fabric


def _lacks_its_value(cell: Any, is_stale: bool) -> bool:
    if cell.find("{*}f") is None:
        return False
    if not (value := cell.findtext("{*}v")):
        return is_stale or cell.get("t") != "str"  # a formula may give an empty text
    return is_stale and value == "0"


def _shown(cell: Any) -> Any:
    """A whole number that the sheet pads with zeros keeps them, since it may be a name. A plain date has no time."""
    value = cell.value
    if type(value) is int and cell.has_style and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    if type(value) is datetime and value.time() == time() and "h" not in cell.number_format.casefold():
        return value.date()
    if type(value) is str and "_x" in value:
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value)
    return value
