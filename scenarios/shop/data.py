"""A shop as plain, checked data. Times are in any one unit, and may be fractions."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, ClassVar

from scenarios.calendar import checked_calendar
from scenarios.downtime import Downtime
from scenarios.errors import InputError, unknown
from scenarios.notices import Origin
from scenarios.plain_data import later
from scenarios.shop.features.buffers import Buffers
from scenarios.shop.features.calendars import Calendar, Calendars
from scenarios.shop.features.centres import Centres, WorkCentre, checked_places
from scenarios.shop.features.crews import Crews, Needs, Pool, checked_needs
from scenarios.shop.features.feature import Feature
from scenarios.shop.features.lots import Lots
from scenarios.shop.features.precedence import Precedence, Reference, checked_references
from scenarios.shop.features.setups import Setup, Setups
from scenarios.shop.features.vehicles import MOST_VEHICLES, Travel, Vehicles, checked_travel
from scenarios.shop.features.waits import Waits
from scenarios.shop.objective import OF_DUE_TIMES, parse_objective
from scenarios.units import MAX_TASKS, Name, Number, all_of, exact, flag, named, names, signed, whole

MAX_OPTIONS = 1_000_000
# In the order in which they are read and laid out: a calendar must know the crews that work by it.
FEATURES: tuple[type[Feature], ...] = (Lots, Centres, Setups, Crews, Calendars, Precedence, Buffers, Vehicles, Waits)
SETTINGS = tuple(name for feature in FEATURES for name in feature.settings)


@dataclass
class Operation:
    """One step of a job, on one machine. Times are in the shop's time unit.

    Args:
        machines: The duration on each machine or work centre that can do it, such as `{"lathe": 4, "mill": 6}`.
        name: What results call it. By default its place in the job, from 0.
        family: Its kind, on which a `Setup` before or after it depends.
        release: It starts no sooner than this, nor than its job's release.
        setup_time: What it takes besides its duration, however many pieces its job has. It may differ by machine.
        wait: The time after its end in which it holds nothing, and nothing that follows it can start.
        max_wait: The longest time from its end until its job's next operation starts, not counting a trip. 0 allows no
            wait. By default, as the shop says.
        may_pause: Whether it stops for closed time and goes on after. By default, as the shop says.
        needs: The operators and tools that it holds, by name or skill: `["Ann"]`, `{"CNC": 2}`, or such by machine.
        after: The operations of its job that it follows. By default, the one before it.
        waits_for: Other jobs that it follows, or pairs of a job and one of its operations.
        notes: Descriptive columns, which go into the dispatch lists.
    """

    TIMES: ClassVar = ("machines", "release", "setup_time", "wait", "max_wait")

    machines: Mapping[Name, Number]
    _: KW_ONLY
    name: Name | None = None
    family: Name | None = None
    release: Number = later(0)
    setup_time: Number | Mapping[Name, Number] = later(0)
    wait: Number = later(0)
    max_wait: Number | None = later(None)
    may_pause: bool | None = later(None)
    needs: Needs = later(dict)
    after: Sequence[Name] | None = later(None)
    waits_for: Sequence[Reference] = later(())
    notes: Mapping[str, str] = later(dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.machines, Mapping) or not self.machines:
            raise InputError(f"an operation needs {{machine: duration}}, not {self.machines!r}")
        self.machines = _by_machine(self.machines, "the duration")
        self.name = None if self.name is None else named(self.name, "an operation")
        self.family = None if self.family is None else named(self.family, "a family")
        self.release, self.wait = exact(self.release, "the release"), exact(self.wait, "the wait")
        self.max_wait = None if self.max_wait is None else exact(self.max_wait, "the maximum wait")
        if isinstance(self.setup_time, Mapping | list):
            self.setup_time = _by_machine(dict(self.setup_time), "the setup time")
            for machine in self.setup_time.keys() - self.machines.keys():
                raise InputError(f"a setup time for {unknown('machine', machine, self.machines)}")
        else:
            self.setup_time = exact(self.setup_time, "the setup time")
        self.may_pause = None if self.may_pause is None else flag(self.may_pause, "may_pause")
        self.needs = checked_needs(self.needs, self.machines) if self.needs else {}
        self.after = None if self.after is None else names(self.after, "an operation")
        self.waits_for = checked_references(self.waits_for) if self.waits_for else ()

    @property
    def needed(self) -> list[Name]:
        """The operators, skills and tools that it needs on any machine."""
        return [name for machine in self.machines for name in self.needs_on(machine)] if self.needs else []

    def needs_on(self, machine: Name) -> Mapping[Name, int]:
        is_by_machine = any(isinstance(own, Mapping) for own in self.needs.values())
        return self.needs.get(machine, {}) if is_by_machine else self.needs

    def setup_time_on(self, machine: Name) -> Number:
        return self.setup_time.get(machine, 0) if isinstance(self.setup_time, Mapping) else self.setup_time


@dataclass
class Job:
    """Operations that run in order. Times are in the shop's time unit.

    Args:
        name: What results call it. No two jobs have the same.
        operations: Its steps, first to last.
        release: It starts no sooner than this.
        due: When it should end. A negative time is overdue.
        weight: What a unit of its tardiness or earliness costs.
        quantity: So many copies of it are scheduled, each by itself.
        pieces: It is one lot of so many pieces, and its operations' durations are for one.
        deadline: When it must end. Meeting deadlines goes before the objective.
        after: The jobs that must end before it starts.
        notes: Descriptive columns, which go into the list of orders.
    """

    TIMES: ClassVar = ("operations", "release", "due", "deadline")

    name: Name
    operations: Sequence[Operation]
    _: KW_ONLY
    release: Number = 0
    due: Number | None = None
    weight: Number = 1
    quantity: int = 1
    cancelled_after: Sequence[int] | None = None  # set by rescheduling: the operations that each copy keeps
    pieces: Number | None = later(None)
    deadline: Number | None = later(None)
    after: Sequence[Name] = later(())
    on_hold: bool = later(False)  # set by rescheduling: what it has not started is not planned
    notes: Mapping[str, str] = later(dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        self.name = named(self.name, "a job")
        self.operations = all_of(Operation, self.operations, f"the operations of job {self.name!r}")
        if not self.operations:
            raise InputError(f"job {self.name!r} needs one Operation or more")
        if len(set(map(str, self.operation_names))) < len(self.operations):
            raise InputError(f"job {self.name!r} has two operations of the same name")
        self.release, self.weight = exact(self.release, "the release"), exact(self.weight, "the weight")
        self.due = None if self.due is None else signed(self.due, "the due date")
        self.deadline = None if self.deadline is None else signed(self.deadline, "the deadline")
        self.quantity = whole(self.quantity, "the quantity", 1, MAX_TASKS)
        self.pieces = None if self.pieces is None else exact(self.pieces, "the number of pieces")
        if self.pieces == 0:
            raise InputError(f"job {self.name!r} needs more than 0 pieces")
        self.after, self.on_hold = names(self.after, "a job"), flag(self.on_hold, "on_hold")
        if self.cancelled_after is not None and len(self.cancelled_after) != self.quantity:
            raise InputError(f"job {self.name!r}: cancelled_after needs a number for each copy")

    def run_time(self, duration: Number) -> Number:
        """Of the whole lot, for an operation's duration."""
        return duration if self.pieces is None else Fraction(duration) * Fraction(self.pieces)

    @property
    def operation_names(self) -> list[Name]:
        return [step if each.name is None else each.name for step, each in enumerate(self.operations)]


