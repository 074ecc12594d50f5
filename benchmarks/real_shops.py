"""Flexible and generated shops beside CP-SAT, rescheduling, and reading. `python benchmarks/real_shops.py [part]...`"""

import tempfile
import time
from pathlib import Path

import pandas as pd
from common import BEST_KNOWN, gap, generated_shop, instance, run_parts, table, with_means

import petrishop
from scenarios.registry import from_data

LIMIT = 10


def flexible() -> None:
    def row(name: str) -> list[object]:
        runs = [petrishop.solve(instance(name), method, time_limit=LIMIT) for method in ("central", "cpsat")]
        return [name, *(gap(name, run.objective) for run in runs)]

    table(["% gap", "central", "CP-SAT"], with_means([row(f"mk{number:02}") for number in range(1, 11)]))


def generated() -> None:
    def objective(shop: petrishop.Shop, method: str) -> object:
        return petrishop.solve(shop, method, time_limit=LIMIT).objective

    shops = [generated_shop(seed, goal) for goal in ("makespan", "tardiness") for seed in range(2)]
    rows = ([shop.name, shop.objective, *(objective(shop, m) for m in ("central", "cpsat", "edd"))] for shop in shops)
    table(["500 operations", "objective", "central", "CP-SAT", "edd"], rows)


def breakdown() -> None:
    """A tenth of the way in, one machine after another is down for a tenth of the makespan."""
    earlier = petrishop.solve(instance("ta41"))
    at = earlier.objective // 10

    def row(machine: int) -> list[object]:
        events = pd.DataFrame([{"machine": machine, "start": at, "end": 2 * at}])
        warm = petrishop.reschedule(earlier, events, at, time_limit=1)
        left = from_data(warm.source)
        forgetful = type(left)(left.problem, left.past._replace(planned=()))
        model = petrishop.SchedulingModel(forgetful, time_limit=1)
        model.run_model()
        return [f"machine {machine}", warm.objective, left.cost(left.earlier_plan()), model.best]

    rows = with_means([row(machine) for machine in range(0, 20, 3)])
    table([f"ta41, planned at {earlier.objective}", "rescheduled in 1 s", "shifted right", "from scratch in 1 s"], rows)


def reading() -> None:
    def seconds(path: Path, rows: int) -> float:
        lines = (f"J{row // 10},{row % 10},M{row % 37},{1 + row % 50}.5,{row // 10},red" for row in range(rows))
        path.write_text("job,operation,machine,duration,due,family\n" + "\n".join(lines))
        started = time.perf_counter()
        petrishop.read(path)
        return time.perf_counter() - started

    with tempfile.TemporaryDirectory() as directory:
        small, large = (min(seconds(Path(directory, "a.csv"), rows) for _ in range(2)) for rows in (10_000, 100_000))
    table(["10,000 rows, s", "100,000 rows, s", "ratio"], [(small, large, large / small)])


if __name__ == "__main__":
    run_parts(__doc__, {breakdown: [], reading: [], generated: [], flexible: ["flexible", BEST_KNOWN]})
