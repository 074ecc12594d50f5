"""The live net, and the best schedule that it has fired."""

import math
from typing import Any

import numpy as np

from broker.protocol import ProtocolError
from ctpn import NetError
from ctpn.compiled import Rule, Traces
from scenarios.environment import Environment
from scenarios.scenario import Scenario


class Host:
    """Nothing counts until it has fired here."""

    def __init__(self, scenario: Scenario, bidding: bool = False) -> None:
        self.scenario = scenario
        self.best_cost = math.inf
        self.lower_bound = scenario.lower_bound()
        self._bidding = bidding
        self._plan: np.ndarray | None = None
        self._pieces: dict[int, tuple[int, np.ndarray]] = {}  # the least cost of each piece, and its firings

    @property
    def environment(self) -> Environment:
        return self.scenario.environment(self._bidding)

    @property
    def has_plan(self) -> bool:
        return self.best_cost < math.inf

    @property
    def best_plan(self) -> np.ndarray:
        if self._plan is None:
            return self.environment.plan(np.concatenate([self._pieces[key][1] for key in sorted(self._pieces)]))
        return self._plan

    def dispatch(self, rule: Rule, seed: int) -> Traces:
        """Let the net build one schedule under a rule."""
        environment = self.environment
        try:
            traces = environment.compiled.run([seed], environment.firings, rule)
        except NetError as error:
            raise ProtocolError(str(error)) from None
        if traces.lengths[0] < environment.firings:
            raise ProtocolError("the rule bans every option of some task")
        return traces

    def price(self, plan: np.ndarray) -> int:
        """Fire a whole plan, and give its cost."""
        try:
            return self.scenario.cost(plan)
        except NetError as error:
            raise ProtocolError(f"the net cannot fire the plan: {error}") from None

    def offer(self, plan: np.ndarray, cost: int) -> None:
        """Keep a plan that has fired at this cost, if it is the best."""
        if cost < self.best_cost:
            self.best_cost, self._plan = cost, plan

    def record(self, traces: Traces, piece_of_part: np.ndarray) -> np.ndarray:
        """Cost whole episodes by part. Pieces do not affect each other's costs, so the best of each is kept."""
        costs = self.environment.costs(traces)
        pieces = np.add.reduceat(costs, np.unique(piece_of_part, return_index=True)[1], axis=1)
        improved = False
        for piece, (episode, cost) in enumerate(zip(pieces.argmin(0), pieces.min(0).tolist(), strict=True)):
            if piece not in self._pieces or cost < self._pieces[piece][0]:
                fired = traces.fired[episode]
                self._pieces[piece] = (
                    cost,
                    fired[piece_of_part[self.environment.options.part[fired]] == piece],
                )
                improved = True
        if improved and (total := sum(cost for cost, _ in self._pieces.values())) < self.best_cost:
            self.best_cost, self._plan = total, None
        return costs

    def save(self) -> dict[str, Any]:
        pieces = [self._pieces[key] for key in sorted(self._pieces)]
        return {"best_cost": self.best_cost, "plan": self._plan, "pieces": pieces}

    def restore(self, saved: dict[str, Any]) -> None:
        self.best_cost, self._plan = saved["best_cost"], saved["plan"]
        self._pieces = {piece: (cost, fired) for piece, (cost, fired) in enumerate(saved["pieces"])}
