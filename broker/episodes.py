"""A round of the resource agents: bids and awards, a lock-step batch of episodes, and its costs."""

from typing import NamedTuple

import numpy as np

from broker import auction, lockstep, protocol
from broker.auction import Market, Offers
from broker.budget import Budget
from broker.host import Host
from broker.lockstep import Floor, Questions
from broker.protocol import Message, ProtocolError, array_in
from broker.rounds import Round, Rounds
from broker.transport import Transport
from ctpn.compiled import Traces
from ctpn.unfolding import NONE
from scenarios.environment import AUTOMATIC, Options

PATIENCE = 0.6
BATCH = 256
_FIRINGS_A_BATCH = 2**18  # large problems take smaller batches, which bounds memory and the length of a round


class Share(NamedTuple):
    """What is one agent's."""

    name: str
    bindings: np.ndarray
    offers: np.ndarray  # the contested ones
    parts: np.ndarray


class Episodes(Rounds):
    """With `joint`, one agent takes every resource's decisions, and also perceives the whole shop."""

    def __init__(self, host: Host, learner: str, joint: bool, batch: int | None = None) -> None:
        self.host, self._learner = host, learner
        self._environment = environment = host.environment
        options, resources = environment.options, len(environment.resources)
        self._offers, self._offer_of = Offers.of(environment)
        self._market = Market.of(self._offers, resources, environment.balance)
        self._batch = batch or int(np.clip(_FIRINGS_A_BATCH // max(1, environment.firings), 8, BATCH))
        names = ["joint"] if joint else environment.resources
        agent = np.zeros(resources, np.int64) if joint else np.arange(resources)
        self._shares = []
        for index, name in enumerate(names):
            bindings = np.flatnonzero((agent[options.resource] == index) & (options.task != AUTOMATIC))
            offers = np.flatnonzero((agent[self._offers.resource] == index) & self._offers.contested)
            self._shares.append(Share(name, bindings, offers, np.unique(options.part[bindings])))
        self._index = {name: index for index, name in enumerate(names)}
        self._floor = self._lay_floor(agent)
        self._questions = self._make_room(agent, joint)
        self._chosen = np.zeros(len(self._questions.decisions), np.int64)
        self._state = environment.compiled.allocate(environment.firings, self._batch)
        # Without bidding, no part affects another's cost, and each may keep its own best episode.
        contested = self._offers.contested.any()
        self._pieces = environment.stage_of_part if contested else np.arange(len(environment.stage_of_part))

    def briefs(self) -> dict[str, Message]:
        options = self._environment.options
        unit = max(1.0, float(self._offers.work.sum()) / max(1, len(self._offers.work)))
        briefs = {}
        for share in self._shares:
            own = options.only(share.bindings)
            briefs[share.name] = {
                "role": "resource",
                "learner": self._learner,
                "objective": self.host.scenario.objective,
                "unit": unit,
                "options": own._replace(part=np.searchsorted(share.parts, own.part)).to_data(),
                "offers": {
                    "task": self._offers.task[share.offers],
                    "resource": self._offers.resource[share.offers],
                    "work": self._offers.work[share.offers],
                    "stage": self._offers.lane[share.offers] // len(self._environment.resources),
                },
                "decision_columns": self._decision_columns,
                "candidate_columns": self._candidate_columns,
            }
        return briefs

    def stand_in(self, brief: Message) -> Message:
        return brief | {"learner": "rule", "rule": self.host.scenario.rules[0]}

    def play(self, transport: Transport, budget: Budget) -> Round:
        episodes, environment = int(min(self._batch, budget.cycles_left)), self._environment
        awarded = self._hold_auction(transport, episodes)
        net, out = environment.compiled.arrays, self._questions
        lockstep.start(net, self._state, self._floor, awarded, np.zeros(len(net.bindings), bool))
        out.asked[:] = 0
        while True:
            lockstep.advance(net, self._state, self._floor, episodes, out, self._chosen)
            if not (requests := self._requests()):
                break
            if budget.seconds_left < 0 and self.host.has_plan:
                return Round(0, 0, {})
            transport.ask(requests, self._accept_choices)
        state = self._state
        traces = Traces(np.full(episodes, environment.firings), *(each[:episodes] for each in state[-3:]))
        costs = self.host.record(traces, self._pieces)
        transport.ask(self._lessons(traces, costs, awarded, budget.stage))
        return Round(episodes, costs.sum() / episodes, {})

    def _hold_auction(self, transport: Transport, episodes: int) -> np.ndarray:
        """Begin the batch. Gives, for each episode, the offers that stand."""
        bids = np.zeros((episodes, len(self._offers.task)))

        def note(name: str, reply: Message) -> None:
            if len(offers := self._shares[self._index[name]].offers):
                sent = array_in(reply, "bids", float, episodes * len(offers))
                if not np.isfinite(sent).all():
                    raise ProtocolError("bids must be finite")
                bids[:, offers] = sent.reshape(episodes, -1)

        transport.ask(dict.fromkeys(self._index, {"type": "begin", "episodes": episodes}), note)
        awarded = np.tile(~self._offers.contested, (episodes, 1))
        if len(self._market.planned):
            auction.award(self._market, bids, awarded)
        return awarded

    def _requests(self) -> dict[str, Message]:
        out, requests = self._questions, {}
        self._open = {}
        ranges = zip(*(each.tolist() for each in out[3:]), strict=False)
        for share, (decision, candidate, asked, listed) in zip(self._shares, ranges, strict=False):
            if asked:
                decisions, candidates = out.decisions[decision : decision + asked], slice(candidate, candidate + listed)
                requests[share.name] = {
                    "type": "decide",
                    "decisions": decisions,
                    "candidates": out.candidates[candidates],
                }
                self._open[share.name] = decisions, out.bindings[candidates], self._chosen[decision:]
        return requests

    def _accept_choices(self, name: str, reply: Message) -> None:
        decisions, bindings, chosen = self._open[name]
        if not lockstep.accept(decisions, bindings, array_in(reply, "choices", int, len(decisions)), chosen):
            raise ProtocolError("a choice is not among its decision's candidates")

    def _lessons(self, traces: Traces, costs: np.ndarray, awarded: np.ndarray, progress: float) -> dict[str, Message]:
        environment, options = self._environment, self._environment.options
        totals = costs.reshape(len(costs), environment.stages, -1).sum(axis=2)
        # For each binding, its turn in the episode that was best for its part.
        turns = np.full(len(options.task), NONE)
        best = costs.argmin(axis=0)
        for e in np.unique(best):
            fired = traces.fired[e]
            own = np.flatnonzero(best[options.part[fired]] == e)
            turns[fired[own]] = own
        lessons = {}
        for share in self._shares:
            lesson = {"type": "learn", "costs": costs[:, share.parts], "best_turns": turns[share.bindings]}
            if len(share.offers):
                lesson |= {"awards": awarded[:, share.offers], "totals": totals}
            lessons[share.name] = lesson | {"progress": progress}
        return lessons

    def _lay_floor(self, agent: np.ndarray) -> Floor:
        environment, offers = self._environment, self._offers
        options, resources = environment.options, len(environment.resources)
        lane, number = options.stage * resources + options.resource, np.zeros(len(options.task), np.int64)
        for share in self._shares:
            number[share.bindings] = np.arange(len(share.bindings))
        keys = np.random.default_rng(0).integers(2**62, size=len(offers.task))
        lanes = [np.zeros((self._batch, environment.stages * resources), np.int64) for _ in range(2)]
        return Floor(
            options.task, options.resource, lane, self._offer_of, number, _onward(options, lane),
            offers.work, keys, offers.lane, agent, lanes[0], lanes[1],
            np.zeros((resources, lockstep.CURSOR + 1), np.int64), PATIENCE, environment.independent,
        )  # fmt: skip

    def _make_room(self, agent: np.ndarray, joint: bool) -> Questions:
        """An episode asks each resource once at most, and lists no more than the options of one lane."""
        self._decision_columns = protocol.DECISION + protocol.SHOP_WIDE_DECISION * joint
        self._candidate_columns = protocol.CANDIDATE + protocol.SHOP_WIDE_CANDIDATE * joint
        in_lane = np.bincount(self._floor.lane, minlength=self._floor.work_left.shape[1]).reshape(-1, len(agent))
        sizes = np.bincount(agent), np.bincount(agent, in_lane.max(axis=0)).astype(np.int64)
        decision, candidate = (np.append(0, np.cumsum(each * self._batch)) for each in sizes)
        return Questions(
            np.zeros((decision[-1], len(self._decision_columns)), np.int64),
            np.zeros((candidate[-1], len(self._candidate_columns)), np.int64),
            np.zeros(candidate[-1], np.int64),
            decision,
            candidate,
            *(np.zeros(len(self._shares), np.int64) for _ in range(2)),
        )


def _onward(options: Options, lane: np.ndarray) -> np.ndarray:
    """For each binding, the planned lane of its job's next task."""
    planned = np.flatnonzero(options.planned)
    lane_of, job_of = np.full((2, options.task.max(initial=0) + 2), NONE)
    lane_of[options.task[planned]], job_of[options.task[planned]] = lane[planned], options.job[planned]
    return np.where(job_of[options.task + 1] == options.job, lane_of[options.task + 1], NONE)
