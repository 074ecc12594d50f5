"""Build a shop's model from its pieces, and solve it rank by rank."""

from math import prod

import numpy as np
from ortools.sat.python import cp_model

from petrishop.cpsat.shop.calendars import add_calendars
from petrishop.cpsat.shop.capacity import add_crews, add_machines
from petrishop.cpsat.shop.model import Firing, Hinted, OutOfTime, ShopModel
from petrishop.cpsat.shop.objective import rank_sums
from petrishop.cpsat.shop.precedence import add_precedence
from petrishop.cpsat.shop.setups import add_setups
from petrishop.cpsat.shop.spans import are_too_wide, narrowed, spans_of
from petrishop.cpsat.solver import Found, Search
from scenarios.shop.bounds import least_terms
from scenarios.shop.objective import Objective
from scenarios.shop.parts import Place
from scenarios.shop.scenario import ShopScenario

PIECES = (add_precedence, add_machines, add_crews, add_calendars, add_setups)
_MAIN_SHARE, _LESSER_SHARE = 0.8, 0.3  # of the time that is left, for a rank that is not the last


def solve_shop(scenario: ShopScenario, hint: np.ndarray, search: Search) -> Found | None:
    """Search from the plan `hint`. None if time ran out before the solver had a schedule."""
    try:
        model = _model(scenario, hint, search)
    except OutOfTime:
        return None
    goal = scenario.goal
    sums, terms = rank_sums(model, goal, scenario.planned_starts), least_terms(scenario.layout)
    least = [sum(map(prod, zip(rank.weights, terms, strict=True))) for rank in goal.ranks]
    best, bounds = _solve_ranks(model, goal, sums, least, search)
    # A result's objective leaves out the cost of moving work, so a bound that holds it would overstate.
    bound = 0 if model.is_cut or goal.counts("moves") else goal.pack(bounds)
    return Found(_plan(scenario, model, best), bound) if best else None


def _model(scenario: ShopScenario, hint: np.ndarray, search: Search) -> ShopModel:
    layout = scenario.layout
    scenario.cost(hint)  # fills in the tariff's terms and ends
    spans = spans_of(scenario, scenario.tariff.terms.tolist())
    if is_cut := are_too_wide(layout, spans):
        spans = narrowed(layout, spans, scenario.tariff.ends.tolist())
    model = ShopModel(layout, _firings(scenario, hint), spans, search)
    model.is_cut = is_cut
    for add in PIECES:
        add(model)
    return model


def _solve_ranks(
    model: ShopModel, goal: Objective, sums: list[Hinted], least: list[int], search: Search
) -> tuple[cp_model.CpSolver | None, list[int]]:
    """Each rank is held to its best value while the next is solved. Gives the last solution, and each rank's bound."""
    best, bounds, is_settled = None, list(least), True
    probing = not (model.layout.shop.setups or model.is_cut)  # probing so many literals would use up the time
    for turn, own in enumerate(sums):
        value = own.hint if best is None else best.value(own.value)
        if value > least[turn] or turn == goal.main:
            model.minimize(own.value)
            share = 1 if turn == len(sums) - 1 else _MAIN_SHARE if turn == goal.main else _LESSER_SHARE
            solver = search.solve(model, share, probing)
            if solver and is_settled:
                bounds[turn] = max(least[turn], round(solver.best_objective_bound))
            if solver and solver.value(own.value) <= value:
                best, value = solver, solver.value(own.value)
                model.hint_from(solver)
        model.add(own.value <= value)
        # Where a cost cannot tell this value from the next, plans with that one may have less of later ranks.
        higher = [bound + (at == turn) for at, bound in enumerate(bounds)]
        is_settled = is_settled and value == bounds[turn] and goal.pack(higher) > goal.pack(bounds)
    return best, bounds


def _firings(scenario: ShopScenario, plan: np.ndarray) -> dict[Place, Firing]:
    traces, ways = scenario.fire(plan), [act[:2] for act in scenario.layout.acts]
    fired = zip(
        *(each[0, : scenario.tasks].tolist() for each in (traces.fired, traces.starts, traces.ends)), strict=True
    )
    return {ways[binding][0]: Firing(turn, ways[binding][1], *times) for turn, (binding, *times) in enumerate(fired)}


def _plan(scenario: ShopScenario, model: ShopModel, solver: cp_model.CpSolver) -> np.ndarray:
    bindings = {act[:2]: binding for binding, act in enumerate(scenario.layout.acts)}
    firings: list[tuple[int, int, int, int, int]] = []
    for task in model.tasks.values():
        way = next(way for way, is_chosen in task.chosen.items() if solver.boolean_value(is_chosen))
        turn = 0 if task.turn is None else solver.value(task.turn)
        firings.append(
            (solver.value(task.start), solver.value(task.end), turn, len(firings), bindings[task.place, way])
        )
    firings.sort()
    plan = [binding for *_, binding in firings]
    if scenario.goal.counts("earliness") or scenario.goal.counts("moves"):  # work may have to wait though it is ready
        plan += [start for start, *_ in firings]
    return np.array(plan, np.int64)
