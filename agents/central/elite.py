"""The knowledge base's elite: a few good plans that differ from each other."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

_SIZE = 6
_ALIKE = 0.25  # plans closer than this compete for one place, at the start of a run


class Member(NamedTuple):
    cost: int
    plan: np.ndarray
    links: np.ndarray  # what each task follows, and how it is done


class Elite:
    def __init__(self, links_of: Callable[[np.ndarray], np.ndarray]) -> None:
        self.members: list[Member] = []  # cheapest first
        self._links_of = links_of

    def offer(self, cost: int, plan: np.ndarray, progress: float) -> int:
        """Gives how far the plan undercuts the members, or 0 if one that is like it is no dearer."""
        new = Member(cost, plan, self._links_of(plan))
        apart = [_distance(new, member) > _ALIKE * (1 - progress) for member in self.members]
        rival = min((member.cost for member, far in zip(self.members, apart, strict=True) if not far), default=np.inf)
        gain = sum(max(0, min(member.cost, rival) - cost) for member in self.members)
        if cost <= rival:
            kept = [member for member, far in zip(self.members, apart, strict=True) if far]
            self.members = sorted([new, *kept], key=lambda member: member.cost)[:_SIZE]
        return int(gain)

    @property
    def best(self) -> Member:
        return self.members[0]

    def sample(self, count: int, rng: np.random.Generator) -> list[np.ndarray]:
        return [self.members[at].plan for at in rng.choice(len(self.members), count, replace=False)]

    def diversity(self) -> float:
        """The mean share of tasks in which two members differ."""
        pairs = list(combinations(self.members, 2))
        return sum(_distance(*pair) for pair in pairs) / max(1, len(pairs))

    def restore(self, saved: list[tuple[int, np.ndarray]]) -> None:
        self.members = [Member(cost, plan, self._links_of(plan)) for cost, plan in saved]


def _distance(first: Member, second: Member) -> float:
    return np.count_nonzero(first.links != second.links) / max(1, len(first.links))
