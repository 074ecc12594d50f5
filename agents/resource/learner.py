"""What a learner is told, and what it must do."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from agents.resource.table import Table
from broker import protocol
from broker.protocol import Message
from scenarios.environment import Options

_OPTIMISM = 1.5


class _Workplace(NamedTuple):
    options: Options  # its own, and no other resource's
    objective: str
    unit: float  # the mean length of a task, in ticks
    rng: np.random.Generator  # saved and restored with the agent


class Workplace(_Workplace):
    """What an agent knows before the first episode. It unpacks as the four fields above."""

    known: np.ndarray  # by option: false for work that is announced only later, on which no scale may depend
    routes: dict[str, np.ndarray]  # the `job`, `task`, `resource` and `duration` of each way to do its jobs' tasks


class _Perception(NamedTuple):
    decisions: Table  # a row each; `candidates` is how many it has
    candidates: Table  # a row each, decision after decision; `option` indexes the options


class Perception(_Perception):
    """Decisions from different episodes. It unpacks as the two fields above. docs/protocol.md names the columns."""

    # For a learner that `wants` "details", or the "board" as well
    decision_details: Table | None = None
    candidate_details: Table | None = None
    board: Table | None = None  # by decision and resource

    @classmethod
    def of(cls, request: Message, decision_columns: Sequence[str], candidate_columns: Sequence[str]) -> "Perception":
        """What a `decide` request holds."""
        seen = cls(Table.of(request["decisions"], decision_columns), Table.of(request["candidates"], candidate_columns))
        if "decision_details" in request:
            seen.decision_details = Table.of(request["decision_details"], _names(protocol.DECISION_DETAILS))
            seen.candidate_details = Table.of(request["candidate_details"], _names(protocol.CANDIDATE_DETAILS))
        if "board" in request:
            seen.board = Table.of(request["board"], _names(protocol.BOARD), len(seen.decisions))
        return seen

    @classmethod
    def empty(cls) -> "Perception":
        """One with no decision, to have kernels compiled before the clock starts."""
        nothing = dict.fromkeys(
            ("decisions", "candidates", "decision_details", "candidate_details"), np.zeros(0, np.int64)
        )
        return cls.of(nothing, _names(protocol.DECISION), _names(protocol.CANDIDATE))


def _names(row: np.dtype) -> Sequence[str]:
    return row.names or ()


class Lesson(NamedTuple):
    costs: np.ndarray  # a row for each episode, and a column for each `options.part`
    best_turns: np.ndarray  # each option's turn in the best episode of its part, or -1
    progress: float  # the share of the run's budget that was spent before this batch


class Learner(Protocol):
    """What a resource agent learns with. Pass a class of this form to `solve` as `learner`.

    Each agent makes its own as `YourClass(workplace)`. The workplace has the agent's `options`, the `objective`, the
    mean length of a task in ticks as `unit`, its jobs' `routes`, and its random stream `rng`. To survive a restart, a
    learner also has `save() -> dict` and `restore(dict)`. The other optional methods are in docs/resource-agents.md.
    """

    def choose(self, perception: Perception) -> Any:
        """Answer some decisions, each from a different episode.

        Args:
            perception: The matrices `decisions`, with a row for each, and `candidates`, with a row for each candidate,
                decision after decision. Their columns are in docs/protocol.md.

        Returns:
            For each decision, the place of the chosen one among its candidates, from 0.
        """

    def learn(self, lesson: Lesson) -> None:
        """Learn from a batch of episodes that has ended.

        Args:
            lesson: Its `costs` have a row for each episode, `best_turns` has each option's turn in the best episode or
                -1, and `progress` is the share of the budget that was spent before the batch.
        """


LearnerFactory = Callable[[Workplace], Learner]


def standardised_returns(costs: np.ndarray) -> np.ndarray:
    """By column: how much cheaper than the batch's mean each episode was, in standard deviations."""
    saved = costs.sum(axis=0) / len(costs) - costs
    return saved / (np.sqrt((saved * saved).sum(axis=0) / len(costs)) + 1e-9)


def optimistic_returns(costs: np.ndarray) -> np.ndarray:
    """Weighed exponentially, for a run in which the best episode counts and not the mean."""
    return standardised_returns(-np.exp(_OPTIMISM * standardised_returns(costs)))
