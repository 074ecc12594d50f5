"""Inhibitor arcs and capacities. Each lets a binding fire only while a place holds no more than so many tokens.

Tokens that are on their way count. More tokens can then disable a binding, so a firing that is committed ahead of the
clock must not be undercut by one that is committed later and starts sooner. Hence the firings that change or test a
limited place start in the order in which they are committed.
"""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from ctpn.net import Net
from ctpn.transition import Binding


class Limit(NamedTuple):
    """How a binding stands to one limited place."""

    gain: int
    most: int | None  # that the place may hold before it


def limited_places(net: Net) -> list[str]:
    inhibiting = {arc.place.name for transition in net.transitions.values() for arc in transition.inhibitors}
    return [name for name, place in net.places.items() if name in inhibiting or place.capacity is not None]


def limits_of(binding: Binding, limited: Collection[str]) -> dict[str, Limit]:
    """For each of the `limited` places that it takes from, puts on or tests."""
    transition, gains = binding.transition, Counter[str]()
    for (place, _), count in binding.takes.items():
        gains[place] -= count
    for (place, _), count, *_ in binding.puts:
        gains[place] += count
    bounds = [(arc.place.name, arc.count - 1) for arc in transition.inhibitors]
    for target in (arc.place for arc in transition.puts):
        if target.capacity is not None and gains[target.name] > 0:
            bounds.append((target.name, target.capacity - gains[target.name]))
    concerned = (name for name in dict.fromkeys([*gains, *(name for name, _ in bounds)]) if name in limited)
    return {
        name: Limit(gains[name], min((most for own, most in bounds if own == name), default=None)) for name in concerned
    }
