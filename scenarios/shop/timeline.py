"""Between a firing sequence and the rows of a schedule."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from ctpn.timetable import Timetable
from scenarios.notices import name_list
from scenarios.scenario import Row
from scenarios.shop.layout import Layout
from scenarios.shop.members import Roster
from scenarios.shop.parts import Place, Way
from scenarios.shop.review import Entry


def ways_of(layout: Layout) -> list[tuple[Place, Way]]:
    """What each binding of the net does."""
    return [(place, way) for place in layout.to_do() for way in layout.step(place).ways]


def entries_of(layout: Layout, fired: Iterable[tuple[int, int, int]], planned: Sequence[Row]) -> list[Entry]:
    """For each binding with its start and end. Work keeps its `planned` machine and operators if it can."""
    ways, earlier = ways_of(layout), {layout.place_of(row): row for row in planned}
    entries = []
    for turn, (binding, start, end) in enumerate(fired):
        place, way = ways[binding]
        entries.append(Entry(start, end, turn, place, way.resource, [way], dict(earlier.get(place, ()))))
    in_order, roster = sorted(entries, key=lambda entry: entry.moment), Roster(layout.resources)
    for entry in in_order:
        order, step = layout.order(entry.place), layout.step(entry.place)
        machine = roster.take(entry.resource, entry.start, entry.end, [entry.row.get("machine", "")])
        entry.row |= dict(job=order.name, copy=order.copy, operation=step.name, machine=machine)
        entry.row |= dict(start=layout.in_units(entry.start), end=layout.in_units(entry.end))
    for feature in layout.features:
        feature.describe(in_order)
    return entries


def plan_like(
    layout: Layout, rows: Sequence[Row], only: Collection[Place] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """A plan with the machines and the order of some rows, and the start that those give each of its options.

    Other work goes on its quickest machines, as if it never had to wait.
    """
    bindings = {each: binding for binding, each in enumerate(ways_of(layout))}
    entries = _entries_by_place(layout, rows)
    keys: dict[Place, tuple[int, int, int]] = {}
    leaves: dict[Place, int] = {}
    chosen: dict[Place, tuple[int, int]] = {}
    for place in layout.in_order:
        if only is not None and place not in only:
            continue
        entry, before = entries.get(place), [each for each in layout.before(place) if each in keys]
        way = entry.way if entry and entry.ways else layout.step(place).quickest
        start = max([layout.workpieces[place.workpiece].ready, *map(leaves.__getitem__, before)])
        start, turn = (entry.start, entry.turn) if entry else (start, len(rows))
        start, turn = max([(start, turn), *(keys[each][:2] for each in before)])
        keys[place], leaves[place] = (start, turn, len(keys)), start + way.duration
        chosen[place] = bindings[place, way], entry.start if entry else 0
    plan = np.array([chosen[place] for place in sorted(keys, key=keys.__getitem__)], np.int64).reshape(-1, 2)
    return plan[:, 0].copy(), plan[:, 1].copy()


def frozen(layout: Layout, planned: Sequence[Row], until: int) -> set[Place]:
    """The steps that were to start before then and still can: on their machine, and after nothing that is new."""
    entries, found = _entries_by_place(layout, planned), set[Place]()
    for place in layout.in_order:
        entry, release = entries.get(place), max(layout.order(place).release, layout.step(place).release)
        is_held_back = entry and release > max(entry.start, layout.now)
        is_free = any(each not in found and not layout.is_done(each) for each in layout.before(place))
        if entry and entry.ways and entry.start < until and not is_held_back and not is_free:
            found.add(place)
    return found


def long_waits(layout: Layout) -> list[str]:
    """A notice of operations that fit between no two periods of their machine's downtime."""
    long = []
    for step, (job, _) in layout.operations.items() if layout.shop.downtime else ():
        if all(map(_fits_no_gap, step.ways)):
            long.append(f"{job.name}/{step.name}")
    advice = "so it waits for the last; --pause lets work stop for downtime and go on"
    return [f"work is longer than any time between its machine's stops ({name_list(long)}), {advice}"] * bool(long)


def _fits_no_gap(way: Way) -> bool:
    if isinstance(way.closed, Timetable):
        return False
    return len(way.closed) > 1 and way.opening(0) >= way.closed[-1][1]


def _entries_by_place(layout: Layout, rows: Sequence[Row]) -> dict[Place, Entry]:
    entries = {}
    for turn, row in enumerate(rows):
        if (place := layout.place_of(row)) and not layout.is_done(place):
            entry = entries[place] = layout.entry(row, place, turn)
            on_machine = entry.ways
            for feature in layout.features:
                list(feature.narrow(entry))
            entry.ways = entry.ways or on_machine
    return entries
