"""Limited buffers: a job holds a machine or a place from the act that claims it until the act that frees it.

Jobs move one at a time. So a room that is freed at some time can be claimed at that time only in a later turn.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, combinations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar, IntVar, LiteralT

from ctpn.timetable import Timetable
from ctpn.unfolding import NONE
from petrishop.cpsat.shop.calendars import Clocks
from petrishop.cpsat.shop.model import Hinted, Moment, Passage, Route, ShopModel, Task, negated
from scenarios.shop.movement import Movement
from scenarios.shop.parts import PROCESS, Way

V = os.environ.get("V", "")
_MOST_PAIRS = 50_000


class Hold(NamedTuple):
    """Something is taken up from one moment until another, for `least` ticks or more."""

    workpiece: int
    since: Moment
    until: Moment
    is_there: LiteralT = True
    is_hinted: bool = True
    least: int = 0
    is_kept: Hinted = Hinted(0, 0)  # whether the job's next hold takes it over, so that it is never free


def add_to(model: ShopModel) -> None:
    """The rooms, and what else depends on when and in which turn jobs move."""
    movement = model.layout.movement
    assert movement
    rooms, holds = _Rooms(model, movement), defaultdict(list)
    for room, hold in model.in_time(rooms.holds()):
        holds[room].append(hold)
    is_small = sum(len(own) * (len(own) - 1) // 2 for own in holds.values()) <= _MOST_PAIRS
    limits = _Limits(model)
    for room, own in model.in_time(holds.items()):
        size = max(movement.sizes[room], movement.taken[room])
        if "n" not in V or ("k" in V and not movement.is_machine(room)):
            limits.in_ticks(own, size)
        if size == 1 and is_small and "p" in V:
            limits.by_pairs(own)
        elif "u" in V:
            limits.by_places(own, size)
        else:
            limits.in_turns(own, size)
    if "s" in V:
        edges = defaultdict(list)
        for p in model.passages.values():
            if len(p.chosen) == 1 and p.hint.origin.room != NONE:
                edges[p.hint.origin.room, p.task.step.ways[0].resource].append(p.task)
        for (a, b), own in edges.items():
            for x in own if a < b else ():
                for y in edges.get((b, a), ()):
                    model.add(x.start != y.start)
    _order_crews(model, limits)
    _delay_changeovers(model, movement, rooms)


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
        since, until, is_kept = self._claim(passage), task.ends, Hinted(0, 0)
        if task.step.blocks and (onward := model.passages.get(task.place.next)):
            until, is_kept = onward.leaves, self.stays[onward]
        machines: dict[int, list[Way]] = defaultdict(list)
        for way in task.step.ways:
            machines[self._movement.machine_of(way)].append(way)
        for room, ways in machines.items():
            if room != NONE:
                least = min(way.duration for way in ways)
                yield room, Hold(task.place.workpiece, since, until, model.either(task, ways), task.hint.way in ways, least, is_kept)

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

    def _stays(self, passage: Passage) -> Hinted:
        """Whether the job does its step on the machine that it has already."""
        model, task, cases = self._model, passage.task, []
        for route, is_taken in passage.chosen.items():
            ways = [way for way in task.step.ways if way.resource == route.origin.room]
            if route.kind == PROCESS and ways:
                cases.append((is_taken, model.either(task, ways)))
        if not cases:
            return Hinted(0, 0)
        hint = passage.hint.kind == PROCESS and passage.hint.origin.room == task.hint.way.resource
        stays = model.boolean(hint)
        model.add_bool_or(is_taken for is_taken, _ in cases).only_enforce_if(stays)
        for is_taken, is_same in cases:
            model.add(stays == is_same).only_enforce_if(is_taken)
        return Hinted(stays, hint)


class _Limits:
    """Ways to say that no more than `size` of some holds overlap."""

    def __init__(self, model: ShopModel) -> None:
        self._model = model
        self._fine: dict[Moment, Hinted] = {}

    def in_ticks(self, holds: list[Hold], size: int) -> None:
        """Redundant, since it lets jobs swap, but it shows the solver the load."""
        intervals = []
        for hold in holds:
            since, until = (Hinted(each.time, each.hint) for each in (hold.since, hold.until))
            most = hold.until.latest - hold.since.earliest
            intervals.append(self._interval(since, until, hold.least, most, hold.is_there))
        self._limit(intervals, size)

    def in_turns(self, holds: list[Hold], size: int) -> None:
        """On a finer clock, where each tick has room for every turn."""
        turns, intervals = self._model.turns, []
        for hold in holds:
            since, until = self._finely(hold.since), self._finely(hold.until)
            if hold.until.turn is not None:
                until = self._after(until, hold)
            least, most = turns * (hold.least - 1) + 1, turns * (hold.until.latest + 1 - hold.since.earliest)
            if "m" in V and hold.until.turn is not None:
                least = turns * hold.least + 1
            intervals.append(self._interval(since, until, max(1, least), most, hold.is_there))
        self._limit(intervals, size)

    def by_pairs(self, holds: list[Hold]) -> None:
        """Of a single room. A job's own holds are in order already."""
        model = self._model
        for first, second in combinations(holds, 2):
            if first.workpiece == second.workpiece:
                continue
            hints = [(each.since.hint, each.since.hinted_turn) for each in (first, second)]
            is_first = model.boolean(hints[0] < hints[1])
            for before, after, is_so in ((first, second, is_first), (second, first, ~is_first)):
                given = is_so, before.is_there, after.is_there
                model.add(after.since.time >= before.until.time).only_enforce_if(*given)
                model.in_turn(before.until, after.since, *given)

    def by_places(self, holds: list[Hold], size: int) -> None:
        """Each hold takes one of the room's places, and two on the same place are in order."""
        model, hinted = self._model, _hinted_places(holds, size)
        places = [[model.boolean(place == own) for place in range(size)] for own in hinted]
        for hold, own in zip(holds, places, strict=True):
            model.add_exactly_one(negated(hold.is_there), *own)
        for one, other in model.in_time(combinations(range(len(holds)), 2)):
            first, second = holds[one], holds[other]
            if first.workpiece == second.workpiece:
                continue
            orders = [self._before(first, second), self._before(second, first)]
            for mine, theirs in zip(places[one], places[other], strict=True):
                model.add_bool_or(~mine, ~theirs, *orders)

    def _before(self, first: Hold, second: Hold) -> IntVar:
        model = self._model
        is_so = model.boolean(first.is_hinted and second.is_hinted and _is_hinted_before(first, second))
        model.add(second.since.time >= first.until.time).only_enforce_if(is_so)
        model.in_turn(first.until, second.since, is_so)
        return is_so

    def _finely(self, moment: Moment) -> Hinted:
        turns = self._model.turns
        if moment.turn is None:
            return Hinted(turns * moment.time, turns * moment.hint)
        if moment not in self._fine:
            hint = turns * moment.hint + moment.hinted_turn
            fine = self._model.integer(turns * moment.earliest, turns * (moment.latest + 1), hint)
            self._model.add(fine == turns * moment.time + moment.turn)
            self._fine[moment] = Hinted(fine, hint)
        return self._fine[moment]

    def _after(self, freed: Hinted, hold: Hold) -> Hinted:
        """The first fine time at which a room can be claimed again."""
        value, hint = freed.value + 1 - hold.is_kept.value, freed.hint + 1 - hold.is_kept.hint
        if not isinstance(hold.is_kept.value, IntVar):
            return Hinted(value, hint)
        variable = self._model.integer(0, self._model.turns * (hold.until.latest + 1), hint)
        self._model.add(variable == value)  # an interval's end has one variable at most
        return Hinted(variable, hint)

    def _interval(self, since: Hinted, until: Hinted, least: int, most: int, is_there: LiteralT) -> IntervalVar:
        size = self._model.integer(least, max(least, most), max(least, until.hint - since.hint))
        return self._model.new_optional_interval_var(since.value, size, until.value, is_there, "")

    def _limit(self, intervals: list[IntervalVar], size: int) -> None:
        if size == 1:
            self._model.add_no_overlap(intervals)
        elif len(intervals) > size:
            self._model.add_cumulative(intervals, [1] * len(intervals), size)


