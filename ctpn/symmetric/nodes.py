"""The names of a net's nodes, and the nodes that its arcs join."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from ctpn.errors import NetError
from ctpn.symmetric.elements import attribute, check_attributes, labels, tag, unique_names, within
from ctpn.symmetric.limits import MAX_DEPTH

NODES = ("place", "transition", "referencePlace", "referenceTransition")
_REFERS_TO = {"referencePlace": "place", "referenceTransition": "transition"}


class Nodes:
    """`places` and `transitions` go by their names where those are unique, and else by their ids."""

    def __init__(self, elements: Sequence[Element]) -> None:
        self._by_id: dict[str, Element] = {}
        for each in elements:
            if not (key := each.get("id", "").strip()) or self._by_id.setdefault(key, each) is not each:
                raise NetError(f"{tag(each)} {key!r}: every node needs an id of its own")
        real = {key: each for key, each in self._by_id.items() if tag(each) not in _REFERS_TO}
        self._names = dict(zip(real, unique_names(list(real), [_name(each) for each in real.values()]), strict=True))
        self.places = {self._names[key]: each for key, each in real.items() if tag(each) == "place"}
        self.transitions = {self._names[key]: each for key, each in real.items() if tag(each) == "transition"}
        for key, each in self._by_id.items():
            if key not in real:
                with within(f"{tag(each)} {key!r}"):
                    self._check_reference(each)

    def ends(self, arc: Element) -> tuple[str, str]:
        """The names of an arc's source and target."""
        source, target = (self._names[self._resolve(attribute(arc, end))] for end in ("source", "target"))
        if (source in self.places) == (target in self.places):
            kind = "places" if source in self.places else "transitions"
            raise NetError(f"it joins two {kind}, {source!r} and {target!r}")
        return source, target

    def _check_reference(self, reference: Element) -> None:
        check_attributes(reference, "id", "ref")
        labels(reference, "name")
        key = self._resolve(attribute(reference, "ref"))
        if tag(self._by_id[key]) != _REFERS_TO[tag(reference)]:
            raise NetError(f"it refers to the {tag(self._by_id[key])} {self._names[key]!r}")

    def _resolve(self, key: str) -> str:
        for _ in range(MAX_DEPTH + 1):
            if key not in self._by_id:
                raise NetError(f"{key!r} is no place or transition of the net")
            if key in self._names:
                return key
            key = attribute(self._by_id[key], "ref")
        raise NetError(f"its references go in a circle, or deeper than the limit of {MAX_DEPTH}")


def _name(node: Element) -> str:
    texts = [part for label in node if tag(label) == "name" for part in label if tag(part) == "text"]
    return " ".join((texts[0].text or "").split()) if texts else ""
