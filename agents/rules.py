"""Dispatching rules. Each ranks the options; of those enabled at the earliest time, the least rank fires."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scenarios.environment import AUTOMATIC, Options

BANNED = np.inf


class Ranking(NamedTuple):
    """The fields of a reply to `act`. The net settles equal ranks by chance."""

    rank: np.ndarray
    per_duration: float = 0.0
    per_arrival: float = 0.0


DispatchRule = Callable[[Options, np.random.Generator], Ranking]


def random(options: Options, rng: np.random.Generator) -> Ranking:
    return Ranking(np.zeros(len(options.task)))


def spt(options: Options, rng: np.random.Generator) -> Ranking:
    """Shortest processing time."""
    return Ranking(_in_order_of(options.duration))


def lpt(options: Options, rng: np.random.Generator) -> Ranking:
    """Longest processing time; of a task's machines, still the quickest."""
    shortest = np.full(options.task.max(initial=0) + 1, np.iinfo(np.int64).max)
    np.minimum.at(shortest, options.task, options.duration)
    return Ranking(_in_order_of(-shortest[options.task], options.duration))


def fifo(options: Options, rng: np.random.Generator) -> Ranking:
    """First in, first out."""
    return Ranking(_in_order_of(options.task, options.duration), per_arrival=1.0)


def mwkr(options: Options, rng: np.random.Generator) -> Ranking:
    """Most work remaining."""
    return Ranking(_in_order_of(-options.work_left, options.task, options.duration))


def edd(options: Options, rng: np.random.Generator) -> Ranking:
    """Earliest due date; jobs without one come last."""
    return Ranking(_in_order_of(options.due < 0, options.due, options.task, options.duration))


def wspt(options: Options, rng: np.random.Generator) -> Ranking:
    """Weighted shortest processing time."""
    return Ranking(_in_order_of((options.duration + 1e-9) / (options.weight + 1e-12), options.task))


def nearest(options: Options, rng: np.random.Generator) -> Ranking:
    """The pick that takes the least time from where the robot stands."""
    return Ranking(_in_order_of(options.task), per_duration=1.0)


def x_coordinate(options: Options, rng: np.random.Generator) -> Ranking:
    """One location for each line item, at random, and then from the near end of the zone to the far."""
    shuffled = rng.permutation(len(options.task))
    offers = options.task[shuffled] * (options.resource.max(initial=0) + 1) + options.resource[shuffled]
    chosen = shuffled[np.unique(offers, return_index=True)[1]]
    rank = np.where(options.task == AUTOMATIC, 0.0, BANNED)
    rank[chosen] = options.position[chosen]
    return Ranking(rank)


RULES: dict[str, DispatchRule] = {
    rule.__name__.replace("_", "-"): rule for rule in (random, spt, lpt, fifo, mwkr, edd, wspt, nearest, x_coordinate)
}


def send_late_items(rank: np.ndarray, options: Options, zone_of: Callable[[int], int] | None = None) -> np.ndarray:
    """Keep each late line item waiting until the zone that `zone_of` its number gives, or else its planned one."""
    for number in set(options.late[options.late > 0].tolist()):
        own = options.late == number
        zone = zone_of(number) if zone_of else options.resource[own & (options.planned == 1)][0]
        rank[own & (options.resource < min(zone, options.resource[own].max()))] = BANNED
    return rank


def _in_order_of(*keys: np.ndarray) -> np.ndarray:
    """Distinct ranks below 1, by the keys and then by number, so that nothing is left to chance."""
    rank = np.empty(len(keys[0]))
    rank[np.lexsort(keys[::-1])] = np.arange(len(rank)) / max(1, len(rank))
    return rank
