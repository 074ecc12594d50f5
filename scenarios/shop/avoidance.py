"""A shop's own test for deadlock: the jobs inside can still leave one by one. Here it is laid out on the net."""

from itertools import groupby

import numpy as np

from ctpn.clearance import GATE, NEED, STAND, Clearance
from ctpn.places import Slot
from ctpn.unfolding import NONE
from scenarios.errors import InputError
from scenarios.notices import name_list
from scenarios.shop.features.buffers import ROOMS
from scenarios.shop.features.precedence import SUPPLIED
from scenarios.shop.movement import Movement
from scenarios.shop.net import WHEREABOUTS
from scenarios.shop.parts import PROCESS, Act, Place, Spot
from scenarios.shop.traffic import Traffic


def clearance_of(movement: Movement, slots: list[Slot]) -> Clearance:
    """`slots` are those of the unfolded net."""
    builder = _Builder(movement, {slot: number for number, slot in enumerate(slots)})
    for workpiece, own in groupby(movement.choices, key=lambda each: each[0].workpiece):
        builder.add(workpiece, [(place, spot) for place, spot in own if spot.room != NONE])
    stands = np.array(builder.stands, STAND)
    stands["key"] = np.random.default_rng(0).integers(2**64, size=len(stands), dtype=np.uint64)
    keys = dict(zip(builder.standing, stands["key"].tolist(), strict=True))
    room_slots = [builder.slots.get((ROOMS, room), NONE) for room in range(len(movement.sizes))]
    tables = np.array(builder.needs, NEED), np.array(builder.rooms, np.int32), np.array(builder.gates, GATE)
    return Clearance.of(len(slots), stands, *tables, np.array(room_slots, np.int32), _way_out(movement, keys))


def _way_out(movement: Movement, keys: dict[tuple[Place, Spot], int]) -> np.ndarray:
    """A shop in mid-course may be safe though it is not clear. These are the arrangements on one way out of it."""
    traffic, layout = Traffic(movement), movement.layout
    if not traffic.find_way_out():
        jobs = name_list(layout.orders[layout.workpieces[each].order].name for each in traffic.in_the_way())
        raise InputError(f"{layout.shop.name}: no way was found on which {jobs} can leave their machines")
    found = []
    while traffic.acts:
        inside = ((Place(each, traffic.steps[each]), traffic.spots[each]) for each in traffic.inside)
        found.append(sum(keys[place, spot] for place, spot in inside if spot) % 2**64)
        traffic.undo()
    return np.array(found, np.uint64)


class _Builder:
    def __init__(self, movement: Movement, slots: dict[Slot, int]) -> None:
        self._movement, self.slots = movement, slots
        self.standing: list[tuple[Place, Spot]] = []
        self.stands: list[tuple[int, ...]] = []
        self.needs: list[tuple[int, int]] = []
        self.rooms: list[int] = []
        self.gates: list[tuple[int, int]] = []

    def add(self, workpiece: int, inside: list[tuple[Place, Spot]]) -> None:
        """`inside` lists where the workpiece can stand in a room, step by step, with buffers after machines."""
        movement, layout = self._movement, self._movement.layout
        own = layout.workpieces[workpiece]
        steps = range(own.done, len(own.steps))
        needs = {step: self._need([movement.machine_of(way) for way in own.steps[step].ways]) for step in steps}
        gates = {}
        for step in steps:
            gates[step] = len(self.gates)
            if awaited := len(layout.links.get(Place(workpiece, step), ())):
                self.gates.append((self.slots[SUPPLIED, (workpiece, step)], awaited))
        gates[steps.stop] = len(self.gates)
        last: dict[int, int] = {}  # by step: the first from it on after which the job stands in no room
        for step in reversed(steps):
            last[step] = last.get(step + 1, step) if own.steps[step].blocks else step
        for place, spot in sorted(inside, key=lambda each: (each[0], each[1].is_due)):
            acts = movement.choices[place, spot]
            first = self._need([act.room for act in acts if act.kind == PROCESS]) if spot.is_due else needs[place.step]
            rest = needs[place.step] + 1, needs[last[place.step]] + 1
            slot = self.slots[WHEREABOUTS, (*place, movement.label(spot))]
            waits = gates[place.step], gates[last[place.step] + 1]
            self.standing.append((place, spot))
            self.stands.append(
                (0, slot, spot.room, first, *rest, self._buffers(acts), *waits, movement.is_machine(spot.room))
            )

    def _buffers(self, acts: list[Act]) -> int:
        return self._need([act.room for act in acts if act.room != NONE and not self._movement.is_machine(act.room)])

    def _need(self, rooms: list[int]) -> int:
        """For any one of these. Where one is no room, nothing is needed."""
        first = len(self.rooms)
        self.rooms += [] if NONE in rooms else dict.fromkeys(rooms)
        self.needs.append((first, len(self.rooms)))
        return len(self.needs) - 1
