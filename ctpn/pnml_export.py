"""An unfolded net as place/transition PNML."""

import re
import reprlib
from collections import Counter
from typing import TYPE_CHECKING
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ctpn.places import Slot
from ctpn.structure import initial_counts
from ctpn.unfolding import LATCH, LIMITS, NONE, TALLY

if TYPE_CHECKING:
    from ctpn.compiled import CompiledNet

_GRAMMAR = "http://www.pnml.org/version-2009/grammar/"


def to_pnml(compiled: "CompiledNet") -> bytes:
    """Write an unfolded net as PNML: a place for each slot, a transition for each binding. Time and priority are lost.

    A place with a capacity or an inhibitor arc gets a second one, which counts its tokens and inhibits in its stead.

    Args:
        compiled: The unfolded net: `CompiledNet(net)`.

    Returns:
        The file's XML.
    """
    root = Element("pnml", xmlns=_GRAMMAR + "pnml")
    page = SubElement(_labelled(root, "net", compiled.net.name, id="net", type=_GRAMMAR + "ptnet"), "page", id="page")
    arrays, held = compiled.arrays, initial_counts(compiled.arrays).tolist()
    spare = [int(place == LIMITS) for place, _ in compiled.slots]  # a token that each of its bindings gives back
    for number, slot in enumerate(compiled.slots):
        if slot[0] != LIMITS or slot[1][0] != LATCH:
            node = _labelled(page, "place", _name_of(slot), id=f"p{number}")
            SubElement(SubElement(node, "initialMarking"), "text").text = str(held[number] - spare[number])
    arcs: Counter[tuple[str, str, str]] = Counter()
    for number, (binding, row) in enumerate(zip(compiled.bindings, arrays.bindings, strict=True)):
        takes = arrays.takes[["slot", "count", "most"]][row["takes"] : row["takes_end"]].tolist()
        _labelled(page, "transition", repr(binding), id=f"t{number}")
        if any(most == 0 for *_, most in takes):  # it puts more than a place can hold
            _labelled(page, "place", f"room for {binding!r}", id=f"never{number}")
            arcs[f"never{number}", f"t{number}", ""] = 1
            continue
        for at, count, most in takes:
            arcs[f"p{at}", f"t{number}", ""] += count - spare[at]
            arcs[f"p{at}", f"t{number}", "inhibitor"] += 0 if most == NONE else most
        for at, count in arrays.puts[["slot", "count"]][row["puts"] : row["puts_end"]].tolist():
            arcs[f"t{number}", f"p{at}", ""] += count - spare[at]
    for number, ((source, target, kind), weight) in enumerate((+arcs).items()):
        arc = SubElement(page, "arc", id=f"a{number}", source=source, target=target)
        SubElement(SubElement(arc, "inscription"), "text").text = str(weight)
        if kind:
            SubElement(arc, "type", value=kind)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True)) + b"\n"


def _name_of(slot: Slot) -> str:
    place, colour = slot
    if place == LIMITS and colour[0] == TALLY:
        return f"tokens on {colour[1]}"
    return place + (f" {reprlib.repr(colour)}" if colour != () else "")


def _labelled(parent: Element, tag: str, name: str, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    SubElement(SubElement(element, "name"), "text").text = re.sub(r"[\x00-\x1f]", " ", name)
    return element
