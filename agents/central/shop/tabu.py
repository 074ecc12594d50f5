"""Tabu search for the makespan: N7 moves in critical blocks, and moves to other machines, by estimate."""

from typing import NamedTuple

import numpy as np

from agents.central.shop.graph import (
    Graph,
    Instance,
    cost,
    move,
    opening,
    setup,
    store,
    trace_critical_path,
    update_heads,
    update_tails,
)
from ctpn.jit import Array, below, inlined, kernel
from ctpn.kernels import NEVER

ITERATION, IMPROVED, BEST, TENURE = range(4)  # the entries of `Memory.counters`
_ESTIMATE, _NODE, _OPTION, _BEFORE, _TIES = range(5)  # the columns of `Memory.picks`
_SLOTS = 2**15
_LONG_PATH = 128  # on a longer critical path a search can wander in one corner, so its tenure swells as it stalls
_SHORT_SHIFTS = (-3, -2, -1, 2, 3)  # a shift of 1 is its neighbour's shift of -1
_LONG_BLOCK = 24  # longer blocks are sampled, since each estimate costs its length


class Memory(NamedTuple):
    forbidden: Array  # by the hash of "a before b", or of an option: the iteration until which it is tabu
    counters: Array
    picks: Array  # the best move that is allowed, and a random one that is tabu
    segment: Array  # scratch: part of a block in its new order, and its heads
    heads: Array

    @classmethod
    def new(cls, operations: int) -> "Memory":
        shapes = (_SLOTS, 4, (2, 5), operations, operations)
        return cls(*(np.zeros(shape, np.int64) for shape in shapes))


@inlined
def _slot(first: int, second: int) -> int:
    return (first * 40503 + second * 92821 + (first * second >> 3)) & (_SLOTS - 1)


@inlined
def _consider(memory: Memory, stream: Array, estimate: int, tabu: bool, node: int, option: int, before: int) -> None:
    """Keeps the least estimate, with ties drawn evenly. All tabu moves count as tied."""
    pick, estimate = memory.picks[1 if tabu else 0], 0 if tabu else estimate
    if estimate < pick[_ESTIMATE]:
        pick[_ESTIMATE], pick[_TIES] = estimate, 0
    if estimate == pick[_ESTIMATE]:
        pick[_TIES] += 1
        if pick[_TIES] == 1 or below(stream, pick[_TIES]) == 0:
            pick[_NODE], pick[_OPTION], pick[_BEFORE] = node, option, before


@inlined
def _estimate(shop: Instance, graph: Graph, memory: Memory, size: int, before: int, after: int) -> int:
    """The longest path through a reordered segment, if the heads and tails around it stayed as they are."""
    end = graph.end[before]
    for at in range(size):
        node = memory.segment[at]
        ready = max(graph.end[shop.job_before[node]], end + setup(shop, graph, before, node))
        memory.heads[at] = opening(shop, graph.option[node], ready)
        end, before = memory.heads[at] + graph.duration[node], node
    tail, longest = graph.tail[after], 0
    for at in range(size - 1, -1, -1):
        node = memory.segment[at]
        tail = max(graph.tail[shop.job_after[node]], tail + setup(shop, graph, node, after)) + graph.duration[node]
        longest, after = max(longest, memory.heads[at] + tail), node
    return longest


@inlined
def _may_follow(shop: Instance, graph: Graph, node: int, other: int) -> bool:
    """Whether `other` surely does not wait for what follows `node` in its job."""
    successor = shop.job_after[node]
    if successor >= len(graph.order) or other >= len(graph.order) or graph.rank[other] < graph.rank[successor]:
        return True
    return other != successor and (
        graph.tail[other] > graph.tail[successor] - graph.duration[successor]
        or graph.end[other] - graph.duration[other] < graph.end[successor]
    )


@inlined
def _may_precede(shop: Instance, graph: Graph, node: int, other: int) -> bool:
    """Whether what precedes `node` in its job surely does not wait for `other`."""
    earlier = shop.job_before[node]
    if earlier >= len(graph.order) or other >= len(graph.order) or graph.rank[other] > graph.rank[earlier]:
        return True
    return other != earlier and (
        graph.end[other] > graph.end[earlier] - graph.duration[earlier]
        or graph.tail[other] - graph.duration[other] < graph.tail[earlier]
    )


@inlined
def _try_shift(shop: Instance, graph: Graph, memory: Memory, stream: Array, source: int, target: int) -> int:
    """Weighs moving `path[source]` just past `path[target]`. The path runs backwards in time. Gives the work done."""
    node, past, later = graph.path[source], graph.path[target], target < source
    if not (_may_follow(shop, graph, node, past) if later else _may_precede(shop, graph, node, past)):
        return 2
    first, size, tabu = max(source, target), abs(source - target) + 1, False
    memory.segment[size - 1 if later else 0] = node
    for at in range(size - 1):
        other = graph.path[first - at - 1 if later else first - at]
        memory.segment[at if later else at + 1] = other
        tabu |= memory.forbidden[_slot(other, node) if later else _slot(node, other)] > memory.counters[ITERATION]
    before = graph.before[graph.path[first]]
    estimate = _estimate(shop, graph, memory, size, before, graph.after[graph.path[first - size + 1]])
    tabu &= shop.has_downtime or estimate >= memory.counters[BEST]  # around downtime, estimates are too rough
    _consider(memory, stream, estimate, tabu, node, graph.option[node], past if later else before)
    return 8 + 3 * size


