"""Place/transition nets in PNML (ISO/IEC 15909-2)."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ctpn.arcs import Put, Take
from ctpn.errors import NetError
from ctpn.net import Net
from ctpn.places import MAX_TOKENS
from ctpn.pnml_export import to_pnml

__all__ = ["from_pnml", "to_pnml"]
_PLACE_TRANSITION = ("", "ptnet", "ptnetb", "pnmlcoremodel", "p/t net")
_NODES = ("place", "transition", "referencePlace", "referenceTransition")


def from_pnml(content: bytes | str) -> Net:
    """Places and transitions are named by their ids, and pages are flattened."""
    element = _only_net(content)
    found: dict[str, list[Element]] = defaultdict(list)
    for each in _contents(element):
        found[_tag(each)].append(each)
    nodes: dict[str, Element] = {}
    for node in (node for kind in _NODES for node in found[kind]):
        if not (name := node.get("id", "").strip()) or nodes.setdefault(name, node) is not node:
            raise NetError(f"{_tag(node)} {name!r}: every node needs an id of its own")
    net = Net(element.get("id", "net"))
    for name, node in nodes.items():
        if _tag(node) == "place":
            if _child(node, "hlinitialMarking") is not None:
                raise NetError(f"place {name!r} has coloured tokens; only place/transition nets can be read")
            net.place(name, tokens=_number(node, "initialMarking", 0, f"place {name!r}"))
    weights = _weights(found["arc"], nodes)
    for name, node in nodes.items():
        if _tag(node) == "transition":
            takes = [Take(net.places[place], count=count) for place, count in weights[name, "in"].items()]
            net.transition(name, takes, [Put(net.places[p], count=count) for p, count in weights[name, "out"].items()])
    return net


def _only_net(content: bytes | str) -> Element:
    try:
        root: Element = fromstring(content)
    except DefusedXmlException:
        raise NetError("the XML declares entities, which are refused") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise NetError(f"broken XML: {error}") from None
    nets = [root] if _tag(root) == "net" else [each for each in root if _tag(each) == "net"]
    if len(nets) != 1:
        raise NetError(f"expected PNML with one <net>, but <{_tag(root)}> holds {len(nets)}")
    kind = nets[0].get("type", "").strip().rstrip("/")
    if kind.casefold() not in _PLACE_TRANSITION and kind.rpartition("/")[2].casefold() not in _PLACE_TRANSITION:
        raise NetError(f"the net's type is {kind.rpartition('/')[2]!r}; only place/transition nets (ptnet) can be read")
    return nets[0]


def _contents(net: Element) -> Iterator[Element]:
    pages = [net]
    for page in pages:
        for each in page:
            if _tag(each) == "page":
                pages.append(each)
            else:
                yield each


def _weights(arcs: list[Element], nodes: dict[str, Element]) -> dict[tuple[str, str], Counter[str]]:
    """By transition and direction, the weight of each place. Parallel arcs add up."""
    weights: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for arc in arcs:
        where = f"arc {arc.get('id', '')!r}"
        source, target = (
            _resolve(arc.get(end, "").strip(), nodes, f"{where}: its {end}") for end in ("source", "target")
        )
        if _tag(nodes[source]) == _tag(nodes[target]):
            raise NetError(f"{where} joins two {_tag(nodes[source])}s, {source!r} and {target!r}")
        marks = [each.get("value") or "".join(each.itertext()) for each in arc if _tag(each) in ("type", "arctype")]
        for kind in [arc.get("type", "normal"), *marks]:
            if kind.strip().casefold() != "normal":
                raise NetError(f"{where} is of the type {kind.strip()!r}; only normal arcs can be read")
        key, place = ((target, "in"), source) if _tag(nodes[source]) == "place" else ((source, "out"), target)
        weights[key][place] += _number(arc, "inscription", 1, where)
        if weights[key][place] > MAX_TOKENS:
            raise NetError(f"{where}: its weight is above the limit of {MAX_TOKENS:,}")
    return weights


def _resolve(name: str, nodes: dict[str, Element], where: str) -> str:
    for _ in range(len(nodes) + 1):
        if name not in nodes:
            raise NetError(f"{where} {name!r} is no place or transition of the net")
        if not _tag(nodes[name]).startswith("reference"):
            return name
        name = nodes[name].get("ref", "")
    raise NetError(f"{where} {name!r} refers to itself")


def _number(node: Element, label: str, default: int, where: str) -> int:
    if (holder := _child(node, label)) is None:
        return default
    inner = next((each for each in holder if _tag(each) in ("text", "value")), holder)
    text = (inner.text or "").strip().removeprefix("Default,") or str(default)
    if not re.fullmatch(r"\+?[0-9]{1,18}(\.0*)?", text) or int(text.partition(".")[0]) < default:
        raise NetError(f"{where}: its {label} must be a whole number from {default}, not {text[:40]!r}")
    return int(text.partition(".")[0])


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _child(element: Element, tag: str) -> Element | None:
    return next((each for each in element if _tag(each) == tag), None)
