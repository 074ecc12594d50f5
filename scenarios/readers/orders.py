"""A shop's table of orders, each of which takes the routing of its part, or the operations that bear its name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from scenarios.errors import InputError
from scenarios.notices import name_list
from scenarios.readers.job_columns import JobColumns, JobDraft
from scenarios.readers.names import Names
from scenarios.readers.record import Agreement, Record
from scenarios.readers.steps import Doubts
from scenarios.readers.table import Table
from scenarios.shop.data import Job, Shop
from scenarios.shop.features import FEATURES
from scenarios.units import Name


class OrderRows:
    """`routings` are jobs that are named as the column `key` names them. The orders may be meant to join a shop."""

    def __init__(
        self, table: Table, routings: Sequence[Job], key: str, quantity: str, beside: Shop | None = None
    ) -> None:
        self._table, self._key, self._routings = table, key, {job.name: job for job in routings}
        self._parts = Names("part" if key == "part" else "job in the operations", self._routings)
        self._names = Names("job", self._routings if key == "job" else ())
        self._columns = JobColumns(table, quantity, beside)
        self._orders: dict[Name, JobDraft] = {}
        self._doubts: Doubts = defaultdict(list)

    def add(self, record: Record) -> None:
        name = self._names.add(record.name("job"))
        if name in self._orders:
            raise InputError(f"row {self._orders[name].records[0].row} has order {name!r} too; give each its own name")
        order = self._orders[name] = JobDraft(name, Agreement(f"order {name!r}"), self._doubts)
        self._columns.note(order, record)
        order.agreed.note(record, routing=self._parts.find(record.name(self._key)))
        if (release := record.moment("release")) is not None:
            order.fields["release"] = max(0, release)
        if "quantity" in self._table.columns and not record.has("quantity"):
            self._doubts["an order without a quantity is read as one piece"].append(record.row)

    def jobs(self) -> list[Job]:
        table, orders = self._table, list(self._orders.values())
        self._columns.fill(orders)
        for feature in FEATURES:
            if feature.job_columns:
                feature.read_columns(orders, table)
        for guess, rows in self._doubts.items():
            table.tell(guess, rows)
        self._names.tell_of_near_matches(table.place)
        jobs = [self._job(order) for order in orders]
        if self._key == "job" and (rest := [job for name, job in self._routings.items() if name not in self._orders]):
            table.tell(f"it lacks {name_list(job.name for job in rest)}, whose operations are scheduled all the same")
            jobs += rest
        return jobs

    def _job(self, order: JobDraft) -> Job:
        record, routing = order.records[0], self._routings[order.agreed.values["routing"]]
        notes = record.notes("part", "quantity", "priority")
        try:
            return replace(routing, name=order.name, notes=notes, **order.fields)
        except InputError as error:
            raise record.error(error) from None
