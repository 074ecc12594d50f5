"""Bids for work that other resources could do as well."""

import numpy as np

from agents.resource.learner import standardised_returns

_EAGERNESS, _RATE = 3.0, 8.0  # the first bid falls by this much for a mean task's length; a batch's step


class Bidder:
    """A bid is a learned value plus Gumbel noise, so the highest bid is a softmax over values that no one shares."""

    def __init__(self, work: np.ndarray, stage: np.ndarray) -> None:
        self.values, self._stage = -_EAGERNESS * work, stage

    def bid(self, episodes: int, rng: np.random.Generator | None) -> np.ndarray:
        """Without a random stream, the bids are the values."""
        shape = episodes, len(self.values)
        return self.values + (rng.gumbel(size=shape) if rng else np.zeros(shape))

    def learn(self, awards: np.ndarray, totals: np.ndarray) -> None:
        """Bid more for a task where winning it went with a cheaper schedule for everyone."""
        self.values += _RATE * np.einsum("eo,eo->o", standardised_returns(totals)[:, self._stage], awards) / len(awards)
