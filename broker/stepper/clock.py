"""A live episode: the future is drawn, but until the clock reaches it, only its expectation shows.

A binding fires only once its tokens are there. A resource that chooses one that is still on its way claims it: it
prepares for it, and is asked again at the next event. So a setup begins when it is chosen, and never in hindsight.
"""

from typing import NamedTuple

import numpy as np

from broker.stepper.episode import Episode, add_offer
from broker.stepper.floor import Floor
from ctpn.chance import end_of_work, mean_surplus, mishap
from ctpn.jit import Array, called, inlined, kernel, record
from ctpn.kernels import FIRED, NEVER, PENDING, admit, after_work, arrival, opening
from ctpn.unfolding import DISTURBED, NONE, Arrays
from scenarios.environment import Environment

AWAY, CAN_PREPARE, RIPE = range(3)
PROSPECT = record(arrival="i8", duration="i8", ripeness="i8")
ANNOUNCEMENT = record(time="i8", binding="i8", is_first="?")  # among the bindings of its offer


class Clock(NamedTuple):
    announcements: Array  # in order of time
    surplus: Array  # by binding: what chance is expected to add
    has_chance: bool
    prospects: Array  # scratch, by entry of the agenda
    next_event: Array  # scratch, one entry

    @classmethod
    def of(cls, environment: Environment) -> "Clock":
        net, hidden = environment.compiled.arrays, np.flatnonzero(~environment.known_at_first)
        announcements = np.zeros(len(hidden), ANNOUNCEMENT)
        if environment.announced is not None:
            announcements["time"], announcements["binding"] = environment.announced[hidden], hidden
            offers = environment.options.task[hidden] * environment.resources + environment.options.resource[hidden]
            announcements["is_first"][np.unique(offers, return_index=True)[1]] = True
        return cls(
            announcements[np.argsort(announcements["time"], kind="stable")],
            mean_surplus(net),
            environment.has_chance,
            np.zeros(len(net.bindings), PROSPECT),
            np.zeros(1, np.int64),
        )


@inlined
def expected_end(episode: Episode, firing: int) -> int:
    """A repair's length is known from the failure on. What is overdue is expected at the next tick."""
    now, forecast = episode.progress[0]["now"], episode.forecasts[firing]
    if episode.state.ends[firing] <= now:
        return int(episode.state.ends[firing])
    return int(max(now + 1, forecast["end_after_failure"] if forecast["fails_at"] <= now else forecast["end"]))


@kernel
def expect_ends(episode: Episode, ends: Array) -> None:
    for firing in range(len(ends)):
        ends[firing] = expected_end(episode, firing)


@inlined
def _expected_time(episode: Episode, clock: Clock, token: int) -> int:
    time, source = episode.state.tokens[token]["time"], episode.state.tokens[token]["source"]
    if time <= episode.progress[0]["now"] or source == NONE or not clock.has_chance:
        return int(time)
    return int(time - episode.state.ends[source] + expected_end(episode, source))


@inlined
def _awaited(episode: Episode, clock: Clock, slot: int, count: int) -> int:
    """The token with which a slot is expected to have `count` ready. Their true order would betray the future."""
    tokens, token = episode.state.tokens, episode.state.first[slot]
    for _ in range(count - 1):
        token = tokens[token]["next"]
    if tokens[token]["time"] <= episode.progress[0]["now"] or episode.state.held[slot] == 1:
        return int(token)
    token = episode.state.first[slot]
    while True:
        own, before, other = (
            (_expected_time(episode, clock, token), tokens[token]["source"]),
            0,
            episode.state.first[slot],
        )
        alike = 0
        while other != NONE:
            theirs = _expected_time(episode, clock, other), tokens[other]["source"]
            before, alike, other = before + (theirs < own), alike + (theirs == own), tokens[other]["next"]
        if before < count <= before + alike:
            return int(token)
        token = tokens[token]["next"]


