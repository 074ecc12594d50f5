"""An episode's state: how it starts, what a firing changes in it, and how it ends."""

from typing import NamedTuple

import numpy as np

from broker.stepper.floor import Floor
from ctpn import kernels
from ctpn.jit import Array, inlined, kernel, record
from ctpn.kernels import FIRED, OVERFLOWED, State
from ctpn.unfolding import NONE, Arrays
from scenarios.environment import Environment

RUNNING, FINISHED, DEADLOCKED, AT_BOUND = range(4)
# When nothing can fire, the stepper first stops resources from waiting, and then looks harder for a safe firing.
AT_EASE, NO_WAITING, THOROUGH = range(3)
PROGRESS = record(
    now="i8",  # in a live episode
    announced="i8",  # how many of the clock's announcements it has made
    known_work="i8",
    known_tasks="i8",
    ending="i4",
    unmet="i4",  # groups of the goal
    pressure="i4",
    has_news="?",  # a failure or an arrival, since this was last cleared
)
STANDING = record(
    declined="i8",  # the fingerprint of what was open to the resource when it chose to wait
    claimed_at="i8",  # since when it prepares for its `claim`
    fails_at="i8",  # in its latest firing
    claim="i4",
    turns="i4",
    latest="i4",  # its latest firing
)
LOAD = record(work_left="i8", fingerprint="i8")
FORECAST = record(end="i8", fails_at="i8", end_after_failure="i8")


class Episode(NamedTuple):
    """A batch of episodes is the same tuple with one more axis in front."""

    state: State
    progress: Array  # one row
    standing: Array  # by resource
    loads: Array
    missing: Array  # by group of the goal
    awarded: Array  # by offer
    times_fired: Array  # by binding, where options stand for turns
    forecasts: Array  # by firing, where there is chance

    @classmethod
    def batch(cls, environment: Environment, floor: Floor, episodes: int, tokens: int) -> "Episode":
        def zeros(size: int, dtype: np.dtype | type) -> Array:
            return np.zeros((episodes, size), dtype)

        return cls(
            environment.compiled.allocate(environment.firings, episodes, tokens=tokens),
            zeros(1, PROGRESS),
            zeros(environment.resources, STANDING),
            zeros(environment.stages * environment.resources, LOAD),
            zeros(len(floor.missing), np.int64),
            zeros(len(floor.offers), bool),
            zeros(len(floor.roles) if floor.has_turns else 0, np.int32),
            zeros(environment.firings if environment.has_chance else 0, FORECAST),
        )


@inlined
def one_of(batch: Episode, e: int) -> Episode:
    return Episode(
        kernels.episode(batch.state, e), batch.progress[e], batch.standing[e], batch.loads[e],
        batch.missing[e], batch.awarded[e], batch.times_fired[e], batch.forecasts[e],
    )  # fmt: skip


@inlined
def add_offer(floor: Floor, episode: Episode, offer: int, sign: int) -> None:
    """Adds an offer to its resource's load, or with a sign of -1 takes it off."""
    load = episode.loads[floor.offers[offer]["load"]]
    load["work_left"] += sign * floor.offers[offer]["work"]
    load["fingerprint"] ^= floor.offers[offer]["key"]


@inlined
def _judge(episode: Episode) -> None:
    state, progress = episode.state, episode.progress[0]
    if state.counters[OVERFLOWED]:
        progress["ending"] = AT_BOUND
    elif progress["unmet"] == 0:
        progress["ending"] = FINISHED
    elif state.counters[FIRED] == len(state.fired):
        progress["ending"] = AT_BOUND


@kernel
def start(net: Arrays, floor: Floor, batch: Episode, seeds: Array, banned: Array, hidden: Array) -> None:
    """Begin an episode for each seed. `banned` is by binding, and `hidden` marks the offers yet to be announced."""
    for e in range(len(seeds)):
        episode = one_of(batch, e)
        progress = episode.progress[0]
        progress["now"] = progress["announced"] = progress["unmet"] = 0
        progress["ending"], progress["pressure"], progress["has_news"] = RUNNING, AT_EASE, False
        progress["known_work"], progress["known_tasks"] = floor.known_work, floor.known_tasks
        for resource in range(len(episode.standing)):
            standing = episode.standing[resource]
            standing["declined"] = standing["claim"] = standing["fails_at"] = standing["latest"] = NONE
            standing["turns"] = 0
        for load in range(len(episode.loads)):
            episode.loads[load]["work_left"] = episode.loads[load]["fingerprint"] = 0
        for offer in range(len(floor.offers)):
            if episode.awarded[offer] and not hidden[offer]:
                add_offer(floor, episode, offer, 1)
        for group in range(len(floor.missing)):
            episode.missing[group] = floor.missing[group]
            progress["unmet"] += floor.missing[group] != 0
        for binding in range(len(episode.times_fired)):
            episode.times_fired[binding] = 0
        bans = floor.starts  # scratch of the right length
        for binding in range(len(floor.roles)):
            offer = floor.roles[binding]["offer"]
            bans[binding] = banned[binding]
            if offer != NONE:
                bans[binding] += hidden[offer] + (not episode.awarded[offer])
        kernels.begin(net, episode.state, bans, seeds[e])
        _judge(episode)


@inlined
def turn_of(floor: Floor, episode: Episode, binding: int) -> int:
    """Which of its options a binding's next firing is."""
    return min(episode.times_fired[binding], floor.roles[binding]["options"] - 1) if floor.has_turns else 0


@inlined
def _approach_goal(net: Arrays, floor: Floor, episode: Episode, binding: int) -> None:
    for touch in range(net.bindings[binding]["touches"], net.bindings[binding]["touches_end"]):
        group, change = floor.goal.group[net.touches[touch]["slot"]], net.touches[touch]["change"]
        if group != NONE:
            episode.progress[0]["unmet"] += (episode.missing[group] != change) - (episode.missing[group] != 0)
            episode.missing[group] -= change


@inlined
def fire(net: Arrays, floor: Floor, episode: Episode, binding: int, start: int) -> None:
    """Commit to a pending binding of a running episode."""
    role, turn = floor.roles[binding], 0
    if floor.has_turns:
        turn = episode.times_fired[binding]
        episode.times_fired[binding] += 1
        episode.standing[role["resource"]]["turns"] += 1
        episode.standing[role["resource"]]["declined"] = NONE
    episode.standing[role["resource"]]["latest"] = episode.state.counters[FIRED]
    if floor.competes:
        for offer in range(role["rivals"], role["rivals_end"]):
            add_offer(floor, episode, offer, -1)
    elif role["offer"] != NONE and turn < role["options"]:
        add_offer(floor, episode, role["offer"] + turn, -1)
    if role["moves_goal"]:
        _approach_goal(net, floor, episode, binding)
    kernels.commit(net, episode.state, binding, start)
    episode.progress[0]["pressure"] = AT_EASE
    _judge(episode)
