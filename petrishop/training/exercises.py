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

_POOL = {"makespan": 900, "flowtime": 150, "tardiness": 200, "travel": 200}  # building one costs about a step
_CELLS = 400
_DISTURBED_COPIES = 16  # of each of the user's shops, with other late jobs


def generated(objective: str, rng: np.random.Generator) -> Problem:
    """One of the variety that the shipped policy for an objective is trained on."""
    if objective == "travel":
        study = CaseStudy(
            mean_order_size=int(rng.integers(2, 6)), seed=int(rng.integers(1, 2**31)), first_batch_only=True
        )
        geometry = Geometry(totes=int(rng.integers(20, 46)), compartments=int(rng.integers(30, 51)))
        return Warehouse(*study.draw(geometry, Warehouse.batch_size), geometry=geometry, keep_batching=True)
    if objective != "makespan" and rng.random() < 0.85:
        return _shop_that_never_stops(objective, rng)
    if rng.random() < 0.22:
        shop = generate.flexible_shop(rng, jobs=int(rng.integers(10, 23)), machines=int(rng.integers(4, 16)))
    else:
        machines = int(rng.integers(5, 21) if rng.random() < 0.2 else rng.integers(10, 21))
        shop = generate.job_shop(rng, jobs=int(rng.integers(max(10, machines), 31)), machines=machines)
    if rng.random() < (0.1 if objective == "makespan" else 0.4):
        shop = generate.with_setups_and_downtime(rng, shop)
    return shop if objective == "makespan" else generate.with_due_dates(rng, shop, objective)


def generated_cell(objective: str, rng: np.random.Generator) -> Shop:
    """With limited buffers, vehicles or both. Tight ones are slow to play, so they are smaller than the plain shops."""
    machines = int(rng.integers(4, 13))
    jobs, kind = int(rng.integers(max(5, machines), 19)), rng.random()
    shop = generate.flexible_shop(rng, jobs, machines) if rng.random() < 0.1 else generate.job_shop(rng, jobs, machines)
    if kind < 0.7:
        shop = replace(shop, buffers=int(rng.choice([0, 0, 0, 1, 1, 2])))
    if kind > 0.55:
        shop = generate.with_vehicles(rng, shop, vehicles=int(rng.integers(1, 5)), strain=rng.uniform(0.3, 1.0))
    return shop if objective == "makespan" else generate.with_due_dates(rng, shop, objective)


def _shop_that_never_stops(objective: str, rng: np.random.Generator) -> Shop:
    """A short stretch that starts about as full as it will stay. All jobs count, or a policy would neglect the old."""
    utilisation, allowance = rng.uniform(0.8, 0.97), rng.choice([rng.uniform(1.3, 2), rng.uniform(2.5, 4.5)])
    backlog = int(rng.uniform(0.5, 1.5) * 3 / (1.03 - utilisation))
    arrivals = generate.Arrivals(utilisation=utilisation, allowance=allowance, objective=objective)
    return replace(arrivals, jobs=300, warm_up=0, backlog=backlog).draw(rng)


class Exercises:
    """Each is built when it is first drawn. With `disturbed`, that share of the shops runs live."""

    def __init__(
        self, problems: Sequence[Problem], objective: str, disturbed: float, seed: int, cells: bool = False
    ) -> None:
        self._generated = generated_cell if cells else generated
        self._problems, self.objective, self._disturbed, self._seed = problems, objective, disturbed, seed
        self.size = len(problems) * (_DISTURBED_COPIES if disturbed else 1) or (_CELLS if cells else _POOL[objective])
        self._environments: dict[int, Environment] = {}

    def environment(self, number: int) -> Environment:
        if number not in self._environments:
            rng, own = np.random.default_rng([self._seed, number]), self._problems
            problem = own[number % len(own)] if own else self._generated(self.objective, rng)
            scenario = scenario_for(problem)
            if isinstance(problem, Shop) and rng.random() < self._disturbed:
                scenario = DisturbedShop.of(problem, Disturbance(), rng)
            self._environments[number] = _without_net(scenario.environment(Sharing.COMPETITION))
        return self._environments[number]

    def for_checks(self, count: int) -> range:
        """Generated ones that are held out from training, or else the user's own."""
        return range(min(count, self.size)) if self._problems else range(self.size, self.size + count)

    def rollouts(self, number: int, view: str, episodes: int) -> Rollouts:
        return Rollouts(self.environment(number), view, episodes)


def _without_net(environment: Environment) -> Environment:
    """The kernels read only the arrays, and hundreds of lists of bindings would keep the garbage collector busy."""
    environment.compiled.bindings, environment.compiled.net.transitions = [], {}
    return environment
