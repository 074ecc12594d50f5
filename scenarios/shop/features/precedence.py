"""Precedence beyond a job's own sequence: jobs that branch and join, and jobs that wait for others, as in assembly."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Any

from ctpn import Put, Take, Token
from scenarios.errors import InputError, unknown
from scenarios.notices import name_list
from scenarios.readers.headers import Column
from scenarios.readers.record import Record
from scenarios.shop.features.feature import Feature
from scenarios.shop.parts import CARRY, Act, StepKey
from scenarios.shop.process import Process
from scenarios.units import Name, named

if TYPE_CHECKING:
    from scenarios.readers.operations import JobDraft
    from scenarios.readers.steps import StepDraft
    from scenarios.readers.table import Table
    from scenarios.shop.data import Job, Shop
    from scenarios.shop.layout import Layout

Reference = Name | tuple[Name, Name]  # a job, or a job and one of its operations
PREDECESSOR = Column(
    "predecessor",
    "predecessors, prerequisite task, prerequisite, prerequisites, depends on, dependency, dependencies, "
    "predecessor operation, previous operation, preceding operation, waits for, after",
)
PARENT = Column(
    "parent", "parent order, parent job, parent work order, parent wo, assembly order, next order, successor"
)
SUPPLIED = "supplied"
_MOST_LINKS = 1_000_000
_LIST_MARKS = re.compile(r"\s*(?:[,;|+&]|\band\b)\s*")


def checked_references(references: Any) -> tuple[Reference, ...]:
    def checked(each: Any) -> Reference:
        if isinstance(each, list | tuple) and len(each) == 2:
            return named(each[0], "a job"), named(each[1], "an operation")
        return named(each, "a job")

    return tuple(dict.fromkeys(map(checked, references if isinstance(references, list | tuple) else [references])))


def branches(job: "Job") -> bool:
    return any(operation.after is not None for operation in job.operations)


def predecessors_in(job: "Job") -> list[list[int]]:
    """By operation: those of the same job that it follows."""
    turns = {name: turn for turn, name in enumerate(job.operation_names)}
    found = []
    for turn, operation in enumerate(job.operations):
        for name in set(operation.after or ()) - turns.keys():
            raise InputError(f"job {job.name!r} follows an {unknown('operation', name, turns)}")
        found.append([turn - 1] * (turn > 0) if operation.after is None else [turns[name] for name in operation.after])
    return found


def chained_in(job: "Job") -> list[bool]:
    """By operation: whether it follows just one of its job, which no other follows. Those share a workpiece."""
    if not branches(job):
        return [turn > 0 for turn in range(len(job.operations))]
    before = predecessors_in(job)
    followers = Counter(turn for own in before for turn in own)
    return [len(own) == 1 and followers[own[0]] == 1 for own in before]


def require_no_mutual_waits(shop: "Shop", feature: str) -> None:
    """Under some features, each workpiece must be able to go through all its operations while no other moves."""
    if not any(each.waits_for for job in shop.jobs for each in job.operations):
        return
    legs = {}
    for job in shop.jobs:
        chained, first = chained_in(job), 0
        for strand in strands_of(job):
            for turn in strand:
                first = first if chained[turn] else turn
                legs[job.name, turn] = job.name, first
    before: dict[Hashable, list[Hashable]] = defaultdict(list)
    for operation, own in links_of(shop.jobs).items():
        before[legs[operation]] += [legs[each] for each in own if legs[each] != legs[operation]]
    _in_order(before, f"with {feature}, jobs cannot be planned that in mid-course")


def strands_of(job: "Job") -> list[Sequence[int]]:
    """The job's operations, cut into runs in which each follows the one before."""
    if not branches(job):
        return [range(len(job.operations))]
    before, strands, ending = predecessors_in(job), list[list[int]](), dict[int, list[int]]()
    for turn in _in_order(dict(enumerate(before)), f"the operations of job {job.name!r}"):
        strand = next((ending.pop(each) for each in before[turn] if each in ending), [])
        strands += [strand] * (not strand)
        strand.append(turn)
        ending[turn] = strand
    return list(strands)


def links_of(jobs: Sequence["Job"]) -> dict[tuple[Name, int], list[tuple[Name, int]]]:
    """By job and operation: all that it follows directly. To follow a job is to follow each of its last operations."""
    by_name, own = {job.name: job for job in jobs}, {job.name: predecessors_in(job) for job in jobs}

    def meant(reference: Reference, owner: Name) -> list[tuple[Name, int]]:
        name = reference[0] if isinstance(reference, tuple) else reference
        if name not in by_name:
            raise InputError(f"job {owner!r} follows an {unknown('job', name, by_name)}")
        operations = by_name[name].operation_names
        if not isinstance(reference, tuple):
            followed = {turn for before in own[name] for turn in before}
            return [(name, turn) for turn in range(len(operations)) if turn not in followed]
        if reference[1] not in operations:
            raise InputError(f"job {owner!r} follows, in {name!r}, an {unknown('operation', reference[1], operations)}")
        return [(name, operations.index(reference[1]))]

    links = {}
    for job in jobs:
        for turn, (operation, before) in enumerate(zip(job.operations, own[job.name], strict=True)):
            others = [*operation.waits_for, *(() if before else job.after)]
            links[job.name, turn] = [(job.name, each) for each in before]
            links[job.name, turn] += [link for each in others for link in meant(each, job.name)]
    return links


