"""What the benchmarks share: the public instances, and how figures are printed."""

import argparse
import csv
import os
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.util import find_spec
from itertools import permutations
from pathlib import Path
from statistics import mean
from typing import NoReturn

from petrishop import Downtime, Geometry, Job, Operation, Setup, Shop, Warehouse
from scenarios.warehouse.generate import CaseStudy

INSTANCES = Path(os.environ.get("PETRISHOP_INSTANCES") or Path(__file__).resolve().parents[2] / "shared" / "instances")
BEST_KNOWN = "best-known.csv"
_FOLDERS = {"flexible": ("mk",), "large": ("bel", "dct-", "tai_"), "assembly": ("YFJS", "DAFJS")}  # by how names start


def _stop(trouble: str) -> NoReturn:
    raise SystemExit(f"{trouble}. See docs/instances.md, or set PETRISHOP_INSTANCES to where the instances are.")


def public(path: str) -> Path:
    """A file or folder of the public instances. The script stops if it is not there."""
    found = INSTANCES / path
    if not found.exists() or (found.is_dir() and not any(found.iterdir())):
        _stop(f"{found} is missing")
    return found


def listed(path: str) -> list[dict[str, str]]:
    """The rows of a CSV file among the public instances."""
    return list(csv.DictReader(public(path).read_text().splitlines())) or _stop(f"{INSTANCES / path} has no rows")


def instance(name: str) -> str:
    """The instance's file, or the name of a classic job shop that has no file and that job-shop-lib carries."""
    folder = next((folder for folder, starts in _FOLDERS.items() if name.startswith(starts)), "jobshop")
    path = f"{folder}/{name}.txt"
    if folder == "jobshop" and not (INSTANCES / path).exists() and find_spec("job_shop_lib"):
        return name
    return str(public(path))


def chosen_parts(
    needs: Mapping[Callable[..., None], Sequence[str]], parser: argparse.ArgumentParser
) -> list[Callable[..., None]]:
    """The parts that the command line names, or else all. What they need is looked for before any of them runs."""
    parts = {part.__name__: part for part in needs}
    parser.add_argument("parts", nargs="*", metavar="part", help=f"of {', '.join(parts)}; by default all")
    names = parser.parse_args().parts or parts
    for name in names:
        if name not in parts:
            parser.error(f"there is no part {name!r}")
        for path in needs[parts[name]]:
            public(path)
    return [parts[name] for name in names]


def run_parts(description: str | None, needs: Mapping[Callable[[], None], Sequence[str]]) -> None:
    """`needs` has each part of a script, with the public files and folders that it reads."""
    for part in chosen_parts(needs, argparse.ArgumentParser(description=description)):
        part()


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
    values = {row["instance"]: int(row["best_known"]) for row in listed(BEST_KNOWN)}
    if name in values:
        return values[name]
    from job_shop_lib.benchmarking import load_benchmark_json

    if name not in (carried := load_benchmark_json()):
        _stop(f"{INSTANCES / BEST_KNOWN} has no row for {name}")
    return int(carried[name]["metadata"]["upper_bound"])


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
