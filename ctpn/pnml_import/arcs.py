"""Normal, inhibitor and read arcs, gathered by transition."""

import re
from collections import Counter
from dataclasses import dataclass, field
from enum import Enum, auto
from xml.etree.ElementTree import Element

from ctpn.errors import NetError
from ctpn.places import MAX_TOKENS
from ctpn.pnml_import.counts import TokenCounts
from ctpn.pnml_import.elements import described, flag, identity, label, listed, quoted, refusal, tag
from ctpn.pnml_import.pages import FlatNet
from ctpn.pnml_import.vocabulary import ARCS


class _Kind(Enum):
    NORMAL = auto()
    INHIBITOR = auto()
    READ = auto()


_KINDS = {
    **dict.fromkeys(["", "normal", "timed"], _Kind.NORMAL),  # TAPAAL calls each input arc timed
    **dict.fromkeys(["inhibitor", "tapninhibitor"], _Kind.INHIBITOR),
    **dict.fromkeys(["read", "test"], _Kind.READ),
}
_ANY_AGE = re.compile(r"\[\s*0\s*,\s*inf\s*\)")


@dataclass
class Weights:
    """The arcs of one transition, by the id of the place."""

    takes: Counter[str] = field(default_factory=Counter)
    puts: Counter[str] = field(default_factory=Counter)
    inhibitors: dict[str, int] = field(default_factory=dict)
    reads: set[str] = field(default_factory=set)  # these are among the `takes` and `puts`


def read_arcs(flat: FlatNet, counts: TokenCounts, notices: list[str]) -> dict[str, Weights]:
    """By the id of the transition. Parallel normal arcs add up."""
    weights = {key: Weights() for key in flat.transitions}
    reading: dict[Element, tuple[Weights, str, int]] = {}
    for arc in flat.all(*ARCS):
        kind, weight = _kind(arc), _weight(arc, counts)
        place, transition, is_input = _ends(arc, kind, flat)
        own = weights[transition]
        if kind is _Kind.INHIBITOR:
            own.inhibitors[place] = min(weight, own.inhibitors.get(place, weight))
        elif kind is _Kind.READ:
            reading[arc] = own, place, weight
        else:
            side = own.takes if is_input else own.puts
            side[place] += weight
            if side[place] > MAX_TOKENS:
                raise refusal(arc, f"its weight is above the limit of {MAX_TOKENS:,}")
    for own, place, weight in reading.values():
        # Tokens that the transition takes anyway count towards those that it must see.
        if (more := weight - own.takes[place]) > 0:
            own.takes[place] += more
            own.puts[place] += more
            own.reads.add(place)
    if reading:
        notices.append(f"a read arc takes its tokens and puts them back when the firing ends, at {listed(reading)}")
    return weights


def _kind(arc: Element) -> _Kind:
    said = label(arc, "type", "arctype")
    if said.casefold() not in _KINDS:
        raise NetError(
            f"{described(arc)} is of the type {quoted(said)}; only normal, inhibitor and read arcs can be read"
        )
    if flag(arc, "tagged"):
        raise refusal(arc, "it is tagged, and tagged tokens cannot be read")
    return _Kind.INHIBITOR if tag(arc) == "inhibitorArc" else _KINDS[said.casefold()]


def _weight(arc: Element, counts: TokenCounts) -> int:
    """TAPAAL has a `weight`, beside an inscription that is 1 or the ages that a token may have."""
    inscription, weight = label(arc, "inscription"), label(arc, "weight")
    if _ANY_AGE.fullmatch(inscription):
        inscription = ""
    elif inscription.startswith(("[", "(")) and "," in inscription:
        raise refusal(arc, f"the time interval {quoted(inscription)} cannot be read; only [0,inf) can")
    if not weight:
        return counts.read(inscription, arc, "inscription", least=1)
    if inscription not in ("", "1", weight):
        raise refusal(arc, f"its inscription is {quoted(inscription)}, but its weight is {quoted(weight)}")
    return counts.read(weight, arc, "weight", least=1)


def _ends(arc: Element, kind: _Kind, flat: FlatNet) -> tuple[str, str, bool]:
    """The place, the transition, and whether the arc leads to the transition."""
    where = described(arc)
    source, target = (flat.node(arc.get(end, "").strip(), f"{where}: its {end}") for end in ("source", "target"))
    if tag(source) == tag(target):
        raise NetError(f"{where} joins two {tag(source)}s, {quoted(identity(source))} and {quoted(identity(target))}")
    is_input = tag(source) == "place"
    if not is_input and (kind is _Kind.INHIBITOR or tag(arc) == "inputArc"):
        raise refusal(arc, "an arc of this kind must lead from a place to a transition")
    if is_input and tag(arc) == "outputArc":
        raise refusal(arc, "an arc of this kind must lead from a transition to a place")
    place, transition = (source, target) if is_input else (target, source)
    return identity(place), identity(transition), is_input
