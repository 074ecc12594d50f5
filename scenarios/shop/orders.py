"""A schedule as a planner asks of it: which orders are on time, and what the others waited for."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter

from ctpn.timetable import Window
from scenarios.calendar import Dates
from scenarios.scenario import Row
from scenarios.shop.features.crews import members_in
from scenarios.shop.features.vehicles import trips_in
from scenarios.shop.layout import Layout
from scenarios.shop.parts import Order, StepKey
from scenarios.shop.review import Entry, Trip
from scenarios.shop.stays import Stays, levels
from scenarios.units import Name

ON_TIME, LATE, MISSED, UNDATED, CANCELLED, NOT_PLANNED = (
    "on time",
    "late",
    "misses its deadline",
    "no due date",
    "cancelled",
    "not planned",
)
CLOSED, ITS_TURN, A_VEHICLE = "closed time", "its turn", "a vehicle"


def describe(layout: Layout, planned: list[Entry], trips: Sequence[Row]) -> list[Row]:
    """A row for each copy of each job, unless no job has a due date or is set aside."""
    if all(each.due is None and each.deadline is None and not each.set_aside for each in layout.orders):
        return []
    entries = layout.past_entries | {entry.place: entry for entry in planned}
    ends, waits = [0] * len(layout.orders), [Counter[str]() for _ in layout.orders]
    for place, entry in entries.items():
        order = layout.workpieces[place.workpiece].order
        ends[order] = max(ends[order], entry.end + layout.step(place).wait)
    for place, cause, ticks in _waits(layout, entries, trips_in(layout, trips, entries)[0] if trips else []):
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


def _waits(layout: Layout, entries: dict[StepKey, Entry], trips: list[Trip]) -> Iterator[tuple[StepKey, str, int]]:
    """Each time for which a step could not start, with its cause. A wait in a queue includes the nights in it."""
    free: dict[Name, int] = {}
    moves = _Moves(layout, entries, trips)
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
        if trip := moves.trips.get(entry.place):
            yield from ((entry.place, *each) for each in moves.before_pickup(entry, trip, ready))
            ready = max(ready, trip.end)
        held = {str(entry.row["machine"]): _called("machine", resource.group)} if resource.free else {}
        held |= {member: f"operator or tool {pool_of.get(member, member)}" for member in members_in(entry)}
        if entry.start > ready:
            busy = max(((free.get(member, 0), cause) for member, cause in held.items()), default=(0, ""))
            opens = entry.way.opening(ready) if entry.ways else ready
            cause = CLOSED if opens >= entry.start else busy[1] if busy[0] > ready else ITS_TURN
            yield from ((entry.place, *each) for each in moves.with_blocking(entry, cause, ready, entry.start))
        free |= dict.fromkeys(held, entry.end)
        if layout.buffers:
            free[str(entry.row["machine"])] = moves.stays.leaves[entry]


class _Moves:
    """What keeps a job from moving: a blocked machine, a full buffer, or the want of a vehicle."""

    def __init__(self, layout: Layout, entries: dict[StepKey, Entry], trips: list[Trip]) -> None:
        self._layout, self.trips = layout, {trip.place: trip for trip in trips}
        self.stays = Stays(layout, entries if layout.buffers else {}, self.trips)
        self._blocked: dict[str, list[tuple[int, int, Entry]]] = defaultdict(list)  # by machine
        self._vacated: dict[Entry, int] = {}  # when the job before it left its machine
        for machine, queue in self.stays.queues.items():
            kept = ((entry.end, self.stays.leaves[entry], entry) for entry in queue)
            self._blocked[machine] = [each for each in kept if each[0] < each[1]]
            self._vacated |= {second: self.stays.leaves[first] for first, second in pairwise(queue)}
        self._full: dict[Name, list[Window]] = {}  # by centre
        for centre, waits in self.stays.waits().items():
            steps = pairwise(levels(waits))
            self._full[centre] = [(at, until) for (at, level), (until, _) in steps if level >= layout.buffers[centre]]
        self._fetched: dict[StepKey, int] = {}  # when the vehicle could be there at the soonest
        ends, sites = [0] * len(layout.vehicles), [layout.station] * len(layout.vehicles)
        for trip in trips:
            empty, hours = layout.travel.get((sites[trip.vehicle], trip.origin), 0), layout.vehicle_hours[trip.vehicle]
            there = hours.end(ends[trip.vehicle], empty) if hours else ends[trip.vehicle] + empty
            self._fetched[trip.place] = hours.opening(there, trip.end - trip.start) if hours else there
            ends[trip.vehicle], sites[trip.vehicle] = trip.end, trip.target

    def before_pickup(self, entry: Entry, trip: Trip, ready: int) -> Iterator[tuple[str, int]]:
        """A job waits first for room where it is to go, and then for its vehicle."""
        ready = min(ready, trip.start)
        has_room = max(ready, min(trip.start, self._room_for(entry, trip)))
        is_fetched = max(has_room, min(trip.start, self._fetched[trip.place]))
        yield from self.with_blocking(entry, _called("machine", trip.target), ready, has_room)
        yield A_VEHICLE, is_fetched - has_room
        yield ITS_TURN, trip.start - is_fetched

    def with_blocking(self, entry: Entry, cause: str, since: int, until: int) -> Iterator[tuple[str, int]]:
        """A wait, less the time in which another job blocked the entry's machine, and then that time."""
        own = self._blocked.get(str(entry.row["machine"]), []) if cause != CLOSED else []
        within = own[bisect_right(own, since, key=itemgetter(1)) : bisect_left(own, until, key=itemgetter(0))]
        others = [(start, end) for start, end, holder in within if holder.place.next != entry.place]
        blocked = sum(min(end, until) - max(start, since) for start, end in others)
        yield cause, until - since - blocked
        if blocked:
            yield f"blocked {_called('machine', self.stays.centre(entry))}", blocked

    def _room_for(self, entry: Entry, trip: Trip) -> int:
        """Since when the buffer had had a place, or else the machine had been free."""
        if (places := self._layout.buffers.get(trip.target)) is None:
            return 0
        full = self._full[trip.target]
        last = bisect_left(full, trip.start, key=itemgetter(0))
        times = [full[last - 1][1] if last else 0] * bool(places)
        return min(times + [self._vacated.get(entry, 0)] * self.stays.is_direct(entry))


def _called(kind: str, name: Name) -> str:
    """Such as "order 7", whether it is named "7" or "order 7"."""
    return str(name) if str(name).casefold().startswith(kind) else f"{kind} {name}"
