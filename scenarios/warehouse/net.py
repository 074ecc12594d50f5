"""The warehouse's hierarchical net: arrivals, batching, and picking with its conveyor and robots."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from ctpn import Integers, Interpreter, ListOf, Net, Product, Put, Take, Token, variables
from ctpn.delays import Delay
from scenarios.warehouse.batching import LINE, ORDER, Line, deal, order_book, route
from scenarios.warehouse.layout import Layout

INDEX = Integers(0)
PART = Product(INDEX, INDEX)  # batch, zone
QUOTAS = ListOf(INDEX)  # for each zone, the batch's line items that no later zone can pick
CONTAINERS = Product(INDEX, INDEX, QUOTAS)  # batch, zone, quotas
SEALED = Product(INDEX, INDEX, QUOTAS)  # batch, the turn of its last order to arrive, quotas
ENTER, PICK, LEAVE = "conveyor/enter", "robots/pick", "conveyor/leave"
SHIPPED = "conveyor/shipped"

batch, zone, quotas, line, spot, turn, orders = variables("batch zone quotas line spot turn orders")


def warehouse_net(layout: Layout) -> Net:
    """The top page: the whole warehouse, from the first order's arrival to the last batch's leaving."""
    book = order_book(layout)
    times = [0, *(layout.arrivals[order.number] for order in book)]
    net = Net("warehouse")
    arrived, sealed = net.place("arrived", INDEX), net.place("sealed", SEALED)
    lines, belt = net.place("lines", LINE), net.place("belt", CONTAINERS)
    arrivals = arrivals_page(len(book), lambda turn: times[turn + 1] - times[turn])
    net.substitute("arrivals", arrivals, {"arrived": arrived})
    net.substitute("batching", batching_page(layout), {"lines": lines, "sealed": sealed})
    net.transition(
        "launch",
        [Take(sealed, (batch, turn, quotas)), Take(arrived, turn)],
        [Put(belt, (batch, 0, quotas))],
    )
    net.substitute("picking", picking_page(layout), {"lines": lines, "belt": belt})
    return net


def arrivals_page(count: int, gap: Callable[[int], Delay]) -> Net:
    """Orders arrive in turn, each `gap(turn)` after the one before."""
    page = Net("arrivals")
    due, arrived = page.place("next", INDEX, [0]), page.place("arrived", INDEX, port=True)
    page.transition(
        "arrive",
        [Take(due, turn)],
        [Put(due, lambda turn: turn + 1), Put(arrived, turn)],
        guard=lambda turn: turn < count,
        delay=lambda turn: gap(turn),
    )
    return page


def batching_page(layout: Layout) -> Net:
    book = order_book(layout)
    turns = {order.number: turn for turn, order in enumerate(book)}

    def seal(routed: Sequence[Line]) -> list[tuple[int, int, tuple[int, ...]]]:
        last = last_of_batch(layout, routed, turns)
        return [(number, last[number], each) for number, each in enumerate(quotas_of(layout, routed))]

    page = Net("batching")
    stream = page.place("order book", ListOf(ORDER), [book])
    batches, routes = page.place("batches", ListOf(ListOf(ORDER))), page.place("routes", ListOf(LINE))
    lines, sealed = page.place("lines", LINE, port=True), page.place("sealed", SEALED, port=True)
    dealt, routed = variables("dealt routed")
    page.transition("deal", [Take(stream, orders)], [Put(batches, lambda orders: deal(layout, orders))])
    page.transition("route", [Take(batches, dealt)], [Put(routes, lambda dealt: route(layout, dealt))])
    page.transition("release", [Take(routes, routed)], [Put(lines, routed, each=True), Put(sealed, seal, each=True)])
    return page


def picking_page(layout: Layout) -> Net:
    page = Net("picking")
    lines, belt = page.place("lines", LINE, port=True), page.place("belt", CONTAINERS, port=True)
    shared = {"working": page.place("working", PART), "buffers": page.place("buffers", PART)}
    page.substitute("conveyor", _conveyor_page(layout), {"belt": belt, **shared})
    page.substitute("robots", _robots_page(layout), {"lines": lines, **shared})
    return page


def _conveyor_page(layout: Layout) -> Net:
    """Batches pass the zones in order. One leaves a zone when all that only it could still pick is buffered."""
    zones = range(len(layout.zones))
    awaited = [Token((sum(each.zone > z for each in layout.started), z), layout.free[z]) for z in zones]
    page = Net("conveyor")
    belt = page.place("belt", CONTAINERS, port=True)
    working, buffers = page.place("working", PART, port=True), page.place("buffers", PART, port=True)
    idle, standing = page.place("idle", PART, awaited), page.place("standing", CONTAINERS)
    shipped = page.place("shipped", INDEX)
    page.transition(
        "enter",
        [Take(belt, (batch, zone, quotas)), Take(idle, (batch, zone))],
        [
            Put(standing, (batch, zone, quotas)),
            Put(working, (batch, zone), data=lambda batch, zone: layout.origin.get((batch, zone), 0)),
        ],
    )
    page.transition(
        "leave",
        [
            Take(standing, (batch, zone, quotas)),
            Take(working, (batch, zone)),
            Take(buffers, (batch, zone), count=lambda zone, quotas: quotas[zone]),
        ],
        [
            Put(idle, lambda batch, zone: (batch + 1, zone)),
            Put(
                belt,
                lambda batch, zone, quotas: (batch, zone + 1, quotas),
                count=lambda zone: zone != zones[-1],
                delay=layout.transfer,
            ),
            Put(shipped, batch, count=lambda zone: zone == zones[-1]),
        ],
        priority=-1,
    )
    return page


def _robots_page(layout: Layout) -> Net:
    """A working robot's token carries, as data, the tote that it stands under."""

    def part(line: Line, spot: int) -> tuple[int, int]:
        return line.batch, layout.locations[spot].zone

    scarce = {
        at: layout.stock[at] for locations in layout.locations_of.values() for at in locations if layout.is_scarce(at)
    }
    page = Net("robots")
    lines, stock = page.place("lines", LINE, port=True), page.place("stock", INDEX, scarce)
    working, buffers = page.place("working", PART, port=True), page.place("buffers", PART, port=True)
    page.transition(
        "pick",
        [
            Take(lines, line),
            Take(working, part, delay=lambda spot: layout.journeys(spot)),
            Take(stock, spot, count=lambda spot: spot in scarce),
        ],
        [
            Put(working, part, data=lambda spot: layout.locations[spot].tote),
            Put(buffers, lambda line: (line.batch, _last_zone(layout, line))),
        ],
        choices={spot: lambda line: line.spots},
        closed=lambda spot: layout.closed[layout.locations[spot].zone],
    )
    return page


