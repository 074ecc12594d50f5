"""What can be read off an unfolded net without firing it."""

import numpy as np

from ctpn.unfolding import Arrays


def initial_counts(net: Arrays) -> np.ndarray:
    """By slot: its tokens in the initial marking."""
    return np.bincount(net.initial["slot"], net.initial["count"], len(net.first_consumer) - 1).astype(np.int64)


def owners(net: Arrays, rows: str) -> np.ndarray:
    """The binding of each row of `takes`, `puts` or `touches`."""
    return np.repeat(np.arange(len(net.bindings)), net.bindings[f"{rows}_end"] - net.bindings[rows])


def distances_to(
    net: Arrays, targets: np.ndarray, through: np.ndarray, lengths: np.ndarray, with_stays: bool = False
) -> np.ndarray:
    """By binding: the shortest way, from its start, to pass a token along the slots `through` to one of `targets`.

    `lengths` is by binding, and `with_stays` adds the output arcs' delays. Where there is no way, it is infinite.
    """
    import networkx as nx  # slow to load, and shops do without it

    slots, takes = len(targets), net.takes[through[net.takes["slot"]]]
    graph = nx.DiGraph()  # backwards, with the bindings numbered behind the slots
    graph.add_nodes_from(range(slots))
    graph.add_edges_from(zip((slots + takes["binding"]).tolist(), takes["slot"].tolist(), strict=True), weight=0)
    producers = owners(net, "puts")
    weights = times_to_ready(net, lengths) if with_stays else lengths[producers]
    rows = zip(net.puts["slot"].tolist(), (slots + producers).tolist(), weights.tolist(), strict=True)
    graph.add_weighted_edges_from(sorted(rows, reverse=True))  # of parallel arcs, the shortest stands
    sources = np.flatnonzero(targets).tolist()
    found = nx.multi_source_dijkstra_path_length(graph, sources) if sources else {}
    return np.array([found.get(slots + binding, np.inf) for binding in range(len(net.bindings))], float)


def times_to_ready(net: Arrays, lengths: np.ndarray) -> np.ndarray:
    """By output arc: from its firing's start until its tokens are ready. `lengths` is by binding."""
    return np.where(net.puts["delay"] < 0, 0, lengths[owners(net, "puts")] + net.puts["delay"])


def longest_stay(net: Arrays) -> np.ndarray:
    """By binding: how long after its end the last of its tokens is ready."""
    stay = np.zeros(len(net.bindings), np.int64)
    np.maximum.at(stay, owners(net, "puts"), net.puts["delay"])
    return stay
