"""The temperature of an annealing action, which must be cold by the end of the action and of the run."""

from typing import NamedTuple

import numpy as np


class Cooling(NamedTuple):
    now: np.ndarray  # the temperature, the one to end at, and the cycles that are left

    @classmethod
    def new(cls) -> "Cooling":
        return cls(np.ones(3))

    def start(self, hot: float, cold: float, cycles: float) -> None:
        self.now[:] = hot, cold, max(1, round(cycles))

    def plan_cycle(self, cycles_left: float, work: int) -> float:
        """The logarithm of the factor by which each step of this cycle's work cools."""
        cycles = max(1.0, min(self.now[2], cycles_left // 1 if cycles_left < np.inf else np.inf))
        self.now[2] = cycles - 1
        return float(np.log(self.now[1] / self.now[0]) / (cycles * work))

    @property
    def is_over(self) -> bool:
        return bool(self.now[2] < 1)
