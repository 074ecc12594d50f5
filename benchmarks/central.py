"""The central agent beside CP-SAT, at 10 s. `python benchmarks/central.py [part]...`; the whole takes half an hour."""

from functools import partial
from itertools import product
from statistics import mean

import numpy as np
from common import BEST_KNOWN, first_batch, gap, instance, measured, run_parts, table, with_means

import petrishop
from petrishop import Geometry, Result, Warehouse
from petrishop.statistics import Estimate
from scenarios.shop.generate import job_shop
from scenarios.warehouse.generate import CaseStudy

LIMIT, ABLATION_LIMIT = 10, 4
SPENT: list[float] = []  # as shares of the time limit


def central(problem: object, time_limit: float = LIMIT, **settings: object) -> Result:
    result = petrishop.solve(problem, time_limit=time_limit, **settings)
    SPENT.append(result.seconds / time_limit)
    return result


def cpsat_gap(name: str) -> float:
    return gap(name, petrishop.solve(instance(name), "cpsat", time_limit=LIMIT).objective)


def headline() -> None:
    names = [f"ta{tens}1" for tens in range(8)]
    rows = [[name, gap(name, central(instance(name)).objective), cpsat_gap(name)] for name in names]
    table(["% gap", "central", "CP-SAT"], with_means(rows))


def families(groups: dict[str, list[str]]) -> None:
    gaps = {label: [gap(name, central(name).objective) for name in names] for label, names in groups.items()}
    gaps["all"] = [each for group in gaps.values() for each in group]
    table(["% gap", "mean", "worst"], [(label, mean(group), max(group)) for label, group in gaps.items()])


def taillard() -> None:
    families({f"ta{at + 1:02}–{at + 10}": [f"ta{at + n:02}" for n in range(1, 11)] for at in range(0, 80, 10)})


def classic() -> None:
    numbers = {"ft": (6, 10, 20), "la": range(1, 41), "orb": range(1, 11)}
    families({family: [f"{family}{n:02}" for n in among] for family, among in numbers.items()})
    names = ["ft06", "xiong-zhou-1", "xiong-zhou-5", "xiong-zhou-10"]
    runs = [central(name, time_limit=1) for name in names]
    found = [run.curve["seconds"][run.curve["best"].index(run.objective)] for run in runs]
    table(["", "makespan", "found after, s"], zip(names, [run.objective for run in runs], found, strict=True))


def large() -> None:
    def row(name: str) -> list[object]:
        result = central(instance(name))
        _, _, megabytes = measured("solve", instance(name), "--time-limit", "3")
        return [name, gap(name, result.objective), cpsat_gap(name), result.curve["seconds"][0], round(megabytes)]

    names = ["bel00", "bel01", "dct-short-100-10000-1", "tai_100_100_1"]
    table(["% gap", "central", "CP-SAT", "first schedule, s", "peak MB"], map(row, names))


def warehouse() -> None:
    def row(size: int) -> list[object]:
        proven, found = petrishop.solve(first_batch(size), "cpsat", time_limit=300), central(first_batch(size), 1)
        assert proven.optimal
        return [f"picking-{size}", proven.objective, 100 * (found.objective / proven.objective - 1)]

    table(["first batch", "optimum, s", "central in 1 s, % above"], map(row, (2, 3, 4)))
    big = Warehouse(*CaseStudy(orders=2500, mean_order_size=4).draw(Geometry(), Warehouse.batch_size))
    runs = [central(big), petrishop.solve(big, "nearest")]
    table(["10,000 line items", "travel, s", "seconds"], [(run.method, run.objective, run.seconds) for run in runs])


def with_table(problem: object, tables: dict, seed: int) -> Result:
    """Each searcher starts from a Q-table, as it does after rescheduling."""
    experience = {name: {"stream": None, **table} for name, table in tables.items()}
    return central(problem, ABLATION_LIMIT, seed=seed, _experience=experience)


def carried_tables() -> dict:
    """What the searchers learn over a row of generated shops."""
    rng, tables = np.random.default_rng(0), {}
    for seed, size in enumerate([(20, 15), (20, 20), (30, 15), (30, 20)] * 4):
        learned = with_table(job_shop(rng, *size), tables, seed).agents
        tables = {name: agent["tables"][0] for name, agent in learned.items()}
    return tables


def ablation() -> None:
    variants = {
        "Q-learning": partial(central, time_limit=ABLATION_LIMIT),
        "Q-table carried over": partial(with_table, tables=carried_tables()),
        "uniform choice": partial(central, time_limit=ABLATION_LIMIT, epsilon=1),
        "tabu search alone": partial(central, time_limit=ABLATION_LIMIT, actions=["best + tabu"]),
    }
    runs = list(product(["ta15", "ta19", "ta25", "ta29", "ta37", "ta40", "ta45", "ta49"], range(3)))
    gaps = np.array([[gap(name, run(name, seed=seed).objective) for run in variants.values()] for name, seed in runs])
    rows = zip(variants, gaps.mean(axis=0), (f"{Estimate.of(own - gaps[:, 0]):.2f}" for own in gaps.T), strict=True)
    table(["", "% gap", "over Q-learning"], rows)


if __name__ == "__main__":
    needs = {headline: [BEST_KNOWN], large: ["large", BEST_KNOWN], warehouse: []}
    run_parts(__doc__, needs | {part: [BEST_KNOWN] for part in (ablation, classic, taillard)})
    print(f"\nThe longest run took {max(SPENT):.1%} of its time limit.")
