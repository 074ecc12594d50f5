"""The variables of a shop: each step is a task with a start, an end, and a literal for each of its ways."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ortools.sat.python.cp_model import Domain, IntervalVar, IntVar, LinearExprT, LiteralT

from ctpn.timetable import Timetable
from petrishop.cpsat.solver import HintedModel, Search
from scenarios.shop.layout import Layout
from scenarios.shop.parts import Place, Step, Way

Item = TypeVar("Item")


class OutOfTime(Exception):
    """The time ran out while the model was built."""


class Hinted(NamedTuple):
    """An expression, and its value in the hint."""

    value: LinearExprT
    hint: int


class Firing(NamedTuple):
    """A step in the hint."""

    turn: int
    way: Way
    start: int
    end: int


@dataclass(eq=False)
class Task:
    """A step to plan. Its `size` includes its pauses."""

    place: Place
    step: Step
    hint: Firing
    earliest: int  # of its start
    latest: int  # of its end
    start: IntVar
    size: IntVar | int
    end: LinearExprT
    interval: IntervalVar
    chosen: dict[Way, LiteralT]
    turn: IntVar | None = None  # orders steps that take no time, since their starts do not


def can_pause(way: Way) -> bool:
    """Whether it can last longer than its duration."""
    return isinstance(way.closed, Timetable) and way.closed.pauses and way.duration > 0


class ShopModel(HintedModel):
    """`spans` has each step's earliest start and latest end, in the order of `layout.in_order`."""

    def __init__(
        self, layout: Layout, hint: dict[Place, Firing], spans: dict[Place, tuple[int, int]], search: Search
    ) -> None:
        super().__init__()
        self.layout, self._search = layout, search
        self.horizon = max((latest for _, latest in spans.values()), default=0)
        self.is_cut = False  # whether it leaves out plans that may be the best, and so proves no bound
        self.changeovers: list[Hinted] = []  # their sum is the time of all
        self._either: dict[tuple[Place, tuple[Way, ...]], IntVar] = {}
        self.tasks = {place: self._task(place, hint[place], *spans[place]) for place in self.in_time(spans)}

    def in_time(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, for as long as there is time."""
        for item in items:
            if self._search.is_over:
                raise OutOfTime
            yield item

    def either(self, task: Task, ways: Sequence[Way]) -> LiteralT:
        """Whether the task is done in one of these ways."""
        if len(ways) == len(task.chosen):
            return True
        if len(ways) == 1:
            return task.chosen[ways[0]]
        if (key := (task.place, tuple(ways))) not in self._either:
            self._either[key] = self.boolean(task.hint.way in ways)
            self.add_exactly_one(~self._either[key], *(task.chosen[way] for way in ways))
        return self._either[key]

    def interval(self, task: Task, ways: Sequence[Way]) -> IntervalVar:
        """The task's, which is there if it is done in one of these ways."""
        if (is_there := self.either(task, ways)) is True:
            return task.interval
        if len({way.duration for way in ways}) == 1 and not any(map(can_pause, ways)):
            return self.new_optional_fixed_size_interval_var(task.start, ways[0].duration, is_there, "")
        return self.new_optional_interval_var(task.start, task.size, task.end, is_there, "")

    def _task(self, place: Place, hint: Firing, earliest: int, latest: int) -> Task:
        step = self.layout.step(place)
        durations = sorted({way.duration for way in step.ways})
        start = self.integer(earliest, latest - durations[0], hint.start)
        chosen: dict[Way, LiteralT] = {step.ways[0]: True}
        if len(step.ways) > 1:
            chosen = {way: self.boolean(way == hint.way) for way in step.ways}
            self.add_exactly_one(chosen.values())
        pauses = any(map(can_pause, step.ways))
        if len(durations) == 1 and not pauses:
            interval = self.new_fixed_size_interval_var(start, durations[0], "")
            return Task(
                place, step, hint, earliest, latest, start, durations[0], start + durations[0], interval, chosen
            )
        sizes = Domain(durations[0], latest - earliest) if pauses else Domain.from_values(durations)
        size = self.hinted(self.new_int_var_from_domain(sizes, ""), hint.end - hint.start)
        end = self.integer(earliest + durations[0], latest, hint.end)
        for way in step.ways:
            if not can_pause(way):
                self.add(size == way.duration).only_enforce_if(chosen[way])
        interval = self.new_interval_var(start, size, end, "")
        return Task(place, step, hint, earliest, latest, start, size, end, interval, chosen)
