"""The places, transitions and arcs of a symmetric net."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar, cast
from xml.etree.ElementTree import Element

from ctpn.arcs import Put, Take
from ctpn.errors import NetError
from ctpn.net import Net
from ctpn.places import MAX_TOKENS, Marking, Tokens
from ctpn.symmetric.binding import Contents, plan
from ctpn.symmetric.declarations import Declarations
from ctpn.symmetric.elements import check_attributes, children, labels, structure, tag, unsupported, within
from ctpn.symmetric.limits import MAX_BINDINGS, MAX_COLOURS, MAX_LISTED, MAX_VARIABLES
from ctpn.symmetric.multisets import Multiset, MultisetReader, single
from ctpn.symmetric.nodes import NODES, Nodes
from ctpn.symmetric.sorts import BOOL, DOT, Sort, require_sort
from ctpn.symmetric.terms import Variables, constant, function, joined

Arc = TypeVar("Arc", Take, Put)


@dataclass
class _Arcs:
    """Those of one transition."""

    takes: list[Take] = field(default_factory=list)
    puts: list[Put] = field(default_factory=list)
    variables: Variables = field(default_factory=dict)
    length: int = 0  # the most colours that they list for a binding


class _SymmetricNet(Net):
    """Some choices hold the colours that the file puts on a place, and would miss any others."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.looked_up: set[str] = set()

    def marking(self, tokens: Mapping[str, Tokens] | None = None) -> Marking:
        marking = super().marking(tokens)
        for name in sorted(self.looked_up):
            if {token.colour for token in marking[name]} - {token.colour for token in self.initial[name]}:
                raise NetError(f"place {name!r} is read as a table, so it can only hold the colours in its file")
        return marking


def symmetric_net(net: Element) -> Net:
    """The coloured net in a <net> element. Pages are flattened, and nodes go by their names where those are unique."""
    return _Builder(net).net


