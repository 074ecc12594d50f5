"""Who decides on a live floor: a rule, a central plan, or trained resource agents."""

import tempfile
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from agents.agent import stream_for
from agents.roles import AgentHandler
from agents.rules import RULES
from broker.episodes import PATIENCE, Episodes
from broker.host import Host
from broker.local import LocalTransport
from petrishop.api import finish, solve
from petrishop.live.floor import Candidate, Floor
from petrishop.live.world import Disturbance, World, draw_world
from petrishop.model import SchedulingModel
from petrishop.result import Result
from petrishop.storage import checkpoint
from scenarios.scenario import Past
from scenarios.shop.data import Shop
from scenarios.shop.scenario import ShopScenario

REPLANNING_SHARE = 0.1  # of the first plan's budget
_VOTES = 31  # an agent's policy is a distribution; live, it does what it would do most often


class RulePolicy:
    def __init__(self, world: World, rule: str, seed: int) -> None:
        self.runs: list[Result] = []
        self._rng = stream_for(seed, rule)
        self._ranking = RULES[rule](world.expected.options, self._rng)

    def choose(self, floor: Floor, machine: int) -> Candidate | None:
        def score(each: Candidate) -> tuple[float, ...]:
            return (
                each.start,
                self._ranking.rank[each.option] + self._ranking.per_arrival * each.arrival,
                self._rng.random(),
            )

        return min((each for each in floor.candidates(machine) if each.present), key=score, default=None)

    def notice(self, floor: Floor) -> None:
        pass


class PlanPolicy:
    """Each machine keeps the plan's order. Work that is in no plan is done, first come, when it would stand idle."""

    def __init__(self, world: World, settings: dict[str, Any], replans: bool) -> None:
        self._settings, self._replans = settings, replans
        self.runs = [solve(world.known_at(0), **settings)]
        self._adopt(self.runs[0].rows)

    def choose(self, floor: Floor, machine: int) -> Candidate | None:
        present = [each for each in floor.candidates(machine) if each.present]
        queue = self._queues.get(floor.layout.machines[machine], deque())
        for each in present:
            if queue and (floor.options.job[each.option], floor.options.position[each.option]) == queue[0]:
                queue.popleft()
                return each
        unplanned = (each for each in present if floor.options.job[each.option] not in self._planned)
        return min(unplanned, key=lambda each: each.arrival, default=None)

    def notice(self, floor: Floor) -> None:
        if not self._replans:
            return
        waiting = [row for row in self._rows if row["operation"] >= floor.next_step(row["job"])]
        left = ShopScenario(
            floor.world.known_at(floor.now), Past(floor.now, list(map(floor.row, floor.started)), waiting)
        )
        cycles, seconds = self._settings.get("cycles"), self._settings.get("time_limit")
        budget: dict[str, Any] = {"cycles": cycles and max(10, int(REPLANNING_SHARE * cycles))}
        budget["time_limit"] = seconds and REPLANNING_SHARE * seconds
        self.runs.append(solve(left, **self._settings | budget))
        self._adopt([row for row in self.runs[-1].rows if row["operation"] >= floor.next_step(row["job"])])

    def _adopt(self, rows: list[dict[str, Any]]) -> None:
        self._rows, self._planned = rows, {row["job"] for row in rows}
        self._queues: dict[Any, deque[tuple[int, int]]] = {}
        for row in rows:
            self._queues.setdefault(row["machine"], deque()).append((row["job"], row["operation"]))


