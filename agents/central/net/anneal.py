"""Annealing on the order of firings. A move shifts or reroutes one job, and the net fires the result.

Each firing of the plan has a wished time. Of the pending bindings that are safe, the one wished earliest fires, so
any wishes give a lawful plan.
"""

import math
from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, below, draw, inlined, kernel, record
from ctpn.kernels import FIRED, OVERFLOWED, PENDING, State, begin, commit
from ctpn.lookahead import Lookahead, distance_after, key_of
from ctpn.structure import initial_counts, longest_stay, owners
from ctpn.unfolding import NONE, Arrays

# `before` and `after` are the firings that pass the same job on.
_FIRING = record(start="i8", binding="i4", before="i4", after="i4", is_moved="?")
_WISH = record(time="f8", binding="i4", next="i4")
_BOOKS = record(energy="f8", length="i8", best_cost="i8", best_length="i8", wishes="i8", work="i8")
_WHOLE, _REROUTE, _DROP, _COMPACT = 0.6, 0.25, 0.03, 0.4  # the chances of the kinds of move
_FLOW_WEIGHT = 0.3  # of the mean end in the energy, which leads across the makespan's plateaus
_UNWISHED = 1e18


class Routes(NamedTuple):
    hold: Array  # by binding: from its start until its last token is ready
    stay: Array
    passes_to: Array  # by binding: the slot that its work goes to, or NONE
    unit: float  # the mean hold
    no_bans: Array

    @classmethod
    def of(cls, net: Arrays) -> "Routes":
        is_passed = (initial_counts(net) == 0) & np.isin(
            np.arange(len(net.first_consumer) - 1), net.bindings["subject"]
        )
        passes_to, rows = np.full(len(net.bindings), NONE), is_passed[net.puts["slot"]]
        passes_to[owners(net, "puts")[rows]] = net.puts["slot"][rows]
        stay = longest_stay(net)
        hold = net.bindings["delay"] + stay
        return cls(hold, stay, passes_to, max(1.0, hold.sum() / max(1, len(hold))), np.zeros(len(hold), bool))


class Walk(NamedTuple):
    plan: Array  # the present one
    best: Array
    books: Array
    wishes: Array  # scratch from here on
    first_wish: Array  # by binding
    before: Array  # by firing of the plan that is being tried
    wished: Array  # by entry of the agenda

    @classmethod
    def allocate(cls, bindings: int, firings: int) -> "Walk":
        plan, best, books = np.zeros(firings, _FIRING), np.zeros(firings, np.int64), np.zeros(1, _BOOKS)
        scratch = np.zeros(2 * firings, _WISH), np.zeros(bindings, np.int64), np.zeros(firings, np.int64)
        return cls(plan, best, books, *scratch, np.zeros(bindings))

    def start(self, plan: np.ndarray, starts: np.ndarray, cost: int) -> None:
        """The first move then finds which firings belong together."""
        own = self.plan[: len(plan)]
        own["binding"], own["start"], own["before"], own["after"], own["is_moved"] = plan, starts, NONE, NONE, False
        self.best[: len(plan)] = plan
        self.books["energy"], self.books["best_cost"] = np.inf, cost
        self.books["length"] = self.books["best_length"] = len(plan)


@inlined
def _wish(walk: Walk, binding: int, time: float) -> None:
    """Keeps each binding's wishes linked in order of time."""
    new, before, after = walk.books[0]["wishes"], NONE, walk.first_wish[binding]
    walk.books[0]["wishes"] += 1
    while after != NONE and walk.wishes[after]["time"] < time:
        before, after = after, walk.wishes[after]["next"]
    walk.wishes[new]["time"], walk.wishes[new]["binding"], walk.wishes[new]["next"] = time, binding, after
    if before == NONE:
        walk.first_wish[binding] = new
    else:
        walk.wishes[before]["next"] = new


@inlined
def _any_taker(net: Arrays, slot: int, stream: Array) -> int:
    first, last = net.first_consumer[slot], net.first_consumer[slot + 1]
    return int(net.takes[net.consumers[first + below(stream, last - first)]]["binding"])


@inlined
def _wish_anew(net: Arrays, routes: Routes, walk: Walk, stream: Array, firing: int) -> None:
    """Wishes other times for a job from `firing` on, and perhaps another route."""
    plan, kind, compact = walk.plan, draw(stream), draw(stream) < _COMPACT
    horizon = max(1.0, plan[walk.books[0]["length"] - 1]["start"] / routes.unit)
    shift = (2 * draw(stream) - 1) * routes.unit * (2 * horizon) ** draw(stream)
    binding, time, rerouted = plan[firing]["binding"], plan[firing]["start"] + shift, _DROP <= kind < _REROUTE
    if rerouted and net.bindings[binding]["subject"] != NONE:
        binding = _any_taker(net, net.bindings[binding]["subject"], stream)
    for step in range(len(plan)):
        if step or kind >= _DROP:
            _wish(walk, binding, time)
        time += routes.hold[binding] + 1e-3
        firing = NONE if firing == NONE else plan[firing]["after"]
        if rerouted and routes.passes_to[binding] != NONE:
            binding = _any_taker(net, routes.passes_to[binding], stream)
        elif not rerouted and firing != NONE:
            binding, time = plan[firing]["binding"], time if compact else max(time, plan[firing]["start"] + shift)
        else:
            return


