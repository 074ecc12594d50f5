"""A plan that is like an earlier one, as far as the shop still allows."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from scenarios.scenario import Row
from scenarios.shop.features.buffers import LEAVES
from scenarios.shop.features.vehicles import trips_in
from scenarios.shop.layout import Layout
from scenarios.shop.movement import Movement
from scenarios.shop.parts import CARRY, PROCESS, QUEUE, Act, StepKey, Way, Whereabouts
from scenarios.shop.review import Entry, Rows, Trip
from scenarios.shop.stays import Stays
from scenarios.shop.traffic import Traffic
from scenarios.units import Number, exact

FOR_EVER = 2**62
_MOST_DEAD_ENDS = 200  # within one moment
_PRECEDENCE = {PROCESS: 0, CARRY: 1, QUEUE: 2}  # within one moment, a buffer is filled last


class Plan(NamedTuple):
    """Bindings in firing order."""

    bindings: np.ndarray
    starts: np.ndarray  # that the earlier plan gave them, or 0


class _Turn(NamedTuple):
    """When and how a step is to be done. Turns sort in firing order."""

    start: int
    row: int
    number: int
    way: Way


class EarlierPlan:
    """Some rows in a layout's terms, less those that have no place in it."""

    def __init__(self, layout: Layout, rows: Sequence[Row]) -> None:
        self._layout, given = layout, Rows.of(rows)
        self.entries: dict[StepKey, Entry] = {}
        for turn, row in enumerate(given.operations):
            if place := layout.place_of(row):
                entry = self.entries[place] = layout.entry(row, place, turn)
                on_machine = entry.ways
                for feature in layout.features:
                    list(feature.narrow(entry))
                entry.ways = entry.ways or on_machine
        self.trips: dict[StepKey, Trip] = {trip.place: trip for trip in trips_in(layout, given.trips, {})[0]}
        self._stays = Stays(layout, self.entries, self.trips) if layout.buffers else None

    def goes_straight_to(self, place: StepKey) -> bool:
        """Whether the machine of a step is kept for the job that a trip brings there, or that stands there."""
        spot = self._layout.movement.standing(place) if self._layout.movement else None
        is_brought = place in self.trips or bool(spot and spot.is_due)
        return bool(self._stays and is_brought and self._stays.is_direct(self.entries[place]))

    def turns(self, only: Collection[StepKey] | None) -> dict[StepKey, _Turn]:
        """Other work goes on its quickest machines, as if it never had to wait."""
        layout, found = self._layout, dict[StepKey, _Turn]()
        for place in layout.in_order:
            if only is not None and place not in only:
                continue
            entry, before = self.entries.get(place), [found[each] for each in layout.before(place) if each in found]
            step, ready = layout.step(place), layout.workpieces[place.workpiece].ready
            start = max([ready, *(each.start + each.way.duration for each in before)]) + step.approach
            start, row = (entry.start, entry.turn) if entry else (start, FOR_EVER)
            start, row = max([(start, row), *((each.start, each.row) for each in before)])
            found[place] = _Turn(start, row, len(found), entry.way if entry and entry.ways else step.quickest)
        return found

    def start_of(self, act: Act) -> int:
        """0 if the rows do not say."""
        if act.kind == QUEUE:
            before = self.entries.get(act.place.previous)
            return (before.leaves or 0) if before else 0
        own = (self.trips if act.kind == CARRY else self.entries).get(act.place)
        return own.start if own else 0

    def possible_before(self, until: int) -> set[StepKey]:
        """The steps that were to start before then and still can: on their machine, and after nothing that is new."""
        layout, found = self._layout, set[StepKey]()
        for place in layout.in_order:
            entry, release = self.entries.get(place), max(layout.order(place).release, layout.step(place).release)
            is_held_back = entry and release > max(entry.start, layout.now)
            is_free = any(each not in found and not layout.is_done(each) for each in layout.before(place))
            if entry and entry.ways and entry.start < until and not is_held_back and not is_free:
                found.add(place)
        return found


def plan_like(
    layout: Layout, rows: Sequence[Row], only: Collection[StepKey] | None = None, fired: Sequence[int] = ()
) -> Plan:
    """A plan with the machines, the vehicles and the order of some rows. It never deadlocks.

    Where jobs move, it goes on from the bindings that have `fired`, and `only` must have whole legs, among them all
    that are under way.
    """
    earlier = EarlierPlan(layout, rows)
    turns = earlier.turns(only)
    if not layout.movement:
        return _plan_of(layout, earlier, _in_turn(turns))
    follower = _Follower(layout.movement, earlier, turns, [layout.acts[binding] for binding in fired])
    return _plan_of(layout, earlier, follower.to_the_end())


