"""A batch of episodes on one stepper, played a decision for each actor at a time. All the environments wrap it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from broker.stepper.stepper import Stepper, Wants
from ctpn.compiled import Traces
from petrishop.envs.actors import ACTOR, assign_decisions, choose
from petrishop.envs.observation import Observer
from petrishop.envs.world import World
from petrishop.settings import SIGHTS
from scenarios.environment import AUTOMATIC, WAIT, Environment
from scenarios.errors import InputError
from scenarios.net.roles import ROUTER
from scenarios.scenario import Row
from scenarios.units import MAX_TASKS, whole

_USUAL_PLACES = 64


class Ending(NamedTuple):
    objective: float
    finished: bool
    traces: Traces


class Game:
    """With `by_agent` there is one episode, whose agents are the actors. Otherwise each episode has one actor."""

    def __init__(
        self, world: World, sees: str, candidates: int | None, episodes: int = 1, by_agent: bool = False
    ) -> None:
        if sees not in SIGHTS:
            raise InputError(f"agents see 'own' or 'board', not {sees!r}")
        environment = world.environment
        self.places = _places(environment) if candidates is None else whole(candidates, "candidates", 2, MAX_TASKS)
        self.agents = environment.agents or [ROUTER]  # somebody must collect the reward
        self._world = world
        # A joint stepper lists all decisions in one run. Its shop-wide columns are not shown.
        self._stepper = Stepper(environment, episodes, joint=True)
        self._stepper.provide([Wants.BOARD if sees == "board" else Wants.DETAILS] * len(self._stepper.agents))
        self._questions = self._stepper.running.questions
        self._asked = self._questions.shares["decisions"]  # empty where the problem has no agent
        self._actors = np.zeros(len(self.agents) if by_agent else episodes, ACTOR)
        self._actor_of_resource = environment.agent_of if by_agent else np.zeros(0, np.int64)
        self._rows = np.zeros((len(self._actors), self.places), np.int64)
        self._answered, self._chosen = np.zeros((2, len(self._actors)), np.int64)
        self._has_begun = False
        self._endings: dict[int, Ending] = {}
        self.observer = Observer(world, self._questions, self._actors, self._rows, has_board=sees == "board")
        self.is_running = False  # whether any episode has a decision open

    def begin(self, seeds: list[int]) -> None:
        """Start every episode."""
        self._stepper.begin(seeds)
        self._has_begun = True
        self._advance()

    def begin_again(self, seeds: Mapping[int, int]) -> None:
        """Start the episodes that `seeds` names, and leave the others as they are."""
        self._go_on(0, seeds)

    def play(self, actions: np.ndarray, restarts: Mapping[int, int]) -> np.ndarray:
        """Take an action for each actor, and start the ended episodes in `restarts` from their seeds.

        A masked action stands for the first candidate. Gives, by actor, whether that happened.
        """
        if actions.shape != self._actors.shape or actions.dtype.kind not in "iu":
            raise InputError(f"expected {len(self._actors)} whole number(s) as actions, not {actions.tolist()!r}")
        was_masked = np.zeros(len(actions), bool)
        answers = choose(self._actors, self._rows, actions.astype(np.int64), was_masked, self._answered, self._chosen)
        self._go_on(answers, restarts)
        return was_masked

    def is_deciding(self) -> np.ndarray:
        """By actor. An episode without a decision has ended."""
        return self._actors["listed"] > 0

    def settle(self, episode: int) -> Ending:
        """Price an episode that has ended, and keep its firings."""
        outcome = self._stepper.outcome(slice(episode, episode + 1))
        objective = self._world.objective(int(outcome.costs.sum()))
        traces = Traces(*(each.copy() for each in outcome.traces))
        self._endings[episode] = Ending(objective, bool(outcome.finished[0]), traces)
        return self._endings[episode]

    def schedule(self, episode: int) -> list[Row]:
        """Of the latest to be settled at that place in the batch."""
        return [row for row in self._rows_of(episode) if not self._world.is_trip(row)]

    def trips(self, episode: int) -> list[Row]:
        """The loaded trips that go with that schedule."""
        return list(filter(self._world.is_trip, self._rows_of(episode)))

    def _rows_of(self, episode: int) -> list[Row]:
        if episode not in self._endings:
            raise InputError("there is no schedule before an episode has ended")
        if not self._endings[episode].finished:
            raise InputError("there is no schedule, since the episode deadlocked or reached its limit of firings")
        return self._world.rows(self._endings[episode].traces)

    def _go_on(self, answers: int, restarts: Mapping[int, int]) -> None:
        if not self._has_begun:
            raise ResetNeeded("call reset first")
        self._stepper.answer_only(self._answered[:answers], self._chosen[:answers])
        for episode, seed in restarts.items():
            self._stepper.begin_again(episode, seed)
        self._advance()

    def _advance(self) -> None:
        self.is_running, out = self._stepper.advance(), self._questions
        assign_decisions(
            self._asked[0] if self.is_running else 0, out.decisions, out.candidates, out.candidate_details, out.moves,
            self._actor_of_resource, self._actors, self._rows,
        )  # fmt: skip
        self.observer.look()


def next_seed(rng: np.random.Generator) -> int:
    """For the chance in one episode."""
    return int(rng.integers(2**63))


def _places(environment: Environment) -> int:
    """Room for all that one resource has in one stage, unless that is much, or would tell of unannounced work."""
    if environment.announced is not None:
        return _USUAL_PLACES
    options = environment.options
    bindings, first = np.unique(environment.binding_of, return_index=True)
    tasks = first[(bindings != WAIT) & (options.task[first] != AUTOMATIC)]
    most = np.bincount(options.stage[tasks] * environment.resources + options.resource[tasks]).max(initial=0)
    return int(np.clip(most + (WAIT in bindings), 2, _USUAL_PLACES))
