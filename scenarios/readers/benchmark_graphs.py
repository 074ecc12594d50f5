"""Benchmark shops whose operations form any graph of precedence, as Birgin's do. Those that it links make a job."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from scenarios.errors import InputError, located
from scenarios.readers.benchmark_texts import Line
from scenarios.shop.data import Job, Operation
from scenarios.units import Name, Number, whole


def is_graph(header: list[Number], rows: list[Line]) -> bool:
    """`operations arcs machines`, a row for each arc, and for each operation a count and that many pairs."""
    if len(header) != 3 or not all(isinstance(each, int) for each in header) or len(rows) != sum(map(int, header[:2])):
        return False
    arcs, operations = rows[: int(header[1])], rows[int(header[1]) :]
    return all(len(row.values) == 2 for row in arcs) and all(len(own) == 1 + 2 * own[0] for _, own in operations)


def graph_jobs(header: list[Number], rows: list[Line]) -> list[Job]:
    size, links, count = map(int, header)
    arcs, machines = [], {}
    for number, values in rows[:links]:
        with located(f"line {number}"):
            arcs.append((whole(values[0], "an operation", 0, size - 1), whole(values[1], "an operation", 0, size - 1)))
    for operation, (number, values) in enumerate(rows[links:]):
        with located(f"line {number}"):
            pairs = zip(values[1::2], values[2::2], strict=True)
            machines[operation] = Operation({whole(own, "a machine", 0, count): time for own, time in pairs}).machines
            if len(machines[operation]) < values[0]:
                raise InputError(f"operation {operation} lists a machine twice")
    return linked_jobs(machines, arcs)


def linked_jobs(machines: Mapping[int, Mapping[Name, Number]], arcs: Sequence[tuple[int, int]]) -> list[Job]:
    """`machines` has the durations of each operation, which keeps its number as its name."""
    import networkx as nx  # slow to load, and other forms do without it

    graph, before = nx.DiGraph(list(arcs)), defaultdict(list)
    graph.add_nodes_from(machines)
    if not nx.is_directed_acyclic_graph(graph):
        raise InputError(f"operation {nx.find_cycle(graph)[0][0]} waits for itself, through a circle of precedences")
    for first, second in graph.edges:
        before[second].append(first)
    jobs: list[Job] = []
    for linked in sorted(nx.weakly_connected_components(graph), key=min):
        order, operations = list(nx.lexicographical_topological_sort(graph.subgraph(linked))), []
        for turn, name in enumerate(order):
            after = None if before[name] == order[:turn][-1:] else before[name]
            operations.append(Operation(machines[name], name=name, after=after))
        jobs.append(Job(len(jobs), operations))
    return jobs
