"""The Gymnasium environment."""

from collections.abc import Mapping

import gymnasium
import numpy as np

from petrishop.envs.game import Game, next_seed
from petrishop.envs.observation import Observation
from petrishop.envs.world import Disturbed, World
from scenarios.readers.problems import Source
from scenarios.scenario import Row

Info = dict[str, object]


class SchedulingEnv(gymnasium.Env[Observation, int | np.integer]):
    """A Gymnasium environment in which one agent takes every resource's decisions, the earliest first.

    An action is a place among the decision's candidates. Every reward is 0 but the last, which is minus the objective.
    The observations are in docs/environments.md.

    Args:
        problem: A problem, or anything else that `petrishop.read` takes.
        sees: "board" adds the load of every resource to each observation, and "own" leaves it out.
        disturbed: Whether a shop runs live, while things go wrong. A mapping sets `variation`, `breakdowns`, `repair`
            and `late`.
        candidates: The most candidates that a decision lists, and so the number of actions. By default all that one
            resource could have, up to 64.
        late_seed: Draws which jobs of a disturbed shop come late, and when, for all episodes.

    Raises:
        InputError: The problem or an argument is wrong.
    """

    def __init__(
        self,
        problem: Source,
        *,
        sees: str = "board",
        disturbed: Disturbed = False,
        candidates: int | None = None,
        late_seed: int = 0,
    ) -> None:
        self._game = Game(World(problem, disturbed, late_seed), sees, candidates)
        self._is_open = False
        self.observation_space = self._game.observer.space()
        self.action_space = gymnasium.spaces.Discrete(self._game.places)

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, object] | None = None
    ) -> tuple[Observation, Info]:
        """Start an episode. If it has no decision, its first step ends it.

        Args:
            seed: Fixes the chance of this episode and those that follow.
            options: Not used.

        Returns:
            The first observation, and an info with its `action_mask`.
        """
        super().reset(seed=seed)
        self._game.begin([next_seed(self.np_random)])
        self._is_open = True
        return self._observe(), {"action_mask": self.action_masks().view(np.int8)}

    def step(self, action: int | np.integer) -> tuple[Observation, float, bool, bool, Info]:
        """Answer the open decision, and run on to the next.

        Args:
            action: A place among the candidates, from 0. A masked action stands for the first.

        Returns:
            The observation, the reward, whether the episode has ended, False (it is never truncated), and an info.
            The info has `action_mask` and `was_masked`, and at the end `objective` and `finished`.

        Raises:
            gymnasium.error.ResetNeeded: No episode is under way.
        """
        if not self._is_open:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset")
        was_masked = self._game.play(np.array([action]), {})
        info: Info = {"action_mask": self.action_masks().view(np.int8), "was_masked": bool(was_masked[0])}
        if self._game.is_running:
            return self._observe(), 0.0, False, False, info
        self._is_open = False
        ending = self._game.settle(0)
        info |= {"objective": ending.objective, "finished": ending.finished}
        return self._observe(), -ending.objective, True, False, info

    def action_masks(self) -> np.ndarray:
        """Whether each action is allowed."""
        return self._game.observer.action_masks()[0]

    def schedule(self) -> list[Row]:
        """The rows of the latest episode to end."""
        return self._game.schedule(0)

    def trips(self) -> list[Row]:
        """The vehicles' loaded trips in the latest episode to end."""
        return self._game.trips(0)

    def _observe(self) -> Observation:
        return {name: rows[0] for name, rows in self._game.observer.observation().items()}
