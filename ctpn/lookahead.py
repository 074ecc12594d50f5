"""Whether a finished marking can still be reached: what deadlock avoidance asks before each firing.

A depth-first search of the untimed net goes back from each dead end, and remembers the markings that it has judged.
While a shared allowance lasts, searches run to their end, so a small net gets its exact safe markings. After that
each has a budget, and a marking from which it finds no way out is in doubt, and is avoided like a dead end.
"""

from typing import NamedTuple

import numpy as np

from ctpn.goal import Goal
from ctpn.jit import Array, called, inlined, kernel, record
from ctpn.kernels import is_enabled
from ctpn.structure import distances_to, initial_counts
from ctpn.unfolding import NONE, Arrays

DEAD_END, IN_DOUBT = -1, -2  # in place of a distance to the finish
THOROUGH = 2_000_000  # the budget of a search on which a whole episode depends
_ALLOWANCE, _LEAST_BUDGET = 200_000, 200
_ENTRIES, _WAYS, _DEEPEST = 2**20, 4, 2**18
_SHALLOW = [2**power for power in range(2, 12)]
_OPEN = -3  # a search has entered the marking, and has not judged it
_VERDICT = record(key="u8", distance="i4", search="i4")
_STEP = record(key="u8", tried="i4", binding="i4")
_BOOKS = record(searches="i8", allowance="i8", budget="i8", deepest="i8", is_bound="?", unmet="i8", work="i8")


