"""What a layout is made of: resources, and workpieces whose steps can each be done in some ways. Times are in ticks."""

from bisect import bisect_left
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from ctpn.delays import Periods, first_opening
from ctpn.timetable import Timetable
from scenarios.units import Name

NO_DUE = -1
MACHINE = "machine"


@dataclass(eq=False)
class Resource:
    """Machines, or operators, that are alike in everything. They share a colour, and each is a token."""

    name: Name
    free: dict[Name, int]  # by member: when it is. An unlimited resource has no members
    group: Name  # its work centre or pool
    calendar: Name | None = None
    closed: Periods = ()  # its downtime
    is_out: bool = False  # down until further notice
    kind: str = MACHINE

    @property
    def is_single(self) -> bool:
        return len(self.free) == 1


class Way(NamedTuple):
    """One way to do a step, and so one binding of the net."""

    resource: int
    duration: int  # of working time, with its setup time
    setup_time: int = 0
    crew: tuple[int, ...] = ()  # the pool of each operator or tool that it holds
    closed: Periods | Timetable = ()

    def opening(self, time: int) -> int:
        """Its earliest start from `time`."""
        if isinstance(self.closed, Timetable):
            return self.closed.opening(time, self.duration)
        return first_opening(self.closed, time, self.duration)

    def after(self, time: int, work: int) -> int:
        """When so much of its working time has passed."""
        return self.closed.end(time, work) if isinstance(self.closed, Timetable) else time + work

    def working_time(self, start: int, end: int) -> int:
        return self.closed.working_time(start, end) if isinstance(self.closed, Timetable) else end - start


@dataclass(slots=True, eq=False)
class Step:
    """The copies of a job share their steps."""

    name: Name
    ways: list[Way]  # in the order of their resources
    family: Name | None = None
    release: int = 0
    wait: int = 0  # from its end until what follows it can start

    @property
    def quickest(self) -> Way:
        return min(self.ways, key=attrgetter("duration"))

    def way_on(self, resource: int) -> Way:
        return self.ways[bisect_left(self.ways, (resource,))]


class Place(NamedTuple):
    """Where a step stands in a layout."""

    workpiece: int
    step: int


@dataclass(slots=True, eq=False)
class Workpiece:
    """Steps that follow each other: one copy of a job, or one strand of a job that branches."""

    order: int
    steps: list[Step]
    ready: int  # when it can go on
    done: int = 0  # the steps that lie in the past


@dataclass(slots=True, eq=False)
class Order:
    """One copy of a job, as the objective sees it."""

    name: Name
    copy: int
    release: int
    due: int | None
    deadline: int | None
    weight: int
    counts: bool  # not while it warms the shop up, nor once it is cancelled or set aside
    workpieces: list[int] = field(default_factory=list)
    past_end: int = 0  # of its steps that lie in the past
    set_aside: str = ""  # why the rest of it is not planned
