"""Markings without time: a field of bits for each slot's count, so that a firing is an addition."""

from typing import NamedTuple

import numpy as np

from ctpn.compiled import CompiledNet
from ctpn.jit import Array, inlined, kernel
from ctpn.kernels import NEVER, suits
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
from ctpn.structure import initial_counts
from ctpn.unfolding import Arrays


class Fields(NamedTuple):
    word: Array  # by slot
    shift: Array
    mask: int
    held: Array  # scratch: the counts of the marking at hand, its enabled bindings, and their results
    enabled: Array
    successors: Array
    hashes: Array


@inlined
def _enabled(net: Arrays, fields: Fields, priorities: bool, barred: Array, turn: int) -> int:
    count, top = 0, -NEVER
    for binding in range(len(net.bindings)):
        row, fits = net.bindings[binding], True
        for arc in range(row["takes"], row["takes_end"]):
            fits &= suits(net.takes[arc], fields.held[net.takes[arc]["slot"]])
        if len(barred) and barred[turn, binding]:
            fits = False
        if priorities and fits:
            count, top = 0 if row["priority"] > top else count, max(top, row["priority"])
            fits = row["priority"] == top
        fields.enabled[count] = binding
        count += fits
    return count


@kernel
def _expand(net: Arrays, store: Store, fields: Fields, priorities: bool, nodes: int, barred: Array) -> int:
    words = fields.successors.shape[1]
    for turn in range(nodes):
        if store.sizes[EXPANDED] == store.sizes[NODES]:
            break
        key = store.keys[store.sizes[EXPANDED] * words :]
        for slot in range(len(fields.held)):
            fields.held[slot] = key[fields.word[slot]] >> fields.shift[slot] & fields.mask
        note_bounds(store, fields.held)
        count = _enabled(net, fields, priorities, barred, turn)
        if not has_room(store, count, words):
            return FULL
        for at in range(count):
            row, successor = net.bindings[fields.enabled[at]], fields.successors[at]
            for word in range(words):
                successor[word] = key[word]
            for touch in range(row["touches"], row["touches_end"]):
                slot, change = net.touches[touch]["slot"], np.int64(net.touches[touch]["change"])
                if fields.held[slot] + change > fields.mask:
                    return TOO_NARROW
                successor[fields.word[slot]] += change << fields.shift[slot]
            fields.hashes[at, 0] = hash_of(successor, words)
        for at in range(count):  # reading all the entries first lets their cache misses overlap
            fields.hashes[at, 1] = store.table[fields.hashes[at, 0] & (len(store.table) - 1)]
        for at in range(count):
            add_arc(store, fields.enabled[at], fields.successors[at], words, fields.hashes[at, 0])
        finish_node(store)
    return PAUSED


class Counts:
    dtype = np.int64

    def __init__(self, compiled: CompiledNet, priorities: bool) -> None:
        self._net, self._slots = compiled.arrays, len(compiled.slots)
        self.priorities = priorities and len(set(self._net.bindings["priority"])) > 1
        self._initial = initial_counts(self._net)
        self._lay_out(max(1, int(self._initial.max(initial=0)).bit_length()))

    def root(self) -> np.ndarray:
        key = np.zeros(self.longest, np.int64)
        np.add.at(key, self._fields.word, self._initial << self._fields.shift)
        return key

    def expand(self, store: Store, nodes: int, barred: np.ndarray) -> int:
        """The next so many nodes. `barred` has a row of bindings for each, or no rows."""
        return _expand(self._net, store, self._fields, self.priorities, nodes, barred)

    def widen(self) -> bool:
        """Make room for larger counts. True, since that outdates the markings packed so far."""
        self._lay_out(min(62, 2 * self._bits))
        return True

    def unpack(self, store: Store, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each node: the count on each slot, and its latest time stamp."""
        words = store.keys[nodes[:, None] * self.longest + self._fields.word]
        return words >> self._fields.shift & self._fields.mask, np.zeros(len(nodes), np.int64)

    def _lay_out(self, bits: int) -> None:
        self._bits, per_word, bindings = bits, 63 // bits, len(self._net.bindings) + 1
        self.longest = words = max(1, -(-self._slots // per_word))
        word, field = np.divmod(np.arange(self._slots), per_word)
        scratch = (np.zeros(shape, np.int64) for shape in (self._slots, bindings, (bindings, words), (bindings, 2)))
        self._fields = Fields(word, field * bits, 2**bits - 1, *scratch)
