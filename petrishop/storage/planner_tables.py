"""A shop's tables for people: its orders, and what each machine or vehicle does in turn, with the input's notes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from petrishop.result_data import ResultData
from petrishop.storage import files
from scenarios.scenario import TIMES, Row
from scenarios.shop.data import Shop
from scenarios.shop.features.vehicles import vehicle_names
from scenarios.units import Name, plain

Key = TypeVar("Key")
_MOST_LISTS = 100  # beyond that, tabs are harder to search than a filter
_OF_MACHINES = ("machine", "start", "end", "leaves", "job", "copy", "operation", "operators")
_OF_VEHICLES = ("vehicle", "start", "end", "from", "to", "job", "copy", "operation")
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,8}")
_RESERVED_TITLE = "History"  # Excel keeps it for itself


def order_rows(result: ResultData, shop: Shop) -> list[Row]:
    """In the input's order. Dates stand in place of times, and a duration's header names its unit."""
    dated = "_date" * ("end_date" in result.orders[0])
    columns = ["job", "copy", "status", "late_by", f"end{dated}", f"due{dated}", f"deadline{dated}"]
    columns = _in_use([*columns, "waited_for", "waited"], result.orders, optional=("copy", f"deadline{dated}"))
    unit, factor = result.time_unit, 1.0
    if unit == "minutes":  # a planner does not count thousands of them
        unit, factor = "hours", 1 / 60
    notes = _noted({job.name: job.notes for job in shop.jobs}, columns)

    def cell(order: Row, column: str) -> tuple[str, object]:
        if unit and column in ("late_by", "waited"):
            return f"{column} ({unit})", plain(round(order[column] * factor, 3))
        return column, order[column]

    return [dict(cell(order, column) for column in columns) | notes[order["job"]] for order in result.orders]


def dispatch_lists(result: ResultData, shop: Shop, taken: Iterable[str]) -> dict[str, list[Row]]:
    """By a title that is not `taken`, for each machine and vehicle that has work. Very many share one list."""
    operations = _dispatch_rows(result, shop, result.rows, _OF_MACHINES)
    trips = _dispatch_rows(result, shop, result.trips, _OF_VEHICLES)
    titles, lists = [*taken, _RESERVED_TITLE], {}
    for kind, names, rows, together in (
        ("machine", _machines(shop), operations, "dispatch"),
        ("vehicle", vehicle_names(shop.vehicles), trips, "dispatch of vehicles"),
    ):
        for name, queue in _queues(kind, names, rows, together).items():
            titles.append(files.free_title(f"{kind} {name}" if str(name).isdigit() else str(name), titles))
            lists[titles[-1].replace("_", " ")] = queue
    return lists


def _queues(column: str, names: Iterable[Name], rows: Iterable[Row], together: str) -> dict[Name, list[Row]]:
    queues: dict[Name, list[Row]] = {name: [] for name in names}
    for row in rows:
        queues.setdefault(row[column], []).append(row)
    queues = {name: queue for name, queue in queues.items() if queue}
    return queues if len(queues) <= _MOST_LISTS else {together: [row for queue in queues.values() for row in queue]}


def _machines(shop: Shop) -> list[Name]:
    members = {centre.name: centre.members for centre in shop.centres}
    return [member for name in shop.machines for member in members.get(name) or [name]]


def _dispatch_rows(result: ResultData, shop: Shop, rows: Sequence[Row], shown: Sequence[str]) -> list[Row]:
    if not rows:
        return []
    dated = "_date" * ("start_date" in rows[0])
    columns = [column + dated * (column in TIMES) for column in shown]
    columns = _in_use(columns, rows, optional=("copy", "operators", f"leaves{dated}"))
    fates: dict[tuple[object, int], Row] = defaultdict(dict)
    for order in result.orders:
        fates[order["job"], order["copy"]] = {f"due{dated}": order[f"due{dated}"], "order_status": order["status"]}
    steps = {
        (job.name, name): {**job.notes, **_renamed(operation.notes, job.notes)}
        for job in shop.jobs
        for name, operation in zip(job.operation_names, job.operations, strict=True)
    }
    notes = _noted(steps, [*columns, "progress", f"due{dated}", "order_status"])
    return [
        {column: row.get(column) for column in columns}
        | ({"progress": _progress(row, result.rescheduled["at"])} if result.rescheduled else {})
        | fates[row["job"], row["copy"]]
        | notes[row["job"], row["operation"]]
        for row in rows
    ]


def _progress(row: Row, now: float) -> str:
    return "to do" if row["start"] >= now else "done" if row["end"] <= now else "running"


def _in_use(columns: Iterable[str], rows: Sequence[Row], optional: Sequence[str]) -> list[str]:
    def is_used(column: str) -> bool:
        return any(row.get(column) if column == "copy" else row.get(column) is not None for row in rows)

    return [column for column in columns if column not in optional or is_used(column)]


def _renamed(notes: Mapping[str, str], of_job: Mapping[str, str]) -> dict[str, str]:
    """An operation's notes, apart from its job's of the same header."""
    return {header + " (operation)" * (of_job.get(header, text) != text): text for header, text in notes.items()}


def _noted(notes: Mapping[Key, Mapping[str, str]], taken: Iterable[str]) -> dict[Key, Row]:
    """Each with every header, and none that the table has itself. A quantity becomes a number, so that it sorts."""
    own, headers = set(taken), dict.fromkeys(header for each in notes.values() for header in each)
    titles = {header: header + " (input)" * (header in own or header.endswith("_date")) for header in headers}

    def cell(text: str | None) -> str | int | None:
        return int(text) if text and _WHOLE_NUMBER.fullmatch(text) else text

    return {key: {title: cell(each.get(header)) for header, title in titles.items()} for key, each in notes.items()}