def _in_order(before: Mapping[Any, Sequence[Hashable]], what: str) -> list[Any]:
    try:
        return list(TopologicalSorter(before).static_order())
    except CycleError as error:
        jobs = dict.fromkeys(str(node[0]) for node in error.args[1] if isinstance(node, tuple))
        raise InputError(f"{what} wait for each other in a circle{': ' * bool(jobs)}{', '.join(jobs)}") from None


class Precedence(Feature):
    """A step that others wait for gives each a token, and a step takes one for each that it waits for."""

    operation_columns = (PREDECESSOR,)
    job_columns = (PREDECESSOR, PARENT)

    def __init__(self, layout: "Layout") -> None:
        super().__init__(layout)
        jobs, size = {job.name: job for job in layout.shop.jobs}, 0
        names = {name: list(map(str, job.operation_names)) for name, job in jobs.items()}
        for (name, turn), before in links_of(layout.shop.jobs).items():
            for copy in range(jobs[name].quantity):
                place = layout.places[str(name), copy, names[name][turn]]
                others = {
                    layout.places[str(other), each, names[other][step]]
                    for other, step in before
                    for each in ([copy] if other == name else range(jobs[other].quantity))
                } - {StepKey(place.workpiece, place.step - 1)}
                if others:
                    layout.links[place] = sorted(others)
                if (size := size + len(others)) > _MOST_LINKS:
                    raise InputError(f"{layout.shop.name}: with their copies, the jobs have over {_MOST_LINKS:,} links")

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        return any(job.after or branches(job) or any(each.waits_for for each in job.operations) for job in shop.jobs)

    @staticmethod
    def validate(shop: "Shop") -> None:
        if Precedence.is_used(shop):
            _in_order(links_of(shop.jobs), "some operations")

    @staticmethod
    def read_columns(jobs: list["JobDraft"], table: "Table") -> None:
        if table.columns.keys() & {"predecessor", "parent"}:
            _Links(jobs, table).read()

    @property
    def fits_graph(self) -> bool:
        return True

    def add_to(self, process: Process) -> None:
        layout, followers = self.layout, defaultdict(list)
        given: Counter[Token] = Counter()
        for place, before in layout.links.items():
            for each in before if not layout.is_done(place) else ():
                if entry := layout.past_entries.get(each):
                    given[Token(tuple(place), entry.end + layout.step(each).wait)] += 1
                elif layout.is_done(each):
                    given[Token(tuple(place))] += 1
                else:
                    followers[each].append(tuple(place))

        def awaited(job: int, step: int) -> int:
            return len(layout.links.get(StepKey(job, step), ()))

        def waiting_for(job: int, step: int) -> list[tuple[int, ...]]:
            return followers.get(StepKey(job, step), [])

        supplied = process.net.place(SUPPLIED, process.job_steps, given)
        process.takes.append(Take(supplied, lambda job, step: (job, step), count=awaited))
        process.puts.append(Put(supplied, waiting_for, each=True, delay=process.wait))
        if carrying := process.arcs.get(CARRY):

            def awaited_at_station(act: Act) -> int:
                return 0 if layout.step(act.place).is_chained else awaited(*act.place)

            count = carrying.of_act(awaited_at_station)
            carrying.takes.append(Take(supplied, lambda job, step: (job, step), count=count))
            carrying.puts.append(Put(supplied, lambda job, step: (job, step), count=count))


