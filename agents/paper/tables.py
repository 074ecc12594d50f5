"""The paper's policy and reward tables, as data.

A band is how far a cost may lie from the reference, as a share of it. Bands are nested, so the tightest that
holds wins, and one more state and reward stand for "otherwise".
"""

from bisect import bisect_left
from typing import NamedTuple

TERMINAL, INITIAL = 0, 11  # the dummy states, whose Q-values stay 0; states 1 to 10 lie between
REWARDS = (4.5, 4.0, 3.0, 2.5, 2.0, 1.0, -1.0, -2.0, -3.0, -4.0)  # Tables 2 and 7


class PolicyTable(NamedTuple):
    state_bands: tuple[float, ...]  # the terminal state's, then those of states 1 to 9
    reward_bands: tuple[float, ...]

    def state(self, deviation: float) -> int:
        return bisect_left(self.state_bands, deviation)

    def reward(self, deviation: float) -> float:
        return REWARDS[bisect_left(self.reward_bands, deviation)]


_TABLE_2 = (0.05, 0.10, 0.15, 0.20, 0.25, 0.30, 0.35, 0.40, 0.45)
_TABLE_7 = (0.15, 0.20, 0.25, 0.30, 0.35, 0.40, 0.45, 0.50, 0.55)

JOB_SHOP = PolicyTable((*_TABLE_2, 0.50), _TABLE_2)  # the paper gives the terminal band only
ORDER_PICKING = PolicyTable((0.02, *_TABLE_2), _TABLE_2)  # Table 1
LATE_ORDERS = PolicyTable((*_TABLE_7, 0.60), _TABLE_7)  # Table 6
