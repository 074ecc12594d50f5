"""The demo's problems, and who meets whom on each."""

from collections.abc import Callable
from dataclasses import replace
from importlib.resources import as_file, files
from typing import NamedTuple

import numpy as np

from petrishop.api import solve
from scenarios.builtin import BUILT_IN
from scenarios.readers.problems import read
from scenarios.registry import Problem
from scenarios.scenario import Scenario
from scenarios.shop import generate


class Act(NamedTuple):
    """One comparison. Each has a dispatching rule for its reference."""

    title: str
    story: str
    problem: Callable[[], Problem]
    methods: tuple[str, ...]
    in_processes: tuple[str, ...] = ()  # the methods whose agents talk over sockets
    rule: str | None = None  # by default the best on this problem


def job_shop() -> Problem:
    """Large enough that the methods differ."""
    return replace(generate.job_shop(np.random.default_rng(0), jobs=15, machines=10), name="job shop")


def week() -> Problem:
    """The sample plant."""
    with as_file(files("petrishop.demo") / "week.xlsx") as path:
        return read(path, start="2026-03-02T06:00")


def best_rule(scenario: Scenario) -> str:
    """Of those that leave nothing to chance."""
    rules = [rule for rule in scenario.rules if rule not in ("random", "x-coordinate")]
    return min(rules, key=lambda rule: solve(scenario, rule).objective)


ACTS = (
    Act(
        "An agent for each machine",
        "A generated shop of 15 jobs on 10 machines. In decentral, ten agents learn in two other processes and talk "
        "over sockets. They meet the central agent, which searches; random sampling; and the best dispatching rule.",
        job_shop,
        ("central", "decentral", "random"),
        in_processes=("decentral",),
    ),
    Act(
        "A shop that never stops",
        "2,500 jobs arrive unannounced, and each seed brings others. In policy, each machine acts once on a network "
        "that was trained on other shops. It meets the rule that is best for such shops.",
        BUILT_IN["dynamic-85"],
        ("policy",),
        rule="2pt+winq+npt",
    ),
    Act(
        "The paper's warehouse",
        "Four robots pick 140 orders. The paper's agent meets an agent for each robot, the central agent, which may "
        "also change the batches, and the rule that takes the nearest pick.",
        BUILT_IN["picking-2"],
        ("central", "decentral", "paper"),
    ),
    Act(
        "A planner's week",
        "Twelve orders from a workbook, with routings, shifts, operators and assembly. The central agent meets the "
        "best dispatching rule.",
        week,
        ("central",),
    ),
)
