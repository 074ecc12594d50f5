"""The operations of a shop's graph. Links and waits become operations too, so that the searches need not know of them.

A link is two that take no time, in a fixed order on a machine of their own: one just behind the step that is waited
for, and one just before the step that waits. A wait is one on a machine of its own. A trip is one on any vehicle, and
the empty trip before it is a setup.
"""

from collections import defaultdict
from graphlib import TopologicalSorter
from itertools import count, filterfalse
from typing import NamedTuple

import numpy as np

from ctpn.unfolding import NONE
from scenarios.environment import Options
from scenarios.shop.features.setups import Setups
from scenarios.shop.features.vehicles import Vehicles
from scenarios.shop.layout import Layout
from scenarios.shop.parts import NO_DUE, PROCESS, Act, StepKey
from scenarios.shop.scenario import ShopScenario


class Nodes(NamedTuple):
    options: Options  # with the due dates and weights that the objective counts
    binding: np.ndarray  # by option; NONE for those of links and waits
    release: np.ndarray
    family: np.ndarray  # that it leaves its machine in: a column of the machine's setups
    row: np.ndarray  # of those: the family that it needs
    machines: int  # with those of links and waits
    arcs: list[tuple[int, int]]  # between tasks, each after all that lead to it; none if there are only jobs

    @classmethod
    def of(cls, scenario: ShopScenario) -> "Nodes":
        layout, bindings = scenario.layout, np.argsort(scenario.options.task, kind="stable")
        acts = [layout.acts[binding] for binding in bindings.tolist()]
        release = np.array([_release(layout, act.place) if act.kind == PROCESS else 0 for act in acts], np.int64)
        machines = len(layout.resources) + len(layout.vehicles)
        nodes = cls(_costed(scenario).only(bindings), bindings, release, *_families(layout, acts), machines, [])
        has_links = layout.links or any(layout.step(act.place).wait for act in acts)
        return _with_links(nodes, layout, list(layout.to_do())) if has_links else nodes

    def from_net(self, plan: np.ndarray) -> np.ndarray:
        """A plan of the net's bindings as one of these options."""
        if not self.arcs:
            return np.argsort(self.binding)[plan]
        real, task = np.flatnonzero(self.binding != NONE)[plan], self.options.task
        keys, chosen = np.zeros(task[-1] + 1), np.flatnonzero(self.options.planned)
        keys[task[real]], chosen[task[real]] = np.arange(len(plan)), real
        return self.in_order(keys, chosen)

    def to_net(self, plan: np.ndarray) -> np.ndarray:
        bindings = self.binding[plan]
        return bindings[bindings != NONE]

    def in_order(self, keys: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """The chosen option of each task, by keys that rise along every job. Each comes after all that it waits for."""
        raised = keys.tolist()
        for first, second in self.arcs:
            raised[second] = max(raised[second], raised[first] + 1e-4)
        return chosen[np.argsort(raised, kind="stable")]


def _costed(scenario: ShopScenario) -> Options:
    """Flow time is tardiness from the release."""
    layout, is_flow = scenario.layout, scenario.aim == "flowtime"
    orders = [layout.orders[workpiece.order] for workpiece in layout.workpieces]
    due = np.array([each.release if is_flow else NO_DUE if each.due is None else max(0, each.due) for each in orders])
    weight = np.array([(1 if is_flow else each.weight) * each.counts for each in orders])
    return scenario.options._replace(due=due[scenario.options.job], weight=weight[scenario.options.job])


def _families(layout: Layout, acts: list[Act]) -> tuple[np.ndarray, np.ndarray]:
    """What each act leaves its resource in, and what it needs. For a vehicle those are places."""
    setups, vehicles = layout.feature(Setups), layout.feature(Vehicles)
    leaves, needs = np.zeros((2, len(acts)), np.int64)
    sites = {site: number for number, site in enumerate(vehicles.sites if vehicles else ())}
    for option, act in enumerate(acts if setups or vehicles else ()):
        if act.kind == PROCESS:
            leaves[option] = needs[option] = setups.family(act.way.resource, layout.step(act.place)) if setups else 0
        elif act.origin and act.target:
            leaves[option], needs[option] = sites[act.target.centre], sites[act.origin.centre]
    return leaves, needs


def _release(layout: Layout, place: StepKey) -> int:
    past = (each for each in layout.links.get(place, ()) if each in layout.past_entries)
    return max([layout.step(place).release, *(layout.past_entries[each].end + layout.step(each).wait for each in past)])


class _Extra(NamedTuple):
    """An operation on a machine of its own."""

    machine: int
    duration: int


def _with_links(nodes: Nodes, layout: Layout, places: list[StepKey]) -> Nodes:
    machines, links = count(nodes.machines), list[int]()
    ahead, behind = defaultdict[StepKey, list[_Extra]](list), defaultdict[StepKey, list[_Extra]](list)
    for place in places:
        if wait := layout.step(place).wait:
            behind[place].append(_Extra(next(machines), wait))
    for place in places:
        for before in filterfalse(layout.is_done, layout.links.get(place, ())):
            links.append(machine := next(machines))
            behind[before].append(_Extra(machine, 0))
            ahead[place].append(_Extra(machine, 0))
    # A task is a step itself, which has None, or an extra beside it.
    tasks = [(number, extra) for number, at in enumerate(places) for extra in (*ahead[at], None, *behind[at])]
    before_of: dict[int, list[int]] = {task: [] for task in range(len(tasks))}
    for task in range(1, len(tasks)):
        if places[tasks[task - 1][0]].workpiece == places[tasks[task][0]].workpiece:
            before_of[task].append(task - 1)
    task_of = {(extra.machine, extra in ahead[places[step]]): task for task, (step, extra) in enumerate(tasks) if extra}
    for machine in links:
        before_of[task_of[machine, True]].append(task_of[machine, False])
    arcs = [(each, task) for task in TopologicalSorter(before_of).static_order() for each in before_of[task]]
    return _with_extras(nodes, tasks)._replace(machines=next(machines), arcs=arcs)


def _with_extras(nodes: Nodes, tasks: list[tuple[int, _Extra | None]]) -> Nodes:
    """An extra has one option, which is otherwise like the first of its step."""
    first = np.searchsorted(nodes.options.task, np.arange(nodes.options.task.max(initial=0) + 2)).tolist()
    rows = [
        (task, binding, *(extra or (NONE, 0)))
        for task, (step, extra) in enumerate(tasks)
        for binding in range(first[step], first[step] + 1 if extra else first[step + 1])
    ]
    numbers, bindings, machines, durations = np.array(rows, np.int64).reshape(-1, 4).T
    is_real, options = machines == NONE, nodes.options.only(bindings)
    return nodes._replace(
        options=options._replace(
            task=numbers.copy(),
            resource=np.where(is_real, options.resource, machines),
            duration=np.where(is_real, options.duration, durations),
            planned=np.where(is_real, options.planned, 1),
        ),
        binding=np.where(is_real, bindings, NONE),
        release=nodes.release[bindings] * is_real,
        family=nodes.family[bindings] * is_real,
        row=nodes.row[bindings] * is_real,
    )
