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
    """An agent for each machine, robot or resource place. Each one's last reward is minus the objective.

    Those whose turn it is decide at once, and the others' actions are ignored. An agent whose choice another's has
    overtaken is asked again. The arguments are those of `SchedulingEnv`.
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
        self._seat_of = {agent: seat for seat, agent in enumerate(game.agents)}
        self.metadata = {"name": "petrishop_scheduling_v0", "render_modes": []}
        self.render_mode = None
        self.possible_agents = list(game.agents)
        self.agents: list[str] = []
        self.observation_spaces = {agent: game.observer.space() for agent in game.agents}
        self.action_spaces = {agent: spaces.Discrete(game.places) for agent in game.agents}

    def observation_space(self, agent: str) -> spaces.Space:
        """All agents' are alike."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        """All agents' are alike."""
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Mapping[str, object] | None = None) -> tuple[Observations, Infos]:
        """Start an episode. If it has no decision, its first step ends it."""
        if seed is not None:
            self._stream, _ = seeding.np_random(seed)
        self._game.begin([next_seed(self._stream)])
        self.agents = list(self.possible_agents)
        return self._observe()

    def step(
        self, actions: Mapping[str, int | np.integer]
    ) -> tuple[Observations, dict[str, float], Flags, Flags, Infos]:
        """Only the agents that are deciding need an action. A missing one counts as masked."""
        if not (agents := self.agents):
            raise ResetNeeded("no episode is under way; call reset")
        if strangers := actions.keys() - self._seat_of.keys():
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
        """The loaded trips of its vehicles."""
        return self._game.trips(0)

    def _observe(self) -> tuple[Observations, Infos]:
        observations: Observations = {agent: {} for agent in self._seat_of}
        for name, rows in self._game.observer.observation().items():
            for seat, own in enumerate(observations.values()):
                own[name] = rows[seat]
        deciding = self._game.is_deciding().tolist()
        infos: Infos = {
            agent: {"action_mask": observations[agent]["action_mask"], "is_deciding": deciding[seat]}
            for agent, seat in self._seat_of.items()
        }
        return observations, infos
