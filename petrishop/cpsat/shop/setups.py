"""Changeovers: a circuit through the tasks of each machine that has some, from and to node 0."""

from collections import defaultdict
from itertools import pairwise, permutations

from ortools.sat.python.cp_model import IntVar, LiteralT

from ctpn.timetable import Timetable, Window
from petrishop.cpsat.shop.calendars import working_clock
from petrishop.cpsat.shop.model import Hinted, ShopModel, Task
from scenarios.shop.features.setups import Setups
from scenarios.shop.parts import Way

_MOST_ARCS, _LEAST_REACH = 200_000, 3
Queue = dict[Task, list[Way]]  # the tasks that a machine can do, with their ways on it


def add_setups(model: ShopModel) -> None:
    """In a large shop, a task can follow only those that start near it in the hint."""
    if not (setups := model.layout.feature(Setups)):
        return
    _order_instants(model)
    changing = {machine for machine, matrix in enumerate(setups.times) if any(map(any, matrix))}
    queues: dict[int, Queue] = defaultdict(lambda: defaultdict(list))
    for task in sorted(model.tasks.values(), key=lambda task: (task.hint.start, task.hint.turn)):
        for way in task.step.ways:
            if way.resource in changing:
                queues[way.resource][task].append(way)
    reach = None
    if sum(len(queue) ** 2 for queue in queues.values()) > _MOST_ARCS:
        reach, model.is_cut = max(_LEAST_REACH, _MOST_ARCS // 8 // sum(map(len, queues.values()))), True
    clocks = _Clocks(model)
    for machine, queue in queues.items():
        _Circuit(model, setups, clocks, machine, queue).add(reach)


def _order_instants(model: ShopModel) -> None:
    for task in model.tasks.values():
        if task.step.quickest.duration == 0:
            task.turn = model.integer(0, len(model.tasks), task.hint.turn)
            for before in filter(None, map(model.tasks.get, model.layout.before(task.place))):
                if before.turn is not None:
                    model.add(task.turn > before.turn)


class _Clocks:
    """The starts and ends of tasks, in the working time of a timetable."""

    def __init__(self, model: ShopModel) -> None:
        self._model = model
        self._made: dict[tuple[Task, bool, int], Hinted] = {}
        self._numbers: dict[Timetable, int] = {}
        self._by_windows: dict[tuple[tuple[Window, ...], int, int], int] = {}

    def start(self, task: Task, timetable: Timetable) -> Hinted:
        return self._clock(task, timetable, at_end=False)

    def end(self, task: Task, ways: list[Way], timetable: Timetable) -> Hinted:
        """If the task is done in one of these ways."""
        own = {(self._number(way.closed) if isinstance(way.closed, Timetable) else -1, way.duration) for way in ways}
        if own != {(self._number(timetable), work := ways[0].duration)}:
            return self._clock(task, timetable, at_end=True)
        start = self.start(task, timetable)
        return Hinted(start.value + work, start.hint + work)

    def _clock(self, task: Task, timetable: Timetable, at_end: bool) -> Hinted:
        if (key := (task, at_end, self._number(timetable))) not in self._made:
            time = Hinted(task.end, task.hint.end) if at_end else Hinted(task.start, task.hint.start)
            self._made[key] = working_clock(self._model, timetable, time, task.earliest, task.latest)
        return self._made[key]

    def _number(self, timetable: Timetable) -> int:
        """The same for all that have the same working time."""
        if timetable not in self._numbers:
            windows = timetable.windows, timetable.repeats_from, timetable.period
            self._numbers[timetable] = self._by_windows.setdefault(windows, len(self._by_windows))
        return self._numbers[timetable]


class _Circuit:
    """Of one machine. Its `queue` is in the order of the hint."""

    def __init__(self, model: ShopModel, setups: Setups, clocks: _Clocks, machine: int, queue: Queue) -> None:
        self._model, self._clocks, self._queue = model, clocks, queue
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
        for tail, head in model.in_time(self._pairs(reach)):
            self._add_next(nodes[tail], nodes[head], self._arc(tail, head), (tail, head) in self._hinted)
        model.add_circuit(self._arcs)

    def _pairs(self, reach: int | None) -> list[tuple[int, int]]:
        if reach is None:
            return list(permutations(self._nodes, 2))
        near = {(tail, head) for tail in self._nodes for head in range(tail - reach, tail + reach + 1) if head != tail}
        return sorted(pair for pair in near | self._hinted if all(node in self._nodes for node in pair))

    def _arc(self, tail: int, head: int) -> IntVar:
        self._arcs.append((tail, head, used := self._model.boolean((tail, head) in self._hinted)))
        return used

    def _add_first(self, task: Task, is_first: IntVar, is_hinted: bool) -> None:
        if setup := self._times[self._family[task]][self._first_family]:
            self._model.changeovers.append(Hinted(setup * is_first, setup * is_hinted))
            for way in self._queue[task]:
                self._model.add(task.start >= way.after(self._free, setup)).only_enforce_if(is_first, task.chosen[way])

    def _add_next(self, before: Task, after: Task, follows: IntVar, is_hinted: bool) -> None:
        model, setup = self._model, self._times[self._family[after]][self._family[before]]
        model.add(after.start >= before.end + setup).only_enforce_if(follows)
        if not setup:
            if before.turn is not None and after.turn is not None:
                model.add(after.turn > before.turn).only_enforce_if(follows)
            return
        model.changeovers.append(Hinted(setup * follows, setup * is_hinted))
        for timetable in dict.fromkeys(way.closed for way in self._queue[after] if isinstance(way.closed, Timetable)):
            is_chosen = model.either(after, [way for way in self._queue[after] if way.closed is timetable])
            start, end = self._clocks.start(after, timetable), self._clocks.end(before, self._queue[before], timetable)
            model.add(start.value >= end.value + setup).only_enforce_if(follows, is_chosen)
