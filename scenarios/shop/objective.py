"""What a shop minimises: terms in weighted sums, and those in order of rank. A cost packs them into one number."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from scenarios.errors import InputError, unknown
from scenarios.units import Exact, exact

NAMED = ("makespan", "tardiness", "flowtime", "late", "earliness", "setups")
TERMS = (*NAMED, "missed", "overrun", "moves")  # of deadlines, how many and by how much; how far work was moved
MAKESPAN, TARDINESS, FLOWTIME, LATE, EARLINESS, SETUPS, MISSED, OVERRUN, MOVES = range(len(TERMS))
OF_DUE_TIMES = ("tardiness", "late", "earliness")
COUNTS, WEIGHTED = ("late", "missed"), ("tardiness", "earliness")
_TERM = re.compile(r"(?:([0-9]{1,12}(?:\.[0-9]{1,6})?|\.[0-9]{1,6}) ?[*×]? ?)?(.*)", re.DOTALL)
_ALIASES = {
    "setup": "setups",
    "setuptime": "setups",
    "lateorders": "late",
    "latejobs": "late",
    "weightedtardiness": "tardiness",
}
_BITS, _LEAST_BITS = 53, 7  # messages carry costs as doubles
Sum = dict[str, Exact]


def parse_objective(text: object) -> list[Sum]:
    """Such as "late, tardiness + 0.5 setups": first the fewest late orders, and among those the least sum."""
    ranks: list[Sum] = []
    for rank in re.split(r"[,>]|\bthen\b", str(text).casefold()):
        ranks.append({})
        for term in rank.split("+"):
            found = _TERM.fullmatch(term.strip())
            assert found
            word = re.sub(r"[ _-]", "", found[2])
            if (name := _ALIASES.get(word, word)) not in NAMED:
                raise InputError(unknown("objective", found[2], NAMED))
            if not (weight := exact(Decimal(found[1] or 1), "a weight")):
                raise InputError(f"the weight of {name} in the objective must be above 0")
            ranks[-1][name] = ranks[-1].get(name, 0) + weight
    if len(ranks) > 4:
        raise InputError("an objective has four ranks at most")
    return ranks


def aim_of(ranks: Sequence[Sum]) -> str:
    """The plain objective that is most like it, which rules and policies go by."""
    for rank in ranks:
        for aim, names in (("tardiness", OF_DUE_TIMES), ("flowtime", ["flowtime"]), ("makespan", ["makespan"])):
            if rank.keys() & names:
                return aim
    return "makespan"


class Rank(NamedTuple):
    weights: tuple[int, ...]  # by term, on its value in ticks
    denominator: int  # of the weighted sum, in the user's units
    bound: int  # no sensible plan's sum is higher
    size: int  # of its digit in the cost


class Objective:
    """`bounds` are the most that each term can be, in ticks. Missed deadlines go before all else."""

    def __init__(self, sums: Sequence[Sum], bounds: Sequence[int], scale: int, weight_scale: int) -> None:
        self.units = [1 if name in COUNTS else scale * weight_scale ** (name in WEIGHTED) for name in TERMS]
        self.main = 2 * (bounds[MISSED] > 0)  # the rank that a result gives as its objective
        self.sums: list[Sum] = [{"missed": 1}, {"overrun": 1}][: self.main]  # type: ignore[assignment]
        self.sums += sums
        ranks = [self._rank(each, bounds) for each in self.sums]
        if max(rank.bound for rank in ranks) > 2**60:
            raise InputError("the times and weights are too large for so many decimals; round them")
        sizes = [rank.bound + 1 for rank in ranks] if len(ranks) == 1 else self._sizes(ranks)
        self.ranks = [rank._replace(size=size) for rank, size in zip(ranks, sizes, strict=True)]

    def counts(self, name: str) -> bool:
        return any(name in each for each in self.sums)

    def cost(self, terms: Sequence[int]) -> int:
        """As `tariff.cost_of` works it out."""
        return self.pack([sum(map(math.prod, zip(rank.weights, terms, strict=True))) for rank in self.ranks])

    def pack(self, values: Sequence[int]) -> int:
        """The cost of a value for each rank."""
        if len(self.ranks) == 1:
            return values[0]
        cost = 0
        for rank, value in zip(self.ranks, values, strict=True):
            cost = cost * rank.size + digit(value, rank.size, rank.bound)
        return cost

    def in_units(self, cost: float) -> float:
        """The main rank's part of a cost."""
        if len(self.ranks) > 1:
            cost = (
                int(cost) // math.prod(rank.size for rank in self.ranks[self.main + 1 :]) % self.ranks[self.main].size
            )
        return cost / self.ranks[self.main].denominator

    def _rank(self, weights: Sum, bounds: Sequence[int]) -> Rank:
        per_tick = [Fraction(weights.get(name, 0), unit) for name, unit in zip(TERMS, self.units, strict=True)]
        denominator = math.lcm(*(each.denominator for each in per_tick))
        whole = tuple(int(each * denominator) for each in per_tick)
        return Rank(whole, denominator, sum(map(math.prod, zip(whole, bounds, strict=True))), 0)

    def _sizes(self, ranks: list[Rank]) -> list[int]:
        """Where the digits do not fit, the lesser ranks give up bits first."""
        bits = [max(1, rank.bound.bit_length()) for rank in ranks]
        while sum(bits) > _BITS:
            lesser = [turn for turn, own in enumerate(bits) if turn != self.main and own > _LEAST_BITS]
            bits[max(lesser, key=bits.__getitem__, default=self.main)] -= 1
        return [2**own for own in bits]


def digit(value: int, size: int, bound: int) -> int:
    """A value within `size`. If its `bound` is beyond that, the upper half of the digits count its logarithm."""
    half = size // 2
    if bound < size or value < half:
        return min(value, size - 1)
    return min(size - 1, half + int(half * math.log(value / half) / math.log(bound / half)))
