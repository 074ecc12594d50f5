"""The replications behind the paper's tables."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from agents.paper.actions import EXPERIMENTS
from broker.protocol import RunError
from ctpn.compiled import Rule
from petrishop.api import solve
from petrishop.reproduction import published
from petrishop.study.pools import LocalPool, Task
from scenarios.builtin import BUILT_IN, CASE_STUDIES
from scenarios.environment import AUTOMATIC
from scenarios.registry import Problem, scenario_for
from scenarios.warehouse.data import Geometry, Warehouse

EPSILONS = (0.0, 0.2)
LATE_ORDERS = ("late-orders-3", "late-orders-4")
Samples = dict[tuple[str, float], list[dict[str, Any]]]


class Run(NamedTuple):
    problem: str
    epsilon: float
    seed: int


def plan_runs(shop_replications: int, warehouse_replications: int) -> list[Run]:
    shops = [(name, epsilon, shop_replications) for name in published.TABLE_4 for epsilon in EPSILONS]
    picking = [(name, 0.0, warehouse_replications) for name in published.TABLE_5]
    late = [(name, epsilon, warehouse_replications) for name in LATE_ORDERS for epsilon in EPSILONS]
    return [Run(name, epsilon, seed) for name, epsilon, count in shops + picking + late for seed in range(count)]


def replicate(runs: list[Run], on_run: Callable[[], object]) -> Samples:
    solve("ft06", "paper", cycles=1)  # compile here once, not in every worker
    outcomes = {}
    for number, outcome in LocalPool().run([Task(_run, run) for run in runs]):
        if isinstance(outcome, Exception):
            raise RunError(f"{runs[number]} failed: {outcome}")
        outcomes[number] = outcome
        on_run()
    samples: Samples = defaultdict(list)
    for number, run in enumerate(runs):
        samples[run.problem, run.epsilon].append(outcomes[number])
    return samples


def late_workloads() -> list[list[int]]:
    """For each late-order action, the picks that the net fires in each zone."""
    environment = scenario_for(_problem("late-orders-3", 0)).environment()
    options, workloads = environment.options, []
    for action in EXPERIMENTS["late orders"].actions.values():
        rule = Rule(*action(options, np.random.default_rng(0)))
        fired = environment.compiled.run([0], environment.firings, rule).fired[0]
        workloads.append(np.bincount(options.resource[fired[options.task[fired] != AUTOMATIC]]).tolist())
    return workloads


def _problem(name: str, seed: int) -> Problem:
    """The tables are about the first batch, and each replication draws its own."""
    if name not in CASE_STUDIES:
        return BUILT_IN[name]()
    study = replace(CASE_STUDIES[name], seed=seed, first_batch_only=True)
    return Warehouse(*study.draw(Geometry(), Warehouse.batch_size), name=name)


def _run(run: Run) -> dict[str, Any]:
    result = solve(_problem(run.problem, run.seed), "paper", seed=run.seed, epsilon=run.epsilon)
    return {"best": result.objective, "cycles": result.cycles, **result.agents["scheduler"]["tables"][0]}
