"""Where buffers are seldom full: tabu search plans as if they had no limit, and its plan is then made to fit them."""

from dataclasses import replace

import numpy as np

from agents.central.elite import Elite
from agents.central.shop import graph
from agents.central.shop.blocking.repair import fitted
from agents.central.shop.blocking.space import POLISH, REHEAT, BlockingSpace
from agents.central.shop.graph_space import GraphSpace
from agents.central.space import Space
from agents.rules import Ranking
from ctpn.jit import record
from scenarios.shop.layout import Layout
from scenarios.shop.parts import Act
from scenarios.shop.scenario import ShopScenario

# `loss` is the share by which the buffers lengthened the last plan, and `makespan` that plan's without them.
_COURSE = record(stage="i8", cycles="i8", seed="i8", makespan="i8", annealings="i8", loss="f8")
_TABU, _REPAIR, _ANNEALING = range(3)
_TIGHT = 0.04  # a greater loss ends the tabu search's turns
_FIRST_CYCLES, _CYCLES = 6, 24  # the most of the first tabu search; and of any action while those take turns


def without_limits(scenario: ShopScenario) -> ShopScenario | None:
    """None if the graph does not know that shop, or if its plans would be of no use."""
    shop, layout = scenario.problem, scenario.layout
    centres = [each.group for each in layout.resources]
    if len(set(centres)) < len(centres) or all(layout.buffers.get(centre) == 0 for centre in centres):
        return None
    unlimited = replace(shop, buffers=None, centres=[replace(centre, buffer=None) for centre in shop.centres])
    relaxed = ShopScenario(unlimited, scenario.past)
    return relaxed if graph.fits(relaxed) else None


class RelaxedSpace(Space):
    """The tabu search goes on until the buffers prove too tight for it. Annealing then has the rest of the run."""

    def __init__(self, scenario: ShopScenario, relaxed: ShopScenario) -> None:
        self._scenario, self._relaxed = scenario, relaxed
        self._on_graph, self._blocking = GraphSpace(relaxed), BlockingSpace(scenario)
        options = {(act.place, act.way.resource): option for option, act in enumerate(relaxed.layout.acts)}
        self._options = np.array([options.get((act.place, act.way.resource), 0) for act in scenario.layout.acts])
        self._course = np.zeros(1, _COURSE)
        self.actions = [*self._on_graph.actions, *self._blocking.actions]
        self.arrays = self._blocking.arrays | {f"graph.{name}": each for name, each in self._on_graph.arrays.items()}
        self.arrays["course"] = self._course.view(np.int64)

    def opening(self, turn: int, rng: np.random.Generator) -> Ranking | None:
        return self._blocking.opening(turn, rng)

    def is_open(self, action: str, elite: Elite) -> bool:
        course = self._course[0]
        if action in self._on_graph.actions:
            return bool(course["loss"] <= _TIGHT) and self._on_graph.is_open(action, elite)
        if course["loss"] > _TIGHT:
            return bool(course["annealings"]) or action == REHEAT
        return bool(course["loss"] > 0 and course["stage"] != _ANNEALING) and action == POLISH

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        course = self._course[0]
        course["cycles"], course["seed"] = _CYCLES if course["makespan"] else _FIRST_CYCLES, rng.integers(2**63)
        if action in self._blocking.actions:
            course["stage"] = _ANNEALING
            course["annealings"] += course["loss"] > _TIGHT
            self._blocking.start(action, elite, rng)
            return
        course["stage"], seen = _TABU, Elite(self._on_graph.links)
        seen.restore([(each.cost, self._options[self._blocking.operations_in(each.plan)]) for each in elite.members])
        self._on_graph.start(action, seen, rng)
        self._blocking.start(REHEAT, elite, rng)  # for a best plan in the meantime

    def search(self, deadline: float, cycles_left: float) -> bool:
        course = self._course[0]
        if course["loss"] <= _TIGHT:
            cycles_left = min(cycles_left, course["cycles"])
        course["cycles"] -= 1
        if course["stage"] == _ANNEALING:
            return self._blocking.search(deadline, cycles_left)
        if course["stage"] == _TABU:
            if not self._on_graph.search(deadline, cycles_left) and cycles_left >= 2:
                return False
            self._repair()
        makespan = self._blocking.complete(deadline)
        if makespan is not None:
            course["loss"] = makespan / course["makespan"] - 1
        return makespan is not None

    def best(self) -> np.ndarray:
        return self._blocking.best()

    def links(self, plan: np.ndarray) -> np.ndarray:
        return self._blocking.links(plan)

    def _repair(self) -> None:
        course, layout = self._course[0], self._scenario.layout
        operations = [self._relaxed.layout.acts[option] for option in self._on_graph.best()]
        course["stage"], course["makespan"] = _REPAIR, max(1, _makespan(layout, operations))
        assert layout.movement
        self._blocking.start_from(
            fitted(layout.movement, operations), self.best(), np.random.default_rng(course["seed"])
        )


def _makespan(layout: Layout, operations: list[Act]) -> int:
    """If no buffer had a limit."""
    free = [max(each.free.values()) for each in layout.resources]
    ready, makespan = [each.ready for each in layout.workpieces], 0
    for act in operations:
        job, machine = act.place.workpiece, act.way.resource
        free[machine] = ready[job] = max(free[machine], ready[job]) + act.way.duration
        makespan = max(makespan, ready[job])
    return makespan
