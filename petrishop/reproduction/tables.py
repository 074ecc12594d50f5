"""Our figures beside the paper's."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from petrishop.nets import Subject
from petrishop.reproduction import published
from petrishop.reproduction.runs import EPSILONS, LATE_ORDERS, Samples, late_workloads
from petrishop.statistics import Estimate
from scenarios.warehouse.layout import TICKS

STATES = ["terminal", *map(str, range(1, 11))]


class Figure(NamedTuple):
    """One number, or a list of workloads. `paper` is None where the paper gives none."""

    problem: str
    epsilon: float | None
    measure: str
    paper: Any
    ours: Any
    half_width: float | None = None  # of the 95% interval over the replications


class Chart(NamedTuple):
    number: int
    title: str
    series: dict[str, list[Estimate]]


def tables(samples: Samples) -> dict[str, list[Figure]]:
    return {
        "Table 4: job shops": list(_table_4(samples)),
        "Table 5: order picking": list(_table_5(samples)),
        "Table 8: workloads with late orders": [
            Figure("late-orders-3", None, f"line items by zone, action {action}", paper, ours)
            for action, (paper, ours) in enumerate(zip(published.TABLE_8, late_workloads(), strict=True), 1)
        ],
        "Table 9: late orders": list(_table_9(samples)),
        "Section 5.1: state space": list(_state_space()),
    }


def charts(samples: Samples) -> list[Chart]:
    picking = {f"{items} line items": _visits(samples[name, 0.0]) for name, (items, *_) in published.TABLE_5.items()}
    found = [Chart(8, "order picking, ε = 0", picking)]
    for epsilon, first in zip(EPSILONS, (9, 12), strict=True):
        second = {name: _visits(samples[name, epsilon], [1]) for name in LATE_ORDERS}
        found.append(Chart(first, f"late orders under action 2, ε = {epsilon:g}", second))
        for number, name in enumerate(LATE_ORDERS, first + 1):
            both = {f"action {action + 1}": _visits(samples[name, epsilon], [action]) for action in (0, 1)}
            found.append(Chart(number, f"{name}, ε = {epsilon:g}", both))
    return found


def _visits(runs: list[dict[str, Any]], actions: Iterable[int] = (0, 1)) -> list[Estimate]:
    counts = np.array([run["visits"] for run in runs])[:, list(actions)].sum(axis=1)
    return [Estimate.of(column) for column in counts.T]


def _taken(runs: list[dict[str, Any]], action: int) -> Estimate:
    return Estimate.of(sum(run["visits"][action]) for run in runs)


def _table_4(samples: Samples) -> Iterable[Figure]:
    for name, (_, best, share) in published.TABLE_4.items():
        for epsilon in EPSILONS:
            runs, greedy = samples[name, epsilon], epsilon == 0
            ours = min(run["best"] for run in runs)
            shares = Estimate.of(100 * run["cycles_at_best"] / run["cycles"] * (run["best"] == ours) for run in runs)
            second = None if greedy else published.SECOND_ACTION_CYCLES.get(name)
            yield Figure(name, epsilon, "best makespan", best, ours)
            yield Figure(name, epsilon, "mean best of a run", None, *Estimate.of(run["best"] for run in runs))
            yield Figure(name, epsilon, "% of cycles at the best", share if greedy else None, *shares)
            yield Figure(name, epsilon, "cycles with action 2", second, *_taken(runs, 1))


def _table_5(samples: Samples) -> Iterable[Figure]:
    for name, (_, visits, terminal, average) in published.TABLE_5.items():
        runs = samples[name, 0.0]
        for measure, key, paper in (
            ("average", "reference_ticks", average),
            ("terminal", "terminal_ticks", terminal),
        ):
            seconds = Estimate.of(run[key] and run[key] / TICKS for run in runs)
            yield Figure(name, 0.0, f"{measure} travel (s)", paper, *seconds)
        yield Figure(name, 0.0, "cheapest travel (s)", None, *Estimate.of(run["best"] for run in runs))
        yield Figure(name, 0.0, "cycles with X-coordinate", None, *_taken(runs, 0))
        for state, paper, ours in zip(STATES, visits, _visits(runs), strict=False):
            yield Figure(name, 0.0, f"visits to state {state}", paper, *ours)


def _table_9(samples: Samples) -> Iterable[Figure]:
    for action, visits in enumerate(published.TABLE_9):
        counted = _visits(samples["late-orders-3", 0.0], [action])
        for state, paper, ours in zip(STATES, visits, counted, strict=False):
            yield Figure("late-orders-3", 0.0, f"action {action + 1}: visits to state {state}", paper, *ours)
    # At ε = 0 the tie rule hides action 1, so the two are judged where both are tried.
    for name in LATE_ORDERS:
        for action, visits in enumerate(published.TABLE_9):
            tried = [run["visits"][action] for run in samples[name, 0.2]]
            rate = Estimate.of(100 * each[0] / sum(each) for each in tried if sum(each))
            share = round(100 * visits[0] / sum(visits), 1) if name == "late-orders-3" else None
            yield Figure(name, 0.2, f"action {action + 1}: % that end terminal", share, *rate)


def _state_space() -> Iterable[Figure]:
    report = Subject.read("xiong-zhou-1").explore()
    ours = {
        "nodes": report.nodes,
        "arcs": report.arcs,
        "dead markings": report.dead_markings,
        "deadlocks": report.deadlocks,
        "live transitions": len(report.live_transitions or ()),
        "dead transitions outside the agent's pages": len(report.dead_transitions or ()),
        "infinite occurrence sequences": report.infinite_sequences,
        "SCC graph as large as the occurrence graph": (report.scc_nodes, report.scc_arcs)
        == (report.nodes, report.arcs),
        "least makespan": report.least_makespan,
    }
    for measure, value in ours.items():
        yield Figure("xiong-zhou-1", None, measure, published.STATE_SPACE.get(measure), value)
