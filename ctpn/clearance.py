"""A quick test for deadlock, in a net whose parts keep a room until they have the next.

A marking is clear if a short search finds a way for the parts inside to leave the rooms that others need. As in the
banker's algorithm, each part that can run through free rooms to its end does so. Of the others, one takes a step, and
so on, depth first. The test never passes a marking that is doomed, though it may bar one that is not. The search
depends on the arrangement of the parts alone, so from each marking that it passes, some firing leads to another.
"""

from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, called, inlined, kernel, record
from ctpn.kernels import NEVER, PENDING, State, is_enabled
from ctpn.unfolding import NONE, Arrays

# A slot whose token is a part in a room. Those with less left to do come first, and are moved first.
# A pair of fields `x`, `x_end` is a range of rows in the array of that name, and `rest` is one in `needs`.
STAND = record(
    key="u8",  # the keys of all parts inside sum up to their arrangement's
    route="u8",  # a bit for each other room that it needs on its way, where `is_plain`
    slot="i4",
    room="i4",
    first="i4",  # what it needs next
    rest="i4",
    rest_end="i4",
    steps="i4",
    steps_end="i4",
    gates="i4",
    gates_end="i4",
    is_plain="?",  # whether it has no choice of rooms and no gate, and its rooms all have a bit
    is_in_the_way="?",  # false in a buffer, which no other part has to pass
)
NEED = record(rooms="i4", rooms_end="i4")  # any one of them; if it lists none, nothing is needed
STEP = record(room="i4", stand="i4", passes_gates="?")  # what it needs, and where it leads; each may be NONE
GATE = record(slot="i4", count="i4")  # tokens that must be there before a part can run through
BITS = 64
_ROOM = record(size="i4", free="i4", holder="i4")  # the stand of a part in it, if it is full
_LEVEL = record(count="i4", part="i4", step="i4")  # of the search: its parts, and the step that is tried next
_MOST_ARRANGEMENTS, _VERDICTS = 40, 2**16


class Clearance(NamedTuple):
    stands: Array
    stand_of: Array  # by slot, or NONE
    needs: Array
    needed: Array  # the rooms that those list
    steps: Array
    gates: Array
    way_out: Array  # the keys of arrangements that are known to be safe, though they may not be clear
    rooms: Array  # scratch from here on
    inside: Array  # the stands that are taken, after their number
    levels: Array
    parts: Array  # by level: their stands, in order
    seen: Array  # the keys that one search has met
    verdicts: Array  # keys that were searched from, with the answer as their last bit

    @classmethod
    def of(
        cls, slots: int, sizes: list[int], stands: Array, needs: Array, needed: Array, steps: Array, gates: Array
    ) -> "Clearance":
        """`sizes` is by room."""
        stand_of, rooms = np.full(slots, NONE, np.int32), np.zeros(len(sizes), _ROOM)
        stand_of[stands["slot"]], rooms["size"], rooms["free"] = np.arange(len(stands)), sizes, sizes
        most, depth = min(len(stands), sum(sizes)) + 1, _MOST_ARRANGEMENTS + 2
        search = np.zeros(depth, _LEVEL), np.zeros((depth, most), np.int32), np.zeros(depth, np.uint64)
        no_keys, inside = np.zeros(0, np.uint64), np.zeros(most + 1, np.int32)
        return cls(stands, stand_of, needs, needed, steps, gates, no_keys, rooms, inside, *search, no_keys)

    @classmethod
    def unneeded(cls) -> "Clearance":
        """For a net that cannot deadlock, or is kept from it otherwise."""
        tables = np.zeros(0, NEED), np.zeros(0, np.int32), np.zeros(0, STEP), np.zeros(0, GATE)
        return cls.of(0, [], np.zeros(0, STAND), *tables)

    def for_own_use(self) -> "Clearance":
        """With scratch that no other thread writes to. Where there are gates, an arrangement has no one verdict."""
        scratch = {name: getattr(self, name).copy() for name in ("rooms", "inside", "levels", "parts", "seen")}
        remembers = len(self.stands) > 0 and not len(self.gates)
        return self._replace(verdicts=np.zeros(_VERDICTS * remembers, np.uint64), **scratch)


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
def _bit(room: int) -> np.uint64:
    return np.uint64(room < BITS) << np.uint64(room % BITS)


