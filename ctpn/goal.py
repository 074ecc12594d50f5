"""The markings that count as finished."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ctpn.errors import NetError
from ctpn.net import Net
from ctpn.places import Slot, Tokens
from ctpn.unfolding import NONE

if TYPE_CHECKING:
    from ctpn.compiled import CompiledNet

Finish = Mapping[str, Tokens]
"""What some places hold at the end: exactly these colours, or a number of tokens of any colour."""


def wanted_colours(net: Net, place: str, tokens: Tokens) -> Counter[object] | int:
    """One entry of a `Finish`, checked against the net."""
    if place not in net.places:
        raise NetError(f"net {net.name!r} has no place {place!r}")
    if isinstance(tokens, int):
        return tokens
    return Counter(token.colour for token in net.places[place].multiset(tokens).elements())


class Goal(NamedTuple):
    """A `Finish` on the unfolded net: each group of slots must hold a number of tokens."""

    group: np.ndarray  # by slot, or NONE
    wanted: np.ndarray  # by group

    @classmethod
    def of(cls, compiled: "CompiledNet", finish: Finish) -> "Goal":
        of_place: dict[str, int] = {}
        of_slot: dict[Slot, int] = {}
        counts: list[int] = []
        for place, tokens in finish.items():
            wanted = wanted_colours(compiled.net, place, tokens)
            of_place[place] = len(counts)  # takes the colours that are not named
            counts.append(wanted if isinstance(wanted, int) else 0)
            for colour, count in () if isinstance(wanted, int) else wanted.items():
                of_slot[place, colour] = len(counts)
                counts.append(count)
        groups = [of_slot.get(slot, of_place.get(slot[0], NONE)) for slot in compiled.slots]
        return cls(np.array(groups, np.int64), np.array(counts, np.int64))

    def missing(self, held: np.ndarray) -> np.ndarray:
        """By group: the tokens that it lacks, or below 0 has too many. The last axis of `held` counts by slot."""
        missing = np.tile(self.wanted, (*held.shape[:-1], 1))
        slots = np.flatnonzero(self.group != NONE)
        np.subtract.at(missing.T, self.group[slots], held[..., slots].T)
        return missing
