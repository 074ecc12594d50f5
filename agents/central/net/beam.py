"""Beam search over timed markings, one firing deeper at a time. A beam that drops nothing proves its result.

Firings come in order of time, so no time stamp before the latest start matters. A marking is dropped if its bound
is no better than the best plan, if it cannot finish, or if another has the same tokens no later.
"""

from typing import NamedTuple

import numpy as np

from ctpn.goal import Goal
from ctpn.jit import Array, inlined, kernel, record
from ctpn.kernels import (
    FREE,
    OVERFLOWED,
    State,
    clear,
    is_enabled,
    mark_initially,
    occur,
    ready_time,
)
from ctpn.lookahead import IN_DOUBT, Lookahead, distance_after, key_of
from ctpn.structure import initial_counts, longest_stay
from ctpn.unfolding import NONE, Arrays
from scenarios.net.equation import Workloads

_NODE = record(key="u8", clock="i8", latest="i8", first="i8", last="i8", parent="i4", binding="i4", twin="i4")
_TOKEN = record(time="i8", slot="i4", data="i4")
_CHILD = record(score="f8", parent="i4", binding="i4")
_BOOKS = record(
    to_beat="i8",
    best_parent="i8",  # with `best_binding`, the last firing of the best plan that this beam has found
    best_binding="i8",
    nodes="i8",
    expanded="i8",
    children="i8",
    admitted="i8",  # how many of the children it has gone through
    layer="i8",  # the first node of the newest layer
    is_exact="?",
    is_full="?",
)
_NODES, _TOKENS, _CHILDREN = 2**20, 2**24, 2**21


class Model(NamedTuple):
    """What the search knows of the net."""

    net: Arrays
    goal: Goal
    workloads: Workloads
    stay: Array  # by binding
    is_read: Array  # by slot: whether a table is read by its token, whose own time and data then count
    is_monotone: bool  # whether an earlier token never makes anything later

    @classmethod
    def of(cls, net: Arrays, goal: Goal, workloads: Workloads) -> "Model":
        readers, touches = net.bindings["reader"], net.touches
        is_read = np.isin(np.arange(len(goal.group)), readers)
        # Of several tokens on a slot, an earlier one may bring worse data.
        several = (initial_counts(net)[is_read] > 1).any() or is_read[touches["slot"][touches["change"] > 0]].any()
        return cls(net, goal, workloads, longest_stay(net), is_read, not several)


class Beam(NamedTuple):
    nodes: Array
    tokens: Array  # each node's, by slot and then by time
    buckets: Array  # by the key of a marking: its newest node, plus 1
    children: Array
    books: Array
    bounds: Array  # scratch, by workload
    missing: Array  # scratch, by group of the goal

    @classmethod
    def allocate(cls, model: Model) -> "Beam":
        """Memory that is never touched costs nothing."""
        return cls(
            nodes=np.zeros(_NODES, _NODE),
            tokens=np.zeros(_TOKENS, _TOKEN),
            buckets=np.zeros(_NODES, np.int32),
            children=np.zeros(_CHILDREN, _CHILD),
            books=np.zeros(1, _BOOKS),
            bounds=np.zeros(len(model.workloads.constant)),
            missing=np.zeros_like(model.goal.wanted),
        )

    def start(self, model: Model, look: Lookahead, state: State, to_beat: int) -> None:
        self.buckets[:] = self.books[:] = 0
        self.books["to_beat"], self.books["best_parent"], self.books["is_exact"] = to_beat, NONE, True
        _plant(model, look, state, self)

    def best_plan(self) -> np.ndarray | None:
        node, plan = int(self.books[0]["best_parent"]), [int(self.books[0]["best_binding"])]
        while node > 0:
            plan.append(int(self.nodes[node]["binding"]))
            node = int(self.nodes[node]["parent"])
        return None if node == NONE else np.array(plan[::-1], np.int64)


@inlined
def _load(beam: Beam, node: int, state: State) -> None:
    clear(state)
    previous = NONE
    for stored in beam.tokens[beam.nodes[node]["first"] : beam.nodes[node]["last"]]:
        token, slot = state.counters[FREE], stored["slot"]
        own = state.tokens[token]
        state.counters[FREE] = own["next"]
        own["time"], own["data"], own["next"] = stored["time"], stored["data"], NONE
        if state.held[slot]:
            state.tokens[previous]["next"] = token
        else:
            state.first[slot] = token
        state.held[slot] += 1
        previous = token


@inlined
def _draft(model: Model, state: State, beam: Beam, clock: int) -> bool:
    """Writes the marking behind the last node, without adding it yet. False if there is no room."""
    count = beam.books[0]["nodes"]
    node = beam.nodes[count]
    node["clock"] = clock
    node["first"] = node["last"] = beam.nodes[count - 1]["last"] if count else 0
    if count + 1 == len(beam.nodes) or node["first"] + len(state.tokens) > len(beam.tokens):
        return False
    for slot in range(len(state.first)):
        token = state.first[slot]
        while token != NONE:
            stored, own = beam.tokens[node["last"]], state.tokens[token]
            stored["slot"], stored["data"] = slot, own["data"] if model.is_read[slot] else 0
            stored["time"] = own["time"] if model.is_read[slot] else max(clock, own["time"])
            node["last"] += 1
            token = own["next"]
    return True


@inlined
def _draft_child(model: Model, state: State, beam: Beam, parent: int, binding: int) -> bool:
    net = model.net
    _load(beam, parent, state)
    start = ready_time(net, state, binding, beam.nodes[parent]["clock"])
    occur(net, state, binding, start)
    node = beam.nodes[beam.books[0]["nodes"]]
    node["parent"], node["binding"] = parent, binding
    node["latest"] = max(beam.nodes[parent]["latest"], state.ends[0] + model.stay[binding])
    return not state.counters[OVERFLOWED] and _draft(model, state, beam, start if model.is_monotone else 0)


