"""Plans that keep the maximum waits. One leg after another is woven into the firings so far, and moves none of them.

A leg is a run of operations that one piece goes through, with its moves. The net fires it among the others. Where it
would hold one of them up, or wait too long, it is held back and tried again.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctpn.compiled import CompiledNet, Traces
from ctpn.jit import Array, below, called, inlined, kernel, record
from ctpn.kernels import FIRED, FREE, NEVER, State, is_enabled, mark_initially, occur, ready_time
from ctpn.unfolding import NONE, Arrays
from scenarios.errors import InputError
from scenarios.scenario import Row
from scenarios.shop.layout import Layout
from scenarios.shop.parts import PROCESS, Act, StepKey, Whereabouts
from scenarios.shop.review import name_of
from scenarios.shop.warp import Warp, waits_since, warp_of

# By binding. A pair of fields `x`, `x_end` is a range of rows in `Loom.lists`.
THREAD = record(
    limit="i8",  # the maximum wait before it, or NEVER
    leg="i4",
    choice="i4",  # alike for acts that differ only in where they come from
    rivals="i4",  # what the job can do in its place, itself included
    rivals_end="i4",
    onward="i4",  # and after it, within its leg
    onward_end="i4",
    is_operation="?",
)
LEG = record(
    hold="i8",
    waits_since="i8",  # in mid-course, or else NEVER
    route="i4",
    length="i4",
    before="i4",
    before_end="i4",
    is_in_warp="?",
    is_woven="?",
)
_STITCH = record(binding="i8", start="i8", end="i8", hold="i8", waited="i8")
_BOOKS = record(woven="i8", work="i8", failed="i8")  # the firings so far; and the leg that found no place, or NONE
_TRIES_IN_THE_OPEN, _REROUTINGS = 2_000, 40  # behind all other work, where only calendars are in the way
_LEGS_TO_PASS = 30  # a leg starts no sooner than one that was woven so many before it


class Loom(NamedTuple):
    threads: Array
    legs: Array
    lists: Array
    order: Array  # of the legs
    routes: Array  # each leg's bindings
    warp: Array  # the firings of the legs that are under way, which never move
    cloth: Array  # the firings so far, in order
    books: Array
    stitches: Array  # scratch from here on: the leg that is being tried
    free_since: Array  # by leg
    first_starts: Array
    stream: Array


@inlined
def keeps_waits(loom: Loom, fired: Array, starts: Array, ends: Array) -> bool:
    for leg in range(len(loom.free_since)):
        loom.free_since[leg] = loom.legs[leg]["waits_since"]
    for at in range(len(fired)):
        if fired[at] >= len(loom.threads):  # a search's mark for a move that is left out
            continue
        thread = loom.threads[fired[at]]
        if not thread["is_operation"]:
            loom.free_since[thread["leg"]] += ends[at] - starts[at]
        elif starts[at] - loom.free_since[thread["leg"]] > thread["limit"]:
            return False
        else:
            loom.free_since[thread["leg"]] = ends[at]
    return True


@inlined
def _copy_marking(source: State, target: State) -> None:
    for slot in range(len(source.held)):
        target.held[slot], target.first[slot] = source.held[slot], source.first[slot]
    for token in range(len(source.tokens)):
        target.tokens[token] = source.tokens[token]
    target.counters[FREE], target.counters[FIRED] = source.counters[FREE], source.counters[FIRED]


@inlined
def _start_of(net: Arrays, state: State, binding: int, hold: int) -> int:
    return ready_time(net, state, binding, hold) if is_enabled(net, state.held, binding) else NEVER


@inlined
def _make_way(net: Arrays, loom: Loom, sewn: int, binding: int, start: int) -> None:
    """The last of the leg's acts that shares a slot with a firing which it held up goes behind that."""
    culprit, row = 0, net.bindings[binding]
    for at in range(sewn):
        own = net.bindings[loom.stitches[at]["binding"]]
        for mine in net.takes[own["takes"] : own["takes_end"]]:
            for theirs in net.takes[row["takes"] : row["takes_end"]]:
                culprit = at if mine["slot"] == theirs["slot"] else culprit
    loom.stitches[culprit]["hold"] = max(start, loom.stitches[culprit]["start"] + 1)


