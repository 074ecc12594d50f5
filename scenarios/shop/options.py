"""A shop's bindings as options: what rules and agents are told of each."""

from collections import Counter
from typing import NamedTuple

from ctpn.timetable import Timetable
from scenarios.environment import Options, identity_of
from scenarios.shop.layout import Layout
from scenarios.shop.parts import NO_DUE, Order, Place, Step, Way


class Outlook(NamedTuple):
    """What hangs on a step: the order that is most pressed among its own and those that wait for it."""

    work_left: int  # from its start to that order's end, with waits and the usual share of closed time
    due: int | None
    weight: int


def options_of(layout: Layout) -> Options:
    """In the order of the net's bindings, but made without unfolding it."""
    rows: list[dict[str, int]] = []
    outlooks, loads = outlooks_of(layout), Counter[int]()
    for task, place in enumerate(layout.to_do()):
        step, order, (work_left, due, weight) = layout.step(place), layout.order(place), outlooks[place]
        planned = _planned(layout, step, loads)
        shared = dict(task=task, job=place.workpiece, position=place.step, work_left=work_left, weight=weight)
        shared["due"] = NO_DUE if due is None else max(0, due)
        for way in step.ways:
            names = order.name, order.copy, step.name, layout.resources[way.resource].name, *way.crew
            own = dict(resource=way.resource, duration=way.duration, planned=way is planned)
            rows.append(shared | own | {"identity": identity_of(*names)})
    return Options.of(rows)


def outlooks_of(layout: Layout) -> dict[Place, Outlook]:
    found: dict[Place, Outlook] = {}
    onward: dict[Place, list[Outlook]] = {}
    for place in reversed(layout.in_order):
        step, after = layout.step(place), onward.pop(place, [])
        if place.step == len(layout.workpieces[place.workpiece].steps) - 1:
            after.append(_at_the_end(layout.order(place)))
        pressed = after[0] if len(after) == 1 else _most_pressed(after)
        found[place] = Outlook(pressed.work_left + _usual_time(step.quickest) + step.wait, pressed.due, pressed.weight)
        for before in layout.before(place):
            onward.setdefault(before, []).append(found[place])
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


def _planned(layout: Layout, step: Step, loads: Counter[int]) -> Way:
    """The quickest way. The machines of a work centre take turns."""
    quickest = step.quickest
    if not layout.shop.centres:
        return quickest
    alike = (way for way in step.ways if way.duration == quickest.duration)
    way = min(alike, key=lambda way: loads[way.resource] / max(1, len(layout.resources[way.resource].free)))
    loads[way.resource] += way.duration
    return way
