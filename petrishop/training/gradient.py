"""Soft Q-learning with whole-episode returns, which is a policy gradient: for problems that end."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from agents.policy.choosing import Batch, Brain
from agents.policy.network import FIRST, WEIGHTS
from agents.resource.learner import standardised_returns
from petrishop.training.exercises import Exercises

NAME, RATE, UNITS = "soft Q-learning", 0.006, FIRST
_PROBLEMS, _EPISODES = 4, 16  # in a step; for each of those
EPISODES = _PROBLEMS * _EPISODES
Map = Callable[..., Iterable[Any]]


def direction(exercises: Exercises, view: str, weights: np.ndarray, rng: np.random.Generator, each: Map) -> np.ndarray:
    """Towards cheaper episodes. Those of one problem meet the same chance, and are judged against each other."""

    def on(number: int, seeds: np.ndarray) -> np.ndarray:
        rollouts = exercises.rollouts(number, view, _EPISODES)
        parts = len(rollouts.stepper.environment.stage_of_part)
        gradients = np.zeros((_EPISODES, parts, WEIGHTS), np.float32)
        batch = Batch.acting(0, 1, _EPISODES)._replace(seeds=seeds, gradients=gradients)
        costs = rollouts.play(Brain.of(weights, scale=1.0), batch, [seeds[0]] * _EPISODES).costs
        return np.asarray(np.einsum("ep,epw->w", standardised_returns(costs).astype(np.float32), gradients))

    numbers = rng.integers(exercises.size, size=_PROBLEMS).tolist()
    seeds = rng.integers(2**63, size=(_PROBLEMS, _EPISODES), dtype=np.uint64)
    return np.asarray(np.mean(list(each(on, numbers, seeds)), axis=0))
