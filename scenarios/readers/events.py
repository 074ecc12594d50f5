"""Read events: a table whose rows add, cancel or delay work, or take a machine or robot down."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from scenarios.calendar import UNITS
from scenarios.errors import InputError, unknown
from scenarios.events import Events
from scenarios.readers import headers
from scenarios.readers.cells import Names
from scenarios.readers.headers import Schema
from scenarios.readers.options import Reading
from scenarios.readers.sheets import Sheet
from scenarios.readers.shop_tables import JobRows, downtime_in
from scenarios.readers.sources import sheets_of
from scenarios.readers.table import Record, Table
from scenarios.readers.warehouse_tables import OrderRows
from scenarios.shop.data import Shop
from scenarios.units import Exact
from scenarios.warehouse.data import Warehouse

_KINDS = {
    **dict.fromkeys(("add", "new", "job", "order", "newjob", "neworder", "latejob", "lateorder", "late"), "add"),
    **dict.fromkeys(("cancel", "cancelled", "canceled", "cancellation", "canceljob", "cancelorder"), "cancel"),
    **dict.fromkeys(("delay", "delayed"), "delay"),
    **dict.fromkeys(("down", "downtime", "breakdown", "maintenance", "machinedown", "robotdown"), "down"),
}


def read_events(source: Any, problem: Shop | Warehouse, at: Any, **options: Any) -> Events:
    """Times are read as the problem's own tables were, and so is `at`."""
    reading = Reading(start=problem.start, time_unit=problem.time_unit, **options)
    reader = _EventRows(problem, reading, at)
    for sheet in sheets_of(source, reading, "events"):
        if sheet.rows:
            table = Table(sheet, reader.schema, reading)
            if not table.columns.keys() & {reader.work, reader.resource}:
                raise InputError(f"{table.place}: events need a column {reader.work!r} or {reader.resource!r}")
            table.read(reader.add)
    return reader.finish()


class _EventRows:
    def __init__(self, problem: Shop | Warehouse, reading: Reading, at: Any) -> None:
        self._new: Any
        self._gathered: Callable[[], list[Any]]
        if isinstance(problem, Shop):
            self.work, self.resource, self._ready, main = "job", "machine", "release", headers.OPERATIONS
            self._unit, self._new, names = 1, JobRows(problem), [job.name for job in problem.jobs]
            self._resources, self._gathered = Names("machine", problem.machines), self._new.jobs
        else:
            reading.time_unit = reading.time_unit or "seconds"
            self.work, self.resource, self._ready, main = "order", "zone", "arrival", headers.ORDERS
            self._unit, names = UNITS[reading.time_unit], [order.name for order in problem.orders]
            self._new = OrderRows(problem.locations, self._unit, problem.orders)
            self._resources, self._gathered = Names("zone", problem.zones), self._new.orders
        self._orders = {order.name: order for order in getattr(problem, "orders", ())}
        self._known = Names(self.work, names)
        columns = dict.fromkeys(("event", self.resource, "start", "end", *main.required, *main.optional))
        self.schema = Schema("events", (), tuple(columns))
        self._at = _moment(at, reading)
        self._events = Events(self._at * self._unit)

    def add(self, record: Record) -> None:
        word, events = record.name("event", needed=False), self._events
        is_work = record.name(self.work, False) and (record.name("duration", False) or record.name("sku", False))
        kind = _KINDS.get(headers.parse_header(word)[0]) if word else "add" if is_work else "down"
        if kind is None:
            raise InputError(unknown("event", word, dict.fromkeys(_KINDS.values())))
        if kind == "down":
            start = record.moment("start")
            down = downtime_in(record, self.resource, self._resources, self._at if start is None else start, self._at)
            events.downtime.append(replace(down, start=down.start * self._unit, end=down.end * self._unit))
        elif kind == "cancel":
            events.cancelled.add(name := self._known.find(record.name(self.work)))
            if name in self._orders:
                self._new.release(self._orders.pop(name))
        elif kind == "delay":
            ready = max(self._at, record.moment(self._ready, needed=True))
            events.delayed[self._known.find(record.name(self.work))] = ready * self._unit
        elif record.name(self.work) in self._known:
            raise InputError(f"{self.work} {record.name(self.work)!r} exists already, so new work needs another name")
        else:
            self._new.add(record)

    def finish(self) -> Events:
        self._events.added = self._gathered()
        return self._events


def _moment(at: Any, reading: Reading) -> Exact:
    table = Table(Sheet("--at", "", None, [(1, ["start"])]), Schema("time", ("start",)), reading)
    if (moment := table.moment(at, "time given by --at")) < 0:
        raise InputError(f"--at {at} lies before the start")
    return moment
