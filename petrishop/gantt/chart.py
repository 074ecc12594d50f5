"""A shop's schedule in lanes. Times are in ticks."""

import heapq
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from ctpn.delays import Periods
from ctpn.timetable import Timetable, Window, joined, without
from ctpn.unfolding import NONE
from scenarios.calendar import Dates
from scenarios.scenario import Row
from scenarios.shop.features.calendars import Calendars
from scenarios.shop.features.setups import Setups
from scenarios.shop.features.vehicles import trips_in
from scenarios.shop.layout import Layout
from scenarios.shop.parts import Order, Resource, StepKey
from scenarios.shop.review import Entry, Rows, Trip
from scenarios.shop.stays import Stays
from scenarios.units import Name

_CANCELLED = StepKey(NONE, NONE)  # where a trip led that was made before its job was cancelled or set aside


class Lane(NamedTuple):
    """A machine, a vehicle, or as much of an unlimited centre's work as does not overlap."""

    name: str
    resource: Resource
    entries: list[Entry]  # in the order of their starts


class EmptyTrip(NamedTuple):
    """A vehicle drives from `origin` to fetch the job of a loaded trip."""

    before: Trip
    origin: Name | None
    stretches: list[Window]


class GanttChart:
    """The rows of a schedule, those of its past too, as entries in `lanes` and as `trips`."""

    def __init__(self, layout: Layout, rows: Sequence[Row]) -> None:
        self.layout = layout
        given = Rows.of(rows)
        entries = (self._entry(row, turn) for turn, row in enumerate(given.operations))
        self.entries = sorted(entries, key=lambda entry: entry.moment)
        self.entry_at = {entry.place: entry for entry in self.entries}
        self.trips = trips_in(layout, given.trips, self.entry_at, _CANCELLED)[0] if given.trips else []
        self.start = min([each.start for each in self.entries[:1]] + [each.start for each in self.trips[:1]], default=0)
        self.end = max([layout.now, *(entry.end for entry in self.entries), *(trip.end for trip in self.trips)])
        self.machines = self._lanes()
        self.lanes = [*self.machines, *(Lane(str(vehicle.name), vehicle, []) for vehicle in layout.vehicles)]
        self.lane_of = {entry: at for at, lane in enumerate(self.lanes) for entry in lane.entries}
        dates = Dates.of(layout.shop.start, layout.shop.time_unit)
        self.dates = dates if dates and dates.date_of(2 * layout.in_units(self.end)) else None  # none past 9999
        self._numbers = {job.name: number for number, job in enumerate(layout.shop.jobs)}
        self._closed: dict[Timetable, list[Window]] = {}

    def job_number(self, order: Order) -> int:
        """Its job's place among the shop's."""
        return self._numbers[order.name]

    def lane_of_trip(self, trip: Trip) -> int:
        """Vehicles come below the machines."""
        return len(self.machines) + trip.vehicle

    def closed(self, resource: Resource) -> Sequence[Window]:
        """When it does not work, by its calendar or for downtime, as far as the chart reaches."""
        calendars = self.layout.feature(Calendars)
        return self._periods(calendars.closed_time([resource]) or ()) if calendars else ()

    def downtime(self, resource: Resource, member: str) -> list[Window]:
        """Its listed stops. One until further notice lasts to the chart's end."""
        stops = self.layout.shop.downtime if resource.is_out else ()
        endless = (each for each in stops if each.end is None and str(each.resource) in (member, str(resource.group)))
        return joined([*resource.closed, *((self.layout.ticks(each.start), self.end) for each in endless)])

    def stretches(self, entry: Entry, start: int, end: int) -> list[Window]:
        """What is left of a time when the entry's pauses are taken out. Reported overtime at either end stays."""
        if not (pauses := self._pauses(entry)):
            return [(start, end)]
        within = pauses[bisect_right(pauses, start, key=itemgetter(0)) : bisect_left(pauses, end, key=itemgetter(1))]
        return without([(start, end)], within) if within else [(start, end)]

    @cached_property
    def work(self) -> dict[Entry, list[Window]]:
        """The stretches of each entry."""
        return {entry: self.stretches(entry, entry.start, entry.end) for entry in self.entries}

    @cached_property
    def setups(self) -> dict[Entry, list[Window]]:
        """By the entry that needs one: its working time, as late as it can be."""
        if not (setups := self.layout.feature(Setups)):
            return {}
        known = (entry for entry in self.entries if entry.resource >= 0)
        needed = setups.before_each(known, setups.first_families)
        return {each: _working_time_before(each.start, ticks, self._pauses(each)) for each, ticks in needed if ticks}

    @cached_property
    def stays(self) -> Stays:
        """Where each job stood between its operations."""
        return Stays(self.layout, self.entry_at, {trip.place: trip for trip in self.trips})

    @cached_property
    def blocked(self) -> dict[Entry, list[Window]]:
        """By entry: the time after it for which its job kept the machine. If it stays there, a setup may run."""
        found = {}
        for entry, leaves in self.stays.leaves.items() if self.layout.buffers else ():
            if leaves > entry.end and (onward := self.stays.onward(entry)):
                stays_there = self.lane_of[onward] == self.lane_of[entry]
                found[entry] = without([(entry.end, leaves)], self.setups.get(onward, ()) if stays_there else ())
        return found

    @cached_property
    def empty_trips(self) -> list[EmptyTrip]:
        """Each as late as it can be, since a vehicle waits where it delivered."""
        layout, found = self.layout, []
        sites = [layout.station] * len(layout.vehicles)
        for trip in self.trips:
            origin, sites[trip.vehicle] = sites[trip.vehicle], trip.target
            if ticks := layout.travel.get((origin, trip.origin), 0):
                stretches = _working_time_before(trip.start, ticks, layout.vehicles[trip.vehicle].closed)
                found.append(EmptyTrip(trip, origin, stretches))
        return found

    @cached_property
    def lateness(self) -> dict[Order, int]:
        """Of the orders that end after their due date or deadline."""
        ends: dict[Order, int] = defaultdict(int)
        for entry in self.entries:
            order = self.layout.order(entry.place)
            if order.counts and (limits := [time for time in (order.due, order.deadline) if time is not None]):
                ends[order] = max(ends[order], entry.end + self.layout.step(entry.place).wait - min(limits))
        return {order: late for order, late in ends.items() if late}

    @cached_property
    def parts(self) -> dict[int, set[int]]:
        """By the number of a job: the other jobs that it waits for directly."""
        found: dict[int, set[int]] = defaultdict(set)
        for place, before in self.layout.links.items():
            whole = self.job_number(self.layout.order(place))
            found[whole] |= {self.job_number(self.layout.order(each)) for each in before} - {whole}
        return dict(found)

    def _entry(self, row: Row, turn: int) -> Entry:
        entry = self.layout.entry(row, self.layout.places[str(row["job"]), row["copy"], str(row["operation"])], turn)
        on_machine = entry.ways
        for feature in self.layout.features if len(on_machine) > 1 else ():
            list(feature.narrow(entry))
        entry.ways = entry.ways or on_machine  # the floor may report another crew than any that was allowed
        return entry

    def _lanes(self) -> list[Lane]:
        queues = defaultdict(list)
        for entry in self.entries:
            queues[str(entry.row["machine"])].append(entry)
        members = {str(name): each for each in self.layout.resources for name in each.free or [each.name]}
        centres = {centre.name: centre.members for centre in self.layout.shop.centres}
        groups = dict.fromkeys(each.group for each in self.layout.resources)
        lanes = []
        for name in (str(member) for group in groups for member in centres.get(group) or [group]):
            queue = queues.pop(name, [])
            lanes += [Lane(name, members[name], queue)] if members[name].free else _stacked(members[name], queue)
        for name, queue in queues.items():  # the floor may name just a centre, or a machine that the shop lacks
            lanes += _stacked(Resource(name, {}, name), queue)
        return lanes

    def _periods(self, closed: Periods | Timetable) -> Sequence[Window]:
        if not isinstance(closed, Timetable):
            return closed
        if closed not in self._closed:
            self._closed[closed] = closed.closed_until(self.end)
        return self._closed[closed]

    def _pauses(self, entry: Entry) -> Sequence[Window]:
        """Plain downtime stops no work and no setup."""
        return self._periods(entry.way.closed) if entry.ways and isinstance(entry.way.closed, Timetable) else ()


def _working_time_before(end: int, work: int, pauses: Sequence[Window]) -> list[Window]:
    found = []
    for at in reversed(range(bisect_left(pauses, end, key=itemgetter(0)))):
        closes, opens = pauses[at]
        if end - work >= opens:
            break
        if opens < end:
            found.append((opens, end))
            work -= end - opens
        end = closes
    return [(end - work, end), *reversed(found)]


def _stacked(resource: Resource, queue: list[Entry]) -> list[Lane]:
    """The fewest lanes in which nothing overlaps, and one at least."""
    stacks: list[list[Entry]] = [[]]
    idle, busy = [0], list[tuple[int, int]]()
    for entry in queue:
        while busy and busy[0][0] <= entry.start:
            heapq.heappush(idle, heapq.heappop(busy)[1])
        if not idle:
            idle.append(len(stacks))
            stacks.append([])
        stacks[at := heapq.heappop(idle)].append(entry)
        heapq.heappush(busy, (entry.end, at))
    return [Lane(f"{resource.name}" + f" ({at + 1})" * (at > 0), resource, own) for at, own in enumerate(stacks)]
