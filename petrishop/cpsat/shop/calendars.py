"""Closed time: the starts that a way allows, how long it lasts from each, and working time as a clock."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from ortools.sat.python.cp_model import Domain

from ctpn.delays import Periods
from ctpn.timetable import Timetable, Window
from petrishop.cpsat.shop.model import Hinted, ShopModel, Task
from scenarios.shop.parts import Way


def add_calendars(model: ShopModel) -> None:
    """A task has a literal for each distinct total of its pauses, with the starts that lead to it."""
    starts_by_size = cache(_starts_by_size)
    for task in model.in_time(model.tasks.values()):
        alike: dict[tuple[Periods | Timetable, int], list[Way]] = defaultdict(list)
        for way in task.step.ways:
            if way.closed:
                alike[way.closed, way.duration].append(way)
        for (closed, duration), ways in alike.items():
            _add_sizes(model, task, ways, starts_by_size(closed, duration, model.horizon))


def working_clock(model: ShopModel, timetable: Timetable, time: Hinted, earliest: int, latest: int) -> Hinted:
    """The working time up to a time that lies within these limits."""
    hint, worked = timetable.working_time(0, time.hint), timetable.working_time(0, earliest)
    clock = model.integer(worked, timetable.working_time(0, latest), hint)
    literals = []
    for start, end, is_open in _stretches(timetable, earliest, latest + 1):
        literals.append(is_within := model.boolean(start <= time.hint < end))
        model.add_linear_constraint(time.value, start, end - 1).only_enforce_if(is_within)
        model.add(clock == (worked + time.value - start if is_open else worked)).only_enforce_if(is_within)
        worked += (end - start) * is_open
    model.add_exactly_one(literals)
    return Hinted(clock, hint)


def _add_sizes(model: ShopModel, task: Task, ways: list[Way], starts_by_size: dict[int, Domain]) -> None:
    is_chosen = model.either(task, ways)
    possible = {
        size: own
        for size, starts in starts_by_size.items()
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


def _starts_by_size(closed: Periods | Timetable, duration: int, horizon: int) -> dict[int, Domain]:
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
