"""The XML of a PNML file, its one net, and that net's type."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from ctpn.errors import NetError
from ctpn.imported import parse_xml
from ctpn.pnml_import.elements import children, listed, quoted, tag

_PLACE_TRANSITION = ("", "ptnet", "ptnetb", "pnmlcoremodel", "p/t net", "inhibitorptnet", "resetinhibitorptnet")
_COLOURED = ("symmetricnet", "highlevelnet", "pt-hlpng")


class Document(NamedTuple):
    """The root of a file, and its net. In a file without <pnml> they are the same."""

    root: Element
    net: Element
    is_coloured: bool


def parse(content: bytes | str) -> Document:
    """Refuses what is not XML with one net of a known type."""
    root = parse_xml(content)
    nets = [root] if tag(root) == "net" else children(root, "net")
    if len(nets) != 1:
        which = f": {listed(nets)}" if nets else ""
        raise NetError(f"expected PNML with one <net>, but <{tag(root)}> holds {len(nets)}{which}")
    kind = nets[0].get("type", "").strip().rstrip("/")
    if kind.casefold() not in _PLACE_TRANSITION:
        kind = kind.rpartition("/")[2]
    if kind.casefold() not in (*_PLACE_TRANSITION, *_COLOURED):
        raise NetError(f"the net's type is {quoted(kind)}; only place/transition and symmetric nets can be read")
    return Document(root, nets[0], is_coloured=kind.casefold() in _COLOURED)
