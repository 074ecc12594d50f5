"""A round of the resource agents: bids and awards, a lock-step batch of episodes, and its costs."""

from typing import NamedTuple

import numpy as np

from broker import auction
from broker.auction import Market
from broker.budget import Budget
from broker.host import Host
from broker.protocol import Message, ProtocolError, array_in
from broker.rounds import Round, Rounds
from broker.stepper.stepper import Outcome, Seeds, Stepper, Wants
from broker.transport import Transport
from ctpn.unfolding import NONE
from scenarios.environment import AUTOMATIC, Environment

BATCH = 256
_FIRINGS_A_BATCH = 2**18  # large problems take smaller batches, which bounds memory and the length of a round
_WANTS = {"None": Wants.NOTHING, "details": Wants.DETAILS, "board": Wants.BOARD}


class Share(NamedTuple):
    """What is one agent's."""

    name: str
    options: np.ndarray
    offers: np.ndarray  # the contested ones
    parts: np.ndarray


class Team(NamedTuple):
    """The agents that take part, and what they may see."""

    learner: str
    joint: bool = False  # one agent takes every resource's decisions, and also perceives the whole shop
    policy: Message | None = None  # for their setup
    has_board: bool = True
    stale: int = 0  # the board's age, in ticks
    knows_routes: bool = False


def usual_batch(environment: Environment) -> int:
    return int(np.clip(_FIRINGS_A_BATCH // max(1, environment.firings), 8, BATCH))


class Episodes(Rounds):
    def __init__(self, host: Host, team: Team, batch: int | None = None, seed: int = 0) -> None:
        self.host, self._team, self._seed = host, team, seed
        self._environment = environment = host.environment
        self._batch = batch or usual_batch(environment)
        self._stepper = stepper = Stepper(environment, self._batch, team.joint, team.stale)
        options, offers = environment.options, stepper.offers
        self._auctioned = offers.contested & (not environment.competes and team.learner != "policy")
        self._market = Market.of(offers._replace(contested=self._auctioned), environment.resources, environment.balance)
        self._shares = []
        for agent, name in enumerate(stepper.agents):
            own = np.flatnonzero((stepper.agent_of[options.resource] == agent) & (options.task != AUTOMATIC))
            contested = np.flatnonzero((stepper.agent_of[offers.resource] == agent) & self._auctioned)
            self._shares.append(Share(name, own, contested, np.unique(options.part[own])))
        self._index = {name: agent for agent, name in enumerate(stepper.agents)}
        # Without bidding, no part affects another's cost, and each may keep its own best episode.
        stages = environment.stage_of_part
        self._subproblem_of = stages if offers.contested.any() else np.arange(len(stages))

    def briefs(self) -> dict[str, Message]:
        environment, offers = self._environment, self._stepper.offers
        briefs = {}
        for share in self._shares:
            own = environment.options.only(share.options)
            briefs[share.name] = {
                "role": "resource",
                "learner": self._team.learner,
                "objective": self.host.scenario.aim,
                "unit": self._stepper.unit,
                "options": own._replace(part=np.searchsorted(share.parts, own.part)).to_data(),
                "offers": {name: getattr(offers, name)[share.offers] for name in ("task", "resource", "work", "stage")},
                **self._stepper.columns,
            }
            if environment.announced is not None:
                briefs[share.name]["known"] = environment.known_at_first[share.options]
            if self._team.policy:
                briefs[share.name]["policy"] = self._team.policy
            if self._team.knows_routes:
                briefs[share.name]["routes"] = environment.routes(share.options)
        return briefs

    def stand_in(self, brief: Message) -> Message:
        return brief | {"learner": "rule", "rule": self.host.scenario.rules[0]}

    def play(self, transport: Transport, budget: Budget) -> Round:
        episodes = int(min(self._batch, budget.cycles_left))
        seeds = np.random.default_rng([self._seed, budget.cycles]).integers(2**63, size=episodes)
        awarded = self._begin(transport, seeds, {})
        while self._stepper.advance():
            if budget.seconds_left < 0 and self.host.has_plan:
                return Round(0, 0, {})
            self._ask(transport)
        outcome = self._end(transport)
        self.host.record(outcome, self._subproblem_of)
        transport.ask(self._lessons(outcome, awarded, budget.stage))
        return Round(episodes, outcome.costs.sum() / episodes, {})

    def perform(self, transport: Transport, seeds: Seeds, manner: Message | None = None) -> Outcome:
        """An episode for each seed, from which agents learn nothing. By default they do their best."""
        self._begin(transport, seeds, manner or {"greedy": True})
        while self._stepper.advance():
            self._ask(transport)
        return self._end(transport)

    def _end(self, transport: Transport) -> Outcome:
        for name, messages, size in self._stepper.announcements():
            transport.add(name, messages, size)
        return self._stepper.outcome()

    def _begin(self, transport: Transport, seeds: Seeds, manner: Message) -> np.ndarray:
        """Hold the auction and start the batch. Gives, for each episode, the offers that stand."""
        episodes, contested = len(seeds), self._auctioned
        bids = np.zeros((episodes, len(contested)))

        def note(name: str, reply: Message) -> Wants:
            if len(offers := self._shares[self._index[name]].offers):
                sent = array_in(reply, "bids", float, episodes * len(offers))
                if not np.isfinite(sent).all():
                    raise ProtocolError("bids must be finite")
                bids[:, offers] = sent.reshape(episodes, -1)
            if (wants := str(reply.get("wants"))) not in _WANTS:
                raise ProtocolError("'wants' must be 'details' or 'board'")
            return min(_WANTS[wants], Wants.BOARD if self._team.has_board else Wants.DETAILS)

        wants = transport.ask(dict.fromkeys(self._index, {"type": "begin", "episodes": episodes, **manner}), note)
        self._stepper.provide(list(wants.values()))
        awarded = np.tile(self._stepper.without_auction & ~contested, (episodes, 1))
        if len(self._market.planned):
            auction.award(self._market, bids, awarded)
        self._stepper.begin(seeds, awarded)
        return awarded

    def _ask(self, transport: Transport) -> None:
        requests = {self._shares[agent].name: {"type": "decide", **rows} for agent, rows in self._stepper.questions()}

        def note(name: str, reply: Message) -> None:
            choices = array_in(reply, "choices", int, len(requests[name]["decisions"]))
            if not self._stepper.answer(self._index[name], choices):
                raise ProtocolError("a choice is not among its decision's candidates")

        transport.ask(requests, note)

    def _lessons(self, outcome: Outcome, awarded: np.ndarray, progress: float) -> dict[str, Message]:
        options, costs = self._environment.options, outcome.costs
        totals = costs.reshape(len(costs), self._environment.stages, -1).sum(axis=2)
        # For each option, its turn in the episode that was best for its part.
        turns = np.full(len(options.task), NONE)
        best = costs.argmin(axis=0)
        for e in np.unique(best):
            taken = self._stepper.options_fired(outcome.fired(e))
            own = np.flatnonzero(best[options.part[taken]] == e)
            turns[taken[own]] = own
        lessons = {}
        for share in self._shares:
            lesson = {"type": "learn", "costs": costs[:, share.parts], "best_turns": turns[share.options]}
            if len(share.offers):
                lesson |= {"awards": awarded[:, share.offers], "totals": totals}
            lessons[share.name] = lesson | {"progress": progress}
        return lessons