class AgentPolicy:
    """Agents train on the work that is known at the start, and then answer live from what they learned."""

    def __init__(self, world: World, settings: dict[str, Any]) -> None:
        with tempfile.TemporaryDirectory() as directory:
            self.runs = [finish(SchedulingModel(world.known_at(0), out=directory, **settings), None, None)]
            states = (checkpoint.read(Path(directory)) or {})["states"]
        chosen = self.runs[0].settings
        self._joint = chosen["method"] == "joint"
        briefs = Episodes(Host(world.expected), chosen["learner"], self._joint, _VOTES).briefs()
        self._agents = LocalTransport(AgentHandler)
        setup = {"type": "setup", "seed": chosen["seed"]}
        self._agents.open({n: setup | each | {"agent": n, "experience": states.get(n)} for n, each in briefs.items()})
        self._options = options = world.expected.options
        self._names = ["joint" if self._joint else name for name in world.expected.environment().resources]
        own_number = {
            identity: at for each in briefs.values() for at, identity in enumerate(each["options"]["identity"])
        }
        self._number = [own_number[identity] for identity in options.identity]
        self._awarded = self._award(briefs)

    def choose(self, floor: Floor, machine: int) -> Candidate | None:
        pending, durations = self._pending(floor, machine), self._options.duration
        if not any(each.present for each in pending):
            return None
        first, finish = (
            min(each.start for each in pending),
            min(each.start + durations[each.option] for each in pending),
        )
        candidates = [each for each in pending if each.start <= first + PATIENCE * (finish - first)]
        if len(candidates) == 1:
            return candidates[0]
        queue = sum(durations[each.option] for each in pending if each.arrival <= first)
        inbound, left = sum(durations[each.option] for each in pending) - queue, self._work_left(floor)
        decision = [len(candidates), first, queue, inbound, left[machine], 0]
        rows = [[self._number[each.option], each.start - first, durations[each.option]] for each in candidates]
        if self._joint:
            queues = [self._pending(floor, other) for other in range(len(left))]
            decision += [sum(durations[c.option] for each in queues for c in each if c.present), left.max()]
            for row, each in zip(rows, candidates, strict=True):
                onward = self._onward(each.option)
                row += [0, 0] if onward is None else [sum(durations[c.option] for c in queues[onward]), left[onward]]
        decisions = np.array([[vote, *decision] for vote in range(_VOTES)], np.int64)
        request = {"type": "decide", "decisions": decisions, "candidates": np.array(rows * _VOTES, np.int64)}
        (reply,) = self._agents.ask({self._names[machine]: request}).values()
        return candidates[int(np.bincount(reply["choices"]).argmax())]

    def notice(self, floor: Floor) -> None:
        pass

    def _award(self, briefs: dict[str, Any]) -> np.ndarray:
        """For each option, whether its machine made the highest mean bid for the task."""
        options, bids = self._options, dict[tuple[int, int], float]()
        for name, reply in self._agents.ask(dict.fromkeys(briefs, {"type": "begin", "episodes": _VOTES})).items():
            offers = briefs[name]["offers"]
            means = reply["bids"].reshape(_VOTES, len(offers["task"])).mean(axis=0)
            bids |= dict(zip(zip(offers["task"], offers["resource"], strict=True), means, strict=True))
        bid = np.array([bids.get(offer, 0.0) for offer in zip(options.task, options.resource, strict=True)])
        by_task = np.lexsort((-bid, options.task))
        return np.isin(np.arange(len(bid)), by_task[np.unique(options.task[by_task], return_index=True)[1]])

    def _pending(self, floor: Floor, machine: int) -> list[Candidate]:
        return [each for each in floor.candidates(machine) if self._awarded[each.option]]

    def _work_left(self, floor: Floor) -> np.ndarray:
        options, jobs = self._options, range(len(floor.layout.workpieces))
        step = np.array([floor.next_step(job) if floor.is_known(job) else np.inf for job in jobs])
        left = self._awarded & (options.position >= step[options.job])
        return np.bincount(options.resource, options.duration * left, len(floor.layout.machines)).astype(np.int64)

    def _onward(self, option: int) -> int | None:
        options = self._options
        following = (options.task == options.task[option] + 1) & (options.job == options.job[option]) & self._awarded
        return int(options.resource[following][0]) if following.any() else None


def run_live(shop: Shop, settings: dict[str, Any], replans: bool, disturbance: Disturbance) -> dict[str, Any]:
    """The objective that a method reaches in a disturbed shop, and what its planning or training spent."""
    world, method = draw_world(shop, disturbance, settings["seed"]), settings["method"]
    policy: RulePolicy | PlanPolicy | AgentPolicy
    if method in RULES:
        policy = RulePolicy(world, method, settings["seed"])
    else:
        policy = (
            AgentPolicy(world, settings) if method in ("decentral", "joint") else PlanPolicy(world, settings, replans)
        )
    cost = Floor(world).run(policy)
    agents = [agent for run in policy.runs for agent in run.agents.values()]
    return {
        "objective": world.actual.in_units(cost) / world.ticks,
        "lower_bound": world.actual.in_units(world.actual.lower_bound()) / world.ticks,
        **{key: sum(getattr(run, key) for run in policy.runs) for key in ("cycles", "seconds")},
        **{key: sum(agent[key] for agent in agents) for key in ("messages", "bytes")},
    }