@inlined
def _try_block(shop: Instance, graph: Graph, memory: Memory, stream: Array, back: int, front: int, length: int) -> int:
    """N7: an operation to either end of its block, or either end into the block. With setups, any short move too."""
    # Without setups, nothing is gained at the very start or end of the schedule.
    at_front = shop.has_setups or front < length - 1 or graph.end[shop.job_before[graph.path[front]]] > 0
    at_back = shop.has_setups or shop.has_downtime or back > 0
    work = 0
    for source in range(back, front + 1):
        if front - back > _LONG_BLOCK and back + 1 < source < front - 1 and below(stream, front - back) > _LONG_BLOCK:
            continue
        for end, wanted in ((front, at_front), (back, at_back)):
            distance = abs(source - end)
            if wanted and distance > 0:
                work += _try_shift(shop, graph, memory, stream, end, source)
            if wanted and distance > 1:  # next to the end, this is the same swap
                work += _try_shift(shop, graph, memory, stream, source, end)
        if shop.has_setups and back < source < front:
            for shift in _SHORT_SHIFTS:
                if back < source + shift < front:
                    work += _try_shift(shop, graph, memory, stream, source, source + shift)
    return work


@inlined
def _try_machines(shop: Instance, graph: Graph, memory: Memory, stream: Array, node: int) -> int:
    """Weighs every safe place for an operation on each of its other machines."""
    head, tail, work = graph.end[shop.job_before[node]], graph.tail[shop.job_after[node]], 0
    for option in range(shop.first_option[node], shop.first_option[node + 1]):
        if option == graph.option[node]:
            continue
        anchor = len(graph.order) + shop.machine[option]
        before, least, place = anchor, NEVER, anchor
        while _may_follow(shop, graph, node, before):
            after = graph.after[before]
            if _may_precede(shop, graph, node, after):
                ready = max(head, graph.end[before] + shop.setups[shop.setup_row[option] + graph.family[before]])
                onward = max(tail, graph.tail[after] + shop.setups[graph.setup_row[after] + shop.family[option]])
                estimate = opening(shop, option, ready) + shop.duration[option] + onward
                if estimate < least:
                    least, place = estimate, before
            before, work = after, work + 2
            if after == anchor:
                break
        if least < NEVER:
            tabu = memory.forbidden[_slot(option, -1)] > memory.counters[ITERATION]
            _consider(memory, stream, least, tabu, node, option, place)
    return work


@inlined
def _forbid_return(graph: Graph, memory: Memory, stream: Array, pick: Array, length: int) -> None:
    """Makes it tabu to undo any order that the move reverses, or to go back to the machine that it leaves."""
    node, option, before = pick[_NODE], pick[_OPTION], pick[_BEFORE]
    tenure = memory.counters[TENURE]
    if length > _LONG_PATH:
        tenure += (memory.counters[ITERATION] - memory.counters[IMPROVED]) // 100 % 24
    until = memory.counters[ITERATION] + tenure + below(stream, tenure + 1)
    if option != graph.option[node]:
        memory.forbidden[_slot(graph.option[node], -1)] = until + tenure + below(stream, 4 * tenure)
    elif before < len(graph.order) and graph.rank[before] > graph.rank[node]:
        other = node
        while other != before:
            other = graph.after[other]
            memory.forbidden[_slot(node, other)] = until
    else:
        other = graph.after[before]
        while other != node:
            memory.forbidden[_slot(other, node)] = until
            other = graph.after[other]


@kernel
def search(shop: Instance, graph: Graph, memory: Memory, stream: Array, best: Array, work: int) -> None:
    """Goes on for `work` steps. Keeps `best` the plan whose makespan is `memory.counters[BEST]`."""
    makespan, size = cost(shop, graph), len(graph.order)
    while work > 0:
        memory.counters[ITERATION] += 1
        memory.picks[0, _ESTIMATE] = memory.picks[1, _ESTIMATE] = NEVER
        length, back = trace_critical_path(shop, graph, makespan, stream), 0
        work -= 40 + 4 * length + len(shop.last)
        for at in range(length):
            if len(shop.machine) > size:
                work -= _try_machines(shop, graph, memory, stream, graph.path[at])
            if at == length - 1 or graph.before[graph.path[at]] != graph.path[at + 1]:
                if shop.machine[graph.option[graph.path[at]]] < shop.real_machines:
                    work -= _try_block(shop, graph, memory, stream, back, at, length)
                back = at + 1
        pick = memory.picks[0 if memory.picks[0, _ESTIMATE] < NEVER else 1]
        if pick[_ESTIMATE] == NEVER:
            continue
        _forbid_return(graph, memory, stream, pick, length)
        first, last = move(shop, graph, pick[_NODE], pick[_OPTION], pick[_BEFORE])
        if first < 0:
            continue
        update_heads(shop, graph, first)
        update_tails(shop, graph, last)
        work -= (size - first + last) * (1 + shop.has_setups + 3 * shop.has_downtime)
        makespan = cost(shop, graph)
        if makespan < memory.counters[BEST]:
            memory.counters[BEST], memory.counters[IMPROVED] = makespan, memory.counters[ITERATION]
            store(graph, best)
