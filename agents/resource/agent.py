"""The agent of one machine or robot, or the joint agent of them all."""

from typing import Any

import numpy as np

from agents.agent import Agent
from agents.resource.bidding import Bidder
from agents.resource.learner import LearnerFactory, Lesson, Perception, Workplace
from agents.resource.network_q import NetworkQ, PolicyFollower
from agents.resource.rule import RuleFollower
from agents.resource.soft_q import SoftQ
from agents.resource.tabular import Tabular
from broker.protocol import Message, ProtocolError
from scenarios.environment import Options

LEARNERS: dict[str, LearnerFactory] = {"soft-q": SoftQ, "tabular": Tabular}


class ResourceAgent(Agent):
    requests = ("begin", "decide", "learn")

    def __init__(self, brief: Message, learner: LearnerFactory | None = None) -> None:
        super().__init__(brief)
        workplace = Workplace(Options(**brief["options"]), brief["objective"], brief["unit"], self.rng)
        workplace.known = brief.get("known", np.ones(len(workplace.options.task))) > 0
        workplace.routes = brief.get("routes", {})
        self._learns = brief["learner"] not in ("rule", "policy")
        self._learner = _learner_for(brief, workplace, learner)
        self._bidder = Bidder(brief["offers"]["work"] / brief["unit"], brief["offers"]["stage"])
        self._decision_columns, self._candidate_columns = brief["decision_columns"], brief["candidate_columns"]
        self._episodes = 0
        options = workplace.options
        of_task = dict(
            zip(
                zip(options.task.tolist(), options.resource.tolist(), strict=True),
                options.identity.tolist(),
                strict=True,
            )
        )
        offers = zip(brief["offers"]["task"].tolist(), brief["offers"]["resource"].tolist(), strict=True)
        self._identities = {
            "options": options.identity,
            "offers": np.array([of_task[offer] for offer in offers], np.int64),
        }

    def begin(self, request: Message) -> Message:
        self._episodes = request["episodes"]
        greedy = bool(request.get("greedy"))
        if isinstance(self._learner, PolicyFollower):
            self._learner.start(request)
        elif hasattr(self._learner, "begin"):
            self._learner.begin(self._episodes)
        if isinstance(self._learner, SoftQ):
            self._learner.greedy = greedy
        reply: Message = {"bids": self._bidder.bid(self._episodes, None if greedy else self.rng)}
        return reply | {"wants": self._learner.wants} if hasattr(self._learner, "wants") else reply

    def decide(self, request: Message) -> Message:
        perception = Perception.of(request, self._decision_columns, self._candidate_columns)
        return {"choices": np.asarray(self._learner.choose(perception))}

    def learn(self, request: Message) -> Message:
        def by_episode(key: str) -> np.ndarray:
            return np.reshape(request[key], (self._episodes, len(request[key]) // self._episodes))

        self._learner.learn(Lesson(by_episode("costs"), request["best_turns"], request["progress"]))
        if "awards" in request and self._learns:
            self._bidder.learn(by_episode("awards"), by_episode("totals"))
        return {}

    def learned(self) -> dict[str, Any]:
        return {"bids": self._bidder.values, "learner": getattr(self._learner, "save", dict)(), **self._identities}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._bidder.values = state["bids"]
        if state["learner"]:
            self._learner.restore(state["learner"])

    def recall(self, state: dict[str, Any]) -> None:
        if not state.get("learner"):
            return
        options, offers = (_matches(self._identities[key], state[key]) for key in ("options", "offers"))
        self._bidder.values[offers[0]] = state["bids"][offers[1]]
        if hasattr(self._learner, "recall"):
            self._learner.recall(state["learner"], *options)


def _learner_for(brief: Message, workplace: Workplace, own: LearnerFactory | None) -> Any:
    name = brief["learner"]
    if name == "rule":
        return RuleFollower(workplace, brief["rule"])
    if name == "policy":
        return PolicyFollower(workplace, brief)
    if own:
        return own(workplace)
    if name not in LEARNERS:
        raise ProtocolError(f"the broker asks for the learner {name!r}; give it with --learner")
    return NetworkQ(workplace, brief) if brief.get("policy") else LEARNERS[name](workplace)


def _matches(now: np.ndarray, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places of the identities that both have: now, and before."""
    place = {identity: at for at, identity in enumerate(before.tolist())}
    known = np.flatnonzero(np.isin(now, before))
    return known, np.array([place[identity] for identity in now[known].tolist()], np.int64)
