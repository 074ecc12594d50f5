"""A shop's table of orders, each of which takes the routing of its part, or the operations that bear its name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from scenarios.errors import InputError
from scenarios.notices import name_list
from scenarios.readers.job_columns import JobColumns, JobDraft, tell_of_no_quantity
from scenarios.readers.names import Names
from scenarios.readers.record import Agreement, Record
from scenarios.readers.steps import Doubts
from scenarios.readers.table import Table
from scenarios.shop.data import FEATURES, Job, Shop
from scenarios.units import Name

_UNSET = {"release": 0, "due": None, "deadline": None, "weight": 1, "quantity": 1, "pieces": None}


class OrderRows:
    """`routings` are jobs that are named as the column `key` names them. The orders may be meant to join a shop."""

    def __init__(
        self, table: Table, routings: Sequence[Job], key: str, quantity: str, beside: Shop | None = None
    ) -> None:
        self._table, self._key, self._routings = table, key, {job.name: job for job in routings}
        self._parts = Names(key, self._routings)
        self._names = Names("job", self._routings if key == "job" else ())
        self._columns = JobColumns(table, quantity, beside)
        self._orders: dict[Name, JobDraft] = {}
        self._doubts: Doubts = defaultdict(list)

    def add(self, record: Record) -> None:
        name = self._names.add(record.name("job"))
        if self._key == "job" and name not in self._routings:
            self._doubts["left out, as a job without operations"].append(record.row)
            return
        if name in self._orders:
            raise InputError(
                f"order {name!r} is in row {self._orders[name].records[0].row} too; give each its own name"
            )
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
        jobs = [self._job(order) for order in orders]
        for guess, rows in self._doubts.items():
            table.tell(guess, rows)
        self._names.tell_of_near_matches(table.place)
        if self._key == "job" and (rest := [job for name, job in self._routings.items() if name not in self._orders]):
            table.tell(f"it lacks {name_list(job.name for job in rest)}, whose operations are scheduled all the same")
            jobs += rest
        return jobs

    def _job(self, order: JobDraft) -> Job:
        record, routing = order.records[0], self._routings[order.agreed.values["routing"]]
        fields = dict(order.fields)
        fields["after"] = [*routing.after, *fields.get("after", ())]
        for name, unset in _UNSET.items():
            if name in fields and getattr(routing, name) not in (unset, fields[name]):
                self._doubts[f"its {name} goes before the other one that its operations give"].append(record.row)
        with record.located():
            return replace(routing, name=order.name, notes=record.notes("part", "quantity", "priority"), **fields)


def read_shop_orders(table: Table, routings: Sequence[Job], key: str, quantity: str) -> list[Job]:
    if not table.records:
        raise InputError(f"{table.place}: there are no orders below the header")
    rows = OrderRows(table, routings, key, quantity)
    table.read(rows.add)
    if quantity == "pieces" and "quantity" not in table.columns and not any(job.pieces for job in routings):
        tell_of_no_quantity(table)
    return rows.jobs()
