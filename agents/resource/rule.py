"""A dispatching rule in a learner's place."""

import numpy as np

from agents.resource.learner import Lesson, Perception, Workplace
from agents.rules import RULES


class RuleFollower:
    """Takes the rule's first among the candidates that can start soonest."""

    def __init__(self, workplace: Workplace, rule: str) -> None:
        self._ranking = RULES[rule](workplace.options, workplace.rng)

    def choose(self, perception: Perception) -> np.ndarray:
        counts, candidates = perception.decisions["candidates"], perception.candidates
        score = self._ranking.rank[candidates["option"]] + self._ranking.per_duration * candidates["duration"]
        firsts = np.cumsum(counts) - counts
        return np.lexsort((score, candidates["wait"], np.repeat(firsts, counts)))[firsts] - firsts

    def learn(self, lesson: Lesson) -> None:
        pass
