"""The paper's cycle: a scheduling agent acts, the net fires a whole schedule, and the agent perceives it."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from broker.budget import Budget
from broker.host import Host
from broker.protocol import Message, array_in, number_in
from broker.rounds import Round, Rounds
from broker.transport import Transport
from ctpn.compiled import Rule


class Cycles(Rounds):
    """Several agents take their cycles side by side, and get the plans that the others chose to share."""

    def __init__(self, host: Host, briefs: dict[str, Message], starts: Sequence[Message] = ()) -> None:
        """`starts` are plans that have fired, with their costs, for every agent's first trades."""
        self.host, self._briefs, self._starts = host, briefs, list(starts)
        self._trades: dict[str, Message] = {}
        self._fired: dict[str, tuple[np.ndarray, int]] = {}  # each agent's latest plan, which need not fire twice
        self._firing = self._usual_firing = self._usual_cycle = 0.0  # seconds

    def briefs(self) -> dict[str, Message]:
        return self._briefs

    def play(self, transport: Transport, budget: Budget) -> Round:
        cycles_left, seconds_left = budget.cycles_left, budget.seconds_left
        started, seconds = budget.watch.seconds, max(0.0, seconds_left - self._usual_firing)
        if not seconds and self.host.has_plan:
            return Round(0, 0, {})
        if math.isinf(cycles_left) and self._usual_cycle:
            cycles_left = max(1.0, seconds_left / self._usual_cycle)
        left = {"seconds": seconds, "cycles_left": cycles_left}
        request = {"type": "act", "progress": budget.stage} | {k: v if v < math.inf else None for k, v in left.items()}
        trades, self._trades, self._firing = self._trades, {}, 0.0
        starts, requests = [] if budget.cycles else self._starts, {}
        for name in self._briefs:
            shared = [trades[other] for other in self._briefs if other != name and other in trades]
            requests[name] = request | {"trades": starts + shared}
        for start in starts:
            self.host.offer(start["plan"], start["cost"])
        outcomes = transport.ask(requests, partial(self._fire, budget))
        for name in outcomes:  # replies come in any order, so plans count only now
            if name in self._fired:
                self.host.offer(*self._fired[name])
        notes = transport.ask({name: {"type": "perceive", **outcome} for name, outcome in outcomes.items()})
        self._usual_firing = max(self._firing, 0.9 * self._usual_firing)
        self._usual_cycle = max(budget.watch.seconds - started, 0.8 * self._usual_cycle)
        return Round(1, sum(int(outcome["costs"].sum()) for outcome in outcomes.values()) / len(outcomes), notes)

    def save(self) -> dict[str, Any]:
        return super().save() | {"trades": self._trades}

    def restore(self, saved: dict[str, Any]) -> None:
        super().restore(saved)
        self._trades = saved["trades"]

    def _fire(self, budget: Budget, name: str, reply: Message) -> Message:
        started = budget.watch.seconds
        if "plan" in reply:
            plan = array_in(reply, "plan", int)
            if name not in self._fired or not np.array_equal(plan, self._fired[name][0]):
                self._fired[name] = plan, self.host.price(plan)
            outcome = {"costs": np.array([self._fired[name][1]])}
            if reply.get("proven") is True:
                self.host.lower_bound = int(min(self._fired[name][1], self.host.best_cost))
        else:
            weights = number_in(reply, "per_duration"), number_in(reply, "per_arrival")
            rule = Rule(array_in(reply, "rank", float), *weights)
            built, environment = self.host.dispatch(rule, int(abs(number_in(reply, "seed")))), self.host.environment
            outcome = {"costs": built.costs[0]}
            if built.finished[0] and (reply.get("share") is True or len(self._briefs) > 1):
                outcome["plan"] = plan = environment.plan(built.fired(0), built.traces.starts[0])
                self._fired[name] = plan, int(built.costs.sum())
            else:
                self.host.record(built, environment.stage_of_part)
        if reply.get("share") is True and name in self._fired:
            self._trades[name] = {"plan": self._fired[name][0], "cost": self._fired[name][1]}
        self._firing += budget.watch.seconds - started
        return outcome
