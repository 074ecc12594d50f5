"""Vehicles: each carries one job at a time, from the station or between machines, and waits where it delivered."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ctpn import Integers, Put, Take, Token
from scenarios.errors import InputError, unknown
from scenarios.notices import name_list, notify
from scenarios.readers.sheets import is_counted
from scenarios.readers.travel import TRAVEL, Sites, in_natural_order, read_travel, require_every_trip
from scenarios.scenario import Row
from scenarios.shop.features.feature import Feature
from scenarios.shop.members import Group, resources_of
from scenarios.shop.parts import CARRY, VEHICLE, Act, Step, StepKey
from scenarios.shop.process import VEHICLE as VEHICLE_VARIABLE
from scenarios.shop.process import Process
from scenarios.shop.review import Entry, Review, Trip, name_of
from scenarios.units import Name, Number, exact, named

if TYPE_CHECKING:
    from scenarios.readers.assembly import Tables
    from scenarios.shop.data import Shop
    from scenarios.shop.layout import Layout

Travel = Mapping[Name, Mapping[Name, Number]]
STATION, MOST_VEHICLES = "station", 1000


def vehicle_names(count: object) -> list[Name]:
    return [f"{VEHICLE} {number + 1}" for number in range(min(count, MOST_VEHICLES) if isinstance(count, int) else 0)]


def checked_travel(shop: "Shop") -> tuple[Travel, Name | None]:
    """The shop's travel times from every place to every other, and its station."""
    given = _plain(shop.travel)
    if not shop.vehicles or not given:
        if shop.vehicles or given:
            lacking = "travel times; give --travel" if shop.vehicles else "a number of vehicles; give --vehicles"
            raise InputError(f"a shop with {'vehicles' if shop.vehicles else 'travel times'} needs {lacking}")
        if shop.station is not None:
            raise InputError("a shop with a station needs vehicles; give --vehicles and --travel")
        return {}, None
    centres = list(dict.fromkeys(shop.centre_of.values()))
    known = {str(name): name for name in shop.all_machines}

    def place(name: object) -> Name:
        return known.get(str(name), named(name, "a place"))

    station = None if shop.station is None else place(shop.station)
    travel = {
        place(origin): {place(target): exact(time, "a travel time") for target, time in own.items()}
        for origin, own in _as_mapping(given, [station or STATION, *in_natural_order(centres)]).items()
    }
    others = list(dict.fromkeys([*travel, *(each for own in travel.values() for each in own)]))
    for name in (name for name in others if name in known.values() and name not in centres):
        raise InputError(f"the travel times name {name!r}; give those of its work centre, {shop.centre_of[name]!r}")
    others = [name for name in others if name not in centres]
    if station is None and len(others) != 1:
        found = f"it could be any of {name_list(others)}" if others else "every place is a machine"
        raise InputError(f"the travel times need one place that is no machine, as the station; {found}")
    station = others[0] if station is None else station
    if station not in others:
        raise InputError(f"the station is a machine, or an {unknown('place', station, others)}")
    require_every_trip(travel, [station, *dict.fromkeys(map(shop.centre_of.__getitem__, shop.machines))])
    return travel, station


def _as_mapping(given: Any, places: list[Name]) -> dict[Any, Mapping[Any, Any]]:
    """A matrix is for these `places`. A file holds a mapping as pairs."""
    try:
        rows = list(given.items() if isinstance(given, Mapping) else given)
        if isinstance(given, Mapping) or all(len(row) == 2 and isinstance(row[1], list) for row in rows):
            return {origin: dict(own) for origin, own in rows}
        if len(rows) == len(places) and all(len(row) == len(places) for row in rows):
            return {origin: dict(zip(places, row, strict=True)) for origin, row in zip(places, rows, strict=True)}
    except (TypeError, ValueError):
        pass
    size = f"{len(places)} × {len(places)}"
    raise InputError(f"the travel times must be {{from: {{to: duration}}}}, or {size} with the station first")


def _plain(travel: Any) -> Any:
    """A DataFrame is a matrix with names, unless its labels just count."""
    if not hasattr(travel, "columns"):
        return travel.tolist() if hasattr(travel, "tolist") else travel
    return travel.to_numpy().tolist() if is_counted(travel.columns) else travel.to_dict("index")


