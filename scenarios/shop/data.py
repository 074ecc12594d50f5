"""A shop as plain, checked data. Times are in any one unit, and may be fractions."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from scenarios.calendar import checked_calendar
from scenarios.downtime import Downtime
from scenarios.errors import InputError, unknown
from scenarios.notices import Origin
from scenarios.plain_data import later
from scenarios.units import MAX_TASKS, Name, Number, all_of, exact, named, signed, whole

OBJECTIVES = ("makespan", "tardiness", "flowtime")
ANY = "*"  # in a setup: any other family
MAX_OPTIONS = 1_000_000


@dataclass
class Operation:
    """`machines` gives the duration on each machine that can do it. Without a `name`, it counts from 0.

    It starts no sooner than its own `release`, and its job's.
    """

    machines: Mapping[Name, Number]
    _: KW_ONLY
    name: Name | None = None
    family: Name | None = None
    release: Number = later(0)

    def __post_init__(self) -> None:
        if not isinstance(self.machines, Mapping) or not self.machines:
            raise InputError(f"an operation needs {{machine: duration}}, not {self.machines!r}")
        self.machines = {
            named(machine, "a machine"): exact(duration, "the duration") for machine, duration in self.machines.items()
        }
        self.name = None if self.name is None else named(self.name, "an operation")
        self.family = None if self.family is None else named(self.family, "a family")
        self.release = exact(self.release, "the release")


@dataclass
class Job:
    """Operations that run in order. `quantity` is the lot size: that many copies. A negative `due` is overdue."""

    name: Name
    operations: Sequence[Operation]
    _: KW_ONLY
    release: Number = 0
    due: Number | None = None
    weight: Number = 1
    quantity: int = 1
    cancelled_after: Sequence[int] | None = None  # set by rescheduling: the operations that each copy keeps

    def __post_init__(self) -> None:
        self.name = named(self.name, "a job")
        self.operations = all_of(Operation, self.operations, f"the operations of job {self.name!r}")
        if not self.operations:
            raise InputError(f"job {self.name!r} needs one Operation or more")
        if len(set(map(str, self.operation_names))) < len(self.operations):
            raise InputError(f"job {self.name!r} has two operations of the same name")
        self.release, self.weight = exact(self.release, "the release"), exact(self.weight, "the weight")
        self.due = None if self.due is None else signed(self.due, "the due time")
        self.quantity = whole(self.quantity, "the quantity", 1, MAX_TASKS)
        if self.cancelled_after is not None and len(self.cancelled_after) != self.quantity:
            raise InputError(f"job {self.name!r}: cancelled_after needs a number for each copy")

    @property
    def operation_names(self) -> list[Name]:
        return [step if each.name is None else each.name for step, each in enumerate(self.operations)]


@dataclass
class Setup:
    """The time that `machine` needs between an operation of one family and the next of another.

    From None, it comes before the machine's first operation. "*" stands for any other family, and for that start.
    """

    machine: Name
    from_family: Name | None
    to_family: Name
    duration: Number

    def __post_init__(self) -> None:
        self.machine = named(self.machine, "a machine")
        self.from_family = None if self.from_family is None else named(self.from_family, "a family")
        self.to_family = named(self.to_family, "a family")
        self.duration = exact(self.duration, "the duration")


@dataclass
class Shop:
    """`objective` is "makespan", (weighted) "tardiness", or "flowtime", the sum of each job's end less its release.

    In an `online` shop, nobody knows of a job before its release. The first `warm_up` jobs are done but not counted.
    Only the `paper` method reads `known_optimum`.
    """

    jobs: Sequence[Job]
    _: KW_ONLY
    setups: Sequence[Setup] = ()
    downtime: Sequence[Downtime] = ()
    objective: str = "makespan"
    name: str = "shop"
    start: Any = None  # the date of time 0
    time_unit: str | None = None
    known_optimum: Number | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # defaults for `solve`, from a scenario file
    online: bool = later(False)
    warm_up: int = later(0)
    origin: Origin = later(Origin, compare=False, repr=False)

    def __post_init__(self) -> None:
        self.jobs, self.setups = all_of(Job, self.jobs, "jobs"), all_of(Setup, self.setups, "setups")
        self.downtime = all_of(Downtime, self.downtime, "downtime")
        if not self.jobs:
            raise InputError("a shop needs one Job or more")
        if len({str(job.name) for job in self.jobs}) < len(self.jobs):
            raise InputError("two jobs have the same name")
        self.start, self.time_unit = checked_calendar(self.start, self.time_unit)
        self._check_size()
        machines = dict.fromkeys(self.machines)
        if len(set(map(str, machines))) < len(machines):
            raise InputError("a machine is named both by a number and by the same digits as text")
        for machine in [each.machine for each in self.setups] + [each.resource for each in self.downtime]:
            if machine not in machines:
                raise InputError(f"setup or downtime for {unknown('machine', machine, machines)}")
        self._check_setups()
        if self.objective not in OBJECTIVES:
            raise InputError(unknown("objective", self.objective, OBJECTIVES))
        if self.objective == "tardiness" and all(job.due is None for job in self.jobs):
            raise InputError("the objective is tardiness, but no job has a due time")
        if not isinstance(self.online, bool):
            raise InputError(f"online must be true or false, not {self.online!r}")
        self.warm_up = whole(self.warm_up, "the number of jobs to warm up with", 0, len(self.jobs) - 1)
        if self.known_optimum is not None:
            self.known_optimum = exact(self.known_optimum, "the known optimum")

    @property
    def machines(self) -> list[Name]:
        """Numbered machines in order, then named ones as they first appear."""
        found = dict.fromkeys(name for job in self.jobs for each in job.operations for name in each.machines)
        return sorted(found, key=lambda name: (isinstance(name, str), 0 if isinstance(name, str) else name))

    @property
    def families(self) -> list[Name]:
        """Those of its operations, as they first appear."""
        found = (operation.family for job in self.jobs for operation in job.operations)
        return [family for family in dict.fromkeys(found) if family is not None]

    def _check_setups(self) -> None:
        used = {None, *self.families} if self.setups else set()
        alike, durations = {str(family).casefold(): family for family in used - {None}}, dict[Any, Number]()
        for each in self.setups:
            key = each.machine, each.from_family, each.to_family
            if durations.setdefault(key, each.duration) != each.duration:
                raise InputError(f"machine {key[0]!r} has two durations for the setup from {key[1]!r} to {key[2]!r}")
            for family in key[1:]:
                if family not in used and str(family).casefold() in alike:
                    raise InputError(
                        f"a setup has the family {family!r}, but operations {alike[str(family).casefold()]!r}"
                    )

    def _check_size(self) -> None:
        operations = sum(job.quantity * len(job.operations) for job in self.jobs)
        if operations > MAX_TASKS:
            raise InputError(f"the shop has {operations:,} operations; the limit is {MAX_TASKS:,}")
        options = sum(job.quantity * len(each.machines) for job in self.jobs for each in job.operations)
        if options > MAX_OPTIONS:
            raise InputError(f"the shop has {options:,} operation-machine pairs; the limit is {MAX_OPTIONS:,}")
