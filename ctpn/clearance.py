"""A quick test for deadlock, in a net whose parts keep a room until they have the next: the banker's.

A marking is clear if the parts can leave the rooms that others need, one by one. A part leaves by running through free
rooms to its end, or by one step into a buffer. The test never passes a marking that is doomed, and from each that it
passes, some firing leads to another. It may bar a firing that a longer search would allow.
"""

from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, called, inlined, kernel, record
from ctpn.kernels import NEVER, PENDING, State, is_enabled
from ctpn.unfolding import NONE, Arrays

# A slot whose token is a part in a room. A pair of fields `x`, `x_end` is a range of rows in `needs` or `gates`.
STAND = record(
    key="u8",  # the keys of all parts inside sum up to their arrangement's
    slot="i4",
    room="i4",
    first="i4",  # what it needs next
    rest="i4",
    rest_end="i4",
    buffers="i4",  # the need whose rooms it could step into
    gates="i4",
    gates_end="i4",
    is_in_the_way="?",  # false in a buffer, which no other part has to pass
)
NEED = record(rooms="i4", rooms_end="i4")  # any one of them; if it lists none, nothing is needed
GATE = record(slot="i4", count="i4")  # tokens that must be there before a part can run through


class Clearance(NamedTuple):
    stands: Array
    stand_of: Array  # by slot, or NONE
    needs: Array
    rooms: Array
    gates: Array
    room_slots: Array  # by room: the slot of its free places, or NONE
    way_out: Array  # the keys of arrangements that are known to be safe, though they may not be clear
    inside: Array  # scratch from here on: the stands that are taken, after their number
    left: Array
    free: Array

    @classmethod
    def of(
        cls, slots: int, stands: Array, needs: Array, rooms: Array, gates: Array, room_slots: Array, way_out: Array
    ) -> "Clearance":
        stand_of = np.full(slots, NONE, np.int32)
        stand_of[stands["slot"]] = np.arange(len(stands))
        lists = (np.zeros(size, np.int32) for size in (len(stands) + 1, len(stands) + 1, len(room_slots)))
        return cls(stands, stand_of, needs, rooms, gates, room_slots, way_out, *lists)

    @classmethod
    def unneeded(cls) -> "Clearance":
        """For a net that cannot deadlock, or is kept from it otherwise."""
        nothing = np.zeros(0, np.int32)
        records = np.zeros(0, STAND), np.zeros(0, NEED), nothing, np.zeros(0, GATE)
        return cls.of(0, *records, nothing, np.zeros(0, np.uint64))

    def for_own_use(self) -> "Clearance":
        """With scratch that no other thread writes to."""
        return self._replace(inside=self.inside.copy(), left=self.left.copy(), free=self.free.copy())


@inlined
def is_needed(clearance: Clearance) -> bool:
    return len(clearance.stands) > 0


@inlined
def take_stock(clearance: Clearance, held: Array) -> None:
    """Lists the parts that are inside, for `is_clear_after`."""
    count = 0
    for stand in range(len(clearance.stands)):
        clearance.inside[count + 1] = stand
        count += held[clearance.stands[stand]["slot"]] > 0
    clearance.inside[0] = count


@inlined
def _free_room(clearance: Clearance, need: int, own: int) -> int:
    for at in range(clearance.needs[need]["rooms"], clearance.needs[need]["rooms_end"]):
        if clearance.free[clearance.rooms[at]] or clearance.rooms[at] == own:
            return int(clearance.rooms[at])
    return NONE


@inlined
def _is_met(clearance: Clearance, need: int, own: int) -> bool:
    is_empty = clearance.needs[need]["rooms"] == clearance.needs[need]["rooms_end"]
    return bool(is_empty or _free_room(clearance, need, own) != NONE)


