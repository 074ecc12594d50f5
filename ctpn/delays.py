"""Random delays, closed periods, and the random stream that both executors share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from ctpn.errors import NetError

Periods = Sequence[tuple[int, int]]
KEY_STRIDE = 0xD1342543DE82EF95  # sets the streams of different keys far apart
_MASK = 2**64 - 1


class _Moment(IntEnum):
    AT_START = -1

    def __repr__(self) -> str:
        return self.name


AT_START = _Moment.AT_START  # in place of an output arc's delay: its tokens are ready when the firing starts


class Stream:
    """SplitMix64. `ctpn.jit.draw` is the same generator, so equal seeds give equal traces."""

    def __init__(self, seed: int) -> None:
        self._state = self.seed = seed & _MASK

    def draw(self) -> float:
        """A uniform number in [0, 1)."""
        self._state = bits = (self._state + 0x9E3779B97F4A7C15) & _MASK
        bits = ((bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
        bits = ((bits ^ (bits >> 27)) * 0x94D049BB133111EB) & _MASK
        return ((bits ^ (bits >> 31)) >> 11) / 2**53


@dataclass(frozen=True)
class Uniform:
    """A random delay, with each whole number of ticks in a range as likely as any other.

    Args:
        low: The fewest ticks, from 0.
        high: The most ticks.
    """

    low: int
    high: int

    def __post_init__(self) -> None:
        if not 0 <= self.low <= self.high:
            raise NetError(f"{self} needs 0 <= low <= high")

    def sample(self, uniform: float) -> int:
        return self.low + int(uniform * (self.high - self.low + 1))


@dataclass(frozen=True)
class Exponential:
    """An exponential random delay, rounded to the nearest tick.

    Args:
        mean: Its mean, in whole ticks.
    """

    mean: int

    def __post_init__(self) -> None:
        if type(self.mean) is not int or self.mean < 0:
            raise NetError(f"{self} needs a whole number of ticks from 0")

    def sample(self, uniform: float) -> int:
        return int(0.5 - self.mean * math.log(1.0 - uniform))


class Disturbed(NamedTuple):
    """Work that is expected to take `ticks`, but varies, and may stop for a repair.

    It draws from a stream of its own, fixed by the run's seed and its `key`, so the same goes wrong in whatever
    order a net fires. It is fitted around closed periods by `ticks`, and pauses for one that it overruns into.
    """

    ticks: int
    variation: float  # the standard deviation of the logarithm of its length
    breakdowns: float  # the chance that it is interrupted
    repair: float  # the mean of the exponential repair time
    key: int

    def sample(self, seed: int) -> int:
        """The work and any repair. `ctpn.chance.mishap` draws the same."""
        draw = Stream(seed + (self.key + 1) * KEY_STRIDE).draw
        normal = math.sqrt(-2 * math.log(1.0 - draw())) * math.cos(2 * math.pi * draw())
        work = int(0.5 + self.ticks * math.exp(self.variation * (normal - self.variation / 2)))
        repair = int(0.5 - self.repair * math.log(1.0 - draw()))
        return work + repair if draw() < self.breakdowns else work


Delay = int | Uniform | Exponential | Disturbed


def first_opening(closed: Periods, start: int, duration: int) -> int:
    """The earliest time from `start` at which `duration` overlaps none of the sorted `closed` periods."""
    for begins, ends in closed:
        if start + duration <= begins:
            break
        start = max(start, ends)
    return start


def end_of_work(closed: Periods, start: int, work: int) -> int:
    """When `work` ticks from `start` are done, if they pause for the sorted `closed` periods."""
    end = start + work
    for begins, ends in closed:
        if start <= begins < end:
            end += ends - begins
    return end
