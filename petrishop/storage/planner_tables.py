"""A shop's tables for people: its orders, and what each machine does in turn. Both carry the input's notes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from petrishop.result_data import ResultData
from petrishop.storage import files
from scenarios.scenario import Row
from scenarios.shop.data import Shop
from scenarios.units import plain

Key = TypeVar("Key")
_MOST_LISTS = 100  # beyond that, tabs are harder to search than a filter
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
    """By a title that is not `taken`, for each machine that has work. Very many machines share one list."""
    queues: dict[object, list[Row]] = {machine: [] for machine in _machines(shop)}
    for row in _dispatch_rows(result, shop):
        queues.setdefault(row["machine"], []).append(row)
    queues = {machine: queue for machine, queue in queues.items() if queue}
    if len(queues) > _MOST_LISTS:
        return {"dispatch": [row for queue in queues.values() for row in queue]}
    titles, lists = [*taken, _RESERVED_TITLE], {}
    for machine, queue in queues.items():
        titles.append(files.free_title(f"machine {machine}" if str(machine).isdigit() else str(machine), titles))
        lists[titles[-1].replace("_", " ")] = queue
    return lists


def _machines(shop: Shop) -> list[object]:
    members = {centre.name: centre.members for centre in shop.centres}
    return [member for name in shop.machines for member in members.get(name) or [name]]


def _dispatch_rows(result: ResultData, shop: Shop) -> list[Row]:
    if not result.rows:
        return []
    dated = "_date" * ("start_date" in result.rows[0])
    columns = ["machine", f"start{dated}", f"end{dated}", "job", "copy", "operation", "operators"]
    columns = _in_use(columns, result.rows, optional=("copy", "operators"))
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
        for row in result.rows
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
