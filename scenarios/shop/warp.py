"""The legs that are under way when a plan begins in a shop with maximum waits. The others are woven around them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ctpn.unfolding import NONE
from scenarios.scenario import Row
from scenarios.shop.following import plan_like
from scenarios.shop.layout import Layout
from scenarios.shop.parts import PROCESS, StepKey

if TYPE_CHECKING:
    from ctpn.compiled import CompiledNet

_MOST_HOLDS = 60  # of one operation. More mean that jobs hold each other back in a circle


class Warp(NamedTuple):
    """Firings in the order of their starts."""

    bindings: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    too_late: list[StepKey]  # the steps before which a maximum wait is not kept


class _Excess(NamedTuple):
    place: StepKey
    ticks: int
    before: int  # the firing of the operation before, or NONE if that lies in the past


def warp_of(layout: Layout, compiled: "CompiledNet", planned: Sequence[Row]) -> Warp:
    """In the `planned` order, unless first come, first served keeps more of the maximum waits."""
    if not (places := _under_way(layout)):
        nothing = np.zeros(0, np.int64)
        return Warp(nothing, nothing, nothing, [])
    old, fresh = plan_like(layout, planned, places), plan_like(layout, (), places)
    tries = (old.bindings, np.zeros_like(old.starts)), old, fresh
    return min((_held_back(layout, compiled, *each) for each in tries), key=lambda warp: len(warp.too_late))


def waits_since(layout: Layout, place: StepKey) -> int | None:
    """From when a job's wait for this step counts, if the operation before lies in the past."""
    before = layout.past_entries.get(place.previous)
    return before.end + layout.workpieces[place.workpiece].travelled if before else None


def _under_way(layout: Layout) -> set[StepKey]:
    """The rest of each leg whose job takes up a room or cannot wait for ever, and all that those wait for."""
    spots = layout.movement.spots if layout.movement else {}
    unvisited = []
    for index, workpiece in enumerate(layout.workpieces):
        place, takes_room = StepKey(index, workpiece.done), index in spots and spots[index].room != NONE
        if workpiece.done < len(workpiece.steps) and (takes_room or layout.maximum_wait_before(place) is not None):
            unvisited.append(place)
    found: set[StepKey] = set()
    while unvisited:
        if (place := unvisited.pop()) not in found and not layout.is_done(place):
            found.add(place)
            goes_on = any(step.is_chained for step in layout.workpieces[place.workpiece].steps[place.step + 1 :][:1])
            unvisited += [*layout.before(place), *[place.next] * goes_on]
    return found


def _held_back(layout: Layout, compiled: "CompiledNet", bindings: np.ndarray, earliest: np.ndarray) -> Warp:
    """Each operation starts late enough for its job not to wait too long after it, where that can be."""
    holds, raised, hopeless = earliest.copy(), Counter[StepKey](), set[StepKey]()
    while True:
        traces = compiled.follow(bindings, not_before=holds)
        starts, ends = traces.starts[0, : len(bindings)], traces.ends[0, : len(bindings)]
        excesses = list(_excesses(layout, bindings, starts, ends))
        if not (curable := [each for each in excesses if each.before != NONE and each.place not in hopeless]):
            order = np.argsort(starts, kind="stable")
            return Warp(bindings[order], starts[order], ends[order], [each.place for each in excesses])
        for place, ticks, before in curable:
            holds[before] = starts[before] + ticks
            raised[place] += 1
        place, times = raised.most_common(1)[0]
        if times > _MOST_HOLDS:
            hopeless.add(place)
            holds, raised = earliest.copy(), Counter()


def _excesses(layout: Layout, bindings: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> Iterator[_Excess]:
    firings: dict[StepKey, int] = {}
    travelled: Counter[StepKey] = Counter()
    for at, (binding, start, end) in enumerate(zip(bindings.tolist(), starts.tolist(), ends.tolist(), strict=True)):
        act = layout.acts[binding]
        if act.kind != PROCESS:
            travelled[act.place] += end - start
            continue
        firings[act.place], before = at, firings.get(act.place.previous, NONE)
        limit = layout.maximum_wait_before(act.place)
        since = waits_since(layout, act.place) if before == NONE else int(ends[before])
        if limit is not None and since is not None and (excess := start - since - travelled[act.place] - limit) > 0:
            yield _Excess(act.place, excess, before)
