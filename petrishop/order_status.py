"""How a result's orders fare, in words. Each order is a row of `scenarios.shop.orders`."""

from collections import Counter
from collections.abc import Iterator, Sequence

from petrishop.wording import counted, duration
from scenarios.scenario import Row
from scenarios.shop.orders import CANCELLED, LATE, MISSED, NOT_PLANNED, ON_TIME, UNDATED

TROUBLES = (MISSED, NOT_PLANNED, LATE)  # the worst first
_STATUSES = (*TROUBLES, ON_TIME, UNDATED, CANCELLED)
_SAID_OF = {  # of one order, and of several
    MISSED: ("misses its deadline", "miss their deadlines"),
    NOT_PLANNED: ("is not fully planned", "are not fully planned"),
    LATE: ("is late", "are late"),
    UNDATED: ("has no due date", "have no due date"),
    CANCELLED: ("is cancelled", "are cancelled"),
}
_MOST_LINES = 10  # for each kind of trouble


def worst_first(orders: Sequence[Row]) -> list[Row]:
    """By status, and then by lateness. Each gets a `name` that tells the copies of a job apart."""
    copied = {order["job"] for order in orders if order["copy"]}
    named = [each | {"name": f"{each['job']}" + f" (copy {each['copy']})" * (each["job"] in copied)} for each in orders]
    return sorted(named, key=lambda order: (_STATUSES.index(order["status"]), -order["late_by"]))


def headline(orders: Sequence[Row]) -> str:
    """Such as "10 of 12 orders on time; 2 are late"."""
    counts = Counter(order["status"] for order in orders)
    others = [f"{counts[status]:,} {said[counts[status] > 1]}" for status, said in _SAID_OF.items() if counts[status]]
    if not any(order["due"] is not None or order["deadline"] is not None for order in orders):
        return f"{counted(len(orders), 'order')}: {', '.join(others)}"
    on_time = f"{counts[ON_TIME]:,} of {counted(len(orders), 'order')} on time"
    return f"{on_time}; {', '.join(others)}" if others else on_time


def troubles(orders: Sequence[Row], unit: str | None) -> Iterator[str]:
    """A line for each of the worst orders that miss a deadline, are not planned, or are late."""
    ranked = worst_first(orders)
    for status in TROUBLES:
        own = [order for order in ranked if order["status"] == status]
        yield from (_trouble(order, unit) for order in own[:_MOST_LINES])
        if rest := len(own[_MOST_LINES:]):
            yield f"{rest:,} more {_SAID_OF[status][rest > 1]}"


def reservations(orders: Sequence[Row]) -> Iterator[str]:
    """What must be said beside the word "optimal"."""
    ranked = worst_first(orders)
    for status in (MISSED, NOT_PLANNED):
        if names := [order["name"] for order in ranked if order["status"] == status]:
            more = f" and {len(names) - _MOST_LINES:,} more" * (len(names) > _MOST_LINES)
            yield f"{', '.join(names[:_MOST_LINES])}{more} {_SAID_OF[status][len(names) > 1]}"


def longest_wait(order: Row, unit: str | None) -> str:
    """Such as "machine SAW (3 h)"; empty if it never waited."""
    return f"{order['waited_for']} ({duration(order['waited'], unit)})" if order["waited"] else ""


def _trouble(order: Row, unit: str | None) -> str:
    if order["status"] == NOT_PLANNED:
        return f"{order['name']} is not fully planned: it {order['waited_for']}"
    fate = f"is late by {duration(order['late_by'], unit)}"
    if order["status"] == MISSED:
        missed = f"misses its deadline by {duration(order['end'] - order['deadline'], unit)}"
        is_due_sooner = order["due"] is not None and order["due"] < order["deadline"]
        fate = f"{missed} and {fate}" if is_due_sooner else missed
    wait = longest_wait(order, unit)
    return f"{order['name']} {fate}; " + (f"longest wait: {wait}" if wait else "it never waited")