@inlined
def _foresee(net: Arrays, floor: Floor, episode: Episode, clock: Clock, at: int) -> int:
    """Fills in the start and the prospect of one entry of the agenda. Gives when they next change."""
    state, now, prospect = episode.state, episode.progress[0]["now"], clock.prospects[at]
    binding = state.agenda[at]
    row, standing = net.bindings[binding], episode.standing[floor.roles[binding]["resource"]]
    start, there, preparable = now, 0, NEVER  # when its tokens are expected; when they, and the reader, truly come
    prospect["arrival"], prospect["duration"], prospect["ripeness"] = 0, row["delay"], AWAY
    for arc in range(row["takes"], row["takes_end"]):
        slot, count = net.takes[arc]["slot"], net.takes[arc]["count"]
        awaited, token = _awaited(episode, clock, slot, count), state.first[slot]
        expected = _expected_time(episode, clock, awaited)
        for _ in range(count - 1):
            token = state.tokens[token]["next"]
        start, there = max(start, expected), max(there, state.tokens[token]["time"])
        if slot == row["subject"]:
            prospect["arrival"] = expected
        if slot == row["reader"]:
            data = state.tokens[state.first[slot] if expected <= now else awaited]["data"]
            if row["journeys"] != NONE:
                prospect["duration"] += net.tables[row["journeys"] + data]
            if row["lags"] != NONE and net.tables[row["lags"] + data]:
                since = standing["claimed_at"] if standing["claim"] == binding else now
                start = max(start, after_work(net, binding, max(expected, since), net.tables[row["lags"] + data]))
                prospect["ripeness"] = CAN_PREPARE if expected <= now else AWAY
                preparable = NEVER if expected <= now else state.tokens[token]["time"]
    opens = floor.starts[at] = opening(net, binding, start, prospect["duration"])
    prospect["duration"] += clock.surplus[binding]
    if there > now:
        return int(min(there, preparable))
    prospect["ripeness"] = RIPE if opens == start else AWAY
    return NEVER if opens == start else int(now + opens - start)


@called
def _foresee_all(net: Arrays, floor: Floor, episode: Episode, clock: Clock) -> None:
    for at in range(episode.state.counters[PENDING]):
        clock.next_event[0] = min(clock.next_event[0], _foresee(net, floor, episode, clock, at))


@inlined
def foresee(net: Arrays, floor: Floor, episode: Episode, clock: Clock) -> None:
    """Fills in `floor.starts` and the clock's prospects as they look now, and finds the next event among them."""
    state, now, next_event = episode.state, episode.progress[0]["now"], NEVER
    if clock.has_chance or len(net.tables) or len(net.closed) or len(net.windows):
        clock.next_event[0] = NEVER
        _foresee_all(net, floor, episode, clock)
        return
    for at in range(state.counters[PENDING]):  # the agenda's own times hide nothing
        binding, ready, prospect = state.agenda[at], state.ready[at], clock.prospects[at]
        floor.starts[at] = max(now, ready)
        prospect["arrival"], prospect["duration"] = arrival(net, state, binding), net.bindings[binding]["delay"]
        prospect["ripeness"] = RIPE if ready <= now else AWAY
        next_event = min(next_event, ready if ready > now else NEVER)
    clock.next_event[0] = next_event


@inlined
def note_firing(net: Arrays, floor: Floor, episode: Episode, clock: Clock, duration: int) -> None:
    """Writes down what is expected of the latest firing, which was to last `duration`."""
    state, firing = episode.state, episode.state.counters[FIRED] - 1
    binding, start = state.fired[firing], state.starts[firing]
    standing = episode.standing[floor.roles[binding]["resource"]]
    standing["claim"] = standing["declined"] = NONE
    if clock.has_chance:
        forecast = episode.forecasts[firing]
        forecast["end"], forecast["fails_at"] = after_work(net, binding, start, duration), NEVER
        if net.bindings[binding]["law"] == DISTURBED:
            drawn = mishap(net, binding, state.stream[1])
            if drawn.fails_after != NONE:
                forecast["fails_at"] = standing["fails_at"] = end_of_work(net, binding, start, drawn.fails_after)
                forecast["end_after_failure"] = end_of_work(net, binding, start, duration + drawn.repair)


@inlined
def claim(episode: Episode, resource: int, binding: int) -> None:
    standing = episode.standing[resource]
    if standing["claim"] != binding:
        standing["claim"], standing["claimed_at"] = binding, episode.progress[0]["now"]


@inlined
def tick(net: Arrays, floor: Floor, episode: Episode, clock: Clock) -> bool:
    """Moves the clock to the next event since `foresee`. False if there is none."""
    progress, news = episode.progress[0], NEVER
    if progress["announced"] < len(clock.announcements):
        news = clock.announcements[progress["announced"]]["time"]
    for resource in range(len(episode.standing) if clock.has_chance else 0):
        if episode.standing[resource]["fails_at"] > progress["now"]:
            news = min(news, episode.standing[resource]["fails_at"])
    if min(news, clock.next_event[0]) == NEVER:
        return False
    progress["now"] = min(news, clock.next_event[0])
    progress["has_news"] |= news == progress["now"]
    for announcement in clock.announcements[progress["announced"] :]:
        if announcement["time"] > progress["now"]:
            break
        progress["announced"] += 1
        offer = floor.roles[announcement["binding"]]["offer"]
        if announcement["is_first"] and floor.offers[offer]["least"] != NONE:
            progress["known_work"] += floor.offers[offer]["least"]
            progress["known_tasks"] += 1
        if announcement["is_first"] and episode.awarded[offer]:
            add_offer(floor, episode, offer, 1)
        admit(net, episode.state, announcement["binding"])
    return True
