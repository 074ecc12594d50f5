"""A shop as the general search knows it: tasks with their bindings, what each waits for, and what is worth how much.

A task is an operation, or the move before one. A move that can be left out has a void binding, which the net does not
know. Those are numbered behind the net's own.
"""

import math
from collections import defaultdict
from itertools import chain
from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, inlined, record
from ctpn.unfolding import NONE
from scenarios.shop import objective as terms
from scenarios.shop.layout import Layout
from scenarios.shop.net import WHEREABOUTS
from scenarios.shop.parts import PROCESS, QUEUE, Act, StepKey
from scenarios.shop.scenario import ShopScenario
from scenarios.shop.tariff import Tariff

# A pair of fields `x`, `x_end` is a range of rows in `Tasks.links`, but `ways` is one in `Tasks.choices`.
_TASK = record(
    tail="i8",
    planned="i8",
    order="i4",
    home="i4",  # the slot of its job's token, before its step
    void="i4",  # or NONE
    ways="i4",
    ways_end="i4",
    bindings="i4",
    bindings_end="i4",
    before="i4",
    before_end="i4",
    after="i4",
    after_end="i4",
    siblings="i4",  # its order's tasks
    siblings_end="i4",
)
_WAY = record(
    length="i8",
    pools="u8",  # a bit for each, and some share one
    task="i4",
    resource="i4",
    choice="i4",
    spot="i4",  # the slot that says that the job stands where this binding begins
    alike="i4",  # the next in a ring of the bindings that differ only in that
)
_LESSER, _DEADLINES = 0.04, 3.0  # what a rank weighs against the one before it, and a deadline against the objective
_A_COUNT, _A_MAKESPAN = 3.0, 0.1  # in operations' lengths: what a late order costs; and how little the makespan moves
_SOFTNESS = 1.5  # orders that end within so many operations of the makespan count as nearly making it
_FLOW, _WORK = 1.2, 2.0  # shares of the mean end and of the mean load, which lead across the plateaus


class _Stage(NamedTuple):
    place: StepKey
    is_operation: bool


class Tasks(NamedTuple):
    tasks: Array
    ways: Array  # by binding
    choices: Array  # a binding for each thing that a task can be told to do
    links: Array
    worth: Array  # by term: the energy of one tick. That of the length of an operation is about 1
    per_end: float  # of each task
    per_work: float
    unit: float  # the mean length of a task
    leeway: float  # where the makespan leads the energy: how much of a longer one the other terms may make up for
    tokens: int  # the most that the net holds
    holds_back: bool  # whether it can pay to start later than is possible
    has_moves: bool
    has_maximum_waits: bool

    @classmethod
    def of(cls, scenario: ShopScenario) -> "Tasks":
        layout, options = scenario.layout, scenario.options
        moved = {act.place for act in layout.acts if act.kind != PROCESS}
        stages = (_Stage(place, each) for place in layout.to_do() for each in (False, True) if each or place in moved)
        number = {stage: task for task, stage in enumerate(stages)}
        tasks = np.zeros(len(number), _TASK)
        tasks["order"] = [layout.workpieces[place.workpiece].order for place, _ in number]
        tasks["planned"] = [scenario.planned_starts.get(place, NONE) if own else NONE for place, own in number]
        ways, choices, bindings = _ways(scenario, number, tasks)
        links = _link(layout, number, tasks, bindings)
        unit = 1 + float(options.duration[options.planned == 1].sum()) / max(1, int(options.planned.sum()))
        worth = _worth(scenario, unit)
        guide = max(worth[terms.MAKESPAN], 0.025 / unit)
        pays_to_wait = bool(worth[terms.EARLINESS] or worth[terms.MOVES])
        machines = sum(len(each.free) for each in layout.resources)
        return cls(
            tasks,
            ways,
            choices,
            links,
            worth,
            per_end=0.0 if pays_to_wait else float(_FLOW * guide / max(1, len(tasks))),
            per_work=float(_WORK * worth[terms.MAKESPAN] / max(1, machines)),
            unit=unit,
            leeway=0.75 * unit if scenario.goal.sums[0].keys() == {"makespan"} else np.inf,
            tokens=scenario.environment().compiled.most_tokens(0) + layout.most_new_tokens,
            holds_back=pays_to_wait or bool(scenario.weaver),
            has_moves=bool(layout.movement),
            has_maximum_waits=bool(scenario.weaver),
        )

    def priced_by(self, tariff: Tariff) -> Tariff:
        """With room for the void bindings, which cost nothing."""
        voids = np.zeros(len(self.ways) - len(tariff.charges), tariff.charges.dtype)
        return tariff._replace(charges=np.append(tariff.charges, voids).astype(voids.dtype))

    def with_voids(self, plan: Array) -> Array:
        """Each move that a plan leaves out stands just before its operation."""
        left_out = np.setdiff1d(np.arange(len(self.tasks)), self.ways["task"][plan])
        places = np.empty(len(self.tasks), np.int64)
        places[self.ways["task"][plan]] = np.arange(len(plan))
        return np.insert(plan, places[left_out + 1], self.tasks["void"][left_out])

    def is_real(self, plan: Array) -> Array:
        return np.asarray(self.tasks["void"][self.ways["task"][plan]] != plan)


