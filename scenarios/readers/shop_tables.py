"""A shop's tables: operations, setups and downtime."""

import logging
import re
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from itertools import islice

from scenarios.downtime import Downtime
from scenarios.errors import InputError, unknown
from scenarios.readers.cells import Names, numbers_in
from scenarios.readers.table import Agreement, Record, Table
from scenarios.shop.data import Job, Operation, Setup, Shop
from scenarios.units import MAX_TASKS, Name, Number

log = logging.getLogger("petrishop")


class JobRows:
    """Gathers rows into jobs. Rows with the same job and operation are alternative machines."""

    def __init__(self, beside: Shop | None = None) -> None:
        self._jobs: dict[Name, tuple[Agreement, dict[Name, tuple[Agreement, dict[Name, Number]]]]] = {}
        self._names = Names("job")
        self._machines = Names("machine", beside.machines if beside else ())
        self._families = Names("family", families_of(beside.jobs, beside.setups) if beside else ())
        self._size, self._beside = 0, beside

    def add(self, record: Record) -> None:
        if self._beside and record.name("machine") not in self._machines:
            log.warning(
                "It is taken as a new machine: %s", unknown("machine", record.name("machine"), self._beside.machines)
            )
        name, machine = self._names.add(record.name("job")), self._machines.add(record.name("machine"))
        if name not in self._jobs:
            self._jobs[name] = Agreement(f"job {name!r}"), {}
        job, operations = self._jobs[name]
        self._size -= job.values.get("quantity", 1) * len(operations)
        release, quantity = record.moment("release"), record.count("quantity", 1, MAX_TASKS)
        job.note(record, release=release, due=record.moment("due"), weight=record.amount("weight"), quantity=quantity)
        step = _step_of(record, operations)
        if step not in operations:
            operations[step] = Agreement(f"operation {step!r} of job {name!r}"), {}
        operation, machines = operations[step]
        if machine in machines:
            raise InputError(f"operation {step!r} of job {name!r} is listed twice for machine {machine!r}")
        machines[machine], family = record.duration("duration"), record.name("family", needed=False)
        operation.note(record, family=self._families.add(family) if family else None)
        self._size += job.values.get("quantity", 1) * len(operations)
        if self._size > MAX_TASKS:
            raise InputError(f"with their quantities, the jobs so far exceed the limit of {MAX_TASKS:,} operations")

    def jobs(self) -> list[Job]:
        made = []
        for name, (job, operations) in self._jobs.items():
            steps = [Operation(operations[at][1], name=at, **operations[at][0].values) for at in _in_order(operations)]
            job.values["release"] = max(0, job.values.get("release", 0))
            made.append(Job(name, steps, **job.values))
        return made


def _step_of(record: Record, known: Collection[Name]) -> Name:
    """A sequence number goes before an operation's name. 010 is 10, and letter case is of no account."""

    def plain(step: Name) -> str:
        return re.sub(r"^0*([0-9]+)(\.0*)?$", r"\1", str(step).casefold())

    columns = record.table.columns
    if "sequence" in columns and ("operation" not in columns or numbers_in(record.name("sequence", needed=False))):
        step = record.name("sequence")
    elif "operation" in columns:
        step = record.name("operation")
    else:
        return len(known)
    return step if step in known else next((each for each in islice(known, 200) if plain(each) == plain(step)), step)


def _in_order(steps: Iterable[Name]) -> list[Name]:
    """Numeric order if all are numbers, and otherwise the file's. With both 1.1 and 1.10, the point only divides."""
    values: dict[Name, Decimal | None] = {step: min(numbers_in(str(step)).values(), default=None) for step in steps}
    if None in values.values():
        return list(values)
    if len(set(values.values())) < len(values):
        return sorted(values, key=lambda step: [int(part) for part in re.findall("[0-9]+", str(step))])
    return sorted(values, key=lambda step: values[step] or 0)


def families_of(jobs: Sequence[Job], setups: Sequence[Setup] = ()) -> list[Name]:
    used = [operation.family for job in jobs for operation in job.operations if operation.family is not None]
    return list(dict.fromkeys(used + [family for each in setups for family in (each.from_family, each.to_family)]))


def read_jobs(table: Table) -> list[Job]:
    rows = JobRows()
    table.read(rows.add)
    if not (jobs := rows.jobs()):
        raise InputError(f"{table.place}: there are no operations below the header")
    return jobs


def read_setups(table: Table, shop: Shop) -> list[Setup]:
    machines, used = Names("machine", shop.machines), families_of(shop.jobs)
    families, setups = Names("family", used), dict[tuple[Name, Name, Name], tuple[int, Number]]()

    def take(record: Record) -> None:
        key = machines.find(record.name("machine")), families.add(record.name("from")), families.add(record.name("to"))
        row, duration = setups.setdefault(key, (record.row, record.duration("setup")))
        if duration != record.duration("setup"):
            raise InputError(f"row {row} gives another duration for the same setup")

    table.read(take)
    if setups and {family for key in setups for family in key[1:]}.isdisjoint(used):
        log.warning("%s: no operation is of a family named here, so no setup applies.", table.place)
    return [Setup(*key, duration) for key, (_, duration) in setups.items()]


def read_downtime(table: Table, field: str, resources: Iterable[Name]) -> list[Downtime]:
    names, periods = Names(field, resources), list[Downtime]()
    table.read(lambda record: periods.append(downtime_in(record, field, names, record.moment("start", needed=True))))
    return periods


def downtime_in(record: Record, field: str, names: Names, start: Number, earliest: Number = 0) -> Downtime:
    """What lies before `earliest` is cut off."""
    resource, end = names.find(record.name(field)), record.moment("end", needed=True)
    if end < start:
        raise InputError(f"the downtime ends ({record.name('end')}) before it starts")
    return Downtime(resource, max(earliest, start), max(earliest, end))
