"""Making a plan for unlimited buffers fit the limited ones, with the same order on each machine.

Backwards in time, a buffer follows its machine, and only that machine's jobs enter it. So none compete for a place,
and it is best to start each operation as soon as the jobs that the machine has done before all fit into its buffer.
"""

import heapq
import math
from collections import defaultdict

import numpy as np

from scenarios.shop.layout import Layout
from scenarios.shop.parts import QUEUE, Act, Place, Spot


def fitted(layout: Layout, operations: list[Act]) -> np.ndarray:
    """The bindings that do the operations. Jobs that would run into a deadlock are left out."""
    assert layout.movement
    choices, spots = layout.movement.choices, dict[int, Spot | None](layout.movement.spots)
    holders: dict[int, Place] = {}  # by machine: the next step of the job that is on it
    acts = []

    def do(place: Place, machine: int | None) -> Act:
        """The step on a machine, or else the move into the buffer before the machine that it will have."""
        spot = spots[place.workpiece]
        assert spot
        holders.pop(spot.room, None)
        own = choices[place, spot]
        if machine is None:
            centre = layout.resources[machines[place]].group
            act = next(act for act in own if act.kind == QUEUE and act.target and act.target.centre == centre)
        else:
            act = next(act for act in own if act.kind != QUEUE and act.way.resource == machine)
        spots[place.workpiece] = act.target
        acts.append(act)
        return act

    machines = {act.place: act.way.resource for act in operations}
    for operation in _Rewind(layout, operations).order():
        place, machine = operation.place, operation.way.resource
        if holders.get(machine, place) != place:
            do(holders[machine], None)
        if (target := do(place, machine).target) and target.room == machine:
            holders[machine] = place.next
    numbers = {act: binding for binding, act in enumerate(layout.acts)}
    return np.array([numbers[act] for act in acts], np.int64)


class _Rewind:
    """Finds the order of the operations from the last to the first. Its times count back from the end."""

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
        self._now, self._dropped = 0, set[int]()

    def order(self) -> list[Act]:
        """From the first to the last."""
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
        has_room = len(held) - (job in held) <= self._places[machine]
        return queue[-1] if has_room and self._routes[job][-1] is queue[-1] else None

    def _start(self, act: Act) -> set[int]:
        """Gives the machines that it may let go on."""
        job, machine = act.place.workpiece, act.way.resource
        route, woken = self._routes[job], {machine}
        route.pop()
        self._queues[machine].pop()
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
