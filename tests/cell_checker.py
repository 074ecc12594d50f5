"""Check how jobs move through a shop: blocking, buffers, trips and maximum waits.

Nothing here comes from `scenarios` or `ctpn`. Times do not say in which order things happen at one instant, nor which
place a trip reserves. So a schedule is feasible if a search finds some way to make all its moves, one at a time.
"""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

SLACK = 1e-5


class Room(NamedTuple):
    kind: str
    name: Any
    size: float


ANYWHERE = Room("anywhere", None, inf)


class Move(NamedTuple):
    """At some time from `earliest` to `latest`, a job goes into one of these rooms."""

    earliest: float
    latest: float
    rooms: list[Room]
    is_optional: bool = False
    starts: Any = None  # a task
    awaited: Sequence[Any] = ()  # the tasks that must have started
    trip: dict | None = None


class Position(NamedTuple):
    """Of one job on its route."""

    moves_made: int = 0
    room: Room = ANYWHERE


class Cell:
    """`check` is the shop checker's, which has found each operation right by itself."""

    def __init__(self, check, trips):
        self.check, self.shop, self.site, self.rows = check, check.shop, check.site, check.rows
        self.trips = {(trip["job"], trip["copy"], trip["operation"]): trip for trip in trips}
        assert len(self.trips) == len(trips), "a trip is made twice"
        self.previous = {task: before for task in self.rows if (before := check.chained_to(task))}
        self.next = {before: task for task, before in self.previous.items()}

    def verify(self):
        assert self.trips.keys() == set(filter(self.needs_trip, self.rows)), "a trip is missing or needless"
        for task in self.rows:
            if task in self.trips:
                self._verify_trip(task, self.trips[task])
            if task in self.previous:
                self._verify_wait(self.previous[task], task)
            if not self.blocks(task) and (left := self.rows[task].get("leaves")) is not None:
                assert abs(left - self.rows[task]["end"]) < SLACK, "a job stays where it is free to go"
        if self.trips or any(map(self.blocks, self.rows)):
            assert Traffic(self).can_flow(), "the jobs cannot move one at a time"

    def centre(self, task):
        return self.site.owners(self.rows[task]["machine"])[1]

    def origin(self, task):
        return self.centre(self.previous[task]) if task in self.previous else self.shop.station

    def needs_trip(self, task):
        return bool(self.shop.vehicles) and self.origin(task) != self.centre(task)

    def machine(self, task):
        name = self.rows[task]["machine"]
        return ANYWHERE if name in self.site.unlimited else Room("machine", name, 1)

    def buffer(self, machine):
        """Outside work has room for all, before and after."""
        if machine in self.site.unlimited:
            return ANYWHERE
        centre = self.site.owners(machine)[1]
        own = next((each.buffer for each in self.shop.centres if each.name == centre), None)
        size = self.shop.buffers if own is None else own
        return ANYWHERE if size in (None, "unlimited") else Room("buffer", centre, size)

    def blocks(self, task):
        machines = self.check.operations[self.next[task]].machines if task in self.next else ()
        return self.machine(task) != ANYWHERE and any(self.buffer(machine) != ANYWHERE for machine in machines)

    def travel(self, origin, target):
        return 0 if origin == target else float(self.shop.travel[origin][target])

    def awaited_by_trip(self, task):
        """A job leaves the station only when all is done that it waits for."""
        return [self.previous[task]] if task in self.previous else self.awaited(task)

    def awaited(self, task):
        return [each for each in self.check.before(task) if each in self.rows]

    def route(self, task):
        """The moves of a job from this task on."""
        while task:
            row = self.rows[task]
            if trip := self.trips.get(task):
                rooms = [self.buffer(row["machine"]), self.machine(task)]
                yield Move(trip["start"], trip["start"], rooms, awaited=self.awaited_by_trip(task), trip=trip)
            elif task in self.previous and self.blocks(self.previous[task]):
                earliest, latest = self._leaving(self.previous[task], row["start"])
                yield Move(earliest, latest, [self.buffer(row["machine"])], is_optional=latest > row["start"] - SLACK)
            awaited = [*self.awaited(task), *self.check.done_first_by_crew(task)]
            yield Move(row["start"], row["start"], [self.machine(task)], starts=task, awaited=awaited)
            if not self.blocks(task):
                yield Move(row["end"], row["end"], [ANYWHERE])
            elif trip := self.trips.get(self.next[task]):
                assert self._leaving(task, trip["start"])[1] > trip["start"] - SLACK, "a job leaves with no vehicle"
            task = self.next.get(task)

    def _leaving(self, task, moves_on):
        """The earliest and the latest time at which a job can have left the machine that it blocks."""
        row = self.rows[task]
        earliest, latest = (row["end"], moves_on) if row.get("leaves") is None else (row["leaves"], row["leaves"])
        assert row["end"] - SLACK < earliest and latest < moves_on + SLACK, "a job leaves too soon or too late"
        follower, setup_start = self.check.setup_starts.get(task, (None, inf))
        if follower != self.next[task]:
            latest = min(latest, setup_start)
        assert earliest < latest + SLACK, "a blocked machine changes over"
        return earliest, latest

    def _verify_trip(self, task, trip):
        origin, target, start, end = self.origin(task), self.centre(task), trip["start"], trip["end"]
        assert trip["vehicle"] in self.site.members["vehicle"], "there is no such vehicle"
        assert (trip["from"], trip["to"]) == (origin, target), "a trip has the wrong ends"
        assert abs(end - start - self.travel(origin, target)) < SLACK, "a trip has the wrong length"
        ready = [self.check.jobs[task.job].release, *map(self.check.leaves, self.awaited_by_trip(task))]
        assert start > max(ready) - SLACK, "a trip starts before its job is ready"
        assert end < self.rows[task]["start"] + SLACK, "an operation starts before its job is there"
        assert not self.site.is_out(trip["vehicle"]), "a vehicle is down"
        for closes, opens in self.site.closed([trip["vehicle"]], end):
            assert end < closes + SLACK or start > opens - SLACK, "a vehicle is down"

    def _verify_wait(self, before, task):
        own = self.check.operations[before].max_wait
        limit = self.shop.max_wait if own is None else own
        carried = self.travel(self.origin(task), self.centre(task)) if task in self.trips else 0
        waited = self.rows[task]["start"] - self.rows[before]["end"] - carried
        assert limit is None or waited < limit + SLACK, "a job waits too long"


