"""Run a method in a disturbed shop: a rule, a central plan, or trained resource agents, all on the stepper."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.agent import stream_for
from agents.policy.dynamic_rules import DYNAMIC_RULES
from agents.roles import AgentHandler
from agents.rules import RULES
from broker.episodes import Episodes
from broker.local import LocalTransport
from broker.protocol import RunError
from broker.stepper.stepper import Outcome, Stepper
from broker.transport import Transport
from ctpn.compiled import Rule
from petrishop import policies
from petrishop.api import finish, solve
from petrishop.model import SchedulingModel
from petrishop.result import Result
from petrishop.settings import Settings
from petrishop.storage import checkpoint
from scenarios.scenario import Past, Row
from scenarios.shop.data import Shop
from scenarios.shop.disturbed import Disturbance, DisturbedShop
from scenarios.shop.scenario import ShopScenario
from scenarios.shop.timeline import plan_like

REPLANNING_SHARE = 0.1  # of the first plan's budget


class Performance(NamedTuple):
    """What happened in one live episode, and the runs that planned or trained for it."""

    outcome: Outcome
    runs: list[Result]
    agents: Transport | None = None  # those that answered live


def perform(shop: DisturbedShop, settings: dict[str, Any], replans: bool, seed: int) -> Performance:
    """`seed` fixes what goes wrong."""
    method = settings["method"]
    agents: Transport
    if method in RULES:
        ranking = RULES[method](shop.options, stream_for(seed, method))
        return Performance(Stepper(shop.environment()).dispatch(Rule(*ranking), [seed]), [])
    if method in ("policy", *DYNAMIC_RULES) or shop.is_online:
        acting, agents = policies.Acting(shop, Settings.of(shop.problem, settings)), LocalTransport(AgentHandler)
        return Performance(acting.act(agents, [seed], first=0), [], agents)
    if method in ("decentral", "joint"):
        episodes, agents, training = trained_agents(shop, settings, batch=1)
        return Performance(episodes.perform(agents, [seed]), [training], agents)
    return _by_plan(shop, settings, replans, seed)


def run_live(calm: Shop, settings: dict[str, Any], replans: bool, disturbance: Disturbance) -> dict[str, Any]:
    """The objective that a method reaches in a disturbed shop, and what its planning or training spent."""
    rng = stream_for(settings["seed"], "world")
    shop, seed = DisturbedShop.of(calm, disturbance, rng), int(rng.integers(2**63))
    settings = settings | {"stale": settings.get("stale", 0) * shop.ticks}
    outcome, runs, live = perform(shop, settings, replans, seed)
    agents = [agent for run in runs for agent in run.agents.values()]
    agents += map(asdict, live.records.values() if live else ())
    hindsight = ShopScenario(shop.in_hindsight(seed), Past())
    return {
        "objective": shop.in_units(int(outcome.costs.sum())) / shop.ticks,
        "lower_bound": hindsight.in_units(hindsight.lower_bound()) / shop.ticks,
        **{key: sum(getattr(run, key) for run in runs) for key in ("cycles", "seconds")},
        **{key: sum(agent[key] for agent in agents) for key in ("messages", "bytes")},
    }


def trained_agents(shop: DisturbedShop, settings: dict[str, Any], batch: int) -> tuple[Episodes, Transport, Result]:
    """Agents train on the work that is known at the start, and then answer live from what they learned."""
    with tempfile.TemporaryDirectory() as directory:
        training = finish(SchedulingModel(shop.known_at(0), out=directory, **settings), None, None)
        if not (saved := checkpoint.read(Path(directory))):
            raise RunError(f"what the agents learned could not be kept in {directory}")
    states = saved["states"]
    chosen = Settings.of(shop.problem, settings | {"batch": batch})
    episodes = policies.learning(shop, chosen)
    setup, agents = {"type": "setup", "seed": chosen.seed}, LocalTransport(AgentHandler)
    briefs = episodes.briefs().items()
    agents.open({name: setup | brief | {"agent": name, "experience": states.get(name)} for name, brief in briefs})
    return episodes, agents, training


def _by_plan(shop: DisturbedShop, settings: dict[str, Any], replans: bool, seed: int) -> Performance:
    """Machines keep a plan's order. If it `replans`, there is a new one at each breakdown and late job."""
    cycles, seconds = settings.get("cycles"), settings.get("time_limit")
    budget: dict[str, Any] = {"cycles": cycles and max(10, int(REPLANNING_SHARE * cycles))}
    budget["time_limit"] = seconds and REPLANNING_SHARE * seconds
    stepper, runs = Stepper(shop.environment()), [solve(shop.known_at(0), **settings)]

    def as_plan(rows: list[Row]) -> np.ndarray:
        return plan_like(shop.layout, rows, only={place for row in rows if (place := shop.layout.place_of(row))})[0]

    stepper.begin([seed], awarded=True)
    waiting = runs[0].rows
    while stepper.keep_to(as_plan(waiting), until_news=replans):
        started = shop.rows_of(stepper.so_far())
        past = Past(stepper.now, started, _without(waiting, started))
        runs.append(solve(ShopScenario(shop.known_at(stepper.now), past), **settings | budget))
        waiting = _without(runs[-1].rows, started)
    return Performance(stepper.outcome(), runs)


def _without(rows: list[Row], started: list[Row]) -> list[Row]:
    done = {(row["job"], row["operation"]) for row in started}
    return [row for row in rows if (row["job"], row["operation"]) not in done]
