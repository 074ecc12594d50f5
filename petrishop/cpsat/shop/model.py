"""The variables of a shop: each step is a task with a start, an end, and a literal for each of its ways."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple, TypeVar

from ortools.sat.python.cp_model import CpSolver, Domain, IntervalVar, IntVar, LinearExpr, LinearExprT, LiteralT

from ctpn.timetable import Timetable
from petrishop.cpsat.solver import HintedModel, Search
from scenarios.shop.layout import Layout
from scenarios.shop.parts import PROCESS, Act, Step, StepKey, Way, Whereabouts

Item = TypeVar("Item")
Expression = LinearExpr | int


class OutOfTime(Exception):
    """The time ran out while the model was built."""


class Hinted(NamedTuple):
    """An expression, and its value in the hint."""

    value: LinearExprT
    hint: int


class Firing(NamedTuple):
    """An act in the hint. The turns are in the order of the starts."""

    turn: int
    act: Act
    start: int
    end: int

    @property
    def way(self) -> Way:
        return self.act.way


@dataclass(eq=False)
class Moment:
    """When something happens. Where the order within a tick can matter, a `turn` gives it."""

    time: Expression
    hint: int
    earliest: int
    latest: int
    turn: IntVar | None = None
    hinted_turn: int = 0

    @classmethod
    def at(cls, time: int) -> "Moment":
        """A fixed time, before all that happens in its tick."""
        return cls(time, time, time, time)

    @property
    def hinted_order(self) -> tuple[int, int]:
        return self.hint, -1 if self.turn is None else self.hinted_turn


@dataclass(eq=False)
class Task:
    """A step to plan. Its `size` includes its pauses."""

    place: StepKey
    step: Step
    hint: Firing
    earliest: int  # of its start
    latest: int  # of its end
    begins: Moment
    size: IntVar | int
    end: Expression
    interval: IntervalVar
    chosen: dict[Way, LiteralT]

    @property
    def start(self) -> Expression:
        return self.begins.time

    @property
    def can_be_instant(self) -> bool:
        return self.step.quickest.duration == 0

    @cached_property
    def ends(self) -> Moment:
        """Work that takes time ends before all that starts in that tick, and other work in its own turn."""
        turn = self.begins.turn if self.can_be_instant else None
        return Moment(self.end, self.hint.end, self.earliest, self.latest, turn, self.hint.turn)


class Route(NamedTuple):
    """How a job gets to where it does a step, with whichever vehicle. Of the kind `PROCESS`, it needs no move."""

    kind: str
    origin: Whereabouts
    target: Whereabouts
    duration: int = 0

    @classmethod
    def of(cls, act: Act) -> "Route":
        """That begins with this act."""
        assert act.origin
        if act.kind == PROCESS:
            return cls(PROCESS, act.origin, act.origin)
        assert act.target
        return cls(act.kind, act.origin, act.target, act.way.duration)


@dataclass(eq=False)
class Passage:
    """A job's way to a task. It `leaves` where it stood as its move starts, or without one as the task does."""

    task: Task
    chosen: dict[Route, LiteralT]
    hint: Route
    leaves: Moment

    @cached_property
    def travel(self) -> Expression:
        """How long its loaded trip takes."""
        if len({route.duration for route in self.chosen}) == 1:
            return self.hint.duration
        return LinearExpr.sum([route.duration * is_taken for route, is_taken in self.chosen.items()])


class Handover(NamedTuple):
    """If one task `follows` another on a machine, or is its first, that needs this setup."""

    machine: int
    before: Task | None
    after: Task
    setup: int
    follows: IntVar


def negated(literal: LiteralT) -> LiteralT:
    """Of a variable or a constant."""
    return not literal if isinstance(literal, int) else ~literal


def pairs_within(nodes: int, reach: int | None, hinted: set[tuple[int, int]]) -> list[tuple[int, int]]:
    """The arcs among the nodes from 1 on that are `hinted`, or join two within `reach` of each other."""
    numbers = range(1, nodes + 1)
    if reach is None:
        return list(permutations(numbers, 2))
    near = {(tail, head) for tail in numbers for head in range(tail - reach, tail + reach + 1) if head != tail}
    return sorted(pair for pair in near | hinted if all(node in numbers for node in pair))


def can_pause(way: Way) -> bool:
    """Whether it can last longer than its duration."""
    return isinstance(way.closed, Timetable) and way.closed.pauses and way.duration > 0


