"""Decide which input arcs bind a transition's variables, and which variables are tried with every colour."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ctpn.arcs import Take, is_pattern, reads
from ctpn.symmetric.terms import Variables

_FEW = 10_000  # tries that take no time to speak of


class Plan(NamedTuple):
    takes: list[Take]  # with the binding arcs first
    chosen: Variables  # the variables that those leave open
    tries: int  # the most combinations that unfolding will look at


def plan(takes: Sequence[Take], variables: Variables, sizes: Mapping[str, int]) -> Plan:
    """`sizes` has the most colours that each place can come to hold.

    Unfolding tries every combination of colours on the binding arcs' places. Patterns that share variables
    can make that far more than there are bindings, and then the variables are better chosen.
    """
    eager = _plan(takes, variables, sizes, most_waste=math.inf)
    thrifty = _plan(takes, variables, sizes, most_waste=1)
    return eager if eager.tries <= max(_FEW, thrifty.tries) else thrifty


def _plan(takes: Sequence[Take], variables: Variables, sizes: Mapping[str, int], most_waste: float) -> Plan:
    """Bind with the least wasteful pattern, as long as one is left within `most_waste`."""
    unbound = dict(variables)
    patterns = {at: set(reads(arc.colour)) for at, arc in enumerate(takes) if is_pattern(arc.colour)}
    binders: list[int] = []

    def waste(at: int) -> float:
        """The colours that an arc tries, over those that choosing its open variables would."""
        return sizes[takes[at].place.name] / math.prod(unbound[name].size for name in patterns[at] & unbound.keys())

    while useful := [at for at, names in patterns.items() if names & unbound.keys() and waste(at) <= most_waste]:
        binders.append(best := min(useful, key=waste))
        unbound = {name: sort for name, sort in unbound.items() if name not in patterns[best]}
    tries = math.prod(max(1, sizes[takes[at].place.name]) for at in binders)
    tries *= math.prod(sort.size for sort in unbound.values())
    others = [arc for at, arc in enumerate(takes) if at not in binders]
    return Plan([takes[at] for at in binders] + others, unbound, tries)
