"""Assembly, operators and whole plants beside CP-SAT, at 10 s. `python benchmarks/plants.py [part]...`"""

import json
import tempfile
from pathlib import Path
from statistics import mean

import numpy as np
from common import instance, listed, measured, run_parts, table, with_means

import petrishop
from scenarios.registry import scenario_for, to_data
from scenarios.shop.plants import plant
from scenarios.shop.scenario import ShopScenario

LIMIT = 10
METHODS = ("central", "cpsat")
WITH_OPERATORS = {("la21", 5): 1599, ("la21", 7): 1145, ("la26", 7): 1503, ("la36", 7): 1677, ("la36", 10): 1268}
WITH_OPERATORS["la38", 9] = 1252  # the best known, from ScheduleOpt/optalcp-benchmarks
SEEDS = (10, 11)  # the search's settings were chosen on plants of other seeds


def gaps(shop: petrishop.Shop, best: float) -> list[float]:
    return [100 * (petrishop.solve(shop, method, time_limit=LIMIT).objective / best - 1) for method in METHODS]


def assembly() -> None:
    known = {row["instance"]: int(row["best_known"]) for row in listed("assembly/best-known.csv")}
    found = {name: gaps(petrishop.read(instance(name)), best) for name, best in known.items()}

    def row(family: str) -> list[object]:
        central, cpsat = zip(*(own for name, own in found.items() if name.startswith(family)), strict=True)
        return [family, float(mean(central)), max(central), float(mean(cpsat)), max(cpsat)]

    table(["% gap", "central, mean", "worst", "CP-SAT, mean", "worst"], map(row, ("YFJS", "DAFJS")))


def operators() -> None:
    shops = WITH_OPERATORS.items()
    rows = [[f"{name}, {count}", *gaps(petrishop.read(name, operators=count), best)] for (name, count), best in shops]
    table(["% gap", "central", "CP-SAT"], with_means(rows))


def generated() -> None:
    def row(operations: int, seed: int) -> list[object]:
        shop = plant(np.random.default_rng(seed), operations)
        by_rule = (petrishop.solve(shop, rule, cycles=1) for rule in ShopScenario.rules)
        rule = min(by_rule, key=lambda run: run.objective)
        runs = [petrishop.solve(shop, method, time_limit=LIMIT) for method in METHODS]
        missed = ", ".join(str(run.measures.get("missed", 0)) for run in (*runs, rule))
        saved = 100 * (1 - runs[0].objective / min(runs[1].objective, rule.objective))
        return [operations, *(run.objective for run in runs), f"{rule.objective} {rule.method}", saved, missed]

    header = ["operations", "central", "CP-SAT", "best rule", "% below both", "deadlines missed"]
    table(header, (row(operations, seed) for operations in (500, 5000) for seed in SEEDS))


def first_plan() -> None:
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "plant.json")
        path.write_text(json.dumps(to_data(scenario_for(plant(np.random.default_rng(SEEDS[0]), 5000)))))
        measured("solve", str(path), "--cycles", "2")  # compiles
        output, whole, _ = measured("solve", str(path), "--cycles", "1", "--json")
        _, _, megabytes = measured("solve", str(path), "--json")
    rows = [[5000, json.loads(output)["seconds"], whole, round(megabytes)]]
    table(["operations", "first plan, s", "the whole command, s", "peak of a 10 s run, MB"], rows)


if __name__ == "__main__":
    run_parts(__doc__, {operators: [], generated: [], first_plan: [], assembly: ["assembly/best-known.csv"]})
