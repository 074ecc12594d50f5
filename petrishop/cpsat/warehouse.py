"""A warehouse for CP-SAT: a circuit for each batch in each zone, as the paper's batching fixes them."""

from collections import defaultdict
from itertools import pairwise, permutations

import numpy as np

from petrishop.cpsat.solver import Found, HintedModel, Search
from scenarios.warehouse.batching import Line
from scenarios.warehouse.layout import Layout
from scenarios.warehouse.scenario import WarehouseScenario

Pick = tuple[int, int, int]  # a line item, its batch and its location


def solve_warehouse(scenario: WarehouseScenario, hint: np.ndarray, search: Search) -> Found | None:
    """Search from the plan `hint`. The bound is 0 where other batchings could do better.

    A route that the solver has no time for stays as it is. None if that is so for all of them.
    """
    parts = defaultdict(list)
    for line in scenario.lines:
        parts[line.batch, line.zone].append(line)
    hinted = {item: (turn, location) for turn, (item, _, location) in enumerate(hint.reshape(-1, 3).tolist())}
    plan, bounds = [], []
    for done, (part, lines) in enumerate(sorted(parts.items())):
        picks = _hinted_route(lines, hinted)
        if not search.is_over and (found := _route(scenario.layout, part, lines, picks, search, len(parts) - done)):
            picks = found[0]
            bounds.append(found[1])
        plan += picks
    if parts and not bounds:
        return None
    bound = scenario.layout.past_cost + sum(bounds) if _nothing_else_is_free(scenario) else 0
    return Found(np.array(plan, np.int64).ravel(), bound)


def _hinted_route(lines: list[Line], hinted: dict[int, tuple[int, int]]) -> list[Pick]:
    """`hinted` has each item's turn and location. A rule may have taken a late item outside the model's zone."""
    picks = []
    for line in sorted(lines, key=lambda line: hinted[line.item]):
        _, location = hinted[line.item]
        picks.append((line.item, line.batch, location if location in line.spots else line.spots[0]))
    return picks


def _nothing_else_is_free(scenario: WarehouseScenario) -> bool:
    layout, fixed = scenario.layout, scenario.problem.keep_batching
    for line in scenario.lines:
        order, sku = layout.items[line.item]
        stays = fixed and not scenario.problem.orders[order].late
        open_to_it = [
            location
            for location in layout.locations_of[sku]
            if not stays or layout.locations[location].zone == line.zone
        ]
        if len(open_to_it) > len(line.spots) or (line.batch > 0 and not fixed):
            return False
    return True


def _route(
    layout: Layout, part: tuple[int, int], lines: list[Line], hint: list[Pick], search: Search, routes_left: int
) -> tuple[list[Pick], int] | None:
    """The picks in order, and a bound on their travel.

    Node 0 is where the robot starts. Coming back to it costs nothing, which makes the route a circuit.
    """
    model = HintedModel()
    stops = dict(enumerate(((line.item, part[0], location) for line in lines for location in line.spots), 1))
    node_of = {stop: node for node, stop in stops.items()}
    hinted = dict(pairwise([0, *(node_of[pick] for pick in hint), 0]))
    skipped = {node: model.boolean(node not in hinted) for node in stops}
    for line in lines:
        model.add_exactly_one(~skipped[node] for node, stop in stops.items() if stop[0] == line.item)
    totes = {0: layout.origin.get(part, 0)} | {node: layout.locations[stop[2]].tote for node, stop in stops.items()}
    arcs = {(at, to): model.boolean(hinted.get(at) == to) for at, to in permutations(totes, 2)}
    model.add_circuit([(*pair, used) for pair, used in arcs.items()] + [(node, node, skipped[node]) for node in stops])
    model.minimize(sum(layout.pick_time(stops[to][2], totes[at]) * used for (at, to), used in arcs.items() if to))
    if not (solver := search.solve(model, 1 / routes_left)):
        return None
    following = dict(pair for pair, used in arcs.items() if solver.value(used))
    picks, node = [], 0
    while node := following[node]:
        picks.append(stops[node])
    return picks, round(solver.best_objective_bound)