class ShopModel(HintedModel):
    """`spans` has each step's earliest start and latest end, in the order of `layout.in_order`."""

    def __init__(
        self, layout: Layout, hint: list[Firing], spans: dict[StepKey, tuple[int, int]], search: Search
    ) -> None:
        super().__init__()
        self.layout, self._search = layout, search
        self.horizon = max((latest for _, latest in spans.values()), default=0)
        self.is_cut = False  # whether it leaves out plans that may be the best, and so proves no bound
        self.holds_back = False  # whether its plan must say when each act starts
        self.turns = len(spans) * (2 if layout.movement else 1)  # no plan has more acts
        self.hinted_moves = {each.act.place: each for each in hint if each.act.kind != PROCESS}
        self.passages: dict[StepKey, Passage] = {}  # if jobs move
        self.carriers: list[Callable[[CpSolver], Iterable[tuple[StepKey, int]]]] = []  # they give each trip's vehicle
        self.handovers: list[Handover] = []
        self.setups: list[Hinted] = []  # their sum is the time of all
        self._either: dict[tuple[StepKey, tuple[Way, ...]], IntVar] = {}
        self._taken: dict[tuple[Passage, tuple[Route, ...]], IntVar] = {}
        steps = {each.act.place: each for each in hint if each.act.kind == PROCESS}
        self.tasks = {place: self._task(place, steps[place], *spans[place]) for place in self.in_time(spans)}
        for place, task in self.in_time(self.tasks.items()):
            if before := self.tasks.get(place.previous):
                self.follow(before, task.begins)

    def in_time(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items, for as long as there is time."""
        for item in items:
            if self._search.is_over:
                raise OutOfTime
            yield item

    def moment(self, earliest: int, latest: int, hint: Firing, is_instant: bool = False) -> Moment:
        """The start of an act, which `is_instant` if it can take no time."""
        layout, time = self.layout, self.integer(earliest, latest, hint.start)
        has_turn = layout.buffers or (is_instant and (layout.vehicles or layout.shop.setups))
        turn = self.integer(0, self.turns - 1, hint.turn) if has_turn else None
        return Moment(time, hint.start, earliest, latest, turn, hint.turn)

    def in_turn(self, first: Moment, second: Moment, *given: LiteralT) -> None:
        """If these literals hold, and the two share a tick, they come in this order."""
        if first.turn is not None and second.turn is not None:
            self.add(second.turn > first.turn).only_enforce_if(*given)

    def coincide(self, first: Moment, second: Moment, given: LiteralT) -> None:
        """If the literal holds, the two are one."""
        self.add(first.time == second.time).only_enforce_if(given)
        if first.turn is not None and second.turn is not None:
            self.add(first.turn == second.turn).only_enforce_if(given)

    def follow(self, before: Task, moment: Moment, *given: LiteralT) -> None:
        """If these literals hold, the moment comes when the task has ended and waited."""
        self.add(moment.time >= before.end + before.step.wait).only_enforce_if(*given)
        self.in_turn(before.ends, moment, *given)

    def one_of(self, items: Sequence[Item], hint: Item) -> dict[Item, LiteralT]:
        """A literal for each, of which just one holds."""
        if len(items) == 1:
            return {items[0]: True}
        chosen: dict[Item, LiteralT] = {item: self.boolean(item == hint) for item in items}
        self.add_exactly_one(chosen.values())
        return chosen

    def taken(self, passage: Passage, fits: Callable[[Route], bool]) -> LiteralT:
        """Whether the job takes a route that fits."""
        routes = tuple(filter(fits, passage.chosen))
        if len(routes) in (0, len(passage.chosen)):
            return bool(routes)
        if len(routes) == 1:
            return passage.chosen[routes[0]]
        if (key := (passage, routes)) not in self._taken:
            self._taken[key] = self.boolean(passage.hint in routes)
            self.add_exactly_one(~self._taken[key], *(passage.chosen[route] for route in routes))
        return self._taken[key]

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

    def _task(self, place: StepKey, hint: Firing, earliest: int, latest: int) -> Task:
        step = self.layout.step(place)
        durations = sorted({way.duration for way in step.ways})
        begins = self.moment(earliest, latest - durations[0], hint, is_instant=durations[0] == 0)
        start, chosen = begins.time, self.one_of(step.ways, hint.way)
        pauses = any(map(can_pause, step.ways))
        if len(durations) == 1 and not pauses:
            interval = self.new_fixed_size_interval_var(start, durations[0], "")
            return Task(
                place, step, hint, earliest, latest, begins, durations[0], start + durations[0], interval, chosen
            )
        sizes = Domain(durations[0], latest - earliest) if pauses else Domain.from_values(durations)
        size = self.hinted(self.new_int_var_from_domain(sizes, ""), hint.end - hint.start)
        end = self.integer(earliest + durations[0], latest, hint.end)
        for way in step.ways:
            if not can_pause(way):
                self.add(size == way.duration).only_enforce_if(chosen[way])
        interval = self.new_interval_var(start, size, end, "")
        return Task(place, step, hint, earliest, latest, begins, size, end, interval, chosen)