@inlined
def _hold_back(loom: Loom, late: int, excess: int) -> None:
    """The operations before one that waited too long start later, as far back as their own limits demand."""
    for at in range(late - 1, -1, -1):
        stitch = loom.stitches[at]
        thread = loom.threads[stitch["binding"]]
        if thread["is_operation"] and excess > 0:
            stitch["hold"] = stitch["start"] + excess
            excess += stitch["waited"] - thread["limit"]


@called
def _try(net: Arrays, loom: Loom, state: State, length: int) -> bool:
    """Fire the rest of the cloth with the leg's stitches in between. If that fails, some of their holds have risen."""
    old, woven, sewn, free_since = state.counters[FIRED], loom.books[0]["woven"], 0, NEVER
    while old < woven or sewn < length:
        loom.books[0]["work"] += 12
        stitch, due = loom.stitches[min(sewn, length - 1)], loom.cloth[old]["start"] if old < woven else NEVER
        start = _start_of(net, state, stitch["binding"], stitch["hold"]) if sewn < length else NEVER
        if old < woven and start >= due and _start_of(net, state, loom.cloth[old]["binding"], due) == due:
            occur(net, state, loom.cloth[old]["binding"], due)
            old += 1
        elif start > due or start == NEVER:
            _make_way(net, loom, sewn, loom.cloth[old]["binding"] if old < woven else stitch["binding"], due)
            return False
        else:
            thread = loom.threads[stitch["binding"]]
            stitch["start"], stitch["waited"] = start, max(0, start - free_since)
            if thread["is_operation"] and stitch["waited"] > thread["limit"]:
                _hold_back(loom, sewn, stitch["waited"] - thread["limit"])
                return False
            occur(net, state, stitch["binding"], start)
            end = state.ends[state.counters[FIRED] - 1]
            free_since = end if thread["is_operation"] else free_since + end - start
            sewn += 1
    return True


@called
def _weave_leg(net: Arrays, loom: Loom, state: State, saved: State, leg: int, earliest: int) -> bool:
    """`saved` follows the cloth up to the leg's start, so that a try need not begin at the beginning."""
    own, books, tries, old = loom.legs[leg], loom.books[0], 0, 0
    for at in range(own["length"]):
        loom.stitches[at]["binding"], loom.stitches[at]["hold"] = loom.routes[own["route"] + at], 0
    loom.stitches[0]["hold"] = max(own["hold"], earliest)
    mark_initially(net, saved)
    while tries < _TRIES_IN_THE_OPEN and loom.stitches[0]["hold"] < NEVER:
        while old < books["woven"] and loom.cloth[old]["start"] < loom.stitches[0]["hold"]:
            occur(net, saved, loom.cloth[old]["binding"], loom.cloth[old]["start"])
            old += 1
            books["work"] += 6
        _copy_marking(saved, state)
        books["work"] += len(state.held) // 6 + len(state.tokens) // 3
        if _try(net, loom, state, own["length"]):
            books["woven"] = state.counters[FIRED]
            for at in range(old, books["woven"]):
                firing = loom.cloth[at]
                firing["binding"], firing["start"], firing["end"] = state.fired[at], state.starts[at], state.ends[at]
            return True
        latest = 0
        for at in range(own["length"]):
            latest = max(latest, loom.stitches[at]["hold"])
        tries += books["woven"] == 0 or latest > loom.cloth[books["woven"] - 1]["start"]
    return False


@called
def reroute(loom: Loom, leg: int) -> None:
    """One act of a leg gives way to another at random, and those after it stay as like their old ones as they can."""
    own, threads = loom.legs[leg], loom.threads
    route, changed = loom.routes[own["route"] :], below(loom.stream, own["length"])
    for at in range(own["length"]):
        loom.stitches[at]["binding"] = route[at]
    thread, length = threads[route[changed]], changed + 1
    route[changed] = loom.lists[thread["rivals"] + below(loom.stream, thread["rivals_end"] - thread["rivals"])]
    while threads[route[length - 1]]["onward"] < threads[route[length - 1]]["onward_end"]:
        thread = threads[route[length - 1]]
        onward = loom.lists[thread["onward"] : thread["onward_end"]]
        route[length] = onward[below(loom.stream, len(onward))]
        for old in range(own["length"] - 1, changed, -1):
            for binding in onward:
                if threads[binding]["choice"] == threads[loom.stitches[old]["binding"]]["choice"]:
                    route[length] = binding
        length += 1
    own["length"] = length


