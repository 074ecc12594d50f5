"""A scheduling agent that applies one dispatching rule and learns nothing."""

from agents.agent import Agent
from agents.rules import RULES, send_late_items
from broker.protocol import Message
from scenarios.environment import Options


class BaselineAgent(Agent):
    requests = ("act", "perceive")

    def __init__(self, brief: Message) -> None:
        super().__init__(brief)
        self._options, self._rule = Options(**brief["options"]), RULES[brief["rule"]]

    def act(self, request: Message) -> Message:
        ranking = self._rule(self._options, self.rng)
        send_late_items(ranking.rank, self._options)
        return {**ranking._asdict(), "seed": int(self.rng.integers(2**62))}

    def perceive(self, request: Message) -> Message:
        return {}
