"""What a schedule's rows say of where each job stood: on its machine, in a buffer, or on a trip."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

from scenarios.shop.features.setups import Setups
from scenarios.shop.parts import StepKey, Whereabouts
from scenarios.shop.review import Entry, Trip
from scenarios.units import Name

if TYPE_CHECKING:
    from scenarios.shop.layout import Layout


class Wait(NamedTuple):
    """A job has a place in the buffer before its operation `entry`, from `since` until that starts."""

    entry: Entry
    since: int


class Stays:
    """A row that does not say when its job leaves the machine is taken to leave as late as it can."""

    def __init__(self, layout: "Layout", entries: Mapping[StepKey, Entry], trips: Mapping[StepKey, Trip]) -> None:
        self._layout, self._entries, self._trips = layout, entries, trips
        self.queues: dict[str, list[Entry]] = defaultdict(list)  # by machine, of the rows that name one
        for entry in sorted(entries.values(), key=lambda entry: entry.moment):
            members = layout.resources[entry.resource].free if entry.resource >= 0 else {}
            if len(members) == 1 or entry.row["machine"] in members:
                self.queues[str(entry.row["machine"])].append(entry)
        pairs = [pair for queue in self.queues.values() for pair in pairwise(queue)]
        following = dict(pairs)
        self.previous = {second: first for first, second in pairs}  # on the same machine
        self.leaves = {entry: self._leaves(entry, following.get(entry)) for entry in entries.values()}

    def centre(self, entry: Entry) -> Name:
        return self._layout.resources[entry.resource].group if entry.resource >= 0 else entry.row["machine"]

    def onward(self, entry: Entry) -> Entry | None:
        """The job's next operation, if it needs room to leave this one for it."""
        is_machine = entry.resource >= 0 and self._layout.resources[entry.resource].free
        return self._entries.get(entry.place.next) if is_machine and self._layout.step(entry.place).blocks else None

    def moves_on(self, onward: Entry) -> int:
        """When a job leaves its last machine at the latest."""
        return trip.start if (trip := self._trips.get(onward.place)) else onward.start

    def is_direct(self, entry: Entry) -> bool:
        """Whether the trip to an operation has its machine kept for it, and so no place in the buffer."""
        if (spot := self._standing(entry)) and spot.is_due:
            return spot.room == entry.resource
        places, previous = self._layout.buffers.get(self.centre(entry)), self.previous.get(entry)
        if not places:
            return places == 0
        return previous is None or self.leaves[previous] <= self._trips[entry.place].start

    def taken(self, entry: Entry) -> int:
        """From when its machine is the job's."""
        trip = self._trips.get(entry.place)
        return trip.start if trip and self.is_direct(entry) else entry.start

    def wait_before(self, entry: Entry) -> Wait | None:
        """None if the job goes straight to its machine."""
        if trip := self._trips.get(entry.place):
            return None if self.is_direct(entry) else Wait(entry, trip.start)
        before = self._entries.get(entry.place.previous)
        if (spot := self._standing(entry)) and not (before and spot.room == before.resource and not spot.is_due):
            is_queued = spot.is_due and spot.room != entry.resource
            return Wait(entry, self.leaves[before] if before else self._layout.now) if is_queued else None
        if before and self.onward(before) and self.leaves[before] < entry.start:
            return Wait(entry, self.leaves[before])
        return None

    def waits(self) -> dict[Name, list[Wait]]:
        """By centre with a limited buffer."""
        found: dict[Name, list[Wait]] = {centre: [] for centre in self._layout.buffers}
        for wait in filter(None, map(self.wait_before, self._entries.values())):
            found.get(self.centre(wait.entry), []).append(wait)
        return found

    def _standing(self, entry: Entry) -> Whereabouts | None:
        return self._layout.movement.standing(entry.place) if self._layout.movement else None

    def _leaves(self, entry: Entry, following: Entry | None) -> int:
        if entry.leaves is not None:
            return entry.leaves
        if not (onward := self.onward(entry)):
            return entry.end
        can_queue = onward.place not in self._trips and self._layout.buffers.get(self.centre(onward)) != 0
        if not can_queue or following is None or following is onward:
            return max(entry.end, self.moves_on(onward))
        latest = min(onward.start, self._needed(entry, following))
        if (trip := self._trips.get(following.place)) and entry.end <= trip.start:
            latest = min(latest, trip.start)  # it takes the place that this trip would otherwise reserve
        return max(entry.end, latest)

    def _needed(self, entry: Entry, following: Entry) -> int:
        """When a machine must be free at the latest, for the setup to the work that follows."""
        setups = self._layout.feature(Setups)
        if not setups or not following.ways:
            return following.start
        setup = list(setups.before_each([entry, following]))[1][1]
        times = range(following.start + 1)
        return bisect_left(times, True, key=lambda time: following.way.after(time, setup) > following.start) - 1


def levels(waits: Iterable[Wait]) -> list[tuple[int, int]]:
    """Each time at which the number of jobs in a buffer changes, with that number."""
    changes: Counter[int] = Counter()
    for entry, since in waits:
        changes[since] += 1
        changes[entry.start] -= 1
    times = sorted(time for time, change in changes.items() if change)
    return list(zip(times, accumulate(changes[time] for time in times), strict=True))
