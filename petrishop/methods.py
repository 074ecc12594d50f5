"""The methods: which agents take part, what they are told, and how long they run by default."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from agents.agent import stream_for
from agents.policy.dynamic_rules import DYNAMIC_RULES
from agents.roles import AgentHandler
from agents.rules import RULES
from broker.budget import Budget
from broker.cycles import Cycles
from broker.host import Host
from broker.local import LocalTransport
from broker.protocol import Message
from broker.rounds import Rounds
from petrishop import policies
from petrishop.settings import Settings
from petrishop.storage.text import readable
from scenarios.errors import InputError, optional, unknown
from scenarios.registry import to_data
from scenarios.scenario import Scenario

log = logging.getLogger("petrishop")


class Method(NamedTuple):
    rounds: Callable[[Scenario, Settings], Rounds]
    cycles: int | None = None
    time_limit: float | None = None
    stops_at_bound: bool = False  # the others run on, so that their learning curves are whole
    learns: bool = True
    once: bool = False  # a second cycle would find nothing new
    kinds: tuple[str, ...] = ("shop", "warehouse", "net")  # of the problems that it is for
    plans_ahead: bool = False  # whether it needs to know every job from the start
    resumed: Callable[[Scenario, Settings], Rounds] | None = None  # its rounds, less what only the first needs

    def budget(self, settings: Settings, is_online: bool) -> Budget:
        """Online there is one pass, since the best of several would be chosen with hindsight."""
        if is_online and (settings.cycles or 1) > 1:
            log.warning("An online shop is run once, so the budget of %d cycles is not used.", settings.cycles)
        if self.once or is_online:
            return Budget(1, settings.time_limit or self.time_limit)
        if settings.cycles is None and settings.time_limit is None:
            return Budget(self.cycles, self.time_limit)
        return Budget(settings.cycles, settings.time_limit)


def setups(rounds: Rounds, settings: Settings) -> dict[str, Message]:
    """By name, the first message for each agent."""
    common = {key: getattr(settings, key) for key in ("seed", "alpha", "gamma", "epsilon")}
    return {name: {"type": "setup", "agent": name, **common, **brief} for name, brief in rounds.briefs().items()}


def _paper(scenario: Scenario, settings: Settings) -> Rounds:
    environment = scenario.environment()
    brief = {
        "role": "paper",
        "options": environment.options.to_data(),
        "stage_of_part": environment.stage_of_part,
        "studies": scenario.studies(stream_for(settings.seed, "reference")),
    }
    return Cycles(Host(scenario), {"scheduler": brief})


def _searchers(scenario: Scenario, settings: Settings, starts: Sequence[Message] = ()) -> Rounds:
    brief = {"role": "central", "problem": readable(to_data(scenario)), "actions": settings.actions}
    return Cycles(Host(scenario), {f"searcher-{number + 1}": brief for number in range(settings.searchers)}, starts)


def _central(scenario: Scenario, settings: Settings) -> Rounds:
    return _searchers(scenario, settings, policies.starts(scenario, settings))


def _baseline(scenario: Scenario, settings: Settings) -> Rounds:
    brief = {"role": "baseline", "rule": settings.method, "options": scenario.environment().options.to_data()}
    return Cycles(Host(scenario), {"dispatcher": brief})


def _resource_agents(scenario: Scenario, settings: Settings) -> Rounds:
    """Online there is no earlier episode to learn from, so they act on their policy."""
    return policies.Acting(scenario, settings) if scenario.is_online else policies.learning(scenario, settings)


def _cpsat(scenario: Scenario, settings: Settings) -> Rounds:
    with optional("cpsat", "the method cpsat"):
        from petrishop.cpsat.yardstick import Yardstick
    return Yardstick(Host(scenario), partial(_best_by_rule, scenario, settings), settings.seed, settings.workers)


def _best_by_rule(scenario: Scenario, settings: Settings) -> np.ndarray:
    """The best plan that any of the problem's rules makes in one cycle."""
    hosts = (_one_cycle(scenario, replace(settings, method=rule)) for rule in scenario.rules)
    return min(hosts, key=lambda host: host.best_cost).best_plan


def _one_cycle(scenario: Scenario, settings: Settings) -> Host:
    rounds, transport = METHODS[settings.method].rounds(scenario, settings), LocalTransport(AgentHandler)
    transport.open(setups(rounds, settings))
    rounds.play(transport, Budget(1, None))
    return rounds.host


METHODS = {
    "central": Method(_central, time_limit=10, stops_at_bound=True, plans_ahead=True, resumed=_searchers),
    "decentral": Method(_resource_agents, cycles=policies.EPISODES),
    "joint": Method(_resource_agents, cycles=policies.EPISODES),
    "cpsat": Method(_cpsat, time_limit=10, once=True, learns=False, kinds=("shop", "warehouse"), plans_ahead=True),
    "paper": Method(_paper, cycles=1000, plans_ahead=True),
    "policy": Method(policies.Acting, cycles=1, learns=False, kinds=("shop", "warehouse")),
    **{rule: Method(policies.Acting, once=True, learns=False, kinds=("shop",)) for rule in DYNAMIC_RULES},
    **{rule: Method(_baseline, once=True, learns=False) for rule in RULES},
    "random": Method(_baseline, cycles=1000, learns=False),
    "x-coordinate": Method(_baseline, cycles=1, learns=False),
}


def methods_for(scenario: Scenario) -> list[str]:
    fitting = [name for name, method in METHODS.items() if scenario.kind in method.kinds]
    fitting = [name for name in fitting if not (scenario.is_online and METHODS[name].plans_ahead)]
    return [name for name in fitting if name not in RULES or name in scenario.rules]


def method_for(scenario: Scenario, name: str) -> Method:
    if name not in METHODS:
        raise InputError(unknown("method", name, METHODS))
    if name not in (fitting := methods_for(scenario)):
        kind = "an online shop" if scenario.is_online else f"a {scenario.kind}"
        raise InputError(f"method {name!r} is not for {kind}; choose from {', '.join(fitting)}")
    return METHODS[name]
