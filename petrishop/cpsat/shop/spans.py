"""When each step can start at the earliest, and must end in a plan that is no worse than the hint."""

from collections.abc import Sequence
from math import prod

from ctpn.timetable import Timetable
from scenarios.shop import objective as terms
from scenarios.shop.bounds import earliest_times
from scenarios.shop.layout import Layout
from scenarios.shop.objective import Objective
from scenarios.shop.parts import Order, StepKey
from scenarios.shop.scenario import ShopScenario

_MOST_WINDOWS = 20_000  # of working time, summed over the spans of all steps
Spans = dict[StepKey, tuple[int, int]]


def spans_of(scenario: ShopScenario, hinted_terms: Sequence[int]) -> Spans:
    """They hold a best plan, and the hint, which has these terms."""
    layout, goal = scenario.layout, scenario.goal
    horizon = max(scenario.horizon(goal.counts("earliness")), hinted_terms[terms.MAKESPAN])
    return _within(layout, {order: _latest_end(order, goal, hinted_terms, horizon) for order in layout.orders})


def are_too_wide(layout: Layout, spans: Spans) -> bool:
    """Whether they hold so many shifts that the model would be slow."""
    windows = 0
    for place, (earliest, latest) in spans.items():
        if isinstance(closed := layout.step(place).ways[0].closed, Timetable) and closed.period:
            windows += (latest - earliest) * (len(closed.windows) - closed.repeats_from) // closed.period
    return windows > _MOST_WINDOWS


def narrowed(layout: Layout, spans: Spans, hinted_ends: Sequence[int]) -> Spans:
    """No order ends much later than it does in the hint, or than it is due. They may hold no best plan."""
    slack = (max(hinted_ends) - layout.now) // 3
    ends = zip(layout.orders, hinted_ends, strict=True)
    near = _within(layout, {order: max(end, order.due or 0) + slack for order, end in ends})
    return {place: (earliest, min(latest, near[place][1])) for place, (earliest, latest) in spans.items()}


def _latest_end(order: Order, goal: Objective, hinted_terms: Sequence[int], horizon: int) -> int:
    """With any later end, this order alone would cost more than the whole hint."""
    if hinted_terms[terms.MISSED]:
        return horizon
    weights = goal.ranks[goal.main].weights
    value, limits = sum(map(prod, zip(weights, hinted_terms, strict=True))), [horizon]
    if weight := weights[terms.MAKESPAN]:
        limits.append(value // weight)
    if order.counts and (weight := weights[terms.FLOWTIME]):
        limits.append(order.release + value // weight)
    if order.counts and order.due is not None and (weight := weights[terms.TARDINESS] * order.weight):
        limits.append(order.due + value // weight)
    if order.counts and order.deadline is not None:
        limits.append(order.deadline)
    return min(limits)


def _within(layout: Layout, latest_ends: dict[Order, int]) -> Spans:
    heads, _ = earliest_times(layout)
    leaves = {place: latest_ends[layout.order(place)] for place in heads}
    for place in reversed(layout.in_order):
        step = layout.step(place)
        for before in leaves.keys() & layout.before(place):
            leaves[before] = min(leaves[before], leaves[place] - step.wait - step.quickest.duration)
    return {place: (head, leaves[place] - layout.step(place).wait) for place, head in heads.items()}
