"""The Gymnasium vector environment."""

from collections.abc import Mapping, Sequence

import numpy as np
from gymnasium.spaces import Discrete
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from petrishop.envs.game import Game, next_seed
from petrishop.envs.observation import Observation
from petrishop.envs.world import Disturbed, World
from scenarios.errors import InputError
from scenarios.readers.problems import Source
from scenarios.scenario import Row
from scenarios.units import whole

Infos = dict[str, np.ndarray]
_MOST_EPISODES = 4096


class SchedulingVectorEnv(VectorEnv):
    """A Gymnasium vector environment: many episodes of `SchedulingEnv` in lock-step.

    Each starts again by itself, in the step after its last.

    Args:
        problem: A problem, or anything else that `petrishop.read` takes.
        num_envs: How many episodes run at once, up to 4,096.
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
        num_envs: int = 1,
        *,
        sees: str = "board",
        disturbed: Disturbed = False,
        candidates: int | None = None,
        late_seed: int = 0,
    ) -> None:
        self.num_envs = whole(num_envs, "num_envs", 1, _MOST_EPISODES)
        self._game = Game(World(problem, disturbed, late_seed), sees, candidates, self.num_envs)
        self._streams = [np.random.default_rng() for _ in range(self.num_envs)]
        self._has_ended = np.zeros(self.num_envs, bool)
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_observation_space = self._game.observer.space()
        self.single_action_space = Discrete(self._game.places)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Mapping[str, np.ndarray] | None = None
    ) -> tuple[Observation, Infos]:
        """Start every episode, or some of them.

        Args:
            seed: A seed for each episode, or one that counts up from episode to episode.
            options: Its `reset_mask` flags the episodes to start. By default, all.

        Returns:
            The observations and the infos, as arrays by episode.
        """
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs)), bool)
        if chosen.shape != (self.num_envs,):
            raise InputError(f"reset_mask needs an entry for each of the {self.num_envs} episodes")
        for episode, own in enumerate(self._spread(seed)):
            if own is not None and chosen[episode]:
                self._streams[episode], _ = seeding.np_random(own)
        seeds = self._next_seeds(chosen)
        if chosen.all():
            self._game.begin(list(seeds.values()))
        else:
            self._game.begin_again(seeds)
        self._has_ended &= ~chosen
        infos = _infos(np.ones(self.num_envs, bool), action_mask=self.action_masks().view(np.int8))
        return self._game.observer.observation(), infos

    def step(self, actions: np.ndarray) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, Infos]:
        """Answer a decision in each episode.

        Args:
            actions: One for each episode. An episode that ended in the step before starts again, whatever its action.

        Returns:
            What `SchedulingEnv.step` gives, as arrays by episode.
        """
        was_masked = self._game.play(np.asarray(actions), self._next_seeds(self._has_ended))
        self._has_ended = ended = ~self._game.is_deciding() & ~self._has_ended
        infos = _infos(np.ones_like(ended), action_mask=self.action_masks().view(np.int8), was_masked=was_masked)
        objective, finished = np.zeros(self.num_envs), np.zeros_like(ended)
        for episode in np.flatnonzero(ended).tolist():
            ending = self._game.settle(episode)
            objective[episode], finished[episode] = ending.objective, ending.finished
        if ended.any():
            infos |= _infos(ended, objective=objective, finished=finished)
        return self._game.observer.observation(), 0 - objective, ended.copy(), np.zeros_like(ended), infos

    def action_masks(self) -> np.ndarray:
        """By episode: whether each action is allowed."""
        return self._game.observer.action_masks()

    def schedule(self, index: int) -> list[Row]:
        """The rows of the latest episode to end at an index.

        Args:
            index: Which of the `num_envs`, from 0.
        """
        return self._game.schedule(range(self.num_envs)[index])

    def trips(self, index: int) -> list[Row]:
        """The vehicles' loaded trips in the latest episode to end at an index.

        Args:
            index: Which of the `num_envs`, from 0.
        """
        return self._game.trips(range(self.num_envs)[index])

    def _spread(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return []
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            return range(seed, seed + self.num_envs)
        if len(seed) != self.num_envs:
            raise InputError(f"give one seed, or one for each of the {self.num_envs} episodes")
        return seed

    def _next_seeds(self, chosen: np.ndarray) -> dict[int, int]:
        return {episode: next_seed(self._streams[episode]) for episode in np.flatnonzero(chosen).tolist()}


def _infos(present: np.ndarray, **entries: np.ndarray) -> Infos:
    """Gymnasium says under `_name` which episodes have the entry `name`."""
    return entries | {f"_{name}": present.copy() for name in entries}
