"""What a stochastic net (GSPN) says of which transitions may fire: immediate ones by priority, then timed ones."""

from collections.abc import Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ctpn.pnml_import.annotations import STOCHASTIC, annotations_of
from ctpn.pnml_import.counts import whole
from ctpn.pnml_import.elements import children, flag, label, listed, tag, text


class _Urgency(NamedTuple):
    """Of two enabled transitions, only the greater may fire."""

    is_immediate: bool
    priority: int


_TIMED = _Urgency(is_immediate=False, priority=0)


def read_priorities(transitions: Mapping[str, Element], notices: list[str]) -> dict[str, int]:
    """By id, in ranks from 0."""
    urgencies = {key: _urgency(each) for key, each in transitions.items()}
    if rated := [each for key, each in transitions.items() if urgencies[key] == _TIMED or _has_rate(each)]:
        notices.append(f"rates, weights and distributions are not used, so firings take no time, at {listed(rated)}")
    timed = [each for key, each in transitions.items() if urgencies[key] == _TIMED]
    if len({_priority(each) for each in timed}) > 1:
        notices.append(f"the priorities of timed transitions are not used, at {listed(timed)}")
    ranks = {urgency: rank for rank, urgency in enumerate(sorted(set(urgencies.values())))}
    return {key: ranks[urgency] for key, urgency in urgencies.items()}


def _urgency(transition: Element) -> _Urgency:
    distribution = _stochastic_properties(transition).get("distributionType", "IMMEDIATE")
    if flag(transition, "timed") or distribution.upper() != "IMMEDIATE":
        return _TIMED
    return _Urgency(is_immediate=True, priority=_priority(transition))


def _priority(transition: Element) -> int:
    said = label(transition, "priority") or _stochastic_properties(transition).get("priority", "")
    # PIPE's priorities start at 1, which is what it gives a transition that has none.
    unsaid = "1" if children(transition, "timed") else "0"
    return whole(said or unsaid, transition, "priority")


def _stochastic_properties(transition: Element) -> dict[str, str]:
    properties: dict[str, str] = {}
    for annotation in annotations_of(transition, STOCHASTIC):
        properties |= annotation.attrib
        properties |= {each.get("key", tag(each)): text(each) for each in annotation}
    return properties


def _has_rate(transition: Element) -> bool:
    is_weighted = any(label(transition, name) not in ("", "1", "1.0") for name in ("rate", "weight", "value"))
    return is_weighted or "distribution" in transition.attrib or bool(annotations_of(transition, STOCHASTIC))
