"""A shop's bindings as options: what rules and agents are told of each."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

from ctpn.timetable import Timetable
from scenarios.environment import AUTOMATIC, Options, identity_of
from scenarios.shop.layout import Layout
from scenarios.shop.parts import CARRY, NO_DUE, PROCESS, Act, Order, StepKey, Way


class Outlook(NamedTuple):
    """What hangs on a step: the order that is most pressed among its own and those that wait for it."""

    work_left: int  # from its start to that order's end, with waits and the usual share of closed time
    due: int | None
    weight: int


def options_of(layout: Layout) -> Options:
    """In the order of the net's bindings, but made without unfolding it.

    The resources are the machines, then the vehicles, and then one without an agent, which moves jobs into buffers.
    """
    outlooks, loads = outlooks_of(layout), Counter[int]()
    carried = {act.place for act in layout.acts if act.kind == CARRY}
    shared: dict[StepKey, dict[str, int]] = {}
    planned: dict[StepKey, Way] = {}
    ways: dict[StepKey, dict[Way, None]] = defaultdict(dict)  # a job in mid-course may be bound for some of its step's
    for act in layout.acts:
        if act.kind == PROCESS:
            ways[act.place][act.way] = None
    task = -1
    for place in layout.to_do():
        task += 1 + (place in carried)  # a trip is a task too, just before its operation
        work_left, due, weight = outlooks[place]
        shared[place] = dict(task=task, job=place.workpiece, position=place.step, work_left=work_left, weight=weight)
        shared[place]["due"] = NO_DUE if due is None else max(0, due)
        planned[place] = _planned(layout, ways[place], loads)
    rows, settled = [], {AUTOMATIC}
    for act in layout.acts:
        row = shared[act.place] | {"identity": _identity(layout, act)}
        if act.kind == PROCESS:
            row |= dict(resource=act.way.resource, duration=act.way.duration)
            is_usual = act.way is planned[act.place]
        else:
            row |= _as_move(layout, act, row)
            is_usual = act.kind == CARRY and act.way.resource == _usual_vehicle(layout, act.place)
        if is_usual and row["task"] not in settled:
            row["planned"] = True
            settled.add(row["task"])
        rows.append(row)
    return Options.of(rows)


def _identity(layout: Layout, act: Act) -> int:
    order, step = layout.order(act.place), layout.step(act.place)
    spots = [layout.movement.label(each) for each in (act.origin, act.target)] if layout.movement else []
    doer = layout.resources[act.way.resource].name if act.kind == PROCESS else (act.kind, act.way.resource)
    return identity_of(order.name, order.copy, step.name, doer, *act.way.crew, *spots)


def _as_move(layout: Layout, act: Act, operation: dict[str, int]) -> dict[str, int]:
    """A move to slower machines looks that much worse, and a step into a buffer a little worse than to start work."""
    step, centre = layout.step(act.place), act.target.centre if act.target else None
    there = min(way.duration for way in step.ways if layout.resources[way.resource].group == centre)
    work_left = operation["work_left"] - (there - step.quickest.duration)
    if act.kind == CARRY:
        vehicle = len(layout.resources) + act.way.resource
        trip = dict(task=operation["task"] - 1, resource=vehicle, duration=act.way.duration)
        return trip | {"work_left": max(0, work_left + step.approach)}
    nobody = len(layout.resources) + len(layout.vehicles)
    return dict(task=AUTOMATIC, resource=nobody, duration=there + 1, work_left=max(0, work_left - 1))


def _usual_vehicle(layout: Layout, place: StepKey) -> int:
    """They take the jobs in turn."""
    working = [at for at, vehicle in enumerate(layout.vehicles) if not vehicle.is_out]
    return working[place.workpiece % len(working)]


def outlooks_of(layout: Layout) -> dict[StepKey, Outlook]:
    found: dict[StepKey, Outlook] = {}
    onward: dict[StepKey, list[Outlook]] = {}
    for place in reversed(layout.in_order):
        step, after = layout.step(place), onward.pop(place, [])
        if place.step == len(layout.workpieces[place.workpiece].steps) - 1:
            after.append(_at_the_end(layout.order(place)))
        pressed = after[0] if len(after) == 1 else _most_pressed(after)
        found[place] = Outlook(pressed.work_left + _usual_time(step.quickest) + step.wait, pressed.due, pressed.weight)
        own = found[place]
        coming = own._replace(work_left=own.work_left + step.approach) if step.approach else own
        for before in layout.before(place):
            onward.setdefault(before, []).append(coming)
    return found


def _at_the_end(order: Order) -> Outlook:
    if not order.counts and order.set_aside:
        return Outlook(0, None, 0)
    if order.deadline is None:
        return Outlook(0, order.due, order.weight)
    return Outlook(0, min(order.deadline, order.deadline if order.due is None else order.due), 4 * max(1, order.weight))


def _most_pressed(outlooks: list[Outlook]) -> Outlook:
    longest = max(outlooks, key=lambda each: each.work_left)
    dated = [(each.due - each.work_left, each.weight) for each in outlooks if each.due is not None]
    if not dated:
        return longest
    latest_start, weight = min(start for start, _ in dated), max(weight for _, weight in dated)
    return Outlook(longest.work_left, latest_start + longest.work_left, weight)


def _usual_time(way: Way) -> int:
    return round(way.duration / way.closed.share) if isinstance(way.closed, Timetable) else way.duration


def _planned(layout: Layout, ways: Collection[Way], loads: Counter[int]) -> Way:
    """The quickest way. The machines of a work centre take turns."""
    quickest = min(ways, key=lambda way: way.duration)
    if not layout.shop.centres:
        return quickest
    alike = (way for way in ways if way.duration == quickest.duration)
    way = min(alike, key=lambda way: loads[way.resource] / max(1, len(layout.resources[way.resource].free)))
    loads[way.resource] += way.duration
    return way