@inlined
def _is_met(clearance: Clearance, need: int, own: int) -> bool:
    listed = clearance.needed[clearance.needs[need]["rooms"] : clearance.needs[need]["rooms_end"]]
    is_met = len(listed) == 0
    for room in listed:
        is_met |= clearance.rooms[room]["free"] > 0 or room == own
    return is_met


@inlined
def _are_gates_open(clearance: Clearance, held: Array, stand: np.void) -> bool:
    gate = stand["gates"]
    while gate < stand["gates_end"] and held[clearance.gates[gate]["slot"]] >= clearance.gates[gate]["count"]:
        gate += 1
    return bool(gate == stand["gates_end"])


@inlined
def _can_run_through(clearance: Clearance, held: Array, stand: np.void, full: np.uint64) -> bool:
    if stand["is_plain"]:
        return bool(stand["route"] & full == 0)
    need, is_met = stand["rest"], _is_met(clearance, stand["first"], stand["room"])
    while is_met and need < stand["rest_end"]:
        need, is_met = need + 1, _is_met(clearance, need, stand["room"])
    return is_met and _are_gates_open(clearance, held, stand)


@inlined
def _occupy(clearance: Clearance, depth: int, change: int) -> np.uint64:
    """The parts of a level take their rooms, or with -1 give them back. Gives a bit for each room that is full."""
    full = np.uint64(0)
    for at in range(clearance.levels[depth]["count"]):
        stand = clearance.parts[depth, at]
        number = clearance.stands[stand]["room"]
        room = clearance.rooms[number]
        room["free"], room["holder"] = room["free"] - change, stand
        full |= _bit(number) if room["free"] == 0 else np.uint64(0)
    return full


@inlined
def _let_through(clearance: Clearance, held: Array, depth: int, full: np.uint64) -> bool:
    """Takes each part that can run through off an occupied level. True if none of the rest is in the way."""
    level = clearance.levels[depth]
    while True:
        staying = in_the_way = 0
        for at in range(level["count"]):
            stand = clearance.stands[clearance.parts[depth, at]]
            if _can_run_through(clearance, held, stand, full):
                clearance.rooms[stand["room"]]["free"] += 1
                full &= ~_bit(stand["room"])
            else:
                clearance.parts[depth, staying] = clearance.parts[depth, at]
                staying += 1
                in_the_way += stand["is_in_the_way"]
        is_settled, level["count"] = staying == level["count"], staying
        if is_settled or in_the_way == 0:
            return in_the_way == 0


@inlined
def _is_another(room: int, stand: np.void) -> bool:
    return bool(room != NONE and room != stand["room"])


@inlined
def _waits_in_a_circle(clearance: Clearance, first: int, count: int) -> bool:
    """Whether a stand's one step needs a room for one, whose holder is stuck likewise, and so on for ever."""
    stand = clearance.stands[first]
    for _ in range(count):
        wanted = clearance.steps[stand["steps"]]["room"]
        if stand["steps_end"] - stand["steps"] > 1 or not _is_another(wanted, stand):
            return False
        if clearance.rooms[wanted]["free"] or clearance.rooms[wanted]["size"] > 1:
            return False
        stand = clearance.stands[clearance.rooms[wanted]["holder"]]
    return True


@inlined
def _next_step(clearance: Clearance, held: Array, depth: int) -> int:
    """The next on an occupied level that has room, or NONE. The level's `part` then is the one that takes it."""
    level = clearance.levels[depth]
    while level["part"] < level["count"]:
        stand = clearance.stands[clearance.parts[depth, level["part"]]]
        while stand["steps"] + level["step"] < stand["steps_end"]:
            number = stand["steps"] + level["step"]
            step, level["step"] = clearance.steps[number], level["step"] + 1
            has_room = not _is_another(step["room"], stand) or clearance.rooms[step["room"]]["free"] > 0
            if has_room and (not step["passes_gates"] or _are_gates_open(clearance, held, stand)):
                return int(number)
        level["part"], level["step"] = level["part"] + 1, 0
    return NONE


