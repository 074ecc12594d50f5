"""Episodes under a dispatching rule or a plan, which the stepper applies without a message."""

from typing import NamedTuple

import numpy as np

from broker.stepper.clock import Clock, claim
from broker.stepper.episode import RUNNING, Episode, one_of
from broker.stepper.floor import Floor
from broker.stepper.sight import is_ripe, move_on, occur, seen_duration, survey_agenda
from ctpn.compiled import Rule
from ctpn.jit import Array, inlined, kernel
from ctpn.kernels import NEVER, PENDING, choose
from ctpn.lookahead import Lookahead
from ctpn.unfolding import NONE, Arrays
from scenarios.environment import AUTOMATIC


class Queues(NamedTuple):
    """A plan as an order of bindings for each resource and room. In a live episode, a resource claims its next."""

    is_planned: Array  # by binding: whether it must wait until it is its resource's next
    follower: Array  # by binding: the next on its resource, or NONE
    first: Array  # by resource
    next_in_room: Array  # by binding: the next to take the same room, or NONE
    is_behind: Array  # by binding: whether one that takes its room before it has yet to fire

    @classmethod
    def of(cls, floor: Floor, task: Array, plan: Array, rooms: Array | None) -> "Queues":
        """`task` and `rooms` are by binding, and `plan` lists bindings. With rooms, nothing else fires."""
        follower, next_in_room = np.full((2, len(task)), NONE)
        first, first_in_room = np.full(len(floor.resources), NONE), dict[int, int]()
        is_planned = np.isin(task, task[plan]) | (rooms is not None)
        for binding in plan[::-1].tolist():
            resource = floor.roles["resource"][binding]
            if task[binding] == AUTOMATIC:
                is_planned[binding] = False
            else:
                follower[binding], first[resource] = first[resource], binding
            if rooms is not None and (room := int(rooms[binding])) != NONE:
                next_in_room[binding], first_in_room[room] = first_in_room.get(room, NONE), binding
        return cls(is_planned, follower, first, next_in_room, np.isin(np.arange(len(task)), next_in_room))


@inlined
def _keep_order(floor: Floor, episode: Episode, queues: Queues) -> None:
    """Bars all but each resource's next. Work that is in no plan stays open while that is not ripe."""
    state = episode.state
    for at in range(state.counters[PENDING]):
        binding = state.agenda[at]
        due = episode.standing[floor.roles[binding]["resource"]]["claim"]
        is_due_ripe = due != NONE and state.lacking[due] == 0 and floor.starts[state.position[due]] != NEVER
        if queues.is_behind[binding] or (binding != due and (queues.is_planned[binding] or is_due_ripe)):
            floor.starts[at] = NEVER


@inlined
def _step(
    net: Arrays, floor: Floor, episode: Episode, look: Lookahead | None, clock: Clock | None,
    rule: Rule, queues: Queues | None,
) -> None:  # fmt: skip
    state = episode.state
    starts = survey_agenda(net, floor, episode, look, clock).starts
    if clock is not None:
        for at in range(state.counters[PENDING]):
            starts[at] = starts[at] if is_ripe(clock, at) else NEVER
    if queues is not None:
        _keep_order(floor, episode, queues)
    binding = choose(net, state, starts, rule.rank, rule.per_duration, rule.per_arrival)
    if binding == NONE:
        move_on(net, floor, episode, clock)
        return
    at, resource = state.position[binding], floor.roles[binding]["resource"]
    due = episode.standing[resource]["claim"]
    occur(net, floor, episode, clock, binding, starts[at], seen_duration(net, episode, clock, at))
    if queues is not None:
        claim(episode, resource, queues.follower[binding] if binding == due else due)
        if queues.next_in_room[binding] != NONE:
            queues.is_behind[queues.next_in_room[binding]] = False


@kernel
def dispatch(
    net: Arrays, floor: Floor, batch: Episode, look: Lookahead | None, clock: Clock | None,
    episodes: int, rule: Rule, queues: Queues | None, until_news: bool,
) -> None:  # fmt: skip
    """Of the bindings that can start first, fire the rule's, until each episode ends or has news."""
    for e in range(episodes):
        episode = one_of(batch, e)
        progress = episode.progress[0]
        progress["has_news"] = False
        if queues is not None:
            for resource in range(len(queues.first)):
                claim(episode, resource, queues.first[resource])
        while progress["ending"] == RUNNING and not (until_news and progress["has_news"]):
            _step(net, floor, episode, look, clock, rule, queues)
