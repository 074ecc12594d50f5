"""Shops with limited buffers or vehicles, beside CP-SAT and the rules. `python benchmarks/cells.py [part]...`"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import starmap
from pathlib import Path
from statistics import geometric_mean, mean

import numpy as np
from common import chosen_parts, instance, public, table, with_means

import petrishop
from agents.policy.file import SHIPPED
from petrishop import Shop
from scenarios.registry import scenario_for
from scenarios.shop import generate
from scenarios.shop.scenario import ShopScenario

LIMIT, SHORT_LIMIT = 10, 2
# Reference data, whose origin docs/instances.md gives. No method reads it.
BLOCKING_OPTIMA = {"la01": 881, "la02": 900, "la03": 808, "la04": 859, "la05": 732}
BILGE_AND_ULUSOY = {  # by layout, for job sets 1 to 10; all are optima but job set 7's on layouts 1 and 4
    1: (96, 100, 99, 112, 87, 118, 112, 161, 116, 146),
    2: (82, 76, 85, 87, 69, 98, 79, 151, 102, 135),
    3: (84, 86, 86, 89, 74, 103, 83, 153, 105, 137),
    4: (103, 108, 111, 121, 96, 120, 127, 163, 120, 157),
}
SIZES = ((15, 5), (10, 10), (15, 10), (20, 10))
LARGER = ("la06", "la11", "la16", "la21", "la26", "la36")


def makespan(shop: Shop, method: str, seconds: float | None = None) -> float:
    """Of a schedule that passes `check`. Without `seconds`, of one pass."""
    result = petrishop.solve(shop, method, **({"time_limit": seconds} if seconds else {"cycles": 1}))
    if violations := petrishop.check(shop, result):
        raise SystemExit(f"{shop.name}, {method}: {violations[0]}")
    return result.objective


def ahead(own: float, other: float) -> float:
    """By how many percent of the other's makespan."""
    return 100 * (1 - own / other)


def lawrence(name: str, places: int) -> Shop:
    return petrishop.read(instance(name), buffers=places)


def bilge_and_ulusoy(jobs: int, layout: int) -> Shop:
    """The file of job set 2 promises five jobs and has six, so the jobs are counted anew."""
    header, *rows = public(f"transport/jobset{jobs}.txt").read_text().strip().splitlines()
    with tempfile.TemporaryDirectory() as directory:
        counted = Path(directory) / f"jobset{jobs}.txt"
        counted.write_text("\n".join([f"{len(rows)} {header.split()[1]}", *rows, ""]))
        return petrishop.read(counted, vehicles=2, travel=public(f"transport/layout{layout}.txt"))


def beside_cpsat(title: str, shops: dict[str, Shop], seconds: float) -> None:
    def row(name: str) -> list[object]:
        central, cpsat = (makespan(shops[name], method, seconds) for method in ("central", "cpsat"))
        return [name, central, cpsat, ahead(central, cpsat)]

    table([title, "central", "CP-SAT", "% ahead"], with_means(list(map(row, shops))))


def beside_listed(methods: tuple[str, ...], seconds: float) -> None:
    """On Bilge and Ulusoy's 40 shops."""
    gaps = {method: list[float]() for method in methods}

    def rows() -> Iterator[list[object]]:
        for layout, values in BILGE_AND_ULUSOY.items():
            for jobs, listed in enumerate(values, 1):
                shop = bilge_and_ulusoy(jobs, layout)
                found = [makespan(shop, method, seconds) for method in methods]
                for method, value in zip(methods, found, strict=True):
                    gaps[method].append(100 * (value / listed - 1))
                yield [f"{jobs}, {layout}", listed, *found]

    table(["job set, layout", "listed", *methods], rows())
    summary = ([method, sum(gap <= 0 for gap in own), mean(own), max(own)] for method, own in gaps.items())
    table([f"of 40, at {seconds:g} s", "reach the listed value", "mean % above", "worst"], summary)


