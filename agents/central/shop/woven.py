"""The central agent's actions in a shop with maximum waits: annealing on the order in which its legs are woven.

Where the limits are loose, the general search does better, and the agent learns which to take.
"""

import math

import numpy as np

from agents.central.cooling import Cooling
from agents.central.elite import Elite
from agents.central.shop.net_space import REFINE, NetSpace
from agents.central.shop.tasks import Tasks, energy_of
from ctpn.jit import Array, below, draw, inlined, kernel, record
from ctpn.kernels import FIRED, State
from ctpn.unfolding import Arrays
from scenarios.shop.objective import EARLINESS
from scenarios.shop.scenario import ShopScenario
from scenarios.shop.tariff import NO_TIME, Tariff, cost_of, measure
from scenarios.shop.weaving import Loom, Weaver, reroute, thread_up, weave

_WEAVE = "weave"
_HOT, _COLD, _WORK = 12.0, 1.5, 4_000  # the work is times the square of the tasks
_REROUTE, _HOLD, _EXCHANGE = 0.4, 0.12, 0.4  # each among the moves that are left
_BOOKS = record(energy="f8", best_cost="i8", best_length="i8")


@inlined
def _copy(source: Loom, target: Loom) -> None:
    for leg in range(len(source.legs)):
        target.legs[leg], target.order[leg] = source.legs[leg], source.order[leg]
    for at in range(len(source.routes)):
        target.routes[at] = source.routes[at]


@inlined
def _change(shop: Tasks, tariff: Tariff, loom: Loom) -> None:
    stream, order = loom.stream, loom.order
    first, second = below(stream, len(order)), below(stream, len(order))
    if len(order) > 30:  # legs that are far apart have little to do with each other
        second = min(len(order) - 1, max(0, first - 15 + below(stream, 31)))
    leg = loom.legs[order[first]]
    if len(shop.choices) > len(shop.tasks) and draw(stream) < _REROUTE:
        reroute(loom, order[first])
    elif draw(stream) < _HOLD:
        job = shop.tasks[shop.ways[loom.routes[leg["route"]]]["task"]]
        due, shift = tariff.accounts[job["order"]]["due"], int(3 * shop.unit * (2 * draw(stream) - 1))
        is_for_due_time = shop.worth[EARLINESS] > 0 and due != NO_TIME and draw(stream) < 0.5
        latest = due - job["tail"] - shop.ways[loom.routes[leg["route"]]]["length"]
        leg["hold"] = max(0, latest if is_for_due_time else 0 if draw(stream) < 0.4 else leg["hold"] + shift)
    elif draw(stream) < _EXCHANGE:
        order[first], order[second] = order[second], order[first]
    else:
        step = 1 if second > first else -1
        for at in range(first, second, step):
            order[at], order[at + step] = order[at + step], order[at]


@kernel
def _anneal(
    net: Arrays, shop: Tasks, tariff: Tariff, loom: Loom, kept: Loom, state: State, saved: State,
    books: Array, best: Array, heat: Array, cooling: float, work: int,
) -> None:  # fmt: skip
    """`kept` has the present order, routes and holds, and `best` the bindings and starts of the cheapest plan."""
    own = books[0]
    while work > 0:
        _copy(kept, loom)
        loom.books[0]["work"] = 40 + 3 * len(loom.routes)
        if own["energy"] < np.inf:
            _change(shop, tariff, loom)
        if weave(net, loom, state, saved):
            fired = state.fired[: state.counters[FIRED]]
            measure(net, tariff, fired, state.starts, state.ends)
            if cost_of(tariff) < own["best_cost"]:
                own["best_cost"], own["best_length"] = cost_of(tariff), len(fired)
                for at in range(len(fired)):
                    best[at], best[len(fired) + at] = fired[at], state.starts[at]
            energy = energy_of(shop, tariff, fired, state.ends)
            if energy <= own["energy"] - heat[0] * math.log(1 - draw(loom.stream)):
                own["energy"] = energy
                _copy(loom, kept)
        work -= loom.books[0]["work"]
        heat[0] *= math.exp(cooling * loom.books[0]["work"])


class WovenSpace(NetSpace):
    def __init__(self, scenario: ShopScenario, weaver: Weaver) -> None:
        super().__init__(scenario)
        self._weaver, loom = weaver, weaver.loom
        self._kept = kept = Loom(*(np.array(each) for each in loom))
        self._books, self._best = np.zeros(1, _BOOKS), np.zeros(2 * len(loom.cloth), np.int64)
        self._is_weaving, self._weaving_heat = np.zeros(1, bool), Cooling.new()
        self.actions = [_WEAVE, "reorder", REFINE]
        own = {"legs": kept.legs.view(np.int64), "order": kept.order, "routes": kept.routes, "best": self._best}
        own |= {"books": self._books.view(np.int64), "stream": loom.stream.view(np.int64)}
        own |= {"heat": self._weaving_heat.now, "is_on": self._is_weaving}
        self.arrays |= {f"weaving.{name}": array for name, array in own.items()}
        self._weave(0.0, 0)  # compile before the clock starts

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        self._is_weaving[0] = action == _WEAVE
        if action != _WEAVE:
            super().start(action, elite, rng)
            return
        plan, holds = self._scenario.split(elite.best.plan)
        thread_up(self._kept, np.array(plan), np.zeros_like(plan))
        self._best[: 2 * len(plan)], self._books[0] = np.append(plan, holds), (np.inf, elite.best.cost, len(plan))
        self._weaver.loom.stream[0] = rng.integers(2**63)
        self._weaving_heat.start(_HOT, _COLD, _WORK * self._size**2 / self.cycle_work)

    def search(self, deadline: float, cycles_left: float) -> bool:
        if not self._is_weaving[0]:
            return super().search(deadline, cycles_left)
        cooling = self._weaving_heat.plan_cycle(cycles_left, self.cycle_work)
        for work in self.slices(deadline) if self._size else ():
            self._weave(cooling, work)
        return self._weaving_heat.is_over

    def best(self) -> np.ndarray:
        return self._best[: 2 * self._books[0]["best_length"]].copy() if self._is_weaving[0] else super().best()

    def _weave(self, cooling: float, work: int) -> None:
        weaver, (net, shop, tariff, *_) = self._weaver, self._search
        frames = weaver.loom, self._kept, weaver.state, weaver.saved
        _anneal(net, shop, tariff, *frames, self._books, self._best, self._weaving_heat.now, cooling, work)