@inlined
def _can_run_through(clearance: Clearance, held: Array, stand: np.void) -> bool:
    if not _is_met(clearance, stand["first"], stand["room"]):
        return False
    for need in range(stand["rest"], stand["rest_end"]):
        if not _is_met(clearance, need, stand["room"]):
            return False
    gate = stand["gates"]
    while gate < stand["gates_end"] and held[clearance.gates[gate]["slot"]] >= clearance.gates[gate]["count"]:
        gate += 1
    return bool(gate == stand["gates_end"])


@inlined
def _park_one(clearance: Clearance, count: int) -> bool:
    """The first part that can steps into a buffer. Its stand follows the one that it came from."""
    chosen = NONE
    for at in range(count):
        if _free_room(clearance, clearance.stands[clearance.left[at]]["buffers"], NONE) != NONE and (
            chosen == NONE or clearance.left[at] < clearance.left[chosen]
        ):
            chosen = at
    if chosen == NONE:
        return False
    stand = clearance.left[chosen]
    buffer = _free_room(clearance, clearance.stands[stand]["buffers"], NONE)
    clearance.free[clearance.stands[stand]["room"]] += 1
    clearance.free[buffer] -= 1
    while clearance.stands[stand]["room"] != buffer:
        stand += 1
    clearance.left[chosen] = stand
    return True


@inlined
def _can_all_leave(clearance: Clearance, held: Array, count: int) -> bool:
    """Of the first `count` stands in `left`."""
    for room in range(len(clearance.free)):
        clearance.free[room] = 0 if clearance.room_slots[room] == NONE else held[clearance.room_slots[room]]
    while True:
        staying = in_the_way = 0
        for at in range(count):
            stand = clearance.stands[clearance.left[at]]
            if _can_run_through(clearance, held, stand):
                clearance.free[stand["room"]] += 1
            else:
                clearance.left[staying] = clearance.left[at]
                staying += 1
                in_the_way += stand["is_in_the_way"]
        if in_the_way == 0:
            return True
        if staying == count and not _park_one(clearance, count):
            return False
        count = staying


@called
def is_clear_after(net: Arrays, clearance: Clearance, held: Array, binding: int) -> bool:
    """Of an enabled binding, in the marking of which stock was last taken."""
    row, count, key = net.bindings[binding], 0, np.uint64(0)
    for touch in net.touches[row["touches"] : row["touches_end"]]:
        held[touch["slot"]] += touch["change"]
        if touch["change"] > 0 and clearance.stand_of[touch["slot"]] != NONE:
            clearance.left[count] = clearance.stand_of[touch["slot"]]
            count += 1
    for stand in clearance.inside[1 : 1 + clearance.inside[0]]:
        clearance.left[count] = stand
        count += held[clearance.stands[stand]["slot"]] > 0
    for at in range(count):
        key += clearance.stands[clearance.left[at]]["key"]
    is_clear = _can_all_leave(clearance, held, count)
    for known in clearance.way_out:
        is_clear |= known == key
    for touch in net.touches[row["touches"] : row["touches_end"]]:
        held[touch["slot"]] -= touch["change"]
    return is_clear


@inlined
def bar_unclear(net: Arrays, clearance: Clearance, state: State, starts: Array, allowed: Array) -> None:
    """Copies the start of each entry of the agenda to `allowed`, or NEVER if its firing is not clear."""
    take_stock(clearance, state.held)
    for at in range(state.counters[PENDING]):
        allowed[at] = starts[at] if is_clear_after(net, clearance, state.held, np.int64(state.agenda[at])) else NEVER  # type: ignore[arg-type]


@kernel
def find_barred(net: Arrays, clearance: Clearance, markings: Array, barred: Array) -> None:
    """For each row of counts by slot, marks the enabled bindings whose firing is not clear."""
    for row in range(len(markings)):
        held = markings[row]
        take_stock(clearance, held)
        for binding in range(len(net.bindings)):
            barred[row, binding] = is_enabled(net, held, binding) and not is_clear_after(net, clearance, held, binding)
