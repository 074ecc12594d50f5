"""Whole episodes under one network or dynamic rule, with the stepper and the agents' kernel compiled into one loop.

It takes the decisions that agents behind a transport would take, without the cost of encoding them. Training and
`--method policy` within one process run on it.
"""

from typing import NamedTuple

import numpy as np

from agents.policy.choosing import Batch, Brain, Scratch, choose_within
from agents.policy.inputs import Knowledge, Seen
from broker import protocol
from broker.stepper.clock import Clock
from broker.stepper.episode import Episode
from broker.stepper.floor import Floor
from broker.stepper.lockstep import accept, advance_within
from broker.stepper.perception import Questions
from broker.stepper.stepper import Outcome, Seeds, Stepper, Wants
from ctpn.jit import Array, kernel, record
from ctpn.lookahead import Lookahead
from ctpn.unfolding import Arrays
from scenarios.environment import AUTOMATIC, Environment

_ASKED = record(requests="i8", decisions="i8", candidates="i8")


class TeamArrays(NamedTuple):
    """All agents at once."""

    knowledge: Knowledge  # its facts are agent after agent
    first_option: Array  # by agent
    scratch: Scratch
    choices: Array
    no_board: Array
    asked: Array  # by agent, in the latest batch


@kernel
def _play(
    net: Arrays, floor: Floor, episodes: Episode, look: Lookahead | None, clock: Clock | None,
    count: int, out: Questions, forced: Array, team: TeamArrays, brain: Brain, batch: Batch,
) -> None:  # fmt: skip
    known, boards = team.knowledge, out.board.shown if len(out.board.shown) else team.no_board
    while advance_within(net, floor, episodes, look, clock, count, out, forced):
        for agent in range(len(out.shares)):
            share, asked = out.shares[agent], team.asked[agent]
            if share["decisions"] == 0:
                continue
            first, last = share["first_decision"], share["first_decision"] + share["decisions"]
            listed, facts = share["first_candidate"], known.facts[team.first_option[agent] :]
            own = Knowledge(facts, known.steps, known.ways, known.sees, known.competes, known.stride)
            seen = Seen(
                out.decisions[first:last], out.decision_details[first:last],
                out.candidates[listed:], out.candidate_details[listed:], boards, True,
            )  # fmt: skip
            choose_within(brain, own, seen, batch, team.scratch, team.choices)
            accept(out.shares, out.decisions, out.chosen, agent, team.choices[: last - first])
            asked["requests"] += 1
            asked["decisions"] += share["decisions"]
            asked["candidates"] += share["candidates"]


class Rollouts:
    """Up to `episodes` at once, by agents that have one `view`."""

    def __init__(
        self, environment: Environment, view: str, episodes: int = 1, joint: bool = False, stale: int = 0
    ) -> None:
        self.stepper = stepper = Stepper(environment, episodes, joint, stale)
        options = environment.options
        agent = np.where(options.task == AUTOMATIC, len(stepper.agents), stepper.agent_of[options.resource])
        order = np.argsort(agent, kind="stable")
        knowledge = Knowledge.of(
            options.only(order), environment.routes(), view, environment.competes, environment.stride
        )
        self._team = TeamArrays(
            knowledge,
            np.searchsorted(agent[order], np.arange(len(stepper.agents))),
            Scratch.allocate(1 + int(np.bincount(options.resource).max(initial=0))),
            np.zeros(episodes * environment.resources, np.int64),
            np.zeros((1, 0), protocol.BOARD),
            np.zeros(len(stepper.agents), _ASKED),
        )
        self._reads_board = view != "own"
        stepper.provide([Wants.BOARD if self._reads_board else Wants.DETAILS] * len(stepper.agents))

    def play(self, brain: Brain, batch: Batch, seeds: Seeds) -> Outcome:
        """`seeds` fix what chance does in the net."""
        self.stepper.begin(seeds)
        self._team.asked[:] = 0
        _play(*self.stepper.running, self._team, brain, batch)
        return self.stepper.outcome()

    def traffic(self) -> dict[str, tuple[int, int]]:
        """By agent: the messages that the latest batch stands for, and the bytes of their arrays."""
        board = protocol.BOARD.itemsize * self.stepper.environment.resources * self._reads_board
        decision = protocol.DECISION.itemsize + protocol.DECISION_DETAILS.itemsize + board + 8  # with its choice
        candidate = protocol.CANDIDATE.itemsize + protocol.CANDIDATE_DETAILS.itemsize
        return {
            name: (2 * requests, decisions * decision + candidates * candidate)
            for name, (requests, decisions, candidates) in zip(
                self.stepper.agents, self._team.asked.tolist(), strict=True
            )
        }
