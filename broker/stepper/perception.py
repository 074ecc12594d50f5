"""What a deciding resource is told. This is the only place where that is worked out."""

from typing import NamedTuple

import numpy as np

from broker import protocol
from broker.stepper.board import Board, show
from broker.stepper.clock import Clock
from broker.stepper.episode import Episode, turn_of
from broker.stepper.floor import Floor
from broker.stepper.sight import is_ripe, seen_arrival, seen_duration
from ctpn.jit import Array, inlined, record
from ctpn.kernels import NEVER, PENDING
from ctpn.unfolding import NONE, Arrays
from scenarios.environment import AUTOMATIC, WAIT

# What choosing a candidate means, and how things stood then. A binding that is not ripe is only claimed.
MOVE = record(ready="i8", start="i8", duration="i8", offered="i8", binding="i4", resource="i4", is_ripe="?")
SHARE = record(first_decision="i8", first_candidate="i8", decisions="i8", candidates="i8")


class Questions(NamedTuple):
    """A row for each open decision, and its candidates in a run. Each agent has a share of the rows."""

    shares: Array
    decisions: Array
    candidates: Array
    shop_wide_decisions: Array  # both are empty unless they are wanted
    shop_wide_candidates: Array
    decision_details: Array  # so are these
    candidate_details: Array
    board: Board
    moves: Array  # by candidate
    chosen: Array  # by decision: a row of `moves`

    @classmethod
    def allocate(cls, floor: Floor, episodes: int, shop_wide: bool, details: bool, board: Board) -> "Questions":
        """An episode asks each resource once at most, and lists no more than the bindings of one load, and a wait."""
        resources = len(floor.resources)
        in_load = np.bincount(floor.roles["load"])
        listed = np.ones(resources, np.int64)
        np.maximum.at(listed, np.arange(len(in_load)) % resources, in_load + 1)
        has_agent = floor.resources["agent"] != AUTOMATIC
        agent = floor.resources["agent"][has_agent]
        asked, listed = np.bincount(agent) * episodes, np.bincount(agent, listed[has_agent]).astype(int) * episodes
        shares = np.zeros(len(asked), SHARE)
        shares["first_decision"], shares["first_candidate"] = np.cumsum(asked) - asked, np.cumsum(listed) - listed
        decisions, candidates = int(asked.sum()), int(listed.sum())
        return cls(
            shares,
            np.zeros(decisions, protocol.DECISION),
            np.zeros(candidates, protocol.CANDIDATE),
            np.zeros(decisions * shop_wide, protocol.SHOP_WIDE_DECISION),
            np.zeros(candidates * shop_wide, protocol.SHOP_WIDE_CANDIDATE),
            np.zeros(decisions * details, protocol.DECISION_DETAILS),
            np.zeros(candidates * details, protocol.CANDIDATE_DETAILS),
            board,
            np.zeros(candidates, MOVE),
            np.zeros(decisions, np.int64),
        )


@inlined
def describe_move(
    net: Arrays, floor: Floor, episode: Episode, clock: Clock | None, starts: Array, at: int, move: np.void
) -> None:
    binding = episode.state.agenda[at]
    resource = floor.roles[binding]["resource"]
    move["binding"], move["resource"], move["ready"] = binding, resource, episode.state.ready[at]
    move["start"], move["duration"] = starts[at], seen_duration(net, episode, clock, at)
    move["offered"], move["is_ripe"] = floor.survey[resource]["offered"], is_ripe(clock, at)


@inlined
def _weigh_queues(net: Arrays, floor: Floor, episode: Episode, clock: Clock | None) -> None:
    """Splits each resource's pending work into what is there when it can next start, and what is on its way."""
    for resource in range(len(floor.survey)):
        floor.survey[resource]["queue"] = floor.survey[resource]["inbound"] = 0
    for at in range(episode.state.counters[PENDING]):
        role = floor.roles[episode.state.agenda[at]]
        if role["offer"] != NONE:
            own = floor.survey[role["resource"]]
            there = seen_arrival(net, episode, clock, at) <= own["start"]
            own["queue"] += role["work"] if there else 0
            own["inbound"] += 0 if there else role["work"]
            own["load"] = role["load"]


