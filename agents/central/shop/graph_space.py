"""The central agent's actions on a shop's disjunctive graph. Each is a start, and then tabu search or annealing."""

import numpy as np

from agents.central.cooling import Cooling
from agents.central.elite import Elite
from agents.central.shop import anneal, tabu
from agents.central.shop.graph import build, load
from agents.central.shop.nodes import Nodes
from agents.central.shop.starts import Starts, machine_links, random_rule
from agents.central.shop.tabu import BEST, IMPROVED, ITERATION, TENURE, Memory
from agents.central.space import Space, arrays_of
from agents.rules import Ranking
from scenarios.shop.scenario import ShopScenario

_OPENINGS = 6
_TENURES = (3, 6)  # each action draws its least tenure from this range
_PATIENCE = 40  # tabu search ends after this many iterations without gain, for each operation
_HOT, _COLD, _MAKESPAN_WEIGHT = 5.0, 0.25, 0.1
_ANNEALING_WORK = 6000  # times the square of the operations
_STARTS = ("best", "construct", "perturb", "relink")


class GraphSpace(Space):
    def __init__(self, scenario: ShopScenario) -> None:
        self._nodes = nodes = Nodes.of(scenario)
        self._options = nodes.options
        self._shop, self._graph = shop, graph = build(scenario, nodes)
        self._size = size = len(graph.order)
        self._starts, self._scenario = Starts(shop, graph, nodes), scenario
        is_annealed = (shop.tardiness or shop.has_setups) and not nodes.arcs  # annealing would turn a link round
        searches = ["anneal"] * is_annealed + ["tabu"] * (not shop.tardiness)
        searches += ["anneal"] * (shop.has_downtime and not is_annealed and not nodes.arcs)
        self._meanings = {f"{start} + {search}": (start, search) for start in _STARTS for search in searches}
        self.actions = list(self._meanings)
        self._memory, self._cooling = Memory.new(size), Cooling.new()
        self._best, self._ends = np.zeros((2, size), np.int64)
        self._stream, self._annealing = np.zeros(1, np.uint64), np.zeros(1, bool)
        self.arrays = arrays_of(graph=self._graph, memory=self._memory, cooling=self._cooling)
        self.arrays |= {"best": self._best, "stream": self._stream.view(np.int64), "annealing": self._annealing}
        load(shop, graph, np.flatnonzero(self._options.planned))
        for search in searches if size else ():  # compile before the clock starts
            self._step(search == "anneal", 0.0, 0)

    def opening(self, turn: int, rng: np.random.Generator) -> Ranking | None:
        options = self._scenario.options if self._nodes.arcs else self._options.only(np.argsort(self._nodes.binding))
        return random_rule(options, self._shop.tardiness, turn, rng) if turn < _OPENINGS else None

    def is_open(self, action: str, elite: Elite) -> bool:
        return len(elite.members) > 1 or self._meanings[action][0] != "relink"

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        start, search = self._meanings[action]
        if start == "construct":
            self._best[:] = self._starts.construct(rng)
        elif start == "perturb":
            self._best[:] = self._starts.perturb(self._own(elite.sample(1, rng)[0]), rng)
        elif start == "relink":
            first, second = elite.sample(2, rng)
            self._best[:] = self._starts.relink(self._own(first), self._own(second), rng)
        else:
            self._best[:] = self._own(elite.best.plan)
        counters = self._memory.counters
        counters[ITERATION] += 1000  # past every tenure
        counters[BEST], counters[IMPROVED] = load(self._shop, self._graph, self._best), counters[ITERATION]
        counters[TENURE] = rng.integers(*_TENURES)
        self._stream[0], self._annealing[0] = rng.integers(2**63), search == "anneal"
        if search == "anneal":
            self._heat(start == "construct", rng)

    def search(self, deadline: float, cycles_left: float) -> bool:
        annealing, counters = bool(self._annealing[0]), self._memory.counters
        cooling = self._cooling.plan_cycle(cycles_left, self.cycle_work) if annealing else 0.0
        for work in self.slices(deadline):
            self._step(annealing, cooling, work)
        return (
            self._cooling.is_over
            if annealing
            else bool(counters[ITERATION] - counters[IMPROVED] > _PATIENCE * self._size)
        )

    def best(self) -> np.ndarray:
        return self._nodes.to_net(self._best)

    def best_by_start(self) -> np.ndarray:
        """In the order that a resource needs which the graph does not know of. The search cannot go on after it."""
        load(self._shop, self._graph, self._best)
        starts = (self._graph.end - self._graph.duration)[self._options.task[self._best]]
        return self._nodes.to_net(self._best[np.argsort(starts, kind="stable")])

    def links(self, plan: np.ndarray) -> np.ndarray:
        return machine_links(self._scenario.options, self._scenario.split(plan)[0])

    def _own(self, plan: np.ndarray) -> np.ndarray:
        return self._nodes.from_net(self._scenario.split(plan)[0])

    def _heat(self, from_scratch: bool, rng: np.random.Generator) -> None:
        """Temperatures are in what it costs to hold a job up for one operation."""
        shop = self._shop
        unit = (1 + shop.duration.mean()) * (shop.weight.mean() + 1e-3 if shop.tardiness else _MAKESPAN_WEIGHT)
        hot = unit * _HOT * (1 if from_scratch else rng.uniform(0.3, 1))
        self._cooling.start(hot, unit * _COLD, _ANNEALING_WORK * self._size**2 / self.cycle_work)

    def _step(self, annealing: bool, cooling: float, work: int) -> None:
        shop, graph, memory = self._shop, self._graph, self._memory
        if annealing:
            heat = self._cooling.now
            anneal.anneal(shop, graph, memory.counters, self._stream, self._best, self._ends, heat, cooling, work)
        else:
            tabu.search(shop, graph, memory, self._stream, self._best, work)
