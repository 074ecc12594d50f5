"""A plan as a graph. A job holds a room from one of its moves until the next, and the room's next job waits for that.

A plan is a list of moves in which no room holds two jobs at once. So it is a topological order of its graph, and has no
swap. The nodes are an opening for each room, a release for each job, the plan's moves, and a closing for each room, so
that no link is ever missing.
"""

from typing import NamedTuple

import numpy as np

from agents.central.shop.blocking.routes import OUTSIDE, Routes
from ctpn.jit import Array, called, inlined, record

# `opener` is the move by which the last job left this node's room. `earlier` and `later` enter it before and after.
_NODE = record(head="i8", tail="i8", length="i8", room="u4", job_before="u4", opener="u4", earlier="u4", later="u4")
_ROOM = record(entered="u4", left="u4", cursor="u4")  # its latest nodes, and where a search in its order begins
WORDS = 4  # sets of nodes are kept in blocks of so many words, which loops of a fixed length go through quickly
_BLOCK = 64 * WORDS


class Graph(NamedTuple):
    nodes: Array
    rooms: Array
    latest: Array  # by job: its last node so far
    ancestors: Array  # by block, node of the window, and word: the nodes of the window that it waits for, and itself

    @classmethod
    def new(cls, routes: Routes, most_moves: int, widest_window: int) -> "Graph":
        rooms, jobs = len(routes.free), len(routes.jobs)
        nodes = np.zeros(2 * rooms + jobs + most_moves, _NODE)
        nodes["head"][: rooms + jobs] = np.append(routes.free, routes.jobs["release"])
        ancestors = np.zeros((widest_window // _BLOCK + 1, widest_window + 1, WORDS), np.uint64)
        return cls(nodes, np.zeros(rooms, _ROOM), np.zeros(jobs, np.uint32), ancestors)


class Window(NamedTuple):
    """The nodes among which a job is put. That bounds the time and the memory which it takes in a large shop."""

    first: int
    end: int


@inlined
def first_move(graph: Graph) -> int:
    """The node of a plan's first move."""
    return len(graph.rooms) + len(graph.latest)


@inlined
def window_around(graph: Graph, size: int, turn: int) -> Window:
    """As wide as can be, around that turn of a plan of `size` moves."""
    width = min(size, graph.ancestors.shape[1] - 1)
    first = first_move(graph) + max(0, min(size - width, turn - width // 2))
    return Window(first, first + width)


@inlined
def index_in(window: Window, node: int) -> int:
    """A node's number in the sets. All outside the window have 0, which has no ancestors and is in no set."""
    return node - window.first + 1 if np.uint64(node - window.first) < np.uint64(window.end - window.first) else 0


@inlined
def blocks_in(window: Window) -> int:
    return (window.end - window.first) // _BLOCK + 1


@inlined
def has(sets: Array, row: int, index: int) -> bool:
    bit = np.uint32(index)
    word = sets[bit // np.uint32(_BLOCK), np.uint32(row), bit // np.uint32(64) % np.uint32(WORDS)]
    return bool(word >> np.uint64(index & 63) & np.uint64(1))


@called
def link(routes: Routes, graph: Graph, plan: Array) -> int:
    """Make the plan's graph, with its heads. Gives the makespan."""
    nodes, rooms, latest = graph.nodes, graph.rooms, graph.latest
    for opening in range(len(rooms)):
        rooms[opening]["entered"] = rooms[opening]["left"] = opening
    for job in range(len(latest)):
        latest[job] = len(rooms) + job
    makespan, first = 0, first_move(graph)
    for turn in range(len(plan)):
        move, number = routes.moves[plan[turn]], np.uint32(first + turn)
        job, length, room = move["job"], move["length"], rooms[move["room"]]
        job_before, opener, earlier = latest[job], room["left"], room["entered"]
        node, before = nodes[number], nodes[job_before]
        head = max(before["head"] + before["length"], nodes[opener]["head"])
        room["entered"] = latest[job] = rooms[before["room"]]["left"] = nodes[earlier]["later"] = number
        rooms[OUTSIDE]["left"] = OUTSIDE
        node["head"], node["tail"], node["length"] = head, length, length
        node["room"], node["job_before"], node["opener"], node["earlier"] = move["room"], job_before, opener, earlier
        makespan = max(makespan, head + length)
    rooms[OUTSIDE]["entered"] = OUTSIDE
    for opening in range(len(rooms)):
        room, number = rooms[opening], np.uint32(first + len(plan) + opening)
        closing = nodes[number]
        closing["tail"], closing["job_before"], closing["opener"] = 0, OUTSIDE, room["left"]
        closing["earlier"], closing["later"] = room["entered"], 0
        room["cursor"] = nodes[room["entered"]]["later"] = number
    return makespan


@called
def measure(graph: Graph, size: int, window: Window) -> None:
    """After `link`: find the tails from the window on, and the ancestors within it."""
    nodes = graph.nodes
    for number in range(first_move(graph) + size - 1, window.first - 1, -1):
        node = nodes[np.uint32(number)]
        tail, in_job, in_room = node["tail"], nodes[node["job_before"]], nodes[node["opener"]]
        in_job["tail"] = max(in_job["tail"], tail + in_job["length"])
        in_room["tail"] = max(in_room["tail"], tail)
        if node["room"] != OUTSIDE:
            graph.rooms[node["room"]]["cursor"] = number
    for block in range(blocks_in(window)):
        sets = graph.ancestors[block]
        for index in range(max(1, block * _BLOCK), window.end - window.first + 1):
            node, own = nodes[np.uint32(window.first + index - 1)], np.uint32(index)
            by_job, by_room = (
                np.uint32(index_in(window, node["job_before"])),
                np.uint32(index_in(window, node["opener"])),
            )
            for word in range(WORDS):
                sets[own, word] = sets[by_job, word] | sets[by_room, word]
            if index < (block + 1) * _BLOCK:
                sets[own, np.uint32(index >> 6 & WORDS - 1)] |= np.uint64(1) << np.uint64(index & 63)
