"""A schedule as a disjunctive graph, kept in topological order.

The nodes are the operations, then one for each machine and one for each job. Those stand before the first
operation and after the last, so that no link is ever missing: they end when the machine or job is free.
"""

from typing import NamedTuple

import numpy as np

from agents.central.shop.nodes import Nodes
from ctpn.jit import Array, draw, inlined, kernel
from ctpn.kernels import first_opening
from scenarios.shop.features.feature import Feature
from scenarios.shop.features.setups import Setups
from scenarios.shop.features.vehicles import Vehicles
from scenarios.shop.layout import Layout
from scenarios.shop.parts import NO_DUE
from scenarios.shop.scenario import ShopScenario


class Instance(NamedTuple):
    job_before: Array  # by node
    job_after: Array
    first_option: Array  # by operation
    operation: Array  # by option
    machine: Array
    duration: Array
    release: Array
    family: Array
    setup_row: Array  # where the setups to the option's family start
    setups: Array
    closed: Array
    first_closed: Array  # by machine
    last: Array  # by job: its last operation, due date and weight
    due: Array
    weight: Array
    past_cost: int
    real_machines: int  # on the others, the order is fixed
    tardiness: bool
    has_setups: bool
    has_downtime: bool  # or releases of operations, which make them wait as downtime does


class Graph(NamedTuple):
    before: Array  # by node: its neighbours on its machine
    after: Array
    end: Array  # its head plus its duration
    tail: Array  # the longest path from its start
    duration: Array
    option: Array
    family: Array
    setup_row: Array
    order: Array  # the operations, each after all that it waits for
    rank: Array  # by node: its place in `order`
    marked: Array  # scratch: all False between moves
    held: Array  # scratch
    path: Array  # the last critical path, from its end backwards


def fits(scenario: ShopScenario, apart_from: type[Feature] | None = None) -> bool:
    """Whether the graph knows of all that the shop has, and of the first rank of its objective."""
    layout, sums = scenario.layout, scenario.goal.sums
    is_chained = len(layout.workpieces) == len(layout.orders) and not layout.links
    is_simple = scenario.aim == "makespan" or (is_chained and not any(step.wait for step in layout.operations))
    return (
        sums[0].keys() == {scenario.aim}
        and is_simple
        and all(each.fits_graph or type(each) is apart_from for each in layout.features)
    )


def build(scenario: ShopScenario, operations_of: Nodes) -> tuple[Instance, Graph]:
    layout, resources = scenario.layout, [*scenario.layout.resources, *scenario.layout.vehicles]
    options, _, release, family, row, machines, _ = operations_of
    first_option = np.append(np.unique(options.task, return_index=True)[1], len(options.task))
    operations, own_machines = len(first_option) - 1, machines - len(resources)
    nodes, job = operations + machines + len(layout.workpieces), options.job[first_option[:-1]]
    own, anchor = np.arange(operations), operations + machines + job
    job_before, job_after = np.zeros((2, nodes), np.uint32)
    job_before[own] = np.where(np.diff(job, prepend=-1) == 0, own - 1, anchor)
    job_after[own] = np.where(np.diff(job, append=-1) == 0, own + 1, anchor)
    last = own[job_after[own] >= operations]
    matrices, first_families = _setups_of(layout)
    matrices = matrices + [[[0]]] * (machines - len(matrices))
    sizes = np.array([len(matrix) for matrix in matrices])
    starts = sizes.max() + np.cumsum(sizes**2) - sizes**2  # the zeros in front are the row of a machine's own node
    setups = np.concatenate([np.zeros(sizes.max(), np.int64), *map(np.ravel, matrices)])
    due = options.due[first_option[last]]
    closed = [time for each in resources for period in each.closed for time in period]
    periods = [2 * len(each.closed) for each in resources] + [0] * own_machines
    is_sum = scenario.aim != "makespan"
    instance = Instance(
        job_before, job_after, first_option, options.task, options.resource, options.duration, release, family,
        starts[options.resource] + row * sizes[options.resource], setups,
        np.array(closed, np.int64), np.cumsum([0, *periods]),
        last, due, options.weight[first_option[last]] * (due != NO_DUE),
        0 if is_sum else max(order.past_end for order in layout.orders),
        len(resources), is_sum, bool(setups.any()), bool(closed or release.any()),
    )  # fmt: skip
    narrow = ("before", "after", "order", "rank", "held", "path")
    kinds = {name: np.uint32 if name in narrow else bool if name == "marked" else np.int64 for name in Graph._fields}
    graph = Graph(*(np.zeros(operations if name == "order" else nodes, kind) for name, kind in kinds.items()))
    free = [max(each.free.values()) for each in resources] + [0] * own_machines
    graph.end[operations:] = free + [max(each.ready, each.since) for each in layout.workpieces]
    graph.family[operations : operations + len(resources)] = first_families
    return instance, graph


