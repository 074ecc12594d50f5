"""Put a problem together from its tables, and from the settings of a scenario file."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

from scenarios.calendar import UNITS
from scenarios.downtime import Downtime
from scenarios.errors import InputError, located
from scenarios.readers import headers
from scenarios.readers.headers import Schema
from scenarios.readers.options import Reading
from scenarios.readers.sheets import Sheet
from scenarios.readers.shop_tables import read_downtime, read_jobs, read_setups
from scenarios.readers.sources import closest, missing_from, sheet_for, sheets_of, table_in
from scenarios.readers.table import Table
from scenarios.readers.warehouse_tables import read_locations, read_orders
from scenarios.shop.data import Job, Shop
from scenarios.warehouse.data import Geometry, Location, Order, Warehouse

log = logging.getLogger("petrishop")
TABLES = ("operations", "setups", "downtime", "orders", "locations")


@dataclass
class Tables:
    """Each table is in the source that is named for it, or else among the main file's `sheets`."""

    reading: Reading
    sources: dict[str, Any]
    sheets: list[Sheet] = field(default_factory=list)
    _used: set[str] = field(default_factory=set)

    def open(self, name: str) -> None:
        """Take the source of one table as the main file, which may hold the others."""
        self.sheets = sheets_of(self.sources.pop(name), self.reading, name)

    def hold_a_shop(self) -> bool:
        shop, warehouse = (min(missing_from(each, schema) for each in self.sheets) for schema in _MAIN)
        return shop == 0 or (warehouse > 0 and "locations" not in self.sources and shop <= warehouse + 1)

    def jobs(self) -> list[Job]:
        return read_jobs(self._main(headers.OPERATIONS))

    def orders_and_locations(self, geometry: Geometry) -> tuple[list[Order], list[Location]]:
        self.reading.time_unit = self.reading.time_unit or "seconds"
        orders = self._main(headers.ORDERS)
        if not (table := self._find(headers.LOCATIONS)):
            raise InputError(f"{orders.place}: orders need a table of locations; give it with --locations")
        locations = read_locations(table, geometry)
        return read_orders(orders, locations, UNITS[self.reading.time_unit]), locations

    def complete(self, problem: Shop | Warehouse) -> Shop | Warehouse:
        """The problem with its setups, downtime and calendar."""
        changes: dict[str, Any] = {}
        self.reading.start = self.reading.start or problem.start
        self.reading.time_unit = self.reading.time_unit or problem.time_unit
        if isinstance(problem, Shop):
            if table := self._find(headers.SETUPS):
                changes["setups"] = [*problem.setups, *read_setups(table, problem)]
            if table := self._find(headers.DOWNTIME):
                changes["downtime"] = [*problem.downtime, *read_downtime(table, "machine", problem.machines)]
        elif table := self._find(headers.ROBOT_DOWNTIME):
            unit, periods = UNITS[self.reading.time_unit or "seconds"], read_downtime(table, "zone", problem.zones)
            in_seconds = [Downtime(each.resource, each.start * unit, each.end * unit) for each in periods]
            changes["downtime"] = [*problem.downtime, *in_seconds]
        for name in self.sources:
            raise InputError(f"{problem.name}: a table of {name} does not go with this problem")
        if unused := [repr(sheet.title) for sheet in self.sheets if sheet.rows and sheet.place not in self._used]:
            log.warning("%s: these sheets are not used: %s", problem.name, ", ".join(unused))
        if (self.reading.start, self.reading.time_unit) != (problem.start, problem.time_unit):
            changes |= {"start": self.reading.start, "time_unit": self.reading.time_unit}
        with located(problem.name):
            return replace(problem, **changes) if changes else problem

    def _main(self, schema: Schema) -> Table:
        return self._table(sheet_for(self.sheets, schema) or closest(self.sheets, schema), schema)

    def _find(self, schema: Schema) -> Table | None:
        if schema.name in self.sources:
            return table_in(self.sources.pop(schema.name), schema, self.reading)
        sheet = sheet_for(self.sheets, schema) if len(self.sheets) > 1 else None
        return self._table(sheet, schema) if sheet and sheet.place not in self._used else None

    def _table(self, sheet: Sheet, schema: Schema) -> Table:
        self._used.add(sheet.place)
        if len(self.sheets) > 1:
            log.info("%s holds the %s", sheet.place, schema.name)
        return Table(sheet, schema, self.reading)


_MAIN = (headers.OPERATIONS, headers.ORDERS)