@inlined
def _propose(net: Arrays, routes: Routes, walk: Walk, stream: Array) -> None:
    plan, length = walk.plan, walk.books[0]["length"]
    walk.books[0]["wishes"] = 0
    for binding in range(len(walk.first_wish)):
        walk.first_wish[binding] = NONE
    is_first = walk.books[0]["energy"] == np.inf
    chosen, whole = below(stream, length), draw(stream) < _WHOLE
    while whole and plan[chosen]["before"] != NONE:
        chosen = plan[chosen]["before"]
    firing = NONE if is_first else chosen
    while firing != NONE:
        plan[firing]["is_moved"], firing = True, plan[firing]["after"]
    for firing in range(length - 1, -1, -1):
        if not plan[firing]["is_moved"]:
            _wish(walk, plan[firing]["binding"], plan[firing]["start"] + firing / (2 * length))
        plan[firing]["is_moved"] = False
    if not is_first:
        _wish_anew(net, routes, walk, stream, chosen)


@inlined
def _next_binding(net: Arrays, look: Lookahead, state: State, walk: Walk, key: np.uint64) -> tuple[int, int]:
    """The safe binding that is wished earliest, or NONE; and the firings that are known to finish after it."""
    pending, room = state.counters[PENDING], len(state.fired) - state.counters[FIRED]
    for at in range(pending):
        wish = walk.first_wish[state.agenda[at]]
        walk.wished[at] = _UNWISHED + 1024 * state.ready[at] if wish == NONE else walk.wishes[wish]["time"]
    for _ in range(pending):
        earliest = 0
        for at in range(pending):
            earliest = at if walk.wished[at] < walk.wished[earliest] else earliest
        distance = distance_after(net, look, state.held, key, state.agenda[earliest], False)
        if 0 <= distance < room:
            return state.agenda[earliest], distance
        walk.wished[earliest] = np.inf
    return NONE, NONE


@inlined
def _fire_wishes(
    net: Arrays, routes: Routes, look: Lookahead, state: State, walk: Walk, most: float
) -> tuple[int, float]:
    """Gives the makespan and the energy, which is infinite if it is over `most` or the plan does not finish."""
    begin(net, state, routes.no_bans, 0)
    key, latest, ends, distance = key_of(look, state.held), 0, 0.0, 1
    for given in net.initial:
        latest = max(latest, given["time"])
    while distance > 0:
        walk.books[0]["work"] += 40 + 3 * state.counters[PENDING]
        binding, distance = _next_binding(net, look, state, walk, key)
        if binding == NONE or latest > most:
            return latest, np.inf
        if walk.first_wish[binding] != NONE:
            walk.first_wish[binding] = walk.wishes[walk.first_wish[binding]]["next"]
        firing, subject = state.counters[FIRED], net.bindings[binding]["subject"]
        source = NONE if subject == NONE else state.tokens[state.first[subject]]["source"]
        walk.before[firing] = source if source != NONE and routes.passes_to[state.fired[source]] == subject else NONE
        commit(net, state, binding, state.ready[state.position[binding]])
        if state.counters[OVERFLOWED]:
            return latest, np.inf
        key += look.binding_key[binding]
        latest, ends = max(latest, state.ends[firing] + routes.stay[binding]), ends + state.ends[firing]
    return latest, latest + _FLOW_WEIGHT * ends / state.counters[FIRED]


@inlined
def _adopt(state: State, walk: Walk, energy: float) -> None:
    walk.books[0]["energy"], walk.books[0]["length"] = energy, state.counters[FIRED]
    for at in range(state.counters[FIRED]):
        firing = walk.plan[at]
        firing["binding"], firing["start"] = state.fired[at], state.starts[at]
        firing["before"], firing["after"] = walk.before[at], NONE
        if firing["before"] != NONE:
            walk.plan[firing["before"]]["after"] = at


@kernel
def anneal(
    net: Arrays, routes: Routes, look: Lookahead, state: State, walk: Walk,
    stream: Array, heat: Array, cooling: float, work: int,
) -> None:  # fmt: skip
    """Goes on for `work` steps. Keeps `walk.best` the plan of the least makespan."""
    books = walk.books[0]
    while work > 0:
        books["work"], searched = 4 * (books["length"] + len(net.bindings)), look.books[0]["work"]
        _propose(net, routes, walk, stream)
        most = books["energy"] - heat[0] * math.log(1 - draw(stream))
        makespan, energy = _fire_wishes(net, routes, look, state, walk, most)
        if energy < np.inf and makespan < books["best_cost"]:
            books["best_cost"], books["best_length"] = makespan, state.counters[FIRED]
            for at in range(books["best_length"]):
                walk.best[at] = state.fired[at]
        if energy < most:
            _adopt(state, walk, energy)
        spent = books["work"] + look.books[0]["work"] - searched
        work -= spent
        heat[0] *= math.exp(cooling * min(spent, work + spent))
