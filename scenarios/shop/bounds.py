"""Lower bounds for a shop. They relax setups and most waiting away, and read no published value."""

import heapq
from collections import defaultdict
from typing import NamedTuple

from scenarios.shop import objective as terms
from scenarios.shop.layout import Layout
from scenarios.shop.parts import StepKey


class Window(NamedTuple):
    head: int  # the least time before an operation can start
    duration: int
    tail: int  # the least time that must follow it


def least_terms(layout: Layout) -> list[int]:
    """No plan has less of any term of the objective."""
    heads, ends = earliest_times(layout)
    least = [0] * len(terms.TERMS)
    for order, end in zip(layout.orders, ends, strict=True):
        if order.counts:
            least[terms.FLOWTIME] += end - order.release
            if order.due is not None and end > order.due:
                least[terms.TARDINESS] += order.weight * (end - order.due)
                least[terms.LATE] += 1
            if order.deadline is not None and end > order.deadline:
                least[terms.OVERRUN] += end - order.deadline
                least[terms.MISSED] += 1
    least[terms.MAKESPAN] = max(*ends, *_load_bounds(layout, heads), 0)
    least[terms.SETUPS] = sum(min(way.setup_time for way in layout.step(place).ways) for place in heads)
    return least


def most_terms(layout: Layout, latest: int) -> list[int]:
    """No plan that ends by `latest` has more."""
    orders = [order for order in layout.orders if order.counts]
    dated = [(order.due, order.weight) for order in orders if order.due is not None]
    deadlines = [order.deadline for order in orders if order.deadline is not None]
    steps = [step for workpiece in layout.workpieces for step in workpiece.steps]
    most = [0] * len(terms.TERMS)
    most[terms.MAKESPAN], most[terms.FLOWTIME], most[terms.MOVES] = latest, latest * len(orders), latest * len(steps)
    most[terms.TARDINESS] = sum(weight * max(0, latest - due) for due, weight in dated)
    most[terms.EARLINESS] = sum(weight * max(0, due) for due, weight in dated)
    most[terms.LATE], most[terms.MISSED] = len(dated), len(deadlines)
    most[terms.OVERRUN] = sum(max(0, latest - deadline) for deadline in deadlines)
    most[terms.SETUPS] = sum(layout.longest_setup + max(way.setup_time for way in step.ways) for step in steps)
    return most


def earliest_times(layout: Layout) -> tuple[dict[StepKey, int], list[int]]:
    """Of each step's start and of each order's end, if none had to queue."""
    free = [min(resource.free.values(), default=0) for resource in layout.resources]
    heads: dict[StepKey, int] = {}
    leaves = {place: entry.end + layout.step(place).wait for place, entry in layout.past_entries.items()}
    ends = [order.past_end for order in layout.orders]
    for place in layout.in_order:
        step, workpiece = layout.step(place), layout.workpieces[place.workpiece]
        ready = max(workpiece.ready, step.release, *(leaves.get(each, 0) for each in layout.before(place)))
        if step.approach:
            ready = max(ready, max(workpiece.ready, leaves.get(place.previous, 0)) + _approach(layout, place))
        starts = [way.opening(max(ready, free[way.resource])) for way in step.ways]
        end = min(way.after(start, way.duration) for way, start in zip(step.ways, starts, strict=True))
        heads[place], leaves[place] = min(starts), end + step.wait
        ends[workpiece.order] = max(ends[workpiece.order], leaves[place])
    return heads, ends


def _approach(layout: Layout, place: StepKey) -> int:
    """The least travel before a step. A job in mid-course may have made that trip."""
    workpiece = layout.workpieces[place.workpiece]
    return 0 if workpiece.position and place.step == workpiece.done else layout.step(place).approach


def _load_bounds(layout: Layout, heads: dict[StepKey, int]) -> list[int]:
    by_machines: dict[frozenset[int], list[Window]] = defaultdict(list)
    by_pool: dict[int, list[Window]] = defaultdict(list)
    trips: list[Window] = []
    tails: dict[StepKey, int] = defaultdict(int)
    for place in reversed(layout.in_order):
        step = layout.step(place)
        window = Window(heads[place], step.quickest.duration, step.wait + tails.pop(place, 0))
        for before in layout.before(place):
            trip = _approach(layout, place) if step.approach and before == place.previous else 0
            tails[before] = max(tails[before], trip + window.duration + window.tail)
        if step.approach and _approach(layout, place):
            trips.append(Window(layout.now, step.approach, window.duration + window.tail))
        if all(layout.resources[way.resource].free for way in step.ways):
            by_machines[frozenset(way.resource for way in step.ways)].append(window)
        for pool in step.ways[0].crew if len({way.crew for way in step.ways}) == 1 else ():
            by_pool[pool].append(window)

    def size(group: frozenset[int]) -> int:
        return sum(len(layout.resources[resource].free) for resource in group)

    bounds = [_one_machine(windows) for group, windows in by_machines.items() if size(group) == 1]
    groups = sorted((group for group in by_machines if size(group) > 1), key=lambda g: -len(by_machines[g]))
    for group in [*groups[:50], frozenset().union(*by_machines)] if groups else []:
        inside = [window for machines, windows in by_machines.items() if machines <= group for window in windows]
        bounds.append(_shared_load(inside, size(group)))
    if trips:
        bounds.append(_shared_load(trips, len(layout.vehicles)))
    return bounds + [_shared_load(windows, len(layout.pools[pool].free)) for pool, windows in by_pool.items()]


def _one_machine(windows: list[Window]) -> int:
    """Jackson's preemptive schedule: always run the released operation with the longest tail."""
    unreleased = sorted(windows, reverse=True)
    released: list[tuple[int, int]] = []
    now = bound = 0
    while unreleased or released:
        if not released:
            now = max(now, unreleased[-1].head)
        while unreleased and unreleased[-1].head <= now:
            _, duration, tail = unreleased.pop()
            heapq.heappush(released, (-tail, duration))
        minus_tail, left = heapq.heappop(released)
        run = min(left, unreleased[-1].head - now) if unreleased else left
        now += run
        if run < left:
            heapq.heappush(released, (minus_tail, left - run))
        else:
            bound = max(bound, now - minus_tail)
    return bound


def _shared_load(windows: list[Window], machines: int) -> int:
    """Work that only these machines can do, spread evenly between the least head and the least tail."""
    heads, durations, tails = zip(*windows, strict=True)
    return int(min(heads) - (-sum(durations) // machines) + min(tails))
