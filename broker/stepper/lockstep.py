"""Kernels that run a batch of episodes in lock-step, each up to the decisions that agents must take."""

import numpy as np

from broker.stepper.board import take_snapshot
from broker.stepper.clock import Clock, claim
from broker.stepper.episode import RUNNING, Episode, one_of
from broker.stepper.floor import Floor
from broker.stepper.perception import Questions, describe_move, pose
from broker.stepper.sight import is_safe, move_on, occur, survey_agenda
from broker.stepper.turns import find_turns
from ctpn.clearance import is_clear_after, is_needed, take_stock
from ctpn.jit import Array, inlined, kernel, kernel_of
from ctpn.lookahead import Lookahead, key_of
from ctpn.unfolding import Arrays
from scenarios.environment import WAIT


@inlined
def _still_stands(net: Arrays, floor: Floor, episode: Episode, look: Lookahead | None, move: np.void) -> bool:
    """Resources decide at once, so another's move may have disabled this one, put it off, or made it unsafe."""
    state, binding = episode.state, move["binding"]
    if state.lacking[binding] or state.ready[state.position[binding]] != move["ready"]:
        return False
    if look is not None:
        return is_safe(net, episode, look, key_of(look, state.held), binding)
    if is_needed(floor.clearance):
        take_stock(floor.clearance, state.held)
        return is_clear_after(net, floor.clearance, state.held, np.int64(binding))  # type: ignore[arg-type]
    return True


@inlined
def _make(
    net: Arrays, floor: Floor, episode: Episode, look: Lookahead | None, clock: Clock | None, move: np.void
) -> None:
    """A move that no longer stands is dropped, and its resource is then asked again."""
    if episode.progress[0]["ending"] != RUNNING:
        return
    if move["binding"] == WAIT or not move["is_ripe"]:
        episode.standing[move["resource"]]["declined"] = move["offered"]
        claim(episode, move["resource"], move["binding"])
    elif _still_stands(net, floor, episode, look, move):
        occur(net, floor, episode, clock, move["binding"], move["start"], move["duration"])


@inlined
def _run_to_decisions(
    net: Arrays, floor: Floor, episode: Episode, look: Lookahead | None, clock: Clock | None,
    e: int, out: Questions, forced: Array,
) -> None:  # fmt: skip
    """A resource with one candidate needs no message."""
    while episode.progress[0]["ending"] == RUNNING:
        starts = survey_agenda(net, floor, episode, look, clock).starts
        find_turns(net, floor, episode, clock, starts)
        if out.board.stale:
            take_snapshot(net, floor, episode, clock, out.board, e)
        moves = deciding = 0
        for resource in range(len(floor.survey)):
            own = floor.survey[resource]
            deciding += own["candidates"] > 1
            if own["candidates"] == 1:
                describe_move(net, floor, episode, clock, starts, own["choice"], forced[moves])
                moves += 1
        for move in range(moves):
            _make(net, floor, episode, look, clock, forced[move])
        if moves == 0 and deciding:
            pose(net, floor, episode, clock, starts, e, out)
            return
        if moves == 0:
            move_on(net, floor, episode, clock)


@inlined
def advance_within(
    net: Arrays, floor: Floor, batch: Episode, look: Lookahead | None, clock: Clock | None,
    episodes: int, out: Questions, forced: Array,
) -> int:  # fmt: skip
    """Make the chosen move of each open decision, and go on to the next decisions. Gives how many those are."""
    for agent in range(len(out.shares)):
        share = out.shares[agent]
        for decision in range(share["first_decision"], share["first_decision"] + share["decisions"]):
            episode = one_of(batch, out.decisions[decision]["episode"])
            _make(net, floor, episode, look, clock, out.moves[out.chosen[decision]])
        share["decisions"] = share["candidates"] = 0
    out.board.rounds[0] += 1
    for e in range(episodes):
        _run_to_decisions(net, floor, one_of(batch, e), look, clock, e, out, forced)
    asked = 0
    for agent in range(len(out.shares)):
        asked += out.shares[agent]["decisions"]
    return asked


advance = kernel_of(advance_within)


@kernel
def accept(shares: Array, decisions: Array, chosen: Array, agent: int, choices: Array) -> bool:
    """Note one agent's choices. False if one of them is not among its decision's candidates."""
    first_decision, first_candidate = shares[agent]["first_decision"], shares[agent]["first_candidate"]
    for at in range(len(choices)):
        candidates = decisions[first_decision + at]["candidates"]
        if not 0 <= choices[at] < candidates:
            return False
        chosen[first_decision + at] = first_candidate + choices[at]
        first_candidate += candidates
    return True
