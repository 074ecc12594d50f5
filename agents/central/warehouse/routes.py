"""The robots' routes as linked lists, one for each part: a batch in a zone.

The nodes are the line items, and then one for each part, where its robot starts and its list closes.
"""

from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, inlined, kernel
from scenarios.warehouse.scenario import WarehouseScenario


class Site(NamedTuple):
    first_choice: Array  # by item: its range in `choices`, the locations that hold its SKU
    last_choice: Array
    choices: Array
    own_zone: Array  # by item: the only zone open to it, or -1
    order: Array  # by item
    first_item: Array  # by order
    movers: Array  # the orders that may change batch, by size
    first_peer: Array  # by mover: the range of movers of its size
    last_peer: Array
    zone: Array  # by location
    tote: Array
    climb: Array
    stock: Array
    least: Array  # by part: the loads that keep the balance
    most: Array
    zones: int
    stride: int


class Routes(NamedTuple):
    before: Array  # by node
    after: Array
    tote: Array
    climb: Array
    spot: Array  # its location; checkpoints store it under this name
    part: Array
    load: Array  # by part
    stock: Array  # by location: what is left


def build(scenario: WarehouseScenario) -> tuple[Site, Routes]:
    layout, warehouse, lines = scenario.layout, scenario.problem, scenario.lines
    zones, batches = len(layout.zones), 1 + max((line.batch for line in lines), default=0)
    counts = np.array([len(locations) for locations in layout.locations_of.values()], np.int64)
    sku_number = {sku: number for number, sku in enumerate(layout.locations_of)}
    wanted = np.array([sku_number[item.sku] for item in layout.items], np.int64)
    order = np.array([item.order for item in layout.items], np.int64)
    late, fixed = np.array([each.late for each in warehouse.orders]), warehouse.keep_batching
    sizes = np.bincount(order, minlength=len(late))
    free = (sizes > 0) & ~late & (not fixed)
    free[list(layout.batch_of)] = False
    movers = np.flatnonzero(free)[np.argsort(sizes[free], kind="stable")]
    parts = [(batch, zone) for batch in range(batches) for zone in range(zones)]
    loads = np.array([scenario.loads[part] for part in parts], np.int64)
    reachable = np.array([zone >= layout.first_zone(batch) for batch, zone in parts])
    zone, tote, climb = np.array(layout.locations, np.int64).T.copy()
    site = Site(
        (counts.cumsum() - counts)[wanted], counts.cumsum()[wanted],
        np.array([location for locations in layout.locations_of.values() for location in locations], np.int64),
        np.where(fixed & ~late[order], np.array([line.zone for line in lines], np.int64), -1),
        order, np.append(0, sizes.cumsum()), movers,
        np.searchsorted(sizes[movers], sizes[movers], "left"), np.searchsorted(sizes[movers], sizes[movers], "right"),
        zone, tote, climb, np.array(layout.stock, np.int64),
        loads - warehouse.balance, (loads + warehouse.balance) * reachable, zones, layout.stride,
    )  # fmt: skip
    by_node = [np.zeros(len(lines) + len(parts), np.int64) for _ in range(6)]
    routes = Routes(*by_node, np.zeros(len(parts), np.int64), site.stock.copy())  # type: ignore[call-arg]
    routes.tote[len(lines) :] = [layout.origin.get(part, 0) for part in parts]
    return site, routes


@inlined
def detour(site: Site, routes: Routes, before: int, tote: int, climb: int, after: int) -> int:
    """What a pick at (tote, climb) adds between two nodes."""
    added = max(abs(tote - routes.tote[before]) * site.stride, climb) + climb
    if after < len(site.order):
        added += max(abs(routes.tote[after] - tote) * site.stride, routes.climb[after])
        added -= max(abs(routes.tote[after] - routes.tote[before]) * site.stride, routes.climb[after])
    return added


@inlined
def insert(site: Site, routes: Routes, item: int, location: int, part: int, before: int) -> int:
    """Gives the travel that it adds."""
    after = routes.after[before]
    routes.before[item], routes.after[item], routes.after[before], routes.before[after] = before, after, item, item
    routes.spot[item], routes.part[item] = location, part
    routes.tote[item], routes.climb[item] = site.tote[location], site.climb[location]
    routes.load[part] += 1
    routes.stock[location] -= 1
    return detour(site, routes, before, site.tote[location], site.climb[location], after)


@inlined
def remove(site: Site, routes: Routes, item: int) -> int:
    """Gives the travel that it saves."""
    before, after = routes.before[item], routes.after[item]
    routes.after[before], routes.before[after] = after, before
    routes.load[routes.part[item]] -= 1
    routes.stock[routes.spot[item]] += 1
    return detour(site, routes, before, routes.tote[item], routes.climb[item], after)


@kernel
def load(site: Site, routes: Routes, plan: Array) -> int:
    """Makes the routes of a plan, and gives their travel."""
    items, travel = len(site.order), 0
    for part in range(len(routes.load)):
        routes.load[part], routes.before[items + part], routes.after[items + part] = 0, items + part, items + part
    for location in range(len(site.stock)):
        routes.stock[location] = site.stock[location]
    for at in range(0, len(plan), 3):
        part = plan[at + 1] * site.zones + site.zone[plan[at + 2]]
        travel += insert(site, routes, plan[at], plan[at + 2], part, routes.before[items + part])
    return travel


@inlined
def store(site: Site, routes: Routes, plan: Array) -> None:
    items, at = len(site.order), 0
    for part in range(len(routes.load)):
        item = routes.after[items + part]
        while item < items:
            plan[at], plan[at + 1], plan[at + 2] = item, part // site.zones, routes.spot[item]
            item, at = routes.after[item], at + 3
