"""The paper's two-step batching, as the functions that the net's batching page calls."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ctpn import Integers, ListOf, Record
from scenarios.warehouse.layout import Layout

ORDER = Record("Order", number=Integers(0), items=ListOf(Integers(0)))
# A line item with its batch, the zone that batching gave it, and the locations that it may be picked from.
LINE = Record("Line", item=Integers(0), batch=Integers(0), zone=Integers(0), spots=ListOf(Integers(0)))
Line = Any
Batches = tuple[tuple[Any, ...], ...]


def order_book(layout: Layout) -> tuple[Any, ...]:
    """The orders that have something left to pick, as they arrive."""
    items = defaultdict(list)
    for number, item in enumerate(layout.items):
        items[item.order].append(number)
    return tuple(ORDER(order, tuple(items[order])) for order in sorted(items, key=layout.arrivals.__getitem__))


def deal(layout: Layout, orders: Sequence[Any]) -> Batches:
    """Step 1: each order goes to the batch with the least workload among those that have room.

    After rescheduling, orders start in their earlier batches, and new ones join no batch that has started.
    """
    started, size = len(layout.started), layout.warehouse.batch_size
    batches: list[list[Any]] = [[] for _ in range(1 + max(layout.earlier_batch.values(), default=-1))]
    late: list[Any] = []
    regular: list[Any] = []
    for order in orders:
        if order.number in layout.earlier_batch:
            batches[layout.earlier_batch[order.number]].append(order)
        else:
            (late if layout.warehouse.orders[order.number].late else regular).append(order)
    room = [size - sum(not layout.warehouse.orders[order.number].late for order in batch) for batch in batches]
    more = max(-((sum(room[started:]) - len(regular)) // size), bool(late) and len(batches) == started)
    batches, room = batches + [[] for _ in range(more)], room + [size] * more
    open_batches = (batch for batch in range(started, len(batches)) if room[batch])
    with_room = sorted((sum(len(order.items) for order in batches[batch]), batch) for batch in open_batches)
    for order in regular:
        workload, batch = heapq.heappop(with_room)
        batches[batch].append(order)
        room[batch] -= 1
        if room[batch]:
            heapq.heappush(with_room, (workload + len(order.items), batch))
    if late:
        batches[started] += late
    return tuple(map(tuple, batches))


def route(layout: Layout, batches: Batches) -> tuple[Line, ...]:
    """Step 2: fill each batch's zones from the first, none past the average workload.

    An item whose zones are all full goes to the emptiest of them. Late items come last, and even things out.
    """
    stock: dict[Any, Counter[int]] = {sku: Counter() for sku in layout.locations_of}
    for sku, locations in layout.locations_of.items():
        for location in locations:
            stock[sku][layout.locations[location].zone] += layout.stock[location]
    for item, (_, location) in layout.earlier.items():
        stock[layout.items[item].sku][layout.locations[location].zone] -= 1
    placed = []
    for batch, orders in enumerate(batches):
        zones = range(layout.first_zone(batch), len(layout.zones))
        items = [item for order in orders for item in order.items]
        late = {item for item in items if layout.warehouse.orders[layout.items[item].order].late}
        average, extra = divmod(len(items) - len(late), max(1, len(zones)))
        room = {zone: average + (turn < extra) for turn, zone in enumerate(zones)}
        for item in filter(layout.earlier.__contains__, items):
            placed.append((item, batch, layout.locations[layout.earlier[item][1]].zone))
            room[placed[-1][2]] -= 1
        new = [item for item in items if item not in layout.earlier]
        for item in sorted(new, key=lambda item: (item in late, len(stock[layout.items[item].sku]))):
            left = stock[layout.items[item].sku]
            holding = [zone for zone in zones if left[zone] > 0]
            zone = next((zone for zone in holding if room[zone] > 0), max(holding, key=room.__getitem__))
            room[zone] -= 1
            left[zone] -= 1
            placed.append((item, batch, zone))
    return _with_locations(layout, placed)


def _with_locations(layout: Layout, placed: list[tuple[int, int, int]]) -> tuple[Line, ...]:
    """Where a location could run out, reserve one for each item, so that batches never compete for stock."""
    wanted = Counter((layout.items[item].sku, zone) for item, _, zone in placed)
    stock, lines = list(layout.stock), []
    for item, batch, zone in sorted(placed, key=lambda each: (each[0] not in layout.earlier, each)):
        sku = layout.items[item].sku
        locations = [location for location in layout.locations_of[sku] if layout.locations[location].zone == zone]
        if min(layout.stock[location] for location in locations) < wanted[sku, zone]:
            locations = [layout.earlier[item][1]] if item in layout.earlier else locations
            locations = [
                min(
                    (location for location in locations if stock[location]),
                    key=lambda location: layout.locations[location].climb,
                )
            ]
            stock[locations[0]] -= 1
        lines.append(LINE(item, batch, zone, tuple(locations)))
    return tuple(lines)


def widened(layout: Layout, line: Line) -> Line:
    """The line item with every zone ahead of its batch open to it, unless its SKU could run out."""
    locations = layout.locations_of[layout.items[line.item].sku]
    if any(map(layout.is_scarce, locations)):
        return line
    first = layout.first_zone(line.batch)
    return line._replace(spots=tuple(location for location in locations if layout.locations[location].zone >= first))
