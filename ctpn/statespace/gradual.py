"""Explore a net whose unfolding has no end, though its markings may have: a counter, say, that only grows with another.

Each round unfolds the net on the colours that its firings have really put so far, and explores that.
"""

from collections.abc import Callable, Mapping

import numpy as np

from ctpn.compiled import CompiledNet
from ctpn.net import Net
from ctpn.places import Tokens
from ctpn.statespace.graph import Graph
from ctpn.structure import owners

_MOST_ROUNDS, _MOST_BINDINGS, _FIRST_STATES = 200, 30_000, 500
Grower = Callable[[CompiledNet, int], Graph]  # explores a net up to so many states


def explore_gradually(net: Net, marking: Mapping[str, Tokens] | None, grow: Grower, max_states: int) -> Graph:
    known = {(place, token.colour) for place, tokens in net.marking(marking).items() for token in tokens}
    states, rounds = min(max_states, _FIRST_STATES), 0
    while True:
        graph, rounds = grow(compiled := CompiledNet(net, marking, known=known), states), rounds + 1
        is_new = np.array([slot not in known and slot[0] in net.places for slot in compiled.slots], bool)
        puts, labels = compiled.arrays.puts["slot"], graph.store.labels[: graph.arcs]
        producers = owners(compiled.arrays, "puts")
        new = np.unique(puts[is_new[puts] & np.isin(producers, labels)])
        if not len(new) and (states == max_states or graph.nodes <= states or graph.unbounded):
            return graph
        if len(new) and (graph.unbounded or rounds >= _MOST_ROUNDS or len(compiled.bindings) > _MOST_BINDINGS):
            places = ", ".join(sorted({compiled.slots[slot][0] for slot in new}))
            first = graph.store.targets[: graph.arcs][np.isin(labels, producers[is_new[puts]])].min()
            graph.cut_before(int(first), graph.stopped if graph.unbounded else f"new colours keep coming on {places}")
            return graph
        known.update(compiled.slots[slot] for slot in new)
        states = states if len(new) else min(max_states, 30 * states)