class _Links:
    """A predecessor is an operation or machine of the same job, another job, or `job/operation`."""

    def __init__(self, jobs: list["JobDraft"], table: "Table") -> None:
        self._table, self._drafts = table, jobs
        self._jobs = {str(job.name).casefold(): job for job in jobs}
        self._known = {str(name).casefold(): name for name in table.known_jobs}
        self._steps: dict[str, list[tuple[JobDraft, StepDraft]]] = defaultdict(list)
        self._strangers: dict[str, list[int]] = defaultdict(list)  # the rows that name each unknown parent
        for job in jobs:
            for step in job.steps:
                if isinstance(step.name, str):
                    self._steps[step.name.casefold()].append((job, step))

    def read(self) -> None:
        for job in self._drafts:
            for step in job.steps:
                for record, text in self._texts(step.records, "predecessor"):
                    self._link(job, step, text, record)
                for record, text in self._texts(step.records, "parent"):
                    self._lead(job, step, text, record)
            if not job.steps:  # it is a row of orders
                for record, text in self._texts(job.records, "predecessor"):
                    job.fields.setdefault("after", []).append(self._job(text, record))
                for record, text in self._texts(job.records, "parent"):
                    self._lead(job, None, text, record)
            self._settle_order(job)
        if strangers := self._strangers:
            rows = [row for own in strangers.values() for row in own]
            ignored = [f"the parent {text!r}" for text in strangers if text.casefold() in self._known]
            self._table.tell(
                f"nothing waits for a parent that is not in this table: {name_list(strangers)}", rows, ignored
            )

    def _texts(self, records: Sequence[Record], field: str) -> Iterator[tuple[Record, str]]:
        for record in records:
            with record.located():
                text = record.word(field) or ""
            yield from ((record, part) for part in self._parts_of(text))

    def _parts_of(self, text: str) -> list[str]:
        """A cell may list several names, even with only spaces between."""
        if self._is_name(text):
            return [text]
        parts: list[str] = []
        for part in _LIST_MARKS.split(text.strip("[]{} ")):
            words = part.strip("'\" ").split()
            is_list = (
                all(map(self._is_name, words)) and not self._is_name(" ".join(words)) and not self._qualified(part)
            )
            parts += words if is_list else [" ".join(words)]
        return parts

    def _is_name(self, text: str) -> bool:
        return any(text.casefold() in names for names in (self._jobs, self._steps, self._known))

    def _lead(self, job: "JobDraft", step: "StepDraft | None", text: str, record: Record) -> None:
        """What is named waits for the row: an operation of the same job for its step, or else a job for its job."""
        own = [each for each in job.steps if each.is_called(text) and each is not step]
        parent = self._jobs.get(text.casefold())
        if step and len(own) == 1 and (parent is None or self._table.is_guessed("parent", "successor")):
            own[0].fields.setdefault("after", []).append(step.name)
        elif parent is None:
            self._strangers[text].append(record.row)
        elif parent is not job and job.name not in parent.fields.setdefault("after", []):  # a top order names itself
            parent.fields["after"].append(job.name)

    def _link(self, job: "JobDraft", step: "StepDraft", text: str, record: Record) -> None:
        key = text.casefold()
        own = [each for each in job.steps if each.is_called(text) and each is not step]
        own = own or [each for each in job.steps if key in (str(name).casefold() for name in each.machines)]
        if key in self._jobs and self._jobs[key] is not job and any(each.is_called(text) for each in job.steps):
            meant = "operation" if len(own) == 1 else "job"
            job.doubts[f"the predecessor could be a job or an operation, and is read as the {meant}"].append(record.row)
        if len(own) == 1:
            step.fields.setdefault("after", []).append(own[0].name)
        elif key in self._jobs or key in self._known:
            step.fields.setdefault("waits_for", []).append(self._job(text, record))
        elif len(found := self._steps.get(key) or self._qualified(text)) == 1:
            other, before = found[0]
            field, name = ("after", before.name) if other is job else ("waits_for", (other.name, before.name))
            step.fields.setdefault(field, []).append(name)
        elif text != "0":  # which stands for none
            cause = "fits several operations" if own or found else "is no job, and no operation of this one"
            raise record.error(f"the predecessor {text!r} {cause}; write JOB/OPERATION for one of another job")

    def _qualified(self, text: str) -> list[tuple["JobDraft", "StepDraft"]]:
        splits = ((text[: mark.start()], text[mark.end() :]) for mark in re.finditer(r"\s*[-/:._ ]\s*", text))
        jobs = ((self._jobs.get(name.casefold()), rest) for name, rest in splits)
        return [(job, step) for job, rest in jobs if job for step in job.steps if step.is_called(rest)]

    def _job(self, text: str, record: Record) -> Name:
        if job := self._jobs.get(text.casefold()):
            return job.name
        if text.casefold() not in self._known:
            raise record.error(f"the predecessor is an {unknown('job', text, [each.name for each in self._drafts])}")
        return self._known[text.casefold()]

    def _settle_order(self, job: "JobDraft") -> None:
        """A job that names predecessors among its own operations is ordered by those alone."""
        if not any("after" in step.fields for step in job.steps):
            return
        by_name = {step.name: step for step in job.steps}
        for step in job.steps:  # rows for alternative machines repeat them
            step.fields["after"] = list(dict.fromkeys(step.fields.get("after", ())))
        try:
            order = _in_order({step.name: step.fields["after"] for step in job.steps}, "its operations")
        except InputError as error:
            raise job.records[0].error(f"job {job.name!r}: {error}") from None
        job.steps = [by_name[name] for name in order]
        for turn, step in enumerate(job.steps):
            if step.fields["after"] == order[max(0, turn - 1) : turn]:
                del step.fields["after"]
        if free := [step.records[0].row for step in job.steps if step.fields.get("after") == []]:
            job.doubts["an operation without a predecessor waits for nothing, where its job names some"] += free
