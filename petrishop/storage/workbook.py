"""Plain tables as an xlsx file."""

import io
import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from xlsxwriter import Workbook

Cell = str | int | float | datetime | None
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FIRST_DAY = datetime(1900, 3, 1)  # spreadsheets disagree on earlier ones
_LONGEST_TEXT, _WIDEST_COLUMN, _ROWS_MEASURED = 32_767, 50, 200


class Sheet(NamedTuple):
    """A table whose header stays in view and has filters. Text is never taken for a formula."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def workbook(sheets: Sequence[Sheet]) -> bytes:
    """The content of the file."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        bold, left = book.add_format({"bold": True}), book.add_format({"align": "left"})
        dated = book.add_format({"align": "left", "num_format": "yyyy-mm-dd hh:mm"})
        for sheet in sheets:
            page = book.add_worksheet(sheet.title)
            for column, width in enumerate(_widths(sheet)):
                page.set_column(column, column, width)
                page.write_string(0, column, _text(sheet.header[column]), bold)
            for line, row in enumerate(sheet.rows, 1):
                for column, cell in enumerate(row):
                    if isinstance(cell, int | float):
                        page.write_number(line, column, cell, left)
                    elif isinstance(cell, datetime) and cell >= _FIRST_DAY:
                        page.write_datetime(line, column, cell, dated)
                    elif cell:
                        page.write_string(line, column, _text(cell))
            page.autofilter(0, 0, len(sheet.rows), len(sheet.header) - 1)
            page.freeze_panes(1, 0)
            page.repeat_rows(0)
            page.set_landscape()
            page.fit_to_pages(1, 0)
            page.set_header("&C&A")  # the sheet's title
    return content.getvalue()


def _widths(sheet: Sheet) -> list[int]:
    """A header needs room for its filter's button."""
    sample = sheet.rows[:: 1 + len(sheet.rows) // _ROWS_MEASURED]
    lengths = ([len(name) + 3, *(len(str(row[at])) for row in sample)] for at, name in enumerate(sheet.header))
    return [min(_WIDEST_COLUMN, max(own) + 2) for own in lengths]


def _text(cell: object) -> str:
    return _ILLEGAL.sub("\ufffd", str(cell)[:_LONGEST_TEXT])
