"""What a learner is told, and what it must do."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from scenarios.environment import Options


class Workplace(NamedTuple):
    """What an agent knows before the first episode."""

    options: Options  # its own, and no other resource's
    objective: str
    unit: float  # the mean length of a task, in ticks
    rng: np.random.Generator  # saved and restored with the agent


class Perception(NamedTuple):
    """Decisions from different episodes. docs/protocol.md names the columns."""

    decisions: np.ndarray  # a row each; column 1 is its number of candidates
    candidates: np.ndarray  # a row each, decision after decision; column 0 indexes the options


class Lesson(NamedTuple):
    costs: np.ndarray  # a row for each episode, and a column for each `options.part`
    best_turns: np.ndarray  # each option's turn in the best episode of its part, or -1
    progress: float  # the share of the run's budget that was spent before this batch


class Learner(Protocol):
    """To survive a restart, a learner also has `save() -> dict` and `restore(dict)`."""

    def choose(self, perception: Perception) -> Any:
        """For each decision, the place of the chosen one among its candidates."""

    def learn(self, lesson: Lesson) -> None:
        """The batch of episodes has ended."""


LearnerFactory = Callable[[Workplace], Learner]


def standardised_returns(costs: np.ndarray) -> np.ndarray:
    """By column: how much cheaper than the batch's mean each episode was, in standard deviations."""
    saved = costs.sum(axis=0) / len(costs) - costs
    return saved / (np.sqrt((saved * saved).sum(axis=0) / len(costs)) + 1e-9)
