"""Vehicles: tours through the trips, from and to node 0. Vehicles that are alike share their arcs, and have no names."""

import os
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise, product, combinations
from typing import NamedTuple

from ortools.sat.python.cp_model import CpSolver, IntVar, LiteralT

from ctpn.timetable import Timetable
from petrishop.cpsat.shop.calendars import Clocks, starts_by_size
from petrishop.cpsat.shop.model import Passage, Route, ShopModel, negated, pairs_within
from scenarios.shop.features.vehicles import Vehicles
from scenarios.shop.parts import CARRY, Place
from scenarios.units import Name

V = os.environ.get("V", "")
_MOST_ARCS, _LEAST_REACH = int(os.environ.get("A", 20_000)), 3


class Trip(NamedTuple):
    """A passage that may need a vehicle. The sites come with whether it begins or ends there."""

    passage: Passage
    is_made: LiteralT
    origins: dict[Name | None, LiteralT]
    targets: dict[Name | None, LiteralT]


def add_to(model: ShopModel) -> None:
    """In a large shop, a trip can follow only those that start near it in the hint."""
    layout, feature = model.layout, model.layout.feature(Vehicles)
    assert feature
    passages = sorted(model.passages.values(), key=lambda each: (each.leaves.hint, each.leaves.hinted_turn))
    trips = [_trip(model, each) for each in passages if any(map(_is_carried, each.chosen))]
    alike: dict[object, list[int]] = defaultdict(list)
    for at, vehicle in enumerate(layout.vehicles):
        if not vehicle.is_out:
            alike[feature.standing[at], vehicle.free[vehicle.name], vehicle.closed].append(at)
    if not trips:
        return
    reach = None
    if len(alike) * len(trips) ** 2 > _MOST_ARCS:
        reach, model.is_cut = max(_LEAST_REACH, _MOST_ARCS // 2 // (len(alike) * len(trips))), True
    fleets = [_Fleet(model, own, feature.standing[own[0]], trips, len(alike) == 1) for own in alike.values()]
    for fleet in fleets:
        fleet.add_pairs() if "w" in V else fleet.add(reach)
        model.carriers.append(fleet.carriers)
    for node, trip in enumerate(trips, 1) if len(fleets) > 1 else ():
        model.add(sum(fleet.serves[node] for fleet in fleets) == trip.is_made)
    if "c" not in V:
        _limit_load(model, trips, sum(map(len, alike.values())))


def _is_carried(route: Route) -> bool:
    return route.kind == CARRY


def _trip(model: ShopModel, passage: Passage) -> Trip:
    origins, targets = defaultdict(list), defaultdict(list)
    for route in filter(_is_carried, passage.chosen):
        origins[route.origin.centre].append(route)
        targets[route.target.centre].append(route)
    sites = ({site: model.taken(passage, own.__contains__) for site, own in end.items()} for end in (origins, targets))
    return Trip(passage, model.taken(passage, _is_carried), *sites)


def _limit_load(model: ShopModel, trips: list[Trip], vehicles: int) -> None:
    """Redundant: no more trips are under way than there are vehicles."""
    intervals = []
    for passage, is_made, *_ in trips:
        least = min(route.duration for route in filter(_is_carried, passage.chosen))
        intervals.append(model.new_optional_fixed_size_interval_var(passage.leaves.time, least, is_made, ""))
    model.add_cumulative(intervals, [1] * len(intervals), vehicles)


class _Fleet:
    """Vehicles that begin at the same site and time, and have the same downtime. `trips` are in the hint's order."""

    def __init__(
        self, model: ShopModel, vehicles: list[int], site: Name | None, trips: list[Trip], is_only: bool
    ) -> None:
        self._model, self._vehicles, self._site, self._clocks = model, vehicles, site, Clocks(model)
        self._hours = model.layout.vehicle_hours[vehicles[0]]
        (self._free,) = model.layout.vehicles[vehicles[0]].free.values()
        self._nodes = dict(enumerate(trips, 1))
        tours: dict[int, list[int]] = defaultdict(list)
        for node, trip in self._nodes.items():
            move = model.hinted_moves.get(trip.passage.task.place)
            if move and move.act.kind == CARRY and move.way.resource in vehicles:
                tours[move.way.resource].append(node)
        self._tours = tours
        self._hinted = {pair for tour in tours.values() for pair in pairwise([0, *tour, 0])}
        served = {node for node, _ in self._hinted}
        self.serves = {
            node: trip.is_made if is_only else model.boolean(node in served) for node, trip in self._nodes.items()
        }
        self._arcs: dict[tuple[int, int], IntVar] = {}

    def add_pairs(self):
        model, nodes = self._model, self._nodes
        self.on = on = {n: model.one_of(self._vehicles, next(v for v, t in self._tours.items() if n in t)) for n in nodes}
        self.carriers = lambda solver: [(t.passage.task.place, v) for n, t in nodes.items() for v in self._vehicles if solver.boolean_value(on[n][v])]
        for n, t in nodes.items():
            self._add_first(t, True)
        for v in self._vehicles:
            model.add_no_overlap(model.new_optional_fixed_size_interval_var(t.passage.leaves.time, t.passage.hint.duration, on[n][v], "") for n, t in nodes.items())
        tour = {n: v for v, t in self._tours.items() for n in t}
        model.add_bool_or(on[1][tour[1]])
        for a, b in model.in_time(combinations(nodes, 2)):
            if nodes[a].passage.task.place.workpiece == nodes[b].passage.task.place.workpiece:
                continue
            ab, ba = model.boolean(tour[a] == tour[b]), model.boolean(False)
            self._add_next(nodes[a], nodes[b], ab)
            self._add_next(nodes[b], nodes[a], ba)
            for v in self._vehicles:
                model.add_bool_or(~on[a][v], ~on[b][v], ab, ba)
                if len(self._vehicles) == 2:
                    model.add_bool_or(~on[a][v], on[b][v], ~ab)
                    model.add_bool_or(~on[a][v], on[b][v], ~ba)

    def add(self, reach: int | None) -> None:
        model, nodes = self._model, self._nodes
        for node, trip in nodes.items():
            self._add_first(trip, self._arc(0, node))
            self._arc(node, 0)
            self._avoid_downtime(trip, self.serves[node])
        for tail, head in model.in_time(pairs_within(len(nodes), reach, self._hinted)):
            before, after = nodes[tail].passage.task.place, nodes[head].passage.task.place
            if before.workpiece != after.workpiece or before.step < after.step:
                self._add_next(nodes[tail], nodes[head], self._arc(tail, head))
        if "d" in V:
            outs, ins = defaultdict(list), defaultdict(list)
            for (t, h), used in self._arcs.items():
                outs[t].append(used); ins[h].append(used)
            for node in nodes:
                model.add_exactly_one(*outs[node], negated(self.serves[node]))
                model.add_exactly_one(*ins[node], negated(self.serves[node]))
        else:
            skipped = [(node, node, ~serves) for node, serves in self.serves.items() if not isinstance(serves, bool)]
            model.add_multiple_circuit([*((*pair, used) for pair, used in self._arcs.items()), *skipped])
        model.add(sum(self._arcs[0, node] for node in nodes) <= len(self._vehicles))

    def carriers(self, solver: CpSolver) -> Iterator[tuple[Place, int]]:
        """The vehicle that brings a job to each step, in a solution."""
        used = [pair for pair, is_used in self._arcs.items() if solver.boolean_value(is_used)]
        onward = dict(used)
        for vehicle, node in zip(self._vehicles, (head for tail, head in used if not tail), strict=False):
            while node:
                yield self._nodes[node].passage.task.place, vehicle
                node = onward[node]

    def _arc(self, tail: int, head: int) -> IntVar:
        self._arcs[tail, head] = self._model.boolean((tail, head) in self._hinted)
        return self._arcs[tail, head]

    def _avoid_downtime(self, trip: Trip, is_served: LiteralT) -> None:
        model, passage = self._model, trip.passage
        for route in filter(_is_carried, passage.chosen) if self._hours else ():
            starts = starts_by_size(self._hours, route.duration, model.horizon)[route.duration]
            fits = model.add_linear_expression_in_domain(passage.leaves.time, starts)
            fits.only_enforce_if(is_served, passage.chosen[route])

    def _add_first(self, trip: Trip, is_first: IntVar) -> None:
        for origin, is_there in trip.origins.items():
            empty = self._model.layout.travel.get((self._site, origin), 0)
            arrives = self._hours.end(self._free, empty) if self._hours else self._free + empty
            self._model.add(trip.passage.leaves.time >= arrives).only_enforce_if(is_first, is_there)

    def _add_next(self, before: Trip, after: Trip, follows: IntVar) -> None:
        """A loaded trip lies between stops, so all of it is working time."""
        model, first, second = self._model, before.passage.leaves, after.passage.leaves
        for (target, is_left), (origin, is_fetched) in product(before.targets.items(), after.origins.items()):
            empty, given = model.layout.travel.get((target, origin), 0), (follows, is_left, is_fetched)
            model.add(second.time >= first.time + before.passage.travel + empty).only_enforce_if(*given)
            if empty and isinstance(self._hours, Timetable):
                worked = self._clocks.between(first, second, self._hours)
                model.add(worked >= before.passage.travel + empty).only_enforce_if(*given)
        if any(_is_carried(route) and not route.duration for route in before.passage.chosen):
            model.in_turn(first, second, follows)
