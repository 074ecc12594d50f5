"""Setups: a circuit through the tasks of each machine that has some, from and to node 0."""

from collections import defaultdict
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar, LiteralT

from ctpn.timetable import Timetable
from petrishop.cpsat.shop.calendars import Clocks
from petrishop.cpsat.shop.model import Handover, Hinted, ShopModel, Task, pairs_within
from scenarios.shop.features.setups import Setups
from scenarios.shop.parts import Way

_MOST_ARCS, _LEAST_REACH = 200_000, 3
Queue = dict[Task, list[Way]]  # the tasks that a machine can do, with their ways on it


def add_to(model: ShopModel) -> None:
    """In a large shop, a task can follow only those that start near it in the hint."""
    setups = model.layout.feature(Setups)
    assert setups
    changing = {machine for machine, matrix in enumerate(setups.times) if any(map(any, matrix))}
    queues: dict[int, Queue] = defaultdict(lambda: defaultdict(list))
    for task in sorted(model.tasks.values(), key=lambda task: (task.hint.start, task.hint.turn)):
        for way in task.step.ways:
            if way.resource in changing:
                queues[way.resource][task].append(way)
    reach = None
    if sum(len(queue) ** 2 for queue in queues.values()) > _MOST_ARCS:
        reach, model.is_cut = max(_LEAST_REACH, _MOST_ARCS // 8 // sum(map(len, queues.values()))), True
    clocks = Clocks(model)
    for machine, queue in queues.items():
        _Circuit(model, setups, clocks, machine, queue).add(reach)


class _Circuit:
    """Of one machine. Its `queue` is in the order of the hint."""

    def __init__(self, model: ShopModel, setups: Setups, clocks: Clocks, machine: int, queue: Queue) -> None:
        self._model, self._clocks, self._machine, self._queue = model, clocks, machine, queue
        self._times, self._first_family = setups.times[machine], setups.last_family[machine]
        self._family = {task: setups.family(machine, task.step) for task in queue}
        (self._free,) = model.layout.resources[machine].free.values()
        self._nodes = dict(enumerate(queue, 1))
        visited = [node for node, task in self._nodes.items() if task.hint.way.resource == machine]
        self._hinted = set(pairwise([0, *visited, 0]))
        self._arcs: list[tuple[int, int, LiteralT]] = []

    def add(self, reach: int | None) -> None:
        model, nodes = self._model, self._nodes
        self._arc(0, 0)
        for node, task in nodes.items():
            self._add_first(task, self._arc(0, node), (0, node) in self._hinted)
            self._arc(node, 0)
            if isinstance(is_there := model.either(task, self._queue[task]), IntVar):
                self._arcs.append((node, node, ~is_there))
        for tail, head in model.in_time(pairs_within(len(nodes), reach, self._hinted)):
            self._add_next(nodes[tail], nodes[head], self._arc(tail, head), (tail, head) in self._hinted)
        model.add_circuit(self._arcs)

    def _arc(self, tail: int, head: int) -> IntVar:
        self._arcs.append((tail, head, used := self._model.boolean((tail, head) in self._hinted)))
        return used

    def _add_first(self, task: Task, is_first: IntVar, is_hinted: bool) -> None:
        if setup := self._times[self._family[task]][self._first_family]:
            self._model.setups.append(Hinted(setup * is_first, setup * is_hinted))
            self._model.handovers.append(Handover(self._machine, None, task, setup, is_first))
            for way in self._queue[task]:
                self._model.add(task.start >= way.after(self._free, setup)).only_enforce_if(is_first, task.chosen[way])

    def _add_next(self, before: Task, after: Task, follows: IntVar, is_hinted: bool) -> None:
        model, setup = self._model, self._times[self._family[after]][self._family[before]]
        model.add(after.start >= before.end + setup).only_enforce_if(follows)
        if not setup:
            model.in_turn(before.ends, after.begins, follows)
            return
        model.setups.append(Hinted(setup * follows, setup * is_hinted))
        model.handovers.append(Handover(self._machine, before, after, setup, follows))
        for timetable in dict.fromkeys(way.closed for way in self._queue[after] if isinstance(way.closed, Timetable)):
            is_chosen = model.either(after, [way for way in self._queue[after] if way.closed is timetable])
            start = self._clocks.at(after.begins, timetable)
            end = self._clocks.at_end(before, self._queue[before], timetable)
            model.add(start >= end + setup).only_enforce_if(follows, is_chosen)
