"""Timed markings: each token's slot, time and data as variable-length bytes. The compiled executor fires them."""

import numpy as np

from ctpn.compiled import CompiledNet
from ctpn.errors import NetError
from ctpn.jit import Array, inlined, kernel
from ctpn.kernels import FREE, NEVER, TOKEN, State, clear, mark_initially, occur, ready_time, suits
from ctpn.statespace.store import (
    EXPANDED,
    FULL,
    NODES,
    PAUSED,
    TOO_NARROW,
    Store,
    add_arc,
    finish_node,
    has_room,
    hash_of,
    note_bounds,
)
from ctpn.unfolding import FIXED, NONE, Arrays

_TOKEN_BYTES = 20  # at most
_MORE_TOKENS = 2000  # than at the start; each marking costs its tokens, so a net that piles them up must be stopped


@inlined
def _write(key: Array, at: int, number: int) -> int:
    while number > 127:
        key[at], number, at = number & 127 | 128, number >> 7, at + 1
    key[at] = number
    return at + 1


@inlined
def _read(keys: Array, at: int) -> tuple[int, int]:
    number = shift = 0
    while keys[at] > 127:
        number, shift, at = number | (np.int64(keys[at]) & 127) << shift, shift + 7, at + 1  # type: ignore[assignment]
    return number | np.int64(keys[at]) << shift, at + 1  # type: ignore[return-value]


@inlined
def _pack(state: State, key: Array) -> int:
    """Tokens are linked in order, so equal markings give equal bytes."""
    at = last = 0
    for slot in range(len(state.first)):
        token = state.first[slot]
        while token != NONE:
            at, last = _write(key, at, slot - last), slot
            at = _write(key, _write(key, at, state.tokens[token]["time"]), np.int64(state.tokens[token]["data"]))  # type: ignore[arg-type]
            token = state.tokens[token]["next"]
    return at


@inlined
def _load(store: Store, node: int, state: State) -> int:
    """Gives the latest time stamp."""
    clear(state)
    at, slot, latest, last = store.first_key[node], 0, 0, NONE
    while at < store.first_key[node + 1]:
        token = state.counters[FREE]  # they come in order, so each is linked behind the last
        state.counters[FREE] = state.tokens[token]["next"]
        step, at = _read(store.keys, at)
        state.tokens[token]["time"], at = _read(store.keys, at)
        state.tokens[token]["data"], at = _read(store.keys, at)
        slot, latest, state.tokens[token]["next"] = slot + step, max(latest, state.tokens[token]["time"]), NONE
        if state.held[slot]:
            state.tokens[last]["next"] = token
        else:
            state.first[slot] = token
        state.held[slot], last = state.held[slot] + 1, token
    return latest


@inlined
def _enabled(net: Arrays, state: State, waiting: bool, barred: Array, rank: int) -> int:
    """Fills the agenda with the bindings that may fire next."""
    count, first = 0, (NEVER, 0)
    for binding in range(len(net.bindings)):
        row, fits = net.bindings[binding], True
        for arc in range(row["takes"], row["takes_end"]):
            fits &= suits(net.takes[arc], state.held[net.takes[arc]["slot"]])
        if fits and not (len(barred) and barred[rank, binding]):
            turn = ready_time(net, state, binding, 0), -np.int64(row["priority"])
            if not waiting and turn < first:
                count, first = 0, turn  # type: ignore[assignment]
            if waiting or turn == first:
                state.agenda[count], state.ready[count] = binding, turn[0]
                count += 1
    return count


@kernel
def _expand(
    net: Arrays, store: Store, state: State, key: Array, waiting: bool, growth: int, nodes: int, barred: Array
) -> int:
    for rank in range(nodes):
        node = store.sizes[EXPANDED]
        if node == store.sizes[NODES]:
            break
        _load(store, node, state)
        note_bounds(store, state.held)
        count, tokens = _enabled(net, state, waiting, barred, rank), growth
        for held in state.held:
            tokens += held
        if tokens > len(state.tokens):
            return TOO_NARROW
        if not has_room(store, count, tokens * _TOKEN_BYTES):
            return FULL
        for at in range(count):
            if at:
                _load(store, node, state)
            occur(net, state, state.agenda[at], state.ready[at])
            length = _pack(state, key)
            add_arc(store, state.agenda[at], key, length, hash_of(key, length))
        finish_node(store)
    return PAUSED


@kernel
def _pack_initial(net: Arrays, state: State, key: Array) -> int:
    mark_initially(net, state)
    return _pack(state, key)


@kernel
def _unpack(store: Store, state: State, nodes: Array, held: Array, latest: Array) -> None:
    for at in range(len(nodes)):
        latest[at] = _load(store, nodes[at], state)
        for slot in range(len(state.held)):
            held[at, slot] = state.held[slot]


class Stamps:
    dtype = np.uint8

    def __init__(self, compiled: CompiledNet, waiting: bool) -> None:
        self._net, self._waiting = compiled.arrays, waiting
        for binding in np.flatnonzero(self._net.bindings["law"] != FIXED)[:1]:
            name = compiled.bindings[binding].transition.name
            raise NetError(f"transition {name!r} has a random delay, so only the untimed state space is defined")
        puts = np.append(0, np.cumsum(self._net.puts["count"]))
        self._growth = int((puts[self._net.bindings["puts_end"]] - puts[self._net.bindings["puts"]]).max(initial=0))
        self._state = compiled.allocate(1)
        self._hold(len(self._state.tokens) + self._growth)
        self.most_tokens = len(self._state.tokens) + _MORE_TOKENS

    @property
    def is_overgrown(self) -> bool:
        return len(self._state.tokens) > self.most_tokens

    def root(self) -> np.ndarray:
        return self._key[: _pack_initial(self._net, self._state, self._key)].copy()

    def expand(self, store: Store, nodes: int, barred: np.ndarray) -> int:
        """The next so many nodes. `barred` has a row of bindings for each, or no rows."""
        return _expand(self._net, store, self._state, self._key, self._waiting, self._growth, nodes, barred)

    def widen(self) -> bool:
        """Make room for more tokens. False, since the markings packed so far stay good."""
        self._hold(2 * len(self._state.tokens))
        return False

    def unpack(self, store: Store, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each node: the count on each slot, and its latest time stamp."""
        held, latest = np.zeros((len(nodes), len(self._state.held)), np.int64), np.zeros(len(nodes), np.int64)
        _unpack(store, self._state, nodes, held, latest)
        return held, latest

    def _hold(self, tokens: int) -> None:
        self._state, self.longest = self._state._replace(tokens=np.zeros(tokens, TOKEN)), tokens * _TOKEN_BYTES
        self._key = np.zeros(self.longest, np.uint8)
