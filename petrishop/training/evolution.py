"""Evolution strategies: a search on the weights themselves, for shops that never stop.

There, one decision among thousands is lost in the noise of an episode's return, and the gradient fails.
"""

import numpy as np

from agents.policy.choosing import Batch, Brain
from agents.policy.network import WEIGHTS, alive, blocks
from petrishop.training.exercises import Exercises
from petrishop.training.gradient import Map

NAME, UNITS = "evolution strategies", 8
# Greedy choices do not depend on the scores' scale, but sampling needs them sharp. So the last weights are larger.
_REACH = np.ones(WEIGHTS)
blocks(_REACH)["output"][:] = blocks(_REACH)["linear"][:] = 4
RATE = 0.012 * _REACH
_PROBLEMS, _PAIRS, _SIGMA = 4, 4, 0.05  # in a step; for each of those
EPISODES = 2 * _PROBLEMS * _PAIRS


def direction(exercises: Exercises, view: str, weights: np.ndarray, rng: np.random.Generator, each: Map) -> np.ndarray:
    """Mirrored changes of the weights act greedily on the same jobs, and the log of their costs' ratio judges them."""
    greedy = Batch.acting(0, 0, 1)

    def on(number: int, seed: int, changes: np.ndarray) -> np.ndarray:
        rollouts = exercises.rollouts(number, view, 1)
        tried = [[weights + change, weights - change] for change in _SIGMA * _REACH * changes]
        costs = np.array([[rollouts.play(Brain.of(own), greedy, [seed]).costs.sum() for own in pair] for pair in tried])
        more, less = np.log(1 + costs).T
        gains = less - more
        return np.asarray(gains / (np.sqrt(np.mean(gains**2)) + 1e-9) @ changes)  # so no problem outweighs the others

    numbers, seeds = rng.integers(exercises.size, size=_PROBLEMS).tolist(), rng.integers(2**63, size=_PROBLEMS).tolist()
    changes = rng.normal(size=(_PROBLEMS, _PAIRS, len(weights))) * alive(weights)
    return np.asarray(np.mean(list(each(on, numbers, seeds, changes)), axis=0))
