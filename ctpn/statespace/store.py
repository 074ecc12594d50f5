"""The occurrence graph as it grows: packed markings in a hash set, and arcs in breadth-first order."""

from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, inlined, kernel

NODES, EXPANDED, ARCS, USED = range(4)  # the entries of `Store.sizes`
PAUSED, FULL, TOO_NARROW = range(3)  # why a kernel returns


class Store(NamedTuple):
    keys: Array  # the packed markings, end to end
    first_key: Array  # by node
    table: Array  # 32 bits of a marking's hash, then its node + 1; 0 is free
    parent: Array  # by node: the one that it was first reached from
    first_arc: Array
    targets: Array  # by arc
    labels: Array  # by arc: its binding
    sizes: Array
    least: Array  # by place: its bounds so far
    most: Array
    place: Array  # by slot
    tokens: Array  # scratch, by place


@inlined
def hash_of(key: Array, length: int) -> int:
    bits = np.uint64(0)
    for at in range(length):
        bits = (bits ^ np.uint64(key[at])) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
        bits ^= bits >> np.uint64(29)
    return np.int64((bits * np.uint64(0xBF58476D1CE4E5B9)) >> np.uint64(33))  # type: ignore[return-value]


@inlined
def has_room(store: Store, successors: int, length: int) -> bool:
    """Whether a node can be expanded without outgrowing any array."""
    nodes = store.sizes[NODES] + successors
    fits = nodes < min(len(store.parent), len(store.first_key), len(store.first_arc)) and store.sizes[
        ARCS
    ] + successors <= len(store.targets)
    return fits and 2 * nodes <= len(store.table) and store.sizes[USED] + successors * length <= len(store.keys)


@inlined
def intern(store: Store, key: Array, length: int, hashed: int, parent: int) -> int:
    """The node of a marking, which is added if it is new."""
    mask = len(store.table) - 1
    at = hashed & mask
    while store.table[at]:
        if store.table[at] >> 32 == hashed:
            node = (store.table[at] & 0xFFFFFFFF) - 1
            first = store.first_key[node]
            same = store.first_key[node + 1] - first == length
            for offset in range(length if same else 0):
                same &= store.keys[first + offset] == key[offset]
            if same:
                return node
        at = (at + 1) & mask
    node, first = store.sizes[NODES], store.sizes[USED]
    for offset in range(length):
        store.keys[first + offset] = key[offset]
    store.table[at], store.parent[node], store.first_key[node + 1] = hashed << 32 | (node + 1), parent, first + length
    store.sizes[NODES], store.sizes[USED] = node + 1, first + length
    return node


@inlined
def add_arc(store: Store, binding: int, key: Array, length: int, hashed: int) -> None:
    """From the node that is being expanded."""
    arc = store.sizes[ARCS]
    store.targets[arc], store.labels[arc] = intern(store, key, length, hashed, store.sizes[EXPANDED]), binding
    store.sizes[ARCS] += 1


@inlined
def finish_node(store: Store) -> None:
    store.sizes[EXPANDED] += 1
    store.first_arc[store.sizes[EXPANDED]] = store.sizes[ARCS]


@inlined
def note_bounds(store: Store, held: Array) -> None:
    for place in range(len(store.tokens)):
        store.tokens[place] = 0
    for slot in range(len(held)):
        store.tokens[store.place[slot]] += held[slot]
    for place in range(len(store.tokens)):
        store.least[place] = min(store.least[place], store.tokens[place])
        store.most[place] = max(store.most[place], store.tokens[place])


@kernel
def add_root(store: Store, key: Array) -> None:
    intern(store, key, len(key), hash_of(key, len(key)), -1)


@kernel
def rehash(old: Array, new: Array) -> None:
    for entry in old:
        if entry:
            at = (entry >> 32) & (len(new) - 1)
            while new[at]:
                at = (at + 1) & (len(new) - 1)
            new[at] = entry
