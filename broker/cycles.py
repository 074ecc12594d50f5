"""The paper's cycle: a scheduling agent acts, the net builds a whole schedule, the agent perceives it."""

import math

import numpy as np

from broker.host import Host
from broker.protocol import Message, array_in, number_in
from broker.rounds import Round, Rounds
from broker.transport import Transport
from ctpn.compiled import Rule


class Cycles(Rounds):
    def __init__(self, host: Host, briefs: dict[str, Message]) -> None:
        self.host, self._briefs = host, briefs

    def briefs(self) -> dict[str, Message]:
        return self._briefs

    def play(self, transport: Transport, cycles_left: float, seconds_left: float, progress: float) -> Round:
        request = {"type": "act", "seconds": seconds_left if math.isfinite(seconds_left) else None}
        outcomes = transport.ask(dict.fromkeys(self._briefs, request), self._fire)
        notes = transport.ask({name: {"type": "perceive", **outcome} for name, outcome in outcomes.items()})
        return Round(1, sum(int(outcome["costs"].sum()) for outcome in outcomes.values()) / len(outcomes), notes)

    def _fire(self, name: str, reply: Message) -> dict[str, np.ndarray]:
        weights = number_in(reply, "per_duration"), number_in(reply, "per_arrival")
        costs, _ = self.host.dispatch(
            Rule(array_in(reply, "rank", float), *weights), int(abs(number_in(reply, "seed")))
        )
        return {"costs": costs}
