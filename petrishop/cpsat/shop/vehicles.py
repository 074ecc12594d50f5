"""Vehicles: who makes each trip, and the empty trips in between. Vehicles that are alike form a fleet."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

from ortools.sat.python.cp_model import CpSolver, IntervalVar, IntVar, LiteralT

from ctpn.timetable import Timetable
from petrishop.cpsat.shop.calendars import Clocks, starts_by_size
from petrishop.cpsat.shop.model import Passage, Route, ShopModel, negated, pairs_within
from scenarios.shop.features.vehicles import Vehicles
from scenarios.shop.layout import Layout
from scenarios.shop.parts import CARRY, StepKey
from scenarios.units import Name

_MOST_ARCS, _ARCS_IF_CUT, _LEAST_REACH = 40_000, 15_000, 3


class Trip(NamedTuple):
    """A passage that may need a vehicle. The sites come with whether it begins or ends there."""

    passage: Passage
    is_made: LiteralT
    origins: dict[Name | None, LiteralT]
    targets: dict[Name | None, LiteralT]

    @property
    def place(self) -> StepKey:
        return self.passage.task.place


def add_to(model: ShopModel) -> None:
    """In a large shop, a trip can follow only those that start near it in the hint."""
    layout, feature = model.layout, model.layout.feature(Vehicles)
    assert feature
    passages = sorted(model.passages.values(), key=lambda each: (each.leaves.hint, each.leaves.hinted_turn))
    trips = [_trip(model, each) for each in passages if any(map(_is_carried, each.chosen))]
    if not trips:
        return
    alike: dict[object, list[int]] = defaultdict(list)
    for at, vehicle in enumerate(layout.vehicles):
        if not vehicle.is_out:
            alike[feature.standing[at], vehicle.free[vehicle.name], vehicle.closed].append(at)
    reach = None
    if len(alike) * len(trips) ** 2 > _MOST_ARCS:
        reach, model.is_cut = max(_LEAST_REACH, _ARCS_IF_CUT // (2 * len(alike) * len(trips))), True
    sites = {*feature.standing, *(site for trip in trips for site in (*trip.origins, *trip.targets))}
    by_pairs = reach is None and _has_no_shortcuts(layout, sites)
    fleets = [_Fleet(model, own, feature.standing[own[0]], trips, len(alike) == 1) for own in alike.values()]
    for fleet in fleets:
        model.carriers.append((_Assignment(model, fleet) if by_pairs else _Tours(model, fleet, reach)).carriers)
    for node, trip in enumerate(trips, 1) if len(fleets) > 1 else ():
        model.add(sum(fleet.serves[node] for fleet in fleets) == trip.is_made)
    intervals = [_under_way(model, trip, trip.is_made) for trip in trips]  # redundant, but it shows the solver the load
    model.add_cumulative(intervals, [1] * len(trips), sum(map(len, alike.values())))


def _is_carried(route: Route) -> bool:
    return route.kind == CARRY


def _trip(model: ShopModel, passage: Passage) -> Trip:
    origins, targets = defaultdict(list), defaultdict(list)
    for route in filter(_is_carried, passage.chosen):
        origins[route.origin.centre].append(route)
        targets[route.target.centre].append(route)
    sites = ({site: model.taken(passage, own.__contains__) for site, own in end.items()} for end in (origins, targets))
    return Trip(passage, model.taken(passage, _is_carried), *sites)


def _under_way(model: ShopModel, trip: Trip, is_there: LiteralT) -> IntervalVar:
    least = min(route.duration for route in filter(_is_carried, trip.passage.chosen))
    return model.new_optional_fixed_size_interval_var(trip.passage.leaves.time, least, is_there, "")


def _has_no_shortcuts(layout: Layout, sites: set[Name | None]) -> bool:
    """Whether no detour by a third site is quicker than the direct way."""
    time = defaultdict(int, layout.travel)
    return all(time[start, end] <= time[start, by] + time[by, end] for start, by, end in permutations(sites, 3))


class _Fleet:
    """Vehicles that begin at the same site and time, and have the same downtime.

    Its trips are numbered from 1, in the order of the hint.
    """

    def __init__(
        self, model: ShopModel, vehicles: list[int], site: Name | None, trips: list[Trip], is_only: bool
    ) -> None:
        self._model, self._site, self._clocks = model, site, Clocks(model)
        self._hours = model.layout.vehicle_hours[vehicles[0]]
        (self._free,) = model.layout.vehicles[vehicles[0]].free.values()
        self.vehicles, self.trips = vehicles, dict(enumerate(trips, 1))
        tours: dict[int, list[int]] = defaultdict(list)
        for node, trip in self.trips.items():
            move = model.hinted_moves.get(trip.place)
            if move and move.act.kind == CARRY and move.way.resource in vehicles:
                tours[move.way.resource].append(node)
        self.hinted_tours = list(tours.values())  # in the order of their first trips
        served = {node for tour in self.hinted_tours for node in tour}
        self.serves = {
            node: trip.is_made if is_only else model.boolean(node in served) for node, trip in self.trips.items()
        }
        for node, trip in self.trips.items() if self._hours else ():
            self._avoid_downtime(trip, self.serves[node])

    def can_precede(self, tail: int, head: int) -> bool:
        """A job's trips come in the order of its steps."""
        before, after = self.trips[tail].place, self.trips[head].place
        return before.workpiece != after.workpiece or before.step < after.step

    def add_first(self, node: int, given: LiteralT) -> None:
        """If the literal holds, there is time to get to the trip from where the fleet begins."""
        trip = self.trips[node]
        for origin, is_there in trip.origins.items():
            empty = self._model.layout.travel.get((self._site, origin), 0)
            arrives = self._hours.end(self._free, empty) if self._hours else self._free + empty
            self._model.add(trip.passage.leaves.time >= arrives).only_enforce_if(given, is_there)

    def add_next(self, tail: int, head: int, follows: IntVar) -> None:
        """If the literal holds, there is time to get from one trip to the other."""
        model, before, after = self._model, self.trips[tail], self.trips[head]
        first, second, loaded = before.passage.leaves, after.passage.leaves, before.passage.travel
        for (target, is_left), (origin, is_fetched) in product(before.targets.items(), after.origins.items()):
            empty, given = model.layout.travel.get((target, origin), 0), (follows, is_left, is_fetched)
            model.add(second.time >= first.time + loaded + empty).only_enforce_if(*given)
            if empty and isinstance(self._hours, Timetable):  # all of a loaded trip is working time
                model.add(self._clocks.between(first, second, self._hours) >= loaded + empty).only_enforce_if(*given)
        if any(_is_carried(route) and not route.duration for route in before.passage.chosen):
            model.in_turn(first, second, follows)

    def _avoid_downtime(self, trip: Trip, is_served: LiteralT) -> None:
        model, passage = self._model, trip.passage
        for route in filter(_is_carried, passage.chosen):
            starts = starts_by_size(self._hours, route.duration, model.horizon)[route.duration]
            fits = model.add_linear_expression_in_domain(passage.leaves.time, starts)
            fits.only_enforce_if(is_served, passage.chosen[route])


