"""Firings a second on random schedules, beside other libraries; and how quickly the command starts."""

import itertools
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import peers
from common import instance, measured, per_second, table

import petrishop
from ctpn import Interpreter
from scenarios.registry import scenario_for


def compiled(shop: petrishop.Shop) -> peers.Work:
    environment, rng = scenario_for(shop).environment(), np.random.default_rng(0)
    episodes = 100_000 // environment.firings
    return lambda: int(environment.compiled.run(rng.integers(2**62, size=episodes), environment.firings).lengths.sum())


def interpreted(shop: petrishop.Shop) -> peers.Work:
    net, seeds = scenario_for(shop).net(), itertools.count()
    return lambda: len(Interpreter(net, seed=next(seeds)).run())


def seconds(*arguments: str, **environment: str) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-m", "petrishop", *arguments]
    subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
    return time.perf_counter() - started


def main() -> None:
    ft10, large = petrishop.read(instance("ft10")), instance("tai_100_100_1")
    engines = {
        "compiled executor": compiled,
        "interpreter": interpreted,
        "JobShopLib dispatcher": peers.job_shop_lib,
        "SimPN": peers.simpn,
        "SNAKES": peers.snakes,
    }
    rates = {name: per_second(engine(ft10)) for name, engine in engines.items()}
    rows = [(name, f"{rate:,.0f}", rate / rates["SimPN"]) for name, rate in rates.items()]
    table(["ft10", "firings a second", "× SimPN"], rows)
    slowdown = rates["compiled executor"] / per_second(compiled(petrishop.read(large)))
    paper = ("solve", "ft06", "--method", "paper")
    with tempfile.TemporaryDirectory() as empty:
        rows = [
            ("a firing on tai_100_100_1, in firings on ft10", slowdown),
            ("1000 random schedules of tai_100_100_1, peak MB", measured("solve", large, "--method", "random")[2]),
            ("`--help`, s", seconds("--help")),
            ("`solve ft06 --method paper`, first run, s", seconds(*paper, NUMBA_CACHE_DIR=empty)),
            ("the same once compiled, s", seconds(*paper, NUMBA_CACHE_DIR=empty)),
        ]
    table(["", ""], rows)


if __name__ == "__main__":
    main()
