"""A shop's events: what the floor reports, what changes about orders, and what is down or absent."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scenarios.downtime import Downtime
from scenarios.errors import InputError, unknown
from scenarios.readers import priorities, reports, schemas, shop_schemas
from scenarios.readers.downtime import NO_EFFECT, downtime_in, end_in
from scenarios.readers.events import ADD, CANCEL, DOWN, EventRows, Kind, moment_of
from scenarios.readers.headers import Column, Schema
from scenarios.readers.names import Names
from scenarios.readers.operations import JobRows
from scenarios.readers.options import Reading
from scenarios.readers.orders import OrderRows
from scenarios.readers.record import Record
from scenarios.readers.sheets import Sheet
from scenarios.readers.table import Table
from scenarios.scenario import Row
from scenarios.shop.change import Absence, Rework, ShopEvents
from scenarios.shop.data import Job, Shop
from scenarios.shop.features.vehicles import Vehicles
from scenarios.shop.parts import VEHICLE
from scenarios.shop.progress import Stop
from scenarios.units import MAX_TASKS, Exact, Name, Number, exact

_RESUME = Column("resume", "resumes, continue, continues")
_VEHICLE = Column(VEHICLE, "vehicles, agv, carrier, transporter")
_OF_WORK = shop_schemas.OPERATIONS.columns
_STOPPABLE = ("machine", VEHICLE, "operator", "tool")
_PERIOD = ("start", "end", "duration", "resume")


class ShopEventRows(EventRows):
    """`rows` are those of the plan that the events meet."""

    work, resource, ready = "job", "machine", "release"
    schema = Schema("events", (), (schemas.EVENT, *reports.COLUMNS, _RESUME, *_OF_WORK))
    events: ShopEvents

    def __init__(self, shop: Shop, reading: Reading, at: Any, now: Number, rows: Sequence[Row]) -> None:
        releases = {job.name: job.release for job in shop.jobs}
        super().__init__(reading, moment_of(at, reading, exact(now, "now")), 1, releases)
        self._shop, self._jobs = shop, {job.name: job for job in shop.jobs}
        self._people = [name for pool in shop.all_pools for name in (pool.name, *pool.members)]
        self._machines, self._crew = Names("machine", shop.all_machines), Names("operator or tool", self._people)
        self.events = ShopEvents(self.at)
        self._reports = reports.ReportRows(rows, self._machines, self._crew, exact(now, "now"), self.at, self.doubts)
        if shop.routings:  # elsewhere, a part is a job
            self.schema = self.schema._replace(optional=(*self.schema.optional, shop_schemas.PART))
        self._vehicles = Vehicles.resource_names(shop)
        self._stoppable = Names("machine or vehicle", [*shop.all_machines, *self._vehicles])
        if shop.vehicles:
            self.schema = self.schema._replace(optional=(*self.schema.optional, _VEHICLE))
        self.kinds = {
            "add": Kind(ADD, ("part", *(column.name for column in _OF_WORK)), self._add),
            "cancel": Kind(CANCEL, ("job",), self._cancel),
            "delay": Kind("delayed", ("job", "release"), self.delay),
            "down": Kind(DOWN, (*_STOPPABLE, "quantity", *_PERIOD), self._take_down),
            "absent": Kind("absence, sick, ill, away, leave", ("operator", "tool", "quantity", *_PERIOD), self._absent),
            "up": Kind("repaired, fixed, back, present", (*_STOPPABLE, "start"), self._bring_back),
            "actual": Kind(reports.WORDS, reports.USED, self._report),
            "hold": Kind("on hold, held, block, blocked", ("job", "end"), self._hold),
            "release": Kind("released, unhold, resume, unblock", ("job",), self._lift_hold),
            "change": Kind(
                "changed, due, due date, new due date, quantity, qty, new quantity, deadline, weight, priority, update",
                ("job", "due", "deadline", "quantity", "weight", "priority"),
                self._change,
            ),
            "rework": Kind(
                "redo, repeat", ("job", "operation", "sequence", "machine", "duration", "quantity"), self._rework
            ),
        }

    def sheets_to_read(self, sheets: list[Sheet]) -> list[Sheet]:
        """Of an edited workbook of ours, the other sheets only repeat the schedule."""
        return [sheet for sheet in sheets if sheet.title.casefold() == "schedule"] or sheets

    def begin(self, table: Table) -> None:
        table.known_jobs = self._jobs
        table.rename("start_date", "start")
        table.rename("end_date", "end")
        self._jobs_to_add = JobRows(table, self._shop)
        self._orders_to_add = OrderRows(
            table, self._shop.routings, "part", self.reading.quantity or "pieces", self._shop
        )

    def new_work(self, table: Table) -> list[Job]:
        self.events.reports |= self._reports.found
        return [*self._jobs_to_add.jobs(), *self._orders_to_add.jobs()]

    def kind_of(self, record: Record) -> str:
        if not record.has("job"):
            return "down"
        if any(map(record.has, ("actual_start", "actual_end", "remaining"))):
            return "actual"
        is_new = record.name("job") not in self.known
        is_report = not is_new and (record.has("start") or record.has("end"))
        if (record.has("duration") and not is_report) or (record.has("part") and is_new):
            return "add"
        if is_report or record.has("operation") or record.has("sequence"):
            return "actual"
        if record.has("machine") or record.has(VEHICLE):
            return "down"
        return "delay" if record.has("release") else "change"

    def _add(self, record: Record) -> None:
        self.require_new(record)
        is_order = record.has("part") and not record.has("duration") and self._shop.routings
        (self._orders_to_add if is_order else self._jobs_to_add).add(record)

    def _cancel(self, record: Record) -> None:
        self.events.cancelled.add(self.existing(record))

    def _report(self, record: Record) -> None:
        self._reports.add(record, self.existing(record))

    def _stop(self, record: Record, resource: Name) -> Stop:
        if record.has("end"):
            period = downtime_in(record, resource, self.start_in(record), self.at)
            self.doubts[NO_EFFECT] += [record.row] * (period.start == period.end)
        elif record.has("duration"):
            start = self.start_in(record)
            period = Downtime(resource, max(self.at, start), max(self.at, start + record.duration("duration")))
            self.doubts[NO_EFFECT] += [record.row] * (period.start == period.end)
        else:
            period = Downtime(resource, max(self.at, self.start_in(record)), None)
            self.doubts["without an end, it takes no more work until an event `up`"].append(record.row)
        return Stop(period, record.flag("resume"))

    def _take_down(self, record: Record) -> None:
        if not (record.has("machine") or record.has(VEHICLE)) and (record.has("operator") or record.has("tool")):
            self._absent(record)
            return
        machine = self._machine_or_vehicle(record)
        if machine == VEHICLE and len(self._vehicles) > 2:
            self.doubts[f"every vehicle is down; for one, name it like {self._vehicles[1]!r}"].append(record.row)
        for centre in self._shop.centres:
            if centre.name == machine and len(centre.members) > 1:
                self.doubts[f"all of {machine!r} is down; for one machine, name it like {centre.members[0]!r}"].append(
                    record.row
                )
        self.events.stops.append(self._stop(record, machine))

    def _machine_or_vehicle(self, record: Record) -> Name:
        """In a column of their own, vehicles may go by their numbers."""
        if not record.has(VEHICLE):
            return (self._stoppable if self._vehicles else self._machines).find(record.name("machine"))
        if record.has("machine"):
            raise InputError("the row names both a machine and a vehicle; give each a row of its own")
        text = record.name(VEHICLE)
        return Names(VEHICLE, self._vehicles).find(f"{VEHICLE} {text}" if text.isdecimal() else text)

    def _absent(self, record: Record) -> None:
        name = self._crew.find(record.name("tool" if record.has("tool") else "operator"))
        if any(pool.name == name for pool in self._shop.all_pools):
            size = next(pool.count for pool in self._shop.all_pools if pool.name == name)
            self.events.absences.append(Absence(self._stop(record, name), record.count("quantity", 1, size) or 1))
        else:
            self.events.stops.append(self._stop(record, name))

    def _bring_back(self, record: Record) -> None:
        field = next((each for each in ("operator", "tool") if record.has(each)), "machine")
        name = self._machine_or_vehicle(record) if field == "machine" else self._crew.find(record.name(field))
        groups = {each.name: each.members for own in (self._shop.centres, self._shop.all_pools) for each in own}
        groups |= {VEHICLE: self._vehicles} if self._vehicles else {}
        meant = {name, *groups.get(name, ())}
        time = max(self.at, self.start_in(record))
        self.events.back = dict.fromkeys(meant, time) | self.events.back
        new = [stop.period for stop in (*self.events.stops, *(each.stop for each in self.events.absences))]
        stops = (each for each in (*self._shop.downtime, *new) if each.resource in meant and each.start <= time)
        if not any(each.end is None or each.end > time for each in stops):
            self.doubts[f"it has no effect, since {name!r} is not down then"].append(record.row)

        def ended(stop: Stop) -> Stop:
            own = stop.period
            is_met = own.resource in meant and own.start <= time and (own.end is None or own.end > time)
            return stop._replace(period=replace(own, end=time)) if is_met else stop

        # Of the new stops, it ends only those in the rows above it.
        self.events.stops = list(map(ended, self.events.stops))
        self.events.absences = [each._replace(stop=ended(each.stop)) for each in self.events.absences]

    def _hold(self, record: Record) -> None:
        name = self.existing(record)
        if not record.has("end"):
            self.events.changes[name]["on_hold"] = True
            return
        self.events.held_until[name] = until = end_in(record, self.at, may_be_over=True)
        self.doubts["the hold has no effect, since it is over by --at"] += [record.row] * (until <= self.at)

    def _lift_hold(self, record: Record) -> None:
        name = self.existing(record)
        if not self.events.changes[name].get("on_hold", self._jobs[name].on_hold):
            self.doubts["it has no effect, since the job has no hold without an end"].append(record.row)
        self.events.changes[name]["on_hold"] = False

    def _change(self, record: Record) -> None:
        job = self._jobs[self.existing(record)]
        changes = {name: record.moment(name, today=self.at, ends_day=True) for name in ("due", "deadline")}
        changes["weight"] = record.amount("weight") if record.has("weight") else self._weight_by_priority(record)
        if record.has("quantity") and self.reading.quantity == "lot":
            raise InputError("the durations cover whole lots, so a new quantity does not tell the new ones")
        if job.pieces or (self._shop.routings and self.reading.quantity != "copies"):
            changes["pieces"] = record.amount("quantity")
            if changes["pieces"] == 0:
                raise InputError("the quantity is 0; to drop the job, give the event `cancel`")
        else:
            changes["quantity"] = record.count("quantity", 1, MAX_TASKS)
        if not (given := {name: value for name, value in changes.items() if value is not None}):
            raise InputError(
                f"the row changes nothing of job {job.name!r}; give its event, or a due, quantity or weight"
            )
        if job.cancelled_after is not None or all(getattr(job, name) == value for name, value in given.items()):
            self.doubts["it has no effect, since the job has these values already or is cancelled"].append(record.row)
        else:
            self.events.changes[job.name] |= given

    def _weight_by_priority(self, record: Record) -> Exact | None:
        if (rank := priorities.rank_in(record)) is None:
            return None
        top = max(exact(job.weight, "a weight") for job in self._shop.jobs)
        return priorities.weights_of([rank], record.table, top)[rank]

    def _rework(self, record: Record) -> None:
        job = self._jobs[self.existing(record)]
        operation = reports.operation_in(record, job.operation_names)
        if operation is None:
            label = reports.label_in(record)
            raise InputError(f"job {job.name!r} has an {unknown('operation', label, job.operation_names)}")
        if job.quantity > 1:
            self.doubts["every copy of the job is reworked"].append(record.row)
        machine = self._machines.find(record.name("machine")) if record.has("machine") else None
        again = Rework(operation, machine, record.duration("duration", needed=False), record.amount("quantity"))
        self.events.rework[job.name].append(again)
