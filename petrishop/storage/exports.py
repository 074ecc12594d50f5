"""A result's tables, as CSV files and as one workbook. A name stays text in both, even if it looks like a formula."""

import io
import json
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from petrishop.result_data import ResultData
from petrishop.storage import files
from scenarios.scenario import Row, Scenario


def write_tables(result: ResultData, scenario: Scenario, directory: Path) -> None:
    tables: dict[str, list[Row]] = {result.table: list(map(_flat, result.rows))}
    if column := scenario.list_for_each:
        lists = defaultdict(list)
        for row in result.rows:
            lists[row[column]].append(row)
        for stale in directory.glob(f"{result.table}-{column}-*.csv"):
            stale.unlink()
        for name, rows in lists.items():
            tables[_free_title(f"{result.table}-{column}-{name}", tables)] = rows
    if result.rescheduled:
        tables["changes"] = result.rescheduled["changes"]
    book = Workbook(write_only=True)
    for title, rows in tables.items():
        header = list(rows[0]) if rows else list(scenario.columns)
        files.write_csv(directory / f"{title}.csv", header, (row.values() for row in rows))
        _add_sheet(book, title, header, rows)
    content = io.BytesIO()
    book.save(content)
    files.write(directory / f"{result.table}.xlsx", content.getvalue())


def _flat(row: Row) -> Row:
    """A firing's binding goes into one cell, as JSON."""
    return row | {"binding": json.dumps(row["binding"], ensure_ascii=False)} if "binding" in row else row


def _free_title(wanted: str, taken: dict[str, Any]) -> str:
    """One that suits both a file and a sheet."""
    title = stem = re.sub(r"[^\w-]+", "_", wanted)[:26]
    for number in range(2, len(taken) + 3):
        if title.casefold() not in map(str.casefold, taken):
            break
        title = f"{stem}-{number}"
    return title


def _add_sheet(book: Workbook, title: str, header: Sequence[str], rows: list[Row]) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for letter, column in zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", header, strict=False):
        sheet.column_dimensions[letter].width = 20 if column.endswith("_date") else 14

    def cell(column: str, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if column.endswith("_date"):
            return datetime.fromisoformat(value).replace(tzinfo=None)  # a workbook has no time zones
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"
        return text

    sheet.append(header)
    for row in rows:
        sheet.append([cell(column, value) for column, value in row.items()])
