"""Rows of cells, from separated text or a DataFrame."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from scenarios.errors import InputError
from scenarios.readers.options import Reading
from scenarios.readers.schemas import BASIC

MAX_ROWS = 1_100_000
HEADER_ROWS = 50  # how far down a header may stand
_COLUMNS = list(dict.fromkeys(column for schema in BASIC for column in schema.columns))


class SheetRow(NamedTuple):
    number: int
    cells: list[Any]


class Marks(NamedTuple):
    """What a workbook shows otherwise than it is read. Rows go by their numbers, and columns count from 0."""

    is_hidden: bool = False
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()
    merged: Mapping[int, Collection[int]] = {}  # by column: the rows that share a cell


class Sheet(NamedTuple):
    place: str  # for messages
    title: str
    separator: str | None
    rows: list[SheetRow]  # those that are not empty
    marks: Marks = Marks()


def text_sheet(text: str, place: str, reading: Reading) -> Sheet:
    """The separator is the one that gives some early row the most known headers, or else the commonest.

    Where commas are as common as another, they are decimal marks.
    """
    top = [line[:20_000] for line in islice(filter(str.strip, io.StringIO(text)), HEADER_ROWS)]

    def is_header(cell: str) -> bool:
        return any(reading.fit(column, cell) is not None for column in _COLUMNS)

    def known(separator: str) -> tuple[int, int, bool]:
        headers = max(sum(map(is_header, line.split(separator)[:200])) for line in top)
        return headers, sum(separator in line for line in top), separator != "," and separator in top[-1]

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

    return Sheet(place, "", separator, filled_rows(numbered()))


def frame_sheet(frame: Any, place: str) -> Sheet:
    """Rows count as in the CSV that the frame would make: the header is row 1."""
    frame = (
        frame.reset_index(allow_duplicates=True)
        if any(name and name not in frame.columns for name in frame.index.names)
        else frame
    )
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Sheet(place, "", None, filled_rows(enumerate([list(frame.columns), *cells], 1)))


def is_counted(labels: Iterable[object]) -> bool:
    """Whether a DataFrame's labels are just its own: 0, 1, 2 and so on."""
    return all(label == at for at, label in enumerate(labels))


def filled_rows(rows: Iterable[tuple[int, list[Any]]]) -> list[SheetRow]:
    kept = []
    for number, cells in rows:
        if any(cell is not None and (not isinstance(cell, str) or cell.strip()) for cell in cells):
            kept.append(SheetRow(number, cells))
        if len(kept) > MAX_ROWS or number > 3 * MAX_ROWS:
            raise InputError(f"row {number}: the table is longer than the limit of {MAX_ROWS:,} rows")
    return kept
