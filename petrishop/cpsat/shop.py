"""A shop for CP-SAT: optional intervals, a no-overlap for each machine, and a circuit where it has setups."""

from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntervalVar, IntVar, LinearExprT, LiteralT

from petrishop.cpsat.solver import Found, HintedModel, Search
from scenarios.shop.layout import NO_DUE, Layout, Step, Workpiece
from scenarios.shop.scenario import ShopScenario


class Firing(NamedTuple):
    """An operation in the hint."""

    turn: int
    machine: int
    start: int


class Option(NamedTuple):
    """An operation on one of its machines."""

    machine: int
    start: IntVar
    duration: int
    chosen: LiteralT
    family: int
    interval: IntervalVar
    turn: IntVar | None  # orders operations that take no time, since their starts do not
    hint: Firing


class End(NamedTuple):
    """When an operation ends, and when it does in the hint."""

    time: LinearExprT
    hint: int


def solve_shop(scenario: ShopScenario, hint: np.ndarray, search: Search) -> Found | None:
    """Search from the plan `hint`. None if time ran out before the solver had a schedule."""
    layout, model, has_setups = scenario.layout, HintedModel(), bool(scenario.problem.setups)
    firings = iter(_firings(scenario, hint))
    options: list[Option] = []
    ends = []
    for workpiece, done, ready in zip(layout.workpieces, layout.done, layout.ready, strict=True):
        if search.is_over:
            return None
        end, earlier_turn = End(ready, ready), None
        for step in workpiece.steps[done:]:
            firing = next(firings)
            turn = model.integer(0, len(hint), firing.turn) if has_setups and 0 in step.durations.values() else None
            alternatives = _options(model, layout, step, max(ready, step.release), turn, firing)
            model.add(alternatives[0].start >= end.time)
            if turn is not None and earlier_turn is not None:
                model.add(turn > earlier_turn)
            end, earlier_turn = _end_of(model, alternatives, layout.horizon), turn
            options += alternatives
        if done < len(workpiece.steps):
            ends.append((workpiece, end))
    queues: list[list[Option]] = [[] for _ in layout.machines]
    for option in options:
        queues[option.machine].append(option)
    for machine, queue in enumerate(queues):
        if search.is_over:
            return None
        _constrain_machine(model, layout, machine, queue)
    _set_objective(model, layout, ends)
    solver = search.solve(model, probing=not has_setups)  # probing the circuits' many literals would use up the time
    return Found(_plan(solver, options), round(solver.best_objective_bound)) if solver else None


def _firings(scenario: ShopScenario, plan: np.ndarray) -> list[Firing]:
    """In the order of workpieces and steps."""
    starts, machines = scenario.environment().compiled.follow(plan).starts[0], scenario.options.resource[plan]
    return [Firing(turn, int(machines[turn]), int(starts[turn])) for turn in np.argsort(plan).tolist()]


def _plan(solver: cp_model.CpSolver, options: list[Option]) -> np.ndarray:
    order = [
        (solver.value(option.start), option.duration, 0 if option.turn is None else solver.value(option.turn), number)
        for number, option in enumerate(options)
        if solver.boolean_value(option.chosen)
    ]
    return np.array([number for *_, number in sorted(order)], np.int64)


def _options(
    model: HintedModel, layout: Layout, step: Step, ready: int, turn: IntVar | None, hint: Firing
) -> list[Option]:
    start, options = model.integer(ready, layout.horizon, hint.start), []
    for machine, duration in step.durations.items():
        chosen: LiteralT = model.boolean(machine == hint.machine) if len(step.durations) > 1 else True
        interval = model.new_optional_fixed_size_interval_var(start, duration, chosen, "")
        options.append(Option(machine, start, duration, chosen, layout.family(machine, step), interval, turn, hint))
    return options


def _end_of(model: HintedModel, alternatives: list[Option], horizon: int) -> End:
    hinted = next(option for option in alternatives if option.machine == option.hint.machine)
    start, hinted_end = hinted.start, hinted.hint.start + hinted.duration
    if len(alternatives) == 1:
        return End(start + hinted.duration, hinted_end)
    model.add_exactly_one(option.chosen for option in alternatives)
    sizes = cp_model.Domain.from_values([option.duration for option in alternatives])
    size = model.hinted(model.new_int_var_from_domain(sizes, ""), hinted.duration)
    end = model.integer(0, horizon, hinted_end)
    model.new_interval_var(start, size, end, "")
    for option in alternatives:
        model.add(size == option.duration).only_enforce_if(option.chosen)
    return End(end, hinted_end)


def _constrain_machine(model: HintedModel, layout: Layout, machine: int, queue: list[Option]) -> None:
    down = [model.new_fixed_size_interval_var(start, end - start, "") for start, end in layout.closed[machine]]
    model.add_no_overlap([option.interval for option in queue] + down)
    for option in queue if layout.free[machine] else ():
        model.add(option.start >= layout.free[machine]).only_enforce_if(option.chosen)
    if len(layout.setups[machine]) > 1 and queue:
        _add_setups(model, layout, machine, queue)


def _add_setups(model: HintedModel, layout: Layout, machine: int, queue: list[Option]) -> None:
    """A circuit through the machine's operations, from and to node 0."""
    free, setups, nodes = layout.free[machine], layout.setups[machine], dict(enumerate(queue, 1))
    visited = sorted((node for node in nodes if nodes[node].hint.machine == machine), key=lambda at: nodes[at].hint)
    hinted = set(pairwise([0, *visited, 0]))
    arcs: list[tuple[int, int, LiteralT]] = []

    def arc(tail: int, head: int) -> IntVar:
        arcs.append((tail, head, used := model.boolean((tail, head) in hinted)))
        return used

    arc(0, 0)
    for node, option in nodes.items():
        first_setup = setups[option.family][layout.last_family[machine]]
        model.add(option.start >= free + first_setup).only_enforce_if(arc(0, node))
        arc(node, 0)
        if isinstance(option.chosen, IntVar):
            arcs.append((node, node, ~option.chosen))
    for (tail, before), (head, after) in permutations(nodes.items(), 2):
        follows, gap = arc(tail, head), before.duration + setups[after.family][before.family]
        model.add(after.start >= before.start + gap).only_enforce_if(follows)
        if not gap and before.turn is not None and after.turn is not None:
            model.add(after.turn > before.turn).only_enforce_if(follows)
    model.add_circuit(arcs)


def _set_objective(model: HintedModel, layout: Layout, ends: list[tuple[Workpiece, End]]) -> None:
    if not layout.tardiness:
        makespan = model.integer(0, layout.horizon, max([layout.past_cost, *(end.hint for _, end in ends)]))
        model.add_max_equality(makespan, [layout.past_cost, *(end.time for _, end in ends)])
        model.minimize(makespan)
        return
    terms = []
    for workpiece, end in ends:
        if workpiece.due != NO_DUE:
            late = model.integer(0, layout.horizon, max(0, end.hint - workpiece.due))
            model.add_max_equality(late, [0, end.time - workpiece.due])
            terms.append(workpiece.weight * late)
    model.minimize(layout.past_cost + sum(terms))
