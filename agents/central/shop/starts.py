"""Where a search in a shop starts: a rule's plan, a random one, a shaken one, or one between two others."""

import numpy as np

from agents import rules
from agents.central.shop.graph import Graph, Instance, load
from agents.central.shop.nodes import Nodes
from agents.rules import Ranking
from scenarios.environment import AUTOMATIC, Options


def random_rule(options: Options, tardiness: bool, turn: int, rng: np.random.Generator) -> Ranking:
    """A plain rule on the first turns, and then blends of the same ideas with random weights."""
    plain = (rules.edd, rules.spt) if tardiness else (rules.mwkr, rules.fifo)
    if turn < len(plain) or not len(options.task):
        return plain[turn % len(plain)](options, rng)
    length = options.duration + 0.1 * options.duration.mean() + 1e-9
    if tardiness:
        latest = np.where(options.due < 0, options.work_left.sum(), options.due - rng.uniform(0, 2) * options.work_left)
        worth = np.log(options.weight + 0.01) - np.log(length)
        return Ranking(latest / length.mean() - rng.uniform(0, 10) * worth)
    tail = np.maximum(0, options.work_left - options.duration) + length.mean()
    return Ranking(rng.uniform(0, 1) * np.log(length) - np.log(tail))


def machine_links(options: Options, plan: np.ndarray) -> np.ndarray:
    """By task: a number for its option and the one before it on its machine."""
    plan = plan[options.task[plan] != AUTOMATIC]
    by_machine = plan[np.argsort(options.resource[plan], kind="stable")]
    links = np.zeros(options.task.max(initial=-1) + 1, np.int64)
    links[options.task[by_machine]] = np.roll(by_machine, 1) * len(options.task) + by_machine
    return links


class Starts:
    """Each plan is made by sorting on a key that rises along every job, so it is feasible."""

    def __init__(self, shop: Instance, graph: Graph, nodes: Nodes) -> None:
        self._shop, self._graph, self._sorted, options = shop, graph, nodes.in_order, nodes.options
        self._quickest = np.flatnonzero(options.planned)
        self._job = options.job[self._quickest]

    def construct(self, rng: np.random.Generator) -> np.ndarray:
        """Spread each job's operations over the horizon at random."""
        keys = rng.random(len(self._job))
        return self._sorted(keys[np.lexsort((keys, self._job))], self._quickest)

    def perturb(self, plan: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Shift a few whole jobs in time."""
        ends, chosen = self._read(plan)
        jobs = self._job[-1] + 1
        shift = np.zeros(jobs)
        shaken = rng.integers(jobs, size=rng.integers(1, 4))
        shift[shaken] = rng.normal(size=len(shaken)) * 0.15 * (ends.max() - ends.min())
        return self._sorted(ends + shift[self._job], chosen)

    def relink(self, first: np.ndarray, second: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Stop on the line between two plans' times, which keeps every order that they agree on."""
        (ends, chosen), (other_ends, other_chosen) = self._read(first), self._read(second)
        share = rng.uniform(0.3, 0.7)
        keys = share * ends + (1 - share) * other_ends
        return self._sorted(keys, np.where(rng.random(len(ends)) < share, chosen, other_chosen))

    def _read(self, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        load(self._shop, self._graph, plan)
        return self._graph.end[: len(plan)].copy(), self._graph.option[: len(plan)].copy()