def _ways(scenario: ShopScenario, number: dict[_Stage, int], tasks: Array) -> tuple[Array, Array, list[list[int]]]:
    """Gives the ways, the choices and each task's bindings, and tells the tasks of theirs."""
    layout, options, compiled = scenario.layout, scenario.options, scenario.environment().compiled
    movement, acts = layout.movement, layout.acts
    task_of = [number[_Stage(act.place, act.kind == PROCESS)] for act in acts]
    bindings: list[list[int]] = [[] for _ in number]
    rings: list[dict[Act, list[int]]] = [defaultdict(list) for _ in number]
    for binding, (act, task) in enumerate(zip(acts, task_of, strict=True)):
        bindings[task].append(binding)
        rings[task][act.choice if movement else act].append(binding)
    needs_no_move = {act.place for act in acts if act.kind == PROCESS and act.origin and not act.origin.is_due}
    needs_no_move |= {place for place, _ in number if movement and movement.standing(place)}
    optional = [task for (place, is_operation), task in number.items() if not is_operation and place in needs_no_move]
    tasks["void"], tasks["void"][optional] = NONE, len(acts) + np.arange(len(optional))
    ways = np.zeros(len(acts) + len(optional), _WAY)
    ways["task"], ways["resource"], real = task_of + optional, NONE, ways[: len(acts)]
    real["length"], real["resource"] = options.duration * [act.kind != QUEUE for act in acts], options.resource
    real["pools"] = [sum({1 << pool % 64 for pool in act.way.crew}) for act in acts]
    if movement:
        slots = {slot: at for at, slot in enumerate(compiled.slots)}
        real["spot"] = [slots[WHEREABOUTS, (*act.place, movement.label(act.origin))] for act in acts]
        tasks["home"] = [slots["waiting", tuple(place)] for place, _ in number]
    voids = tasks["void"].tolist()
    listed = [[*own.values(), *[[void]] * (void != NONE)] for own, void in zip(rings, voids, strict=True)]
    flat = list(chain(*listed))
    ways["choice"][list(chain(*flat))] = [choice for choice, ring in enumerate(flat) for _ in ring]
    ways["alike"][list(chain(*flat))] = [each for ring in flat for each in (*ring[1:], ring[0])]
    tasks["ways_end"] = np.cumsum(list(map(len, listed)))
    tasks["ways"] = tasks["ways_end"] - list(map(len, listed))
    return ways, np.array([ring[0] for ring in flat], np.int64), bindings


