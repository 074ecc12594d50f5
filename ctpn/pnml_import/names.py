"""What people call a net's nodes, which a file knows by their ids."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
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


def renamed(net: Net, names: Mapping[str, str]) -> Net:
    """A copy of a flat net, with these names for its nodes."""
    copy = Net(net.name)
    places = {key: replace(place, name=names[key]) for key, place in net.places.items()}
    copy.places = {place.name: place for place in places.values()}
    copy.initial = {names[key]: tokens for key, tokens in net.marking().items()}
    for key, transition in net.transitions.items():
        copy.transitions[names[key]] = replace(
            transition,
            name=names[key],
            takes=[replace(arc, place=places[arc.place.name]) for arc in transition.takes],
            puts=[replace(arc, place=places[arc.place.name]) for arc in transition.puts],
            inhibitors=[replace(arc, place=places[arc.place.name]) for arc in transition.inhibitors],
        )
    return copy
