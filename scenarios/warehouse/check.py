"""Name what is wrong with a pick list. The net has the last word; the rest only explains."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ctpn import FiringError
from scenarios.scenario import Past, Row
from scenarios.units import exact, plain
from scenarios.warehouse.data import Warehouse
from scenarios.warehouse.firing import Pick, picks_to_fire
from scenarios.warehouse.layout import TICKS, Layout, ticks
from scenarios.warehouse.net import picking_page


class Entry(NamedTuple):
    start: int
    end: int
    item: int
    batch: int
    location: int


def violations(warehouse: Warehouse, rows: Sequence[Row]) -> list[str]:
    review = _Review(Layout(warehouse, Past()))
    found = list(review.enter(rows))
    found += [*batching_violations(review.layout, [entry[2:] for entry in review.entries]), *review.robots()]
    return found or list(review.fire())


def batching_violations(layout: Layout, picks: Sequence[Pick]) -> Iterator[str]:
    orders, size = layout.warehouse.orders, layout.warehouse.batch_size
    batches = defaultdict(set, {order: {batch} for order, batch in layout.batch_of.items()})
    for item, batch, _ in picks:
        batches[layout.items[item].order].add(batch)
    for order, among in batches.items():
        if len(among) > 1:
            yield f"split order: {orders[order].name} is in batches {', '.join(str(b + 1) for b in sorted(among))}"
    for batch, count in Counter(min(among) for order, among in batches.items() if not orders[order].late).items():
        if count > size:
            yield f"batch too large: batch {batch + 1} holds {count} orders, and the batch size is {size}"


class _Review:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.entries: list[Entry] = []

    def enter(self, rows: Sequence[Row]) -> Iterator[str]:
        layout = self.layout
        unpicked = defaultdict(list)
        for item, (order, sku) in enumerate(layout.items):
            unpicked[str(layout.warehouse.orders[order].name), str(sku)].append(item)
        for row in rows:
            items = unpicked.get((str(row["order"]), str(row["sku"])))
            if not items:
                yield f"extra pick: order {row['order']} wants no more of {row['sku']}"
                continue
            item = items.pop()
            location = layout.location_index.get((str(row["sku"]), str(row["zone"]), row["tote"], row["compartment"]))
            if location is None:
                place = f"zone {row['zone']}, tote {row['tote']}, compartment {row['compartment']}"
                yield f"wrong location: {row['sku']} is not kept in {place}"
            elif not 1 <= row["batch"] <= 2 * len(rows) + len(layout.items):
                yield f"wrong batch: order {row['order']} is in batch {row['batch']}; batches count from 1"
            else:
                start, end = (ticks(exact(row[column], column)) for column in ("start", "end"))
                self.entries.append(Entry(start, end, item, row["batch"] - 1, location))
        self.entries.sort()
        for (name, sku), items in unpicked.items():
            if items:
                yield f"missing pick: order {name} lacks {len(items)} of {sku}"
        for location, count in Counter(entry.location for entry in self.entries).items():
            if count > layout.stock[location]:
                at = layout.warehouse.locations[location]
                yield f"too little stock: zone {at.zone}, tote {at.tote} holds {at.stock} of {at.sku}, not {count}"

    def robots(self) -> Iterator[str]:
        layout = self.layout
        previous: dict[int, Entry] = {}
        for entry in self.entries:
            zone = layout.locations[entry.location].zone
            before, previous[zone] = previous.get(zone), entry
            where = f"in zone {layout.zones[zone]}"
            if before and entry.start < before.end:
                yield f"overlap {where}: {self._span(before)} and {self._span(entry)}"
            if before and entry.batch < before.batch:
                yield f"wrong order {where}: batch {entry.batch + 1} is picked after batch {before.batch + 1}"
            origin = layout.locations[before.location].tote if before and before.batch == entry.batch else 0
            if entry.end - entry.start != (needed := layout.pick_time(entry.location, origin)):
                yield f"wrong duration {where}: {self._span(entry)} takes {plain(needed / TICKS)} s"
            if any(entry.start < ends and entry.end > begins for begins, ends in layout.closed[zone]):
                yield f"downtime {where}: the robot is down during {self._span(entry)}"

    def fire(self) -> Iterator[str]:
        by_item = {entry.item: entry for entry in self.entries}
        picks = [entry[2:] for entry in self.entries]
        for run, binding in picks_to_fire(self.layout, picking_page(self.layout), picks):
            entry = by_item[binding.values["line"].item]
            try:
                run.fire(binding, entry.start, entry.end)
            except FiringError:
                ready = plain((run.ready(binding) or 0) / TICKS)
                yield f"too early: {self._span(entry)} cannot start before its batch is there, at {ready}"
                return

    def _span(self, entry: Entry) -> str:
        order, sku = self.layout.items[entry.item]
        times = f"{plain(entry.start / TICKS)} to {plain(entry.end / TICKS)}"
        return f"{sku} for order {self.layout.warehouse.orders[order].name} ({times})"
