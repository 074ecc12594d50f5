"""Put a problem together from its tables, and from the settings of a scenario file."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from scenarios.calendar import UNITS
from scenarios.downtime import Downtime
from scenarios.errors import InputError, located
from scenarios.notices import notify, remember
from scenarios.readers import schemas, shop_schemas
from scenarios.readers.downtime import read_downtime
from scenarios.readers.headers import Schema, parse_header
from scenarios.readers.job_columns import meaning_of_quantity, tell_of_no_quantity
from scenarios.readers.matrices import wide_shop
from scenarios.readers.operations import read_jobs
from scenarios.readers.options import Reading
from scenarios.readers.orders import read_shop_orders
from scenarios.readers.sheets import Sheet
from scenarios.readers.sources import (
    closest,
    has_column,
    is_titled,
    missing_from,
    sheet_for,
    sheet_in,
    sheets_of,
    tell_of_unused,
)
from scenarios.readers.table import Table
from scenarios.readers.warehouse_tables import read_locations, read_orders
from scenarios.shop.data import FEATURES, Operation, Shop
from scenarios.shop.objective import OF_DUE_TIMES, parse_objective
from scenarios.warehouse.data import Geometry, Location, Order, Warehouse

log = logging.getLogger("petrishop")
TABLES = tuple(dict.fromkeys(schema.name for schema in shop_schemas.ALL))
_SCHEDULE = Schema("schedule", (schemas.JOB, schemas.MACHINE, schemas.START, schemas.END))
_LISTS = ("jobs", "routings", "setups", "downtime", "centres", "calendars", "pools")
Fields = dict[str, Any]  # keywords for `Shop`


@dataclass
class Tables:
    """Each table is in the source that is named for it, or else among the main file's `sheets`."""

    reading: Reading
    sources: dict[str, Any]
    sheets: list[Sheet] = field(default_factory=list)
    steps: Table | None = None  # of operations or routings, once it is read
    _used: set[str] = field(default_factory=set)
    _kind: str = ""  # of the table that jobs came from: "operations" or "orders"

    def __post_init__(self) -> None:
        self.reading.check_mapped({column.name for schema in shop_schemas.ALL for column in schema.columns})

    def open(self, name: str) -> None:
        """Take the source of one table as the main file, which may hold the others."""
        self.sheets = sheets_of(self.sources.pop(name), self.reading, name)

    def hold_a_shop(self) -> bool:
        shop, warehouse = self._missing(shop_schemas.OPERATIONS), self._missing(schemas.ORDERS)
        if shop == 0 or "routings" in self.sources or not self._missing(shop_schemas.ROUTINGS) or self._routings():
            return True
        return warehouse > 0 and "locations" not in self.sources and shop <= warehouse + 1

    def jobs(self) -> Fields:
        """The jobs, and the routings if they have any."""
        are_routings = "routings" in self.sources or self._routings() is not None
        steps, reading = self._sheet_of_steps(), self.reading
        names_jobs = has_column(steps, shop_schemas.ROUTINGS, shop_schemas.ORDER, reading)
        by_part = not names_jobs and has_column(steps, shop_schemas.ROUTINGS, shop_schemas.PART, reading)
        orders = self.sheet(shop_schemas.ORDERS)
        if not orders and by_part and are_routings:  # reading them will say which column they lack
            titled = (each for each in self.sheets if each.rows and "order" in each.title.casefold())
            orders = next((each for each in titled if each.place not in self._used), None)
        self._kind = "orders" if orders else "operations"
        if not orders:
            if by_part and not has_column(steps, shop_schemas.ROUTINGS, schemas.JOB, reading):
                raise InputError(
                    f"{steps.place}: these are routings, with no column 'job'; give their orders with --orders, "
                    "or name the column of jobs with --column job=HEADER"
                )
            table = self.steps = Table(steps, shop_schemas.OPERATIONS, reading)
            jobs = read_jobs(table)
            if "quantity" not in table.columns and parse_header(table.header_of("duration")).per_piece:
                tell_of_no_quantity(table)
            return {"jobs": jobs}
        key = "part" if by_part else "job"
        table = self.steps = Table(steps, shop_schemas.ROUTINGS if by_part else shop_schemas.OPERATIONS, reading)
        routings = read_jobs(table, key)
        listed = Table(orders, shop_schemas.ORDERS_OF_PARTS if by_part else shop_schemas.ORDERS_OF_JOBS, reading)
        jobs = read_shop_orders(listed, routings, key, meaning_of_quantity(table))
        return {"jobs": jobs, "routings": routings, "may_pause": True} if by_part else {"jobs": jobs}

    def orders_and_locations(self, geometry: Geometry) -> tuple[list[Order], list[Location]]:
        self.reading.time_unit = self.reading.time_unit or "seconds"
        orders = Table(self._main(schemas.ORDERS), schemas.ORDERS, self.reading)
        if not (table := self.find(schemas.LOCATIONS)):
            raise InputError(f"{orders.place}: orders need --locations, for a warehouse, or --routings, for a shop")
        locations = read_locations(table, geometry)
        return read_orders(orders, locations, UNITS[self.reading.time_unit]), locations

    def shop(self, given: Fields) -> Shop:
        """The shop with these fields, and with what its features' tables add to them."""
        reading = self.reading
        fields: Fields = {**dict.fromkeys(_LISTS, ()), **given}
        reading.start = reading.start or fields.get("start")
        reading.time_unit = reading.time_unit or fields.get("time_unit")
        for feature in FEATURES:
            feature.read_tables(self, fields)
        self._account_for_the_rest(fields["name"])
        with located(fields["name"]):
            self._settle_objective(fields)
            fields.update(start=reading.start, time_unit=reading.time_unit)
            return Shop(**fields)

    def warehouse(self, problem: Warehouse) -> Warehouse:
        """The warehouse with its downtime and its start."""
        reading, changes = self.reading, dict[str, Any]()
        reading.start, reading.time_unit = reading.start or problem.start, reading.time_unit or problem.time_unit
        if table := self.find(schemas.ROBOT_DOWNTIME):
            unit, periods = UNITS[reading.time_unit or "seconds"], read_downtime(table, "zone", problem.zones)
            in_seconds = [Downtime(each.resource, each.start * unit, (each.end or 0) * unit) for each in periods]
            changes["downtime"] = [*problem.downtime, *in_seconds]
        self._account_for_the_rest(problem.name)
        if (reading.start, reading.time_unit) != (problem.start, problem.time_unit):
            changes |= {"start": reading.start, "time_unit": reading.time_unit}
        with located(problem.name):
            return replace(problem, **changes) if changes else problem

    def find(self, schema: Schema) -> Table | None:
        """The table of this kind, if there is one."""
        return Table(sheet, schema, self.reading) if (sheet := self.sheet(schema)) else None

    def sheet(self, schema: Schema) -> Sheet | None:
        if schema.name in self.sources:
            return sheet_in(self.sources.pop(schema.name), schema, self.reading)
        sheet = sheet_for([each for each in self.sheets if each.place not in self._used], schema, self.reading)
        return self._use(sheet, schema) if sheet else None

    def titled(self, schema: Schema) -> Sheet | None:
        """For a table that has no columns to know it by: its own file, or the sheet with its title."""
        is_given = schema.name in self.sources
        sheets = sheets_of(self.sources.pop(schema.name), self.reading, schema.name) if is_given else self.sheets
        titled = [
            sheet for sheet in sheets if sheet.rows and is_titled(sheet, schema) and sheet.place not in self._used
        ]
        if not is_given:
            return self._use(titled[0], schema) if titled else None
        sheet = next(iter(titled), None) or closest(sheets, schema, self.reading)
        tell_of_unused([each for each in sheets if each is not sheet], sheet.place)
        return sheet

    @staticmethod
    def operations(fields: Fields) -> Iterator[Operation]:
        """Of the jobs and routings so far."""
        return (operation for job in (*fields["jobs"], *fields["routings"]) for operation in job.operations)

    def _settle_objective(self, fields: Fields) -> None:
        """Tables with due dates get an objective that counts them, unless one is named."""
        jobs, named = fields["jobs"], fields.get("objective")
        if not self._kind or all(job.due is None for job in jobs):
            return
        if named is None:
            fields |= {"objective": "tardiness"} if self._kind == "orders" else {"tie_break": "tardiness"}
        needs_due_times = parse_objective(fields.get("objective", "makespan"))[0].keys() & OF_DUE_TIMES
        if needs_due_times and all(job.due == job.deadline for job in jobs):
            fields["jobs"] = [replace(job, deadline=None) for job in jobs]
            notify(f"{fields['name']}: the deadlines are read as due dates, since the objective needs some.")

    def _sheet_of_steps(self) -> Sheet:
        reading = self.reading
        if "routings" in self.sources:
            if "orders" not in self.sources:  # then the main file holds them, whatever it is called
                self.sheets = [each._replace(title=each.title or "orders") for each in self.sheets]
            return sheet_in(self.sources.pop("routings"), shop_schemas.ROUTINGS, reading)
        if self._missing(shop_schemas.OPERATIONS):
            if not self._missing(shop_schemas.ROUTINGS) and (sheet := self.sheet(shop_schemas.ROUTINGS)):
                return sheet
            if wide := wide_shop(self.sheets, reading):
                self._used.update(sheet.place for sheet in wide.made_of)
                return wide.sheet
            if sheet := self._routings():  # reading it will say which column it lacks
                return self._use(sheet, shop_schemas.ROUTINGS)
        return self._main(shop_schemas.OPERATIONS)

    def _routings(self) -> Sheet | None:
        """A sheet that is called so and names machines, whatever else it lacks."""
        titled = (sheet for sheet in self.sheets if sheet.rows and "routing" in sheet.title.casefold())
        return next(
            (each for each in titled if has_column(each, shop_schemas.ROUTINGS, schemas.MACHINE, self.reading)), None
        )

    def _account_for_the_rest(self, name: str) -> None:
        reading = self.reading
        for table in self.sources:
            raise InputError(f"{name}: a table of {table.replace('_', ' ')} does not go with this problem")
        with located(name):
            reading.require_mapped_found()
        tell_of_unused([sheet for sheet in self.sheets if sheet.place not in self._used], name)
        remember(date_order=reading.date_order, decimal=reading.decimal, encoding=reading.encoding)
        remember(quantity=reading.quantity, columns=[f"{each.column}={each.header}" for each in reading.mapped])

    def _missing(self, schema: Schema) -> int:
        return min(missing_from(sheet, schema, self.reading) for sheet in self.sheets)

    def _main(self, schema: Schema) -> Sheet:
        sheet = sheet_for(self.sheets, schema, self.reading) or closest(self.sheets, schema, self.reading)
        if missing_from(sheet, schema, self.reading):
            self._refuse_side_table(sheet)
        return self._use(sheet, schema)

    def _refuse_side_table(self, sheet: Sheet) -> None:
        if not missing_from(sheet, _SCHEDULE, self.reading):
            raise InputError(
                f"{sheet.place}: this is a schedule: it has starts and ends, and no column 'duration'. "
                "`petrishop check PROBLEM SCHEDULE` checks one"
            )
        for schema in (*shop_schemas.OF_FEATURES, schemas.LOCATIONS):
            if len(schema.required) > 2 and not missing_from(sheet, schema, self.reading):
                raise InputError(
                    f"{sheet.place}: this is a table of {schema.name}; give it with --{schema.name}, "
                    f"after the {'orders' if schema is schemas.LOCATIONS else 'operations'}"
                )

    def _use(self, sheet: Sheet, schema: Schema) -> Sheet:
        self._used.add(sheet.place)
        if len(self.sheets) > 1:
            log.info("%s holds the %s", sheet.place, schema.name.replace("_", " "))
        return sheet
