"""What resource agents learn, and how fast. `python benchmarks/resource_agents.py [gaps|robots|speed]...`"""

import json
from concurrent.futures import ProcessPoolExecutor
from statistics import mean

import peers
from common import BEST_KNOWN, first_batch, gap, instance, measured, per_second, run_parts, table

import petrishop
from agents.resource.network_q import NetworkQ

SHOPS = ["ft06", "ft10", "la16", "la19", "la21", "orb01", "abz5", "ta01", "ta21", "ta41"]
CONTENDERS = {
    "decentral": {},
    "θ frozen": {},
    "network frozen": {},
    "`--sees own`": {"sees": "own"},
    "untrained": {"policy": "untrained"},
    "`--policy none`": {"policy": "none"},
    "tabular": {"learner": "tabular"},
    "joint": {"method": "joint"},
    "policy, not learning": {"method": "policy"},
    "random": {"method": "random"},
    "mwkr": {"method": "mwkr"},
}
ONE_SEED = ("θ frozen", "network frozen", "`--sees own`", "untrained", "joint", "policy, not learning")
SEEDS, EPISODES = range(3), 20_000


def learn(name: str, contender: str) -> tuple[float, float]:
    """The gaps of the best schedule and of the last batch's mean."""
    NetworkQ.learns_theta, NetworkQ.learns_network = contender != "θ frozen", contender != "network frozen"
    settings, seeds = {"method": "decentral"} | CONTENDERS[contender], SEEDS[:1] if contender in ONE_SEED else SEEDS
    runs = [petrishop.solve(instance(name), seed=seed, cycles=EPISODES, **settings) for seed in seeds]
    last = [mean(run.curve["objective"][-256 if contender == "random" else -1 :]) for run in runs]
    return gap(name, mean(run.objective for run in runs)), gap(name, mean(last))


def gaps() -> None:
    with ProcessPoolExecutor() as pool:
        found = {contender: pool.map(learn, SHOPS, [contender] * len(SHOPS)) for contender in CONTENDERS}
        columns = [list(each) for each in found.values()]
    columns = [[*column, tuple(map(mean, zip(*column, strict=True)))] for column in columns]
    rows = zip(
        [*SHOPS, "mean"], *([f"{best:.1f} ({last:.1f})" for best, last in each] for each in columns), strict=True
    )
    table(["% gap: best (last batch)", *CONTENDERS], rows)


def robots() -> None:
    def row(size: int) -> list[object]:
        batch = first_batch(size)
        proven = petrishop.solve(batch, "cpsat", time_limit=300)
        assert proven.optimal
        learned = [petrishop.solve(batch, "decentral", seed=seed, policy="none").objective for seed in SEEDS]
        above = [mean(learned), max(learned), petrishop.solve(batch, "nearest").objective]
        return [f"picking-{size}", proven.objective, *(100 * (each / proven.objective - 1) for each in above)]

    table(["first batch", "optimum, s", "robots, % above", "worst seed", "nearest"], map(row, (2, 3, 4)))


def speed() -> None:
    ft10 = petrishop.read(instance("ft10"))
    rates = {"JobShopLib's random dispatcher": per_second(peers.job_shop_lib(ft10)) / 100}
    for label, transport in (("in-process", "local"), ("ten agent processes", "processes")):
        runs = [petrishop.solve(ft10, "decentral", seed=seed, transport=transport, policy="none") for seed in SEEDS]
        rates[label] = sum(run.cycles for run in runs) / sum(run.seconds for run in runs)
    peer = next(iter(rates.values()))
    table(["ft10", "episodes a second", "× JobShopLib"], [(k, f"{v:,.0f}", v / peer) for k, v in rates.items()])
    options = ["--method", "decentral", "--transport", "processes", "--workers", "2", "--cycles", "104", "--json"]
    options += ["--policy", "none"]
    output, seconds, megabytes = measured("solve", instance("tai_100_100_1"), *options)
    result = json.loads(output)
    row = len(result["agents"]), result["cycles"], seconds, megabytes
    table(["agents on tai_100_100_1, in 2 processes", "episodes", "seconds", "peak MB"], [row])


if __name__ == "__main__":
    run_parts(__doc__, {gaps: [BEST_KNOWN], robots: [], speed: ["large"]})
