"""One searcher: perceive the state of the search, choose an action, learn from its reward, remember its plan."""

import math
import time
from dataclasses import asdict, dataclass
from pkgutil import resolve_name
from typing import Any

import numpy as np

from agents.agent import Agent
from agents.central.elite import Elite
from agents.central.space import Space
from agents.q_table import QTable
from agents.rules import Ranking
from broker.protocol import Message
from scenarios.errors import InputError, unknown
from scenarios.registry import from_data

SPACES = {
    "shop": "agents.central.shop.space:shop_space",
    "warehouse": "agents.central.warehouse.space:WarehouseSpace",
    "net": "agents.central.net.space:NetSpace",
}
STATES = [
    f"{progress}, {trend}, {variety}"
    for progress in ("early", "late")
    for trend in ("improving", "stagnant")
    for variety in ("alike", "diverse")
]
_STAGNANT, _DIVERSE = 3, 0.4  # actions without a new best; the share of tasks in which the elite differ


@dataclass
class Course:
    """Where the searcher stands."""

    openings: int = 0
    action: int | None = None  # the one under way
    state: int = 0  # in which it was chosen
    cycles: int = 0  # spent on it
    finished: bool = False
    stagnation: int = 0
    progress: float = 0.0
    usual_gain: float = 0.0


class Searcher(Agent):
    requests = ("act", "perceive")

    def __init__(self, brief: Message) -> None:
        super().__init__(brief)
        scenario = from_data(brief["problem"])
        self._space: Space = resolve_name(SPACES[scenario.kind])(scenario)
        actions = self._space.actions
        for name in brief["actions"] or ():
            if name not in actions:
                raise InputError(unknown("action", name, actions))
        self._allowed = [at for at, name in enumerate(actions) if name in (brief["actions"] or actions)]
        self._q = QTable(len(STATES), len(actions), brief["alpha"], brief["gamma"], brief["epsilon"])
        self._visits = [[0] * len(STATES) for _ in actions]
        self._elite, self._course = Elite(self._space.links), Course()
        self._plan: np.ndarray | None = None
        self._earlier = [scenario.earlier_plan()] if scenario.past.planned else []

    def act(self, request: Message) -> Message:
        course = self._course
        deadline = time.perf_counter() + (math.inf if request["seconds"] is None else request["seconds"])
        course.progress = request["progress"]
        for trade in request["trades"]:
            self._elite.offer(trade["cost"], trade["plan"], course.progress)
        if course.action is None and (opening := self._opening()) is not None:
            course.openings += 1
            if isinstance(opening, Ranking):
                return {**opening._asdict(), "seed": int(self.rng.integers(2**62)), "share": True}
            self._plan = opening
            return {"plan": opening, "share": True}
        if course.action is None:
            self._choose()
        course.cycles += 1
        course.finished = self._space.search(deadline, request["cycles_left"] or math.inf)
        self._plan = self._space.best()
        return {"plan": self._plan, "share": course.finished, **({"proven": True} if self._space.is_proven else {})}

    def perceive(self, request: Message) -> Message:
        course, cost = self._course, int(request["costs"].sum())
        plan, self._plan = request.get("plan", self._plan), None
        if plan is None:  # restarted since the action was taken
            return {}
        if course.action is None:
            self._elite.offer(cost, plan, course.progress)
            return {}
        note: Message = {"state": STATES[course.state], "action": self._space.actions[course.action]}
        if course.finished:
            note["reward"] = reward = self._reward(cost, plan)
            self._q.update(course.state, course.action, reward, self._state())
            course.action = None
        return note

    def report(self, request: Message) -> Message:
        table = {"states": STATES, "actions": self._space.actions, "q": self._q.values, "visits": self._visits}
        return {"report": {"tables": [table]}}

    def learned(self) -> dict[str, Any]:
        values = {
            "q": self._q.values,
            "actions": self._space.actions,
            "visits": self._visits,
            "course": asdict(self._course),
        }
        return values | {"elite": [member[:2] for member in self._elite.members], "search": self._space.arrays}

    def recall(self, state: dict[str, Any]) -> None:
        for values, earlier in zip(self._q.values, state.get("q", ()), strict=False):
            by_name = dict(zip(state["actions"], earlier, strict=True))
            values[:] = [by_name.get(action, 0.0) for action in self._space.actions]

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._q.values, self._visits, self._course = state["q"], state["visits"], Course(**state["course"])
        self._elite.restore(state["elite"])
        if not self._space.restore(state["search"]):
            self._course.action = None

    def _opening(self) -> Ranking | np.ndarray | None:
        turn = self._course.openings - len(self._earlier)
        opening = self._earlier[0] if turn < 0 else self._space.opening(turn, self.rng)
        if opening is None and not self._elite.members:  # no opening has finished yet
            return self._space.opening(1, self.rng)
        return opening

    def _state(self) -> int:
        course = self._course
        return 4 * (course.progress > 0.5) + 2 * (course.stagnation >= _STAGNANT) + (self._elite.diversity() > _DIVERSE)

    def _choose(self) -> None:
        course, actions = self._course, self._space.actions
        among = [at for at in self._allowed if self._space.is_open(actions[at], self._elite)] or [0]
        course.state, course.cycles = int(self._state()), 0
        course.action = self._q.choose(course.state, among, self.rng) if any(map(any, self._visits)) else among[0]
        self._visits[course.action][course.state] += 1
        self._space.start(actions[course.action], self._elite, self.rng)

    def _reward(self, cost: int, plan: np.ndarray) -> float:
        """The improvement on the elite for the cycles spent, against what has been usual of late."""
        course = self._course
        course.stagnation = 0 if cost < self._elite.best.cost else course.stagnation + 1
        gain = self._elite.offer(cost, plan, course.progress) / course.cycles
        usual, course.usual_gain = course.usual_gain, 0.7 * course.usual_gain + 0.3 * gain
        return (gain - usual) / (gain + usual) if gain + usual else 0.0
