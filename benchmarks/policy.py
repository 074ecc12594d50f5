"""What the shipped policies are worth, each beside its controls. `python benchmarks/policy.py [part]...`"""

import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from statistics import mean

import numpy as np
from common import BEST_KNOWN, gap, instance, run_parts, table
from scipy import stats

import petrishop
from agents.policy.choosing import Batch, Brain
from agents.policy.dynamic_rules import ATC, COVERT, DYNAMIC_RULES, DynamicRule
from agents.policy.file import Policy
from petrishop.live import run_live
from petrishop.rollouts import Rollouts
from petrishop.statistics import Estimate
from scenarios.builtin import DYNAMIC, dynamic_shop
from scenarios.registry import scenario_for
from scenarios.shop.disturbed import Disturbance

TAILLARD, BRANDIMARTE = [f"ta{n:02}" for n in range(1, 81)], [f"mk{n:02}" for n in range(1, 11)]
CONTROLS = {"policy": {}, "`--sees own`": {"sees": "own"}, "untrained": {"policy": "untrained"}}
RULES = ["mwkr", "spt", "fifo"]
SEEDS, MEASURED = range(1, 21), 2000
AGES = (0.25, 1, 4, 16)  # of the board, in mean operations of 50
TUNINGS = {
    **{f"ATC, k {k}, b {b}": DynamicRule(ATC, float(k), float(b)) for k in (1, 2, 3, 5, 8, 16) for b in (0, 1, 2, 4)},
    **{f"COVERT, kb {kb}": DynamicRule(COVERT, float(kb), 1.0) for kb in (1, 2, 3, 4, 6, 8, 16)},
    "WSPT": DynamicRule(COVERT, 1e12, 1.0),
}


def in_parallel(function, *columns) -> list:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, *columns))


def _gaps(name: str) -> dict[str, float]:
    shop, found = scenario_for(petrishop.read(instance(name))), {}
    for label, settings in CONTROLS.items():
        curve = petrishop.solve(shop, "policy", cycles=128, **settings).curve["best"]
        found |= {f"{label}, one pass": curve[0], f"{label}, best of 128": curve[-1]}
    found |= {rule: petrishop.solve(shop, rule).objective for rule in RULES}
    for age in AGES if name in TAILLARD else ():
        found[f"policy, one pass, board {age} operations old"] = petrishop.solve(
            shop, "policy", stale=50 * age
        ).objective
    return {label: gap(name, makespan) for label, makespan in found.items()}


def static() -> None:
    for title, names in (("Taillard's 80", TAILLARD), ("Brandimarte's 10", BRANDIMARTE)):
        rows = in_parallel(_gaps, names)
        table([title, "% gap"], [(label, mean(row[label] for row in rows)) for label in rows[0]])


def _greedy(rollouts: Rollouts, brain: Brain) -> int:
    return int(rollouts.play(brain, Batch.acting(0, 0, 1), [0]).costs.sum())


def _quickest(work) -> float:
    def seconds() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(seconds() for _ in range(6))


def speed() -> None:
    def row(label: str, shop: petrishop.Shop) -> list[object]:
        environment = scenario_for(shop).environment()
        rollouts, brain = Rollouts(environment, "board"), Brain.of(Policy.named(None, shop.objective).networks["board"])
        seconds = _quickest(lambda: _greedy(rollouts, brain))
        rule = _quickest(lambda: _greedy(rollouts, Brain.of(None, DYNAMIC_RULES["2pt+winq+npt"])))
        return [label, 1000 * seconds, 1e6 * seconds / environment.firings, seconds / rule]

    shops = {"ta71, 100 × 20": petrishop.read("ta71")}
    for jobs in (2500, 25_000):
        shops[f"{jobs:,} jobs at 85%"] = replace(DYNAMIC["dynamic-85"], jobs=jobs).draw(np.random.default_rng(0))
    table(["one pass", "ms", "µs an operation", "× 2PT+WINQ+NPT"], map(row, shops, shops.values()))