class _Assignment:
    """Each trip has a vehicle, and any two of one vehicle leave time for an empty trip. The solver does best on this.

    It is exact only where travel has no shortcuts, since it asks for that time even with other trips in between.
    """

    def __init__(self, model: ShopModel, fleet: _Fleet) -> None:
        self._fleet = fleet
        hinted = {node: number for number, tour in enumerate(fleet.hinted_tours) for node in tour}
        self._makes: dict[int, list[IntVar]] = {}  # by trip and vehicle
        for node, is_served in fleet.serves.items():
            numbers = range(min(node, len(fleet.vehicles)))  # like vehicles are numbered by their first trips
            self._makes[node] = [model.boolean(hinted.get(node) == number) for number in numbers]
            model.add_exactly_one(negated(is_served), *self._makes[node])
            fleet.add_first(node, is_served)
        for number in range(len(fleet.vehicles)):
            own = ((fleet.trips[node], makes[number]) for node, makes in self._makes.items() if number < len(makes))
            model.add_no_overlap(_under_way(model, *each) for each in own)
        for one, other in model.in_time(combinations(fleet.trips, 2)):
            shares, orders = one in hinted and hinted[one] == hinted.get(other), []
            for tail, head in ((one, other), (other, one)):
                if fleet.can_precede(tail, head):
                    orders.append(model.boolean(shares and tail < head))
                    fleet.add_next(tail, head, orders[-1])
            for mine, theirs in zip(self._makes[one], self._makes[other], strict=False):
                model.add_bool_or(~mine, ~theirs, *orders)
                for order in orders if len(fleet.vehicles) == 2 else ():  # leaves the solver no idle choice
                    model.add_bool_or(~order, ~mine, theirs)

    def carriers(self, solver: CpSolver) -> Iterator[tuple[StepKey, int]]:
        """The vehicle that brings a job to each step, in a solution."""
        for node, makes in self._makes.items():
            for vehicle, is_its in zip(self._fleet.vehicles, makes, strict=False):
                if solver.boolean_value(is_its):
                    yield self._fleet.trips[node].place, vehicle


class _Tours:
    """Each trip has one before it and one after, or else node 0. Times and turns rule out any other circuit."""

    def __init__(self, model: ShopModel, fleet: _Fleet, reach: int | None) -> None:
        self._fleet = fleet
        hinted = {pair for tour in fleet.hinted_tours for pair in pairwise([0, *tour, 0])}
        pairs = [pair for pair in pairs_within(len(fleet.trips), reach, hinted) if fleet.can_precede(*pair)]
        pairs += [pair for node in fleet.trips for pair in ((0, node), (node, 0))]
        self._arcs = {pair: model.boolean(pair in hinted) for pair in model.in_time(pairs)}
        leaving, entering = defaultdict(list), defaultdict(list)
        for (tail, head), is_used in model.in_time(self._arcs.items()):
            leaving[tail].append(is_used)
            entering[head].append(is_used)
            if not tail:
                fleet.add_first(head, is_used)
            elif head:
                fleet.add_next(tail, head, is_used)
        for node, is_served in fleet.serves.items():
            model.add_exactly_one(negated(is_served), *leaving[node])
            model.add_exactly_one(negated(is_served), *entering[node])
        model.add(sum(leaving[0]) <= len(fleet.vehicles))

    def carriers(self, solver: CpSolver) -> Iterator[tuple[StepKey, int]]:
        """The vehicle that brings a job to each step, in a solution."""
        used = [pair for pair, is_used in self._arcs.items() if solver.boolean_value(is_used)]
        onward = dict(used)
        for vehicle, node in zip(self._fleet.vehicles, (head for tail, head in used if not tail), strict=False):
            while node:
                yield self._fleet.trips[node].place, vehicle
                node = onward[node]
