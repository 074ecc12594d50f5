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


class Queues(NamedTuple):
    """A plan as an order of bindings for each resource. In a live episode, a resource claims its next."""

    is_planned: Array  # by binding: whether the plan has its task, on whichever resource
    follower: Array  # by binding: the next on its resource, or NONE
    first: Array  # by resource

    @classmethod
    def of(cls, floor: Floor, task: Array, plan: Array) -> "Queues":
        """`task` is by binding, and `plan` lists bindings."""
        follower, first = np.full(len(task), NONE), np.full(len(floor.resources), NONE)
        for binding in plan[::-1].tolist():
            resource = floor.roles["resource"][binding]
            follower[binding], first[resource] = first[resource], binding
        return cls(np.isin(task, task[plan]), follower, first)


@inlined
def _keep_order(floor: Floor, episode: Episode, queues: Queues) -> None:
    """Bars all but each resource's next. Work that is in no plan stays open while that is not ripe."""
    state = episode.state
    for at in range(state.counters[PENDING]):
        binding = state.agenda[at]
        due = episode.standing[floor.roles[binding]["resource"]]["claim"]
        is_due_ripe = due != NONE and state.lacking[due] == 0 and floor.starts[state.position[due]] != NEVER
        if binding != due and (queues.is_planned[binding] or is_due_ripe):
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
