"""The methods: which agents take part, what they are told, and how long they run by default."""

from collections.abc import Callable
from typing import NamedTuple

from agents.agent import stream_for
from agents.rules import RULES
from broker.cycles import Cycles
from broker.host import Host
from broker.rounds import Rounds
from petrishop.settings import Settings
from scenarios.errors import InputError, unknown
from scenarios.scenario import Scenario


class Method(NamedTuple):
    rounds: Callable[[Scenario, Settings], Rounds]
    cycles: int | None = None
    time_limit: float | None = None
    fixed: bool = False  # one more cycle would give the same schedule


def _paper(scenario: Scenario, settings: Settings) -> Rounds:
    environment = scenario.environment()
    brief = {
        "role": "paper",
        "options": environment.options.to_data(),
        "stage_of_part": environment.stage_of_part,
        "studies": scenario.studies(stream_for(settings.seed, "reference")),
    }
    return Cycles(Host(scenario), {"scheduler": brief})


def _baseline(scenario: Scenario, settings: Settings) -> Rounds:
    brief = {"role": "baseline", "rule": settings.method, "options": scenario.environment().options.to_data()}
    return Cycles(Host(scenario), {"dispatcher": brief})


METHODS = {
    "paper": Method(_paper, cycles=1000),
    **{rule: Method(_baseline, cycles=1, fixed=True) for rule in RULES},
    "random": Method(_baseline, cycles=1000),
    "x-coordinate": Method(_baseline, cycles=1),
}


def methods_for(scenario: Scenario) -> list[str]:
    return [name for name in METHODS if name not in RULES or name in scenario.rules]


def method_for(scenario: Scenario, name: str) -> Method:
    if name not in METHODS:
        raise InputError(unknown("method", name, METHODS))
    if name not in (fitting := methods_for(scenario)):
        raise InputError(f"method {name!r} is not for a {scenario.kind}; choose from {', '.join(fitting)}")
    return METHODS[name]
