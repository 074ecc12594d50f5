"""The live net, and the best schedule that it has fired."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from broker.protocol import ProtocolError
from broker.stepper.stepper import Outcome, Stepper
from ctpn import NetError
from ctpn.compiled import Rule
from scenarios.environment import Environment, Sharing
from scenarios.scenario import Scenario


class Host:
    """Nothing counts until it has fired here."""

    def __init__(self, scenario: Scenario, sharing: Sharing = Sharing.NONE) -> None:
        self.scenario = scenario
        self.best_cost = math.inf
        self.lower_bound = scenario.lower_bound()
        self._sharing = sharing
        self._plan: np.ndarray | None = None
        self._best_of: dict[int, tuple[int, np.ndarray]] = {}  # by subproblem: its least cost, and its firings

    @property
    def environment(self) -> Environment:
        return self.scenario.environment(self._sharing)

    @property
    def has_plan(self) -> bool:
        return self.best_cost < math.inf

    @property
    def best_plan(self) -> np.ndarray:
        if self._plan is None:
            fired = np.concatenate([self._best_of[key][1] for key in sorted(self._best_of)])
            return self.environment.plan(fired, None)
        return self._plan

    def dispatch(self, rule: Rule, seed: int) -> Outcome:
        """Let the net build one schedule under a rule."""
        try:
            outcome = self._stepper.dispatch(rule, [seed])
        except NetError as error:
            raise ProtocolError(str(error)) from None
        if not outcome.finished[0] and np.isinf(rule.rank).any():
            raise ProtocolError("the rule bans every option of some task")
        return outcome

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

    def record(self, outcome: Outcome, subproblem_of: np.ndarray) -> None:
        """Keep the best of the finished episodes.

        `subproblem_of` rises by part. Subproblems do not affect each other's costs, so the best of each is kept.
        """
        environment, finished = self.environment, outcome.finished
        if environment.is_live:  # the cheapest episode may only be the luckiest, so each is priced without chance
            for episode in np.flatnonzero(finished).tolist():
                plan = environment.plan(outcome.fired(episode), outcome.traces.starts[episode])
                self.offer(plan, self.price(plan))
        elif finished.any():
            first_parts = np.searchsorted(subproblem_of, np.arange(subproblem_of[-1] + 1))
            self._keep_best(outcome, np.add.reduceat(outcome.costs, first_parts, axis=1), subproblem_of)

    def save(self) -> dict[str, Any]:
        best_of = [self._best_of[key] for key in sorted(self._best_of)]
        return {"best_cost": self.best_cost, "plan": self._plan, "pieces": best_of, "lower_bound": self.lower_bound}

    def restore(self, saved: dict[str, Any]) -> None:
        self.best_cost, self._plan = saved["best_cost"], saved["plan"]
        self.lower_bound = max(self.lower_bound, saved.get("lower_bound", 0))
        self._best_of = {subproblem: (cost, fired) for subproblem, (cost, fired) in enumerate(saved["pieces"])}

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self.environment)

    def _keep_best(self, outcome: Outcome, costs: np.ndarray, subproblem_of: np.ndarray) -> None:
        """`costs` has a column for each subproblem."""
        improved = False
        for subproblem, column in enumerate(costs.T):
            episode, cost = int(column.argmin()), int(column.min())
            if subproblem not in self._best_of or cost < self._best_of[subproblem][0]:
                fired = outcome.fired(episode)
                own = subproblem_of[self.environment.options.part[fired]] == subproblem
                self._best_of[subproblem], improved = (cost, fired[own]), True
        if improved and (total := sum(cost for cost, _ in self._best_of.values())) < self.best_cost:
            self.best_cost, self._plan = total, None
