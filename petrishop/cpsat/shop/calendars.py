"""Closed time: the starts that a way allows, how long it lasts from each, and working time as a clock."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from ortools.sat.python.cp_model import Domain, IntVar

from ctpn.delays import Periods
from ctpn.timetable import Timetable, Window
from petrishop.cpsat.shop.model import Expression, Moment, ShopModel, Task
from scenarios.shop.parts import Way


def add_to(model: ShopModel) -> None:
    """A task has a literal for each distinct total of its pauses, with the starts that lead to it."""
    starts_of = cache(starts_by_size)
    for task in model.in_time(model.tasks.values()):
        alike: dict[tuple[Periods | Timetable, int], list[Way]] = defaultdict(list)
        for way in task.step.ways:
            if way.closed:
                alike[way.closed, way.duration].append(way)
        for (closed, duration), ways in alike.items():
            _add_sizes(model, task, ways, starts_of(closed, duration, model.horizon))


class Clocks:
    """Moments in the working time of a timetable."""

    def __init__(self, model: ShopModel) -> None:
        self._model = model
        self._made: dict[tuple[Moment, int], IntVar] = {}
        self._numbers: dict[Timetable, int] = {}
        self._by_windows: dict[tuple[tuple[Window, ...], int, int], int] = {}

    def at(self, moment: Moment, timetable: Timetable) -> Expression:
        """The working time up to then."""
        if (key := (moment, self._number(timetable))) not in self._made:
            self._made[key] = _working_clock(self._model, timetable, moment)
        return self._made[key]

    def at_end(self, task: Task, ways: list[Way], timetable: Timetable) -> Expression:
        """If the task is done in one of these ways."""
        own = {(self._number(way.closed) if isinstance(way.closed, Timetable) else -1, way.duration) for way in ways}
        if own != {(self._number(timetable), work := ways[0].duration)}:
            return self.at(task.ends, timetable)
        return self.at(task.begins, timetable) + work

    def between(self, first: Moment, second: Moment, timetable: Timetable) -> Expression:
        """The working time from one to the other."""
        return self.at(second, timetable) - self.at(first, timetable)

    def _number(self, timetable: Timetable) -> int:
        """The same for all that have the same working time."""
        if timetable not in self._numbers:
            windows = timetable.windows, timetable.repeats_from, timetable.period
            self._numbers[timetable] = self._by_windows.setdefault(windows, len(self._by_windows))
        return self._numbers[timetable]


def _working_clock(model: ShopModel, timetable: Timetable, moment: Moment) -> IntVar:
    earliest, latest = moment.earliest, moment.latest
    hint, worked = timetable.working_time(0, moment.hint), timetable.working_time(0, earliest)
    clock = model.integer(worked, timetable.working_time(0, latest), hint)
    literals = []
    for start, end, is_open in _stretches(timetable, earliest, latest + 1):
        literals.append(is_within := model.boolean(start <= moment.hint < end))
        model.add_linear_constraint(moment.time, start, end - 1).only_enforce_if(is_within)
        model.add(clock == (worked + moment.time - start if is_open else worked)).only_enforce_if(is_within)
        worked += (end - start) * is_open
    model.add_exactly_one(literals)
    return clock


def _add_sizes(model: ShopModel, task: Task, ways: list[Way], starts_of: dict[int, Domain]) -> None:
    is_chosen = model.either(task, ways)
    possible = {
        size: own
        for size, starts in starts_of.items()
        if not (own := starts.intersection_with(Domain(task.earliest, task.latest - size))).is_empty()
    }
    any_start = Domain.from_values([])
    literals = []
    for size, starts in possible.items():
        any_start = any_start.union_with(starts)
        if len(possible) > 1:
            literals.append(model.boolean(task.hint.way in ways and task.hint.end - task.hint.start == size))
            model.add_linear_expression_in_domain(task.start, starts).only_enforce_if(literals[-1])
        if not isinstance(task.size, int):
            model.add(task.size == size).only_enforce_if(literals[-1] if literals else is_chosen)
    model.add_linear_expression_in_domain(task.start, any_start).only_enforce_if(is_chosen)
    if literals:
        model.add(sum(literals) == is_chosen)


def starts_by_size(closed: Periods | Timetable, duration: int, horizon: int) -> dict[int, Domain]:
    """By how long some work lasts with its pauses: the starts that lead to that."""
    if not isinstance(closed, Timetable):
        barred = [[start - duration + 1, end - 1] for start, end in closed if start - duration + 1 < end]
        return {duration: Domain.from_intervals(barred).complement()}
    found = defaultdict(list)
    for opens, closes in _windows(closed, 0, horizon + 1):
        if closed.pauses and duration:
            for size, first, last in _paused(closed, duration, opens, closes):
                found[size].append([first, last])
        elif opens + duration <= closes:
            found[duration].append([opens, closes - duration])
    return {size: Domain.from_intervals(starts) for size, starts in found.items()}


def _paused(timetable: Timetable, duration: int, start: int, closes: int) -> Iterator[tuple[int, int, int]]:
    """Within one window: each size, with the first and the last start that give it."""
    while start < closes:
        end = timetable.end(start, duration)
        _, last_end = next(timetable.windows_from(end - 1))
        last = min(closes - 1, start + last_end - end)
        yield end - start, start, last
        start = last + 1


def _windows(timetable: Timetable, start: int, end: int) -> Iterator[Window]:
    for opens, closes in timetable.windows_from(start):
        if opens >= end:
            return
        yield max(start, opens), min(end, closes)


def _stretches(timetable: Timetable, start: int, end: int) -> Iterator[tuple[int, int, bool]]:
    """The time from `start` to `end`, cut where it opens or closes."""
    for opens, closes in _windows(timetable, start, end):
        if start < opens:
            yield start, opens, False
        yield opens, closes, True
        start = closes
    if start < end:
        yield start, end, False
