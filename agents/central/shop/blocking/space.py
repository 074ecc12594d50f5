"""The central agent's actions in a shop with limited buffers: annealing that takes jobs out and puts them back."""

import numpy as np

from agents.central.cooling import Cooling
from agents.central.elite import Elite
from agents.central.shop.blocking.anneal import Walk, anneal
from agents.central.shop.blocking.graph import Graph
from agents.central.shop.blocking.insertion import Tree
from agents.central.shop.blocking.routes import Atlas
from agents.central.shop.starts import machine_links, random_rule
from agents.central.space import Space
from agents.rules import Ranking
from ctpn.jit import record
from ctpn.kernels import NEVER
from ctpn.unfolding import NONE
from scenarios.shop.features.buffers import Buffers
from scenarios.shop.features.centres import Centres
from scenarios.shop.layout import Layout
from scenarios.shop.parts import PROCESS
from scenarios.shop.scenario import ShopScenario

_REBUILD, REHEAT, POLISH = "rebuild", "reheat", "polish"
# The first temperature, as a share of `_unit`; and the work, times the square of the operations.
_ANNEALINGS = {_REBUILD: (1.0, 50_000), REHEAT: (0.9, 50_000), POLISH: (0.45, 12_000)}
_COLD = 0.2
_LESSER_RANKS = 0.25  # their share of the cycles, which an annealing must leave to another search
_WINDOWS = (511, 4095)  # the least and the most moves among which a job is put back
_AMPLE = 3  # more places than these do not call for a lower temperature


def fits(scenario: ShopScenario) -> bool:
    """Whether the shop has limited buffers, and the search knows of all else that it has, and of its first rank."""
    layout = scenario.layout
    return (
        layout.movement is not None
        and scenario.tasks > 0
        and scenario.goal.sums[0].keys() == {"makespan"}
        and all(isinstance(each, Buffers | Centres) for each in layout.features)
        and all(spot.room == NONE for spot in layout.movement.spots.values())
    )


class BlockingSpace(Space):
    """Each action anneals: from nothing, from the best plan, or mildly from that."""

    def __init__(self, scenario: ShopScenario) -> None:
        layout, self._scenario = scenario.layout, scenario
        assert layout.movement
        self._atlas = Atlas(layout.movement)
        routes, most_moves = self._atlas.routes, 2 * scenario.tasks
        longest_route = 2 * max(len(each.steps) - each.done for each in layout.workpieces)
        graph = Graph.new(routes, most_moves, min(most_moves, _window(layout, longest_route)))
        self._walk = walk = Walk.new(len(routes.jobs), most_moves)
        self._search = routes, graph, Tree.new(graph, longest_route), walk
        self._is_operation = np.array([act.kind == PROCESS for act in layout.acts])
        self._unit, self._cooling, self._stream = _unit(scenario), Cooling.new(), np.zeros(1, np.uint64)
        self._cycles = np.zeros(1, record(planned="i8", spent="i8"))  # of the annealing under way
        self.actions = list(_ANNEALINGS)
        self.arrays = {"plan": walk.plan, "best": walk.best, "taken": walk.taken, "pivots": walk.pivots}
        self.arrays |= {"books": walk.books.view(np.int64), "stream": self._stream.view(np.int64)}
        self.arrays |= {"heat": self._cooling.now, "cycles": self._cycles.view(np.int64)}
        self._anneal(0.0, 0)  # compile before the clock starts

    def opening(self, turn: int, rng: np.random.Generator) -> Ranking | None:
        return random_rule(self._scenario.options, False, turn, rng) if turn < 2 else None

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        best = self._scenario.split(elite.best.plan)[0]
        self.start_from(best[:0] if action == _REBUILD else best, best, rng)
        heat, work = _ANNEALINGS[action]
        self._cycles[0] = planned, _ = max(1, work * self._scenario.tasks**2 // self.cycle_work), 0
        self._cooling.start(heat * self._unit, _COLD * self._unit, planned)

    def start_from(self, bindings: np.ndarray, stand_in: np.ndarray, rng: np.random.Generator) -> None:
        """Take up a plan that may lack some jobs. Until those are added, `best` gives `stand_in`."""
        walk, books, routes = self._walk, self._walk.books[0], self._atlas.routes
        plan, best = self._atlas.from_net(bindings), self._atlas.from_net(stand_in)
        missing = rng.permutation(np.setdiff1d(np.arange(len(routes.jobs)), routes.moves["job"][plan]))
        missing = missing[np.argsort(-routes.jobs["release"][missing], kind="stable")]  # the last is added first
        walk.plan[: len(plan)], walk.best[: len(best)], walk.taken[: len(missing)] = plan, best, missing
        books["size"], books["best_size"], books["missing"] = len(plan), len(best), len(missing)
        books["cost"] = books["best_cost"] = NEVER
        walk.pivots[:], self._stream[0] = len(walk.plan), rng.integers(2**63)

    def complete(self, deadline: float) -> int | None:
        """One cycle's work at adding the jobs that are missing. Gives the makespan once there are none."""
        self._cooling.now[0] = 0
        for work in self.slices(deadline):
            self._anneal(0.0, work)
        cost = int(self._walk.books[0]["best_cost"])
        return None if cost == NEVER else cost

    def search(self, deadline: float, cycles_left: float) -> bool:
        cycles, (heat, cold, _) = self._cycles[0], self._cooling.now
        if len(self._scenario.goal.ranks) > 1:
            cycles_left = (1 - _LESSER_RANKS) * (cycles["spent"] + cycles_left) - cycles["spent"]
        # One slow cycle makes `cycles_left` too low for a while, and must not cut a long annealing short.
        self._cooling.start(heat, cold, cycles["planned"] - cycles["spent"])
        cooling = self._cooling.plan_cycle(cycles_left, self.cycle_work)
        cycles["spent"] += 1
        for work in self.slices(deadline):
            self._anneal(cooling, work)
        return self._cooling.is_over

    def best(self) -> np.ndarray:
        return self._atlas.to_net(self._walk.best[: self._walk.books[0]["best_size"]])

    def links(self, plan: np.ndarray) -> np.ndarray:
        return machine_links(self._scenario.options, self.operations_in(plan))

    def operations_in(self, plan: np.ndarray) -> np.ndarray:
        """Its bindings without the moves into buffers."""
        bindings = self._scenario.split(plan)[0]
        return bindings[self._is_operation[bindings]]

    def _anneal(self, cooling: float, work: int) -> None:
        anneal(*self._search, self._stream, self._cooling.now, cooling, work)


def _unit(scenario: ShopScenario) -> float:
    """What a step tends to change the makespan by: an operation's length, and less where buffers soften it."""
    layout, options = scenario.layout, scenario.options
    places = np.array([min(_AMPLE, layout.buffers.get(each.group, _AMPLE)) for each in layout.resources])
    return float((1 + options.duration[options.planned == 1].mean()) * np.mean(1 / (1 + 2 * places)))


def _window(layout: Layout, longest_route: int) -> int:
    """About as many moves as are made while one job passes through the shop."""
    centres = {each.group for each in layout.resources}
    places = sum(layout.buffers.get(centre, len(layout.workpieces)) for centre in centres)
    machines = sum(len(each.free) for each in layout.resources)
    return int(np.clip(0.75 * (machines + 2 * places) * longest_route, *_WINDOWS))
