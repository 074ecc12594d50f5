"""A result's tables, as CSV files and as one workbook. A name stays text in both, even if it looks like a formula."""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from petrishop.result_data import ResultData
from petrishop.storage import files
from petrishop.storage.planner_tables import dispatch_lists, order_rows
from petrishop.storage.workbook import Cell, Sheet, workbook
from scenarios.calendar import Dates
from scenarios.scenario import TIMES, Row, Scenario
from scenarios.shop.data import Shop
from scenarios.shop.review import TRIPS

ORDERS_FILE = "schedule-by-order.csv"  # orders.csv is likely to be the user's own table


def table_files(result: ResultData, scenario: Scenario) -> dict[str, bytes]:
    """By name, a CSV file for each table, and a workbook with a sheet for each and a shop's dispatch lists."""
    tables = _tables(result, scenario)
    contents = {f"{title}.csv": _csv(rows, scenario.columns) for title, rows in tables.items()}
    if result.orders:
        tables["orders"] = order_rows(result, scenario.problem)
        contents[ORDERS_FILE] = _csv(tables["orders"], ())
    if "changes" in tables:
        tables["changes"] = _with_dates(tables.pop("changes"), scenario)
    if isinstance(scenario.problem, Shop):
        tables |= dispatch_lists(result, scenario.problem, taken=tables)
    sheets = [_sheet(title, rows, scenario.columns) for title, rows in tables.items()]
    return contents | {f"{result.table}.xlsx": workbook(sheets)}


def table_text(result: ResultData) -> str:
    """The result's rows as CSV, for a terminal."""
    header = list(result.rows[0]) if result.rows else []
    return files.as_csv(header, (_flat(row).values() for row in result.rows)).decode("utf-8-sig")


def _tables(result: ResultData, scenario: Scenario) -> dict[str, list[Row]]:
    """By title."""
    tables: dict[str, list[Row]] = {result.table: list(map(_flat, result.rows))}
    if result.trips:
        tables[TRIPS] = result.trips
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


def _with_dates(changes: list[Row], scenario: Scenario) -> list[Row]:
    if not (dates := Dates.of(scenario.problem.start, scenario.time_unit)):
        return changes
    times = [column for row in changes[:1] for column in row if column.removeprefix("old_") in TIMES]
    return [
        row | {f"{name}_date": None if row[name] is None else dates.date_of(row[name]) for name in times}
        for row in changes
    ]


def _csv(rows: list[Row], header_if_empty: Sequence[str]) -> bytes:
    header = list(rows[0] if rows else header_if_empty)
    return files.as_csv(header, (map(row.get, header) for row in rows))


def _sheet(title: str, rows: list[Row], header_if_empty: Sequence[str]) -> Sheet:
    header = list(rows[0] if rows else header_if_empty)
    cells: list[list[Cell]] = [list(map(row.get, header)) for row in rows]
    for at in (at for at, column in enumerate(header) if column.endswith("_date")):
        for row in cells:
            row[at] = _date(row[at])
    return Sheet(title, header, cells)


def _date(cell: Cell) -> Cell:
    """A workbook has no time zones."""
    return datetime.fromisoformat(cell).replace(tzinfo=None) if isinstance(cell, str) else cell