def frozen_plan(layout: Layout, rows: Sequence[Row], until: int) -> Plan:
    """What some rows were to start before then, as far as that is still possible and leaves every job a way out."""
    earlier = EarlierPlan(layout, rows)
    if not layout.movement:
        return _plan_of(layout, earlier, _in_turn(earlier.turns(earlier.possible_before(until))))
    turns = earlier.turns(earlier.possible_before(FOR_EVER))
    return _plan_of(layout, earlier, _Follower(layout.movement, earlier, turns, [], until).while_safe())


def rest_of(planned: Sequence[Row], past: Sequence[Row], now: Number) -> list[Row]:
    """The rows that are not in the past, and those that tell when a job is yet to leave its machine."""

    def task(row: Row) -> tuple[object, ...]:
        return row["job"], row["copy"], row["operation"], row.get("to")

    def stays(row: Row) -> bool:
        return row.get(LEAVES) is not None and exact(row[LEAVES], LEAVES) >= exact(now, "now")

    over = {task(row) for row in past if "position" not in row}
    return [row for row in planned if task(row) not in over or stays(row)]


def _in_turn(turns: dict[StepKey, _Turn]) -> list[Act]:
    return [Act(place, turns[place].way) for place in sorted(turns, key=turns.__getitem__)]


def _plan_of(layout: Layout, earlier: EarlierPlan, acts: list[Act]) -> Plan:
    bindings = {act: binding for binding, act in enumerate(layout.acts)}
    starts = [earlier.start_of(act) for act in acts]
    return Plan(np.array([bindings[act] for act in acts], np.int64), np.array(starts, np.int64))


class _Wish(NamedTuple):
    """What a job is to do next. Wishes sort in firing order."""

    time: int
    precedence: int
    row: int
    number: int
    act: Act
    detours: list[Act]  # by way of a buffer, if there is no room for that


