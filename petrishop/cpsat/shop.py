"""A shop for CP-SAT: optional intervals, a no-overlap for each machine, and a circuit where it has setups."""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from agents.rules import edd, mwkr
from ctpn.compiled import Rule
from petrishop.cpsat.solver import Search
from scenarios.shop.layout import NO_DUE, Layout
from scenarios.shop.scenario import ShopScenario


class Option(NamedTuple):
    start: Any
    duration: int
    chosen: Any
    family: int
    interval: Any


def solve_shop(scenario: ShopScenario, search: Search) -> tuple[np.ndarray, int]:
    """A plan, and the lower bound that the solver proved."""
    layout, model = scenario.layout, cp_model.CpModel()
    options: list[Option] = []
    on_machine: list[list[Option]] = [[] for _ in layout.machines]
    ends = []
    for workpiece, done, ready in zip(layout.workpieces, layout.done, layout.ready, strict=True):
        end: Any = ready
        for step in workpiece.steps[done:]:
            start, flexible = model.new_int_var(ready, layout.horizon, ""), len(step.durations) > 1
            model.add(start >= end)
            for machine, duration in step.durations.items():
                chosen = model.new_bool_var("") if flexible else True
                interval = model.new_optional_fixed_size_interval_var(start, duration, chosen, "")
                options.append(Option(start, duration, chosen, layout.family(machine, step), interval))
                on_machine[machine].append(options[-1])
            end = _end_of(model, options[-len(step.durations) :], layout.horizon)
        if done < len(workpiece.steps):
            ends.append((workpiece, end))
    for machine, queue in enumerate(on_machine):
        _constrain_machine(model, layout, machine, queue)
    _set_objective(model, layout, ends)
    if scenario.problem.setups:
        _hint(model, scenario, options, search)
    solver = search.solve(model)
    chosen_at = [
        (solver.value(option.start), option.duration, number)
        for number, option in enumerate(options)
        if solver.boolean_value(option.chosen)
    ]
    return np.array([number for *_, number in sorted(chosen_at)], np.int64), round(solver.best_objective_bound)


def _hint(model: cp_model.CpModel, scenario: ShopScenario, options: list[Option], search: Search) -> None:
    """With circuits, CP-SAT seldom finds a first schedule of a large shop by itself, so it gets a rule's."""
    environment, rule = scenario.environment(), edd if scenario.layout.tardiness else mwkr
    ranking = rule(environment.options, np.random.default_rng(search.seed))
    traces = environment.compiled.run([search.seed], environment.firings, Rule(*ranking))
    for number, start in zip(traces.fired[0].tolist(), traces.starts[0].tolist(), strict=True):
        model.add_hint(options[number].start, start)
        if options[number].chosen is not True:
            model.add_hint(options[number].chosen, True)
    search.complete_hint(model)


def _end_of(model: cp_model.CpModel, alternatives: list[Option], horizon: int) -> Any:
    start = alternatives[0].start
    if len(alternatives) == 1:
        return start + alternatives[0].duration
    model.add_exactly_one(option.chosen for option in alternatives)
    size = model.new_int_var_from_domain(cp_model.Domain.from_values([each.duration for each in alternatives]), "")
    end = model.new_int_var(0, horizon, "")
    model.new_interval_var(start, size, end, "")
    for option in alternatives:
        model.add(size == option.duration).only_enforce_if(option.chosen)
    return end


def _constrain_machine(model: cp_model.CpModel, layout: Layout, machine: int, queue: list[Option]) -> None:
    down = [model.new_fixed_size_interval_var(start, end - start, "") for start, end in layout.closed[machine]]
    model.add_no_overlap([option.interval for option in queue] + down)
    free, setups = layout.free[machine], layout.setups[machine]
    for option in queue if free else ():
        model.add(option.start >= free).only_enforce_if(option.chosen)
    if len(setups) == 1 or not queue:
        return
    arcs: list[Any] = [(0, 0, model.new_bool_var(""))]
    for node, option in enumerate(queue, 1):
        first = model.new_bool_var("")
        model.add(option.start >= free + setups[option.family][layout.last_family[machine]]).only_enforce_if(first)
        arcs += [(0, node, first), (node, 0, model.new_bool_var(""))]
        if option.chosen is not True:
            arcs.append((node, node, ~option.chosen))
    for (tail, before), (head, after) in permutations(enumerate(queue, 1), 2):
        arcs.append((tail, head, follows := model.new_bool_var("")))
        earliest = before.start + before.duration + setups[after.family][before.family]
        model.add(after.start >= earliest).only_enforce_if(follows)
    model.add_circuit(arcs)


def _set_objective(model: cp_model.CpModel, layout: Layout, ends: list[Any]) -> None:
    if not layout.tardiness:
        makespan = model.new_int_var(0, layout.horizon, "")
        model.add_max_equality(makespan, [layout.past_cost, *(end for _, end in ends)])
        model.minimize(makespan)
        return
    terms = []
    for workpiece, end in ends:
        if workpiece.due != NO_DUE:
            late = model.new_int_var(0, layout.horizon, "")
            model.add_max_equality(late, [0, end - workpiece.due])
            terms.append(workpiece.weight * late)
    model.minimize(layout.past_cost + sum(terms))
