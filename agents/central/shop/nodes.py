"""The operations of a shop's graph. Links and waits become operations too, so that the searches need not know of them.

A link is two that take no time, in a fixed order on a machine of their own: one just behind the step that is waited
for, and one just before the step that waits. A wait is one on a machine of its own.
"""

from collections import defaultdict
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from ctpn.unfolding import NONE
from scenarios.environment import Options
from scenarios.shop.features.setups import Setups
from scenarios.shop.layout import Layout
from scenarios.shop.parts import NO_DUE, Place
from scenarios.shop.scenario import ShopScenario


class Nodes(NamedTuple):
    options: Options  # with the due times and weights that the objective counts
    binding: np.ndarray  # by option; NONE for those of links and waits
    release: np.ndarray
    family: np.ndarray
    machines: int  # with those of links and waits
    arcs: list[tuple[int, int]]  # between tasks, each after all that lead to it; none if there are only jobs

    @classmethod
    def of(cls, scenario: ShopScenario) -> "Nodes":
        layout, options, changeovers = scenario.layout, _costed(scenario), scenario.layout.feature(Setups)
        places = list(layout.to_do())
        steps = [layout.step(places[task]) for task in options.task.tolist()]
        family = np.zeros(len(steps), np.int64)
        if changeovers:
            family[:] = list(map(changeovers.family, options.resource.tolist(), steps))
        release = np.array([_release(layout, place) for place in places], np.int64)[options.task]
        nodes = cls(options, np.arange(len(steps)), release, family, len(layout.resources), [])
        return _with_links(nodes, layout, places) if layout.links or any(step.wait for step in steps) else nodes

    def from_net(self, plan: np.ndarray) -> np.ndarray:
        """A plan of the net's bindings as one of these options."""
        if not self.arcs:
            return plan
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


def _release(layout: Layout, place: Place) -> int:
    past = (each for each in layout.links.get(place, ()) if each in layout.past_entries)
    return max([layout.step(place).release, *(layout.past_entries[each].end + layout.step(each).wait for each in past)])


def _with_links(nodes: Nodes, layout: Layout, places: list[Place]) -> Nodes:
    machines, given, taken = nodes.machines, defaultdict(list), defaultdict(list)
    for place in places:
        for before in layout.links.get(place, ()):
            if not layout.is_done(before):
                given[before].append(machines)
                taken[place].append(machines)
                machines += 1
    first = np.searchsorted(nodes.options.task, np.arange(len(places) + 1)).tolist()
    rows: list[
        tuple[int, int, int, int]
    ] = []  # by option: its task, the binding that it is or stands by, machine, time
    before_of: dict[int, list[int]] = defaultdict(list)
    ends: dict[int, list[int]] = defaultdict(list)  # by machine of a link: the task that gives, and the one that takes
    for number, place in enumerate(places):
        waits = [(machines, layout.step(place).wait)] * bool(layout.step(place).wait)
        machines += len(waits)
        run = [*((each, 0) for each in taken[place]), (NONE, 0), *waits, *((each, 0) for each in given[place])]
        for turn, (machine, time) in enumerate(run):
            task = rows[-1][0] + 1 if rows else 0
            before_of[task] += [task - 1] * (
                turn > 0 or (number > 0 and places[number - 1].workpiece == place.workpiece)
            )
            ends[machine].insert(0 if machine in given[place] else 1, task)
            own = range(first[number], first[number + 1] if machine == NONE else first[number] + 1)
            rows += [(task, binding, machine, time) for binding in own]
    for giver, taker in (ends[machine] for own in given.values() for machine in own):
        before_of[taker].append(giver)
    arcs = [(each, task) for task in TopologicalSorter(before_of).static_order() for each in before_of[task]]
    tasks, bindings, own_machines, times = np.array(rows, np.int64).reshape(-1, 4).T
    is_real, options = own_machines == NONE, nodes.options.only(bindings)
    options = options._replace(
        task=tasks.copy(),
        resource=np.where(is_real, options.resource, own_machines),
        duration=np.where(is_real, options.duration, times),
        planned=np.where(is_real, options.planned, 1),
    )
    release, family = nodes.release[bindings] * is_real, nodes.family[bindings] * is_real
    return Nodes(options, np.where(is_real, bindings, NONE), release, family, machines, arcs)
