"""The central agent's actions in any shop. Each changes the priorities or the order of firings, which the net fires."""

from itertools import chain

import numpy as np

from agents.central.cooling import Cooling
from agents.central.elite import Elite
from agents.central.shop import reorder
from agents.central.shop.starts import machine_links, random_rule
from agents.central.shop.tasks import Tasks
from agents.central.shop.tuning import Tuning
from agents.central.shop.walk import Walk
from agents.central.space import Space
from agents.rules import Ranking
from ctpn.kernels import NEVER
from scenarios.shop.scenario import ShopScenario
from scenarios.shop.weaving import no_loom

_TUNE, REFINE = "tune priorities", "refine order"
# The first temperature, in what it costs to hold an order up a while; and the work, times the square of the tasks.
_ANNEALINGS = {"reorder": (2.0, 30_000), REFINE: (0.35, 5_000)}
_COLD = 0.08
_TRIALS, _TRIALS_OF_KNOBS, _TUNING_SHARE = 900, 150, 0.6  # of one tuning; and its most of the cycles that are left


class NetSpace(Space):
    def __init__(self, scenario: ShopScenario) -> None:
        compiled = scenario.environment().compiled
        self._scenario, self._options, self._is_dated = scenario, scenario.options, scenario.aim != "makespan"
        self._shop = shop = Tasks.of(scenario)
        self._size, loom = len(shop.tasks), scenario.weaver.loom if scenario.weaver else no_loom()
        state = compiled.allocate(self._size, tokens=shop.tokens)
        self._walk = walk = Walk.allocate(state, len(scenario.layout.orders))
        self._search = compiled.arrays, shop, shop.priced_by(scenario.tariff), loom, state, walk
        self._tuning, self._cooling, self._stream = Tuning(scenario, shop), Cooling.new(), np.zeros(1, np.uint64)
        self._course = np.zeros(1, [("is_tuning", "i8"), ("trials", "i8"), ("cycles", "i8")])
        self.actions = [_TUNE, *_ANNEALINGS]
        self.arrays = {"trial": walk.trial, "best": walk.best, "heat": self._cooling.now} | self._tuning.arrays
        records = {"timing": walk.timing, "books": walk.books, "stream": self._stream, "course": self._course}
        self.arrays |= {name: each.view(np.int64) for name, each in records.items()}
        self._anneal(0.0, 0)  # compile before the clock starts

    def opening(self, turn: int, rng: np.random.Generator) -> Ranking | None:
        return random_rule(self._options, self._is_dated, turn, rng) if turn == 0 else None

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        self.start_from(elite.best.plan, action, rng)

    def start_from(self, plan: np.ndarray, action: str, rng: np.random.Generator) -> None:
        course, self._stream[0] = self._course[0], rng.integers(2**63)
        course["is_tuning"], course["trials"], course["cycles"] = action == _TUNE, 0, 0
        if action != _TUNE:
            (plan, holds), (heat, work) = self._scenario.split(plan), _ANNEALINGS[action]
            self._walk.trial[:], self._walk.timing["hold"] = self._shop.with_voids(plan), 0
            self._walk.timing["hold"][self._shop.ways["task"][plan]] = holds
            self._walk.books["best_cost"] = NEVER
            self._cooling.start(heat, _COLD, work * self._size**2 / self.cycle_work)

    def search(self, deadline: float, cycles_left: float) -> bool:
        if self._course[0]["is_tuning"]:
            return self._tune(deadline, cycles_left)
        cooling = self._cooling.plan_cycle(cycles_left, self.cycle_work)
        self._anneal(0.0, 0, loads=True)  # from its trial, which a checkpoint holds too
        for work in self.slices(deadline) if self._size else ():
            self._anneal(cooling, work)
        return self._cooling.is_over

    def best(self) -> np.ndarray:
        if self._course[0]["is_tuning"]:
            return np.array(self._tuning.best[self._shop.is_real(self._tuning.best)])
        plan, holds = np.split(self._walk.best, 2)
        is_real = self._shop.is_real(plan)
        return np.append(plan[is_real], holds[is_real]) if self._shop.holds_back else plan[is_real]

    def links(self, plan: np.ndarray) -> np.ndarray:
        return machine_links(self._options, self._scenario.split(plan)[0])

    def _anneal(self, cooling: float, work: int, loads: bool = False) -> None:
        reorder.anneal(*self._search, self._stream, self._cooling.now, cooling, work, loads)

    def _tune(self, deadline: float, cycles_left: float) -> bool:
        course, work = self._course[0], 0
        course["cycles"] += 1
        rng = np.random.default_rng([int(self._stream[0]), int(course["cycles"])])
        for more in chain([1], self.slices(deadline)):  # one trial at the least, so that there is a plan
            work += more
            while work > 0 and course["trials"] < _TRIALS:
                work -= self._tuning.trial(rng, by_orders=course["trials"] > _TRIALS_OF_KNOBS)
                course["trials"] += 1
        return bool(course["trials"] >= _TRIALS or course["cycles"] >= _TUNING_SHARE * (course["cycles"] + cycles_left))
