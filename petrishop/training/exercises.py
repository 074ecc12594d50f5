"""The problems that a policy is trained on: the user's own, or generated ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from petrishop.rollouts import Rollouts
from scenarios.environment import Environment, Sharing
from scenarios.registry import Problem, scenario_for
from scenarios.shop import generate
from scenarios.shop.data import Shop
from scenarios.shop.disturbed import Disturbance, DisturbedShop
from scenarios.warehouse.data import Geometry, Warehouse
from scenarios.warehouse.generate import CaseStudy

_POOL = {"makespan": 400, "flowtime": 150, "tardiness": 200, "travel": 200}  # building one costs about a step
_DISTURBED_COPIES = 16  # of each of the user's shops, with other late jobs


def generated(objective: str, rng: np.random.Generator) -> Problem:
    """One of the variety that the shipped policy for an objective is trained on."""
    if objective == "travel":
        study = CaseStudy(
            mean_order_size=int(rng.integers(2, 6)), seed=int(rng.integers(1, 2**31)), first_batch_only=True
        )
        geometry = Geometry(totes=int(rng.integers(20, 46)), compartments=int(rng.integers(30, 51)))
        return Warehouse(*study.draw(geometry, Warehouse.batch_size), keep_batching=True)
    if objective != "makespan" and rng.random() < 0.8:
        utilisation, allowance = rng.uniform(0.82, 0.97), rng.choice([rng.uniform(1.3, 2), rng.uniform(2.5, 4.5)])
        backlog = int(rng.uniform(0.5, 1.5) * 3 / (1.03 - utilisation))  # about what the shop holds once it has run in
        arrivals = generate.Arrivals(
            utilisation=utilisation,
            allowance=allowance,
            objective=objective,
            jobs=300,
            warm_up=backlog,
            backlog=backlog,
        )
        return arrivals.draw(rng)
    machines = int(rng.integers(5, 21))
    jobs = int(rng.integers(max(10, machines), 31))
    make = generate.flexible_shop if rng.random() < 0.35 else generate.job_shop
    shop = make(rng, jobs, min(15, machines) if make is generate.flexible_shop else machines)
    shop = generate.with_setups_and_downtime(rng, shop) if rng.random() < 0.15 else shop
    return shop if objective == "makespan" else generate.with_due_dates(rng, shop, objective)


class Exercises:
    """Each is built when it is first drawn. With `disturbed`, that share of the shops runs live."""

    def __init__(self, problems: Sequence[Problem], objective: str, disturbed: float, seed: int) -> None:
        self._problems, self.objective, self._disturbed, self._seed = problems, objective, disturbed, seed
        self.size = len(problems) * (_DISTURBED_COPIES if disturbed else 1) or _POOL[objective]
        self._environments: dict[int, Environment] = {}

    def environment(self, number: int) -> Environment:
        """Numbers from `size` on are held out from training, if the problems are generated."""
        if number not in self._environments:
            rng, own = np.random.default_rng([self._seed, number]), self._problems
            problem = own[number % len(own)] if own else generated(self.objective, rng)
            scenario = scenario_for(problem)
            if isinstance(problem, Shop) and rng.random() < self._disturbed:
                scenario = DisturbedShop.of(problem, Disturbance(), rng)
            self._environments[number] = _without_net(scenario.environment(Sharing.COMPETITION))
        return self._environments[number]

    def rollouts(self, number: int, view: str, episodes: int) -> Rollouts:
        return Rollouts(self.environment(number), view, episodes)


def _without_net(environment: Environment) -> Environment:
    """The kernels read only the arrays, and hundreds of lists of bindings would keep the garbage collector busy."""
    environment.compiled.bindings, environment.compiled.net.transitions = [], {}
    return replace(environment)
