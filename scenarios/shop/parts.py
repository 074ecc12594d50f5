"""What a layout is made of: resources, and workpieces whose steps can each be done in some ways. Times are in ticks."""

from bisect import bisect_left
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from ctpn.delays import Periods, first_opening
from ctpn.timetable import Timetable
from ctpn.unfolding import NONE
from scenarios.units import Name

NO_DUE = -1
MACHINE, VEHICLE = "machine", "vehicle"
PROCESS, QUEUE, CARRY = "process", "queue", "carry"  # the transitions of a shop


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

    @property
    def agent(self) -> str:
        """The name of the agent that decides for it."""
        return str(self.name).replace(" ", "-") if self.kind == VEHICLE else f"{self.kind}-{self.name}"


class Way(NamedTuple):
    """One way to do a step. A trip has one too, whose resource is a vehicle."""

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
    is_chained: bool = False  # whether it follows the step before alone, and nothing else of its job does
    blocks: bool = False  # whether its job keeps the machine until it has room to go on
    approach: int = 0  # the least travel before it
    maximum_wait: int | None = None  # from its end until the next starts, not counting a trip

    @property
    def quickest(self) -> Way:
        return min(self.ways, key=attrgetter("duration"))

    def way_on(self, resource: int) -> Way:
        return self.ways[bisect_left(self.ways, (resource,))]


class StepKey(NamedTuple):
    """Which step of which workpiece in a layout."""

    workpiece: int
    step: int

    @property
    def previous(self) -> "StepKey":
        return StepKey(self.workpiece, self.step - 1)

    @property
    def next(self) -> "StepKey":
        return StepKey(self.workpiece, self.step + 1)


class Whereabouts(NamedTuple):
    """Where a job stands before a step."""

    centre: Name | None  # or the station; None where that makes no difference
    room: int = NONE  # the machine or buffer that it takes up
    is_due: bool = False  # whether the step must be done there


class Act(NamedTuple):
    """What one binding of the net does: a step, or a move before it. Only a shop with movement has spots."""

    place: StepKey
    way: Way
    kind: str = PROCESS
    origin: Whereabouts | None = None
    target: Whereabouts | None = None  # None too after a job's last step
    room: int = NONE  # that it needs

    @property
    def choice(self) -> "Act":
        """What is left to decide, wherever the job comes from."""
        way = self.way if self.kind == PROCESS else Way(self.way.resource, 0)
        return self._replace(way=way, origin=None)

    @property
    def claimed(self) -> int:
        """The room that it takes, unless the job is in it already."""
        return NONE if self.origin and self.origin.room == self.room else self.room

    @property
    def freed(self) -> int:
        """The room that the job leaves as it starts."""
        return self.origin.room if self.origin and self.origin.room != self.room else NONE

    @property
    def returned(self) -> int:
        """The room that the job leaves as it ends."""
        return NONE if self.target and self.target.room == self.room else self.room


@dataclass(slots=True, eq=False)
class Workpiece:
    """Steps that follow each other: one copy of a job, or one strand of a job that branches."""

    order: int
    steps: list[Step]
    ready: int  # when it can go on
    done: int = 0  # the steps that lie in the past
    position: str = ""  # in mid-course: the label of its spot, and from when it is there
    since: int = 0
    member: Name | None = None  # the machine of a work centre that is kept for it
    travelled: int = 0  # towards its next step
    waived: tuple[Name, ...] = ()  # the steps before which a maximum wait can no longer be kept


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
