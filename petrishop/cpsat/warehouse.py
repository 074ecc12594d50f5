"""A warehouse for CP-SAT: a circuit for each batch in each zone, as the paper's batching fixes them."""

from collections import defaultdict
from itertools import permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from petrishop.cpsat.solver import Search
from scenarios.warehouse.batching import Line
from scenarios.warehouse.layout import Layout
from scenarios.warehouse.scenario import WarehouseScenario


def solve_warehouse(scenario: WarehouseScenario, search: Search) -> tuple[np.ndarray, int]:
    """A plan, and the lower bound that the solver proved; 0 where other batchings could do better."""
    parts = defaultdict(list)
    for line in scenario.lines:
        parts[line.batch, line.zone].append(line)
    plan, bound = [], scenario.layout.past_cost
    for done, (part, lines) in enumerate(sorted(parts.items())):
        picks, least = _route(scenario.layout, part, lines, search, 1 / (len(parts) - done))
        plan += picks
        bound += least
    return np.array(plan, np.int64).ravel(), bound if _nothing_else_is_free(scenario) else 0


def _nothing_else_is_free(scenario: WarehouseScenario) -> bool:
    layout, fixed = scenario.layout, scenario.problem.keep_batching
    for line in scenario.lines:
        order, sku = layout.items[line.item]
        stays = fixed and not scenario.problem.orders[order].late
        open_to_it = [spot for spot in layout.spots_of[sku] if not stays or layout.spots[spot].zone == line.zone]
        if len(open_to_it) > len(line.spots) or (line.batch > 0 and not fixed):
            return False
    return True


def _route(
    layout: Layout, part: tuple[int, int], lines: list[Line], search: Search, share: float
) -> tuple[list[tuple[int, int, int]], int]:
    """Node 0 is where the robot starts. Coming back to it costs nothing, which makes the route a circuit."""
    model = cp_model.CpModel()
    stops = dict(enumerate(((line.item, part[0], spot) for line in lines for spot in line.spots), 1))
    skipped = {node: model.new_bool_var("") for node in stops}
    for line in lines:
        model.add_exactly_one(~skipped[node] for node, stop in stops.items() if stop[0] == line.item)
    totes = {0: layout.origin.get(part, 0)} | {node: layout.spots[stop[2]].tote for node, stop in stops.items()}
    arcs: dict[tuple[int, int], Any] = {pair: model.new_bool_var("") for pair in permutations(totes, 2)}
    model.add_circuit([(*pair, used) for pair, used in arcs.items()] + [(node, node, skipped[node]) for node in stops])
    model.minimize(sum(layout.pick_time(stops[to][2], totes[at]) * used for (at, to), used in arcs.items() if to))
    solver = search.solve(model, share)
    following = dict(pair for pair, used in arcs.items() if solver.value(used))
    picks, node = [], 0
    while node := following[node]:
        picks.append(stops[node])
    return picks, round(solver.best_objective_bound)
