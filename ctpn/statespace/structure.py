"""Strongly connected components, and the cycles that decide fairness."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ctpn.jit import Array, inlined, kernel
from ctpn.statespace.graph import Graph

NO_CYCLE, CYCLE, CYCLE_THROUGH_ENABLING = range(3)
_CLOSED = 2**31 - 1


class Arcs(NamedTuple):
    first: Array  # by node
    targets: Array
    labels: Array
    transition: Array  # by label


class Search(NamedTuple):
    """Scratch for Gabow's path-based search, an entry for each node."""

    number: Array  # its place on `open_nodes`, from 1; 0 until it is seen
    open_nodes: Array
    roots: Array  # of the components that are still open, and whether each enables the transition
    enables: Array
    path: Array
    cursor: Array


@kernel
def _distinct_targets(arcs: Arcs, first: Array, targets: Array) -> None:
    """SciPy needs at most one arc between two nodes."""
    size = 0
    for node in range(len(first) - 1):
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            new = True
            for earlier in range(first[node], size):
                new &= targets[earlier] != arcs.targets[arc]
            targets[size] = arcs.targets[arc]
            size += new
        first[node + 1] = size


@kernel
def _survey(arcs: Arcs, component: Array, has_exit: Array, occurs: Array) -> int:
    """Marks the components that can be left and the transitions that occur. Gives the arcs between components."""
    between = 0
    for node in range(len(component)):
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            occurs[arcs.transition[arcs.labels[arc]]] = True
            if component[arcs.targets[arc]] != component[node]:
                has_exit[component[node]] = True
                between += 1
    return between


@kernel
def _count_presence(arcs: Arcs, nodes: Array, component: Array, last_seen: Array, present: Array) -> None:
    """For each transition, in how many components it occurs. `nodes` are sorted by component."""
    for node in nodes:
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            transition = arcs.transition[arcs.labels[arc]]
            present[transition] += last_seen[transition] != component[node]
            last_seen[transition] = component[node]


@inlined
def _enables(arcs: Arcs, node: int, transition: int) -> bool:
    found = False
    for arc in range(arcs.first[node], arcs.first[node + 1]):
        found |= arcs.transition[arcs.labels[arc]] == transition
    return found


@kernel
def _cycles_without(arcs: Arcs, search: Search, transition: int, always_enabled: bool) -> int:
    """Looks for cycles in which a transition does not occur, and stops at one through a marking that enables it."""
    found, number = NO_CYCLE, search.number
    for node in range(len(number)):
        number[node] = 0
    for start in range(len(number)):
        depth = opened = roots = 0
        node = start
        while node >= 0 or depth:
            if node >= 0 and number[node] == 0:
                enables = _enables(arcs, node, transition)
                number[node] = _CLOSED
                if enables or not always_enabled:
                    search.open_nodes[opened], search.path[depth], search.cursor[depth] = node, node, arcs.first[node]
                    number[node], search.roots[roots], search.enables[roots] = opened + 1, opened + 1, enables
                    depth, opened, roots = depth + 1, opened + 1, roots + 1
            elif node >= 0 and number[node] != _CLOSED:
                found = CYCLE
                while search.roots[roots - 1] > number[node] and not search.enables[roots - 1]:
                    roots -= 1
                if search.enables[roots - 1]:
                    return CYCLE_THROUGH_ENABLING
            node = -1
            if depth and search.cursor[depth - 1] < arcs.first[search.path[depth - 1] + 1]:
                arc = search.cursor[depth - 1]
                search.cursor[depth - 1] += 1
                node = -1 if arcs.transition[arcs.labels[arc]] == transition else np.int64(arcs.targets[arc])  # type: ignore[assignment]
            elif depth:
                depth -= 1
                if search.roots[roots - 1] == number[search.path[depth]]:
                    roots -= 1
                    while opened >= search.roots[roots]:
                        opened -= 1
                        number[search.open_nodes[opened]] = _CLOSED
    return found


class Structure:
    def __init__(self, graph: Graph) -> None:
        store, nodes, names = (
            graph.store,
            graph.nodes,
            {name: at for at, name in enumerate(graph.compiled.net.transitions)},
        )
        transition = np.array([names[binding.transition.name] for binding in graph.compiled.bindings], np.int32)
        self._arcs = arcs = Arcs(store.first_arc[: nodes + 1], store.targets, store.labels, transition)
        first, targets = np.zeros(nodes + 1, np.int32), np.zeros(graph.arcs + 1, np.int32)
        _distinct_targets(arcs, first, targets)
        matrix = csr_array((np.broadcast_to(1.0, first[-1]), targets[: first[-1]], first), (nodes, nodes))
        self.components, self._component = connected_components(matrix, connection="strong")
        self._has_exit, self.occurs = np.zeros(self.components, bool), np.zeros(len(names), bool)
        self.arcs_between = _survey(arcs, self._component, self._has_exit, self.occurs)
        self.has_cycle = self.arcs_between < graph.arcs
        self._search: Search | None = None

    def home_markings(self) -> int:
        """Those that every marking can reach: all of the terminal component, if there is only one."""
        terminal = ~self._has_exit
        return int(terminal[self._component].sum()) if terminal.sum() == 1 else 0

    def live(self) -> np.ndarray:
        """By transition: whether it occurs in every terminal component."""
        nodes = np.flatnonzero(~self._has_exit[self._component])
        present, last_seen = np.zeros(len(self.occurs), np.int64), np.full(len(self.occurs), -1)
        by_component = nodes[np.argsort(self._component[nodes], kind="stable")]
        _count_presence(self._arcs, by_component, self._component, last_seen, present)
        return np.equal(present, np.count_nonzero(~self._has_exit))

    def fairness(self, transition: int) -> str:
        nodes = len(self._component)
        self._search = self._search or Search(*(np.zeros(nodes, np.int32) for _ in Search._fields))
        if _cycles_without(self._arcs, self._search, transition, True):
            return "none"
        return ("impartial", "fair", "just")[_cycles_without(self._arcs, self._search, transition, False)]
