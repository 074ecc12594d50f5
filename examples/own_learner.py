"""A learner of your own: each machine learns one score for each of its operations, from the best episodes.

petrishop solve ft06 --method decentral --learner own_learner:BestOrder --transport processes
"""

import numpy as np

import petrishop


class BestOrder:
    def __init__(self, workplace):
        self.rng = workplace.rng
        self.turns = np.zeros(len(workplace.options.task))

    def choose(self, perception):
        counts, options = perception.decisions["candidates"], perception.candidates["option"]
        scores = self.turns[options] + 3 * self.rng.gumbel(size=len(options))
        return [own.argmin() for own in np.split(scores, np.cumsum(counts)[:-1])]

    def learn(self, lesson):
        self.turns += 0.3 * (lesson.best_turns - self.turns)


if __name__ == "__main__":
    print(petrishop.solve("ft06", "decentral", learner=BestOrder, cycles=3000).summary())
