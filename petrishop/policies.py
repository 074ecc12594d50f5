"""Put a policy to work: as a method of its own, as where resource agents start, and as the central agent's starts."""

import logging
from functools import cached_property

import numpy as np

from agents.policy.choosing import Batch, Brain
from agents.policy.dynamic_rules import DYNAMIC_RULES, QUEUE_AHEAD
from agents.policy.file import NO_POLICY, Policy
from broker.budget import Budget
from broker.episodes import Episodes, Team, usual_batch
from broker.host import Host
from broker.local import LocalTransport
from broker.protocol import Message
from broker.rounds import Round
from broker.stepper.stepper import Outcome, Seeds
from broker.transport import Transport
from petrishop.rollouts import Rollouts
from petrishop.settings import Settings
from scenarios.environment import Environment, Sharing
from scenarios.errors import InputError
from scenarios.scenario import Scenario

log = logging.getLogger("petrishop")
EPISODES = 20_000  # of agents that learn, by default
_LEAST_BATCH, _LEAST_ROUNDS = 16, 60  # a short run learns more from many small batches
_TRUST, _TRUST_A_TASK, _HASTE = (0.03, 0.3), 4 / EPISODES, 0.25
_USUAL_FIRINGS_A_SECOND = 500_000
_STARTS, _FIRINGS_FOR_STARTS = 16, 12_000


def policy_for(scenario: Scenario, settings: Settings) -> Policy | None:
    if settings.policy == NO_POLICY:
        return None
    if scenario.kind == "net":
        if settings.policy is not None:
            raise InputError(f"{settings.policy}: policies are for shops and warehouses, not for nets")
        return None
    policy = Policy.named(settings.policy, scenario.aim, scenario.is_cell)
    if (policy.objective == "travel") != (scenario.objective == "travel"):
        raise InputError(
            f"{settings.policy}: this policy is for {policy.objective}, so it cannot run a {scenario.kind}"
        )
    if policy.objective != scenario.aim:
        log.warning(
            "%s was trained for %s, but the objective is %s.", settings.policy, policy.objective, scenario.objective
        )
    return policy


def learning(scenario: Scenario, settings: Settings) -> Episodes:
    """Resource agents that go on learning, from the policy if there is one and their learner can use it."""
    host, name = Host(scenario, Sharing.AUCTION), settings.learner_name
    if name != "soft-q" or not (policy := policy_for(scenario, settings)):
        return Episodes(host, _team(scenario, settings, name, None), settings.batch, settings.seed)
    tasks = max(1, host.environment.tasks_at_first)
    episodes = _expected_episodes(settings, tasks)
    batch = settings.batch or min(usual_batch(host.environment), max(_LEAST_BATCH, episodes // _LEAST_ROUNDS))
    # The smaller the problem and the longer the run, the less the network's scores count, and the more is left to θ.
    scale = float(np.clip(_TRUST_A_TASK * tasks * (EPISODES / episodes) ** _HASTE, *_TRUST))
    network = _network(policy, host.environment, settings) | {"scale": scale}
    return Episodes(host, _team(scenario, settings, name, network), batch, settings.seed)


def _expected_episodes(settings: Settings, tasks: int) -> int:
    if settings.cycles or not settings.time_limit:
        return settings.cycles or EPISODES
    return 1 + int(settings.time_limit * _USUAL_FIRINGS_A_SECOND / tasks)


class Acting(Episodes):
    """Resource agents that act on a policy or a dynamic rule. The first episode is greedy, and the others sample."""

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        host = Host(scenario, Sharing.COMPETITION)
        self._policy: Message
        if rule := DYNAMIC_RULES.get(settings.method):
            view = settings.sees if rule.kind == QUEUE_AHEAD else "own"
            self._policy = _setting(host.environment, view) | {"rule": settings.method}
        elif policy := policy_for(scenario, settings):
            self._policy = _network(policy, host.environment, settings)
        else:
            raise InputError(f"the method {settings.method} needs a policy here, so --policy cannot be {NO_POLICY}")
        most = 1 if rule or scenario.is_online else settings.cycles or (None if settings.time_limit else 1)
        batch = min(settings.batch or usual_batch(host.environment), most or _LEAST_BATCH)
        super().__init__(host, _team(scenario, settings, "policy", self._policy), batch, settings.seed)

    def play(self, transport: Transport, budget: Budget) -> Round:
        episodes = int(min(self._batch, budget.cycles_left)) if budget.cycles else 1
        outcome = self.act(transport, np.zeros(episodes, np.int64), budget.cycles)
        self.host.record(outcome, self._subproblem_of)
        return Round(episodes, outcome.costs.sum() / episodes, {})

    def act(self, transport: Transport, seeds: Seeds, first: int) -> Outcome:
        """The run's episodes from the `first`. Within one process, the same decisions are taken without encoding."""
        if not isinstance(transport, LocalTransport):
            return self.perform(transport, seeds, {"first": first})
        brain = Brain.of(self._policy.get("weights"), DYNAMIC_RULES.get(self._policy.get("rule", "")))
        outcome = self._rollouts.play(brain, Batch.acting(self._seed, first, len(seeds)), seeds)
        for name, (messages, size) in self._rollouts.traffic().items():
            transport.add(name, 2 + messages, size)  # with its `begin`
        for name, messages, size in self._rollouts.stepper.announcements():
            transport.add(name, messages, size)
        return outcome

    @cached_property
    def _rollouts(self) -> Rollouts:
        return Rollouts(self._environment, self._policy["view"], self._batch, self._team.joint, self._team.stale)


def starts(scenario: Scenario, settings: Settings) -> list[Message]:
    """The policy's best few plans, with their costs. A problem so large that they would cost much time gets fewer."""
    policy = policy_for(scenario, settings)
    if not policy or not 0 < scenario.tasks <= _FIRINGS_FOR_STARTS:
        return []
    episodes = min(_STARTS, _FIRINGS_FOR_STARTS // scenario.tasks)
    environment = scenario.environment(Sharing.COMPETITION)
    network = _network(policy, environment, settings)
    rollouts = Rollouts(environment, network["view"], episodes)
    outcome = rollouts.play(Brain.of(network["weights"]), Batch.acting(settings.seed, 0, episodes), [0] * episodes)
    costs = outcome.costs.sum(axis=1)
    best = np.argsort(costs, kind="stable")[: _STARTS // 4].tolist()
    return [{"plan": environment.plan(outcome.fired(each), None), "cost": int(costs[each])} for each in best]


def _team(scenario: Scenario, settings: Settings, learner: str, policy: Message | None) -> Team:
    is_own = ":" in learner  # a user's learner may want the board, which is read along routes
    stale = round(settings.stale / scenario.time_in_units(1))
    return Team(learner, settings.method == "joint", policy, settings.sees == "board", stale, bool(policy) or is_own)


def _setting(environment: Environment, view: str) -> Message:
    return {"view": view, "competes": environment.competes, "stride": environment.stride}


def _network(policy: Policy, environment: Environment, settings: Settings) -> Message:
    view = "shop" if settings.method == "joint" and settings.sees == "board" else settings.sees
    view = view if view in policy.networks else "own"
    return _setting(environment, view) | {"weights": policy.networks[view]}
