"""Which searches serve a shop: those on a graph of it where they fit, and the general one on its net."""

import numpy as np

from agents.central.elite import Elite
from agents.central.shop import graph
from agents.central.shop.blocking import space as blocking
from agents.central.shop.blocking.relaxed import RelaxedSpace, without_limits
from agents.central.shop.graph_space import GraphSpace
from agents.central.shop.net_space import REFINE, NetSpace
from agents.central.shop.woven import WovenSpace
from agents.central.space import Space
from agents.rules import Ranking
from scenarios.shop.features.crews import Crews
from scenarios.shop.scenario import ShopScenario

_LEAD = 3  # the graph's cycles for each of the net's
_RELAXED_CYCLES = 8


def shop_space(scenario: ShopScenario) -> Space:
    if scenario.weaver:
        return WovenSpace(scenario, scenario.weaver)
    if blocking.fits(scenario):
        relaxed = without_limits(scenario)
        special = RelaxedSpace(scenario, relaxed) if relaxed else blocking.BlockingSpace(scenario)
        return special if len(scenario.goal.ranks) == 1 else _Both(special, NetSpace(scenario))
    if graph.fits(scenario) and len(scenario.goal.ranks) == 1:
        return GraphSpace(scenario)
    if graph.fits(scenario):
        return _Both(GraphSpace(scenario), NetSpace(scenario))
    has_one_crew = len(set(zip(scenario.options.task, scenario.options.resource, strict=True))) == len(
        scenario.options.task
    )
    if scenario.aim == "makespan" and graph.fits(scenario, apart_from=Crews) and has_one_crew:
        return _Relaxed(GraphSpace(scenario), NetSpace(scenario))
    return NetSpace(scenario)


class _Pair(Space):
    """The graph's searches and the net's, one of which is under way."""

    def __init__(self, on_graph: Space, on_net: NetSpace) -> None:
        self._on_graph, self._on_net = on_graph, on_net
        self._is_on_net, self._cycles = np.zeros(1, bool), np.zeros(2, np.int64)  # spent on the graph and on the net
        self.arrays = {"is_on_net": self._is_on_net, "cycles": self._cycles} | on_graph.arrays
        self.arrays |= {f"net.{name}": array for name, array in on_net.arrays.items()}

    def opening(self, turn: int, rng: np.random.Generator) -> Ranking | np.ndarray | None:
        return self._on_graph.opening(turn, rng)

    def search(self, deadline: float, cycles_left: float) -> bool:
        self._cycles[int(self._is_on_net[0])] += 1
        return self._space.search(deadline, cycles_left)

    def best(self) -> np.ndarray:
        return self._space.best()

    def links(self, plan: np.ndarray) -> np.ndarray:
        return self._on_graph.links(plan)

    @property
    def _space(self) -> Space:
        return self._on_net if self._is_on_net[0] else self._on_graph


class _Both(_Pair):
    """The graph knows only the first rank of the objective, so the net takes turns at the others."""

    def __init__(self, on_graph: Space, on_net: NetSpace) -> None:
        super().__init__(on_graph, on_net)
        self.actions = [*on_graph.actions, REFINE]

    def is_open(self, action: str, elite: Elite) -> bool:
        if self._cycles[0] > _LEAD * self._cycles[1]:
            return action == REFINE
        return action != REFINE and self._on_graph.is_open(action, elite)

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        self._is_on_net[0] = action == REFINE
        self._space.start(action, elite, rng)


class _Relaxed(_Pair):
    """The graph finds a plan as if there were operators for all, and the net then mends what they hold up."""

    _on_graph: GraphSpace

    def __init__(self, on_graph: GraphSpace, on_net: NetSpace) -> None:
        super().__init__(on_graph, on_net)
        self._relaxing = {f"{action} + {REFINE}": action for action in on_graph.actions}
        self.actions = [*self._relaxing, *on_net.actions]
        self._seed = self.arrays["seed"] = np.zeros(1, np.int64)

    def is_open(self, action: str, elite: Elite) -> bool:
        if action in self._relaxing:
            return self._on_graph.is_open(self._relaxing[action], elite)
        return action != "reorder"  # so hot, it would lose what the graph found

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        self._is_on_net[0], self._cycles[:], self._seed[0] = action not in self._relaxing, 0, rng.integers(2**63)
        self._space.start(self._relaxing.get(action, action), elite, rng)

    def search(self, deadline: float, cycles_left: float) -> bool:
        if not self._is_on_net[0] and self._cycles[0] >= min(_RELAXED_CYCLES, max(1, cycles_left)):
            self._on_net.start_from(self._on_graph.best_by_start(), REFINE, np.random.default_rng(self._seed[0]))
            self._is_on_net[0] = True
        return super().search(deadline, cycles_left) and bool(self._is_on_net[0])