@inlined
def _weigh(model: Model, beam: Beam, node: np.void) -> tuple[float, float, bool]:
    """The greatest of a marking's bounds, their mean, and whether it is finished."""
    bounds, workloads = beam.bounds, model.workloads
    for at in range(len(bounds)):
        bounds[at] = workloads.constant[at]
    for group in range(len(beam.missing)):
        beam.missing[group] = model.goal.wanted[group]
    for token in beam.tokens[node["first"] : node["last"]]:
        slot, time = token["slot"], token["time"]
        for at in range(len(bounds)):
            bounds[at] += workloads.per_tick[slot, at] * time + workloads.per_token[slot, at]
        if model.goal.group[slot] != NONE:
            beam.missing[model.goal.group[slot]] -= 1
    greatest, total, finished = 0.0, 0.0, True
    for bound in bounds:
        greatest, total = max(greatest, bound), total + bound
    for missing in beam.missing:
        finished &= missing == 0
    return greatest, total / len(bounds) if len(bounds) else float(node["latest"]), finished


@inlined
def _dominates(model: Model, beam: Beam, old: np.void, new: np.void) -> bool:
    if old["key"] != new["key"] or old["clock"] > new["clock"] or old["latest"] > new["latest"]:
        return False
    for at in range(new["last"] - new["first"]):
        ours, theirs = beam.tokens[old["first"] + at], beam.tokens[new["first"] + at]
        no_later = ours["time"] <= theirs["time"] if model.is_monotone else ours["time"] == theirs["time"]
        if not no_later or ours["data"] != theirs["data"]:
            return False
    return True


@inlined
def _keep_draft(model: Model, beam: Beam, key: np.uint64) -> int:
    """Adds the drafted node, unless one that is there dominates it. Gives how many it was compared with."""
    books, bucket = beam.books[0], int(key >> np.uint64(32)) % len(beam.buckets)
    node, twin, compared = beam.nodes[books["nodes"]], beam.buckets[bucket] - 1, 1
    node["key"], node["twin"] = key, twin
    while twin != NONE:
        if _dominates(model, beam, beam.nodes[twin], node):
            return compared
        twin, compared = beam.nodes[twin]["twin"], compared + 1
    books["nodes"] += 1
    beam.buckets[bucket] = books["nodes"]
    return compared


@kernel
def _plant(model: Model, look: Lookahead, state: State, beam: Beam) -> None:
    mark_initially(model.net, state)
    beam.nodes[0]["latest"] = 0
    for given in model.net.initial:
        beam.nodes[0]["latest"] = max(beam.nodes[0]["latest"], given["time"])
    _draft(model, state, beam, 0)
    _keep_draft(model, beam, key_of(look, state.held))


@kernel
def expand(model: Model, look: Lookahead, state: State, beam: Beam, balance: float, work: int) -> int:
    """Scores the children of the newest layer, by their greatest bound plus `balance` times the mean of all.

    Gives the work that is left.
    """
    net, books = model.net, beam.books[0]
    while work > 0 and books["expanded"] < books["nodes"]:
        parent, enabled = books["expanded"], 0
        books["expanded"] += 1
        _load(beam, parent, state)
        for binding in range(len(net.bindings)):
            state.ties[enabled] = binding
            enabled += is_enabled(net, state.held, binding)
        size = beam.nodes[parent]["last"] - beam.nodes[parent]["first"]
        work -= len(net.bindings) + enabled * (len(state.held) + size * (4 + len(beam.bounds) // 4))
        for binding in state.ties[:enabled]:
            if not _draft_child(model, state, beam, parent, binding) or books["children"] == len(beam.children):
                books["is_exact"], books["is_full"] = False, books["is_full"] or not state.counters[OVERFLOWED]
                continue
            node = beam.nodes[books["nodes"]]
            greatest, mean, finished = _weigh(model, beam, node)
            if node["latest"] >= books["to_beat"] or greatest * (1 - 1e-6) - 1e-3 > books["to_beat"] - 1:
                continue
            if finished:
                books["to_beat"], books["best_parent"], books["best_binding"] = node["latest"], parent, binding
                continue
            child = beam.children[books["children"]]
            child["score"], child["parent"], child["binding"] = greatest + balance * mean, parent, binding
            books["children"] += 1
    return work


@kernel
def admit(model: Model, look: Lookahead, state: State, beam: Beam, order: Array, width: int, work: int) -> int:
    """Makes the next layer of the children in `order`, up to `width` of them. Gives the work that is left."""
    books = beam.books[0]
    while work > 0 and books["admitted"] < len(order):
        if books["nodes"] - books["layer"] == width:
            books["admitted"], books["is_exact"] = len(order), False
            break
        child, searched = beam.children[order[books["admitted"]]], look.books[0]["work"]
        books["admitted"] += 1
        parent, binding = beam.nodes[child["parent"]], child["binding"]
        _load(beam, child["parent"], state)
        distance = distance_after(model.net, look, state.held, parent["key"], binding, False)
        books["is_exact"] &= distance != IN_DOUBT
        work -= 2 * len(state.held) + 6 * (parent["last"] - parent["first"]) + look.books[0]["work"] - searched
        if distance >= 0 and _draft_child(model, state, beam, child["parent"], binding):
            work -= 10 * _keep_draft(model, beam, parent["key"] + look.binding_key[binding])
        elif distance >= 0:
            books["is_exact"], books["is_full"] = False, True
    return work
