"""A warehouse after events."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scenarios.errors import InputError
from scenarios.events import Events
from scenarios.scenario import Past, Row
from scenarios.units import Name
from scenarios.warehouse.batching import Line
from scenarios.warehouse.data import Warehouse
from scenarios.warehouse.layout import Layout


def after(warehouse: Warehouse, rows: Sequence[Row], events: Events) -> tuple[Warehouse, Past]:
    """A cancelled order keeps the units that are picked already."""
    kept, free = events.split(rows, "zone")
    picked: dict[Name, Counter[Name]] = defaultdict(Counter)
    for row in kept:
        picked[row["order"]][row["sku"]] += 1
    orders = []
    for order in warehouse.orders:
        if order.name in events.delayed and order.name in picked:
            raise InputError(f"order {order.name!r} is being picked by then, so it cannot be delayed")
        if order.name in events.delayed:
            order = replace(order, arrival=max(order.arrival, events.delayed[order.name]))
        if order.name not in events.cancelled:
            orders.append(order)
        elif order.name in picked:
            orders.append(replace(order, lines=picked[order.name]))
    orders += [replace(order, arrival=max(order.arrival, events.at)) for order in events.added]
    if not orders:
        raise InputError("every order is cancelled, so nothing is left to schedule")
    free = [row for row in free if row["order"] not in events.cancelled and row["order"] not in events.delayed]
    return replace(warehouse, orders=orders, downtime=[*warehouse.downtime, *events.downtime]), Past(
        events.at, kept, free
    )


def earlier_plan(layout: Layout, lines: Sequence[Line]) -> np.ndarray:
    """The old locations and order, where stock still allows them. New picks come last, from their lowest locations."""
    picks = []
    for line in lines:
        turn, location = layout.earlier.get(line.item, (len(layout.items), None))
        location = (
            location
            if location in line.spots
            else min(line.spots, key=lambda location: layout.locations[location].climb)
        )
        picks.append((turn, line.item, line.batch, location))
    return np.array([pick[1:] for pick in sorted(picks)], np.int64).ravel()
