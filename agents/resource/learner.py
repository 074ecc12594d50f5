"""What a learner is told, and what it must do."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from agents.resource.table import Table
from broker import protocol
from scenarios.environment import Options


class _Workplace(NamedTuple):
    options: Options  # its own, and no other resource's
    objective: str
    unit: float  # the mean length of a task, in ticks
    rng: np.random.Generator  # saved and restored with the agent


class Workplace(_Workplace):
    """What an agent knows before the first episode. It unpacks as the four fields above."""

    known: np.ndarray  # by option: false for work that is announced only later, on which no scale may depend


class Perception(NamedTuple):
    """Decisions from different episodes. docs/protocol.md names the columns."""

    decisions: Table  # a row each; `candidates` is how many it has
    candidates: Table  # a row each, decision after decision; `option` indexes the options

    @classmethod
    def empty(cls) -> "Perception":
        """One with no decision, to have kernels compiled before the clock starts."""
        rows = (protocol.DECISION, protocol.CANDIDATE)
        return cls(*(Table.of(np.zeros(0, np.int64), row.names or ()) for row in rows))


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
