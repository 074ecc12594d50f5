"""Where each job stands when a plan begins in mid-course.

A position is a row of the past. A job's has its `job`, `copy` and next `operation`, and the label of its spot as
`position`. It is there from `end`, and `start` lies before that by the time that it has travelled. `member` is the
machine that is kept for it, and `waived` lists the operations before which its maximum wait is lifted. A vehicle's has
`vehicle`, a site as `position`, and the `start` and `end` of what took it there.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from ctpn.unfolding import NONE
from scenarios.notices import name_list, notify
from scenarios.scenario import Past, Row
from scenarios.shop.features.buffers import LEAVES
from scenarios.shop.features.vehicles import trips_in
from scenarios.shop.following import EarlierPlan
from scenarios.shop.layout import Layout
from scenarios.shop.movement import Movement
from scenarios.shop.parts import CARRY, PROCESS, StepKey, Whereabouts
from scenarios.shop.review import Entry, Rows, Trip
from scenarios.shop.timeline import Firing, identity_of
from scenarios.shop.traffic import Traffic
from scenarios.units import Name


def positions_after(layout: Layout, firings: Iterable[Firing]) -> list[Row]:
    """Once some of the layout's bindings have fired."""
    jobs = {place.workpiece: row for row in layout.past.positions if "job" in row and (place := layout.place_of(row))}
    vehicles = {row["vehicle"]: row for row in layout.past.positions if "vehicle" in row}
    travelled = [workpiece.travelled for workpiece in layout.workpieces]
    for act, start, end in firings:
        index, place = act.place.workpiece, act.place.next if act.kind == PROCESS else act.place
        travelled[index] = 0 if act.kind == PROCESS else travelled[index] + end - start
        earlier = jobs.pop(index, {})
        if place.step < len(layout.workpieces[index].steps):
            label = layout.movement.label(act.target) if layout.movement else ""
            waivers = {"waived": earlier["waived"]} if "waived" in earlier else {}
            jobs[index] = _position(layout, place, label, end, travelled[index]) | waivers
        if act.kind == CARRY and act.target:
            name, times = layout.vehicles[act.way.resource].name, _times(layout, start, end)
            vehicles[name] = {"vehicle": name, "position": act.target.centre, **times}
    return [*jobs.values(), *vehicles.values()]


def with_waivers(layout: Layout, rows: Sequence[Row], places: Iterable[StepKey]) -> list[Row]:
    """The layout's past `rows`, with positions that waive the maximum waits before these steps."""
    given = Rows.of(rows)
    others = [row for row in given.positions if "job" not in row]
    jobs = {place.workpiece: row for row in given.positions if "job" in row and (place := layout.place_of(row))}
    for place in places:
        first = StepKey(place.workpiece, layout.workpieces[place.workpiece].done)
        row = jobs.get(place.workpiece) or _position(layout, first, "", layout.now, 0)
        jobs[place.workpiece] = row | {"waived": [*row.get("waived", ()), layout.step(place).name]}
    return [*given.operations, *given.trips, *jobs.values(), *others]


class _Claim(NamedTuple):
    """Where a job may be found. Claims sort by their right to a room."""

    rank: int
    place: StepKey
    spots: list[Whereabouts]  # the likeliest first
    site: Name | None


_ON_MACHINE, _AS_PLANNED, _AT_ODDS = range(3)


