"""A shop's table of operations, gathered into jobs."""

import re
from collections import defaultdict
from dataclasses import dataclass

from scenarios.errors import InputError, unknown
from scenarios.notices import name_list, notify
from scenarios.readers import priorities
from scenarios.readers.cells import text_of
from scenarios.readers.names import Names, lists_among, pieces_of
from scenarios.readers.record import Agreement, Record
from scenarios.readers.steps import Doubts, Route, StepRows
from scenarios.readers.table import Table
from scenarios.shop.data import Job, Operation, Shop
from scenarios.units import LARGEST, MAX_TASKS, Exact, Name, exact


@dataclass
class _JobRows:
    first: Record
    agreed: Agreement
    route: Route


class JobRows:
    """Gathers the rows of one table into jobs, which may be meant to join a shop."""

    def __init__(self, table: Table, beside: Shop | None = None) -> None:
        self._table, self._beside = table, beside
        self._jobs: dict[Name, _JobRows] = {}
        self._doubts: Doubts = defaultdict(list)
        self._names = Names("job")
        self._machines = Names("machine", beside.machines if beside else ())
        self._families = Names("family", beside.families if beside else ())
        self._lists = self._machine_lists()
        self._part = self._column_that_parts_jobs()
        self._makes_copies = table.reading.quantity != "lot"
        self._size = 0

    def add(self, record: Record) -> None:
        text = record.name("job") if self._part is None else f"{record.name('job')} {text_of(record.at(self._part))}"
        name = self._names.add(text.strip())
        if name not in self._jobs:
            self._jobs[name] = _JobRows(record, Agreement(f"job {name!r}"), Route(name, self._doubts))
        job, machines = self._jobs[name], self._machines_in(record)
        self._size -= self._copies(job) * len(job.route)
        job.agreed.note(
            record,
            due=record.moment("due", ends_day=True),
            weight=record.amount("weight"),
            priority=None if "weight" in self._table.columns else priorities.rank_in(record),
            quantity=record.count("quantity", 1, MAX_TASKS if self._makes_copies else LARGEST),
        )
        step, family = job.route.step_for(record, machines), record.name("family", needed=False)
        step.machines |= dict.fromkeys(machines, record.duration("duration"))
        step.agreed.note(
            record, family=self._families.add(family) if family else None, release=record.moment("release")
        )
        self._size += self._copies(job) * len(job.route)
        if self._size > MAX_TASKS:
            raise InputError(f"with their quantities, the jobs so far exceed the limit of {MAX_TASKS:,} operations")

    def jobs(self) -> list[Job]:
        weights = self._weights()
        made = [self._job(name, rows, weights) for name, rows in self._jobs.items()]
        for guess, rows in self._doubts.items():
            self._table.tell(guess, rows)
        for names in (self._names, self._machines, self._families):
            names.tell_of_near_matches(self._table.place)
        self._tell_of_quantities()
        return made

    def _job(self, name: Name, rows: _JobRows, weights: dict[Exact, Exact]) -> Job:
        steps, values = rows.route.in_order(), rows.agreed.values
        release = self._release(rows, steps)
        operations = []
        for step in steps:
            own = step.agreed.values.get("release", 0)
            family = step.agreed.values.get("family")
            operations.append(Operation(step.machines, name=step.name, family=family, release=own * (own > release)))
        weight = values.get("weight", weights.get(values.get("priority", -LARGEST), 1))
        return Job(name, operations, release=release, due=values.get("due"), weight=weight, quantity=self._copies(rows))

    def _release(self, rows: _JobRows, steps: list[StepRows]) -> Exact:
        """The job's own: that of its first step, or one that stands in its first row and nowhere otherwise."""
        given = [step for step in steps if "release" in step.agreed.values]
        is_common = len({step.agreed.values["release"] for step in given}) == 1
        leading = [step for step in given if step is steps[0] or (is_common and step.first is rows.first)]
        release = max(0, leading[0].agreed.values["release"]) if leading else 0
        if later := [step.first.row for step in given if step.agreed.values["release"] > release]:
            self._doubts["the release is read as that of the operation alone, not of its whole job"] += later
        return release

    def _copies(self, job: _JobRows) -> int:
        return int(job.agreed.values.get("quantity", 1)) if self._makes_copies else 1

    def _weights(self) -> dict[Exact, Exact]:
        table, agreed = self._table, [job.agreed.values for job in self._jobs.values()]
        if {"weight", "priority"} <= table.columns.keys():
            table.tell(f"{table.header_of('weight')!r} is the weight, so {table.header_of('priority')!r} is not used")
        table.tell(
            "a weight of 0 makes lateness free",
            (job.first.row for job in self._jobs.values() if job.agreed.values.get("weight") == 0),
        )
        ranks = {values["priority"] for values in agreed if "priority" in values}
        top = max(exact(job.weight, "a weight") for job in self._beside.jobs) if self._beside else None
        return priorities.weights_of(ranks, table, top) if ranks else {}

    def _tell_of_quantities(self) -> None:
        if not self._table.reading.quantity and any(self._copies(job) > 1 for job in self._jobs.values()):
            self._table.tell(
                f"{self._table.header_of('quantity')!r} makes that many copies of a job, each with the whole "
                "duration. If the durations cover the lot, give --quantity lot"
            )

    def _machines_in(self, record: Record) -> list[Name]:
        texts = self._lists.get(record.name("machine"), [record.name("machine")])
        for text in texts:
            if self._beside and text not in self._machines:
                notify(f"It is taken as a new machine: {unknown('machine', text, self._beside.machines)}")
        return [self._machines.add(text) for text in texts]

    def _machine_lists(self) -> dict[str, list[str]]:
        table, known = self._table, list(map(str, self._beside.machines)) if self._beside else []
        if "machine" not in table.columns:
            return {}
        cells = dict.fromkeys(text_of(record.at(table.columns["machine"])) for record in table.records)
        lists = {text: own for text, own in lists_among([*cells, *known]).items() if text not in known}
        if lists:
            table.tell(f"these cells are read as lists of alternative machines: {name_list(sorted(lists))}")
        whole = [text for text in cells if text not in lists and text not in known]
        if doubtful := [text for text in whole if len(pieces_of(text)) > 1 or re.search(r"[+&]|\band\b", text)]:
            table.tell(f"each of {name_list(doubtful)} is read as one machine; write | between alternatives")
        return lists

    def _column_that_parts_jobs(self) -> int | None:
        """One order may hold several parts, each with its own step 10. Those are no alternatives of each other."""
        table = self._table
        steps = [table.columns[name] for name in ("job", "sequence", "operation") if name in table.columns]
        for at in table.rivals.get("job", ()) if len(steps) > 1 and not self._beside else ():
            seen: dict[tuple[str, ...], str] = {}
            for record in table.records:
                step, part = tuple(text_of(record.at(each)) for each in steps), text_of(record.at(at))
                if part and seen.setdefault(step, part) != part:
                    table.tell(
                        f"each {table.header_at(at)!r} of a {table.header_of('job')!r} is read as a job of its own"
                    )
                    return at
        return None


def read_jobs(table: Table) -> list[Job]:
    rows = JobRows(table)
    table.read(rows.add)
    if not (jobs := rows.jobs()):
        raise InputError(f"{table.place}: there are no operations below the header")
    return jobs
