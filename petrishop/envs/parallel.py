"""The PettingZoo environment."""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from pettingzoo import ParallelEnv

from petrishop.envs.game import Game, next_seed
from petrishop.envs.observation import Observation
from petrishop.envs.world import Disturbed, World
from scenarios.errors import InputError, unknown
from scenarios.readers.problems import Source
from scenarios.scenario import Row

Observations = dict[str, Observation]
Infos = dict[str, dict[str, object]]
Flags = dict[str, bool]


class SchedulingParallelEnv(ParallelEnv):
    """A PettingZoo environment with an agent for each machine, robot or resource place.

    Those whose turn it is decide at once, and the others' actions are ignored. An agent whose choice another's has
    overtaken is asked again. Each one's last reward is minus the objective.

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
        self._game = game = Game(World(problem, disturbed, late_seed), sees, candidates, by_agent=True)
        self._stream = np.random.default_rng()
        self._actor_of = {agent: actor for actor, agent in enumerate(game.agents)}
        self.metadata = {"name": "petrishop_scheduling_v0", "render_modes": []}
        self.render_mode = None
        self.possible_agents = list(game.agents)
        self.agents: list[str] = []
        self.observation_spaces = {agent: game.observer.space() for agent in game.agents}
        self.action_spaces = {agent: spaces.Discrete(game.places) for agent in game.agents}

    def observation_space(self, agent: str) -> spaces.Space:
        """The space of an agent's observations. All agents' are alike.

        Args:
            agent: One of `possible_agents`.
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        """The space of an agent's actions. All agents' are alike.

        Args:
            agent: One of `possible_agents`.
        """
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Mapping[str, object] | None = None) -> tuple[Observations, Infos]:
        """Start an episode. If it has no decision, its first step ends it.

        Args:
            seed: Fixes the chance of this episode and those that follow.
            options: Not used.

        Returns:
            By agent, the observations and the infos. An info has `action_mask` and `is_deciding`.
        """
        if seed is not None:
            self._stream, _ = seeding.np_random(seed)
        self._game.begin([next_seed(self._stream)])
        self.agents = list(self.possible_agents)
        return self._observe()

    def step(
        self, actions: Mapping[str, int | np.integer]
    ) -> tuple[Observations, dict[str, float], Flags, Flags, Infos]:
        """Answer the open decisions, and run on to the next.

        Args:
            actions: By agent. Only those that are deciding need one, and a missing one counts as masked.

        Returns:
            What `SchedulingEnv.step` gives, by agent.

        Raises:
            InputError: An agent is unknown.
            gymnasium.error.ResetNeeded: No episode is under way.
        """
        if not (agents := self.agents):
            raise ResetNeeded("no episode is under way; call reset")
        if strangers := actions.keys() - self._actor_of.keys():
            raise InputError(unknown("agent", strangers.pop(), agents))
        was_masked = self._game.play(np.array([actions.get(agent, -1) for agent in agents]), {})
        observations, infos = self._observe()
        for info, masked in zip(infos.values(), was_masked.tolist(), strict=True):
            info["was_masked"] = masked
        reward, has_ended = 0.0, not self._game.is_running
        if has_ended:
            ending = self._game.settle(0)
            reward, self.agents = -ending.objective, []
            for info in infos.values():
                info.update(objective=ending.objective, finished=ending.finished)
        rewards, terminated = dict.fromkeys(agents, reward), dict.fromkeys(agents, has_ended)
        return observations, rewards, terminated, dict.fromkeys(agents, False), infos

    def action_masks(self) -> dict[str, np.ndarray]:
        """By agent: whether each action is allowed."""
        return dict(zip(self.possible_agents, self._game.observer.action_masks(), strict=True))

    def schedule(self) -> list[Row]:
        """The rows of the latest episode to end."""
        return self._game.schedule(0)

    def trips(self) -> list[Row]:
        """The vehicles' loaded trips in the latest episode to end."""
        return self._game.trips(0)

    def _observe(self) -> tuple[Observations, Infos]:
        observations: Observations = {agent: {} for agent in self._actor_of}
        for name, rows in self._game.observer.observation().items():
            for actor, own in enumerate(observations.values()):
                own[name] = rows[actor]
        deciding = self._game.is_deciding().tolist()
        infos: Infos = {
            agent: {"action_mask": observations[agent]["action_mask"], "is_deciding": deciding[actor]}
            for agent, actor in self._actor_of.items()
        }
        return observations, infos