class Vehicles(Feature):
    """A vehicle's token carries where it stands as data, and an empty trip is a lag on that token."""

    tables = (TRAVEL,)
    settings = ("vehicles", "station")

    def __init__(self, layout: "Layout") -> None:
        super().__init__(layout)
        shop, names = layout.shop, vehicle_names(layout.shop.vehicles)
        vehicles = resources_of([Group(VEHICLE, names, None)], set(names), shop.downtime, layout.ticks)
        layout.vehicles = [replace(each, kind=VEHICLE, free={each.name: layout.now}) for each in vehicles]
        layout.station = shop.station
        self.sites: list[Name | None] = list(dict.fromkeys([shop.station, *shop.travel]))
        layout.travel = {
            (origin, target): layout.ticks(time) for origin, own in shop.travel.items() for target, time in own.items()
        }
        layout.travel |= {(site, site): 0 for site in self.sites}
        self.standing: list[Name | None] = [shop.station] * len(names)  # by vehicle: where it is at first
        for workpiece in layout.workpieces:
            for turn, step in enumerate(workpiece.steps):
                origins = self._centres(workpiece.steps[turn - 1]) if step.is_chained else {shop.station}
                step.approach = min(layout.travel[each, to] for each in origins for to in self._centres(step))

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        return bool(shop.vehicles)

    @staticmethod
    def validate(shop: "Shop") -> None:
        pools = (name for pool in shop.all_pools for name in (pool.name, *pool.members))
        for name in set(Vehicles.resource_names(shop)) & {*shop.all_machines, *pools} if shop.vehicles else ():
            raise InputError(f"{name!r} is the name of a vehicle, and of a machine, operator or tool")

    @staticmethod
    def resource_names(shop: "Shop") -> list[Name]:
        return [VEHICLE, *vehicle_names(shop.vehicles)] if shop.vehicles else []

    @staticmethod
    def read_tables(tables: "Tables", fields: dict[str, Any]) -> None:
        """A workbook may list distances for other reasons, and such a sheet stays unread without vehicles."""
        is_wanted = TRAVEL.name in tables.sources or (fields.get("vehicles") and not fields.get("travel"))
        if not is_wanted or not (sheet := tables.titled(TRAVEL)):
            return
        if fields.get("travel"):
            notify(f"{sheet.place}: it takes the place of the travel times that {fields['name']} has.")
        owners = {name: centre.name for centre in fields["centres"] for name in (centre.name, *centre.members)}
        centre_of = {name: owners.get(name, name) for each in tables.operations(fields) for name in each.machines}
        visited = (centre_of[name] for job in fields["jobs"] for each in job.operations for name in each.machines)
        sites = Sites(centre_of | owners, list(dict.fromkeys(visited)), fields.get("station"))
        fields["travel"], fields["station"] = read_travel(sheet, tables.reading, sites)

    @property
    def fits_graph(self) -> bool:
        """If each trip's route is known beforehand, and it waits only for the operation before."""
        layout, steps = self.layout, self.layout.operations
        is_routed = all(len(self._centres(step)) == 1 and not step.wait for step in steps)
        return is_routed and not layout.links and not any(each.closed for each in layout.vehicles)

    def empty_trips_to(self, target: Name | None) -> list[int]:
        """How long it takes from each of the `sites`."""
        return [self.layout.travel.get((each, target), 0) for each in self.sites]

    def stand(self, position: Row) -> None:
        for at, vehicle in enumerate(self.layout.vehicles):
            if vehicle.name == position.get("vehicle"):
                self.standing[at] = position["position"]
                vehicle.free[vehicle.name] = max(self.layout.now, self.layout.ticks(exact(position["end"], "end")))

    def add_to(self, process: Process) -> None:
        layout, numbers = self.layout, {site: number for number, site in enumerate(self.sites)}
        empty_trips = {target: self.empty_trips_to(target) for target in self.sites}
        standing = zip(layout.vehicles, self.standing, strict=True)
        idle = [Token(at, each.free[each.name], numbers[site]) for at, (each, site) in enumerate(standing)]
        vehicles = process.net.place("vehicles", Integers(0, len(idle) - 1), idle)

        def empty_trip(act: Act) -> list[int]:
            return empty_trips[act.origin.centre if act.origin else None]

        def destination(act: Act) -> int:
            return numbers[act.target.centre if act.target else None]

        if arcs := process.arcs.get(CARRY):
            arcs.takes.append(Take(vehicles, VEHICLE_VARIABLE, lag=arcs.of_act(empty_trip)))
            arcs.puts.append(Put(vehicles, VEHICLE_VARIABLE, data=arcs.of_act(destination)))

    def route_to(self, entry: Entry, entries: Mapping[StepKey, Entry]) -> tuple[Name | None, Name]:
        """From where its job must be brought to an operation, and where to. If those are the same, it needs no trip."""
        layout = self.layout
        spot = layout.movement.standing(entry.place) if layout.movement else None
        before = entries.get(entry.place.previous) if layout.step(entry.place).is_chained else None
        origin = spot.centre if spot else layout.resources[before.resource].group if before else layout.station
        return origin, layout.resources[entry.resource].group

    def empty_trips(self, trips: Sequence[Trip], standing: Sequence[Name | None]) -> Iterator[tuple[Trip, int]]:
        """Each of some trips, in order, with the empty one before it. `standing` is where each vehicle begins."""
        sites = list(standing)
        for trip in trips:
            yield trip, self.layout.travel.get((sites[trip.vehicle], trip.origin), 0)
            sites[trip.vehicle] = trip.target

    def violations(self, review: Review) -> Iterator[str]:
        entries = self.layout.past_entries | review.entries
        for entry in review.in_order:
            if entry.place.previous in entries or not self.layout.step(entry.place).is_chained:
                yield from self._delivery(review, entry, self.route_to(entry, entries))
        free = [each.free[each.name] for each in self.layout.vehicles]
        for trip, empty in self.empty_trips(sorted(review.trips.values(), key=lambda each: each[:3]), self.standing):
            vehicle, hours = self.layout.vehicles[trip.vehicle], self.layout.vehicle_hours[trip.vehicle]
            if trip.start < (there := hours.end(free[trip.vehicle], empty) if hours else free[trip.vehicle] + empty):
                time = review.time(there)
                yield f"{vehicle.name} cannot be at {trip.origin} before {time}, for {_span(review, trip)}"
            if vehicle.is_out or (hours and hours.opening(trip.start, trip.end - trip.start) != trip.start):
                yield f"downtime of {vehicle.name}: it overlaps {_span(review, trip)}"
            free[trip.vehicle] = max(free[trip.vehicle], trip.end)

    def _delivery(self, review: Review, entry: Entry, route: tuple[Name | None, Name]) -> Iterator[str]:
        layout, trip, (origin, target) = self.layout, review.trips.get(entry.place), route
        if not trip:
            if origin != target:
                yield f"missing trip: nothing brings {name_of(layout, entry.place)} from {origin} to {target}"
            return
        if (trip.origin, trip.target) != route or origin == target:
            needed = "but needs no vehicle" if origin == target else f"not {origin} to {target}"
            yield f"wrong trip: {_span(review, trip)} goes from {trip.origin} to {trip.target}, {needed}"
            return
        if trip.end - trip.start != layout.travel[route]:
            yield f"wrong duration: {_span(review, trip)} should last {review.time(layout.travel[route])}"
        before = [entry.place.previous] if layout.step(entry.place).is_chained else layout.before(entry.place)
        ready = [each.end + layout.step(each.place).wait for each in map(review.entry_at, before) if each]
        if trip.start < (earliest := max([layout.workpieces[entry.place.workpiece].ready, *ready])):
            yield f"too early: {_span(review, trip)} starts before the job is ready at {review.time(earliest)}"
        if entry.start < trip.end:
            yield f"wrong order: {review.span(entry)} starts before its job arrives at {review.time(trip.end)}"

    def _centres(self, step: Step) -> set[Name | None]:
        return {self.layout.resources[way.resource].group for way in step.ways}


