"""Means with confidence intervals."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit


class Estimate(NamedTuple):
    """A mean, and half the width of its 95% Student interval; None where too few values give none."""

    mean: float | None
    half_width: float | None

    @classmethod
    def of(cls, values: Iterable[float | None]) -> "Estimate":
        sample = np.array([value for value in values if value is not None], float)
        if len(sample) < 2:
            return cls(float(sample[0]) if len(sample) else None, None)
        error = sample.std(ddof=1) / math.sqrt(len(sample))
        return cls(float(sample.mean()), float(stdtrit(len(sample) - 1, 0.975) * error))

    def __format__(self, digits: str) -> str:
        if self.mean is None:
            return "–"
        return f"{self.mean:{digits}}" + ("" if self.half_width is None else f" ± {self.half_width:{digits}}")
