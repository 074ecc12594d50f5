"""Table Q-learning over a few states and actions."""

from collections.abc import Sequence

import numpy as np


class QTable:
    def __init__(self, states: int, actions: int, alpha: float, gamma: float, epsilon: float) -> None:
        self.values = [[0.0] * actions for _ in range(states)]
        self.alpha, self.gamma, self.epsilon = alpha, gamma, epsilon

    def choose(self, state: int, among: Sequence[int], rng: np.random.Generator) -> int:
        """ε-greedy. Of equal values, the later action wins."""
        if rng.random() < self.epsilon:
            return among[int(rng.random() * len(among))]
        return max(reversed(among), key=self.values[state].__getitem__)

    def update(self, state: int, action: int, reward: float, next_state: int) -> None:
        target = reward + self.gamma * max(self.values[next_state])
        self.values[state][action] += self.alpha * (target - self.values[state][action])
