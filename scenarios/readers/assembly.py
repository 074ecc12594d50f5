"""Put a problem together from its tables, and from the settings of a scenario file."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

from scenarios.calendar import UNITS
from scenarios.downtime import Downtime
from scenarios.errors import InputError, located
from scenarios.notices import remember
from scenarios.readers import schemas
from scenarios.readers.downtime import read_downtime
from scenarios.readers.headers import Schema
from scenarios.readers.matrices import wide_shop
from scenarios.readers.operations import read_jobs
from scenarios.readers.options import Reading
from scenarios.readers.setups import read_setups
from scenarios.readers.sheets import Sheet
from scenarios.readers.sources import closest, missing_from, sheet_for, sheet_in, sheets_of, tell_of_unused
from scenarios.readers.table import Table
from scenarios.readers.warehouse_tables import read_locations, read_orders
from scenarios.shop.data import Job, Shop
from scenarios.warehouse.data import Geometry, Location, Order, Warehouse

log = logging.getLogger("petrishop")
TABLES = ("operations", "setups", "downtime", "orders", "locations")
_SCHEDULE = Schema("schedule", (schemas.JOB, schemas.MACHINE, schemas.START, schemas.END))


@dataclass
class Tables:
    """Each table is in the source that is named for it, or else among the main file's `sheets`."""

    reading: Reading
    sources: dict[str, Any]
    sheets: list[Sheet] = field(default_factory=list)
    _used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.reading.check_mapped({column.name for schema in schemas.BASIC for column in schema.columns})

    def open(self, name: str) -> None:
        """Take the source of one table as the main file, which may hold the others."""
        self.sheets = sheets_of(self.sources.pop(name), self.reading, name)

    def hold_a_shop(self) -> bool:
        shop, warehouse = self._missing(schemas.OPERATIONS), self._missing(schemas.ORDERS)
        return shop == 0 or (warehouse > 0 and "locations" not in self.sources and shop <= warehouse + 1)

    def jobs(self) -> list[Job]:
        if self._missing(schemas.OPERATIONS) and (wide := wide_shop(self.sheets, self.reading)):
            self._used.update(sheet.place for sheet in wide.made_of)
            return read_jobs(Table(wide.sheet, schemas.OPERATIONS, self.reading))
        return read_jobs(self._main(schemas.OPERATIONS))

    def orders_and_locations(self, geometry: Geometry) -> tuple[list[Order], list[Location]]:
        self.reading.time_unit = self.reading.time_unit or "seconds"
        orders = self._main(schemas.ORDERS)
        if not (table := self._find(schemas.LOCATIONS)):
            raise InputError(f"{orders.place}: orders need a table of locations; give it with --locations")
        locations = read_locations(table, geometry)
        return read_orders(orders, locations, UNITS[self.reading.time_unit]), locations

    def complete(self, problem: Shop | Warehouse) -> Shop | Warehouse:
        """The problem with its setups, downtime and calendar."""
        reading, changes = self.reading, dict[str, Any]()
        reading.start, reading.time_unit = reading.start or problem.start, reading.time_unit or problem.time_unit
        if isinstance(problem, Shop):
            if sheet := self._sheet(schemas.SETUPS):
                changes["setups"] = [*problem.setups, *read_setups(sheet, problem, reading)]
            if table := self._find(schemas.DOWNTIME):
                changes["downtime"] = [*problem.downtime, *read_downtime(table, "machine", problem.machines)]
        elif table := self._find(schemas.ROBOT_DOWNTIME):
            unit, periods = UNITS[reading.time_unit or "seconds"], read_downtime(table, "zone", problem.zones)
            in_seconds = [Downtime(each.resource, each.start * unit, each.end * unit) for each in periods]
            changes["downtime"] = [*problem.downtime, *in_seconds]
        self._account_for_the_rest(problem.name)
        if (reading.start, reading.time_unit) != (problem.start, problem.time_unit):
            changes |= {"start": reading.start, "time_unit": reading.time_unit}
        with located(problem.name):
            return replace(problem, **changes) if changes else problem

    def _account_for_the_rest(self, name: str) -> None:
        reading = self.reading
        for table in self.sources:
            raise InputError(f"{name}: a table of {table} does not go with this problem")
        with located(name):
            reading.require_mapped_found()
        tell_of_unused([sheet for sheet in self.sheets if sheet.place not in self._used], name)
        remember(date_order=reading.date_order, decimal=reading.decimal, encoding=reading.encoding)
        remember(quantity=reading.quantity, columns=[f"{each.column}={each.header}" for each in reading.mapped])

    def _missing(self, schema: Schema) -> int:
        return min(missing_from(sheet, schema, self.reading) for sheet in self.sheets)

    def _main(self, schema: Schema) -> Table:
        sheet = sheet_for(self.sheets, schema, self.reading) or closest(self.sheets, schema, self.reading)
        if missing_from(sheet, schema, self.reading):
            self._refuse_side_table(sheet)
        return Table(self._use(sheet, schema), schema, self.reading)

    def _refuse_side_table(self, sheet: Sheet) -> None:
        if not missing_from(sheet, _SCHEDULE, self.reading):
            raise InputError(
                f"{sheet.place}: this is a schedule: it has starts and ends, and no column 'duration'. "
                "`petrishop check PROBLEM SCHEDULE` checks one"
            )
        for schema in (schemas.SETUPS, schemas.DOWNTIME, schemas.LOCATIONS):
            if not missing_from(sheet, schema, self.reading):
                raise InputError(
                    f"{sheet.place}: this is a table of {schema.name}; give it with --{schema.name}, "
                    f"after the {'orders' if schema is schemas.LOCATIONS else 'operations'}"
                )

    def _find(self, schema: Schema) -> Table | None:
        return Table(sheet, schema, self.reading) if (sheet := self._sheet(schema)) else None

    def _sheet(self, schema: Schema) -> Sheet | None:
        if schema.name in self.sources:
            return sheet_in(self.sources.pop(schema.name), schema, self.reading)
        sheet = sheet_for([each for each in self.sheets if each.place not in self._used], schema, self.reading)
        return self._use(sheet, schema) if sheet else None

    def _use(self, sheet: Sheet, schema: Schema) -> Sheet:
        self._used.add(sheet.place)
        if len(self.sheets) > 1:
            log.info("%s holds the %s", sheet.place, schema.name)
        return sheet