class Placement:
    """Finds the positions from the rows of a plan that events have met.

    `before` is the layout before the events, and `rows` the whole plan. `layout` is the changed shop's, with the
    operations and trips that are kept, and `restarted` are the steps of `before` that start over.
    """

    def __init__(self, before: Layout, rows: Sequence[Row], layout: Layout, restarted: Collection[StepKey]) -> None:
        assert layout.movement
        self._before, self._earlier, self._restarted = before, EarlierPlan(before, rows), restarted
        self._layout, self._movement = layout, layout.movement
        self._trips: dict[int, list[Trip]] = defaultdict(list)  # by workpiece: since its last operation
        for trip in trips_in(layout, layout.past.trips, {})[0]:
            last = self._last(trip.place.workpiece)
            if not layout.is_done(trip.place) and trip.start >= (last.end if last else 0):
                self._trips[trip.place.workpiece].append(trip)
        queues: dict[Name, list[Entry]] = defaultdict(list)
        for entry in sorted(layout.past_entries.values(), key=lambda entry: (entry.end, entry.start)):
            if layout.resources[entry.resource].free:
                queues[entry.row["machine"]].append(entry)
        self._following = {first: second for queue in queues.values() for first, second in pairwise(queue)}
        self._running = [queue[-1] for queue in queues.values() if queue[-1].end > layout.now]
        self._spots: dict[StepKey, Whereabouts] = {}
        self._sites: dict[StepKey, Name | None] = {}
        self._moved: list[StepKey] = []

    def rows(self) -> list[Row]:
        """The operations, each with the time at which its job left, and then the jobs' positions."""
        layout = self._layout
        self._give_out_rooms()
        while layout.buffers and (stuck := self._stuck()):
            self._spots[stuck] = self._aside(self._sites[stuck])
            self._moved.append(stuck)
        self._tell(self._moved, "is moved aside, since it has no room or no way out where it stands")
        self._tell(self._left_standing(), "is moved aside, since the rest of it is not planned")
        return self._rows()

    def _give_out_rooms(self) -> None:
        movement = self._movement
        free = Counter(dict(enumerate(movement.sizes)))
        free.subtract(entry.resource for entry in self._running)
        for rank, place, spots, site in sorted(self._claim(each) for each in movement.spots):
            is_counted = rank == _ON_MACHINE and self._last(place.workpiece) in self._running
            usable = (each for each in spots if self._serves(place, each))
            spot = next((each for each in usable if each.room == NONE or free[each.room] > 0 or is_counted), None)
            if spot:
                free[spot.room] -= not is_counted
            elif spots and spots[0].room != NONE:
                self._moved.append(place)
            self._spots[place], self._sites[place] = spot or self._aside(site), site

    def _claim(self, workpiece: int) -> _Claim:
        layout, movement = self._layout, self._movement
        place = StepKey(workpiece, layout.workpieces[workpiece].done)
        last, trips, planned = self._last(workpiece), self._trips[workpiece], self._planned(place)
        site = trips[-1].target if trips else layout.resources[last.resource].group if last else layout.station
        standing = self._before.movement.standing(planned.place) if planned and self._before.movement else None
        has_moved = bool(trips) and trips[-1].start >= layout.ticks(self._before.shop.reported_at)
        is_restarted = bool(planned and planned.place in self._restarted)
        is_due = bool(standing and standing.is_due)
        is_aside = bool(standing and standing.room == NONE and not is_due and not has_moved)
        blocks = bool(last and layout.step(last.place).blocks and movement.sizes[last.resource])
        on_machine = [Whereabouts(site, last.resource)] if last and blocks and not (trips or is_due or is_aside) else []
        if last and on_machine and self._is_still_on(last):
            rank = _AT_ODDS if last in self._following else _ON_MACHINE
            return _Claim(rank, place, on_machine + self._near(planned, site), site)
        if not planned or not (is_restarted or has_moved or is_due or (blocks and not is_aside)):
            return _Claim(_AS_PLANNED, place, [], site)
        spots = self._near(planned, site)
        if is_restarted and self._centre(planned) not in layout.buffers:
            return _Claim(_AS_PLANNED, place, [], site)
        if is_restarted or self._earlier.goes_straight_to(planned.place):
            spots.sort(key=lambda spot: not movement.is_machine(spot.room))
        is_overdue = planned.start < self._before.ticks(layout.shop.reported_at) and not is_restarted
        if is_overdue:
            return _Claim(_AT_ODDS, place, on_machine + spots, site)
        return _Claim(_AS_PLANNED, place, spots, site)

    def _near(self, planned: Entry | None, site: Name | None) -> list[Whereabouts]:
        """The rooms at the centre that a job was bound for, unless it needs a trip to get there."""
        layout = self._layout
        if not planned or (layout.vehicles and site != self._centre(planned)):
            return []
        centre, own = self._centre(planned), layout.machine_index[str(planned.row["machine"])]
        rooms = sorted(layout.named[centre], key=lambda room: room != own) if centre in layout.buffers else []
        return [self._movement.in_buffer(centre), *(Whereabouts(centre, room, is_due=True) for room in rooms)]

    def _serves(self, place: StepKey, spot: Whereabouts) -> bool:
        """Whether a job can do its next step from there. It is not on a machine that has started other work."""
        ways, movement = self._layout.step(place).ways, self._movement
        if spot.is_due and movement.is_machine(spot.room):
            return any(way.resource == spot.room for way in ways)
        if spot.is_due:
            return any(movement.centre_of(way) == spot.centre for way in ways)
        return self._last(place.workpiece) not in self._following

    def _stuck(self) -> StepKey | None:
        """A job that must go for the others to have a way out; if there is one that is enough, that."""
        movement = Layout(self._layout.shop, Past(rows=self._rows())).movement
        assert movement
        traffic = Traffic(movement)
        if traffic.find_way_out():
            return None
        traffic.let_through()
        stuck = traffic.in_the_way()
        chosen = next((each for each in stuck if _frees_the_rest(movement, each)), stuck[0])
        return StepKey(chosen, self._layout.workpieces[chosen].done)

    def _left_standing(self) -> list[StepKey]:
        """The last steps of jobs that go no further, and were waiting in a room."""
        layout, before, found = self._layout, self._before, []
        for planned in self._earlier.entries.values():
            is_next = not layout.place_of(planned.row) and before.step(planned.place).is_chained
            earlier = self._earlier.entries.get(planned.place.previous) if is_next else None
            last = layout.past_entries.get(place) if earlier and (place := layout.place_of(earlier.row)) else None
            if last and last.end < layout.now and before.step(planned.place.previous).blocks:
                found.append(last.place)
        return found

    def _rows(self) -> list[Row]:
        layout = self._layout
        entries = layout.past_entries.values()
        rows = [entry.row | ({LEAVES: self._leaves(entry)} if layout.buffers else {}) for entry in entries]
        for place, spot in self._spots.items():
            last, trips = self._last(place.workpiece), self._trips[place.workpiece]
            if last or trips or spot != self._movement.entrance:
                since = max([last.end if last else 0, *(trip.end for trip in trips)])
                travelled = sum(trip.end - trip.start for trip in trips)
                rows.append(_position(layout, place, self._movement.label(spot), since, travelled))
                if spot.is_due and self._movement.is_machine(spot.room) and (planned := self._planned(place)):
                    rows[-1]["member"] = planned.row["machine"]
        return rows

    def _leaves(self, entry: Entry) -> int | float | None:
        """As planned, within what has happened since. None if the job is still there."""
        layout, spot = self._layout, self._spots.get(entry.place.next)
        if spot and spot.room != NONE and not spot.is_due:
            return None
        old = self._before.place_of(entry.row)
        if entry.leaves is None or not (old and self._before.step(old).blocks):
            return layout.in_units(entry.end)
        others = filter(None, (layout.past_entries.get(entry.place.next), self._following.get(entry)))
        return layout.in_units(max(entry.end, min(entry.leaves, layout.now, *(each.start for each in others))))

    def _is_still_on(self, last: Entry) -> bool:
        return last.leaves is None or last.leaves >= self._layout.now or last.leaves < last.end

    def _last(self, workpiece: int) -> Entry | None:
        """The operation that it comes from, unless it comes from the station."""
        own = self._layout.workpieces[workpiece]
        is_chained = own.done < len(own.steps) and own.steps[own.done].is_chained
        return self._layout.past_entries.get(StepKey(workpiece, own.done - 1)) if is_chained else None

    def _planned(self, place: StepKey) -> Entry | None:
        """The earlier plan's operation for which a job was bound. Rework may have come in between."""
        last = self._last(place.workpiece)
        old = self._before.place_of(last.row if last else identity_of(self._layout, place))
        return self._earlier.entries.get(old.next if last else old) if old else None

    def _centre(self, planned: Entry) -> Name:
        return self._before.resources[planned.resource].group

    def _aside(self, site: Name | None) -> Whereabouts:
        return Whereabouts(site if self._layout.vehicles else None)

    def _tell(self, places: list[StepKey], what: str) -> None:
        if names := list(dict.fromkeys(self._layout.order(place).name for place in places)):
            notify(f"{'Each of ' * (len(names) > 1)}{name_list(names)} {what}.")


def _frees_the_rest(movement: Movement, workpiece: int) -> bool:
    traffic = Traffic(movement)
    traffic.remove(workpiece)
    return traffic.find_way_out()


def _position(layout: Layout, place: StepKey, label: str, since: int, travelled: int) -> Row:
    return identity_of(layout, place) | {"position": label} | _times(layout, since - travelled, since)


def _times(layout: Layout, start: int, end: int) -> Row:
    return {"start": layout.in_units(start), "end": layout.in_units(end)}
