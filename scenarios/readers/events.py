"""Read events: a table whose rows add, cancel or delay work, or take a machine or robot down."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from scenarios.calendar import UNITS
from scenarios.errors import InputError, unknown
from scenarios.events import Events
from scenarios.notices import notify
from scenarios.readers import schemas
from scenarios.readers.downtime import downtime_in
from scenarios.readers.headers import Schema, parse_header
from scenarios.readers.names import Names
from scenarios.readers.operations import JobRows
from scenarios.readers.options import Reading
from scenarios.readers.record import Record
from scenarios.readers.sheets import Sheet, SheetRow
from scenarios.readers.sources import sheets_of, tell_of_unused
from scenarios.readers.table import Table
from scenarios.readers.warehouse_tables import OrderRows
from scenarios.shop.data import Shop
from scenarios.units import Exact, Number, exact
from scenarios.warehouse.data import Warehouse

_KINDS = {
    **dict.fromkeys(("add", "new", "job", "order", "newjob", "neworder", "latejob", "lateorder", "late"), "add"),
    **dict.fromkeys(("cancel", "cancelled", "canceled", "cancellation", "canceljob", "cancelorder"), "cancel"),
    **dict.fromkeys(("delay", "delayed"), "delay"),
    **dict.fromkeys(("down", "downtime", "breakdown", "maintenance", "machinedown", "robotdown"), "down"),
}


def read_events(source: Any, problem: Shop | Warehouse, at: Any, now: Number = 0, **options: Any) -> Events:
    """Events are read as the problem's own tables were, and so is `at`. `now` is when the plan was made."""
    given = {name: value for name, value in options.items() if value}
    reading = Reading(start=problem.start, time_unit=problem.time_unit, **{**problem.origin.options, **given})
    reader = _EventRows(problem, reading, at, now)
    reading.check_mapped({column.name for schema in (reader.schema, *schemas.BASIC) for column in schema.columns})
    sheets = [sheet for sheet in sheets_of(source, reading, "events") if sheet.rows]
    shown = [sheet for sheet in sheets if not sheet.marks.is_hidden] or sheets
    for sheet in shown:
        reader.read(Table(sheet, reader.schema, reading))
    tell_of_unused([sheet for sheet in sheets if sheet not in shown], str(source))
    if "columns" in given:
        reading.require_mapped_found()
    return reader.events


class _EventRows:
    def __init__(self, problem: Shop | Warehouse, reading: Reading, at: Any, now: Number) -> None:
        self._problem = problem
        if isinstance(problem, Shop):
            self._work, self._resource, self._ready, main = "job", schemas.MACHINE, "release", schemas.OPERATIONS
            self._unit, self._resources = 1, Names("machine", problem.machines)
            self._ready_at = {job.name: job.release for job in problem.jobs}
        else:
            reading.time_unit = reading.time_unit or "seconds"
            self._work, self._resource, self._ready, main = "order", schemas.ZONE, "arrival", schemas.ORDERS
            self._unit, self._resources = UNITS[reading.time_unit], Names("zone", problem.zones)
            self._ready_at = {order.name: order.arrival for order in problem.orders}
        self._known = Names(self._work, self._ready_at)
        columns = dict.fromkeys((schemas.EVENT, self._resource, schemas.START, schemas.END, *main.columns))
        self.schema = Schema("events", (), tuple(columns))
        self._uses = {
            "add": [column.name for column in main.columns],
            "cancel": [self._work],
            "delay": [self._work, self._ready],
            "down": [self._resource.name, "start", "end"],
        }
        self._at = _moment(at, reading, exact(now, "now") // self._unit)
        self.events = Events(self._at * self._unit)

    def read(self, table: Table) -> None:
        if not table.columns.keys() & {self._work, self._resource.name}:
            raise InputError(f"{table.place}: events need a column {self._work!r} or {self._resource.name!r}")
        self._doubts: dict[str, list[int]] = defaultdict(list)
        self._new = self._rows_for_new_work(table)
        table.read(self._add)
        added = self._new.jobs() if isinstance(self._new, JobRows) else self._new.orders(table.place)
        self.events.added += added
        for each in added:
            self._known.add(str(each.name))
        for doubt, rows in self._doubts.items():
            table.tell(doubt, rows)
        if not table.records:
            notify(f"{table.place}: there are no events below the header.")

    def _rows_for_new_work(self, table: Table) -> JobRows | OrderRows:
        if isinstance(self._problem, Shop):
            return JobRows(table, self._problem)
        kept = [order for order in self._problem.orders if order.name not in self.events.cancelled]
        return OrderRows(self._problem.locations, self._unit, kept + self.events.added)

    def _add(self, record: Record) -> None:
        word = record.name("event", needed=False)
        is_work = record.has(self._work) and (record.has("duration") or record.has("sku"))
        kind = _KINDS.get(parse_header(word).word) if word else "add" if is_work else "down"
        if kind is None:
            raise InputError(unknown("event", word, self._uses))
        {"add": self._add_work, "cancel": self._cancel, "delay": self._delay, "down": self._take_down}[kind](record)
        for field in record.table.columns.keys() - {"event", *self._uses[kind]}:
            if record.has(field):
                doubt = f"the event is {kind!r}, which does not use {record.table.header_of(field)!r}"
                self._doubts[doubt].append(record.row)

    def _add_work(self, record: Record) -> None:
        if record.name(self._work) in self._known:
            raise InputError(f"{self._work} {record.name(self._work)!r} exists already, so new work needs another name")
        self._new.add(record)

    def _cancel(self, record: Record) -> None:
        name = self._known.find(record.name(self._work))
        if name not in self._ready_at:
            raise InputError(f"{self._work} {name!r} is added by these same events; leave it out")
        if isinstance(self._new, OrderRows) and name not in self.events.cancelled:
            self._new.release(name)
        self.events.cancelled.add(name)

    def _delay(self, record: Record) -> None:
        name = self._known.find(record.name(self._work))
        if name not in self._ready_at:
            raise InputError(f"{self._work} {name!r} is added by these same events; give it that {self._ready} there")
        ready = record.moment(self._ready, needed=True, today=self._at) * self._unit
        earlier = max(self.events.at, self._ready_at[name], self.events.delayed.get(name, 0))
        if ready <= earlier:
            self._doubts[f"the delay has no effect, since the {self._work} cannot start sooner anyway"].append(
                record.row
            )
        self.events.delayed[name] = max(earlier, ready)

    def _take_down(self, record: Record) -> None:
        resource, start = self._resources.find(record.name(self._resource.name)), record.moment("start", today=self._at)
        down = downtime_in(record, resource, self._at if start is None else start, self._at)
        if down.start == down.end:
            self._doubts["the downtime has no effect, since it takes no time or is over by --at"].append(record.row)
        self.events.downtime.append(replace(down, start=down.start * self._unit, end=down.end * self._unit))


def _moment(at: Any, reading: Reading, today: Exact) -> Exact:
    table = Table(Sheet("--at", "", None, [SheetRow(1, ["start"])]), Schema("time", (schemas.START,)), reading)
    if (moment := table.values.moment(at, "time given by --at", today)) < 0:
        raise InputError(f"--at {at} lies before the start")
    return moment
