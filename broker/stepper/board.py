"""The board, on which each resource announces its load.

The stepper keeps every resource's books, so it writes the announcements in their agents' names, and counts each that
differs from the one before.
"""

from typing import NamedTuple

import numpy as np

from broker.protocol import BOARD
from broker.stepper.clock import Clock, expected_end
from broker.stepper.episode import Episode
from broker.stepper.floor import Floor
from broker.stepper.sight import seen_arrival
from ctpn.jit import Array, inlined, record
from ctpn.kernels import NEVER, PENDING
from ctpn.unfolding import NONE, Arrays

_SNAPSHOTS_UNDER_WAY, _SNAPSHOTS = 4, 6  # a stale board has so many under way; the ring holds two more
_COUNT = record(messages="i8", entries="i8", last_round="i8")


class Board(NamedTuple):
    shown: Array  # by episode and resource; empty if nobody reads it
    stale: int  # the ticks that an announcement takes to be shown
    snapshots: Array  # by episode, a ring of the boards that are under way
    taken_at: Array
    taken: Array  # by episode: how many there have been
    announced: Array  # by resource. Its announcements in one round, from all episodes, share a message
    rounds: Array
    draft: Array  # scratch, by resource

    @classmethod
    def allocate(cls, resources: int, episodes: int, stale: int) -> "Board":
        ring = episodes, _SNAPSHOTS * (stale > 0)
        return cls(
            shown=np.zeros((episodes, resources), BOARD),
            stale=stale if episodes else 0,
            snapshots=np.zeros((*ring, resources), BOARD),
            taken_at=np.zeros(ring, np.int64),
            taken=np.zeros(episodes, np.int64),
            announced=np.zeros(resources, _COUNT),
            rounds=np.zeros(1, np.int64),
            draft=np.zeros(resources, BOARD),
        )

    def clear(self) -> None:
        for each in (self.shown, self.snapshots, self.taken, self.announced, self.rounds):
            each.view(np.int64)[...] = 0


@inlined
def _time_of(floor: Floor, episode: Episode, clock: Clock | None) -> int:
    """A calm episode has no clock, and stands at its earliest start."""
    if clock is not None:
        return int(episode.progress[0]["now"])
    now = NEVER
    for resource in range(len(floor.survey)):
        now = min(now, floor.survey[resource]["start"])
    return now


@inlined
def _draft(net: Arrays, floor: Floor, episode: Episode, clock: Clock | None, now: int, draft: Array) -> None:
    resources = len(draft)
    for resource in range(resources):
        entry, latest = draft[resource], episode.standing[resource]["latest"]
        entry["queue"] = entry["inbound"] = entry["work_left"] = entry["tail"] = entry["free"] = 0
        if latest != NONE:
            entry["free"] = expected_end(episode, latest) if len(episode.forecasts) else episode.state.ends[latest]
        for load in range(resource, len(episode.loads), resources):
            entry["work_left"] += episode.loads[load]["work_left"]
    for at in range(episode.state.counters[PENDING]):
        role = floor.roles[episode.state.agenda[at]]
        if role["offer"] != NONE:
            entry, is_there = draft[role["resource"]], seen_arrival(net, episode, clock, at) <= now
            entry["queue"] += role["work"] if is_there else 0
            entry["inbound"] += 0 if is_there else role["work"]
            entry["tail"] = max(entry["tail"], role["tail"])
    for resource in range(resources):  # a setup or downtime may keep it longer
        if draft[resource]["queue"] and now < floor.survey[resource]["start"] < NEVER:
            draft[resource]["free"] = floor.survey[resource]["start"]


@inlined
def _copy(source: np.void, target: np.void) -> None:
    target["queue"], target["inbound"], target["work_left"] = source["queue"], source["inbound"], source["work_left"]
    target["free"], target["tail"] = source["free"], source["tail"]


@inlined
def _announce(board: Board, before: Array, after: Array) -> None:
    for resource in range(len(board.draft)):
        new, old, count = board.draft[resource], before[resource], board.announced[resource]
        is_same = new["queue"] == old["queue"] and new["inbound"] == old["inbound"] and new["free"] == old["free"]
        if not (is_same and new["work_left"] == old["work_left"] and new["tail"] == old["tail"]):
            count["entries"] += 1
            count["messages"] += count["last_round"] != board.rounds[0]
            count["last_round"] = board.rounds[0]
        _copy(new, after[resource])


@inlined
def take_snapshot(net: Arrays, floor: Floor, episode: Episode, clock: Clock | None, board: Board, e: int) -> None:
    """Sends a stale board's next snapshot on its way, if it is due."""
    now, taken = _time_of(floor, episode, clock), board.taken[e]
    newest, new = (taken + _SNAPSHOTS - 1) % _SNAPSHOTS, taken % _SNAPSHOTS
    if now != NEVER and (taken == 0 or now - board.taken_at[e, newest] >= board.stale / _SNAPSHOTS_UNDER_WAY):
        _draft(net, floor, episode, clock, now, board.draft)
        _announce(board, board.snapshots[e, newest], board.snapshots[e, new])
        board.taken_at[e, new], board.taken[e] = now, taken + 1


@inlined
def show(net: Arrays, floor: Floor, episode: Episode, clock: Clock | None, board: Board, e: int) -> None:
    """Brings what the episode's agents read up to date: the newest snapshot that is old enough, or else the first."""
    now = _time_of(floor, episode, clock)
    if not board.stale:
        _draft(net, floor, episode, clock, now, board.draft)
        _announce(board, board.shown[e], board.shown[e])
        return
    snapshot = board.taken[e] - 1
    while (
        snapshot > max(0, board.taken[e] - _SNAPSHOTS) and board.taken_at[e, snapshot % _SNAPSHOTS] > now - board.stale
    ):
        snapshot -= 1
    for resource in range(len(board.draft)):
        _copy(board.snapshots[e, snapshot % _SNAPSHOTS, resource], board.shown[e, resource])
