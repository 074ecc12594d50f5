"""From the content of a PNML file to its net."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

from ctpn.arcs import Inhibit, Put, Take
from ctpn.imported import ImportedNet
from ctpn.net import Net
from ctpn.pnml_import import tapaal
from ctpn.pnml_import.annotations import unused_annotations
from ctpn.pnml_import.arcs import Weights, read_arcs
from ctpn.pnml_import.counts import TokenCounts, whole
from ctpn.pnml_import.document import Document, parse
from ctpn.pnml_import.elements import children, label
from ctpn.pnml_import.final_marking import read_final_marking
from ctpn.pnml_import.names import unique_names
from ctpn.pnml_import.pages import FlatNet
from ctpn.pnml_import.priorities import read_priorities
from ctpn.pnml_import.vocabulary import check_vocabulary
from ctpn.symmetric import symmetric_net


def import_pnml(content: bytes | str) -> ImportedNet:
    """The nodes of a place/transition net are called by their ids."""
    document = parse(content)
    if document.is_coloured:
        return _coloured(document)
    tapaal.drop_plain_colours(document.root)
    check_vocabulary(document.root)
    flat = FlatNet(document.net)
    notices = [*flat.notices, *unused_annotations(document.root)]
    tapaal.check_untimed(document, flat, notices)
    counts = TokenCounts([*children(document.root, "token"), *flat.all("token", "tokenclass")])
    net = _places(document, flat, counts)
    arcs = read_arcs(flat, counts, notices)
    _add_transitions(net, arcs, read_priorities(flat.transitions, notices))
    read_places = frozenset(place for weights in arcs.values() for place in weights.reads)
    return ImportedNet(net, notices, unique_names(document.net, net), read_final_marking(flat, notices), read_places)


def _coloured(document: Document) -> ImportedNet:
    """`symmetric_net` names the nodes, and checks all that is in the net."""
    around = Element("pnml")
    if document.root is not document.net:
        around.extend(each for each in document.root if each is not document.net)
    check_vocabulary(around)
    return ImportedNet(symmetric_net(document.net), unused_annotations(around))


def _places(document: Document, flat: FlatNet, counts: TokenCounts) -> Net:
    net = Net(document.net.get("id", "net"))
    for key, place in flat.places.items():
        tokens = counts.read(label(place, "initialMarking"), place, "initialMarking")
        capacity = whole(label(place, "capacity"), place, "capacity")
        net.place(key, tokens=tokens, capacity=capacity or None)  # PIPE writes 0 for no limit
    return net


def _add_transitions(net: Net, arcs: Mapping[str, Weights], priorities: Mapping[str, int]) -> None:
    for key, weights in arcs.items():
        net.transition(
            key,
            [Take(net.places[place], count=count) for place, count in weights.takes.items()],
            [Put(net.places[place], count=count) for place, count in weights.puts.items()],
            inhibitors=[Inhibit(net.places[place], count=count) for place, count in weights.inhibitors.items()],
            priority=priorities[key],
        )