def _link(layout: Layout, number: dict[_Stage, int], tasks: Array, bindings: list[list[int]]) -> Array:
    """Gives the links, and tells the tasks of theirs, and of their tails: the least time that must follow each."""
    before: list[list[int]] = [[] for _ in number]
    after: list[list[int]] = [[] for _ in number]
    siblings: list[list[int]] = [[] for _ in layout.orders]
    lengths, waits, tails = ([0] * len(number) for _ in range(3))
    for place in layout.in_order:
        task, step = number[_Stage(place, True)], layout.step(place)
        before[task] = [number[stage] for each in layout.before(place) if (stage := _Stage(each, True)) in number]
        lengths[task], waits[task] = step.quickest.duration, step.wait
        own = siblings[layout.workpieces[place.workpiece].order]
        if (move := number.get(_Stage(place, False))) is not None:
            before[move] = [each for each in before[task] if each == move - 1 or not step.is_chained]
            before[task] = [*before[task], move]
            lengths[move] = step.approach * (tasks[move]["void"] == NONE)
            own.append(move)
        own.append(task)
    stages = (_Stage(place, is_operation) for place in layout.in_order for is_operation in (False, True))
    in_order = [number[stage] for stage in stages if stage in number]
    for task in in_order:
        for each in before[task]:
            after[each].append(task)
    for task in reversed(in_order):
        tails[task] = waits[task] + max((lengths[each] + tails[each] for each in after[task]), default=0)
    tasks["tail"], lists = tails, [*before, *after, *bindings, *siblings]
    bounds, rows = np.cumsum([0, *map(len, lists)]), np.arange(len(tasks))
    for turn, name in enumerate(("before", "after", "bindings", "siblings")):
        own_rows = turn * len(tasks) + (tasks["order"] if name == "siblings" else rows)
        tasks[name], tasks[f"{name}_end"] = bounds[own_rows], bounds[own_rows + 1]
    return np.fromiter(chain(*lists), np.int32)


def _worth(scenario: ShopScenario, unit: float) -> Array:
    """Annealing needs one number, so the ranks are weighed here. Only the true cost says which plan is the best."""
    goal, usual = scenario.goal, np.full(len(terms.TERMS), unit)
    usual[[terms.TARDINESS, terms.EARLINESS]] *= max(1.0, np.mean([each.weight for each in scenario.layout.orders]))
    usual[[terms.LATE, terms.MISSED]] = 1 / _A_COUNT
    usual[terms.MAKESPAN] *= _A_MAKESPAN
    worth = np.zeros(len(usual))
    for turn, rank in enumerate(goal.ranks):
        importance = _DEADLINES if turn < goal.main else _LESSER ** (turn - goal.main)
        worth += importance * np.array(rank.weights, float) / (np.array(rank.weights, float) * usual).max()
    if worth[terms.LATE] and not worth[terms.TARDINESS]:  # a count alone does not show the way
        worth[terms.TARDINESS] = _LESSER * worth[terms.LATE] * usual[terms.LATE] / usual[terms.TARDINESS]
    return worth


@inlined
def energy_of(shop: Tasks, tariff: Tariff, fired: Array, ends: Array) -> float:
    """Of the firings whose terms were last measured."""
    energy, weighted_ends, work = 0.0, 0.0, 0
    for term in range(len(shop.worth)):
        energy += shop.worth[term] * tariff.terms[term]
    for at in range(len(fired)):
        length = shop.ways[fired[at]]["length"]
        weighted_ends += float(ends[at]) * length  # by length, since short work first would leave the long for last
        work += length
    if shop.worth[terms.MAKESPAN]:
        reach, nearly_last = _SOFTNESS * shop.unit, 0.0
        for end in tariff.ends:
            nearly_last += math.exp((end - tariff.terms[terms.MAKESPAN]) / reach)
        energy += shop.worth[terms.MAKESPAN] * reach * math.log(nearly_last)
    return energy + shop.per_end * weighted_ends / shop.unit + shop.per_work * work
