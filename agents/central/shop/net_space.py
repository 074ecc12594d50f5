"""The central agent's actions in any shop. Each changes the order of firings, and lets the net fire the result."""

import os

import numpy as np

from agents.central.cooling import Cooling
from agents.central.elite import Elite
from agents.central.shop import reorder
from agents.central.shop.starts import machine_links, random_rule
from agents.central.shop.tasks import Tasks
from agents.central.shop.walk import Walk
from agents.central.space import Space
from agents.rules import Ranking
from ctpn.kernels import NEVER
from scenarios.shop.scenario import ShopScenario

_OPENINGS = 4
_HEATS = {
    "rebuild": float(os.environ.get("HOT", 2.0)),
    "refine": float(os.environ.get("MILD", 0.6)),
}  # the first temperature, in what it costs to hold an order up for an operation
_COLD, _ANNEALING_WORK = (
    float(os.environ.get("COLD", 0.1)),
    float(os.environ.get("WORK", 40_000)),
)  # the last temperature; the work, times the square of the tasks


class NetSpace(Space):
    def __init__(self, scenario: ShopScenario) -> None:
        compiled = scenario.environment().compiled
        self._options, self._size, self._is_dated = scenario.options, scenario.tasks, scenario.aim != "makespan"
        self._shop, self._tariff = Tasks.of(scenario), scenario.tariff
        tokens = compiled.most_tokens(0) + sum(map(len, scenario.layout.links.values()))
        self._state = compiled.allocate(self._size, tokens=tokens)
        self._walk = walk = Walk.room(self._state, len(scenario.layout.orders))
        self._search = compiled.arrays, self._shop, self._tariff, self._state, walk
        self._cooling, self._stream = Cooling.new(), np.zeros(1, np.uint64)
        self.actions = list(_HEATS)
        self.arrays = {"plan": walk.plan, "best": walk.best, "heat": self._cooling.now}
        self.arrays |= {"timing": walk.timing.view(np.int64), "books": walk.books.view(np.int64)}
        self.arrays |= {"stream": self._stream.view(np.int64)}
        self._is_loaded = False
        reorder.load.compile(tuple(map(__import__("numba").typeof, self._search)))
        reorder.anneal(*self._search, self._stream, self._cooling.now, 0.0, 0)  # compile before the clock starts

    def opening(self, turn: int, rng: np.random.Generator) -> Ranking | None:
        return random_rule(self._options, self._is_dated, turn, rng) if turn < _OPENINGS else None

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        plan = elite.best.plan
        self._walk.books["best_cost"] = NEVER
        self._load(plan[: self._size], plan[self._size :] if len(plan) > self._size else 0)
        self._stream[0] = rng.integers(2**63)
        self._cooling.start(_HEATS[action], _COLD, _ANNEALING_WORK * self._size**2 / self.cycle_work)

    def search(self, deadline: float, cycles_left: float) -> bool:
        cooling = self._cooling.plan_cycle(cycles_left, self.cycle_work)
        for work in self.slices(deadline) if self._size else ():
            reorder.anneal(*self._search, self._stream, self._cooling.now, cooling, work)
        return self._cooling.is_over

    def best(self) -> np.ndarray:
        return self._walk.best[: self._size * (1 + self._shop.holds_back)].copy()

    def links(self, plan: np.ndarray) -> np.ndarray:
        return machine_links(self._options, plan[: self._size])

    def _load(self, plan: np.ndarray, holds: np.ndarray | int) -> None:
        self._walk.trial[:], self._walk.timing["hold"][self._options.task[plan]] = plan, holds
        reorder.load(*self._search)
