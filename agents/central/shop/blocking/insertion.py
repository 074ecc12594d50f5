"""Putting a job into a plan: a branch and bound over its moves, and over the gap that each takes in its room's order.

A gap is known by the node that enters the room after it, which must wait for the job's next move. That makes a cycle
just if this node is an ancestor of the opener of the next move's gap, or of an earlier one's.

The search seeks the shortest longest path through the job. It overlooks paths that leave the job and come back to it,
since they would take longer to find than they are worth; the new plan is costed exactly.
"""

from typing import NamedTuple

import numpy as np

from agents.central.shop.blocking.graph import WORDS, Graph, Window, blocks_in, first_move, has, index_in
from agents.central.shop.blocking.routes import OUTSIDE, Routes
from ctpn.jit import Array, called, draw, inlined, record
from ctpn.kernels import NEVER

# A move in a gap. `path` bounds the longest path through the job, and `score` adds the noise of its first gap to that.
_CHOICE = record(start="i8", path="i8", score="i8", move="u4", gap="u4", depth="u4")
_VISIT = record(start="i8", score="i8", onward="u4")
_STACK, _CHOICES_A_MOVE = 4096, 200  # the most that wait, and the most that are tried for each move of a route


class Tree(NamedTuple):
    stack: Array  # the choices to try, the best of the deepest on top
    branch: Array  # by depth: the choices made
    best: Array
    ancestors: Array  # by block, depth and word: all that the moves before that depth wait for
    visits: Array  # by gap: the last choice of it
    levels: Array  # by node: how many of the job's moves go before it
    turns: Array  # by level: where its next node goes

    @classmethod
    def new(cls, graph: Graph, longest_route: int) -> "Tree":
        nodes, depths = len(graph.nodes), longest_route + 1
        return cls(
            stack=np.zeros(_STACK + depths, _CHOICE),
            branch=np.zeros(depths, _CHOICE),
            best=np.zeros(depths, _CHOICE),
            ancestors=np.zeros((len(graph.ancestors), depths, WORDS), np.uint64),
            visits=np.zeros(nodes, _VISIT),
            levels=np.zeros(nodes, np.uint32),
            turns=np.zeros(depths, np.uint32),
        )


class _Stand(NamedTuple):
    """Where the job is after the choices of a branch."""

    depth: int
    onward: int  # the range of its next moves
    onward_end: int
    ready: int
    path: int
    noise: int
    closer: int  # the index of the node that waits for its room, and that node's tail
    tail: int


@called
def find_route(
    routes: Routes, graph: Graph, tree: Tree, window: Window, job: int, limit: int, noise: float, stream: Array
) -> tuple[int, int]:
    """Leaves the best route in `tree.best`. Gives its length, or 0 if none is within `limit`; and the choices tried."""
    for gap in range(window.first, len(tree.visits)):
        tree.visits[np.uint32(gap)]["start"] = NEVER
    own = routes.jobs[job]
    stand = _Stand(0, _wide(own["onward"]), _wide(own["onward_end"]), own["release"], 0, 0, 0, 0)
    top, length, tried, best_score, has_moved = 0, 0, 0, NEVER, True
    while tried < _CHOICES_A_MOVE * len(tree.branch):
        if has_moved:
            top = _branch_out(routes, graph, tree, window, stand, top, min(limit, best_score - stand.noise - 1))
            if stand.depth == 0:
                _shake(tree.stack[:top], noise, stream)
        if top == 0:
            break
        top -= 1
        choice = tree.stack[np.uint32(top)]
        move = routes.moves[choice["move"]]
        has_moved = choice["score"] < best_score and _is_new(tree.visits[choice["gap"]], choice, move)
        if has_moved:
            tried += 1
            stand = _take(graph, tree, window, choice, move)
            if stand.onward == stand.onward_end:
                length, best_score, has_moved = stand.depth, choice["score"], False
                for depth in range(length):
                    tree.best[depth] = tree.branch[depth]
    return length, tried


@inlined
def _branch_out(routes: Routes, graph: Graph, tree: Tree, window: Window, stand: _Stand, top: int, limit: int) -> int:
    """Stack each next move in each gap that makes no cycle, and no path beyond `limit`. Gives the new top."""
    nodes, bottom = graph.nodes, top
    for number in range(stand.onward, stand.onward_end):
        move = routes.moves[np.uint32(number)]
        later = _first_gap(graph, tree, window, stand.depth, move["room"], limit - stand.ready - move["length"])
        while later and top < len(tree.stack):
            gap, node = later, nodes[later]
            later, start = node["later"], max(stand.ready, nodes[node["opener"]]["head"])
            path = max(stand.path, start + max(stand.tail, move["rest"]))
            if path > limit or node["opener"] >= window.end:
                break
            if has(graph.ancestors, index_in(window, node["opener"]), stand.closer):
                break
            path = max(path, start + move["length"] + node["tail"])
            stays = move["room"] != OUTSIDE and nodes[node["job_before"]]["room"] == move["room"]
            if path <= limit and not stays:
                choice = _make_room(tree.stack, bottom, top, path + stand.noise)
                choice["start"], choice["path"], choice["score"] = start, path, path + stand.noise
                choice["move"], choice["gap"], choice["depth"] = number, gap, stand.depth
                top += 1
    return top


