"""The moves that each job can make from room to room, and how they stand to the net's bindings.

A room here holds one job: it is one machine, or one place in a buffer. So a binding is a move for each room that it
could take. To leave a machine for somewhere without a limit is a move too, though the net needs no firing for it.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, record
from ctpn.unfolding import NONE
from scenarios.shop.layout import Layout
from scenarios.shop.movement import Movement
from scenarios.shop.parts import PROCESS, QUEUE, Act, StepKey, Whereabouts

OUTSIDE = 0  # the one room that holds any number of jobs
# `onward` to `onward_end` are the moves that may come next. `rest` is the least time from its start to the job's end.
_MOVE = record(length="i8", rest="i8", job="u4", room="u4", onward="u4", onward_end="u4")
_JOB = record(release="i8", onward="u4", onward_end="u4")


class Routes(NamedTuple):
    """All that the jobs can do."""

    moves: Array
    jobs: Array
    free: Array  # by room: from when it is


class Atlas:
    """A shop's routes, and the way between their plans and the net's."""

    def __init__(self, movement: Movement) -> None:
        layout = movement.layout
        self._acts, self._rooms, free = layout.acts, *_rooms_of(movement)
        self._moves_of: dict[Act, range] = {}
        stands: dict[tuple[StepKey, Whereabouts | None], range] = {}
        size = 0
        for stand, acts in movement.choices.items():
            first = size
            for act in sorted(acts, key=lambda act: act.kind == PROCESS):  # of equals, a buffer leaves more freedom
                self._moves_of[act] = range(size, size := size + len(self._rooms[act.room]))
            stands[stand] = range(first, size)
        leaving = dict.fromkeys((act.place, act.target) for act in self._acts if act.returned != NONE)
        self._exits = {key: size + turn for turn, key in enumerate(leaving)}
        moves, self._bindings = np.zeros(size + len(leaving), _MOVE), np.full(size + len(leaving), NONE)
        job_of, rests = {workpiece: job for job, workpiece in enumerate(movement.spots)}, _rests(layout)
        for binding, act in enumerate(self._acts):
            place, length = act.place.next if act.kind == PROCESS else act.place, act.way.duration
            job, rest = job_of[place.workpiece], rests.get(place, 0)
            onward = stands.get((place, act.target), range(0))
            if act.returned != NONE:
                leave = self._exits[act.place, act.target]
                moves[leave], onward = (0, rest, job, OUTSIDE, onward.start, onward.stop), range(leave, leave + 1)
            for move, room in zip(self._moves_of[act], self._rooms[act.room], strict=True):
                moves[move], self._bindings[move] = (
                    (length, length + rest, job, room, onward.start, onward.stop),
                    binding,
                )
        jobs = np.zeros(len(job_of), _JOB)
        for job, (index, spot) in enumerate(movement.spots.items()):
            workpiece = layout.workpieces[index]
            onward = stands[StepKey(index, workpiece.done), spot]
            jobs[job] = max(workpiece.ready, workpiece.since, layout.now), onward.start, onward.stop
        self.routes = Routes(moves, jobs, np.array(free, np.int64))
        self._job_of = job_of

    def to_net(self, plan: np.ndarray) -> np.ndarray:
        bindings: np.ndarray = self._bindings[plan]
        return bindings[bindings != NONE]

    def from_net(self, bindings: np.ndarray) -> np.ndarray:
        """They may leave out whole jobs. Like the net, each takes the room that has been free for longest."""
        free, ready = self.routes.free.tolist(), self.routes.jobs["release"].tolist()
        places, taken, plan = [OUTSIDE] * len(ready), set[int](), []
        for act in map(self._acts.__getitem__, bindings.tolist()):
            job, rooms = self._job_of[act.place.workpiece], self._rooms[act.room]
            room = left = places[job]
            if room not in rooms:
                room = min((each for each in rooms if each == OUTSIDE or each not in taken), key=free.__getitem__)
            free[left] = start = max(ready[job], free[room])
            free[OUTSIDE], ready[job] = 0, start + act.way.duration
            plan.append(self._moves_of[act][room - rooms.start])
            if act.returned != NONE:
                plan.append(self._exits[act.place, act.target])
                free[room], room = ready[job], OUTSIDE
            taken.discard(left)
            taken.add(room)
            places[job] = room
        return np.array(plan, np.uint32)


def _rooms_of(movement: Movement) -> tuple[dict[int, range], list[int]]:
    """The single rooms that make up each of the movement's, and when each is free."""
    layout = movement.layout
    visits = Counter(room for room, _ in {(act.room, act.place) for act in layout.acts if act.kind == QUEUE})
    times = {room: list(resource.free.values()) for room, resource in enumerate(layout.resources)}
    for centre, room in movement.buffer_of.items():
        since, places = movement.buffer_free_at(centre), movement.sizes[room]
        is_ample = places >= visits[room] and since <= layout.now
        times[room] = [] if is_ample else [since] * min(places, visits[room])
    rooms, free = {NONE: range(OUTSIDE, OUTSIDE + 1)}, [0]
    for room, own in times.items():
        rooms[room] = range(len(free), len(free) + len(own)) or rooms[NONE]
        free += own
    return rooms, free


def _rests(layout: Layout) -> dict[StepKey, int]:
    """The least work of a job from each step on."""
    rests: dict[StepKey, int] = {}
    for place in reversed(layout.in_order):
        rests[place] = layout.step(place).quickest.duration + rests.get(place.next, 0)
    return rests
