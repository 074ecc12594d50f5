"""Which searches serve a shop: those on its disjunctive graph where they fit, and the general one on its net."""

import numpy as np

from agents.central.elite import Elite
from agents.central.shop import graph
from agents.central.shop.graph_space import GraphSpace
from agents.central.space import Space
from agents.rules import Ranking
from scenarios.shop.scenario import ShopScenario

_LEAD = 3  # the graph's cycles for each of the net's


def shop_space(scenario: ShopScenario) -> Space:
    if graph.fits(scenario) and len(scenario.goal.ranks) == 1:
        return GraphSpace(scenario)
    from agents.central.shop.net_space import NetSpace  # its kernels need not load for a plain shop

    return _Both(GraphSpace(scenario), NetSpace(scenario)) if graph.fits(scenario) else NetSpace(scenario)


class _Both(Space):
    """The graph knows only the first rank of the objective, so the net takes turns at the others."""

    def __init__(self, first: Space, second: Space) -> None:
        self._spaces, self.actions = (first, second), first.actions + second.actions
        self._turn, self._cycles = np.zeros(1, np.int64), np.zeros(2, np.int64)
        self.arrays = {"turn": self._turn, "cycles": self._cycles} | first.arrays
        self.arrays |= {f"net.{name}": array for name, array in second.arrays.items()}

    def opening(self, turn: int, rng: np.random.Generator) -> Ranking | np.ndarray | None:
        return self._spaces[0].opening(turn, rng)

    def is_open(self, action: str, elite: Elite) -> bool:
        space = self._spaces[int(self._cycles[0] > _LEAD * self._cycles[1])]
        return action in space.actions and space.is_open(action, elite)

    def start(self, action: str, elite: Elite, rng: np.random.Generator) -> None:
        self._turn[0] = action in self._spaces[1].actions
        self._spaces[self._turn[0]].start(action, elite, rng)

    def search(self, deadline: float, cycles_left: float) -> bool:
        self._cycles[self._turn[0]] += 1
        return self._spaces[self._turn[0]].search(deadline, cycles_left)

    def best(self) -> np.ndarray:
        return self._spaces[self._turn[0]].best()

    def links(self, plan: np.ndarray) -> np.ndarray:
        return self._spaces[0].links(plan)
