"""Build a shop's model from its features, and solve it rank by rank."""

from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.util import find_spec
from math import prod
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from ctpn.unfolding import NONE
from petrishop.cpsat.shop.capacity import add_machines
from petrishop.cpsat.shop.model import Firing, Hinted, Moment, OutOfTime, Route, ShopModel
from petrishop.cpsat.shop.movement import add_passages
from petrishop.cpsat.shop.objective import rank_sums
from petrishop.cpsat.shop.spans import are_too_wide, narrowed, spans_of
from petrishop.cpsat.solver import Found, Search
from scenarios.errors import InputError
from scenarios.shop.bounds import least_terms
from scenarios.shop.features.feature import Feature
from scenarios.shop.objective import Objective
from scenarios.shop.parts import PROCESS, Act
from scenarios.shop.scenario import ShopScenario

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
    adders = [_adder_of(feature) for feature in layout.features]
    scenario.cost(hint)  # fills in the tariff's terms and ends
    spans = spans_of(scenario, scenario.tariff.terms.tolist())
    if is_cut := are_too_wide(layout, spans):
        spans = narrowed(layout, spans, scenario.tariff.ends.tolist())
    model = ShopModel(layout, _firings(scenario, hint), spans, search)
    model.is_cut = is_cut
    add_machines(model)
    if layout.movement:
        add_passages(model, layout.movement)
    for add in adders:
        add(model)
    return model


def _adder_of(feature: Feature) -> Callable[[ShopModel], None]:
    """Without it the model would be of another shop."""
    name = type(feature).__module__.rpartition(".")[2]
    module = f"{__package__}.{name}"
    adder: Callable[[ShopModel], None] | None = getattr(find_spec(module) and import_module(module), "add_to", None)
    if not adder:
        raise InputError(f"{feature.layout.shop.name}: the method cpsat has no model of {name}; choose another method")
    return adder


def _solve_ranks(
    model: ShopModel, goal: Objective, sums: list[Hinted], least: list[int], search: Search
) -> tuple[cp_model.CpSolver | None, list[int]]:
    """Each rank is held to its best value while the next is solved. Gives the last solution, and each rank's bound."""
    best, bounds, is_settled = None, list(least), True
    has_moves = bool(model.layout.movement)  # a linear relaxation says little of those
    probing = not (model.layout.shop.setups or model.is_cut or has_moves)  # so many literals would use up the time
    for turn, own in enumerate(sums):
        value = own.hint if best is None else best.value(own.value)
        if value > least[turn] or turn == goal.main:
            model.minimize(own.value)
            share = 1 if turn == len(sums) - 1 else _MAIN_SHARE if turn == goal.main else _LESSER_SHARE
            solver = search.solve(model, share, probing, relaxing=not has_moves)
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


def _firings(scenario: ShopScenario, plan: np.ndarray) -> list[Firing]:
    traces, acts = scenario.fire(plan), scenario.layout.acts
    fired, starts, ends = (each[0, : traces.lengths[0]].tolist() for each in traces[1:])
    in_order = sorted(range(len(fired)), key=starts.__getitem__)
    return [Firing(turn, acts[fired[at]], starts[at], ends[at]) for turn, at in enumerate(in_order)]


class _Planned(NamedTuple):
    """An act of a solution. They sort into an order that the net can fire."""

    start: int
    takes_time: bool  # counts only where not every act has a turn
    turn: int
    number: int
    act: Act


def _plan(scenario: ShopScenario, model: ShopModel, solver: cp_model.CpSolver) -> np.ndarray:
    planned: list[_Planned] = []
    for act, moment in _acts(model, solver):
        takes_time = act.way.duration > 0 and not model.layout.buffers
        turn = 0 if moment.turn is None else solver.value(moment.turn)
        planned.append(_Planned(solver.value(moment.time), takes_time, turn, len(planned), act))
    planned.sort()
    bindings = {act: binding for binding, act in enumerate(scenario.layout.acts)}
    plan = [bindings[each.act] for each in planned]
    if model.holds_back or any(map(scenario.goal.counts, ("earliness", "moves"))):  # work may wait though it is ready
        plan += [each.start for each in planned]
    return np.array(plan, np.int64)


def _acts(model: ShopModel, solver: cp_model.CpSolver) -> Iterator[tuple[Act, Moment]]:
    """Of a solution, each after those that it waits for."""
    movement, vehicles = model.layout.movement, dict(pair for own in model.carriers for pair in own(solver))
    for place, task in model.tasks.items():
        way = next(way for way, is_chosen in task.chosen.items() if solver.boolean_value(is_chosen))
        if not movement:
            yield Act(place, way), task.begins
            continue
        passage = model.passages[place]
        route = next(route for route, is_taken in passage.chosen.items() if solver.boolean_value(is_taken))
        if route.kind != PROCESS:
            moves = (act for act in movement.choices[place, route.origin] if Route.of(act) == route)
            yield next(act for act in moves if act.way.resource == vehicles.get(place, NONE)), passage.leaves
        steps = (act for act in movement.choices[place, route.target] if act.kind == PROCESS)
        yield next(act for act in steps if act.way == way), task.begins
