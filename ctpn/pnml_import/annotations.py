"""What tools add to a net for themselves. That which may mean something to them is told, since it is not used."""

from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ctpn.pnml_import.elements import children, listed, quoted, tag, text

_LABELS = ("initialMarking", "inscription", "capacity")
# These hold only layout, names for logs, or facts that follow from the net.
_HARMLESS_TOOLS = ("nupn", "org.pnml.tool")
_PROM_LABELS = {"tool", "version", "activity", "localNodeID"}
# WoPeD's operators, such as an XOR split, are also written out as plain transitions. `pages` reads subprocesses.
_WOPED_HARMLESS = {"operator", "subprocess", "orientation", "timeUnit", "bounds", "scale", "verticalLayout"}
_WOPED_HARMLESS |= {"displayProbabilityOn", "displayProbabilityPosition", "treeWidth", "treeWidthRight"}
_WOPED_HARMLESS |= {"overviewPanelVisible", "treeHeightOverview", "treePanelVisible"}
_WOPED_DEFAULTS = {"time": "0", "probability": "1.0"}
STOCHASTIC = "StochasticPetriNet"  # of ProM and PM4Py, which `priorities` reads


def annotations_of(element: Element, tool: str) -> list[Element]:
    """The <toolspecific> children that this tool wrote."""
    return [each for each in children(element, "toolspecific") if each.get("tool") == tool]


def unused_annotations(root: Element) -> list[str]:
    """A notice for each kind, with the elements that have it."""
    owners: dict[str, list[Element]] = defaultdict(list)
    elements = [(root, root)]
    for element, owner in elements:
        for child in element:
            if tag(child) == "toolspecific":
                for what in _unused(child, owner):
                    owners[what].append(owner)
            else:
                elements.append((child, owner if tag(child) in _LABELS else child))
    return [f"{what} is not used, at {listed(where)}" for what, where in owners.items()]


def _unused(annotation: Element, owner: Element) -> Iterator[str]:
    tool = annotation.get("tool", "")
    if tool == "WoPeD":
        yield from (f"WoPeD's <{tag(each)}>" for each in annotation if _matters_to_woped(each))
        return
    is_label = tool == "ProM" and not len(annotation) and annotation.attrib.keys() <= _PROM_LABELS
    is_read = tool == STOCHASTIC and tag(owner) == "transition"
    if not (is_label or is_read or tool in _HARMLESS_TOOLS):
        yield f"the <toolspecific> of {quoted(tool)}"


def _matters_to_woped(setting: Element) -> bool:
    is_empty = not (len(setting) or setting.attrib or text(setting))
    return not (is_empty or tag(setting) in _WOPED_HARMLESS or text(setting) == _WOPED_DEFAULTS.get(tag(setting)))
