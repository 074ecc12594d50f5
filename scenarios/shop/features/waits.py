"""Maximum waits: an operation must start within so long of the end of the one before.

A net fires as early as it can, and cannot say "no later than". So this feature adds nothing to the net: a plan keeps
it by holding work back, which `scenarios.shop.weaving` works out.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from scenarios.errors import InputError
from scenarios.readers.headers import Column, Holds
from scenarios.readers.record import Record
from scenarios.readers.table import value_table
from scenarios.shop.features.feature import Feature
from scenarios.shop.features.precedence import chained_in, predecessors_in, require_no_mutual_waits
from scenarios.shop.review import Review
from scenarios.units import Number, plain

if TYPE_CHECKING:
    from scenarios.readers.assembly import Tables
    from scenarios.readers.operations import JobDraft
    from scenarios.readers.table import Table
    from scenarios.shop.data import Operation, Shop
    from scenarios.shop.layout import Layout

MAX_WAIT = Column(
    "max_wait",
    "maximum wait, longest wait, max waiting, maximum waiting, wait limit, max lag, maximum lag, max time lag, "
    "max delay, max queue time, queue time limit",
    Holds.DURATION,
)
NO_WAIT = Column("no_wait", "zero wait, no waiting")


def maximum_wait(shop: "Shop", operation: "Operation") -> Number | None:
    return shop.max_wait if operation.max_wait is None else operation.max_wait


class Waits(Feature):
    """A limit holds between two operations that one workpiece goes through. A job's last has nothing to wait for."""

    operation_columns = (MAX_WAIT, NO_WAIT)
    settings = ("max_wait",)

    def __init__(self, layout: "Layout") -> None:
        super().__init__(layout)
        for step, following in (pair for each in layout.workpieces for pair in pairwise(each.steps)):
            limit = maximum_wait(layout.shop, layout.operations[step][1])
            step.maximum_wait = layout.ticks(limit) if following.is_chained and limit is not None else None

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        return shop.max_wait is not None or any(
            each.max_wait is not None for job in shop.jobs for each in job.operations
        )

    @staticmethod
    def validate(shop: "Shop") -> None:
        if not Waits.is_used(shop):
            return
        require_no_mutual_waits(shop, "maximum waits")
        for job in shop.jobs:
            for before, is_chained in zip(predecessors_in(job), chained_in(job), strict=True):
                for operation, name in ((job.operations[turn], job.operation_names[turn]) for turn in before):
                    limit, owner = maximum_wait(shop, operation), f"job {job.name!r} operation {name!r}"
                    if limit is not None and not is_chained:
                        raise InputError(f"{owner} has a maximum wait, which cannot hold where a job branches or joins")
                    if limit is not None and limit < operation.wait:
                        raise InputError(
                            f"{owner} must wait {plain(operation.wait)}, but its maximum wait is {plain(limit)}"
                        )

    @staticmethod
    def read_columns(jobs: list["JobDraft"], table: "Table") -> None:
        if not table.columns.keys() & {"max_wait", "no_wait"}:
            return
        idle = []
        for job in jobs:
            for step in job.steps:
                limit = step.agreed("max_wait", lambda record, name: record.duration(name, needed=False))
                is_prompt = step.agreed("no_wait", Record.flag)
                if is_prompt and limit:
                    raise step.first.error(f"it allows no wait, and a maximum wait of {plain(limit)}")
                step.fields["max_wait"] = 0 if is_prompt else limit
            if job.steps[-1:] and job.steps[-1].fields["max_wait"] is not None:
                idle.append(job.steps[-1].first.row)
        header = table.header_of("max_wait" if "max_wait" in table.columns else "no_wait")
        if header not in (MAX_WAIT.name, NO_WAIT.name):
            table.tell(f"{header!r} limits the time from an operation's end to the start of its job's next")
        table.tell(f"{header!r} has no effect after a job's last operation", idle)

    @staticmethod
    def read_tables(tables: "Tables", fields: dict[str, Any]) -> None:
        """An option may have a unit."""
        if isinstance(text := fields.get("max_wait"), str):
            fields["max_wait"] = value_table("--max-wait", tables.reading).values.duration(text, "time of --max-wait")

    def violations(self, review: Review) -> Iterator[str]:
        layout = self.layout
        for place, entry in review.entries.items():
            limit, before = layout.maximum_wait_before(place), review.entry_at(place.previous)
            if limit is None or before is None:
                continue
            workpiece, trip = layout.workpieces[place.workpiece], review.trips.get(place)
            travelled = (trip.end - trip.start if trip else 0) + workpiece.travelled * (place.step == workpiece.done)
            if (waited := entry.start - before.end - travelled) > limit:
                yield (
                    f"too long a wait: {review.time(waited)} from {review.span(before)} to {review.span(entry)}, "
                    f"where the longest is {review.time(limit)}"
                )
