"""Annealing whose step takes a few jobs out of the plan, and puts each back at its best."""

import math
from typing import NamedTuple

import numpy as np

from agents.central.shop.blocking.graph import Graph, Window, blocks_in, first_move, link, measure, window_around
from agents.central.shop.blocking.insertion import Tree, find_route, merge
from agents.central.shop.blocking.routes import Routes
from ctpn.jit import Array, below, called, draw, inlined, kernel, record
from ctpn.kernels import NEVER
from ctpn.unfolding import NONE

_BOOKS = record(size="i8", cost="i8", best_size="i8", best_cost="i8", missing="i8")
_FEWEST, _MOST = 2, 4  # jobs that a step takes out
_RELATED, _NEAR = 0.5, 10  # the share of steps that take jobs which move within about so many turns of each other
_NOISE = 3.0  # in temperatures: how much worse a place each job but the last may take, by chance
_A_MOVE, _A_CHOICE = 3, 16  # the work of an insertion: for each move of the plan, and for each choice that is tried


class Walk(NamedTuple):
    plan: Array
    best: Array
    books: Array  # `missing` counts the jobs that the plan still lacks, which are the first of `taken`
    taken: Array  # jobs
    pivots: Array  # by job: a turn near which it goes back, or NONE if it is in the plan
    trials: Array  # scratch: two plans

    @classmethod
    def new(cls, jobs: int, most_moves: int) -> "Walk":
        plan, best = np.zeros((2, most_moves), np.uint32)
        taken, pivots = np.zeros((2, jobs), np.int64)
        return cls(plan, best, np.zeros(1, _BOOKS), taken, pivots, np.zeros((2, most_moves), np.uint32))


@kernel
def anneal(
    routes: Routes, graph: Graph, tree: Tree, walk: Walk, stream: Array, heat: Array, cooling: float, work: int
) -> None:
    """Complete the plan, and then anneal it unless `heat[0]` is 0. Each step of work cools it by exp(`cooling`)."""
    books = walk.books[0]
    if books["cost"] == NEVER and books["missing"] == 0:
        _accept(walk, walk.plan[: books["size"]], link(routes, graph, walk.plan[: books["size"]]))
    while work > 0 and (books["missing"] or heat[0] > 0):
        if books["missing"]:
            spent = _add_missing(routes, graph, tree, walk, stream)
        else:
            spent = _step(routes, graph, tree, walk, stream, heat[0])
        work -= spent
        heat[0] *= math.exp(cooling * spent)


@inlined
def _step(routes: Routes, graph: Graph, tree: Tree, walk: Walk, stream: Array, heat: float) -> int:
    """Gives its work. The dearest plan to accept is drawn first, so that the search can give up early."""
    limit = walk.books[0]["cost"] - int(heat * math.log(1 - draw(stream)))
    plan, spare = walk.trials[0], walk.trials[1]
    count = _choose_jobs(routes, walk, stream)
    size, work = 0, 0
    for move in walk.plan[: walk.books[0]["size"]]:
        plan[np.uint32(size)] = move
        size += walk.pivots[routes.moves[move]["job"]] == NONE
    cost = link(routes, graph, plan[:size])
    for turn in range(count):
        job = walk.taken[turn]
        window = window_around(graph, size, walk.pivots[job])
        noise = _NOISE * heat if turn < count - 1 else 0.0
        length, spent = _insert(routes, graph, tree, window, job, limit, noise, stream, plan[:size], spare)
        plan, spare, size, work = spare, plan, size + length, work + spent
        cost = link(routes, graph, plan[:size]) if length else NEVER
        if cost > limit:
            return work
    _accept(walk, plan[:size], cost)
    return work


@inlined
def _choose_jobs(routes: Routes, walk: Walk, stream: Array) -> int:
    """Fills `taken` and `pivots`, and gives their number."""
    size, count = walk.books[0]["size"], 0
    wanted = min(len(walk.taken), _FEWEST + below(stream, _MOST - _FEWEST + 1))
    centre, reach = below(stream, size), _NEAR if draw(stream) < _RELATED else size
    walk.pivots[:] = NONE
    while count < wanted:
        first, end = max(0, centre - reach), min(size, centre + reach)
        turn = first + below(stream, end - first)
        job = routes.moves[walk.plan[turn]]["job"]
        if walk.pivots[job] == NONE:
            walk.pivots[job], walk.taken[count] = turn, job
            count += 1
        reach += 1
    return count


@inlined
def _add_missing(routes: Routes, graph: Graph, tree: Tree, walk: Walk, stream: Array) -> int:
    """One of them. Gives its work."""
    books, merged = walk.books[0], walk.trials[0]
    books["missing"] -= 1
    job, plan, work, length = walk.taken[books["missing"]], walk.plan[: books["size"]], 0, 0
    window = window_around(graph, len(plan), walk.pivots[job])
    while not length:
        link(routes, graph, plan)
        length, spent = _insert(routes, graph, tree, window, job, NEVER - 1, 0.0, stream, plan, merged)
        work += spent
        window = Window(first_move(graph) + len(plan), first_move(graph) + len(plan))  # there is always room at the end
    merged = merged[: len(plan) + length]
    _accept(walk, merged, NEVER if books["missing"] else link(routes, graph, merged))
    return work


@called
def _insert(
    routes: Routes, graph: Graph, tree: Tree, window: Window, job: int, limit: int, noise: float, stream: Array,
    plan: Array, merged: Array,
) -> tuple[int, int]:  # fmt: skip
    """Into a plan that is linked. Gives the number of the job's moves, or 0 if it found no room; and the work."""
    measure(graph, len(plan), window)
    length, tried = find_route(routes, graph, tree, window, job, limit, noise, stream)
    if length:
        merge(graph, tree, window, length, plan, merged)
    sets = (window.end - window.first) * blocks_in(window) // 2
    return length, _A_MOVE * (len(plan) + len(graph.rooms)) + sets + _A_CHOICE * tried


@called
def _accept(walk: Walk, plan: Array, cost: int) -> None:
    books = walk.books[0]
    books["size"], books["cost"] = len(plan), cost
    for turn in range(len(plan)):
        walk.plan[turn] = plan[turn]
    if cost < books["best_cost"]:
        books["best_size"], books["best_cost"] = len(plan), cost
        for turn in range(len(plan)):
            walk.best[turn] = plan[turn]
