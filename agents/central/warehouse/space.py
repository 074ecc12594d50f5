"""The central agent's actions in a warehouse: annealing that moves picks within routes, zones or batches."""

import numpy as np

from agents.central.cooling import Cooling
from agents.central.elite import Elite
from agents.central.space import CYCLE_WORK, Space, arrays_of
from agents.central.warehouse import ruin
from agents.central.warehouse.routes import build, load
from scenarios.warehouse.scenario import WarehouseScenario

_HEATS = {"rebuild": (0.2, 3), "refine": (0.06, 1)}  # the first temperature in mean picks, and the effort
_COLD, _WORK = 0.01, 200_000  # the last temperature; the work for each item and unit of effort
_REACH = {"batches": ruin.BATCH, "zones": ruin.ZONE, "routes": ruin.ROUTE}


class WarehouseSpace(Space):
    def __init__(self, scenario: WarehouseScenario) -> None:
        self._site, self._routes = site, _ = build(scenario)
        self._items = items = len(site.order)
        self._lines = scenario.lines
        # The broker fires a plan on the interpreter, so a cycle must be long enough to be worth that.
        self.cycle_work = CYCLE_WORK * (1 + items // 200)
        useful = {
            "batches": len(site.movers) > 1 and len(site.least) > site.zones,
            "zones": site.zones > 1 and (site.own_zone < 0).any(),
            "routes": True,
        }
        self._meanings = {f"{heat} {reach}": (heat, reach) for heat in _HEATS for reach in _REACH if useful[reach]}
        self.actions = list(self._meanings)
        self._cooling, self._stream = Cooling.new(), np.zeros(1, np.uint64)
        self._best, self._totals, self._reach = (np.zeros(size, np.int64) for size in (3 * items, 2, 1))
        self._taken = np.zeros((items, ruin.COLUMNS), np.int64)
        self.arrays = arrays_of(routes=self._routes, cooling=self._cooling)
        self.arrays |= {"best": self._best, "totals": self._totals, "reach": self._reach}
        self.arrays["stream"] = self._stream.view(np.int64)
        load(site, self._routes, self._best[:0])  # compile before the clock starts
        self._step(0.0, 0)

    def opening(self, turn: int, rng: np.random.Generator) -> np.ndarray | None:
        """The paper's batching; the lowest location of each item; from the near end of each zone to the far."""
        if turn:
            return None
        lowest = [(line.item, line.batch, min(line.spots, key=self._site.climb.__getitem__)) for line in self._lines]
        picks = np.array(lowest, np.int64).reshape(-1, 3)
        return picks[np.argsort(self._site.tote[picks[:, 2]], kind="stable")].ravel()

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        heat, reach = self._meanings[action]
        self._best[:] = elite.best.plan
        self._totals[:] = load(self._site, self._routes, self._best)
        self._stream[0], self._reach[0] = rng.integers(2**63), _REACH[reach]
        unit = 1 + self._totals[ruin.TRAVEL] / max(1, self._items)  # a mean pick
        hot, effort = _HEATS[heat]
        work = effort * _WORK * self._items * (1 + _REACH[reach]) ** 2
        self._cooling.start(unit * hot, unit * _COLD, work / self.cycle_work)

    def search(self, deadline: float, cycles_left: float) -> bool:
        cooling = self._cooling.plan_cycle(cycles_left, self.cycle_work)
        for work in self.slices(deadline):
            self._step(cooling, work)
        return self._cooling.is_over

    def best(self) -> np.ndarray:
        return self._best.copy()

    def links(self, plan: np.ndarray) -> np.ndarray:
        item, batch, location = plan.reshape(-1, 3).T
        links = np.empty(self._items, np.int64)
        links[item] = (np.roll(item, 1) * len(self._site.least) + batch) * len(self._site.zone) + location
        return links

    def _step(self, cooling: float, work: int) -> None:
        search = self._site, self._routes, self._taken, self._totals, self._stream, self._best
        ruin.anneal(*search, int(self._reach[0]), self._cooling.now, cooling, work)
