"""A warehouse's tables: orders and locations."""

from collections import Counter
from collections.abc import Sequence

from scenarios.errors import InputError
from scenarios.readers.names import Names
from scenarios.readers.record import Agreement, Record
from scenarios.readers.table import Table
from scenarios.units import MAX_TASKS, Name
from scenarios.warehouse.data import Geometry, Location, Order, describe_shortage, stock_by_sku


class OrderRows:
    """Gathers rows into orders, on top of those `beside` which they must be in stock. `unit` is in seconds."""

    def __init__(self, locations: Sequence[Location], unit: int, beside: Sequence[Order] = ()) -> None:
        self._stock, self._unit = stock_by_sku(locations), unit
        self._names, self._products = Names("order"), Names("product", self._stock)
        self._orders: dict[Name, tuple[Agreement, Counter[Name]]] = {}
        self._wanted: Counter[Name] = Counter()
        self._beside = {order.name: order for order in beside}
        for order in beside:
            self._wanted.update(order.lines)
        self._size = self._wanted.total()

    def add(self, record: Record) -> None:
        name, sku = self._names.add(record.name("order")), self._products.find(record.name("sku"))
        quantity = record.count("quantity", 1, MAX_TASKS, needed="quantity" in record.table.columns) or 1
        if name not in self._orders:
            self._orders[name] = Agreement(f"order {name!r}"), Counter()
        order, lines = self._orders[name]
        order.note(record, arrival=record.moment("arrival"), late=record.flag("late"))
        lines[sku] += quantity
        self._wanted[sku] += quantity
        self._size += quantity
        if shortage := describe_shortage(sku, self._wanted[sku], self._stock):
            raise InputError(shortage)
        if self._size > MAX_TASKS:
            raise InputError(f"the orders so far exceed the limit of {MAX_TASKS:,} units")

    def release(self, order: Name) -> None:
        """Give back what a cancelled order wanted."""
        self._wanted.subtract(self._beside[order].lines)

    def orders(self, place: str) -> list[Order]:
        self._names.tell_of_near_matches(place)
        return [
            Order(name, lines, **order.values | {"arrival": max(0, order.values.get("arrival", 0)) * self._unit})
            for name, (order, lines) in self._orders.items()
        ]


def read_orders(table: Table, locations: Sequence[Location], unit: int) -> list[Order]:
    rows = OrderRows(locations, unit)
    table.read(rows.add)
    if not (orders := rows.orders(table.place)):
        raise InputError(f"{table.place}: there are no orders below the header")
    return orders


def read_locations(table: Table, geometry: Geometry) -> list[Location]:
    products, zones = Names("product"), Names("zone")
    locations: list[Location] = []
    rows: dict[tuple[Name, Name, int, int], int] = {}

    def take(record: Record) -> None:
        tote, compartment = (record.count(field, 1, needed=True) for field in ("tote", "compartment"))
        key = products.add(record.name("sku")), zones.add(record.name("zone")), tote, compartment
        if rows.setdefault(key, record.row) != record.row:
            raise InputError(f"row {rows[key]} has product {key[0]!r} at the same location")
        if record.name("stock", needed=False) and record.count("stock") is None:
            raise InputError(f"the stock {record.name('stock')!r} may mean none or plenty; write 0, or leave it empty")
        locations.append(Location(*key, record.count("stock")))
        locations[-1].check_within(geometry)

    table.read(take)
    for names in (products, zones):
        names.tell_of_near_matches(table.place)
    if not locations:
        raise InputError(f"{table.place}: there are no locations below the header")
    return locations
