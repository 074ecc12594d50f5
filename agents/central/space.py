"""What the central agent needs of a kind of problem."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from agents.central.elite import Elite
from agents.rules import Ranking

CYCLE_WORK = 8_000_000  # in steps of a few nanoseconds. Work is counted and not timed, so that runs repeat.


class Space(ABC):
    """A search over plans. An action starts one, which goes on cycle by cycle until it has run its course."""

    actions: list[str]  # the first is taken first; of equal Q-values, the later wins
    cycle_work: int = CYCLE_WORK
    arrays: dict[str, np.ndarray]  # all that a search in mid-course consists of
    is_proven: bool = False  # whether the search has shown that no plan is cheaper than its best

    @abstractmethod
    def opening(self, turn: int, rng: np.random.Generator) -> Ranking | np.ndarray | None:
        """A rule for the net to build a first plan by, or such a plan; None when there are enough."""

    @abstractmethod
    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None: ...

    @abstractmethod
    def search(self, deadline: float, cycles_left: float) -> bool:
        """One cycle's work. True if the action has run its course."""

    @abstractmethod
    def best(self) -> np.ndarray:
        """The best plan of the action under way."""

    @abstractmethod
    def links(self, plan: np.ndarray) -> np.ndarray:
        """A number for each task that is equal in two plans if they do it in the same way, after the same task."""

    def is_open(self, action: str, elite: Elite) -> bool:
        return True

    def slices(self, deadline: float) -> Iterator[int]:
        """A cycle's work in slices, between which the clock is read."""
        for _ in range(self.cycle_work // _SLICE):
            if time.perf_counter() >= deadline:
                return
            yield _SLICE

    def restore(self, saved: dict[str, Any]) -> bool:
        """False if the search was saved by kernels with other arrays; the elite do not depend on it."""
        if {name: array.size for name, array in saved.items()} != {name: a.size for name, a in self.arrays.items()}:
            return False
        for name, array in self.arrays.items():
            array[...] = saved[name].reshape(array.shape)
        return True


_SLICE = 2_000_000


def arrays_of(**records: Any) -> dict[str, np.ndarray]:
    """The arrays of some named tuples, by name."""
    return {f"{owner}.{name}": array for owner, record in records.items() for name, array in record._asdict().items()}
