"""Episodes a second beside the first release, and agents on cells. `python benchmarks/stepper.py [speed|cells]...`"""

import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import mean, median

import numpy as np
from common import instance, per_second, public, run_parts, table

import petrishop

RELEASE, ROOT = "34d4374", Path(__file__).parents[1]
LOADS = {
    "learning": "ft10, `decentral`",
    "large": "ta41, `decentral`",
    "rule": "ft10, `random`",
    "live rule": "ft10 disturbed, `mwkr`",
    "live agents": "ft10 disturbed, trained agents",
}
CELLS = ["three-robots-2", "two-routes-6", "three-robots-5", "five-parts-2"]


def calm_rate(name: str, method: str, cycles: int) -> float:
    """Both sides run the same learner: the first release had no policy to start from."""
    same = {"policy": "none"} if hasattr(petrishop, "train") else {}
    return max(cycles / petrishop.solve(instance(name), method, cycles=cycles, **same).seconds for _ in range(3))


def released_live_rate(agents: bool) -> float:
    """The world is drawn and the agents are trained beforehand."""
    from petrishop.live.floor import Floor
    from petrishop.live.policies import AgentPolicy, RulePolicy
    from petrishop.live.world import Disturbance, draw_world

    world = draw_world(petrishop.read(instance("ft10")), Disturbance(), 0)
    policy = AgentPolicy(world, {"method": "decentral", "cycles": 256}) if agents else RulePolicy(world, "mwkr", 0)
    return per_second(lambda: Floor(world).run(policy) > 0, 1)


def live_rate(agents: bool) -> float:
    """In batches of 256, each episode with its own fate."""
    from agents.rules import mwkr
    from broker.stepper.stepper import Stepper
    from ctpn.compiled import Rule
    from petrishop.live import trained_agents
    from scenarios.shop.disturbed import Disturbance, DisturbedShop

    rng = np.random.default_rng(0)
    shop = DisturbedShop.of(petrishop.read(instance("ft10")), Disturbance(), rng)
    if agents:
        episodes, transport, _ = trained_agents(shop, {"method": "decentral", "cycles": 256}, 256)
        return per_second(lambda: episodes.perform(transport, rng.integers(2**63, size=256)).finished.sum(), 1)
    stepper, rule = Stepper(shop.environment(), 256), Rule(*mwkr(shop.options, rng))
    return per_second(lambda: stepper.dispatch(rule, rng.integers(2**63, size=256)).finished.sum(), 1)


def print_rates(is_release: bool) -> None:
    live = released_live_rate if is_release else live_rate
    calm = [("ft10", "decentral", 5120), ("ta41", "decentral", 512), ("ft10", "random", 2000)]
    print(*(calm_rate(*each) for each in calm), live(False), live(True))


def speed() -> None:
    """Each side runs in a process of its own, three times in turn. The quickest counts, as the least disturbed."""

    def rates(tree: Path, side: str) -> list[float]:
        environment = os.environ | {"PYTHONPATH": str(tree)}
        return list(map(float, subprocess.check_output([sys.executable, __file__, side], env=environment).split()))

    with tempfile.TemporaryDirectory() as release:
        archive = Path(release, "release.tar")
        if subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, capture_output=True).returncode:
            raise SystemExit(f"The first release, commit {RELEASE}, is missing: this needs a clone with its history.")
        with tarfile.open(archive) as files:
            files.extractall(release, filter="data")
        rounds = np.array([[rates(Path(release), "release"), rates(ROOT, "present")] for _ in range(3)])
    rows = zip(LOADS.values(), *rounds.max(axis=0), strict=True)
    table(
        ["episodes a second", "release", "now", "ratio"],
        [(load, f"{then:,.0f}", f"{now:,.0f}", float(now / then)) for load, then, now in rows],
    )


class Uniform:
    """The control for learning: the agents' own candidates, chosen by chance."""

    def __init__(self, workplace) -> None:
        self._rng = workplace.rng

    def choose(self, perception) -> np.ndarray:
        return self._rng.integers(perception.decisions["candidates"])

    def learn(self, lesson) -> None:
        pass


def cells() -> None:
    def row(name: str) -> list[object]:
        cell = petrishop.read(public(f"cells/{name}.toml"))
        contenders = [{"method": "decentral", "transport": "processes"}, {"method": "decentral", "learner": Uniform}]
        found = [
            [petrishop.solve(cell, seed=seed, cycles=20_000, **settings) for seed in range(3)]
            for settings in (*contenders, {"method": "random"})
        ]
        central = [petrishop.solve(cell, seed=seed) for seed in range(3)]
        proven = "proven" if all(run.optimal for run in central) else "not proven"
        seconds = median(run.seconds for run in central)
        best_rule = min(petrishop.solve(cell, rule).objective for rule in ("spt", "lpt", "fifo", "mwkr"))
        shown = [
            f"{', '.join(str(run.objective) for run in runs)} ({mean(map(last_mean, runs)):.1f})" for runs in found
        ]
        return [name, f"{max(run.objective for run in central)}, {proven} in {seconds:.1f} s", *shown, best_rule]

    table(["makespan", "central", "decentral", "uniform agents", "random", "best rule"], map(row, CELLS))


def last_mean(run: petrishop.Result) -> float:
    return mean(run.curve["objective"][-256 if run.method == "random" else -1 :])


if __name__ == "__main__":
    if sys.argv[1:] in (["release"], ["present"]):  # one side of `speed`
        print_rates(sys.argv[1] == "release")
    else:
        run_parts(__doc__, {speed: [], cells: ["cells"]})
