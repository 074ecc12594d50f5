"""A schedule as a planner asks of it: which orders are on time, and what the others waited for."""

from collections import Counter
from collections.abc import Iterator

from scenarios.calendar import Dates
from scenarios.scenario import Row
from scenarios.shop.features.crews import members_in
from scenarios.shop.layout import Layout
from scenarios.shop.parts import Order, Place
from scenarios.shop.review import Entry
from scenarios.units import Name

ON_TIME, LATE, MISSED, UNDATED, CANCELLED, NOT_PLANNED = (
    "on time",
    "late",
    "misses its deadline",
    "no due date",
    "cancelled",
    "not planned",
)
CLOSED = "closed time"


def describe(layout: Layout, planned: list[Entry]) -> list[Row]:
    """A row for each copy of each job, unless no job has a due time or is set aside."""
    if all(each.due is None and each.deadline is None and not each.set_aside for each in layout.orders):
        return []
    entries = layout.past_entries | {entry.place: entry for entry in planned}
    ends, waits = [0] * len(layout.orders), [Counter[str]() for _ in layout.orders]
    for place, entry in entries.items():
        order = layout.workpieces[place.workpiece].order
        ends[order] = max(ends[order], entry.end + layout.step(place).wait)
    for place, cause, ticks in _waits(layout, entries):
        waits[layout.workpieces[place.workpiece].order][cause] += ticks
    cancelled = {job.name for job in layout.shop.jobs if job.cancelled_after is not None}
    rows = zip(layout.orders, ends, waits, strict=True)
    return [_row(layout, order, end, waited, order.name in cancelled) for order, end, waited in rows]


def _row(layout: Layout, order: Order, end: int, waited: Counter[str], is_cancelled: bool) -> Row:
    limits = [time for time in (order.due, order.deadline) if time is not None]
    status = UNDATED if not limits else LATE if end > min(limits) else ON_TIME
    if order.deadline is not None and end > order.deadline:
        status = MISSED
    if is_cancelled or order.set_aside:
        status = CANCELLED if is_cancelled else NOT_PLANNED
    is_planned = status not in (CANCELLED, NOT_PLANNED)
    cause, ticks = next(iter((+waited).most_common(1)), ("", 0)) if is_planned else (order.set_aside, 0)
    times = {"due": order.due, "deadline": order.deadline, "end": end if is_planned else None}
    row: Row = {"job": order.name, "copy": order.copy, "status": status}
    row["late_by"] = layout.in_units(end - min(limits)) if status in (LATE, MISSED) else 0
    row |= {name: None if time is None else layout.in_units(time) for name, time in times.items()}
    row |= {"waited_for": cause, "waited": layout.in_units(ticks)}
    if dates := Dates.of(layout.shop.start, layout.shop.time_unit):
        row |= {f"{name}_date": None if row[name] is None else dates.date_of(row[name]) for name in times}
    return row


def _waits(layout: Layout, entries: dict[Place, Entry]) -> Iterator[tuple[Place, str, int]]:
    """Each time for which a step could not start, with its cause. A wait in a queue includes the nights in it."""
    free: dict[Name, int] = {}
    pool_of = {str(member): pool.group for pool in layout.pools for member in pool.free}
    for entry in sorted(entries.values(), key=lambda entry: entry.moment):
        order, resource = layout.order(entry.place), layout.resources[entry.resource]
        before = [each for each in layout.before(entry.place) if each in entries]
        leaves = {each: entries[each].end + layout.step(each).wait for each in before}
        ready = max([order.release, *(time for each, time in leaves.items() if layout.order(each) is order)])
        blockers = [(time, _called("order", layout.order(each).name)) for each, time in leaves.items()]
        blockers.append((layout.step(entry.place).release, f"the release of operation {layout.step(entry.place).name}"))
        if (supplied := max(blockers))[0] > ready:
            yield entry.place, supplied[1], min(entry.start, supplied[0]) - ready
            ready = supplied[0]
        held = {str(entry.row["machine"]): _called("machine", resource.group)} if resource.free else {}
        held |= {member: f"operator or tool {pool_of.get(member, member)}" for member in members_in(entry)}
        if entry.start > ready:
            busy = max(((free.get(member, 0), cause) for member, cause in held.items()), default=(0, ""))
            opens = entry.way.opening(ready) if entry.ways else ready
            cause = CLOSED if opens >= entry.start else busy[1] if busy[0] > ready else "its turn"
            yield entry.place, cause, entry.start - ready
        free |= dict.fromkeys(held, entry.end)


def _called(kind: str, name: Name) -> str:
    """Such as "order 7", whether it is named "7" or "order 7"."""
    return str(name) if str(name).casefold().startswith(kind) else f"{kind} {name}"
