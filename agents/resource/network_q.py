"""Learners that score candidates by a policy's network: one that only acts, and soft Q-learning that starts from it."""

from typing import Any

import numpy as np

from agents.policy.adam import Adam
from agents.policy.choosing import Batch, Brain, Scratch, choose
from agents.policy.dynamic_rules import DYNAMIC_RULES
from agents.policy.inputs import OWN, Knowledge, Seen
from agents.policy.network import WEIGHTS
from agents.resource.attempts import Attempts
from agents.resource.learner import Lesson, Perception, Workplace, optimistic_returns
from broker import protocol
from broker.protocol import Message

_THETA_RATE, _NETWORK_RATE = 16.0, 0.001
_TEMPERATURE, _FORGETTING = 0.02, 0.03  # τ, and θ's decay in a batch; both fall to 0 over the run


class PolicyFollower:
    """Acts on the `policy` of its setup, a network or a dynamic rule, and learns nothing."""

    def __init__(self, workplace: Workplace, brief: Message) -> None:
        policy, self._seed = brief["policy"], brief["seed"]
        self.wants = "details" if policy["view"] == "own" else "board"
        self._knowledge = Knowledge.of(
            workplace.options, workplace.routes, policy["view"], policy["competes"], policy["stride"]
        )
        self._brain = Brain.of(policy.get("weights"), DYNAMIC_RULES.get(policy.get("rule")))
        self._scratch = Scratch.allocate(len(workplace.options.task))
        self._batch = Batch.acting(self._seed, 0, 1)
        self._no_board = np.zeros((1, 0), protocol.BOARD)
        self.choose(Perception.empty())  # compile before the run

    def start(self, request: Message) -> None:
        """`request` is the `begin` of a batch."""
        self._batch = Batch.acting(self._seed, request.get("first", 0), request["episodes"])
        self._batch.is_greedy[:] |= bool(request.get("greedy"))

    def choose(self, perception: Perception) -> np.ndarray:
        decisions, candidates = perception
        choices, board = np.zeros(len(decisions), np.int64), perception.board
        if perception.decision_details is None or perception.candidate_details is None:
            return choices  # it has taken over in the middle of a batch from an agent that wanted less
        seen = Seen(
            decisions.records(protocol.DECISION),
            perception.decision_details.records(protocol.DECISION_DETAILS),
            candidates.records(protocol.CANDIDATE),
            perception.candidate_details.records(protocol.CANDIDATE_DETAILS),
            self._no_board if board is None else board.records(protocol.BOARD).reshape(len(decisions), -1),
            False,
        )
        knowledge = self._knowledge._replace(sees=OWN) if board is None else self._knowledge
        choose(self._brain, knowledge, seen, self._batch, self._scratch, choices)
        return choices

    def learn(self, lesson: Lesson) -> None:
        pass


class NetworkQ(PolicyFollower):
    """Each agent goes on training its own copy of the network, beside θ, a weight for each of its options."""

    learns_theta = learns_network = True  # the benchmarks' controls turn one off

    def __init__(self, workplace: Workplace, brief: Message) -> None:
        super().__init__(workplace, brief)
        self._rng, self._part = workplace.rng, workplace.options.part
        self._brain = self._brain._replace(scale=float(brief["policy"]["scale"]), theta=np.zeros(len(self._part)))
        self._temperature = _TEMPERATURE
        self._attempts, self._adam = Attempts(self._part), Adam(WEIGHTS)

    def start(self, request: Message) -> None:
        episodes, is_greedy = request["episodes"], bool(request.get("greedy"))
        learning = 0 if is_greedy else episodes
        self._batch = Batch(
            seeds=np.array(self._rng.integers(2**63, size=episodes), np.uint64),
            is_greedy=np.full(episodes, is_greedy),
            temperature=self._temperature,
            gradients=np.zeros((learning * self.learns_network, self._part.max(initial=0) + 1, WEIGHTS), np.float32),
            theta_gradients=np.zeros((learning * self.learns_theta, len(self._part))),
            theta_offset=np.zeros(len(self._part)),
        )

    def learn(self, lesson: Lesson) -> None:
        batch, theta, left = self._batch, self._brain.theta, 1 - lesson.progress
        if not lesson.costs.size:
            return
        returns = optimistic_returns(lesson.costs)
        if len(batch.theta_gradients):
            gradient = np.einsum("eo,eo->o", returns[:, self._part], batch.theta_gradients) - batch.theta_offset
            theta *= 1 - _FORGETTING * left
            theta += _THETA_RATE * gradient / len(returns)
            self._attempts.review(lesson, theta)
        if len(batch.gradients):
            gradient = np.einsum("ep,epw->w", returns.astype(np.float32), batch.gradients)
            self._adam.ascend(self._brain.weights, gradient, _NETWORK_RATE * left)
        self._temperature = _TEMPERATURE * left

    def save(self) -> dict[str, Any]:
        return self._learned() | {"temperature": self._temperature}

    def restore(self, saved: dict[str, Any]) -> None:
        if "network" not in saved:  # by an agent of the first release, which had none
            self._brain.theta[:] = saved["theta"]
            return
        for name, array in self._learned().items():
            array[...] = saved[name]
        self._temperature = saved["temperature"]

    def recall(self, saved: dict[str, Any], now: np.ndarray, before: np.ndarray) -> None:
        if "theta" in saved:
            self._brain.theta[now] = saved["theta"][before]
        if "network" in saved:
            self._brain.weights[:] = saved["network"]

    def _learned(self) -> dict[str, np.ndarray]:
        return {"theta": self._brain.theta, "network": self._brain.weights} | self._attempts.arrays | self._adam.arrays
