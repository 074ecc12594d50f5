"""Rows of downtime, for a machine or a robot."""

from collections.abc import Iterable
from fractions import Fraction

from scenarios.calendar import UNITS
from scenarios.downtime import Downtime
from scenarios.errors import InputError
from scenarios.readers.cells import clock_in
from scenarios.readers.names import Names
from scenarios.readers.record import Record
from scenarios.readers.table import Table
from scenarios.units import Exact, Name

NO_EFFECT = "the downtime has no effect, since it takes no time or is over before the plan begins"


def read_downtime(table: Table, field: str, resources: Iterable[Name]) -> list[Downtime]:
    names, periods = Names(field, resources), dict[int, Downtime]()

    def take(record: Record) -> None:
        periods[record.row] = downtime_in(record, names.find(record.name(field)), record.moment("start", needed=True))

    table.read(take)
    idle = (row for row, period in periods.items() if period.start == period.end)
    table.tell(NO_EFFECT, idle)
    return list(periods.values())


def downtime_in(record: Record, resource: Name, start: Exact, earliest: Exact = 0) -> Downtime:
    """What lies before `earliest` is cut off."""
    end = end_in(record, start)
    return Downtime(resource, max(earliest, start), max(earliest, end))


def end_in(record: Record, start: Exact, may_be_over: bool = False) -> Exact:
    """An end that is only a time of day is the first such time from the start."""
    end: Exact = record.moment("end", needed=True, today=start)
    if end < start and clock_in(record.cell("end")) is not None:
        end += Fraction(UNITS["days"], UNITS[str(record.table.reading.time_unit)])
    if end < start and not may_be_over:
        raise InputError(f"the downtime ends ({record.name('end')}) before it starts")
    return end