def _dynamic(name: str, objective: str, seed: int) -> dict[str, float]:
    environment = scenario_for(replace(dynamic_shop(name, seed), objective=objective)).environment()
    board, own = Rollouts(environment, "board"), Rollouts(environment, "own")
    networks = Policy.named(None, objective).networks
    found = {
        "policy": _greedy(board, Brain.of(networks["board"])),
        "`--sees own`": _greedy(own, Brain.of(networks["own"])),
        "`joint`": _greedy(Rollouts(environment, "shop", joint=True), Brain.of(networks["shop"])),
        "untrained": _greedy(board, Brain.of(Policy.untrained(objective).networks["board"])),
    }
    for age in AGES:
        found[f"board {age} old"] = _greedy(
            Rollouts(environment, "board", stale=int(50 * age)), Brain.of(networks["board"])
        )
    rules = {"2PT+WINQ+NPT": DYNAMIC_RULES["2pt+winq+npt"]} if objective == "flowtime" else TUNINGS
    found |= {label: _greedy(board, Brain.of(None, rule)) for label, rule in rules.items()}
    return {label: cost / MEASURED for label, cost in found.items()}


def dynamic(objectives: tuple[str, ...] = ("flowtime", "tardiness")) -> None:
    """The rule is tuned on the very seeds that it is judged on, which only helps it."""

    def row(name: str, objective: str) -> list[object]:
        runs = in_parallel(partial(_dynamic, name, objective), SEEDS)
        means = {label: mean(run[label] for run in runs) for label in runs[0]}
        rule = min((label for label in means if label not in shown), key=means.__getitem__)
        saved = Estimate.of(100 * (run[rule] - run["policy"]) / means[rule] for run in runs)
        return [
            f"{name}, {objective}",
            f"{means[rule]:.0f} ({rule})",
            f"{saved:.1f}",
            *(round(means[n]) for n in shown),
        ]

    shown = ["policy", "`--sees own`", "`joint`", "untrained", *(f"board {age} old" for age in AGES)]
    settings = [(name, "flowtime") for name in ("dynamic-85", "dynamic-95")] + [(name, "tardiness") for name in DYNAMIC]
    table(
        ["mean for a job", "best rule", "% saved", *shown], (row(*each) for each in settings if each[1] in objectives)
    )


LIVE = {
    "`mwkr`": {"method": "mwkr"},
    "`decentral`": {"method": "decentral", "cycles": 1000},
    "`policy`": {"method": "policy"},
    "`policy --sees own`": {"method": "policy", "sees": "own"},
    "untrained": {"method": "policy", "policy": "untrained"},
}


def _live(name: str, seed: int) -> list[float]:
    shop = petrishop.read(instance(name))
    return [run_live(shop, settings | {"seed": seed}, False, Disturbance())["objective"] for settings in LIVE.values()]


def disturbed() -> None:
    trials = [(name, seed) for name in ("ft10", "la21", "ta01") for seed in range(25)]
    costs = np.array(in_parallel(_live, *zip(*trials, strict=True)))
    shares = 100 * (costs[:, 1:] / costs[:, :1] - 1)
    rows = [
        (label, f"{Estimate.of(own):.1f}", f"{stats.ttest_1samp(own, 0).pvalue:.2g}")
        for label, own in zip(list(LIVE)[1:], shares.T, strict=True)
    ]
    table(["disturbed, pooled", "% over `mwkr`", "p"], rows)


def robots() -> None:
    def row(name: str) -> list[object]:
        kept = replace(petrishop.read(name), keep_batching=True)
        central = petrishop.solve(kept, time_limit=5).objective
        runs = [petrishop.solve(kept, "decentral", cycles=1000, policy=start) for start in (None, "untrained", "none")]
        runs += [petrishop.solve(kept, "policy"), petrishop.solve(kept, "nearest")]
        return [name, *(100 * (run.objective / central - 1) for run in runs)]

    header = ["% over `central`", "`decentral`", "untrained", "no policy", "`policy`, one pass", "`nearest`"]
    table(header, map(row, ("picking-2", "picking-3", "picking-4")))


if __name__ == "__main__":
    run_parts(__doc__, {static: ["flexible", BEST_KNOWN], dynamic: [], disturbed: [], robots: [], speed: []})
