"""A dispatching rule in a learner's place."""

import numpy as np

from agents.resource.learner import Lesson, Perception, Workplace
from agents.rules import RULES


class RuleFollower:
    """Takes the rule's first among the candidates that can start soonest."""

    def __init__(self, workplace: Workplace, rule: str) -> None:
        self._ranking = RULES[rule](workplace.options, workplace.rng)

    def choose(self, perception: Perception) -> np.ndarray:
        counts, (option, wait, duration) = perception.decisions[:, 1], perception.candidates.T[:3]
        score = self._ranking.rank[option] + self._ranking.per_duration * duration
        firsts = np.cumsum(counts) - counts
        return np.lexsort((score, wait, np.repeat(firsts, counts)))[firsts] - firsts

    def learn(self, lesson: Lesson) -> None:
        pass
