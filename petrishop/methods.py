"""The methods: which agents take part, what they are told, and how long they run by default."""

from collections.abc import Callable
from typing import NamedTuple

from agents.agent import stream_for
from agents.rules import RULES
from broker.budget import Budget
from broker.cycles import Cycles
from broker.episodes import Episodes
from broker.host import Host
from broker.rounds import Rounds
from petrishop.settings import Settings
from scenarios.errors import InputError, optional, unknown
from scenarios.registry import to_data
from scenarios.scenario import Scenario


class Method(NamedTuple):
    rounds: Callable[[Scenario, Settings], Rounds]
    cycles: int | None = None
    time_limit: float | None = None
    stops_at_bound: bool = False  # the others run on, so that their learning curves are whole
    learns: bool = True
    once: bool = False  # a second cycle would find nothing new
    kinds: tuple[str, ...] = ("shop", "warehouse", "net")  # of the problems that it is for

    def budget(self, settings: Settings) -> Budget:
        if self.once:
            return Budget(1, settings.time_limit or self.time_limit)
        if settings.cycles is None and settings.time_limit is None:
            return Budget(self.cycles, self.time_limit)
        return Budget(settings.cycles, settings.time_limit)


def _paper(scenario: Scenario, settings: Settings) -> Rounds:
    environment = scenario.environment()
    brief = {
        "role": "paper",
        "options": environment.options.to_data(),
        "stage_of_part": environment.stage_of_part,
        "studies": scenario.studies(stream_for(settings.seed, "reference")),
    }
    return Cycles(Host(scenario), {"scheduler": brief})


def _central(scenario: Scenario, settings: Settings) -> Rounds:
    brief = {"role": "central", "problem": to_data(scenario), "actions": settings.actions}
    return Cycles(Host(scenario), {f"searcher-{number + 1}": brief for number in range(settings.searchers)})


def _baseline(scenario: Scenario, settings: Settings) -> Rounds:
    brief = {"role": "baseline", "rule": settings.method, "options": scenario.environment().options.to_data()}
    return Cycles(Host(scenario), {"dispatcher": brief})


def _resource_agents(scenario: Scenario, settings: Settings) -> Rounds:
    host, joint = Host(scenario, decentral=True), settings.method == "joint"
    return Episodes(host, settings.learner_name, joint, settings.batch, settings.seed)


def _cpsat(scenario: Scenario, settings: Settings) -> Rounds:
    with optional("cpsat", "the method cpsat"):
        from petrishop.cpsat.yardstick import Yardstick
    return Yardstick(Host(scenario), settings.seed, settings.workers)


METHODS = {
    "central": Method(_central, time_limit=10, stops_at_bound=True),
    "decentral": Method(_resource_agents, cycles=20_000),
    "joint": Method(_resource_agents, cycles=20_000),
    "cpsat": Method(_cpsat, time_limit=10, once=True, learns=False, kinds=("shop", "warehouse")),
    "paper": Method(_paper, cycles=1000),
    **{rule: Method(_baseline, once=True, learns=False) for rule in RULES},
    "random": Method(_baseline, cycles=1000, learns=False),
    "x-coordinate": Method(_baseline, cycles=1, learns=False),
}


def methods_for(scenario: Scenario) -> list[str]:
    fitting = [name for name, method in METHODS.items() if scenario.kind in method.kinds]
    return [name for name in fitting if name not in RULES or name in scenario.rules]


def method_for(scenario: Scenario, name: str) -> Method:
    if name not in METHODS:
        raise InputError(unknown("method", name, METHODS))
    if name not in (fitting := methods_for(scenario)):
        raise InputError(f"method {name!r} is not for a {scenario.kind}; choose from {', '.join(fitting)}")
    return METHODS[name]
