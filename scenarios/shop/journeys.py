"""How far a plan's vehicles have come: the trips that have started, and where each vehicle stands."""

from collections.abc import Sequence

from scenarios.notices import name_list, notify
from scenarios.scenario import Row
from scenarios.shop.features.vehicles import trips_in
from scenarios.shop.layout import Layout, times_of
from scenarios.shop.progress import Stop
from scenarios.shop.review import Entry, Rows, Trip
from scenarios.units import Exact, Name


class Journeys:
    """`layout` is the shop's before the events, and `later` has the new downtime. `started` are the kept operations."""

    def __init__(self, layout: Layout, later: Layout, trips: Sequence[Row], started: Sequence[Row], at: Exact) -> None:
        self._layout, self._later, self._at = layout, later, layout.ticks(at)
        places = ((layout.place_of(row), row) for row in started)
        self._started = {place: layout.entry(row, place) for place, row in places if place}
        self._earlier = set(map(self._moment, layout.past.trips))
        self._broken_off: list[Trip] = []
        self.kept = [row for row in trips if not layout.place_of(row)]  # of jobs that were cancelled or set aside
        self._planned: list[Trip] = []
        for trip in trips_in(layout, trips, {})[0]:
            if not self._has_started(trip):
                self._planned.append(trip)
            elif row := trip.row if self._moment(trip.row) in self._earlier else self._as_made(trip):
                self.kept.append(row)

    @property
    def rest(self) -> list[Row]:
        """The trips that have not started, or start over."""
        return [trip.row for trip in (*self._broken_off, *self._planned)]

    def take_stops(self, stops: Sequence[Stop]) -> None:
        """A trip that a stop meets starts over, unless the stop says that it resumes."""
        layout, kept = self._layout, []
        for row in self.kept:
            vehicle = next(at for at, each in enumerate(layout.vehicles) if each.name == row["vehicle"])
            end, names = self._times(row)[1], (row["vehicle"], layout.vehicles[vehicle].group)
            own = [stop for stop in stops if stop.period.resource in names and stop.period.start != stop.period.end]
            met = [stop for stop in own if layout.ticks(stop.period.start) < end]
            resumes = all(stop.resumes and stop.period.end is not None for stop in met)
            if end <= self._at:
                kept.append(row)
            elif resumes or not layout.place_of(row):
                kept.append(row | {"end": layout.in_units(self._resumed(vehicle, end))})
            else:
                self._broken_off += trips_in(layout, [row], {})[0]
        self.kept = kept
        if jobs := [trip.row["job"] for trip in self._broken_off]:
            notify(
                f"The trip of {name_list(jobs)} is stopped and starts over, from beside where it began; "
                "after a stop with an end, `resume` in the event lets it go on."
            )

    def positions(self) -> list[Row]:
        """Of the vehicles. One that had to set out empty by now, to be in time for its next trip, has done so."""
        layout, found = self._layout, []
        for vehicle, own in enumerate(layout.vehicles):
            site, start, end = self._latest(vehicle)
            coming = next((trip for trip in self._planned if trip.vehicle == vehicle), None)
            if coming and self._has_set_out(coming, site, end):
                site, start = coming.origin, max(self._at, coming.start)
                end = self._resumed(vehicle, start)
            times = {"start": layout.in_units(start), "end": layout.in_units(end)}
            found.append({"vehicle": own.name, "position": site, **times})
        return found

    def _latest(self, vehicle: int) -> tuple[Name | None, int, int]:
        """Where it is, or is bound for, with the start and end of what took it there."""
        layout, name = self._layout, self._layout.vehicles[vehicle].name
        found: list[tuple[Name | None, int, int]] = [(layout.station, 0, 0)]
        for row in Rows.of(layout.shop.progress).positions:
            if row.get("vehicle") == name:
                start, end = self._times(row)
                found.append((row["position"], start, self._resumed(vehicle, end)))
        found += [(row["to"], *self._times(row)) for row in self.kept if row["vehicle"] == name]
        found += [(trip.origin, self._at, self._at) for trip in self._broken_off if trip.vehicle == vehicle]
        return max(reversed(found), key=lambda each: each[1])

    def _has_set_out(self, trip: Trip, site: Name | None, free: int) -> bool:
        hours, empty = self._layout.vehicle_hours[trip.vehicle], self._layout.travel.get((site, trip.origin), 0)
        soonest, from_now = (hours.end(time, empty) if hours else time + empty for time in (free, max(free, self._at)))
        return soonest <= trip.start < from_now

    def _resumed(self, vehicle: int, end: int) -> int:
        """An arrival moves by the time that the vehicle loses, or gains where a stop ends sooner."""
        old, new = self._layout.vehicle_hours[vehicle], self._later.vehicle_hours[vehicle]
        if end <= self._at or not (left := old.working_time(self._at, end) if old else end - self._at):
            return end
        return new.end(self._at, left) if new else self._at + left

    def _has_started(self, trip: Trip) -> bool:
        """As planned, unless its job was not ready for it."""
        layout, place = self._layout, trip.place
        before = [place.previous] if layout.step(place).is_chained else layout.before(place)
        if self._moment(trip.row) in self._earlier:
            return all(each in self._started for each in before if each in layout.past_entries)
        entries = [self._started.get(each) for each in before]
        is_ready = all(each and each.end + layout.step(each.place).wait <= trip.start for each in entries)
        is_there = not layout.step(place).is_chained or self._origin(trip) == trip.origin
        return place in self._started or (trip.start < self._at and is_ready and is_there)

    def _as_made(self, trip: Trip) -> Row | None:
        """Before an operation that has started, it fits what the floor reports. None if that needed no trip."""
        layout = self._layout
        if not (entry := self._started.get(trip.place)):
            return trip.row
        before = self._before(trip)
        end = min(entry.start, max(trip.end, (before.end if before else 0) + trip.end - trip.start))
        start = min(end, max(end - (trip.end - trip.start), before.end if before else 0))
        route = {"from": self._origin(trip), "to": layout.resources[entry.resource].group}
        times = {"start": layout.in_units(start), "end": layout.in_units(end)}
        return trip.row | route | times if route["from"] != route["to"] else None

    def _before(self, trip: Trip) -> Entry | None:
        return self._started.get(trip.place.previous) if self._layout.step(trip.place).is_chained else None

    def _origin(self, trip: Trip) -> Name:
        """The floor may report another machine for the operation before."""
        before = self._before(trip)
        is_new = before and before.place not in self._layout.past_entries
        return self._layout.resources[before.resource].group if before and is_new else trip.origin

    def _times(self, row: Row) -> tuple[int, int]:
        start, end = map(self._layout.ticks, times_of([row]))
        return start, end

    def _moment(self, row: Row) -> tuple[object, ...]:
        return str(row["job"]), row["copy"], str(row["operation"]), str(row["to"]), *self._times(row)
