"""A net's pages, reference nodes and subprocesses, made flat."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from ctpn.errors import NetError
from ctpn.pnml_import.annotations import annotations_of
from ctpn.pnml_import.elements import children, described, flag, identity, label, listed, quoted, refusal, tag
from ctpn.pnml_import.vocabulary import ARCS, NODES

_PLAIN_PLACE = {"initialMarking": ("", "0"), "finalMarking": ("", "0"), "capacity": ("", "0"), "invariant": ("",)}


class FlatNet:
    """The nodes and arcs of all pages.

    A subprocess, as WoPeD writes it, is a transition and a page of the same id. The page repeats the places around
    the transition, and takes the place of the transition and its arcs.
    """

    def __init__(self, net: Element) -> None:
        self.notices: list[str] = []
        self._found: dict[str, list[Element]] = defaultdict(list)
        self._nodes: dict[str, Element] = {}
        self._replaced: set[Element] = set()  # by subprocesses: their transitions and arcs, and the repeated places
        self._resolved: dict[str, Element] = {}
        pages = [net]
        for page in pages:
            self._open_subprocesses(page)
            for each in _contents(page):
                if tag(each) == "page":
                    pages.append(each)
                elif each not in self._replaced:
                    self._add(each)
        self.places = {identity(each): each for each in self._found["place"]}
        self.transitions = {identity(each): each for each in self._found["transition"]}
        if hollow := [each for each in self.transitions.values() if _is_subprocess(each)]:
            for page in pages[1:]:
                if self.transitions.get(identity(page)) in hollow and _has_nodes(page):
                    raise refusal(page, "the page of a subprocess must stand beside its transition")
            self.notices.append(f"a subprocess with no content fires as one transition, at {listed(hollow)}")

    def all(self, *tags: str) -> list[Element]:
        """The elements with these tags, from every page."""
        return [each for kind in tags for each in self._found[kind]]

    def node(self, key: str, where: str) -> Element:
        """The place or transition that an id stands for. `where` says who asks."""
        passed: dict[str, Element] = {}
        while key not in self._resolved:
            if key not in self._nodes:
                raise NetError(f"{where} {quoted(key)} is no place or transition of the net")
            if key in passed:
                raise NetError(f"{where} {quoted(key)} refers to itself")
            if tag(self._nodes[key]) in ("place", "transition"):
                self._resolved[key] = self._nodes[key]
            else:
                passed[key] = self._nodes[key]
                key = passed[key].get("ref", "").strip()
        node = self._resolved[key]
        for reference in passed.values():
            if tag(reference).casefold() != f"reference{tag(node)}":
                raise refusal(reference, f"it refers to {described(node)}")
        self._resolved |= dict.fromkeys(passed, node)
        return node

    def _add(self, element: Element) -> None:
        self._found[tag(element)].append(element)
        if tag(element) in NODES:
            key = identity(element)
            if not key or self._nodes.setdefault(key, element) is not element:
                raise NetError(f"{tag(element)} {quoted(key)}: every node needs an id of its own")

    def _open_subprocesses(self, parent: Element) -> None:
        contents = _contents(parent)
        transitions = {identity(each): each for each in contents if tag(each) == "transition"}
        for page in (each for each in contents if tag(each) == "page"):
            transition = transitions.get(identity(page))
            if transition is None and children(page, "net"):
                raise refusal(page, "it holds a net of its own, but no transition beside it has its id")
            is_called = transition is not None and (children(page, "net") or _is_subprocess(transition))
            if transition is not None and is_called and _has_nodes(page):
                self._replace(transition, page, contents)

    def _replace(self, transition: Element, page: Element, around: list[Element]) -> None:
        outer = {identity(each): each for each in around if tag(each) == "place"}
        inner = {identity(each): each for each in _contents(page) if tag(each) == "place"}
        if transition in self._replaced:
            raise refusal(transition, "this subprocess has two pages")
        if children(transition, "priority", "timed", "rate"):
            raise refusal(transition, "a subprocess cannot have a priority or a rate")
        self._replaced.add(transition)
        for arc in (each for each in around if tag(each) in ARCS):
            ends = {arc.get(end, "").strip() for end in ("source", "target")}
            if identity(transition) not in ends:
                continue
            is_normal = tag(arc) == "arc" and label(arc, "type", "arctype") in ("", "normal")
            if not is_normal or label(arc, "inscription", "weight") not in ("", "1"):
                raise refusal(arc, "an arc of a subprocess must be a normal one of weight 1")
            key = min(ends - {identity(transition)}, default="")
            if key not in outer or key not in inner:
                raise refusal(transition, f"the page of this subprocess does not repeat the place {quoted(key)}")
            for name, plain in _PLAIN_PLACE.items():
                if label(inner[key], name) not in (*plain, label(outer[key], name)):
                    raise refusal(outer[key], f"it has another {name} on {described(page)}")
            self._replaced |= {arc, inner[key]}


def _contents(page: Element) -> list[Element]:
    """WoPeD wraps what a page holds in a <net>."""
    return [each for child in page for each in (child if tag(child) == "net" else [child])]


def _has_nodes(page: Element) -> bool:
    return any(tag(each) in (*NODES, "page") for each in _contents(page))


def _is_subprocess(transition: Element) -> bool:
    return any(flag(each, "subprocess") for each in annotations_of(transition, "WoPeD"))
