"""One learning round, whoever the agents are."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from broker.budget import Budget
from broker.host import Host
from broker.protocol import Message
from broker.transport import Transport


class Round(NamedTuple):
    cycles: int  # none if time ran out before it ended
    mean_cost: float
    notes: dict[str, Message]  # what each agent says of the round: its state, action, reward


class Rounds(ABC):
    host: Host

    @abstractmethod
    def briefs(self) -> dict[str, Message]:
        """By name, what each agent must know of the problem."""

    def stand_in(self, brief: Message) -> Message:
        """The brief of a dispatching rule that takes the place of the agent with this one."""
        options = self.host.environment.options.to_data()
        return brief | {"role": "baseline", "rule": self.host.scenario.rules[0], "options": options}

    @abstractmethod
    def play(self, transport: Transport, budget: Budget) -> Round:
        """Play one round within what is left of the budget."""

    def save(self) -> dict[str, Any]:
        return {"host": self.host.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        self.host.restore(saved["host"])
