"""A warehouse in ticks and indexes: what its net, its bound and the search all read."""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

from ctpn.timetable import joined
from scenarios.errors import InputError
from scenarios.scenario import Past, Row
from scenarios.units import MAX_TASKS, Name, Number, exact
from scenarios.warehouse.data import Warehouse

TICKS = 1_000_000  # to the second
PLENTY = MAX_TASKS


def ticks(seconds: Number) -> int:
    return round(seconds * TICKS)


class Coordinates(NamedTuple):
    """A location, with zones and totes counted from 0."""

    zone: int
    tote: int
    climb: int  # the time from the buffers up to the compartment, or back down


class Item(NamedTuple):
    """One unit to pick: a line item, in the paper's words."""

    order: int
    sku: Name


class Started(NamedTuple):
    """Where a batch stands that has been picked for already."""

    zone: int
    ready: int


class Layout:
    def __init__(self, warehouse: Warehouse, past: Past) -> None:
        self.warehouse = warehouse
        geometry = warehouse.geometry
        self.zones = warehouse.zones
        self.zone_index = {str(zone): index for index, zone in enumerate(self.zones)}
        self.stride = ticks(Fraction(geometry.tote_width) / Fraction(geometry.horizontal_speed))
        self.transfer = ticks(geometry.totes * Fraction(geometry.tote_width) / Fraction(geometry.conveyor_speed))
        rise = Fraction(geometry.compartment_height) / Fraction(geometry.vertical_speed)
        climbs = [ticks((level - Fraction(1, 2)) * rise) for level in range(geometry.compartments + 1)]
        self.locations = [
            Coordinates(self.zone_index[str(at.zone)], at.tote - 1, climbs[at.compartment])
            for at in warehouse.locations
        ]
        self.location_index = {
            (str(at.sku), str(at.zone), at.tote, at.compartment): location
            for location, at in enumerate(warehouse.locations)
        }
        self.stock = [PLENTY if at.stock is None else min(at.stock, PLENTY) for at in warehouse.locations]
        self.order_index = {str(order.name): index for index, order in enumerate(warehouse.orders)}
        self.now = ticks(past.now)
        self.arrivals = [ticks(order.arrival) for order in warehouse.orders]
        self.closed = [
            tuple(joined((ticks(own.start), ticks(own.end or 0)) for own in warehouse.downtime if own.resource == zone))
            for zone in self.zones
        ]
        if max([self.now, *self.arrivals, *(end for each in self.closed for _, end in each)]) > 2**52:
            raise InputError(f"{warehouse.name}: a time lies more than a century ahead")
        self.batch_of: dict[int, int] = {}  # for orders that are bound to their batch
        picked = self._keep(past)
        self.items = [
            Item(index, sku)
            for index, order in enumerate(warehouse.orders)
            for sku, quantity in order.lines.items()
            for _ in range(quantity - picked[index, str(sku)])
        ]
        self._recall(past)
        self.demand = Counter(item.sku for item in self.items)
        self.locations_of: dict[Name, list[int]] = {sku: [] for sku in self.demand}
        for location, at in enumerate(warehouse.locations):
            if at.sku in self.demand and self.stock[location]:
                self.locations_of[at.sku].append(location)
        self._journeys: dict[tuple[int, int], list[int]] = {}

    def pick_time(self, location: int, origin: int) -> int:
        """From the buffer under tote `origin` to the location by the Chebyshev metric, then straight down."""
        _, tote, climb = self.locations[location]
        return max(abs(tote - origin) * self.stride, climb) + climb

    def journeys(self, location: int) -> list[int]:
        """`pick_time` from every tote, shared by locations in the same place of different zones."""
        place = self.locations[location][1:]
        if place not in self._journeys:
            self._journeys[place] = [self.pick_time(location, tote) for tote in range(self.warehouse.geometry.totes)]
        return self._journeys[place]

    def is_scarce(self, location: int) -> bool:
        return self.stock[location] < self.demand[self.warehouse.locations[location].sku]

    def first_zone(self, batch: int) -> int:
        """The first zone in which a batch can still be picked for."""
        return self.started[batch].zone if batch < len(self.started) else 0

    def _recall(self, past: Past) -> None:
        """Where the old plan had each order and line item. An order in a started batch is bound to it."""
        self.earlier: dict[int, tuple[int, int]] = {}  # by item: its turn and its location
        self.earlier_batch = dict(self.batch_of)
        units = defaultdict(list)
        for number, item in enumerate(self.items if past.planned else ()):
            units[item].append(number)
        for turn, row in enumerate(past.planned):
            order = self.order_index[str(row["order"])]
            self.earlier[units[Item(order, row["sku"])].pop()] = turn, self._location_of(row)
            self.earlier_batch[order] = row["batch"] - 1
        self.batch_of = {order: batch for order, batch in self.earlier_batch.items() if batch < len(self.started)}

    def _location_of(self, row: Row) -> int:
        return self.location_index[str(row["sku"]), str(row["zone"]), row["tote"], row["compartment"]]

    def _keep(self, past: Past) -> Counter[tuple[int, str]]:
        """Move the marking on past the kept picks, which come in order of time. Counts them by order line."""
        picked: Counter[tuple[int, str]] = Counter()
        self.past_cost = 0
        self.free = [0] * len(self.zones)  # when each robot is
        self.origin: dict[tuple[int, int], int] = {}  # the tote under a robot that is part-way through a batch
        last_pick: dict[int, tuple[int, int]] = {}
        for row in past.rows:
            order, batch = self.order_index[str(row["order"])], row["batch"] - 1
            location = self._location_of(row)
            zone, end = self.locations[location].zone, ticks(exact(row["end"], "end"))
            picked[order, str(row["sku"])] += 1
            self.stock[location] -= 1
            self.past_cost += end - ticks(exact(row["start"], "start"))
            self.free[zone], self.origin[batch, zone], self.batch_of[order] = end, row["tote"] - 1, batch
            last_pick[batch] = zone, end
        self.started: list[Started] = []
        passed = 0  # batches keep their order, so each is past any zone that a later one was picked for in
        for batch in range(max(last_pick, default=-1), -1, -1):
            zone, end = last_pick.get(batch, (-1, 0))
            self.started.append(Started(zone, end) if zone >= passed else Started(passed, self.now + self.transfer))
            passed = max(passed, zone + 1) if batch in last_pick else passed
        self.started.reverse()
        return picked