def _span(review: Review, trip: Trip) -> str:
    return f"the trip to {name_of(review.layout, trip.place)} ({review.time(trip.start)} to {review.time(trip.end)})"


def trips_in(
    layout: "Layout", rows: Sequence[Row], entries: Mapping[StepKey, Entry], stray: StepKey | None = None
) -> tuple[list[Trip], list[str]]:
    """The rows in ticks, and why others were left out. One that names no operation is for the next at its target.

    With `stray`, a trip to an operation that the layout lacks is kept, and has that place.
    """
    sites = {str(site): site for pair in layout.travel for site in pair if site is not None}
    sites |= {str(member): each.group for each in layout.resources for member in each.free}
    vehicles = {name: at for at, each in enumerate(layout.vehicles) for name in (each.name, str(at + 1))}
    unserved: dict[tuple[str, object], list[Entry]] = defaultdict(list)
    for entry in sorted(entries.values(), key=lambda entry: entry.moment):
        unserved[str(layout.order(entry.place).name), layout.resources[entry.resource].group].append(entry)
    trips, faults, feature = [], [], layout.feature(Vehicles)
    for turn, row in sorted(enumerate(rows), key=lambda each: each[1]["end"]):
        start, end = (layout.ticks(exact(row[column], column)) for column in ("start", "end"))
        origin, target = (sites.get(name, name) for name in (str(row["from"]), str(row["to"])))
        place = layout.place_of({"copy": 0} | row) if row.get("operation") is not None else None
        if row.get("operation") is None and feature:
            own = unserved[str(row["job"]), target]
            fitting = (each for each in own if each.start >= end and feature.route_to(each, entries)[0] == origin)
            place = own.pop(own.index(entry)).place if (entry := next(fitting, None)) else None  # type: ignore[assignment]
        if (vehicle := vehicles.get(str(row["vehicle"]))) is None:
            faults.append(f"unknown vehicle: {row['vehicle']} carries job {row['job']} at {row['start']}")
        elif (place := place or stray) is None:
            faults.append(f"unknown trip: job {row['job']} has no operation for its trip at {row['start']}")
        else:
            trips.append(Trip(start, end, turn, place, vehicle, origin, target, row))
    return sorted(trips, key=lambda trip: trip[:3]), faults