@inlined
def _open_decision(net: Arrays, floor: Floor, episode: Episode, e: int, resource: int, out: Questions) -> int:
    """Gives the decision's row."""
    own, share = floor.survey[resource], out.shares[floor.resources[resource]["agent"]]
    row, load = share["first_decision"] + share["decisions"], episode.loads[own["load"]]
    decision = out.decisions[row]
    decision["episode"], decision["candidates"], decision["clock"] = e, own["candidates"], own["start"]
    decision["queue"], decision["inbound"] = own["queue"], own["inbound"]
    decision["work_left"], decision["remaining"] = load["work_left"], load["fingerprint"]
    own["cursor"] = share["first_candidate"] + share["candidates"]
    if len(out.decision_details):
        details, progress = out.decision_details[row], episode.progress[0]
        details["known_work"], details["known_tasks"] = progress["known_work"], progress["known_tasks"]
        reader = net.bindings[episode.state.agenda[own["choice"]]]["reader"]
        details["origin"] = 0 if reader == NONE else episode.state.tokens[episode.state.first[reader]]["data"]
    share["decisions"] += 1
    share["candidates"] += own["candidates"]
    return int(row)


@inlined
def _offer_to_wait(floor: Floor, episode: Episode, resource: int, out: Questions) -> None:
    """As the decision's last candidate."""
    own, given = floor.survey[resource], floor.resources[resource]
    row = own["cursor"] + own["candidates"] - 1
    candidate, move = out.candidates[row], out.moves[row]
    candidate["option"] = given["wait"] + min(episode.standing[resource]["turns"], given["waits"] - 1)
    candidate["wait"], candidate["duration"] = floor.unit, 0
    move["binding"], move["resource"], move["offered"] = WAIT, resource, own["offered"]
    if len(out.candidate_details):
        details = out.candidate_details[row]
        details["arrival"], details["setup"], details["room"] = own["start"], 0, protocol.NO_DOWNTIME
    if len(out.shop_wide_candidates):
        out.shop_wide_candidates[row]["next_queue"] = out.shop_wide_candidates[row]["next_work_left"] = 0


@inlined
def _detail(net: Arrays, episode: Episode, arrival: int, move: np.void, details: np.void) -> None:
    state, row = episode.state, net.bindings[move["binding"]]
    details["arrival"], details["setup"], details["room"] = arrival, 0, protocol.NO_DOWNTIME
    if row["lags"] != NONE:
        details["setup"] = net.tables[row["lags"] + state.tokens[state.first[row["reader"]]]["data"]]
    end = move["start"] + move["duration"]
    for period in range(row["closed"], row["closed_end"], 2):
        if net.closed[period] >= end:
            details["room"] = net.closed[period] - end
            break


@inlined
def _look_onward(floor: Floor, episode: Episode, onward: int, seen: np.void) -> None:
    seen["next_queue"] = seen["next_work_left"] = 0
    if onward != NONE:
        there = floor.survey[onward % len(floor.survey)]
        seen["next_queue"], seen["next_work_left"] = (
            there["queue"] + there["inbound"],
            episode.loads[onward]["work_left"],
        )


@inlined
def pose(
    net: Arrays, floor: Floor, episode: Episode, clock: Clock | None, starts: Array, e: int, out: Questions
) -> None:
    """Writes down what each deciding resource of episode `e` perceives."""
    _weigh_queues(net, floor, episode, clock)
    if len(out.board.shown):
        show(net, floor, episode, clock, out.board, e)
    shop_wide, all_queues, bottleneck = len(out.shop_wide_decisions) > 0, 0, 0
    for resource in range(len(floor.survey) if shop_wide else 0):
        all_queues += floor.survey[resource]["queue"]
        if floor.survey[resource]["start"] != NEVER:
            bottleneck = max(bottleneck, episode.loads[floor.survey[resource]["load"]]["work_left"])
    for resource in range(len(floor.survey)):
        if floor.survey[resource]["candidates"]:
            row = _open_decision(net, floor, episode, e, resource, out)
            if shop_wide:
                out.shop_wide_decisions[row]["all_queues"] = all_queues
                out.shop_wide_decisions[row]["bottleneck"] = bottleneck
            if floor.survey[resource]["may_wait"]:
                _offer_to_wait(floor, episode, resource, out)
    for at in range(episode.state.counters[PENDING]):
        binding = episode.state.agenda[at]
        role = floor.roles[binding]
        own = floor.survey[role["resource"]]
        if role["offer"] != NONE and starts[at] <= own["latest"]:
            candidate, move = out.candidates[own["cursor"]], out.moves[own["cursor"]]
            describe_move(net, floor, episode, clock, starts, at, move)
            candidate["option"] = role["option"] + turn_of(floor, episode, binding)
            candidate["wait"], candidate["duration"] = starts[at] - own["start"], move["duration"] + role["stay"]
            if len(out.candidate_details):
                _detail(net, episode, seen_arrival(net, episode, clock, at), move, out.candidate_details[own["cursor"]])
            if shop_wide:
                _look_onward(floor, episode, role["onward"], out.shop_wide_candidates[own["cursor"]])
            own["cursor"] += 1
