"""A shop's own test for deadlock: the jobs inside can still leave one by one. Here it is laid out on the net."""

from typing import NamedTuple

import numpy as np

from ctpn.clearance import BITS, GATE, NEED, STAND, STEP, Clearance
from ctpn.places import Slot
from ctpn.unfolding import NONE
from scenarios.errors import InputError
from scenarios.notices import name_list
from scenarios.shop.features.precedence import SUPPLIED
from scenarios.shop.movement import Movement
from scenarios.shop.net import WHEREABOUTS
from scenarios.shop.parts import PROCESS, Act, StepKey, Whereabouts
from scenarios.shop.traffic import Traffic


def clearance_of(movement: Movement, slots: list[Slot]) -> Clearance:
    """`slots` are those of the unfolded net."""
    builder = _Builder(movement, {slot: number for number, slot in enumerate(slots)})
    stands = np.array([builder.stand(place, spot) for place, spot in builder.numbers], STAND)
    stands["key"] = np.random.default_rng(0).integers(2**64, size=len(stands), dtype=np.uint64)
    keys = dict(zip(builder.numbers, stands["key"].tolist(), strict=True))
    needs = np.array(builder.needs, NEED), np.array(builder.needed, np.int32)
    steps, gates = np.array(builder.steps, STEP), np.array(builder.gates, GATE)
    clearance = Clearance.of(len(slots), movement.sizes, stands, *needs, steps, gates)
    return clearance._replace(way_out=_way_out(movement, keys))


def _way_out(movement: Movement, keys: dict[tuple[StepKey, Whereabouts], int]) -> np.ndarray:
    """A shop in mid-course may be safe though it is not clear. These are the arrangements on one way out of it."""
    traffic, layout = Traffic(movement), movement.layout
    if not traffic.find_way_out():
        jobs = name_list(layout.orders[layout.workpieces[each].order].name for each in traffic.in_the_way())
        raise InputError(f"{layout.shop.name}: no way was found on which {jobs} can leave their machines")
    found = []
    while traffic.acts:
        inside = ((StepKey(each, traffic.steps[each]), traffic.spots[each]) for each in traffic.inside)
        found.append(sum(keys[place, spot] for place, spot in inside if spot) % 2**64)
        traffic.undo()
    return np.array(found, np.uint64)


class _Ahead(NamedTuple):
    """What a job needs from a step on, until it stands in no room."""

    need: int  # of the step itself
    needs_end: int
    gates: int
    gates_end: int
    rooms: int | None  # a bit for each; None if it has a choice, or a room has no bit


class _Builder:
    def __init__(self, movement: Movement, slots: dict[Slot, int]) -> None:
        self._movement, self._slots = movement, slots
        self.needs: list[tuple[int, int]] = []
        self.needed: list[int] = []
        self.steps: list[tuple[int, int, bool]] = []
        self.gates: list[tuple[int, int]] = []
        self._ahead: dict[StepKey, _Ahead] = {}
        for workpiece in movement.spots:
            self._look_ahead(workpiece)

        def urgency(stand: tuple[StepKey, Whereabouts]) -> tuple[bool, int, bool]:
            ahead = self._ahead[stand[0]]
            return not movement.is_machine(stand[1].room), ahead.needs_end - ahead.need, not stand[1].is_due

        inside = sorted((stand for stand in movement.choices if stand[1].room != NONE), key=urgency)
        self.numbers = {stand: number for number, stand in enumerate(inside)}

    def stand(self, place: StepKey, spot: Whereabouts) -> tuple[int, ...]:
        """As a row of `STAND`, without its key."""
        movement, ahead, first_step = self._movement, self._ahead[place], len(self.steps)
        acts, first, route = movement.choices[place, spot], ahead.need, ahead.rooms
        if spot.is_due:
            first = self._need([act.room for act in acts if act.kind == PROCESS])
        self.steps += sorted(set(map(self._step, acts)), key=lambda step: (step[2], step))
        is_plain = route is not None and ahead.gates == ahead.gates_end
        where = self._slots[WHEREABOUTS, (*place, movement.label(spot))], spot.room
        ranges = ahead.need + 1, ahead.needs_end, first_step, len(self.steps), ahead.gates, ahead.gates_end
        return 0, (route or 0) & ~(1 << spot.room), *where, first, *ranges, is_plain, movement.is_machine(spot.room)

    def _step(self, act: Act) -> tuple[int, int, bool]:
        """Steps into a buffer are tried first."""
        onward = act.place.next if act.kind == PROCESS else act.place
        stand = self.numbers.get((onward, act.target), NONE) if act.target else NONE
        return act.room, stand, act.kind == PROCESS or self._movement.is_machine(act.room)

    def _look_ahead(self, workpiece: int) -> None:
        layout = self._movement.layout
        own, alone = layout.workpieces[workpiece], dict[StepKey, _Ahead]()
        for place in (StepKey(workpiece, step) for step in range(own.done, len(own.steps))):
            rooms = list(dict.fromkeys(map(self._movement.machine_of, layout.step(place).ways)))
            need, gates = self._need(rooms), len(self.gates)
            if awaited := len(layout.links.get(place, ())):
                self.gates.append((self._slots[SUPPLIED, tuple(place)], awaited))
            bits = 0 if NONE in rooms else 1 << rooms[0] if len(rooms) == 1 and rooms[0] < BITS else None
            alone[place] = _Ahead(need, need + 1, gates, len(self.gates), bits)
        for place, ahead in reversed(alone.items()):
            if layout.step(place).blocks and (rest := self._ahead.get(place.next)):
                bits = None if ahead.rooms is None or rest.rooms is None else ahead.rooms | rest.rooms
                ahead = ahead._replace(needs_end=rest.needs_end, gates_end=rest.gates_end, rooms=bits)
            self._ahead[place] = ahead

    def _need(self, rooms: list[int]) -> int:
        """For any one of these. Where one is no room, nothing is needed."""
        first = len(self.needed)
        self.needed += [] if NONE in rooms else dict.fromkeys(rooms)
        self.needs.append((first, len(self.needed)))
        return len(self.needs) - 1
