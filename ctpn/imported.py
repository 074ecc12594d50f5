"""What the readers of other tools' files share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ctpn.errors import NetError
from ctpn.net import Net


class ImportedNet(NamedTuple):
    """A net, and what else its file says."""

    net: Net
    notices: Sequence[str]  # what is not used
    names: Mapping[str, str] = {}  # of all nodes, by id; empty where they have their names already
    finish: Mapping[str, int] | None = None  # the final marking
    read_places: frozenset[str] = frozenset()  # those of read arcs, by id
    is_cpn: bool = False  # then it has its own time, and colour sets without end

    def named(self) -> "ImportedNet":
        """The same, with names in place of ids."""
        if not self.names:
            return self
        finish = self.finish and {self.names[key]: count for key, count in self.finish.items()}
        read_places = frozenset(self.names[key] for key in self.read_places)
        return self._replace(net=_renamed(self.net, self.names), finish=finish, read_places=read_places)


def parse_xml(content: bytes | str) -> Element:
    """The root. A DTD is never fetched."""
    try:
        root: Element = fromstring(content)
    except DefusedXmlException:
        raise NetError("the XML declares entities, which are refused") from None
    except (ParseError, ValueError, LookupError) as error:
        raise NetError(f"broken XML: {error}") from None
    return root


def _renamed(net: Net, names: Mapping[str, str]) -> Net:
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
