"""CP-SAT as a method of one round and no agents. Its plan fires on the net like any other."""

import logging
from collections.abc import Callable

import numpy as np

from broker.budget import Budget
from broker.host import Host
from broker.protocol import Message
from broker.rounds import Round, Rounds
from broker.transport import Transport
from petrishop.cpsat.shop import solve_shop
from petrishop.cpsat.solver import Found, Search
from petrishop.cpsat.warehouse import solve_warehouse

log = logging.getLogger("petrishop")
_MODELS: dict[str, Callable[..., Found | None]] = {"shop": solve_shop, "warehouse": solve_warehouse}


class Yardstick(Rounds):
    def __init__(self, host: Host, hint: Callable[[], np.ndarray], seed: int, workers: int | None) -> None:
        """`hint` makes the plan to start from, which stands unless CP-SAT finds a better one."""
        self.host, self._hint, self._seed, self._workers = host, hint, seed, workers or 0  # 0 is every core

    def briefs(self) -> dict[str, Message]:
        return {}

    def play(self, transport: Transport, budget: Budget) -> Round:
        host, search = self.host, Search(self._seed, self._workers, budget)
        hint = self._hint()
        host.offer(hint, host.price(hint))
        if found := _MODELS[host.scenario.kind](host.scenario, hint, search):
            host.lower_bound = max(host.lower_bound, found.bound)
            host.offer(found.plan, host.price(found.plan))
        else:
            log.warning("CP-SAT gave no schedule in its time, so this one is the best dispatching rule's.")
        return Round(1, host.best_cost, {})