def _setups_of(layout: Layout) -> tuple[list[list[list[int]]], list[int]]:
    """By machine and then by vehicle: its matrix, and the column that it starts in."""
    setups, vehicles, machines = layout.feature(Setups), layout.feature(Vehicles), len(layout.resources)
    matrices, first = (setups.times, setups.last_family) if setups else ([[[0]]] * machines, [0] * machines)
    if not vehicles:
        return matrices, first
    empty_trips = [vehicles.empty_trips_to(site) for site in vehicles.sites]
    return matrices + [empty_trips] * len(layout.vehicles), first + list(map(vehicles.sites.index, vehicles.standing))


@inlined
def setup(shop: Instance, graph: Graph, first: int, second: int) -> int:
    return shop.setups[graph.setup_row[second] + graph.family[first]] if shop.has_setups else 0


@inlined
def opening(shop: Instance, option: int, ready: int) -> int:
    """When an option can start that is ready then, given its machine's downtime."""
    if not shop.has_downtime:
        return ready
    machine = shop.machine[option]
    first, last = shop.first_closed[machine], shop.first_closed[machine + 1]
    return first_opening(shop.closed, first, last, max(ready, shop.release[option]), shop.duration[option])


@inlined
def ready_time(shop: Instance, graph: Graph, node: int) -> int:
    before = graph.before[node]
    return max(graph.end[shop.job_before[node]], graph.end[before] + setup(shop, graph, before, node))


@inlined
def update_heads(shop: Instance, graph: Graph, first: int) -> None:
    """Makes `end` true from rank `first` on."""
    order, end, before, job_before, duration = (
        graph.order[first:],
        graph.end,
        graph.before,
        shop.job_before,
        graph.duration,
    )
    if shop.has_setups or shop.has_downtime:
        for node in order:
            end[node] = opening(shop, graph.option[node], ready_time(shop, graph, node)) + duration[node]
    else:
        for node in order:
            end[node] = max(end[job_before[node]], end[before[node]]) + duration[node]


@inlined
def update_tails(shop: Instance, graph: Graph, last: int) -> None:
    """Makes `tail` true up to rank `last`. A wait for downtime counts as part of the operation that waits."""
    tail, after, job_after, duration = graph.tail, graph.after, shop.job_after, graph.duration
    if shop.has_setups or shop.has_downtime:
        for node in graph.order[: len(graph.order) if shop.has_downtime else last + 1][::-1]:
            onward = max(tail[job_after[node]], tail[after[node]] + setup(shop, graph, node, after[node]))
            tail[node] = onward + graph.end[node] - ready_time(shop, graph, node)
    else:
        for node in graph.order[: last + 1][::-1]:
            tail[node] = max(tail[job_after[node]], tail[after[node]]) + duration[node]


@inlined
def share_of_cost(shop: Instance, graph: Graph, job: int) -> int:
    end = graph.end[shop.last[job]]
    return shop.weight[job] * max(0, end - shop.due[job]) if shop.tardiness else end


@inlined
def cost(shop: Instance, graph: Graph) -> int:
    total = shop.past_cost
    for job in range(len(shop.last)):
        share = share_of_cost(shop, graph, job)
        total = total + share if shop.tardiness else max(total, share)
    return total


