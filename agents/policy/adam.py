"""Adam, for a flat array of weights."""

import numpy as np

_MOMENTUM, _MEMORY = 0.9, 0.999


class Adam:
    def __init__(self, size: int) -> None:
        self.arrays = {"mean": np.zeros(size), "square": np.zeros(size), "steps": np.zeros(1)}

    def ascend(self, weights: np.ndarray, gradient: np.ndarray, rate: float | np.ndarray) -> None:
        mean, square, steps = self.arrays.values()
        steps += 1
        mean += (1 - _MOMENTUM) * (gradient - mean)
        square += (1 - _MEMORY) * (gradient**2 - square)
        weights += rate * mean / (1 - _MOMENTUM**steps) / (np.sqrt(square / (1 - _MEMORY**steps)) + 1e-8)
