"""Explore a net whose unfolding has no end, though its markings may have: a queue, say, that few parts ever join.

Each round unfolds the net on the colours that its firings have really put so far, and explores that.
"""

from collections.abc import Callable, Mapping

import numpy as np

from ctpn.compiled import CompiledNet
from ctpn.errors import NetError
from ctpn.interpreter import Interpreter
from ctpn.listing import from_listing, to_listing
from ctpn.net import Net
from ctpn.places import Slot, Tokens
from ctpn.statespace.counts import Counts
from ctpn.statespace.graph import Graph
from ctpn.structure import owners

_MOST_ROUNDS, _MOST_BINDINGS = 200, 30_000
_FIRST_STATES, _GROWTH = 500, 30  # small graphs find most colours, and cost little to throw away
_WALKS, _STEPS_OF_A_WALK, _MOST_TOKENS_OF_A_WALK = 2, 200, 100_000
_MOST_UNTIMED_STATES, _MOST_BYTES = 2_000_000, 1e9
Grower = Callable[[CompiledNet, int], Graph]  # explores a net up to so many states


def explore_gradually(net: Net, marking: Mapping[str, Tokens] | None, grow: Grower, max_states: int) -> Graph:
    """If new colours do not stop coming, the graph is cut before the first, and says so."""
    graph = _in_rounds(net, marking, grow, max_states)
    for number in np.unique(graph.store.labels[: graph.arcs]):
        if deferred := graph.compiled.bindings[number].deferred:
            raise NetError(deferred.why)
    return graph


def reachable_part(net: Net) -> Net | None:
    """A net that fires as this one does, whatever the timing, and lists its bindings. None if they have no end."""

    def untimed(compiled: CompiledNet, states: int) -> Graph:
        graph = Graph(compiled, Counts(compiled, priorities=False))
        graph.grow(states, _MOST_BYTES, None)
        return graph

    graph = explore_gradually(net, None, untimed, _MOST_UNTIMED_STATES)
    if graph.stopped:
        return None
    fired = np.unique(graph.store.labels[: graph.arcs])
    return from_listing(to_listing(net, [graph.compiled.bindings[number] for number in fired]))


def _in_rounds(net: Net, marking: Mapping[str, Tokens] | None, grow: Grower, max_states: int) -> Graph:
    known = _met_on_walks(net, marking)
    states, rounds = min(max_states, _FIRST_STATES), 0
    while True:
        graph = grow(CompiledNet(net, marking, known=known), states)
        new, first_node = _new_slots(graph, known)
        rounds += 1
        if not new and (states == max_states or graph.nodes <= states or graph.unbounded):
            return graph
        if not new:
            states = min(max_states, _GROWTH * states)
        elif graph.unbounded:
            graph.cut_before(first_node, graph.stopped)
            return graph
        elif rounds >= _MOST_ROUNDS or len(graph.compiled.bindings) > _MOST_BINDINGS:
            if whole := _whole_unfolding(net, marking):  # a long count has an end, but a round for each step
                return grow(whole, max_states)
            graph.cut_before(first_node, f"new colours keep coming on {', '.join(sorted({name for name, _ in new}))}")
            return graph
        known.update(new)


def _met_on_walks(net: Net, marking: Mapping[str, Tokens] | None) -> set[Slot]:
    """A few random runs go deep, and so find at once the colours that would each take a round."""
    start = net.marking(marking)
    slots = {(place, token.colour) for place, tokens in start.items() for token in tokens}
    tokens = sum(own.total() for own in start.values())
    for seed in range(_WALKS if tokens <= _MOST_TOKENS_OF_A_WALK else 0):
        run = Interpreter(net, marking, seed=seed)
        for _ in range(_STEPS_OF_A_WALK):
            enabled = run.enabled()
            if not enabled or any(binding.deferred for binding in enabled):
                break
            slots.update(slot for binding in enabled for slot, *_ in binding.puts)
            run.step()
    return slots


def _new_slots(graph: Graph, known: set[Slot]) -> tuple[list[Slot], int]:
    """Those that an arc of the graph puts a token on, and the first node that has one."""
    compiled, labels = graph.compiled, graph.store.labels[: graph.arcs]
    is_new = np.array([slot not in known and slot[0] in compiled.net.places for slot in compiled.slots], bool)
    puts, producers = compiled.arrays.puts["slot"], owners(compiled.arrays, "puts")
    reached = np.unique(puts[is_new[puts] & np.isin(producers, labels)])
    holders = graph.store.targets[: graph.arcs][np.isin(labels, producers[is_new[puts]])]
    return [compiled.slots[slot] for slot in reached], int(holders.min(initial=graph.nodes))


def _whole_unfolding(net: Net, marking: Mapping[str, Tokens] | None) -> CompiledNet | None:
    try:
        return CompiledNet(net, marking, max_bindings=_MOST_BINDINGS)
    except NetError:  # it is too large, or meets a value that no firing gives
        return None
