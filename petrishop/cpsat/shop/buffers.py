"""Limited buffers: a job holds a machine or a place from the act that claims it until the act that frees it."""

from collections import defaultdict
from collections.abc import Iterator
from math import comb

from ortools.sat.python.cp_model import IntVar

from ctpn.timetable import Timetable
from ctpn.unfolding import NONE
from petrishop.cpsat.shop.calendars import Clocks
from petrishop.cpsat.shop.holds import NEVER, FineClock, Flag, Hold, limit_by_pairs
from petrishop.cpsat.shop.model import Moment, Passage, Route, ShopModel, negated
from scenarios.shop.movement import Movement
from scenarios.shop.parts import PROCESS, Way

_MOST_PAIRS = 100_000  # of holds, counted once for each place of their room


def add_to(model: ShopModel) -> None:
    """The rooms, and what else depends on when and in which turn jobs move."""
    movement = model.layout.movement
    assert movement
    rooms, holds = _Rooms(model, movement), defaultdict(list)
    for room, hold in model.in_time(rooms.holds()):
        holds[room].append(hold)
    taken = movement.taken
    limits = [(own, max(movement.sizes[room], taken[room])) for room, own in holds.items()]
    limits += _crews_in_turns(model)
    limits = [(own, size) for own, size in limits if len(own) > size]
    is_small, clock = sum(comb(len(own), 2) * size for own, size in limits) <= _MOST_PAIRS, FineClock(model)
    for own, size in model.in_time(limits):
        if is_small:
            limit_by_pairs(model, own, size)
        else:
            clock.limit(own, size)
    _delay_setups(model, movement, rooms)


class _Rooms:
    """Who holds which room when."""

    def __init__(self, model: ShopModel, movement: Movement) -> None:
        self._model, self._movement = model, movement
        self._outset = Moment.at(model.layout.now - 1)
        self.stays = {passage: self._stays(passage) for passage in model.passages.values()}

    def holds(self) -> Iterator[tuple[int, Hold]]:
        """Each with its room."""
        model, movement = self._model, self._movement
        yield from self._by_the_past()
        for passage in model.passages.values():
            task, workpiece = passage.task, passage.task.place.workpiece
            if task.place.previous not in model.tasks and (room := movement.spots[workpiece].room) != NONE:
                yield room, Hold(workpiece, self._outset, passage.leaves, is_kept=self.stays[passage])
            places: dict[int, list[Route]] = defaultdict(list)
            for route in passage.chosen:
                if route.kind != PROCESS and route.target.room != NONE and not self._reserves(route):
                    places[route.target.room].append(route)
            for room, routes in places.items():
                is_there, least = model.taken(passage, routes.__contains__), min(each.duration for each in routes)
                yield room, Hold(workpiece, passage.leaves, task.begins, is_there, passage.hint in routes, least)
            yield from self._of_machines(passage)

    def _by_the_past(self) -> Iterator[tuple[int, Hold]]:
        """Rooms that have no job to move on, but are free only from some later time."""
        layout, movement = self._model.layout, self._movement
        held = set(movement.members.values())
        times = [
            (room, time)
            for room, resource in enumerate(layout.resources)
            for member, time in resource.free.items()
            if member not in held
        ]
        for centre, room in movement.buffer_of.items():
            times += [(room, movement.buffer_free_at(centre))] * (movement.sizes[room] - movement.taken[room])
        return ((room, Hold(NONE, self._outset, Moment.at(time))) for room, time in times if time > layout.now)

    def _of_machines(self, passage: Passage) -> Iterator[tuple[int, Hold]]:
        model, task = self._model, passage.task
        since, until, is_kept = self._claim(passage), task.ends, NEVER
        if task.step.blocks and (onward := model.passages.get(task.place.next)):
            until, is_kept = onward.leaves, self.stays[onward]
        machines: dict[int, list[Way]] = defaultdict(list)
        for way in task.step.ways:
            machines[self._movement.machine_of(way)].append(way)
        for room, ways in machines.items():
            if room != NONE:
                least = min(way.duration for way in ways)
                yield (
                    room,
                    Hold(
                        task.place.workpiece,
                        since,
                        until,
                        model.either(task, ways),
                        task.hint.way in ways,
                        least,
                        is_kept,
                    ),
                )

    def _reserves(self, route: Route) -> bool:
        return route.kind != PROCESS and self._movement.is_machine(route.target.room)

    def _claim(self, passage: Passage) -> Moment:
        """From when a step's machine is the job's: its start, or that of a trip for which the machine is kept."""
        model, task, reserves = self._model, passage.task, self._model.taken(passage, self._reserves)
        if isinstance(reserves, bool):
            return passage.leaves if reserves else task.begins
        hint = model.hinted_moves[task.place] if self._reserves(passage.hint) else task.hint
        claim = model.moment(passage.leaves.earliest, task.latest, hint)
        model.add(claim.time >= passage.leaves.time)
        model.add(claim.time <= task.start)
        model.coincide(claim, passage.leaves, reserves)
        model.coincide(claim, task.begins, negated(reserves))
        return claim

    def _stays(self, passage: Passage) -> Flag:
        """Whether the job does its step on the machine that it has already."""
        model, task, cases = self._model, passage.task, []
        for route, is_taken in passage.chosen.items():
            ways = [way for way in task.step.ways if way.resource == route.origin.room]
            if route.kind == PROCESS and ways:
                cases.append((is_taken, model.either(task, ways)))
        if not cases:
            return NEVER
        hint = passage.hint.kind == PROCESS and passage.hint.origin.room == task.hint.way.resource
        stays = model.boolean(hint)
        model.add_bool_or(is_taken for is_taken, _ in cases).only_enforce_if(stays)
        for is_taken, is_same in cases:
            model.add(stays == is_same).only_enforce_if(is_taken)
        return Flag(stays, hint)


def _crews_in_turns(model: ShopModel) -> Iterator[tuple[list[Hold], int]]:
    """Work that takes no time needs its crew in its own turn. Gives the holds and the size of each pool with such."""
    layout, holds = model.layout, defaultdict(list)
    for task in model.tasks.values():
        for way, is_chosen in task.chosen.items():
            for pool in way.crew:  # as no job's, since one may hold several at once
                holds[pool].append(Hold(NONE, task.begins, task.ends, is_chosen, way == task.hint.way, way.duration))
    for pool, own in holds.items():
        if (free := layout.pools[pool].free) and not all(hold.least for hold in own):
            busy = [
                Hold(NONE, Moment.at(layout.now - 1), Moment.at(time)) for time in free.values() if time > layout.now
            ]
            yield own + busy, len(free)


def _delay_setups(model: ShopModel, movement: Movement, rooms: _Rooms) -> None:
    """A machine changes over only once its job has left."""
    clocks, firsts = Clocks(model), dict[int, Passage]()
    for place, passage in model.passages.items():
        if place.previous not in model.tasks and not (spot := movement.spots[place.workpiece]).is_due:
            firsts[spot.room] = passage
    for machine, before, after, setup, follows in model.in_time(model.handovers):
        onward = model.passages.get(before.place.next) if before and before.step.blocks else None
        if not (leaving := onward if before else firsts.get(machine)):
            continue
        stays = rooms.stays[leaving].value
        given = [follows, ~stays] if isinstance(stays, IntVar) else [follows]
        model.add(after.start >= leaving.leaves.time + setup).only_enforce_if(*given)
        for way in after.step.ways:
            if way.resource == machine and isinstance(way.closed, Timetable):
                worked = clocks.between(leaving.leaves, after.begins, way.closed)
                model.add(worked >= setup).only_enforce_if(*given, after.chosen[way])
