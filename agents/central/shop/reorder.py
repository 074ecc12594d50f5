"""Annealing on the order of a plan's firings. The net fires every trial, so this serves any feature and objective."""

import math

import numpy as np

from agents.central.shop import moves
from agents.central.shop.tasks import Tasks, energy_of
from agents.central.shop.walk import Walk, fire, save_start, sort_trial
from ctpn.jit import Array, below, called, draw, inlined, kernel
from ctpn.kernels import FIRED, State
from ctpn.unfolding import NONE, Arrays
from scenarios.shop.objective import MAKESPAN
from scenarios.shop.tariff import Tariff, cost_of, measure
from scenarios.shop.weaving import Loom, keeps_waits

_ON_PATH = 0.6  # the chance of moving a task that a costly order waited for
_NEW_PATH = 0.2  # and of drawing another such order
_HOLD, _OTHER_WAY, _WHOLE_ORDER, _PAST_CAUSE = 0.35, 0.35, 0.15, 0.5  # each among the moves that are left
_FIRING_WORK = 10


@called
def _try(
    net: Arrays, shop: Tasks, tariff: Tariff, loom: Loom, state: State, walk: Walk,
    first: int, most: float, adopts: bool,
) -> float:  # fmt: skip
    """Gives the trial's energy, or infinity if that is surely above `most`. Keeps the best plan."""
    books, size = walk.books[0], len(walk.trial)
    latest = np.inf
    if shop.worth[MAKESPAN] and not adopts:  # the guiding terms hardly move, so they make up for little more of it
        latest = books["latest"] + (most - books["energy"]) / shop.worth[MAKESPAN]
    has_fired = fire(net, shop, state, walk, first, latest, adopts)
    books["work"] += _FIRING_WORK * (state.counters[FIRED] - first + walk.stride) + size
    is_lawful = has_fired and (not shop.has_maximum_waits or keeps_waits(loom, state.fired, state.starts, state.ends))
    if not is_lawful and not adopts:
        return np.inf
    measure(net, tariff, state.fired, state.starts, state.ends)
    if is_lawful and cost_of(tariff) < books["best_cost"]:
        books["best_cost"] = cost_of(tariff)
        for at in range(size):
            walk.best[at], walk.best[size + at] = walk.trial[at], walk.timing[shop.ways[walk.trial[at]]["task"]]["hold"]
    energy = energy_of(shop, tariff, state.fired, state.ends)
    if adopts:
        books["energy"], books["path"] = energy, 0
        books["latest"] = tariff.terms[MAKESPAN] + shop.leeway
        for order in range(len(walk.order_ends)):
            walk.order_ends[order] = tariff.ends[order]
    return energy


@inlined
def _propose(shop: Tasks, tariff: Tariff, walk: Walk, stream: Array, task: int) -> int:
    own = shop.tasks[task]
    if shop.holds_back and draw(stream) < _HOLD:
        return moves.hold_back(shop, tariff, walk, stream, task)
    if own["ways_end"] - own["ways"] > 1 and draw(stream) < _OTHER_WAY:
        return moves.another_way(shop, walk, stream, task)
    if draw(stream) < _WHOLE_ORDER:
        return moves.whole_order(shop, walk, stream, task)
    cause = walk.timing[task]["cause"]
    if cause != NONE and shop.tasks[cause]["order"] != own["order"] and draw(stream) < _PAST_CAUSE:
        return moves.past_cause(shop, walk, stream, task)
    return moves.past_rivals(shop, walk, stream, task)


@kernel
def anneal(
    net: Arrays, shop: Tasks, tariff: Tariff, loom: Loom, state: State, walk: Walk,
    stream: Array, heat: Array, cooling: float, work: int, loads: bool,
) -> None:  # fmt: skip
    """Goes on for `work` steps, and keeps `walk.best` the plan of the least cost.

    If it `loads`, the walk's trial first becomes its plan.
    """
    if loads:
        save_start(net, state, walk)
        _try(net, shop, tariff, loom, state, walk, 0, np.inf, loads)
        _try(net, shop, tariff, loom, state, walk, sort_trial(state, walk, 0), np.inf, loads)
    books, size = walk.books[0], len(walk.plan)
    while work > 0:
        books["work"] = 60
        if books["path"] == 0 or draw(stream) < _NEW_PATH:
            moves.trace_path(shop, tariff, walk, stream)
            books["work"] += len(walk.order_ends) + books["path"]
        is_on_path = books["path"] > 0 and draw(stream) < _ON_PATH
        task = walk.path[below(stream, books["path"])] if is_on_path else below(stream, size)
        held = walk.timing[task]["hold"]
        first = _propose(shop, tariff, walk, stream, task)
        if first != NONE:
            most = books["energy"] - heat[0] * math.log(1 - draw(stream))
            if _try(net, shop, tariff, loom, state, walk, first, most, False) <= most:
                _try(net, shop, tariff, loom, state, walk, sort_trial(state, walk, first), most, True)
            else:
                walk.timing[task]["hold"] = held
                for at in range(first, size):
                    walk.trial[at] = walk.plan[at]
        work -= books["work"]
        heat[0] *= math.exp(cooling * books["work"])