@inlined
def _first_gap(graph: Graph, tree: Tree, window: Window, depth: int, room: int, longest_tail: int) -> np.uint32:
    """Of a room: the first that is not too early. The last that was found is mostly near it."""
    nodes, own = graph.nodes, graph.rooms[room]
    while True:
        earlier = nodes[own["cursor"]]["earlier"]
        if earlier >= window.first and not _is_early(graph, tree, window, depth, earlier, longest_tail):
            own["cursor"] = earlier
        else:
            break
    while nodes[own["cursor"]]["later"] and _is_early(graph, tree, window, depth, own["cursor"], longest_tail):
        own["cursor"] = nodes[own["cursor"]]["later"]
    return np.uint32(own["cursor"])


@inlined
def _is_early(graph: Graph, tree: Tree, window: Window, depth: int, gap: int, longest_tail: int) -> bool:
    return graph.nodes[gap]["tail"] > longest_tail or has(tree.ancestors, depth, index_in(window, gap))


@inlined
def _make_room(stack: Array, bottom: int, top: int, score: int) -> np.void:
    """The place for one more among sorted choices. It goes below its equals."""
    while top > bottom and stack[np.uint32(top - 1)]["score"] <= score:
        stack[np.uint32(top)] = stack[np.uint32(top - 1)]
        top -= 1
    place: np.void = stack[np.uint32(top)]
    return place


@inlined
def _shake(choices: Array, noise: float, stream: Array) -> None:
    """Add noise to the scores of the first choices, and sort them again."""
    for turn in range(len(choices)):
        choice = choices[turn]
        start, path, move, gap = choice["start"], choice["path"], choice["move"], choice["gap"]
        score = path + int(noise * draw(stream))
        choice = _make_room(choices, 0, turn, score)
        choice["start"], choice["path"], choice["score"], choice["move"], choice["gap"] = start, path, score, move, gap


@inlined
def _is_new(visit: np.void, choice: np.void, move: np.void) -> bool:
    """False if this operation was in this gap before, no later and no dearer. That keeps the tree small."""
    if move["length"] == 0:
        return True
    if visit["onward"] == move["onward"] and visit["start"] <= choice["start"] and visit["score"] <= choice["score"]:
        return False
    visit["onward"], visit["start"], visit["score"] = move["onward"], choice["start"], choice["score"]
    return True


@inlined
def _take(graph: Graph, tree: Tree, window: Window, choice: np.void, move: np.void) -> _Stand:
    depth, node = choice["depth"], graph.nodes[choice["gap"]]
    tree.branch[depth] = choice
    opener = np.uint32(index_in(window, node["opener"]))
    for block in range(blocks_in(window)):
        own, others = tree.ancestors[block], graph.ancestors[block]
        for word in range(WORDS):
            own[np.uint32(depth + 1), word] = own[depth, word] | others[opener, word]
    onward, onward_end = _wide(move["onward"]), _wide(move["onward_end"])
    ready, noise = choice["start"] + move["length"], choice["score"] - choice["path"]
    closer = index_in(window, choice["gap"])
    return _Stand(_wide(depth) + 1, onward, onward_end, ready, choice["path"], noise, closer, node["tail"])


@inlined
def _wide(index: np.uint32) -> int:
    """Stands must all have one type."""
    return int(np.int64(index))


@called
def merge(graph: Graph, tree: Tree, window: Window, length: int, plan: Array, merged: Array) -> None:
    """Write the plan with the best route in it. Moves that do not wait for each other go by their times."""
    nodes, levels, turns, route = graph.nodes, tree.levels, tree.turns, tree.best
    first, end = window.first - first_move(graph), window.end - first_move(graph)
    levels[: window.end], turns[:] = 0, 0
    for depth in range(length - 1):
        levels[route[depth]["gap"]] = depth + 2
    for number in range(window.first, window.end):
        node = nodes[np.uint32(number)]
        level = max(levels[np.uint32(number)], levels[node["job_before"]], levels[node["opener"]])
        while level < length and route[level]["start"] < node["head"]:
            level = np.uint32(level + 1)
        levels[np.uint32(number)] = level
        turns[level] += 1
    turn = first
    for depth in range(length + 1):
        turns[depth], turn = turn, turn + turns[depth] + 1
        if depth < length:
            merged[turn - 1] = route[depth]["move"]
    for turn in range(first):
        merged[turn] = plan[turn]
    for turn in range(first, end):
        level = levels[np.uint32(first_move(graph) + turn)]
        merged[turns[level]] = plan[np.uint32(turn)]
        turns[level] += 1
    for turn in range(end, len(plan)):
        merged[np.uint32(turn + length)] = plan[np.uint32(turn)]
