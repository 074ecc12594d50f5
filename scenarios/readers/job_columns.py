"""What a table says of whole jobs: their times, weights and quantities. Tables of operations and of orders share it."""

from dataclasses import dataclass, field
from typing import Any

from scenarios.readers import priorities
from scenarios.readers.headers import parse_header
from scenarios.readers.record import Agreement, Record
from scenarios.readers.steps import Doubts, StepDraft
from scenarios.readers.table import Table
from scenarios.shop.data import Job, Shop
from scenarios.units import MAX_TASKS, Name, exact

_MEANINGS = {
    "copies": ("makes that many copies of a job, each with the whole duration", "pieces"),
    "pieces": ("is the size of one lot: an operation takes its setup time, and its run time for each piece", "copies"),
}


@dataclass
class JobDraft:
    """A job while it is read. `fields` are keywords for `Job`."""

    name: Name
    agreed: Agreement
    doubts: Doubts  # its table's
    records: list[Record] = field(default_factory=list)
    steps: list[StepDraft] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)

    def job(self) -> Job:
        operations = [step.operation() for step in self.steps]
        with self.records[0].located():
            return Job(self.name, operations, **self.fields)


def meaning_of_quantity(times: Table) -> str:
    """As the user says, or else pieces if the table of `times` has a time for each piece, or a setup time beside it."""
    if times.reading.quantity or "duration" not in times.columns:
        return times.reading.quantity or "pieces"
    header = parse_header(times.header_of("duration"))
    is_run_time = "setup_time" in times.columns and header.word.startswith(("run", "cycle"))
    return "pieces" if header.per_piece or is_run_time or "part" in times.columns else "copies"


def tell_of_no_quantity(table: Table) -> None:
    advice = "if it has another name, give --column quantity=HEADER"
    table.tell(f"times are for one piece, and there is no column 'quantity'; {advice}")


class JobColumns:
    """`quantity` is what that column means. `beside` is a shop that the jobs are to join."""

    def __init__(self, table: Table, quantity: str, beside: Shop | None = None) -> None:
        self._table, self._quantity, self._beside = table, quantity, beside
        self._has_any = bool(table.columns.keys() & {"due", "deadline", "weight", "priority", "quantity"})

    def note(self, job: JobDraft, record: Record) -> None:
        job.records.append(record)
        if not self._has_any:
            return
        are_copies = self._quantity == "copies"
        job.agreed.note(
            record,
            due=record.moment("due", ends_day=True),
            deadline=record.moment("deadline", ends_day=True),
            weight=record.amount("weight"),
            priority=None if "weight" in self._table.columns else priorities.rank_in(record),
            quantity=record.count("quantity", 1, MAX_TASKS) if are_copies else record.amount("quantity"),
        )

    def copies(self, job: JobDraft) -> int:
        return int(job.agreed.values.get("quantity", 1)) if self._quantity == "copies" else 1

    def fill(self, jobs: list[JobDraft]) -> None:
        table, weights = self._table, self._weights(jobs)
        for job in jobs:
            values = job.agreed.values
            job.fields |= {name: values[name] for name in ("due", "deadline", "weight") if name in values}
            if "due" not in table.columns and "deadline" in values:
                job.fields["due"] = values["deadline"]
            if "priority" in values:
                job.fields["weight"] = weights[values["priority"]]
            if "quantity" in values and self._quantity != "lot":
                job.fields["pieces" if self._quantity == "pieces" else "quantity"] = values["quantity"]
        if not table.reading.quantity and any(job.agreed.values.get("quantity", 1) != 1 for job in jobs):
            meaning, other = _MEANINGS[self._quantity]
            advice = f"If durations cover the lot, give --quantity lot; see also --quantity {other}"
            table.tell(f"{table.header_of('quantity')!r} {meaning}. {advice}")

    def _weights(self, jobs: list[JobDraft]) -> dict[Any, Any]:
        table = self._table
        if {"weight", "priority"} <= table.columns.keys():
            table.tell(f"{table.header_of('weight')!r} is the weight, so {table.header_of('priority')!r} is not used")
        free = (job.records[0].row for job in jobs if job.agreed.values.get("weight") == 0)
        table.tell("a weight of 0 makes lateness free", free)
        ranks = {job.agreed.values["priority"] for job in jobs if "priority" in job.agreed.values}
        top = max(exact(job.weight, "a weight") for job in self._beside.jobs) if self._beside else None
        return priorities.weights_of(ranks, table, top) if ranks else {}