@dataclass
class Shop:
    """Jobs, and all that they need. Its machines are those that the operations name.

    Args:
        jobs: The work to schedule.
        setups: The times between families of operations. Where none is listed, it is 0.
        downtime: When machines, operators, tools or vehicles do no work.
        objective: "makespan", (weighted) "tardiness", "flowtime", "late" (orders), (weighted) "earliness" or "setups";
            a sum such as "tardiness + 0.5 setups"; or several in order of rank, such as "late, tardiness".
        name: What results call it.
        start: The date of time 0, such as "2026-03-02T06:00". Calendars need it, and it needs a `time_unit`.
        time_unit: What all its times count in: "seconds", "minutes", "hours", "days" or "weeks". By default, none.
        known_optimum: The best objective, where it is known. The method `paper` reads it, and `compare` for its gaps.
        settings: Defaults for the settings of `solve`, by name.
        online: Whether nobody knows of a job before its release.
        warm_up: How many of the first jobs are done but not counted in tardiness and flow time.
        centres: The machines that are several, unlimited, or keep to a calendar.
        calendars: The working times that centres and pools name.
        pools: The operators and tools that operations need.
        operators: Each operation also holds one of so many operators.
        may_pause: Whether operations stop for closed time and go on after. By default they do if there are calendars.
        buffers: The places in front of each machine or work centre that has no `buffer` of its own. By default there
            are as many as are needed.
        max_wait: The maximum wait after each operation that has no `max_wait` of its own.
        vehicles: How many carry the jobs, from the `station` and from machine to machine.
        travel: How long a trip takes, loaded or empty: `{from: {to: duration}}`, or a square matrix whose first row is
            the station's and whose others are the machines'.
        station: Where jobs and vehicles start. By default, the one place in `travel` that is no machine.

    Raises:
        InputError: A value is wrong, a name is unknown, or the shop is past a limit.
    """

    TIMES: ClassVar = ("jobs", "setups", "downtime", "reported_at", "max_wait", "travel")

    jobs: Sequence[Job]
    _: KW_ONLY
    setups: Sequence[Setup] = ()
    downtime: Sequence[Downtime] = ()
    objective: str = "makespan"
    name: str = "shop"
    start: Any = None
    time_unit: str | None = None
    known_optimum: Number | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    online: bool = later(False)
    warm_up: int = later(0)
    centres: Sequence[WorkCentre] = later(())
    calendars: Sequence[Calendar] = later(())
    pools: Sequence[Pool] = later(())
    operators: int | None = later(None)
    may_pause: bool | None = later(None)
    buffers: int | None = later(None)
    max_wait: Number | None = later(None)
    vehicles: int | None = later(None)
    travel: Travel = later(dict, repr=False)
    station: Name | None = later(None)
    # The rest is set by readers and by rescheduling.
    origin: Origin = later(Origin, compare=False, repr=False)
    tie_break: str | None = later(None, compare=False, repr=False)  # an objective that settles ties
    routings: Sequence[Job] = later((), compare=False, repr=False)  # named by their parts, for orders yet to come
    progress: Sequence[dict[str, Any]] = later((), repr=False)  # the rows that had started by `reported_at`
    reported_at: Number = later(0, repr=False)
    subdivision: int = later(1, repr=False)  # so many of its times make a `time_unit`

    def __post_init__(self) -> None:
        self.jobs, self.setups = all_of(Job, self.jobs, "jobs"), all_of(Setup, self.setups, "setups")
        self.downtime, self.pools = all_of(Downtime, self.downtime, "downtime"), all_of(Pool, self.pools, "pools")
        self.centres = all_of(WorkCentre, self.centres, "centres")
        self.calendars = all_of(Calendar, self.calendars, "calendars")
        self.routings, self.progress = tuple(self.routings), tuple(map(dict, self.progress))
        if not self.jobs:
            raise InputError("a shop needs one Job or more")
        if len({str(job.name) for job in self.jobs}) < len(self.jobs):
            raise InputError("two jobs have the same name")
        self.start, self.time_unit = checked_calendar(self.start, self.time_unit)
        self.online, self.reported_at = flag(self.online, "online"), exact(self.reported_at, "reported_at")
        self.may_pause = None if self.may_pause is None else flag(self.may_pause, "may_pause")
        self.operators = None if self.operators is None else whole(self.operators, "the number of operators", 1, 1000)
        self.warm_up = whole(self.warm_up, "the number of jobs to warm up with", 0, len(self.jobs) - 1)
        if self.known_optimum is not None:
            self.known_optimum = exact(self.known_optimum, "the known optimum")
        self.buffers = None if self.buffers in (None, "unlimited") else checked_places(self.buffers, "a buffer")
        self.max_wait = None if self.max_wait is None else exact(self.max_wait, "the maximum wait")
        self.vehicles = (
            None if self.vehicles is None else whole(self.vehicles, "the number of vehicles", 1, MOST_VEHICLES)
        )
        self.travel, self.station = checked_travel(self)
        self._check_size()
        self._check_names()
        self._check_objective()
        for feature in FEATURES:
            feature.validate(self)

    @property
    def machines(self) -> list[Name]:
        """Numbered machines in order, then named ones as they first appear. A work centre counts as one."""
        found = dict.fromkeys(name for job in self.jobs for each in job.operations for name in each.machines)
        return sorted(found, key=lambda name: (isinstance(name, str), 0 if isinstance(name, str) else name))

    @property
    def all_machines(self) -> list[Name]:
        """With every work centre, and each of its machines."""
        members = (name for centre in self.centres for name in (centre.name, *centre.members))
        return list(dict.fromkeys([*self.machines, *members]))

    @property
    def centre_of(self) -> dict[Name, Name]:
        """By each of `all_machines`. A machine in no work centre is one by itself."""
        own = {name: centre.name for centre in self.centres for name in (centre.name, *centre.members)}
        return {name: own.get(name, name) for name in self.all_machines}

    @property
    def all_pools(self) -> list[Pool]:
        return [*self.pools, *([Pool("operator", self.operators)] if self.operators else [])]

    @property
    def families(self) -> list[Name]:
        """Those of its operations, as they first appear."""
        found = (operation.family for job in self.jobs for operation in job.operations)
        return [family for family in dict.fromkeys(found) if family is not None]

    def _check_names(self) -> None:
        machines = dict.fromkeys(self.all_machines)
        if len(set(map(str, machines))) < len(machines):
            raise InputError("a machine is named both by a number and by the same digits as text")
        resources = machines | dict.fromkeys(name for feature in FEATURES for name in feature.resource_names(self))
        for known, used in ((machines, [each.machine for each in self.setups]), (resources, self._stopped())):
            for name in used:
                if name not in known:
                    raise InputError(f"setup or downtime for {unknown('machine', name, known)}")

    def _stopped(self) -> list[Name]:
        return [each.resource for each in self.downtime]

    def _check_objective(self) -> None:
        dated = [name for rank in parse_objective(self.objective) for name in rank if name in OF_DUE_TIMES]
        if dated and all(job.due is None for job in self.jobs):
            raise InputError(f"the objective is {dated[0]}, but no job has a due date")

    def _check_size(self) -> None:
        operations = sum(job.quantity * len(job.operations) for job in self.jobs)
        if operations > MAX_TASKS:
            raise InputError(f"the shop has {operations:,} operations; the limit is {MAX_TASKS:,}")
        options = sum(job.quantity * len(each.machines) for job in self.jobs for each in job.operations)
        if options > MAX_OPTIONS:
            raise InputError(f"the shop has {options:,} operation-machine pairs; the limit is {MAX_OPTIONS:,}")


def _by_machine(times: Mapping[Any, Any], what: str) -> dict[Name, Number]:
    return {named(machine, "a machine"): exact(time, what) for machine, time in times.items()}