class _Builder:
    def __init__(self, element: Element) -> None:
        contents = _contents(element)
        nodes = Nodes([each for kind in NODES for each in contents[kind]])
        self.net = _SymmetricNet(element.get("id", "net"))
        with within(f"net {self.net.name!r}"):
            declared = [each for label in contents["declaration"] for each in _declared(label)]
        self._declarations = Declarations(declared)
        self._reader = MultisetReader(self._declarations)
        self._sorts: dict[str, Sort] = {}
        self._arcs: dict[str, _Arcs] = defaultdict(_Arcs)
        self._weights: Counter[tuple[str, str]] = Counter()  # by source and target
        self._initial_colours = self._tries = self._listed = 0
        for name, place in nodes.places.items():
            with within(f"place {name!r}"):
                self._add_place(name, place)
        for arc in contents["arc"]:
            with within(f"arc {arc.get('id', '')!r}"):
                source, target = nodes.ends(arc)
            with within(f"arc {arc.get('id', '')!r} from {source!r} to {target!r}"):
                self._add_arc(source, target, arc)
        self._possible = self._possible_contents()
        for name, transition in nodes.transitions.items():
            with within(f"transition {name!r}"):
                self._add_transition(name, transition)

    def _add_place(self, name: str, element: Element) -> None:
        check_attributes(element, "id")
        found = labels(element, "name", "type", "hlinitialMarking")
        if (definition := structure(found.get("type"))) is None:
            raise NetError("it has no <type>")
        sort = self._sorts[name] = self._declarations.sort(definition)
        term = structure(found.get("hlinitialMarking"))
        marking = Multiset(sort, {}, []) if term is None else self._reader.multiset(term)
        require_sort(marking.sort, sort, "its initial marking")
        if marking.variables:
            raise NetError(f"its initial marking reads the variable {next(iter(marking.variables))!r}")
        self._initial_colours += marking.length
        if self._initial_colours > MAX_COLOURS:
            raise NetError(f"it takes the initial marking past the limit of {MAX_COLOURS:,} colours")
        self.net.place(name, sort.colours, marking.value({}))

    def _add_arc(self, source: str, target: str, element: Element) -> None:
        if (kind := element.get("type", "normal")) != "normal":
            raise NetError(f"the type {kind!r} is not supported in a coloured net")
        check_attributes(element, "id", "source", "target", "type")
        place, transition = (source, target) if source in self._sorts else (target, source)
        term = structure(labels(element, "name", "hlinscription").get("hlinscription"))
        if term is None and self._sorts[place] != DOT:
            raise NetError("it has no <hlinscription>, which only an arc of plain tokens may leave out")
        multiset = single(constant(DOT, ())) if term is None else self._reader.multiset(term)
        require_sort(multiset.sort, self._sorts[place], "its inscription")
        self._weights[source, target] += multiset.tokens
        if self._weights[source, target] > MAX_TOKENS:
            raise NetError(f"with the arcs beside it, it moves more than the limit of {MAX_TOKENS:,} tokens")
        arcs = self._arcs[transition]
        arcs.variables |= multiset.variables
        arcs.length += multiset.length
        if place == source:
            arcs.takes += self._summed(Take, place, multiset)
        else:
            arcs.puts += self._summed(Put, place, multiset)

    def _summed(self, kind: type[Arc], place: str, multiset: Multiset) -> list[Arc]:
        return [
            kind(self.net.places[place], summand.expression, count=summand.count, each=summand.term is None)
            for summand in multiset.summands
        ]

    def _possible_contents(self) -> Contents:
        tables = {name: [token.colour for token in tokens] for name, tokens in self.net.initial.items()}
        for arcs in self._arcs.values():
            taken = {(arc.place, arc.colour) for arc in arcs.takes}
            for arc in arcs.puts:
                if (arc.place, arc.colour) not in taken:
                    tables.pop(arc.place.name, None)
        sizes = {name: len(tables[name]) if name in tables else sort.size for name, sort in self._sorts.items()}
        return Contents(sizes, tables)

    def _add_transition(self, name: str, element: Element) -> None:
        check_attributes(element, "id")
        arcs = self._arcs[name]
        variables, guard = arcs.variables, None
        if (condition := structure(labels(element, "name", "condition").get("condition"))) is not None:
            term = self._reader.term(condition)
            require_sort(term.sort, BOOL, "its condition")
            variables = joined([variables, term.variables])
            guard = cast(Callable[..., bool], function(tag(condition), term.variables, term.value))
        if len(variables) > MAX_VARIABLES:
            raise NetError(f"it has {len(variables):,} variables, more than the limit of {MAX_VARIABLES}")
        takes, chosen, tries = plan(arcs.takes, variables, self._possible)
        self._count_work(tries, arcs.length)
        self.net.looked_up |= {choice.table for choice in chosen.values() if choice.table}
        choices = {variable: choice.among for variable, choice in chosen.items()}
        self.net.transition(name, takes, arcs.puts, choices=choices, guard=guard)

    def _count_work(self, tries: int, length: int) -> None:
        self._tries += tries
        self._listed += tries * length
        if self._tries > MAX_BINDINGS:
            raise NetError(f"with up to {tries:,} bindings to try, it takes the net past the limit of {MAX_BINDINGS:,}")
        if self._listed > MAX_LISTED:
            raise NetError(
                f"with up to {tries:,} bindings of {length:,} colours each, "
                f"it takes the net's arcs past the limit of {MAX_LISTED:,} colours"
            )


def _contents(net: Element) -> dict[str, list[Element]]:
    """What is on the net and its pages, however they nest, by tag."""
    found: dict[str, list[Element]] = defaultdict(list)
    pages = [net]
    for page in pages:
        with within(f"{tag(page)} {page.get('id', '')!r}"):
            check_attributes(page, "id", "type")
            for each in children(page, ["page", "name", "declaration", "arc", *NODES]):
                (pages if tag(each) == "page" else found[tag(each)]).append(each)
    return found


def _declared(label: Element) -> Sequence[Element]:
    if (declarations := structure(label)) is None:
        return []
    if tag(declarations) != "declarations":
        raise unsupported(declarations, label)
    return children(declarations)
