"""Ruin and recreate under annealing: take some picks out, and put each back where it adds the least."""

import math

from agents.central.warehouse.routes import Routes, Site, detour, insert, remove, store
from ctpn.jit import Array, below, draw, inlined, kernel
from ctpn.kernels import NEVER

ROUTE, ZONE, BATCH = range(3)  # how far a pick may move
TRAVEL, BEST = range(2)  # the entries of `totals`
_ITEM, _LOCATION, _PART, _BEFORE, _TARGET, _TURN = range(6)  # the columns of `taken`, a row for each pick taken out
COLUMNS = 6
_STRING, _BLINK = 7, 0.05  # the longest run of picks taken from a route; the chance to overlook a location


@inlined
def _take(site: Site, routes: Routes, taken: Array, count: int, item: int, batch: int) -> int:
    row = taken[count]
    row[_ITEM], row[_LOCATION], row[_PART], row[_BEFORE] = (
        item,
        routes.spot[item],
        routes.part[item],
        routes.before[item],
    )
    row[_TARGET], row[_TURN] = batch, count
    return remove(site, routes, item)


@inlined
def _ruin(site: Site, routes: Routes, taken: Array, stream: Array, reach: int) -> tuple[int, int]:
    """Takes out runs of picks in one batch, or two orders of one size to trade batches. Gives (picks, travel)."""
    items, count, saved = len(site.order), 0, 0
    if reach == BATCH:
        mover = below(stream, len(site.movers))
        peer = site.first_peer[mover] + below(stream, site.last_peer[mover] - site.first_peer[mover])
        orders = site.movers[mover], site.movers[peer]
        batches = (
            routes.part[site.first_item[orders[0]]] // site.zones,
            routes.part[site.first_item[orders[1]]] // site.zones,
        )
        for side in range(2 if batches[0] != batches[1] else 0):
            for item in range(site.first_item[orders[side]], site.first_item[orders[side] + 1]):
                saved += _take(site, routes, taken, count, item, batches[1 - side])
                count += 1
        return count, saved
    home = routes.part[below(stream, items)]
    batch, strings = home // site.zones, 1 + below(stream, 2) if reach == ROUTE else 2 + below(stream, 2)
    for string in range(strings):
        part = home if reach == ROUTE or string == 0 else batch * site.zones + below(stream, site.zones)
        item = routes.after[items + part]
        for _ in range(below(stream, routes.load[part])):
            item = routes.after[item]
        for _ in range(1 + below(stream, _STRING if reach == ROUTE else 3)):
            if item < items:
                saved += _take(site, routes, taken, count, item, batch)
                item, count = routes.after[item], count + 1
    return count, saved


@inlined
def _cheapest(site: Site, routes: Routes, stream: Array, item: int, batch: int, zone: int) -> tuple[int, int, int]:
    """The location, if any, and the place in a route where an item adds the least; and the work that this took."""
    items, least, best_location, best_before, work = len(site.order), NEVER, -1, -1, 10
    for location in site.choices[site.first_choice[item] : site.last_choice[item]]:
        part, tote, climb = batch * site.zones + site.zone[location], site.tote[location], site.climb[location]
        work += 2
        if (
            routes.stock[location] < 1
            or routes.load[part] >= site.most[part]
            or (zone >= 0 and site.zone[location] != zone)
        ):
            continue
        if best_location >= 0 and draw(stream) < _BLINK:
            continue
        before = items + part
        for _ in range(routes.load[part] + 1):
            added = detour(site, routes, before, tote, climb, routes.after[before])
            if added < least or (added == least and draw(stream) < 0.5):
                least, best_location, best_before = added, location, before
            before = routes.after[before]
        work += 2 * routes.load[part]
    return best_location, best_before, work


@inlined
def _shuffle(taken: Array, count: int, stream: Array) -> None:
    for at in range(count - 1, 0, -1):
        other = below(stream, at + 1)
        taken[at, _TURN], taken[other, _TURN] = taken[other, _TURN], taken[at, _TURN]


@inlined
def _undo(site: Site, routes: Routes, taken: Array, count: int, placed: int) -> None:
    for at in range(placed):
        remove(site, routes, taken[taken[at, _TURN], _ITEM])
    for at in range(count - 1, -1, -1):
        insert(site, routes, taken[at, _ITEM], taken[at, _LOCATION], taken[at, _PART], taken[at, _BEFORE])


@kernel
def anneal(
    site: Site, routes: Routes, taken: Array, totals: Array, stream: Array, best: Array,
    widest: int, heat: Array, cooling: float, work: int,
) -> None:  # fmt: skip
    """Goes on for `work` steps. Every accepted move keeps the stock, the batch size and the zones' balance."""
    items = len(site.order)
    while work > 0:
        reach = below(stream, widest + 1)
        count, saved = _ruin(site, routes, taken, stream, reach)
        _shuffle(taken, count, stream)
        change, placed, spent = -saved, 0, 40 + 30 * count
        while placed < count:
            row = taken[taken[placed, _TURN]]
            zone = row[_PART] % site.zones if reach == ROUTE else site.own_zone[row[_ITEM]]
            location, before, scanned = _cheapest(site, routes, stream, row[_ITEM], row[_TARGET], zone)
            spent += scanned
            if location < 0:
                break
            change += insert(
                site, routes, row[_ITEM], location, row[_TARGET] * site.zones + site.zone[location], before
            )
            placed += 1
        lawful = placed == count
        for at in range(count):
            lawful &= routes.load[taken[at, _PART]] >= site.least[taken[at, _PART]]
        if lawful and change <= -heat[0] * math.log(1 - draw(stream)):
            totals[TRAVEL] += change
        else:
            _undo(site, routes, taken, count, placed)
        work -= spent
        heat[0] *= math.exp(cooling * spent)
        if totals[TRAVEL] < totals[BEST] and (items < 500 or work <= 0):  # storing a large plan costs many moves
            totals[BEST] = totals[TRAVEL]
            store(site, routes, best)