@inlined
def _next_leg(loom: Loom, first: int) -> int:
    """The first in the order that is not woven, and waits for none that is not."""
    for leg in loom.order[first:]:
        is_ready = not loom.legs[leg]["is_woven"]
        for before in loom.lists[loom.legs[leg]["before"] : loom.legs[leg]["before_end"]]:
            is_ready &= loom.legs[before]["is_woven"]
        if is_ready:
            return int(leg)
    return NONE


@called
def weave(net: Arrays, loom: Loom, state: State, saved: State) -> bool:
    """Make the cloth of all legs, and copy it to the state's trace. False if a leg finds no place on any route."""
    books, first = loom.books[0], 0
    books["woven"], books["failed"], turns = len(loom.warp), NONE, 0
    for at in range(len(loom.warp)):
        loom.cloth[at] = loom.warp[at]
    for own in loom.legs:
        own["is_woven"] = own["is_in_warp"]
        turns += not own["is_in_warp"]
    for turn in range(turns):
        leg, tries = _next_leg(loom, first), 0
        earliest = loom.first_starts[turn - _LEGS_TO_PASS] if turn >= _LEGS_TO_PASS else 0
        while not _weave_leg(net, loom, state, saved, leg, earliest):
            tries += 1
            if tries > _REROUTINGS:
                books["failed"] = leg
                return False
            reroute(loom, leg)
        loom.legs[leg]["is_woven"] = True
        # A leg that is released late, or held back, must not bar the others from the time before it.
        is_pushed = loom.stitches[0]["hold"] > loom.legs[leg]["hold"]
        loom.first_starts[turn] = min(loom.stitches[0]["hold"], loom.stitches[0]["start"]) if is_pushed else earliest
        while first < len(loom.order) and loom.legs[loom.order[first]]["is_woven"]:
            first += 1
    state.counters[FIRED] = books["woven"]
    for at in range(books["woven"]):
        firing = loom.cloth[at]
        state.fired[at], state.starts[at], state.ends[at] = firing["binding"], firing["start"], firing["end"]
    return True


@kernel
def thread_up(loom: Loom, fired: Array, holds: Array) -> None:
    """Take the legs' order and routes from a firing sequence, and each one's hold from that of its first act."""
    count = 0
    for own in loom.legs:
        own["length"] = 0
    for at in range(len(fired)):
        leg = loom.threads[fired[at]]["leg"]
        own = loom.legs[leg]
        if own["length"] == 0:
            loom.order[count], own["hold"] = leg, holds[at]
            count += 1
        loom.routes[own["route"] + own["length"]] = fired[at]
        own["length"] += 1


@kernel
def _weave(net: Arrays, loom: Loom, state: State, saved: State) -> bool:
    return weave(net, loom, state, saved)


@kernel
def _keeps_waits(loom: Loom, fired: Array, starts: Array, ends: Array) -> bool:
    return keeps_waits(loom, fired, starts, ends)


class Weaver:
    """Makes firing sequences that know nothing of maximum waits into plans that keep them."""

    def __init__(self, layout: Layout, compiled: CompiledNet, planned: Sequence[Row]) -> None:
        """`planned` is the rest of the plan before, if this one begins in mid-course."""
        self._layout, self._compiled = layout, compiled
        self.warp = warp_of(layout, compiled, planned)
        self.loom, self._firsts = _loom_of(layout, self.warp)
        tokens = compiled.most_tokens(0) + layout.most_new_tokens
        self.state, self.saved = (compiled.allocate(len(self.loom.cloth), tokens=tokens) for _ in range(2))

    def keeps_waits(self, traces: Traces) -> bool:
        """Of the first episode."""
        return _keeps_waits(self.loom, *(each[0, : traces.lengths[0]] for each in traces[1:]))

    def plan_like(self, fired: np.ndarray, holds: np.ndarray | None) -> np.ndarray:
        """A whole firing sequence as it is if it keeps the waits, and else woven. No leg starts before its hold."""
        holds = np.zeros_like(fired) if holds is None else holds
        if self.keeps_waits(self._compiled.follow(fired, not_before=holds)):
            return np.append(fired, holds)
        length = self._weave(fired, holds)
        return np.append(self.state.fired[:length], self.state.starts[:length])

    def woven(self, traces: Traces, keeps_starts: bool) -> Traces:
        """The same for each of some episodes."""
        found = Traces(*(np.array(each) for each in traces))
        for episode, length in enumerate(traces.lengths.tolist()):
            fired, starts, ends = (each[episode, :length] for each in found[1:])
            if not _keeps_waits(self.loom, fired, starts, ends):
                length = found.lengths[episode] = self._weave(fired, starts * keeps_starts)
                for own, new in zip(found[1:], (self.state.fired, self.state.starts, self.state.ends), strict=True):
                    own[episode, :length] = new[:length]
        return found

    def _weave(self, fired: np.ndarray, holds: np.ndarray) -> int:
        self.loom.stream[0] = 0
        thread_up(self.loom, np.ascontiguousarray(fired), np.ascontiguousarray(holds))
        if not _weave(self._compiled.arrays, self.loom, self.state, self.saved):
            job = name_of(self._layout, self._firsts[self.loom.books[0]["failed"]])
            raise InputError(
                f"{self._layout.shop.name}: from {job} on, no times were found that keep the maximum waits"
            )
        return int(self.state.counters[FIRED])