def _is_hinted_before(first: Hold, second: Hold) -> bool:
    return first.until.hinted_order < second.since.hinted_order


def _hinted_places(holds: list[Hold], size: int) -> list[int]:
    """NONE for a hold that the hint does not have. A job keeps its place if it can."""
    places, last = [NONE] * len(holds), dict[int, Hold]()
    for at, hold in sorted(enumerate(holds), key=lambda each: each[1].since.hinted_order):
        if hold.is_hinted:
            own = (place for place, each in last.items() if each.workpiece == hold.workpiece != NONE)
            free = (place for place in range(size) if place not in last or _is_hinted_before(last[place], hold))
            places[at] = next(chain(own, free))
            last[places[at]] = hold
    return places


def _order_crews(model: ShopModel, limits: _Limits) -> None:
    """Work that takes no time needs its crew in its own turn, which the jobs' moves may dictate."""
    holds: dict[int, list[Hold]] = defaultdict(list)
    for task in model.tasks.values():
        for way, is_chosen in task.chosen.items():
            for pool in way.crew:
                holds[pool].append(Hold(task.place.workpiece, task.begins, task.ends, is_chosen, way == task.hint.way, way.duration))
    now = model.layout.now
    for pool, own in model.in_time(holds.items()):
        if (free := model.layout.pools[pool].free) and not all(hold.least for hold in own):
            busy = [Hold(NONE, Moment.at(now - 1), Moment.at(time)) for time in free.values() if time > now]
            limits.in_turns(own + busy, len(free))


def _delay_changeovers(model: ShopModel, movement: Movement, rooms: _Rooms) -> None:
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
