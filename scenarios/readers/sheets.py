"""Rows of cells, from separated text, a workbook or a DataFrame."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from scenarios.errors import InputError
from scenarios.readers.headers import is_known_header
from scenarios.readers.text import MAX_BYTES

MAX_ROWS = 1_100_000
HEADER_ROWS = 50  # how far down a header may stand
_MAX_COLUMNS = 1000
_UNCALCULATED = "#UNCALCULATED"
CELL_ERRORS = {
    code: f"the error {code}" for code in ("#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!")
}
CELL_ERRORS[_UNCALCULATED] = "a formula without a value; open the workbook in a spreadsheet and save it"
_FORMULA_ALONE = re.compile(rb'<c (?![^>]*t="str")[^>]*><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')
Rows = list[tuple[int, list[Any]]]


class Sheet(NamedTuple):
    place: str  # for messages
    title: str
    separator: str | None
    rows: Rows  # those that are not empty, each after its number


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old xls file, or has a password; save it as plain xlsx or CSV")
    return content.startswith(b"PK\x03\x04")


def text_sheet(text: str, place: str) -> Sheet:
    """The separator is the one that gives some early row the most known headers."""
    top = [line[:20_000] for line in islice(filter(str.strip, io.StringIO(text)), HEADER_ROWS)]

    def known(separator: str) -> int:
        return max(sum(map(is_known_header, line.split(separator))) for line in top)

    separator = max(",;\t|", key=known)
    spaced = re.sub(r'"[ \t]+(?=[,;|\n])' if separator != "\t" else '" +(?=[\t\n])', '"', text) if '"' in text else text
    reader = csv.reader(io.StringIO(spaced), delimiter=separator, skipinitialspace=True, strict=True)

    def numbered() -> Iterator[tuple[int, list[Any]]]:
        first = 1
        try:
            for cells in reader:
                lines = "".join(map(str, cells)).split("\n") if reader.line_num > first else ()
                if any(line.count(separator) >= max(2, len(cells) - 1) for line in lines[1:]):
                    raise csv.Error("it takes in the rows below")
                yield first, cells
                first = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"row {first}: a quotation mark is stray or never closed ({error})") from None

    return Sheet(place, "", separator, _filled(numbered()))


def workbook_sheets(content: bytes, place: str) -> list[Sheet]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > 3 * MAX_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {3 * MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that do not matter here
            sheets = _pages(content, place, values=True)
            if any(_FORMULA_ALONE.search(archive.read(name)) for name in archive.namelist() if "/sheet" in name):
                return list(map(_with_gaps_marked, sheets, _pages(content, place, values=False)))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets many kinds out of a damaged file
        raise InputError(f"this is not a readable xlsx workbook ({type(error).__name__})") from None


def _pages(content: bytes, place: str, values: bool) -> list[Sheet]:
    from openpyxl import load_workbook

    sheets = []
    for page in load_workbook(io.BytesIO(content), read_only=True, data_only=values).worksheets:
        page.reset_dimensions()  # some programs write them wrongly
        rows = ([_shown(cell) for cell in row[:_MAX_COLUMNS]] for row in page.iter_rows())
        sheets.append(Sheet(f"{place}, sheet {page.title!r}", page.title, None, _filled(enumerate(rows, 1))))
    return sheets


def _with_gaps_marked(values: Sheet, formulas: Sheet) -> Sheet:
    """A program that writes formulas leaves their values to the next spreadsheet that opens the file."""
    known = dict(values.rows)
    rows = [
        (
            number,
            [
                _UNCALCULATED if value is None and cell is not None else value
                for cell, value in zip_longest(cells, known.get(number, ()))
            ],
        )
        for number, cells in formulas.rows
    ]
    return values._replace(rows=rows)


def frame_sheet(frame: Any, place: str) -> Sheet:
    """Rows count as in the CSV that the frame would make: the header is row 1."""
    frame = (
        frame.reset_index(allow_duplicates=True)
        if any(name and name not in frame.columns for name in frame.index.names)
        else frame
    )
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Sheet(place, "", None, _filled(enumerate([list(frame.columns), *cells], 1)))


def _shown(cell: Any) -> Any:
    """A whole number that the sheet pads with zeros keeps them, since it may be a name."""
    if type(cell.value) is int and cell.has_style and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _filled(rows: Iterable[tuple[int, list[Any]]]) -> Rows:
    kept = []
    for number, cells in rows:
        if any(cell is not None and (not isinstance(cell, str) or cell.strip()) for cell in cells):
            kept.append((number, cells))
        if len(kept) > MAX_ROWS or number > 3 * MAX_ROWS:
            raise InputError(f"row {number}: the table is longer than the limit of {MAX_ROWS:,} rows")
    return kept