class Traffic:
    """The search. A state is each job's position, and each vehicle's last trip."""

    def __init__(self, cell):
        self.cell, self.vehicles = cell, cell.site.members.get("vehicle", [])
        self.routes = [list(cell.route(task)) for task in cell.rows if task not in cell.previous]
        self.starts = {
            move.starts: (job, turn) for job, route in enumerate(self.routes) for turn, move in enumerate(route)
        }

    def can_flow(self):
        parked = (self.cell.shop.station, 0)
        stack, seen = [((Position(),) * len(self.routes), (parked,) * len(self.vehicles))], set()
        while stack:
            if (state := stack.pop()) in seen:
                continue
            seen.add(state)
            positions, vehicles = state
            coming = {
                job: route[position.moves_made]
                for job, (route, position) in enumerate(zip(self.routes, positions, strict=True))
                if position.moves_made < len(route)
            }
            if not coming:
                return True
            due = min(move.latest for move in coming.values())
            for job, move in sorted(coming.items(), key=lambda each: -each[1].latest):  # the most urgent is tried first
                if move.earliest < due + SLACK and self._is_awaited_work_done(move, positions):
                    stack += self._after(job, move, positions, vehicles)
        return False

    def _is_awaited_work_done(self, move, positions):
        return all(positions[job].moves_made > turn for job, turn in map(self.starts.get, move.awaited))

    def _after(self, job, move, positions, vehicles):
        """The states to which a move can lead."""
        if trip := move.trip:
            number = self.vehicles.index(trip["vehicle"])
            if not self._can_fetch(trip, *vehicles[number]):
                return
            vehicles = with_item(vehicles, number, (trip["to"], trip["end"]))
        taken = [position.room for other, position in enumerate(positions) if other != job]
        free = [room for room in move.rooms if taken.count(room) < room.size]
        for room in free + [positions[job].room] * move.is_optional:
            yield with_item(positions, job, Position(positions[job].moves_made + 1, room)), vehicles

    def _can_fetch(self, trip, place, since):
        """Whether the vehicle has time for the empty trip, while it is not down."""
        closed = self.cell.site.closed([trip["vehicle"]], trip["start"])
        down = sum(max(0, min(trip["start"], opens) - max(since, closes)) for closes, opens in closed)
        return trip["start"] - since - down > self.cell.travel(place, trip["from"]) - SLACK


def with_item(items, index, item):
    return (*items[:index], item, *items[index + 1 :])
