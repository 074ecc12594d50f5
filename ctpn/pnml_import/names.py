"""What people call a net's nodes, which a file knows by their ids."""

from collections import Counter
from xml.etree.ElementTree import Element

from ctpn.net import Net
from ctpn.pnml_import.elements import identity, own_name, tag


def unique_names(element: Element, net: Net) -> dict[str, str]:
    """By id, the name of each node of `net`, which was read from `element`.

    A node with no name keeps its id. A name that repeats, or is another node's id, gets its own id after it.
    """
    given: dict[str, str] = {}
    for node in element.iter():
        if tag(node) in ("place", "transition") and own_name(node):
            given.setdefault(identity(node), own_name(node))
    names = {key: given.get(key, key) for key in [*net.places, *net.transitions]}
    uses = Counter(names.values())
    taken = {*names, *uses}
    for key, name in names.items():
        if name != key and (uses[name] > 1 or name in names):
            while name in taken:
                name = f"{name} ({key})"
            names[key] = name
            taken.add(name)
    return names
