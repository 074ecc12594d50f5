"""A warehouse's events: orders that are added, cancelled or delayed, and robots that go down."""

from dataclasses import replace
from typing import Any

from scenarios.calendar import UNITS
from scenarios.events import Events
from scenarios.readers import schemas
from scenarios.readers.downtime import NO_EFFECT, downtime_in
from scenarios.readers.events import ADD, CANCEL, DOWN, EventRows, Kind, moment_of
from scenarios.readers.headers import Schema
from scenarios.readers.names import Names
from scenarios.readers.options import Reading
from scenarios.readers.record import Record
from scenarios.readers.table import Table
from scenarios.readers.warehouse_tables import OrderRows
from scenarios.units import Number, exact
from scenarios.warehouse.data import Order, Warehouse


class WarehouseEventRows(EventRows):
    work, resource, ready = "order", "zone", "arrival"
    schema = Schema("events", (), (schemas.EVENT, *schemas.ROBOT_DOWNTIME.columns, *schemas.ORDERS.columns))

    def __init__(self, warehouse: Warehouse, reading: Reading, at: Any, now: Number) -> None:
        reading.time_unit = reading.time_unit or "seconds"
        unit, arrivals = UNITS[reading.time_unit], {order.name: order.arrival for order in warehouse.orders}
        super().__init__(reading, moment_of(at, reading, exact(now, "now") // unit), unit, arrivals)
        self._warehouse, self._zones = warehouse, Names("zone", warehouse.zones)
        self.events = Events(self.at * unit)
        self.kinds = {
            "add": Kind(ADD, tuple(column.name for column in schemas.ORDERS.columns), self._add),
            "cancel": Kind(CANCEL, ("order",), self._cancel),
            "delay": Kind("delayed", ("order", "arrival"), self.delay),
            "down": Kind(DOWN, ("zone", "start", "end"), self._take_down),
        }

    def begin(self, table: Table) -> None:
        kept = [order for order in self._warehouse.orders if order.name not in self.events.cancelled]
        self._new = OrderRows(self._warehouse.locations, self.unit, kept + self.events.added)

    def new_work(self, table: Table) -> list[Order]:
        return self._new.orders(table.place)

    def kind_of(self, record: Record) -> str:
        return "add" if record.has("order") and record.has("sku") else "down"

    def _add(self, record: Record) -> None:
        self.require_new(record)
        self._new.add(record)

    def _cancel(self, record: Record) -> None:
        if (name := self.existing(record)) not in self.events.cancelled:
            self._new.release(name)
        self.events.cancelled.add(name)

    def _take_down(self, record: Record) -> None:
        down = downtime_in(record, self._zones.find(record.name("zone")), self.start_in(record), self.at)
        self.doubts[NO_EFFECT] += [record.row] * (down.start == down.end)
        self.events.downtime.append(replace(down, start=down.start * self.unit, end=(down.end or 0) * self.unit))
