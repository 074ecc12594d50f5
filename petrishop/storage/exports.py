"""A result's tables, as CSV files and as one workbook. A name stays text in both, even if it looks like a formula."""

import io
import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from petrishop.result_data import ResultData
from petrishop.storage import files
from scenarios.scenario import Row, Scenario


def table_files(result: ResultData, scenario: Scenario) -> dict[str, bytes]:
    """By name, a CSV file for each table and a workbook with a sheet for each."""
    book, contents = Workbook(write_only=True), {}
    for title, rows in _tables(result, scenario).items():
        header = list(rows[0]) if rows else list(scenario.columns)
        contents[f"{title}.csv"] = files.as_csv(header, (row.values() for row in rows))
        _add_sheet(book, title, header, rows)
    workbook = io.BytesIO()
    book.save(workbook)
    return contents | {f"{result.table}.xlsx": workbook.getvalue()}


def table_text(result: ResultData) -> str:
    """The result's rows as CSV, for a terminal."""
    header = list(result.rows[0]) if result.rows else []
    return files.as_csv(header, (_flat(row).values() for row in result.rows)).decode("utf-8-sig")


def _tables(result: ResultData, scenario: Scenario) -> dict[str, list[Row]]:
    """By title."""
    tables: dict[str, list[Row]] = {result.table: list(map(_flat, result.rows))}
    if column := scenario.list_for_each:
        lists = defaultdict(list)
        for row in result.rows:
            lists[row[column]].append(row)
        for name, rows in lists.items():
            tables[files.free_title(f"{result.table}-{column}-{name}", tables)] = rows
    if result.rescheduled:
        tables["changes"] = result.rescheduled["changes"]
    return tables


def _flat(row: Row) -> Row:
    """A firing's binding goes into one cell, as JSON."""
    return row | {"binding": json.dumps(row["binding"], ensure_ascii=False)} if "binding" in row else row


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