def batched_lines(layout: Layout) -> list[Line]:
    """Run the batching page, and give the line items that it leaves, in order."""
    run = Interpreter(batching_page(layout))
    run.run()
    return sorted(token.colour for token in run.marking["lines"])


def picking_marking(layout: Layout, lines: Sequence[Line]) -> dict[str, list[Any]]:
    """The ports of the picking page once `lines` are batched: each batch starts when its orders are in."""
    arrived = last_of_batch(layout, lines, layout.arrivals)
    belt = []
    for number, each in enumerate(quotas_of(layout, lines)):
        first, ready = layout.started[number] if number < len(layout.started) else (0, 0)
        belt.append(Token((number, first, each), max(ready, arrived[number], layout.now)))
    return {"lines": list(lines), "belt": belt}


def quotas_of(layout: Layout, lines: Sequence[Line]) -> list[tuple[int, ...]]:
    counts = Counter((each.batch, _last_zone(layout, each)) for each in lines)
    batches = max(len(layout.started), 1 + max((each.batch for each in lines), default=0))
    return [tuple(counts[number, z] for z in range(len(layout.zones))) for number in range(batches)]


def last_of_batch(layout: Layout, lines: Sequence[Line], by_order: Any) -> Counter[int]:
    """For each batch, the greatest value that `by_order` has for one of its orders."""
    last: Counter[int] = Counter()
    for each in lines:
        last[each.batch] = max(last[each.batch], by_order[layout.items[each.item].order])
    return last


def _last_zone(layout: Layout, line: Line) -> int:
    return max([layout.locations[location].zone for location in line.spots])