def no_loom() -> Loom:
    """For a shop without maximum waits."""
    return _loom(np.zeros(0, THREAD), np.zeros(0, LEG), [], np.zeros(0, _STITCH), 0)


def _loom(threads: Array, legs: Array, lists: list[int], warp: Array, firings: int) -> Loom:
    order, free_since, first_starts = np.zeros((3, len(legs)), np.int64)
    cloth, stitches, books = np.zeros(firings, _STITCH), np.zeros(firings, _STITCH), np.zeros(1, _BOOKS)
    routes, stream = np.zeros(firings, np.int64), np.zeros(1, np.uint64)
    return Loom(
        threads,
        legs,
        np.array(lists, np.int64),
        order,
        routes,
        warp,
        cloth,
        books,
        stitches,
        free_since,
        first_starts,
        stream,
    )


def _loom_of(layout: Layout, warp: Warp) -> tuple[Loom, list[StepKey]]:
    """With the first step of each leg."""
    leg_of: dict[StepKey, int] = {}
    firsts: list[StepKey] = []
    for place in layout.to_do():
        firsts += [] if layout.step(place).is_chained and place.previous in leg_of else [place]
        leg_of[place] = len(firsts) - 1
    lists: list[int] = []

    def listed(items: list[int]) -> tuple[int, int]:
        lists.extend(items)
        return len(lists) - len(items), len(lists)

    by_origin: dict[tuple[StepKey, Whereabouts | None], list[int]] = {}
    for binding, act in enumerate(layout.acts):
        by_origin.setdefault((act.place, act.origin), []).append(binding)
    ranges = {origin: listed(bindings) for origin, bindings in by_origin.items()}
    choices: dict[Act, int] = {}
    threads = []
    for act in layout.acts:
        is_operation, limit = act.kind == PROCESS, layout.maximum_wait_before(act.place)
        following = act.place.next if is_operation else act.place
        onward = ranges[following, act.target] if leg_of.get(following) == leg_of[act.place] else (0, 0)
        choice = choices.setdefault(act.choice, len(choices))
        own = NEVER if limit is None else limit, leg_of[act.place], choice
        threads.append((*own, *ranges[act.place, act.origin], *onward, is_operation))
    before: list[set[int]] = [set() for _ in firsts]
    for place, leg in leg_of.items():
        before[leg] |= {leg_of.get(each, leg) for each in layout.before(place)} - {leg}
    sizes = np.bincount(list(leg_of.values()), minlength=len(firsts)) * (2 if layout.movement else 1)
    routes = (np.cumsum(sizes) - sizes).tolist()
    in_warp, legs = {leg_of[layout.acts[binding].place] for binding in warp.bindings.tolist()}, []
    for leg, first in enumerate(firsts):
        since = waits_since(layout, first)
        own_legs = listed(sorted(before[leg]))
        legs.append((0, NEVER if since is None else since, routes[leg], 0, *own_legs, leg in in_warp, False))
    firings = np.zeros(len(warp.bindings), _STITCH)
    firings["binding"], firings["start"], firings["end"] = warp.bindings, warp.starts, warp.ends
    return _loom(np.array(threads, THREAD), np.array(legs, LEG), lists, firings, int(sizes.sum())), firsts
