"""A shop as the general search knows it: tasks with their bindings, what each waits for, and what is worth how much."""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, inlined, record
from ctpn.unfolding import NONE
from scenarios.shop import objective as terms
from scenarios.shop.parts import Place
from scenarios.shop.scenario import ShopScenario
from scenarios.shop.tariff import Tariff

# A pair of fields `x`, `x_end` is a range of bindings, or of rows in `Tasks.links`. `siblings` are its order's tasks.
_TASK = record(
    tail="i8", planned="i8", order="i4", ways="i4", ways_end="i4", before="i4", before_end="i4", after="i4",
    after_end="i4", siblings="i4", siblings_end="i4",
)  # fmt: skip
_WAY = record(length="i8", pools="u8", task="i4", resource="i4")  # `pools` has a bit for each, and some share one
_LESSER, _DEADLINES = 0.04, 3.0  # what a rank weighs against the one before it, and a deadline against the objective
_A_COUNT, _A_MAKESPAN = 3.0, 0.1  # in operations' lengths: what a late order costs; and how little the makespan moves
_SOFTNESS = 1.5  # orders that end within so many operations of the makespan count as nearly making it
_FLOW, _WORK = 1.2, 2.0  # shares of the mean end and of the mean load, which lead across the plateaus


class Tasks(NamedTuple):
    tasks: Array
    ways: Array  # by binding
    links: Array
    worth: Array  # by term: the energy of one tick. That of the length of an operation is about 1
    per_end: float  # of each task
    per_work: float
    unit: float  # the mean length of a task
    leeway: float  # where the makespan leads the energy: how much of a longer one the other terms may make up for
    tokens: int  # the most that the net holds
    holds_back: bool  # whether it can pay to start later than is possible

    @classmethod
    def of(cls, scenario: ShopScenario) -> "Tasks":
        layout, options = scenario.layout, scenario.options
        number = {place: task for task, place in enumerate(layout.to_do())}
        before = [[number[each] for each in layout.before(place) if each in number] for place in number]
        after: list[list[int]] = [[] for _ in number]
        siblings: list[list[int]] = [[] for _ in layout.orders]
        tasks = np.zeros(len(number), _TASK)
        tasks["order"] = [layout.workpieces[place.workpiece].order for place in number]
        tasks["planned"] = [scenario.planned_starts.get(place, NONE) for place in number]
        for place in layout.in_order:
            siblings[layout.workpieces[place.workpiece].order].append(number[place])
            for each in before[number[place]]:
                after[each].append(number[place])
        tasks["tail"] = _tails(scenario, number, after)
        bounds = np.cumsum([0, *map(len, chain(before, after, siblings))])
        own = {"before": np.arange(len(tasks)), "after": len(tasks) + np.arange(len(tasks))}
        for name, rows in (own | {"siblings": 2 * len(tasks) + tasks["order"]}).items():
            tasks[name], tasks[f"{name}_end"] = bounds[rows], bounds[rows + 1]
        tasks["ways"] = np.searchsorted(options.task, np.arange(len(tasks)))
        tasks["ways_end"] = np.searchsorted(options.task, np.arange(len(tasks)), "right")
        ways = np.zeros(len(options.task), _WAY)
        ways["length"], ways["task"], ways["resource"] = options.duration, options.task, options.resource
        ways["pools"] = [sum({1 << pool % 64 for pool in way.crew}) for at in number for way in layout.step(at).ways]
        unit = 1 + float(options.duration[options.planned == 1].sum()) / max(1, len(tasks))
        worth = _worth(scenario, unit)
        guide = max(worth[terms.MAKESPAN], 0.025 / unit)
        holds_back = bool(worth[terms.EARLINESS] or worth[terms.MOVES])
        per_end = 0 if holds_back else _FLOW * guide / max(1, len(tasks))
        per_work = _WORK * worth[terms.MAKESPAN] / max(1, sum(len(each.free) for each in layout.resources))
        leeway = 0.75 * unit if scenario.goal.sums[0].keys() == {"makespan"} else np.inf
        tokens = scenario.environment().compiled.most_tokens(0) + sum(map(len, layout.links.values()))
        links = np.fromiter(chain(*before, *after, *siblings), np.int32)
        return cls(tasks, ways, links, worth, float(per_end), float(per_work), unit, leeway, tokens, holds_back)


def _tails(scenario: ShopScenario, number: dict[Place, int], after: list[list[int]]) -> list[int]:
    """By task: the least time that must follow its end."""
    layout = scenario.layout
    tails, lengths = [0] * len(number), [layout.step(place).quickest.duration for place in number]
    for place in reversed(layout.in_order):
        task = number[place]
        tails[task] = layout.step(place).wait + max((lengths[each] + tails[each] for each in after[task]), default=0)
    return tails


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
