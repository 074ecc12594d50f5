"""A warehouse as plain, checked data. Lengths are in metres and times in seconds."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from scenarios.calendar import checked_calendar
from scenarios.downtime import Downtime
from scenarios.errors import InputError, unknown
from scenarios.notices import Origin
from scenarios.plain_data import later
from scenarios.units import MAX_TASKS, Name, Number, all_of, exact, named, whole

MAX_ZONES = 200


@dataclass(kw_only=True)
class Geometry:
    """The shape of every zone: a wall of totes side by side, each a column of compartments. Defaults are the paper's.

    Args:
        totes: How many stand side by side, up to 1,000.
        compartments: How many each tote has, up to 1,000.
        tote_width: In metres.
        compartment_height: In metres.
        horizontal_speed: A robot's speed along the wall, in metres a second.
        vertical_speed: Its speed up and down, in metres a second.
        conveyor_speed: The conveyor's speed, in metres a second.
    """

    totes: int = 30
    compartments: int = 40
    tote_width: Number = 1.5
    compartment_height: Number = 0.06
    horizontal_speed: Number = 1.5
    vertical_speed: Number = 0.4
    conveyor_speed: Number = 1

    def __post_init__(self) -> None:
        self.totes = whole(self.totes, "totes", 1, 1000)
        self.compartments = whole(self.compartments, "compartments", 1, 1000)
        for name in (
            "tote_width",
            "compartment_height",
            "horizontal_speed",
            "vertical_speed",
            "conveyor_speed",
        ):
            value = exact(getattr(self, name), name)
            if not 0.001 <= value <= 1000:
                raise InputError(f"{name} must lie between 0.001 and 1000, not {getattr(self, name)}")
            setattr(self, name, value)


@dataclass
class Location:
    """A compartment that holds a SKU.

    Args:
        sku: The kind of product.
        zone: The zone, which has one robot.
        tote: The tote along the zone's wall, from 1.
        compartment: The compartment in that tote, from 1.
        stock: The units that it holds. None means plenty.
    """

    sku: Name
    zone: Name
    tote: int
    compartment: int
    stock: int | None = None

    def __post_init__(self) -> None:
        self.sku, self.zone = named(self.sku, "a SKU"), named(self.zone, "a zone")
        self.tote, self.compartment = (
            whole(self.tote, "the tote", 1),
            whole(self.compartment, "the compartment", 1),
        )
        self.stock = None if self.stock is None else whole(self.stock, "the stock")

    def check_within(self, geometry: Geometry) -> None:
        for part, size in (("tote", geometry.totes), ("compartment", geometry.compartments)):
            if getattr(self, part) > size:
                raise InputError(
                    f"SKU {self.sku!r} lies in {part} {getattr(self, part)}, but the geometry has {size}; "
                    f"set {part}s under [geometry] in a scenario file"
                )


@dataclass
class Order:
    """What one customer wants from a warehouse.

    Args:
        name: What results call it. No two orders have the same.
        lines: The units wanted of each SKU, such as `{"bolt": 2}`.
        arrival: When it comes in, in seconds.
        late: Whether it joins the first batch, even if that is full.
    """

    name: Name
    lines: Mapping[Name, int]
    _: KW_ONLY
    arrival: Number = 0
    late: bool = False

    def __post_init__(self) -> None:
        self.name = named(self.name, "an order")
        if not isinstance(self.lines, Mapping) or not self.lines:
            raise InputError(f"order {self.name!r} needs {{SKU: quantity}}, not {self.lines!r}")
        self.lines = {
            named(sku, "a SKU"): whole(quantity, "the quantity", 1, MAX_TASKS) for sku, quantity in self.lines.items()
        }
        self.arrival = exact(self.arrival, "the arrival")


@dataclass
class Warehouse:
    """Orders to pick in batches, by a robot in each zone. The objective is the robots' total travel, in seconds.

    Args:
        orders: What is to be picked.
        locations: Where the SKUs lie. The conveyor visits their zones in the order of their names.
        geometry: The sizes and speeds of every zone.
        batch_size: The orders in a batch.
        balance: By how many line items a method may move a zone's load from what the paper's batching gives it.
        keep_batching: Whether batches and zones stay as the paper's batching fixes them. Only the locations and the
            sequence are then left to choose.
        downtime: When a zone's robot does no work.
        name: What results call it.
        start: The date of time 0, such as "2026-03-02T06:00".
        time_unit: What its tables and events count in. The times given here are always seconds.
        settings: Defaults for the settings of `solve`, by name.

    Raises:
        InputError: A value is wrong, the stock does not cover the orders, or the warehouse is past a limit.
    """

    orders: Sequence[Order]
    locations: Sequence[Location]
    _: KW_ONLY
    geometry: Geometry = field(default_factory=Geometry)
    batch_size: int = 28
    balance: int = 0
    keep_batching: bool = False
    downtime: Sequence[Downtime] = ()
    name: str = "warehouse"
    start: Any = None
    time_unit: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    origin: Origin = later(Origin, compare=False, repr=False)

    def __post_init__(self) -> None:
        self.orders = all_of(Order, self.orders, "orders")
        self.locations = all_of(Location, self.locations, "locations")
        self.downtime = all_of(Downtime, self.downtime, "downtime")
        if not self.orders:
            raise InputError("a warehouse needs one Order or more")
        if len({str(order.name) for order in self.orders}) < len(self.orders):
            raise InputError("two orders have the same name")
        self.batch_size, self.balance = (
            whole(self.batch_size, "batch_size", 1),
            whole(self.balance, "balance"),
        )
        self.start, self.time_unit = checked_calendar(self.start, self.time_unit or (self.start and "seconds"))
        for location in self.locations:
            location.check_within(self.geometry)
        if len({(str(at.sku), str(at.zone), at.tote, at.compartment) for at in self.locations}) < len(self.locations):
            raise InputError("a SKU is listed twice at the same location")
        zones = self.zones
        if len(zones) > MAX_ZONES:
            raise InputError(f"the warehouse has {len(zones):,} zones; the limit is {MAX_ZONES}")
        for down in self.downtime:
            if down.end is None:
                raise InputError(f"the downtime of zone {down.resource!r} needs an end")
            if down.resource not in zones:
                raise InputError(f"downtime for {unknown('zone', down.resource, zones)}")
        self._check_demand()

    @property
    def zones(self) -> list[Name]:
        """In the order that the conveyor visits them: by name, with numbers in names counting as numbers."""

        def natural(zone: Name) -> list[str]:
            return [part.zfill(20) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", str(zone))]

        return sorted(dict.fromkeys(location.zone for location in self.locations), key=natural)

    def _check_demand(self) -> None:
        stock = stock_by_sku(self.locations)
        wanted: Counter[Name] = Counter()
        for order in self.orders:
            wanted.update(order.lines)
            for sku in order.lines:
                if shortage := describe_shortage(sku, wanted[sku], stock):
                    raise InputError(f"order {order.name!r}: {shortage}")
        if wanted.total() > MAX_TASKS:
            raise InputError(f"the orders ask for {wanted.total():,} units; the limit is {MAX_TASKS:,}")


def stock_by_sku(locations: Sequence[Location]) -> dict[Name, float]:
    stock: dict[Name, float] = {}
    for at in locations:
        stock[at.sku] = stock.get(at.sku, 0) + (float("inf") if at.stock is None else at.stock)
    return stock


def describe_shortage(sku: Name, wanted: int, stock: Mapping[Name, float]) -> str | None:
    if sku not in stock:
        return f"no location holds {unknown('SKU', sku, stock)}"
    if wanted > stock[sku]:
        return f"too little stock of {sku!r}: the orders so far want {wanted}, and the locations hold {stock[sku]}"
    return None
