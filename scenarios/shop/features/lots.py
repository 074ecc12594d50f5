"""Lots: an operation's setup time and run time for each piece, its own release, and the wait and move after it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ctpn import Take, Token
from scenarios.readers.cells import error_in, is_amount
from scenarios.readers.headers import Column, Holds
from scenarios.shop.features.feature import Feature
from scenarios.shop.process import Process
from scenarios.shop.review import Review

if TYPE_CHECKING:
    from scenarios.readers.operations import JobDraft
    from scenarios.readers.table import Table
    from scenarios.shop.data import Shop

SETUP_TIME = Column("setup_time", "setup, set up, setup duration, lot setup, preparation, prep", Holds.DURATION)
WAIT = Column("wait", "waiting, cooling, curing, drying, lag", Holds.DURATION)
MOVE = Column("move", "transfer, transit, transport", Holds.DURATION)


class Lots(Feature):
    """The layout's durations hold the setup and run times already."""

    operation_columns = (SETUP_TIME, WAIT, MOVE)

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        return any(each.wait or each.release for job in shop.jobs for each in job.operations)

    @staticmethod
    def read_columns(jobs: list["JobDraft"], table: "Table") -> None:
        for field in ("setup_time", "wait", "move"):
            if (texts := table.filled(field)) and not any(is_amount(text) or error_in(text) for text in texts):
                table.leave_out(field, "it holds no times")
        if not table.columns.keys() & {"setup_time", "wait", "move"}:
            return
        for step in (step for job in jobs for step in job.steps):
            times = step.by_machine(lambda record: record.duration("setup_time", needed=False) or 0)
            step.fields["setup_time"] = times if len(set(times.values())) > 1 else max(times.values())
            waits = (step.agreed(name, lambda record, name: record.duration(name, False)) for name in ("wait", "move"))
            step.fields["wait"] = sum(filter(None, waits))
        if headers := [repr(table.header_of(name)) for name in ("wait", "move") if name in table.columns]:
            table.tell(f"{' and '.join(headers)} pass after an operation, day and night, and hold no machine")

    @property
    def fits_graph(self) -> bool:
        return True

    def add_to(self, process: Process) -> None:
        layout = self.layout

        def wait(job: int, step: int) -> int:
            return process.step(job, step).wait

        def has_release(job: int, step: int) -> bool:
            return process.step(job, step).release > 0

        process.wait = wait
        if tokens := [Token(tuple(at), layout.step(at).release) for at in layout.to_do() if has_release(*at)]:
            released = process.net.place("released", process.job_steps, tokens)
            process.takes.append(Take(released, lambda job, step: (job, step), count=has_release))

    def violations(self, review: Review) -> Iterator[str]:
        for place, entry in review.entries.items():
            if entry.start < (release := self.layout.step(place).release):
                yield f"too early: {review.span(entry)} starts before its release at {review.time(release)}"
