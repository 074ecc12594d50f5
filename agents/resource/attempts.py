"""Start θ afresh when learning has settled, and end the run on the best attempt.

Agents that share a part see the same costs, so they start afresh together without a word.
"""

import numpy as np

from agents.resource.learner import Lesson

_STALE = 4  # batches in which an attempt has not improved
_SETTLED = 0.75  # by then, its mean has closed this much of the distance from its first mean to its best
_LAST_START, _RETURN = 0.7, 0.92  # shares of the run


class Attempts:
    def __init__(self, part: np.ndarray) -> None:
        self._part, parts = part, part.max(initial=-1) + 1
        self._least, self._first_mean, self._record = np.full((3, parts), np.inf)
        self._stale, self._champion = np.zeros(parts), np.zeros(len(part))
        self.arrays = {
            name: getattr(self, f"_{name}") for name in ("least", "first_mean", "record", "stale", "champion")
        }

    def review(self, lesson: Lesson, theta: np.ndarray) -> None:
        least, mean = lesson.costs.min(axis=0), lesson.costs.sum(axis=0) / len(lesson.costs)
        np.copyto(self._first_mean, mean, where=np.isinf(self._first_mean))
        self._stale[:] = (self._stale + 1) * (least >= self._least)
        np.minimum(self._least, least, out=self._least)
        np.minimum(self._record, least, out=self._record)
        leads = self._least == self._record
        np.copyto(self._champion, theta, where=leads[self._part])
        if lesson.progress >= _RETURN:
            theta[:], self._least[:] = self._champion, self._record
        elif lesson.progress < _LAST_START:
            settled = self._first_mean - mean >= _SETTLED * (self._first_mean - self._least)
            over = settled & (self._stale >= _STALE)
            theta[over[self._part]], self._least[over] = 0, np.inf
