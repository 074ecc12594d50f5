"""The stepper, as Python sees it."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from broker import protocol
from broker.auction import Offers
from broker.protocol import Message
from broker.stepper import clock, dispatch, episode, lockstep
from broker.stepper.board import Board
from broker.stepper.clock import Clock
from broker.stepper.dispatch import Queues
from broker.stepper.episode import FINISHED, RUNNING, Episode
from broker.stepper.floor import Floor, mean_task
from broker.stepper.perception import MOVE, Questions
from ctpn.compiled import Rule, Traces
from ctpn.kernels import FIRED, State
from ctpn.lookahead import Lookahead
from ctpn.structure import initial_counts
from ctpn.unfolding import NONE, Arrays
from scenarios.environment import AUTOMATIC, Environment

_MOST_NEW_TOKENS = 20_000  # an episode that piles up more ends as if it had reached its limit of firings
Seeds = Sequence[int] | np.ndarray


class Wants(IntEnum):
    """What an agent gets besides the columns of its decisions and candidates. Each includes those before."""

    NOTHING = 0
    DETAILS = 1
    BOARD = 2


class Running(NamedTuple):
    net: Arrays
    floor: Floor
    batch: Episode
    lookahead: Lookahead | None
    clock: Clock | None
    episodes: int
    questions: Questions
    forced: np.ndarray  # scratch


class Outcome(NamedTuple):
    """A batch of episodes that have ended."""

    traces: Traces
    endings: np.ndarray
    costs: np.ndarray  # a row for each episode, and a column for each part
    finished: np.ndarray

    def fired(self, episode: int) -> np.ndarray:
        return self.traces.fired[episode, : self.traces.lengths[episode]]


class Stepper:
    """Runs up to `episodes` at once. With `joint`, one agent decides for every resource, and sees the whole shop.

    Any board that it shows is `stale` ticks old.
    """

    def __init__(self, environment: Environment, episodes: int = 1, joint: bool = False, stale: int = 0) -> None:
        self.environment, self._most_episodes, self._joint, self._stale = environment, episodes, joint, stale
        has_agent = environment.agent_of != AUTOMATIC
        self.agents = ["joint"] * bool(has_agent.any()) if joint else environment.agents
        self.agent_of = np.where(has_agent, 0, AUTOMATIC) if joint else environment.agent_of
        self.offers, offer_of = Offers.of(environment)
        # The offers that stand if nobody bids.
        self.without_auction = ~self.offers.contested | self.offers.planned | environment.competes
        self.unit = mean_task(environment, self.offers, offer_of)
        self._net = net = environment.compiled.arrays
        self._floor = Floor.of(environment, self.agent_of, self.offers, offer_of)
        self._hidden = np.zeros(len(self.offers.task), bool)
        self._hidden[offer_of[~environment.known_at_first]] = True
        self._clock = Clock.of(environment) if environment.is_live else None
        tokens = environment.compiled.most_tokens(environment.firings)
        tokens = min(tokens, int(initial_counts(net).sum()) + _MOST_NEW_TOKENS)
        self._batch = Episode.batch(environment, self._floor, episodes, tokens)
        self._setting = net, self._floor, self._batch, environment.lookahead, self._clock
        self._no_bans = np.zeros(len(net.bindings), bool)
        self._forced = np.zeros(environment.resources, MOVE)
        self._episodes = 0
        self._wants = [Wants.NOTHING] * len(self.agents)
        self._questions: Questions | None = None

    def provide(self, wants: Sequence[Wants]) -> None:
        """What each agent gets with its decisions, from the next `begin` on."""
        if max(wants, default=Wants.NOTHING) != max(self._wants, default=Wants.NOTHING):
            self._questions = None
        self._wants = list(wants)

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """The names of the columns in its questions."""
        decision, candidate = protocol.DECISION.names or (), protocol.CANDIDATE.names or ()
        if self._joint:
            decision += protocol.SHOP_WIDE_DECISION.names or ()
            candidate += protocol.SHOP_WIDE_CANDIDATE.names or ()
        return {"decision_columns": decision, "candidate_columns": candidate}

    def begin(self, seeds: Seeds, awarded: np.ndarray | bool | None = None, banned: np.ndarray | None = None) -> None:
        """Start an episode for each seed, with only the `awarded` offers open, and none of the `banned` bindings."""
        self._episodes = len(seeds)
        if self._episodes > self._most_episodes:
            raise ValueError(f"this stepper has room for {self._most_episodes} episodes, not {self._episodes}")
        self._batch.awarded[: self._episodes] = self.without_auction if awarded is None else awarded
        bans = self._no_bans if banned is None else banned
        episode.start(self._net, self._floor, self._batch, np.array(seeds, np.uint64), bans, self._hidden)
        if self._questions:
            self._questions.shares[["decisions", "candidates"]] = 0
            self._questions.board.clear()

    def begin_again(self, e: int, seed: int) -> None:
        """Start one episode of the batch anew, with no bans. Leave it out of the next `answer_only`."""
        own = slice(e, e + 1)
        alone = Episode(State(*(each[own] for each in self._batch.state)), *(each[own] for each in self._batch[1:]))
        episode.start(self._net, self._floor, alone, np.array([seed], np.uint64), self._no_bans, self._hidden)
        self.running.questions.board.taken[own] = 0

    @property
    def running(self) -> Running:
        """The batch under way, as `lockstep.advance` takes it."""
        if not self._questions:
            most, episodes = max(self._wants, default=Wants.NOTHING), self._most_episodes
            board = Board.allocate(self.environment.resources, episodes * (most == Wants.BOARD), self._stale)
            self._questions = Questions.allocate(self._floor, episodes, self._joint, most >= Wants.DETAILS, board)
            self._decisions, self._candidates = _matrix(self._questions.decisions), _matrix(self._questions.candidates)
        return Running(*self._setting, self._episodes, self._questions, self._forced)

    def advance(self) -> bool:
        """Make the moves that were chosen, and run on to the next decisions. False once every episode has ended."""
        return lockstep.advance(*self.running) > 0

    def questions(self) -> Iterator[tuple[int, Message]]:
        """Each agent that must decide, and the fields of its `decide` request."""
        out = self.running.questions
        for agent, (first_decision, first_candidate, decisions, candidates) in enumerate(out.shares.tolist()):
            if decisions:
                asked = slice(first_decision, first_decision + decisions)
                listed = slice(first_candidate, first_candidate + candidates)
                rows = {"decisions": self._decisions[asked], "candidates": self._candidates[listed]}
                if self._joint:
                    rows["decisions"] = np.hstack([rows["decisions"], _matrix(out.shop_wide_decisions[asked])])
                    rows["candidates"] = np.hstack([rows["candidates"], _matrix(out.shop_wide_candidates[listed])])
                if self._wants[agent] >= Wants.DETAILS:
                    rows["decision_details"] = out.decision_details[asked].view(np.int64)
                    rows["candidate_details"] = out.candidate_details[listed].view(np.int64)
                if self._wants[agent] == Wants.BOARD:
                    rows["board"] = out.board.shown.view(np.int64)[out.decisions["episode"][asked]]
                yield agent, rows

    def announcements(self) -> Iterator[tuple[str, int, int]]:
        """Each agent that has announced its load in this batch, with its messages and their bytes."""
        if not self._joint:
            counts = self.running.questions.board.announced.tolist()
            for agent, (messages, entries, _) in zip(self.agent_of.tolist(), counts, strict=True):
                if messages and agent != AUTOMATIC:
                    yield self.agents[agent], messages, entries * protocol.BOARD.itemsize

    def answer(self, agent: int, choices: np.ndarray) -> bool:
        """`choices` has an entry for each of the agent's decisions. False if one is not among its candidates."""
        out = self._questions
        assert out
        return lockstep.accept(out.shares, out.decisions, out.chosen, agent, choices)

    def answer_only(self, episodes: np.ndarray, candidates: np.ndarray) -> None:
        """For a `joint` stepper: choose these rows of its candidates, and leave all other decisions to come again."""
        out = self._questions
        assert out and self._joint
        out.shares["decisions"] = count = len(episodes)
        out.decisions["episode"][:count] = episodes
        out.chosen[:count] = candidates

    def dispatch(self, rule: Rule, seeds: Seeds) -> Outcome:
        """Run whole episodes under a rule."""
        rule = rule.checked(len(self._net.bindings))
        self.begin(seeds, awarded=True, banned=np.isinf(rule.rank))
        dispatch.dispatch(*self._setting, self._episodes, rule, None, False)
        return self.outcome()

    def keep_to(self, plan: np.ndarray, until_news: bool, rooms: np.ndarray | None = None) -> bool:
        """Run a live episode on, each resource in the order of `plan`, which lists bindings yet to fire.

        Work that is in no plan is done, first come, when a resource would stand idle. True if it stopped for news.
        `rooms` has the one that each binding takes, or NONE. Each is then taken in the plan's order too, and nothing
        else fires, so a plan that can finish does so whatever its durations are.
        """
        first_come = Rule(np.linspace(0, 0.5, len(self._net.bindings)), per_arrival=1.0)
        queues = Queues.of(self._floor, self.environment.options.task, plan, rooms)
        dispatch.dispatch(*self._setting, 1, first_come, queues, until_news)
        return bool(self._batch.progress["ending"][0, 0] == RUNNING)

    @property
    def now(self) -> int:
        """The clock of the first episode, if it is live."""
        return int(self._batch.progress["now"][0, 0])

    def so_far(self) -> Traces:
        """The first episode's firings, with the ends that are expected of those under way."""
        first = Episode(State(*(each[0] for each in self._batch.state)), *(each[0] for each in self._batch[1:]))
        length = int(first.state.counters[FIRED])
        ends = first.state.ends[:length].copy()
        if self.environment.has_chance:
            clock.expect_ends(first, ends)
        return Traces(
            np.array([length]), first.state.fired[None, :length], first.state.starts[None, :length], ends[None]
        )

    def outcome(self, among: slice | None = None) -> Outcome:
        """Its arrays last until the next `begin`. An episode that did not finish costs more than any that did."""
        state, among = self._batch.state, among or slice(self._episodes)
        lengths, endings = state.counters[among, FIRED], self._batch.progress["ending"][among, 0]
        traces = Traces(lengths, state.fired[among], state.starts[among], state.ends[among])
        costs, finished = self.environment.costs(traces), endings == FINISHED
        if not finished.all():
            costs[~finished] = max(self.environment.ceiling, costs[finished].max(initial=0) + 1)
        return Outcome(traces, endings, costs, finished)

    def options_fired(self, fired: np.ndarray) -> np.ndarray:
        """The option that each firing of a trace stands for."""
        if self.environment.bindings is None:
            return fired
        order = np.argsort(fired, kind="stable")
        turn = np.empty(len(fired), np.int64)
        turn[order] = np.arange(len(fired)) - np.searchsorted(fired[order], fired[order])
        return self._first_option[fired] + np.minimum(turn, self._floor.roles["options"][fired] - 1)

    @cached_property
    def _first_option(self) -> np.ndarray:
        bindings, first = np.unique(self.environment.binding_of, return_index=True)
        return first[bindings != NONE]


def _matrix(rows: np.ndarray) -> np.ndarray:
    return rows.view(np.int64).reshape(len(rows), rows.itemsize // 8)