class _Follower:
    """Does the acts that are most like the earlier plan's, in the order of its times."""

    def __init__(
        self,
        movement: Movement,
        earlier: EarlierPlan,
        turns: dict[StepKey, _Turn],
        done: list[Act],
        until: int = FOR_EVER,
    ) -> None:
        self._movement, self._earlier, self._turns, self._until = movement, earlier, turns, until
        self._traffic, self._first = Traffic(movement, done), len(done)
        self._workpieces = sorted({place.workpiece for place in turns})
        self._on_machine: dict[int, list[Entry]] = defaultdict(list)
        for entry in earlier.entries.values():
            self._on_machine[entry.resource].append(entry)
        self._known: dict[tuple[StepKey, Whereabouts], _Wish] = {}

    def to_the_end(self) -> list[Act]:
        """An earlier plan may be safe without being clear, so clearance is asked for only once it has got stuck."""
        traffic = self._traffic
        self._go_boldly(keeps_new_work_apart=False)
        if self._wishes() and not self._turns.keys() <= self._earlier.entries.keys():
            traffic.back_to(self._first)
            self._go_boldly(keeps_new_work_apart=True)
        if self._wishes():
            while len(traffic.acts) > self._first and not traffic.is_clear():
                traffic.undo()
            self._go_carefully()
        return traffic.acts[self._first :]

    def while_safe(self) -> list[Act]:
        self._go_boldly(keeps_new_work_apart=False)
        while self._traffic.acts and not self._traffic.has_way_out():
            self._traffic.undo()
        return self._traffic.acts

    def _go_boldly(self, keeps_new_work_apart: bool) -> None:
        """New work that is kept apart goes through in one run, and so cannot get in the way of the old."""

        def goes_on(wishes: list[_Wish]) -> bool:
            new = [each for each in wishes if keeps_new_work_apart and self._is_new(each)]
            old = [each for each in wishes if each not in new]
            return any(map(self._runs_through, new)) or self._does_all(old) or self._does_one(old)

        while any(goes_on(list(wishes)) for _, wishes in groupby(self._wishes(), key=lambda wish: wish.time)):
            pass

    def _go_carefully(self) -> None:
        traffic = self._traffic
        if not traffic.is_clear() and not traffic.find_way_out():
            raise AssertionError("a plan begins where no job has a way out")
        while wishes := self._wishes():
            liked = (act for wish in wishes for act in (wish.act, *wish.detours))
            others = (act for wish in wishes for act in traffic.choices(wish.act.place.workpiece))
            if not any(map(self._does_if_clear, liked)) and not any(map(self._does_if_clear, others)):
                length = len(traffic.acts)
                traffic.let_through()
                assert len(traffic.acts) > length, "from a clear arrangement, some job can leave"

    def _does_if_clear(self, act: Act) -> bool:
        if not self._traffic.allows(act):
            return False
        self._traffic.do(act)
        if not (is_clear := self._traffic.is_clear()):
            self._traffic.undo()
        return is_clear

    def _does_one(self, wishes: list[_Wish]) -> bool:
        if act := next(self._open_acts(wishes), None):
            self._traffic.do(act)
        return act is not None

    def _does_all(self, wishes: list[_Wish]) -> bool:
        """All of one moment or none. Rows do not say in what order jobs made room for each other."""
        traffic, first = self._traffic, len(self._traffic.acts)
        workpieces, pending = [wish.act.place.workpiece for wish in wishes], wishes
        untried: list[Iterator[Act]] = []
        dead_ends = 0
        while pending:
            untried.append(act for act in self._open_acts(pending) if self._finds_room_at(wishes[0].time, act))
            while not (act := next(untried[-1], None)):
                untried.pop()
                dead_ends += 1
                if not untried or dead_ends > _MOST_DEAD_ENDS:
                    traffic.back_to(first)
                    return False
                traffic.undo()
            traffic.do(act)
            pending = [wish for wish in self._wishes(workpieces) if wish.time <= wishes[0].time]
        return bool(wishes)

    def _finds_room_at(self, time: int, act: Act) -> bool:
        """Traffic counts a machine as free from the start of work that does not block it, though it is not yet."""
        traffic, room = self._traffic, act.claimed
        if not self._movement.is_machine(room) or self._movement.sizes[room] == 1:
            return True
        running = (entry.place for entry in self._on_machine[room] if entry.start <= time < entry.end)
        started = (place.workpiece for place in running if place.step < traffic.steps[place.workpiece])
        return traffic.free[room] > sum(workpiece not in traffic.inside for workpiece in started)

    def _runs_through(self, wish: _Wish) -> bool:
        traffic, first, workpiece = self._traffic, len(self._traffic.acts), wish.act.place.workpiece
        while self._does_one(self._wishes([workpiece])):
            if workpiece not in traffic.inside:
                return True
        traffic.back_to(first)
        return False

    def _is_new(self, wish: _Wish) -> bool:
        return wish.act.place not in self._earlier.entries and wish.act.place.workpiece not in self._traffic.inside

    def _open_acts(self, wishes: list[_Wish]) -> Iterator[Act]:
        """Of wishes for one moment, in order. What takes no time goes first on its machine or vehicle."""
        awaited, due = set[tuple[str, int]](), []
        for wish in wishes:
            if (doer := (wish.act.kind, wish.act.way.resource)) not in awaited:
                due.append(wish)
            if wish.act.kind != QUEUE and not wish.act.way.duration:
                awaited.add(doer)
        acts = [*(wish.act for wish in due), *(act for wish in due for act in wish.detours)]
        return filter(self._traffic.allows, acts)

    def _wishes(self, workpieces: list[int] | None = None) -> list[_Wish]:
        found = []
        for workpiece in self._workpieces if workpieces is None else workpieces:
            place, spot = StepKey(workpiece, self._traffic.steps[workpiece]), self._traffic.spots[workpiece]
            if spot and place in self._turns:
                if (place, spot) not in self._known:
                    self._known[place, spot] = self._wish(place, spot)
                found.append(self._known[place, spot])
        return sorted(wish for wish in found if wish.time < self._until)

    def _wish(self, place: StepKey, spot: Whereabouts) -> _Wish:
        turn, choices = self._turns[place], self._movement.choices[place, spot]
        centre = self._movement.centre_of(turn.way)
        operations = [act for act in choices if act.kind == PROCESS and (spot.is_due or act.way == turn.way)]
        moves = [act for act in choices if act.kind != PROCESS and act.target and act.target.centre == centre]
        if not operations:
            return self._wish_for_trip(place, moves)
        operation = min(operations, key=lambda act: (act.way != turn.way, act.way.duration))
        if moves and 0 < (leaves := self._earlier.start_of(moves[0])) < turn.start:
            return _Wish(leaves, _PRECEDENCE[QUEUE], turn.row, turn.number, moves[0], [])
        return _Wish(turn.start, _PRECEDENCE[PROCESS], turn.row, turn.number, operation, moves)

    def _wish_for_trip(self, place: StepKey, trips: list[Act]) -> _Wish:
        """Where the earlier plan's vehicle does not work, the others take the jobs in turn."""
        turn, old = self._turns[place], self._earlier.trips.get(place)
        vehicles = sorted({act.way.resource for act in trips})
        vehicle = old.vehicle if old and old.vehicle in vehicles else vehicles[place.workpiece % len(vehicles)]
        own = [act for act in trips if act.way.resource == vehicle]
        direct = [act for act in own if act.room == turn.way.resource]
        to_buffer = [act for act in own if not self._movement.is_machine(act.room)]
        is_direct = place in self._earlier.entries and self._earlier.goes_straight_to(place)
        first, *detours = direct + to_buffer if is_direct else to_buffer or direct
        time, row = (old.start, old.turn) if old else (turn.start - first.way.duration, FOR_EVER)
        return _Wish(time, _PRECEDENCE[CARRY], row, turn.number, first, detours)