@inlined
def _arrange(clearance: Clearance, depth: int, others: Array, leaving: int, coming: int) -> np.uint64:
    """Fills a level with some stands less one, and with another. Gives their key."""
    parts, count, key = clearance.parts[depth], 0, np.uint64(0)
    for stand in others:
        if coming != NONE and coming < stand:
            parts[count], count, coming = coming, count + 1, NONE
        parts[count] = stand
        count += stand != leaving
    parts[count] = coming
    count += coming != NONE
    for at in range(count):
        key += clearance.stands[parts[at]]["key"]
    level = clearance.levels[depth]
    level["count"], level["part"], level["step"] = count, 0, 0
    return key


@inlined
def _search(clearance: Clearance, held: Array, moved: int) -> bool:
    """From level 0, in which the stand `moved` is new."""
    depth, met, is_new = 0, 0, True
    while depth >= 0:
        full, level = _occupy(clearance, depth, 1), clearance.levels[depth]
        is_stuck = is_new and moved != NONE and _waits_in_a_circle(clearance, moved, level["count"])
        is_clear = is_new and not is_stuck and _let_through(clearance, held, depth, full)
        step = NONE if is_stuck or is_clear else _next_step(clearance, held, depth)
        _occupy(clearance, depth, -1)
        if is_clear:
            return True
        if step == NONE:
            depth, is_new = depth - 1, False
            continue
        parts, moved = clearance.parts[depth, : level["count"]], clearance.steps[step]["stand"]
        key, is_new = _arrange(clearance, depth + 1, parts, parts[level["part"]], moved), True
        for at in range(met):
            is_new &= clearance.seen[at] != key
        if is_new:
            if met == _MOST_ARRANGEMENTS:
                return False
            clearance.seen[met], met, depth = key, met + 1, depth + 1
    return False


@called
def is_clear_after(net: Arrays, clearance: Clearance, held: Array, binding: int) -> bool:
    """Of an enabled binding, in the marking of which stock was last taken."""
    row, leaving, coming = net.bindings[binding], NONE, NONE
    touches = net.touches[row["touches"] : row["touches_end"]]
    for touch in touches:
        if clearance.stand_of[touch["slot"]] != NONE:
            leaving = clearance.stand_of[touch["slot"]] if touch["change"] < 0 else leaving
            coming = clearance.stand_of[touch["slot"]] if touch["change"] > 0 else coming
    key = _arrange(clearance, 0, clearance.inside[1 : 1 + clearance.inside[0]], leaving, coming)
    for known in clearance.way_out:
        if known == key:
            return True
    entry, one = (key >> np.uint64(32)) % np.uint64(_VERDICTS), np.uint64(1)
    if len(clearance.verdicts) and key and clearance.verdicts[entry] | one == key | one:
        return bool(clearance.verdicts[entry] & one)
    for touch in touches:
        held[touch["slot"]] += touch["change"]
    is_clear = _search(clearance, held, coming)
    for touch in touches:
        held[touch["slot"]] -= touch["change"]
    if len(clearance.verdicts):
        clearance.verdicts[entry] = key & ~one | np.uint64(is_clear)
    return is_clear


@inlined
def bar_unclear(net: Arrays, clearance: Clearance, state: State, starts: Array, allowed: Array) -> None:
    """Copies the start of each entry of the agenda to `allowed`, or NEVER if its firing is not clear."""
    take_stock(clearance, state.held)
    for at in range(state.counters[PENDING]):
        is_clear = is_clear_after(net, clearance, state.held, np.int64(state.agenda[at]))  # type: ignore[arg-type]
        allowed[at] = starts[at] if is_clear else NEVER


@kernel
def find_barred(net: Arrays, clearance: Clearance, markings: Array, barred: Array) -> None:
    """For each row of counts by slot, marks the enabled bindings whose firing is not clear."""
    for row in range(len(markings)):
        held = markings[row]
        take_stock(clearance, held)
        for binding in range(len(net.bindings)):
            barred[row, binding] = is_enabled(net, held, binding) and not is_clear_after(net, clearance, held, binding)