@inlined
def trace_critical_path(shop: Instance, graph: Graph, value: int, stream: Array) -> int:
    """Fills `path` for a job that adds to the cost `value`, drawn at random, and gives its length."""
    node, total = shop.last[0], 0.0
    for job in range(len(shop.last)):
        share = share_of_cost(shop, graph, job)
        if share > 0 if shop.tardiness else share == value:
            stake = shop.weight[job] if shop.tardiness else 1
            total += stake
            if total == stake or draw(stream) * total < stake:
                node = shop.last[job]
    length = 0
    while node < len(graph.order):
        graph.path[length] = node
        length += 1
        on_machine, in_job = graph.before[node], shop.job_before[node]
        lead = graph.end[on_machine] + setup(shop, graph, on_machine, node) - graph.end[in_job]
        node = on_machine if lead > 0 or (lead == 0 and draw(stream) < 0.5) else in_job
    return length


@inlined
def _link(shop: Instance, graph: Graph, node: int, option: int, before: int) -> None:
    after = graph.after[before]
    graph.before[node], graph.after[node], graph.after[before], graph.before[after] = before, after, node, node
    graph.option[node], graph.duration[node] = option, shop.duration[option]
    graph.family[node], graph.setup_row[node] = shop.family[option], shop.setup_row[option]


@inlined
def _unlink(graph: Graph, node: int) -> None:
    graph.after[graph.before[node]], graph.before[graph.after[node]] = graph.after[node], graph.before[node]


@inlined
def _reorder(graph: Graph, in_job: Array, on_machine: Array, node: int, past: int, step: int) -> bool:
    """Carries `node`, and all that the links tie to it, past another node in `order`. False if that is one of them."""
    first, last, count = np.int64(graph.rank[node]), np.int64(graph.rank[past]), 0
    for at in range(first, last + step, step):
        other = graph.order[at]
        if other == node or graph.marked[in_job[other]] or graph.marked[on_machine[other]]:
            graph.marked[other], graph.held[count] = True, other
            count += 1
    acyclic, free = not graph.marked[past], first
    for at in range(first, last + step if acyclic else first, step):
        other = graph.order[at]
        if not graph.marked[other]:
            graph.order[free], graph.rank[other] = other, free
            free += step
    for other in graph.held[:count]:
        graph.marked[other] = False
        if acyclic:
            graph.order[free], graph.rank[other] = other, free
            free += step
    return acyclic


@inlined
def move(shop: Instance, graph: Graph, node: int, option: int, before: int) -> tuple[int, int]:
    """Puts an operation behind `before`. Gives the first rank whose head and the last whose tail may be stale.

    If that would close a cycle, nothing changes and the first rank is -1.
    """
    size = len(graph.order)
    old_option, old_before, old_after = graph.option[node], graph.before[node], graph.after[node]
    _unlink(graph, node)
    _link(shop, graph, node, option, before)
    after, acyclic = graph.after[node], True
    if before < size and graph.rank[before] > graph.rank[node]:
        acyclic = _reorder(graph, shop.job_before, graph.before, node, before, 1)
    elif after < size and graph.rank[after] < graph.rank[node]:
        acyclic = _reorder(graph, shop.job_after, graph.after, node, after, -1)
    if not acyclic:
        _unlink(graph, node)
        _link(shop, graph, node, old_option, old_before)
        return -1, -1
    rank = graph.rank[node]
    first = min(rank, graph.rank[old_after]) if old_after < size else rank
    last = max(rank, graph.rank[old_before]) if old_before < size else rank
    return np.int64(first), np.int64(last)  # type: ignore[return-value]


@inlined
def store(graph: Graph, plan: Array) -> None:
    for at in range(len(plan)):
        plan[at] = graph.option[graph.order[at]]


@kernel
def load(shop: Instance, graph: Graph, plan: Array) -> int:
    """Makes the graph of a plan, and gives its cost."""
    size = len(graph.order)
    for anchor in range(size, size + len(shop.first_closed) - 1):
        graph.before[anchor] = graph.after[anchor] = anchor
    for at in range(size):
        node = shop.operation[plan[at]]
        graph.order[at], graph.rank[node] = node, at
        _link(shop, graph, node, plan[at], graph.before[size + shop.machine[plan[at]]])
    update_heads(shop, graph, 0)
    update_tails(shop, graph, size - 1)
    return cost(shop, graph)
