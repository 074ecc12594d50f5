"""Simulated annealing with exact costs, for what estimates cannot see: tardiness, and waits for downtime."""

import math

from agents.central.shop.graph import Graph, Instance, cost, move, store, trace_critical_path, update_heads
from agents.central.shop.tabu import BEST
from ctpn.jit import Array, below, draw, inlined, kernel

_ANYWHERE, _OTHER_MACHINE, _FURTHER = 0.15, 0.4, 0.45  # chances: off the critical path; reassigning; one more place


@inlined
def _place_by_time(shop: Instance, graph: Graph, stream: Array, node: int, option: int) -> int:
    """A place on another machine, between the job's arrival and the operation's present end."""
    anchor, ready = len(graph.order) + shop.machine[option], graph.end[shop.job_before[node]]
    moment, before = ready + draw(stream) * (graph.end[node] - ready), anchor
    while graph.after[before] != anchor:
        after = graph.after[before]
        if graph.end[after] - draw(stream) * graph.duration[after] > moment:
            break
        before = after
    return before


@inlined
def _place_nearby(graph: Graph, stream: Array, node: int) -> int:
    """A few places earlier or later on its machine. The operation itself means that there is none."""
    links = graph.before if draw(stream) < 0.5 else graph.after
    past = links[node]
    if past >= len(graph.order):
        return node
    while links[past] < len(graph.order) and draw(stream) < _FURTHER:
        past = links[past]
    return past if graph.rank[past] > graph.rank[node] else graph.before[past]


@kernel
def anneal(
    shop: Instance, graph: Graph, counters: Array, stream: Array, best: Array, ends: Array,
    heat: Array, cooling: float, work: int,
) -> None:  # fmt: skip
    """Goes on for `work` steps. Keeps `best` the plan whose cost is `counters[BEST]`, and `ends` the graph's ends."""
    value, size, length = cost(shop, graph), len(graph.order), 0
    for node in range(size):
        ends[node] = graph.end[node]
    while work > 0:
        spent = 30
        if length == 0 or draw(stream) < 0.25:
            length = trace_critical_path(shop, graph, value, stream)
            spent += 4 * length + 3 * len(shop.last)
        node = below(stream, size) if draw(stream) < _ANYWHERE else graph.path[below(stream, length)]
        old_option, old_before = graph.option[node], graph.before[node]
        option, others = old_option, shop.first_option[node + 1] - shop.first_option[node] - 1
        if others and draw(stream) < _OTHER_MACHINE:
            option = shop.first_option[node] + below(stream, others)
            option += option >= old_option
            before = _place_by_time(shop, graph, stream, node, option)
        else:
            before = _place_nearby(graph, stream, node)
        first = -1 if before == node else move(shop, graph, node, option, before)[0]
        if first >= 0:
            update_heads(shop, graph, first)
            spent += (size - first) * (2 + shop.has_downtime) + len(shop.last)
            new = cost(shop, graph)
            if new <= value - heat[0] * math.log(1 - draw(stream)):
                value, length = new, 0
                for other in graph.order[first:]:
                    ends[other] = graph.end[other]
            else:
                for other in graph.order[first:]:
                    graph.end[other] = ends[other]
                move(shop, graph, node, old_option, old_before)
            if value < counters[BEST]:
                counters[BEST] = value
                store(graph, best)
        work -= spent
        heat[0] *= math.exp(cooling * spent)
