"""Random delays in the compiled executor: what is drawn, and what can be expected. `delays` defines them."""

import math
from typing import NamedTuple

import numpy as np

from ctpn.delays import KEY_STRIDE
from ctpn.jit import Array, below, draw, inlined, uniform_at
from ctpn.unfolding import EXPONENTIAL, FIXED, NONE, UNIFORM, Arrays
from ctpn.working_time import end_in


class Mishap(NamedTuple):
    """What chance does to disturbed work, in ticks."""

    overrun: int  # negative if the work is quicker than expected
    fails_after: int  # NONE if it is not interrupted
    repair: int


@inlined
def mishap(net: Arrays, binding: int, seed: np.uint64) -> Mishap:
    row = net.bindings[binding]
    hazard = net.hazards[row["spread"]]
    origin = seed + (hazard["key"] + np.uint64(1)) * np.uint64(KEY_STRIDE)
    normal = math.sqrt(-2 * math.log(1.0 - uniform_at(origin, 1))) * math.cos(2 * math.pi * uniform_at(origin, 2))
    work = int(0.5 + row["delay"] * math.exp(hazard["variation"] * (normal - hazard["variation"] / 2)))
    if uniform_at(origin, 4) >= hazard["breakdowns"]:
        return Mishap(work - row["delay"], NONE, 0)
    repair = int(0.5 - hazard["repair"] * math.log(1.0 - uniform_at(origin, 3)))
    return Mishap(work - row["delay"], int(work * uniform_at(origin, 5)), repair)


@inlined
def end_of_work(net: Arrays, binding: int, start: int, work: int) -> int:
    """When `work` ticks from `start` are done, if they pause for the binding's closed periods."""
    row, end = net.bindings[binding], start + work
    if row["timetable"] != NONE:
        return end_in(net.timetables, net.windows, row["timetable"], start, work)
    for period in range(row["closed"], row["closed_end"], 2):
        if start <= net.closed[period] < end:
            end += net.closed[period + 1] - net.closed[period]
    return end


@inlined
def drawn_end(net: Arrays, stream: Array, binding: int, start: int, planned: int) -> int:
    """When a firing with a random delay ends. `planned` is its length apart from chance."""
    row = net.bindings[binding]
    if row["law"] == UNIFORM:
        return start + planned + below(stream, row["spread"])
    if row["law"] == EXPONENTIAL:
        return start + planned + int(0.5 - row["spread"] * math.log(1.0 - draw(stream)))
    drawn = mishap(net, binding, stream[1])
    return end_of_work(net, binding, start, planned + drawn.overrun + drawn.repair)


def mean_surplus(net: Arrays) -> Array:
    """By binding: what chance adds on average, to the nearest tick. Repairs are not expected."""
    law, spread = net.bindings["law"], net.bindings["spread"]
    return np.select([law == UNIFORM, law == EXPONENTIAL], [spread // 2, spread], 0)


def without_chance(net: Arrays) -> Arrays:
    """The same net, with each random delay fixed at its mean."""
    bindings = net.bindings.copy()
    bindings["delay"] += mean_surplus(net)
    bindings["law"], bindings["spread"] = FIXED, 0
    return net._replace(bindings=bindings)