def optima(scale: float) -> None:
    rows = (
        [name, optimum, *(makespan(lawrence(name, 0), method, scale * LIMIT) for method in ("central", "cpsat"))]
        for name, optimum in BLOCKING_OPTIMA.items()
    )
    table(["no buffers", "optimum", "central", "CP-SAT"], rows)


def blocking(scale: float) -> None:
    beside_cpsat("no buffers", {name: lawrence(name, 0) for name in LARGER}, scale * LIMIT)


def places(scale: float) -> None:
    for count, title in ((1, "one place"), (2, "two places")):
        beside_cpsat(title, {name: lawrence(name, count) for name in LARGER}, scale * LIMIT)


def transport(scale: float) -> None:
    beside_listed(("central", "cpsat"), scale * SHORT_LIMIT)


def fleets(scale: float) -> None:
    def shop(seed: int) -> Shop:
        rng = np.random.default_rng(seed)
        return generate.with_vehicles(rng, generate.job_shop(rng, 30, 10), 4)

    beside_cpsat("30 jobs, 10 machines, 4 vehicles", {f"seed {seed}": shop(seed) for seed in range(5)}, scale * LIMIT)


def agents_transport(scale: float) -> None:
    beside_listed(("decentral", "random"), scale * SHORT_LIMIT)


def agents_blocking(scale: float) -> None:
    """Each rule has one pass. Random sampling has as long as the agents, and all avoid deadlock alike."""

    def row(name: str) -> list[object]:
        shop = lawrence(name, 0)
        agents, sampled = (makespan(shop, method, scale * LIMIT) for method in ("decentral", "random"))
        by_rule = min(makespan(shop, rule) for rule in ShopScenario.rules)
        return [name, agents, by_rule, sampled, ahead(agents, by_rule), ahead(agents, sampled)]

    header = ["no buffers", "decentral", "best rule", "random sampling", "% ahead of the rule", "% ahead of sampling"]
    table(header, with_means([row(name) for name in (*BLOCKING_OPTIMA, *LARGER)]))


def policies(scale: float) -> None:
    """One pass on generated cells that no training saw. The best rule is the one with the best mean."""

    def row(objective: str, kind: str, buffers: int | None, vehicles: int) -> list[object]:
        scenarios = []
        for seed in range(max(2, round(24 * scale))):
            rng = np.random.default_rng([2026, seed])
            shop = replace(generate.job_shop(rng, *SIZES[seed % len(SIZES)]), buffers=buffers)
            shop = generate.with_vehicles(rng, shop, vehicles) if vehicles else shop
            scenarios.append(
                scenario_for(shop if objective == "makespan" else generate.with_due_dates(rng, shop, objective))
            )

        def typical(method: str, **settings: object) -> float:
            return geometric_mean(
                1 + petrishop.solve(each, method, cycles=1, **settings).objective for each in scenarios
            )

        by_rule, rule = min((typical(rule), rule) for rule in ShopScenario.rules)
        others = None, "untrained", str(SHIPPED / f"{objective}.json")
        return [f"{objective}, {kind}", rule, *(ahead(typical("policy", policy=each), by_rule) for each in others)]

    kinds = ("no buffers", 0, 0), ("one place", 1, 0), ("3 vehicles", None, 3), ("one place, 3 vehicles", 1, 3)
    rows = [("makespan", *kind) for kind in kinds] + [
        (objective, *kinds[-1]) for objective in ("flowtime", "tardiness")
    ]
    table(
        ["% ahead of the best rule", "which is", "policy", "untrained", "the plain shops' policy"], starmap(row, rows)
    )


if __name__ == "__main__":
    every = optima, blocking, places, transport, fleets, agents_transport, agents_blocking, policies
    needs = {part: ["transport"] if part in (transport, agents_transport) else [] for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="a factor on every time limit")
    for part in chosen_parts(needs, parser):
        part(parser.parse_args().scale)
