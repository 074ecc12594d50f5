"""CP-SAT as a method of one round and no agents. Its plan fires on the net like any other."""

import time
from collections.abc import Callable
from typing import Any

from broker.budget import Budget
from broker.host import Host
from broker.protocol import Message
from broker.rounds import Round, Rounds
from broker.transport import Transport
from petrishop.cpsat.shop import solve_shop
from petrishop.cpsat.solver import Search
from petrishop.cpsat.warehouse import solve_warehouse

_MODELS: dict[str, Callable[..., Any]] = {"shop": solve_shop, "warehouse": solve_warehouse}


class Yardstick(Rounds):
    def __init__(self, host: Host, seed: int, workers: int | None) -> None:
        self.host, self._seed, self._workers = host, seed, workers or 0  # 0 is every core

    def briefs(self) -> dict[str, Message]:
        return {}

    def play(self, transport: Transport, budget: Budget) -> Round:
        search = Search(self._seed, self._workers, time.perf_counter() + budget.seconds_left)
        plan, bound = _MODELS[self.host.scenario.kind](self.host.scenario, search)
        self.host.lower_bound = max(self.host.lower_bound, bound)
        self.host.offer(plan, cost := self.host.price(plan))
        return Round(1, cost, {})
