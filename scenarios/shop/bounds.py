"""Lower bounds for a shop. They relax setups and downtime away, and read no published value."""

import heapq
from collections import defaultdict
from typing import NamedTuple

from scenarios.shop.layout import Layout


class Window(NamedTuple):
    head: int  # the least time before an operation can start
    duration: int
    tail: int  # the least time that must follow it


def lower_bound(layout: Layout) -> int:
    by_machines: dict[frozenset[int], list[Window]] = defaultdict(list)
    longest = tardiness = 0
    for workpiece, done, head in zip(layout.workpieces, layout.done, layout.ready, strict=True):
        steps = workpiece.steps[done:]
        tail = sum(min(step.durations.values()) for step in steps)
        for step in steps:
            duration = min(step.durations.values())
            head, tail = (
                max(head, step.release, min(layout.free[machine] for machine in step.durations)),
                tail - duration,
            )
            by_machines[frozenset(step.durations)].append(Window(head, duration, tail))
            head += duration
        if steps:
            longest, tardiness = max(longest, head), tardiness + layout.lateness(workpiece, head)
    if layout.tardiness:
        return layout.past_cost + tardiness
    bounds = [_one_machine(windows) for group, windows in by_machines.items() if len(group) == 1]
    groups = sorted((group for group in by_machines if len(group) > 1), key=lambda g: -len(by_machines[g]))
    for group in [*groups[:50], frozenset().union(*by_machines)] if groups else []:
        inside = [window for machines, windows in by_machines.items() if machines <= group for window in windows]
        bounds.append(_shared_load(inside, len(group)))
    return max(layout.past_cost, longest, *bounds)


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
