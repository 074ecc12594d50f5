"""A search on the priorities by which the net fires: the weights of a few measures, and an offset for each order.

It is a (1 + 1) evolution strategy. Each trial is a whole new plan, so it gets far in few where the shop is large.
"""

import numpy as np

from agents.central.shop import dispatch
from agents.central.shop.dispatch import Gate, Priorities
from agents.central.shop.tasks import Tasks
from ctpn.clearance import Clearance
from ctpn.kernels import FIRED, NEVER
from scenarios.environment import AUTOMATIC, Options
from scenarios.shop.scenario import ShopScenario

# Weights of a binding's measures, and then logarithms: of the lead time that is allowed for each tick of work left,
# of the weights of slack and of idling, and of the patience.
_KNOBS = ("weight", "length", "work_left", "load_left", "latest_start", "regret", "lead", "slack", "idle", "patience")
_MEASURES = _KNOBS.index("lead")
_FIRST = {
    "makespan": (0.0, 0.1, -1.0, 0.0, 0.0, 3.0, 0.5, -2.0, 1.5, -1.0),
    "tardiness": (0.7, 0.35, 0.25, 0.2, 0.0, 3.0, 0.5, -1.8, 1.6, -1.0),
    "flowtime": (0.0, 0.4, 0.3, 0.3, 0.0, 3.0, 0.5, -6.0, 1.6, -1.0),
}
_STEPS = np.array([0.25, 0.2, 0.2, 0.2, 0.15, 1.0, 0.3, 0.5, 0.5, 0.6])
_CHANGED, _BY_ORDERS, _TRIAL_WORK = (
    0.35,
    0.5,
    8000,
)  # the shares of knobs that change, and of trials that change offsets


class Tuning:
    def __init__(self, scenario: ShopScenario, shop: Tasks) -> None:
        layout, environment, options = scenario.layout, scenario.environment(), _as_decided(scenario.options, shop)
        compiled, self._clearance = environment.compiled, (environment.clearance or Clearance.unneeded()).for_own_use()
        self._shop, self._tariff, self._net, self._options = shop, scenario.tariff, compiled.arrays, options
        self._state = compiled.allocate(len(shop.tasks), tokens=shop.tokens)
        ready, done = np.array([(each.ready, each.done) for each in layout.workpieces]).T
        is_gated = (options.position == done[options.job]) & (environment.clearance is None)
        self._gate = Gate.of(ready[options.job] * is_gated)
        self._order = shop.tasks["order"][shop.ways["task"][: len(options.task)]]
        self._measures = _measures(scenario, options, shop.unit)
        self._due = np.where(options.due < 0, options.due.max(initial=0) + options.work_left.sum(), options.due)
        self._due *= scenario.aim == "tardiness" or scenario.goal.main > 0
        self.knobs, self.offsets = np.array(_FIRST[scenario.aim]), np.zeros(len(layout.orders))
        self.best, self.best_cost = np.zeros(len(shop.tasks), np.int64), np.array([NEVER])
        self.energy, self.pressure = np.array([np.inf]), np.zeros(len(layout.orders))  # by order: above 0 if it is late
        self._fire(self.knobs, self.offsets)  # compile before the clock starts

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        names = ("knobs", "offsets", "best", "best_cost", "energy", "pressure")
        return {f"tuning.{name}": getattr(self, name) for name in names}

    def trial(self, rng: np.random.Generator, by_orders: bool) -> int:
        """Try a change, and keep it if it is no worse. Gives the work done."""
        knobs, offsets = self.knobs.copy(), self.offsets.copy()
        if by_orders and rng.random() < _BY_ORDERS:
            self._change_offsets(offsets, rng)
        elif self.energy[0] < np.inf:
            changed = (rng.random(len(knobs)) < _CHANGED) | (np.arange(len(knobs)) == rng.integers(len(knobs)))
            knobs = np.clip(knobs + changed * _STEPS * rng.normal(size=len(knobs)), -12, 12)
        work, energy, cost = self._fire(knobs, offsets)
        if cost < self.best_cost[0]:
            self.best[:] = self._shop.with_voids(self._state.fired[: self._state.counters[FIRED]])
            self.best_cost[0] = cost
        if energy <= self.energy[0]:
            self.knobs[:], self.offsets[:], self.energy[0] = knobs, offsets, energy
            accounts, ends = self._tariff.accounts, self._tariff.ends
            self.pressure[:] = np.sign(ends - accounts["due"]) + 3 * (ends > accounts["deadline"])
        return work + _TRIAL_WORK

    def _change_offsets(self, offsets: np.ndarray, rng: np.random.Generator) -> None:
        """Some orders at random, the late ones rather forwards; and every one that misses its deadline."""
        chosen = rng.integers(len(offsets), size=1 + int(len(offsets) ** rng.uniform(0, 0.7)))
        offsets[chosen] += rng.normal(-0.15 * self.pressure[chosen], 0.4)
        offsets[self.pressure > 1] -= rng.exponential()

    def _fire(self, knobs: np.ndarray, offsets: np.ndarray) -> tuple[int, float, int]:
        unit, (lead, slack, idle, patience) = self._shop.unit, np.exp(knobs[_MEASURES:]).tolist()
        rank = (self._measures * knobs[:_MEASURES]).sum(axis=1) + offsets[self._order]
        latest = self._due - lead * self._options.work_left
        priorities = Priorities(rank, latest, slack / unit, idle / unit, int(patience * unit))
        return dispatch.build(self._net, self._shop, self._tariff, self._state, self._gate, self._clearance, priorities)


def _as_decided(options: Options, shop: Tasks) -> Options:
    """A step into a buffer is as urgent as the operation after it."""
    rows = np.arange(len(options.task))
    automatic = np.flatnonzero(options.task == AUTOMATIC)
    rows[automatic] = shop.choices[shop.tasks["ways"][shop.ways["task"][automatic] + 1]]
    return options.only(rows)._replace(planned=options.planned, work_left=options.work_left)


def _measures(scenario: ShopScenario, options: Options, unit: float) -> np.ndarray:
    """A row for each binding. Its load left is its job's work left on the resources, weighted by how busy each is."""
    layout, planned = scenario.layout, np.flatnonzero(options.planned)
    planned = planned[np.argsort(options.task[planned])]
    sizes = np.array([len(each.free) or np.inf for each in (*layout.resources, *layout.vehicles)])
    loads = np.bincount(options.resource[planned], options.duration[planned], len(sizes)) / sizes
    use = (options.duration * ((loads / max(1.0, loads.max())) ** 4 / sizes)[options.resource])[planned]
    onward = np.append(np.cumsum(use[::-1])[::-1], 0) * len(use) / max(1e-9, use.sum())
    job_ends = np.searchsorted(options.job[planned], options.job, "right")
    return np.column_stack([
        -np.log(options.weight + 0.01),
        np.log(options.duration / unit + 0.1),
        np.log(options.work_left / unit + 0.1),
        np.log(np.maximum(0, onward[options.task] - onward[job_ends]) + 0.1),
        (options.due >= 0) * (options.due - options.work_left) / (50 * unit),
        (options.duration - options.duration[planned][options.task]) / unit,
    ])  # fmt: skip
