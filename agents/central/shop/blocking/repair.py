"""Making a plan for unlimited buffers fit the limited ones, with the same order on each machine.

Backwards in time, a buffer follows its machine, and only that machine's jobs enter it. So none compete for a place,
and it is best to start each operation as soon as the jobs that the machine has done before all fit into its buffer.
"""

import heapq
import math
from collections import defaultdict, deque

import numpy as np

from scenarios.shop.layout import Layout
from scenarios.shop.movement import Movement
from scenarios.shop.parts import QUEUE, Act, StepKey
from scenarios.shop.traffic import Traffic


def fitted(movement: Movement, operations: list[Act]) -> np.ndarray:
    """The bindings that do the operations. Jobs that would run into a deadlock are left out."""
    departures = _Rewind(movement.layout, operations).departures()
    replay = _Replay(movement, departures)
    for operation in departures:
        replay.leave(operation)
    numbers = {act: binding for binding, act in enumerate(movement.layout.acts)}
    return np.array([numbers[act] for act in replay.traffic.acts], np.int64)


class _Replay:
    """Finds the acts by which the operations leave their machines in a given order."""

    def __init__(self, movement: Movement, departures: list[Act]) -> None:
        self.traffic, self._layout = Traffic(movement), movement.layout
        self._machines = {act.place: act.way.resource for act in departures}
        self._queues: dict[int, deque[StepKey]] = defaultdict(deque)  # by machine: the steps that it has not started
        for act in departures:
            self._queues[act.way.resource].append(act.place)
        self._busy = set[int]()

    def leave(self, operation: Act) -> None:
        """Its job goes straight on if the next machine is ready for it, and else into that machine's buffer."""
        place, machine = operation.place, operation.way.resource
        if machine not in self._busy:
            self._start_next(machine)
        self._busy.remove(machine)
        if not (spot := self.traffic.spots[place.workpiece]) or spot.room != machine:
            return
        onward = self._machines[place.next]
        due, is_idle = self._queues[onward][0], onward not in self._busy
        if is_idle and (due == place.next or (onward != machine and self._is_queued(due))):
            self._start_next(onward)
        if not (is_idle and due == place.next):
            centre, acts = self._layout.resources[onward].group, self.traffic.choices(place.workpiece)
            self.traffic.do(
                next(act for act in acts if act.kind == QUEUE and act.target and act.target.centre == centre)
            )

    def _start_next(self, machine: int) -> None:
        acts = self.traffic.choices(self._queues[machine].popleft().workpiece)
        self.traffic.do(next(act for act in acts if act.kind != QUEUE and act.way.resource == machine))
        self._busy.add(machine)

    def _is_queued(self, place: StepKey) -> bool:
        spot = self.traffic.spots[place.workpiece]
        return self.traffic.steps[place.workpiece] == place.step and spot is not None and spot.is_due


class _Rewind:
    """Runs the operations from the last to the first. Its times count back from the end."""

    def __init__(self, layout: Layout, operations: list[Act]) -> None:
        self._places = [layout.buffers.get(each.group, math.inf) for each in layout.resources]
        self._queues: list[list[Act]] = [[] for _ in layout.resources]  # by machine: what is left, the next at the end
        self._routes: dict[int, list[Act]] = defaultdict(list)  # the same by job
        for act in operations:
            self._queues[act.way.resource].append(act)
            self._routes[act.place.workpiece].append(act)
        self._held: list[set[int]] = [set() for _ in layout.resources]  # the jobs on each machine and in its buffer
        self._machine_of: dict[int, int] = {}  # of those jobs
        self._free, self._ready = [0] * len(layout.resources), dict.fromkeys(self._routes, 0)
        self._latest: dict[int, int] = {}  # by machine: the last job that it started
        self._now, self._dropped = 0, set[int]()

    def departures(self) -> list[Act]:
        """The operations, in the order in which they leave their machines when time runs forwards."""
        found: list[Act] = []
        wakings = [(0, machine) for machine in range(len(self._queues))]
        while wakings or self._machine_of:
            if not wakings:
                self._drop(max(self._machine_of, key=lambda job: len(self._routes[job])))
                wakings = [(self._now, machine) for machine in range(len(self._queues))]
            self._now, machine = heapq.heappop(wakings)
            if act := self._next_on(machine):
                start = max(self._free[machine], self._ready[act.place.workpiece])
                if start > self._now:
                    heapq.heappush(wakings, (start, machine))
                    continue
                found.append(act)
                for each in self._start(act):
                    heapq.heappush(wakings, (self._now, each))
        return [act for act in reversed(found) if act.place.workpiece not in self._dropped]

    def _next_on(self, machine: int) -> Act | None:
        """If nothing but time holds it up."""
        queue = self._queues[machine]
        while queue and queue[-1].place.workpiece in self._dropped:
            queue.pop()
        if not queue:
            return None
        job, held = queue[-1].place.workpiece, self._held[machine]
        stays = job in held and self._latest[machine] == job
        has_room = len(held) - stays <= self._places[machine]
        return queue[-1] if has_room and self._routes[job][-1] is queue[-1] else None

    def _start(self, act: Act) -> set[int]:
        """Gives the machines that it may let go on."""
        job, machine = act.place.workpiece, act.way.resource
        route, woken = self._routes[job], {machine}
        route.pop()
        self._queues[machine].pop()
        self._latest[machine] = job
        self._free[machine] = self._ready[job] = self._now + act.way.duration
        if (left := self._machine_of.pop(job, None)) is not None:
            self._held[left].remove(job)
            woken.add(left)
        if route:
            self._held[machine].add(job)
            self._machine_of[job] = machine
            woken.add(route[-1].way.resource)
        return woken

    def _drop(self, job: int) -> None:
        self._held[self._machine_of.pop(job)].remove(job)
        self._dropped.add(job)
