"""The paper's three experiments: what the agent perceives in each, and its two actions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agents import rules
from agents.paper import tables
from agents.rules import DispatchRule, Ranking
from scenarios.environment import Options


class Experiment(NamedTuple):
    table: tables.PolicyTable
    deviation: Callable[[list[int], float], float]  # of the parts' costs from the reference
    actions: dict[str, DispatchRule]


def _of_total(costs: list[int], reference: float) -> float:
    return abs(sum(costs) - reference) / max(reference, 1)


def _of_worst_robot(costs: list[int], reference: float) -> float:
    return max(_of_total([cost], reference / len(costs)) for cost in costs)


def _all_to_first_robot(options: Options, rng: np.random.Generator) -> Ranking:
    return Ranking(rules.send_late_items(rules.x_coordinate(options, rng).rank, options, lambda number: 0))


def _shared_by_two_robots(options: Options, rng: np.random.Generator) -> Ranking:
    half = options.late.max() / 2
    rank = rules.x_coordinate(options, rng).rank
    return Ranking(rules.send_late_items(rank, options, lambda number: int(number > half)))


EXPERIMENTS = {
    "job shop": Experiment(tables.JOB_SHOP, _of_total, {"spt": rules.spt, "unrestricted": rules.random}),
    "order picking": Experiment(
        tables.ORDER_PICKING, _of_total, {"x-coordinate": rules.x_coordinate, "random order": rules.random}
    ),
    "late orders": Experiment(
        tables.LATE_ORDERS,
        _of_worst_robot,
        {"all to robot 1": _all_to_first_robot, "robots 1 and 2": _shared_by_two_robots},
    ),
}
