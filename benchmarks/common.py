"""What the benchmarks share: the public instances, and how figures are printed."""

import csv
import os
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import permutations
from pathlib import Path
from statistics import mean

from petrishop import Downtime, Geometry, Job, Operation, Setup, Shop, Warehouse
from scenarios.warehouse.generate import CaseStudy

INSTANCES = Path(os.environ.get("PETRISHOP_INSTANCES", Path(__file__).parents[2] / "shared" / "instances"))


def instance(name: str) -> str:
    """The instance's file where there is one, or else its name."""
    return str(next(INSTANCES.glob(f"*/{name}.txt"), name))


def first_batch(mean_order_size: int, seed: int = 0) -> Warehouse:
    """Of the paper's warehouse, with its zones fixed. Seed 0 gives the built-in problem's."""
    study = CaseStudy(mean_order_size=mean_order_size, seed=seed, first_batch_only=True)
    return Warehouse(*study.draw(Geometry(), Warehouse.batch_size), keep_batching=True)


def generated_shop(seed: int, objective: str, jobs: int = 50, steps: int = 10, machines: int = 12) -> Shop:
    """Alternative machines, releases, due dates, weights, setups on half the machines, and downtime on all."""
    rng, families = random.Random(seed), ["a", "b", "c", "d", "e"]
    horizon = jobs * steps * 55 // machines

    def job(number: int) -> Job:
        family, lengths = rng.choice(families), [rng.randint(10, 99) for _ in range(steps)]
        choices = [rng.sample(range(machines), rng.choice([1, 1, 2, 3])) for _ in lengths]
        operations = [
            Operation(
                {machine: length + rng.randint(0, length // 3) * (at > 0) for at, machine in enumerate(among)},
                family=family,
            )
            for length, among in zip(lengths, choices, strict=True)
        ]
        release = rng.randint(0, horizon // 3)
        due = release + round(sum(lengths) * rng.uniform(1.3, 3.5))
        return Job(number, operations, release=release, due=due, weight=rng.choice([1, 1, 2, 4]))

    pairs = list(permutations(families, 2))
    setups = [Setup(machine, *pair, rng.randint(5, 40)) for machine in range(0, machines, 2) for pair in pairs]
    starts = [(machine, rng.randint(0, horizon)) for machine in range(machines) for _ in range(2)]
    downtime = [Downtime(machine, start, start + rng.randint(30, 120)) for machine, start in starts]
    made = [job(number) for number in range(jobs)]
    return Shop(made, setups=setups, downtime=downtime, objective=objective, name=f"generated-{seed}")


def best_known(name: str) -> int:
    with (INSTANCES / "best-known.csv").open() as file:
        listed = {row["instance"]: int(row["best_known"]) for row in csv.DictReader(file)}
    if name in listed:
        return listed[name]
    from job_shop_lib.benchmarking import load_benchmark_json

    return int(load_benchmark_json()[name]["metadata"]["upper_bound"])


def gap(name: str, objective: float) -> float:
    """Percent above the best known."""
    return 100 * (objective / best_known(name) - 1)


def per_second(work: Callable[[], int], seconds: float = 3) -> float:
    """`work` says how much it did. The first call is not counted, so that caches are warm."""
    work()
    done, started = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - started) < seconds:
        done += work()
    return done / elapsed


def measured(*arguments: str) -> tuple[str, float, float]:
    """Run the command. Gives its output, its seconds, and the peak megabytes of all its processes together."""
    import psutil

    started, peak = time.perf_counter(), 0
    with subprocess.Popen([sys.executable, "-m", "petrishop", *arguments], stdout=subprocess.PIPE, text=True) as run:
        while True:
            try:
                output = run.communicate(timeout=0.25)[0]
                return output, time.perf_counter() - started, peak / 1e6
            except subprocess.TimeoutExpired:
                try:
                    family = [parent := psutil.Process(run.pid), *parent.children(recursive=True)]
                    peak = max(peak, sum(process.memory_info().rss for process in family))
                except psutil.NoSuchProcess:
                    pass


def with_means(rows: list[list]) -> list[list]:
    return [*rows, ["mean", *(float(mean(column)) for column in list(zip(*rows, strict=True))[1:])]]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row at a time."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in row) + " |", flush=True)