class Lookahead(NamedTuple):
    goal: Goal
    must_leave: Array  # the slots that are empty in every finished marking
    can_rise: Array  # by group of the goal
    can_fall: Array
    order: Array  # the bindings, as a search tries them
    slot_key: Array  # a marking's key is the sum of its tokens' keys
    binding_key: Array  # what a firing adds to that
    verdicts: Array
    books: Array
    path: Array  # scratch from here on
    held: Array
    missing: Array
    fed: Array
    drained: Array

    @classmethod
    def of(cls, net: Arrays, goal: Goal, must_leave: Array) -> "Lookahead":
        slots, touches = len(goal.group), net.touches
        slot_key = np.random.default_rng(0).integers(2**64, size=slots, dtype=np.uint64)
        summed = np.zeros(len(touches) + 1, np.uint64)
        np.cumsum(slot_key[touches["slot"]] * touches["change"].astype(np.uint64), out=summed[1:])
        binding_key = summed[net.bindings["touches_end"]] - summed[net.bindings["touches"]]
        groups, touched = np.arange(len(goal.wanted)), goal.group[touches["slot"]]
        can_rise = np.isin(groups, touched[touches["change"] > 0])
        can_fall = np.isin(groups, touched[touches["change"] < 0])
        return cls(
            goal, must_leave, can_rise, can_fall, _draining_order(net, goal), slot_key, binding_key,
            np.zeros(_ENTRIES, _VERDICT), np.zeros(1, _BOOKS), np.zeros(_DEEPEST, _STEP),
            np.zeros(slots, np.int64), np.zeros(len(groups), np.int64), np.zeros(slots, bool), np.zeros(slots, bool),
        )  # fmt: skip

    def prepare(self, net: Arrays, most: int | None) -> int:
        """Find a first way to the finish. Gives the firings to allow an episode, or else DEAD_END or IN_DOUBT.

        No way has more than `most` firings. Without that, the net can go round in circles, and gets room for detours.
        """
        held, books = initial_counts(net).astype(np.int32), self.books[0]
        books["is_bound"] = most is not None and most < _DEEPEST
        books["deepest"] = min(_DEEPEST - 1, _DEEPEST if most is None else most)
        distance = _from_the_start(net, self, held, THOROUGH)
        for depth in _SHALLOW if distance == IN_DOUBT and not books["is_bound"] else ():
            books["deepest"] = depth  # the first search may have lost itself in an endless branch
            if (distance := _from_the_start(net, self, held, THOROUGH // len(_SHALLOW))) >= 0:
                break
        if distance >= 0 and not books["is_bound"]:
            books["deepest"] = min(_DEEPEST - 1, 4 * distance + 64)
        books["budget"], books["allowance"] = _LEAST_BUDGET + 2 * distance, _ALLOWANCE
        return int(books["deepest"]) if distance >= 0 else distance


def _draining_order(net: Arrays, goal: Goal) -> Array:
    """Work that is nearest to the finish first, and new work last. That seldom runs into a deadlock."""
    marked = initial_counts(net) > 0
    starts_work = np.ones(len(net.bindings), bool)
    starts_work[net.takes["binding"][~marked[net.takes["slot"]]]] = False
    targets = (goal.group != NONE) & ~marked
    return np.lexsort((distances_to(net, targets, ~marked, np.ones(len(net.bindings))), starts_work))


@inlined
def key_of(look: Lookahead, held: Array) -> np.uint64:
    key = np.uint64(1)  # 0 marks a free entry
    for slot in range(len(held)):
        key += look.slot_key[slot] * np.uint64(held[slot])
    return key


@inlined
def _entry(verdicts: Array, key: np.uint64) -> int:
    """The marking's entry, or else the one to give up for it."""
    first = int(key >> np.uint64(32)) % (_ENTRIES // _WAYS) * _WAYS
    for entry in range(first, first + _WAYS):
        if verdicts[entry]["key"] == key or verdicts[entry]["key"] == 0:
            return entry
    return first + int(key >> np.uint64(60)) % _WAYS


@inlined
def _remember(look: Lookahead, key: np.uint64, distance: int) -> None:
    verdict = look.verdicts[_entry(look.verdicts, key)]
    verdict["key"], verdict["distance"], verdict["search"] = key, distance, look.books[0]["searches"]


@inlined
def _move(net: Arrays, look: Lookahead, binding: int, direction: int) -> None:
    """Fires a binding on the counts, or with a direction of -1 takes it back."""
    row, books = net.bindings[binding], look.books[0]
    for touch in range(row["touches"], row["touches_end"]):
        slot, change = net.touches[touch]["slot"], direction * net.touches[touch]["change"]
        look.held[slot] += change
        group = look.goal.group[slot]
        if group != NONE:
            books["unmet"] += (look.missing[group] != change) - (look.missing[group] != 0)
            look.missing[group] -= change


@inlined
def _is_doomed(net: Arrays, look: Lookahead) -> bool:
    """Whether the goal is overshot, or a token that must leave could not even if firings used up nothing.

    That finds a circular wait as soon as it forms, however much of the rest of the net can still move.
    """
    for group in range(len(look.missing)):
        if look.missing[group] and not (look.can_rise[group] if look.missing[group] > 0 else look.can_fall[group]):
            return True
    stuck = 0
    for slot in range(len(look.held)):
        look.fed[slot], look.drained[slot] = False, not (look.must_leave[slot] and look.held[slot])
        stuck += not look.drained[slot]
    changed = True
    while changed and stuck:
        changed = False
        look.books[0]["work"] += len(look.order)
        for binding in look.order:
            row, fits = net.bindings[binding], True
            for arc in range(row["takes"], row["takes_end"]):
                slot = net.takes[arc]["slot"]
                fits &= look.fed[slot] | (look.held[slot] >= net.takes[arc]["count"])
            for arc in range(row["takes"], row["takes_end"] if fits else 0):
                stuck -= not look.drained[net.takes[arc]["slot"]]
                look.drained[net.takes[arc]["slot"]] = True
            for arc in range(row["puts"], row["puts_end"] if fits else 0):
                changed |= not look.fed[net.puts[arc]["slot"]]
                look.fed[net.puts[arc]["slot"]] = True
    return stuck > 0


@inlined
def _load(net: Arrays, look: Lookahead, held: Array, binding: int) -> None:
    for group in range(len(look.missing)):
        look.missing[group] = look.goal.wanted[group]
    for slot in range(len(held)):
        look.held[slot] = held[slot]
        if look.goal.group[slot] != NONE:
            look.missing[look.goal.group[slot]] -= held[slot]
    look.books[0]["unmet"] = 0
    for missing in look.missing:
        look.books[0]["unmet"] += missing != 0
    if binding != NONE:
        _move(net, look, binding, 1)


@called
def _search(net: Arrays, look: Lookahead, held: Array, binding: int, root: np.uint64, budget: int) -> int:
    """From the marking `root`, which is `held` after `binding`."""
    books = look.books[0]
    _load(net, look, held, binding)
    books["searches"] += 1
    distance, depth, key = DEAD_END, 0, root
    conclusive = True  # no branch was cut short, by a doubt or by a cycle
    verdict = DEAD_END  # of the root, if every branch fails
    while True:
        # Enter the marking `key`, unless it is known.
        known = look.verdicts[_entry(look.verdicts, key)]
        is_known = known["key"] == key and (known["distance"] >= DEAD_END or known["search"] == books["searches"])
        if books["unmet"] == 0 or (is_known and known["distance"] >= 0):
            distance = 0 if books["unmet"] == 0 else known["distance"]
            break
        if budget == 0:
            verdict = IN_DOUBT
            break
        if is_known:
            conclusive &= known["distance"] == DEAD_END
            _move(net, look, look.path[depth - 1]["binding"], -1)
        else:
            budget -= 1
            books["allowance"] -= 1
            books["work"] += 2 * len(look.order)
            _remember(look, key, _OPEN)
            look.path[depth]["key"] = key
            is_over = _is_doomed(net, look)
            if depth == books["deepest"] and not is_over:
                is_over = True
                if not books["is_bound"]:
                    conclusive, verdict = False, IN_DOUBT
            look.path[depth]["tried"] = len(look.order) if is_over else 0
            depth += 1
        # Take the next binding, going back from each marking that has none left.
        while depth:
            step = look.path[depth - 1]
            while step["tried"] < len(look.order) and not is_enabled(net, look.held, look.order[step["tried"]]):
                step["tried"] += 1
            if step["tried"] < len(look.order):
                step["binding"] = look.order[step["tried"]]
                step["tried"] += 1
                _move(net, look, step["binding"], 1)
                key = step["key"] + look.binding_key[step["binding"]]
                break
            if conclusive:
                _remember(look, step["key"], DEAD_END)
            depth -= 1
            if depth:
                _move(net, look, look.path[depth - 1]["binding"], -1)
        if depth == 0:
            break
    if distance == DEAD_END:
        _remember(look, root, verdict)
        return verdict
    _remember(look, key, distance)
    for at in range(depth):
        _remember(look, look.path[at]["key"], distance + depth - at)
    return distance + depth


@inlined
def distance_after(net: Arrays, look: Lookahead, held: Array, key: np.uint64, binding: int, thorough: bool) -> int:
    """The firings of a way to the finish after `binding`, or else DEAD_END or IN_DOUBT. `key` is that of `held`."""
    key += look.binding_key[binding]
    known, books = look.verdicts[_entry(look.verdicts, key)], look.books[0]
    if known["key"] == key and known["distance"] >= (DEAD_END if thorough else IN_DOUBT):
        return int(known["distance"])
    budget = THOROUGH if thorough else max(books["budget"], books["allowance"])
    return _search(net, look, held, np.int64(binding), key, budget)  # type: ignore[arg-type]


@kernel
def _from_the_start(net: Arrays, look: Lookahead, held: Array, budget: int) -> int:
    return _search(net, look, held, np.int64(NONE), key_of(look, held), budget)  # type: ignore[arg-type]


@kernel
def find_unsafe(net: Arrays, look: Lookahead, markings: Array, barred: Array) -> None:
    """For each row of counts by slot, marks the enabled bindings after which no way to the finish is known.

    Where that would be all of them, it searches thoroughly, as an episode does.
    """
    for row in range(len(markings)):
        held, has_way_on = markings[row], False
        key = key_of(look, held)
        for is_thorough in (False, True):
            for binding in range(0 if has_way_on else len(net.bindings)):
                if is_enabled(net, held, binding):
                    barred[row, binding] = distance_after(net, look, held, key, binding, is_thorough) < 0
                    has_way_on |= not barred[row, binding]
