"""Run a method in a disturbed shop: a rule, a central plan, or trained resource agents, all on the stepper."""

import tempfile
from collections.abc import Callable
from dataclasses import asdict, replace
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
from scenarios.shop.following import plan_like, rest_of
from scenarios.shop.layout import Layout
from scenarios.shop.scenario import ShopScenario
from scenarios.shop.traffic import Traffic

REPLANNING_SHARE = 0.1  # of the first plan's budget
Replanner = Callable[[Stepper, list[Row]], list[Row]]  # from an episode under way and its plan to the rest of a new one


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
    runs = [solve(shop.known_at(0), **settings)]

    def replanned(stepper: Stepper, rows: list[Row]) -> list[Row]:
        started = shop.past_after(stepper.so_far())
        past = Past(stepper.now, started, rest_of(rows, started, stepper.now))
        runs.append(solve(ShopScenario(shop.known_at(stepper.now), past), **settings | budget))
        return rest_of([*runs[-1].rows, *runs[-1].trips], started, stepper.now)

    keep_to = _keep_to_moves if shop.layout.movement else _keep_to_operations
    return Performance(keep_to(shop, [*runs[0].rows, *runs[0].trips], replanned if replans else None, seed), runs)


def _keep_to_operations(shop: DisturbedShop, rows: list[Row], replanned: Replanner | None, seed: int) -> Outcome:
    stepper, layout = Stepper(shop.environment()), shop.layout

    def as_plan(rows: list[Row]) -> np.ndarray:
        return plan_like(layout, rows, only={place for row in rows if (place := layout.place_of(row))}).bindings

    stepper.begin([seed], awarded=True)
    while stepper.keep_to(as_plan(rows), until_news=bool(replanned)) and replanned:
        rows = replanned(stepper, rows)
    return stepper.outcome()


def _keep_to_moves(shop: DisturbedShop, rows: list[Row], replanned: Replanner | None, seed: int) -> Outcome:
    """The plan's order is what keeps deadlock away, so a late job must get into the plan before it can start."""
    stepper, layout = Stepper(replace(shop.environment(), clearance=None)), shop.layout
    rooms = np.array([act.claimed for act in layout.acts])
    stepper.begin([seed], awarded=True)
    known = shop.steps_known_at(0)
    plan = plan_like(layout, rows, known).bindings
    while stepper.keep_to(plan, until_news=True, rooms=rooms):
        fired, earlier, known = stepper.so_far().fired[0], known, shop.steps_known_at(stepper.now)
        plan = plan[~np.isin(plan, fired)]
        if not replanned and known == earlier:
            continue
        if _has_way_out(layout, fired):
            rows = replanned(stepper, rows) if replanned else rows
            plan = plan_like(layout, rows, known, fired.tolist()).bindings
        else:  # only the plan at hand is known to be safe
            plan = np.append(plan, plan_like(layout, rows, known, [*fired.tolist(), *plan.tolist()]).bindings)
    return stepper.outcome()


def _has_way_out(layout: Layout, fired: np.ndarray) -> bool:
    assert layout.movement
    return Traffic(layout.movement, [layout.acts[binding] for binding in fired.tolist()]).find_way_out()
