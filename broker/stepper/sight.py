"""Which pending bindings are open, and when they seem able to start: what rules and agents alike decide on."""

from typing import NamedTuple

import numpy as np

from broker.stepper.clock import RIPE, Clock, foresee, note_firing, tick
from broker.stepper.episode import DEADLOCKED, THOROUGH, Episode, fire
from broker.stepper.floor import Floor
from ctpn.clearance import bar_unclear, is_needed
from ctpn.jit import Array, inlined
from ctpn.kernels import FIRED, NEVER, PENDING, arrival, duration
from ctpn.lookahead import Lookahead, distance_after, key_of
from ctpn.unfolding import Arrays


class Sight(NamedTuple):
    starts: Array  # by entry of the agenda; NEVER where deadlock avoidance bars it


@inlined
def is_safe(net: Arrays, episode: Episode, look: Lookahead, key: np.uint64, binding: int) -> bool:
    """Whether the episode can still finish within its limit of firings after this firing. `key` is its marking's."""
    state = episode.state
    distance = distance_after(net, look, state.held, key, binding, episode.progress[0]["pressure"] == THOROUGH)
    return bool(0 <= distance < len(state.fired) - state.counters[FIRED])


@inlined
def survey_agenda(net: Arrays, floor: Floor, episode: Episode, look: Lookahead | None, clock: Clock | None) -> Sight:
    state, starts = episode.state, episode.state.ready
    if clock is not None:
        foresee(net, floor, episode, clock)
        starts = floor.starts
    if look is not None:
        key = key_of(look, state.held)
        for at in range(state.counters[PENDING]):
            floor.starts[at] = starts[at] if is_safe(net, episode, look, key, state.agenda[at]) else NEVER
        starts = floor.starts
    elif is_needed(floor.clearance):
        bar_unclear(net, floor.clearance, state, starts, floor.starts)
        starts = floor.starts
    return Sight(starts)


@inlined
def seen_duration(net: Arrays, episode: Episode, clock: Clock | None, at: int) -> int:
    if clock is not None:
        return int(clock.prospects[at]["duration"])
    return duration(net, episode.state, episode.state.agenda[at])


@inlined
def seen_arrival(net: Arrays, episode: Episode, clock: Clock | None, at: int) -> int:
    if clock is not None:
        return int(clock.prospects[at]["arrival"])
    return arrival(net, episode.state, episode.state.agenda[at])


@inlined
def is_ripe(clock: Clock | None, at: int) -> bool:
    """Whether an entry of the agenda may fire yet. Where all is certain, any may, ahead of its time."""
    if clock is not None:
        return bool(clock.prospects[at]["ripeness"] == RIPE)
    return True


@inlined
def occur(
    net: Arrays, floor: Floor, episode: Episode, clock: Clock | None, binding: int, start: int, lasts: int
) -> None:
    """Fire a ripe binding, which is expected to last so long."""
    fire(net, floor, episode, binding, start)
    if clock is not None:
        note_firing(net, floor, episode, clock, lasts)


@inlined
def move_on(net: Arrays, floor: Floor, episode: Episode, clock: Clock | None) -> None:
    """When nothing fires: go to the next event, or else press harder, or else give the episode up."""
    progress = episode.progress[0]
    if clock is not None:  # noqa: SIM102  Numba drops the branch only if this test stands alone
        if tick(net, floor, episode, clock):
            return
    if progress["pressure"] == THOROUGH:
        progress["ending"] = DEADLOCKED
    progress["pressure"] += 1
