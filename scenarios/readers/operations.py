"""A shop's table of operations or of routings, gathered into jobs."""

import re
from collections import defaultdict

from scenarios.errors import InputError, unknown
from scenarios.notices import name_list, notify
from scenarios.readers.cells import text_of
from scenarios.readers.job_columns import JobColumns, JobDraft, meaning_of_quantity
from scenarios.readers.names import Names, lists_among, pieces_of
from scenarios.readers.record import Agreement, Record
from scenarios.readers.steps import Doubts, Route
from scenarios.readers.table import Table
from scenarios.shop.data import FEATURES, Job, Shop
from scenarios.units import MAX_TASKS, Name


class JobRows:
    """Gathers the rows of one table into jobs, named by the column `key`. They may be meant to join a shop."""

    def __init__(self, table: Table, beside: Shop | None = None, key: str = "job") -> None:
        self._table, self._beside, self._key = table, beside, key
        self._jobs: dict[Name, JobDraft] = {}
        self._routes: dict[Name, Route] = {}
        self._doubts: Doubts = defaultdict(list)
        self._names = Names(key)
        self._machines = Names("machine", beside.all_machines if beside else ())
        self._families = Names("family", beside.families if beside else ())
        self._lists = self._machine_lists()
        self._part = self._column_that_parts_jobs()
        self._columns = JobColumns(table, meaning_of_quantity(table), beside)
        self._size = 0

    def add(self, record: Record) -> None:
        text = record.name(self._key) + ("" if self._part is None else f" {text_of(record.at(self._part))}")
        name = self._names.add(text.strip())
        if name not in self._jobs:
            self._jobs[name] = JobDraft(name, Agreement(f"job {name!r}"), self._doubts)
            self._routes[name] = Route(name, self._doubts)
        job, route, machines = self._jobs[name], self._routes[name], self._machines_in(record)
        self._size -= self._columns.copies(job) * len(route)
        self._columns.note(job, record)
        route.step_for(record, machines).add(record, machines)
        self._size += self._columns.copies(job) * len(route)
        if self._size > MAX_TASKS:
            raise InputError(f"with their quantities, the jobs so far exceed the limit of {MAX_TASKS:,} operations")

    def jobs(self) -> list[Job]:
        table, drafts = self._table, list(self._jobs.values())
        for job in drafts:
            job.steps = self._routes[job.name].in_order()
            self._read_releases(job)
            for step in job.steps:
                step.fields["family"] = step.agreed("family", self._family)
        self._columns.fill(drafts)
        for feature in FEATURES if drafts else ():
            feature.read_columns(drafts, table)
        table.tell_of_placeholders()
        for guess, rows in self._doubts.items():
            table.tell(guess, rows)
        for names in (self._names, self._machines, self._families):
            names.tell_of_near_matches(table.place)
        return [job.job() for job in drafts]

    def _family(self, record: Record, column: str) -> Name | None:
        return self._families.add(text) if (text := record.name(column, needed=False)) else None

    def _read_releases(self, job: JobDraft) -> None:
        """The job's own is that of its first step, or one that stands in its first row and nowhere otherwise."""
        given = [(step, time) for step in job.steps if (time := step.agreed("release", Record.moment)) is not None]
        is_common = len({time for _, time in given}) == 1
        leading = [time for step, time in given if step is job.steps[0] or (is_common and step.first is job.records[0])]
        if leading and self._table.columns.keys() & {"predecessor", "parent"}:  # another step may come first
            leading = [min(time for _, time in given)]
        release = job.fields["release"] = max([0, *leading])
        for step, time in given:
            if time > release:
                step.fields["release"] = time
                self._doubts["the release is read as that of the operation alone, not of its job"].append(
                    step.first.row
                )

    def _machines_in(self, record: Record) -> list[Name]:
        texts = self._lists.get(record.name("machine"), [record.name("machine")])
        for text in texts:
            if self._beside and text not in self._machines:
                notify(f"It is taken as a new machine: {unknown('machine', text, self._beside.all_machines)}")
        return [self._machines.add(text) for text in texts]

    def _machine_lists(self) -> dict[str, list[str]]:
        table, known = self._table, list(map(str, self._beside.all_machines)) if self._beside else []
        if "machine" not in table.columns:
            return {}
        cells = dict.fromkeys(text_of(record.at(table.columns["machine"])) for record in table.records)
        lists = {text: own for text, own in lists_among([*cells, *known]).items() if text not in known}
        if lists:
            table.tell(f"these cells are read as lists of alternative machines: {name_list(sorted(lists))}")
        whole = [text for text in cells if text not in lists and text not in known]
        if doubtful := [text for text in whole if len(pieces_of(text)) > 1 or re.search(r"[+&]|\band\b", text)]:
            joint = [f"holding both of {text!r}" for text in doubtful if "+" in text]
            table.tell(
                f"each of {name_list(doubtful)} is read as one machine; write | between alternatives", None, joint
            )
        return lists

    def _column_that_parts_jobs(self) -> int | None:
        """One order may hold several parts, each with its own step 10. Those are no alternatives of each other."""
        table = self._table
        steps = [table.columns[name] for name in ("job", "sequence", "operation") if name in table.columns]
        for at in table.rivals.get("job", ()) if len(steps) > 1 and not self._beside else ():
            texts = (text_of(record.at(at)) for record in table.records)
            if table.header_at(at).casefold() == "order" and all(text.isdigit() and len(text) < 3 for text in texts):
                continue  # it is the order of the steps
            seen: dict[tuple[str, ...], str] = {}
            for record in table.records:
                step, part = tuple(text_of(record.at(each)) for each in steps), text_of(record.at(at))
                if part and seen.setdefault(step, part) != part:
                    table.tell(
                        f"each {table.header_at(at)!r} of a {table.header_of('job')!r} is read as a job of its own"
                    )
                    return at
        return None


def read_jobs(table: Table, key: str = "job") -> list[Job]:
    rows = JobRows(table, key=key)
    table.read(rows.add)
    if not (jobs := rows.jobs()):
        raise InputError(f"{table.place}: there are no operations below the header")
    return jobs
