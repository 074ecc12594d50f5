"""Explore the occurrence graph breadth first, within limits of states and memory."""

import time
from collections.abc import Callable

import numpy as np

from ctpn.compiled import CompiledNet
from ctpn.errors import NetError
from ctpn.statespace.counts import Counts
from ctpn.statespace.stamps import Stamps
from ctpn.statespace.store import ARCS, EXPANDED, FULL, NODES, TOO_NARROW, USED, Store, add_root, rehash
from ctpn.unfolding import LIMITS

_ANALYSIS_BYTES = 40, 4  # that the report will need for a node, and for an arc
_MOST_NODES, _SUSPECTS = 2**29, 8
_MOST_CELLS = 2**20  # in the rows that a bar gets or gives at once
Bar = Callable[[np.ndarray], np.ndarray]  # from a row of counts by slot for each marking, to a row of flags by binding


class Graph:
    """Nodes count from 0, the initial marking, in order of their distance from it."""

    store: Store

    def __init__(self, compiled: CompiledNet, packing: Counts | Stamps, bar: Bar | None = None) -> None:
        self.compiled, self.packing, self._bar = compiled, packing, bar
        self.stopped: str | None = None  # why it is partial
        self.unbounded: list[str] = []
        places = {name: number for number, name in enumerate([*compiled.net.places, LIMITS])}
        self.place = np.array([places[name] for name, _ in compiled.slots], np.int64)
        self._restart()

    @property
    def nodes(self) -> int:
        return int(self.store.sizes[NODES])

    @property
    def expanded(self) -> int:
        """The first so many nodes have all their arcs."""
        return int(self.store.sizes[EXPANDED])

    @property
    def arcs(self) -> int:
        return int(self.store.sizes[ARCS])

    def grow(self, max_states: int, max_bytes: float, on_progress: Callable[[int, int], object] | None) -> None:
        chunk, checked = 16, 0
        while self.expanded < self.nodes and not self.stopped:
            started, fan_out = time.perf_counter(), max(1, len(self.compiled.bindings))
            status = self._expand(max(1, min(chunk, (max_states - self.nodes) // fan_out)))
            chunk = 2 * chunk if time.perf_counter() - started < 0.05 and chunk < 2**16 else chunk
            if (status == TOO_NARROW or self.nodes > 2 * checked) and self._is_unbounded():
                self.stopped = f"the net is unbounded: tokens pile up on {', '.join(self.unbounded)}"
            elif status == TOO_NARROW and isinstance(self.packing, Stamps) and self.packing.is_overgrown:
                self.stopped = f"a marking holds over {self.packing.most_tokens:,} tokens, so the net may be unbounded"
            elif status == TOO_NARROW and self.packing.widen():
                self._restart()
            elif status == FULL and not self._make_room(max_bytes):
                self.stopped = f"the limit of {max_bytes / 1e6:,.0f} MB was reached"
            elif self.nodes > min(max_states, _MOST_NODES) and self.expanded < self.nodes:
                self.stopped = f"the limit of {min(max_states, _MOST_NODES):,} states was reached"
            checked = self.nodes if self.nodes > 2 * checked or self.nodes == 1 else checked
            if on_progress:
                on_progress(self.expanded, self.nodes)
        self.store.first_arc[self.expanded : self.nodes + 1] = self.arcs
        self.store = self.store._replace(table=self.store.table[:0].copy())

    def cut_before(self, node: int, why: str | None) -> None:
        """Forget the arcs of this node and all later ones, and what only those led to."""
        expanded, store = min(node, self.expanded), self.store
        arcs = int(store.first_arc[expanded])
        store.sizes[[EXPANDED, ARCS, NODES]] = expanded, arcs, 1 + store.targets[:arcs].max(initial=0)
        store.first_arc[expanded : self.nodes + 1], self.stopped = arcs, why

    def path_to(self, node: int) -> list[int]:
        """The nodes of a shortest path from the initial marking."""
        path = [node]
        while path[-1]:
            path.append(int(self.store.parent[path[-1]]))
        return path[::-1]

    def binding_between(self, source: int, target: int) -> int:
        arcs = slice(*self.store.first_arc[source : source + 2])
        return int(self.store.labels[arcs][self.store.targets[arcs] == target][0])

    def _expand(self, nodes: int) -> int:
        """A bar is asked beforehand, and so only about nodes that have been found."""
        if self._bar is None:
            return self.packing.expand(self.store, nodes, np.zeros((0, 0), bool))
        most = 1 + _MOST_CELLS // (1 + len(self.compiled.slots) + len(self.compiled.bindings))
        asked = np.arange(self.expanded, min(self.nodes, self.expanded + min(nodes, most)))
        barred = np.ascontiguousarray(self._bar(self.packing.unpack(self.store, asked)[0]), bool)
        if barred.shape != (len(asked), len(self.compiled.bindings)):
            raise NetError(f"a bar must give {len(self.compiled.bindings)} flags for each marking, one for a binding")
        return self.packing.expand(self.store, len(asked), barred)

    def _is_unbounded(self) -> bool:
        """A marking that strictly covers one before it on its path can repeat those firings for ever.

        With time, priorities or a bar, more tokens may disable a binding, and that proves nothing. Nor does a gain on
        a place with a capacity or an inhibitor arc: only if those hold the same do the firings pass their tests again.
        """
        if isinstance(self.packing, Stamps) or self.packing.priorities or self._bar:
            return False
        for node in np.unique(np.linspace(self.expanded, self.nodes, _SUSPECTS, endpoint=False).astype(int)):
            if node < self.nodes:
                held, _ = self.packing.unpack(self.store, np.array(self.path_to(int(node))[-2000:]))
                gains, is_limit = held[-1] - held[:-1], self.place == len(self.compiled.net.places)
                for gain in gains[(gains >= 0).all(axis=1) & ~gains[:, is_limit].any(axis=1)][:1]:
                    names = list(self.compiled.net.places)
                    self.unbounded = [names[place] for place in np.unique(self.place[gain > 0])]
                    return True
        return False

    def _restart(self) -> None:
        places, root = len(self.compiled.net.places) + 1, self.packing.root()
        self.store = Store(
            keys=np.zeros(1024 * 8 + len(root), self.packing.dtype), first_key=np.zeros(1025, np.int64),
            table=np.zeros(2048, np.int64), parent=np.zeros(1024, np.int32), first_arc=np.zeros(1025, np.int64),
            targets=np.zeros(4096, np.int32), labels=np.zeros(4096, np.int32), sizes=np.zeros(4, np.int64),
            least=np.full(places, np.iinfo(np.int64).max), most=np.zeros(places, np.int64),
            place=self.place, tokens=np.zeros(places, np.int64),
        )  # fmt: skip
        add_root(self.store, root)

    def _make_room(self, max_bytes: float) -> bool:
        """Grow whatever the next node could outgrow, unless that would pass the limit."""
        store, more = self.store, len(self.compiled.bindings) + 1
        nodes, arcs, keys = (
            self.nodes + more,
            self.arcs + more,
            store.sizes[USED] + min(more, 64) * self.packing.longest,
        )
        needed = dict(keys=keys, first_key=nodes + 1, parent=nodes, first_arc=nodes + 1, targets=arcs, labels=arcs)
        sizes = {name: int(1.5 * size) for name, size in needed.items() if size >= len(getattr(store, name))}
        table = len(store.table) if 2 * nodes <= len(store.table) else 2 ** (2 * nodes).bit_length()
        if not sizes and table == len(store.table):  # a node with very many successors
            sizes = {"keys": 2 * len(store.keys)}
        total = sum(sizes.get(name, len(getattr(store, name))) * getattr(store, name).itemsize for name in needed)
        if total + 12 * table + np.dot(_ANALYSIS_BYTES, (nodes, arcs)) > max_bytes or arcs >= 2**31:
            return False
        for name, size in sizes.items():
            getattr(store, name).resize(size, refcheck=False)  # in place, so never twice in memory
        if table > len(store.table):
            self.store = store._replace(table=np.zeros(table, np.int64))
            rehash(store.table, self.store.table)
        return True
