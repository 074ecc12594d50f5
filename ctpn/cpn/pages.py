"""A file's pages, with each substitution transition expanded, as one net."""

from collections import Counter
from xml.etree.ElementTree import Element

from ctpn.cpn.declarations import Declarations, text_of
from ctpn.cpn.library import NORMAL_PRIORITY
from ctpn.cpn.syntax import without_comments
from ctpn.cpn.transitions import Arc, InscribedTransition, Inscriptions, colours_of, require_colours, tokens_for
from ctpn.cpn.values import of_type
from ctpn.errors import NetError
from ctpn.imported import ImportedNet, parse_xml
from ctpn.net import Net
from ctpn.places import Place, Token

MOST_NODES, DEEPEST_PAGE = 20_000, 30
_LOOKS = {"posattr", "fillattr", "lineattr", "textattr", "text"}
_KNOWN = {
    "cpnet": {"globbox", "page", "fusion", "instances", "options", "binders", "monitorblock", "IndexNode", "group"},
    "page": {"pageattr", "place", "trans", "arc", "Aux", "group", "vguideline", "hguideline", "constraints"},
    "place": _LOOKS | {"ellipse", "token", "marking", "type", "initmark", "port", "fusioninfo"},
    "trans": _LOOKS | {"box", "binding", "cond", "time", "code", "priority", "subst", "channel"},
    "arc": _LOOKS | {"arrowattr", "transend", "placeend", "annot", "bendpoint"},
}


def import_cpn(content: bytes | str, name: str) -> ImportedNet:
    """What does not change how the net fires is left out with a notice. All else is read, or refused."""
    root = parse_xml(content)
    if len(nets := root.findall("cpnet")) != 1:
        raise NetError(f"expected a file of CPN Tools, with one <cpnet>, but <{root.tag}> holds {len(nets)}")
    _require_known(nets[0], "the net")
    boxes = Element("globbox")
    boxes.extend(each for box in nets[0].findall("globbox") for each in box)
    declarations = Declarations(boxes)
    net = _Builder(nets[0], declarations, name).net
    notices = []
    if unread := list(dict.fromkeys(declarations.unread)):
        notices.append(f"the declarations of {', '.join(unread)} are not supported, and the net does not use them")
    if monitors := len(list(nets[0].iter("monitor"))):
        notices.append(f"its monitors ({monitors}) are left out, so none collects data or stops a run")
    return ImportedNet(net, notices, is_cpn=True)


def _require_known(element: Element, where: str) -> None:
    for child in element:
        is_filled = (child.tag == "constraints" and len(child)) or (
            child.tag == "channel" and _label(element, "channel")
        )
        if child.tag not in _KNOWN[element.tag] or is_filled:
            raise NetError(f"{where}: <{child.tag}> is not supported")
        if element.tag in ("place", "trans", "arc") and child.tag not in ("bendpoint", "fusioninfo"):  # noqa: SIM102
            if child.tag not in _LOOKS and len(element.findall(child.tag)) > 1:
                raise NetError(f"{where}: it has two of <{child.tag}>")


def _label(element: Element, tag: str) -> str:
    return text_of(element.find(f"{tag}/text"))


def _name(element: Element) -> str:
    own = element.find("pageattr")
    text = text_of(element.find("text")) if own is None else own.get("name", "")
    return " ".join(text.split()) or element.get("id", "")


class _Builder:
    def __init__(self, document: Element, declarations: Declarations, name: str) -> None:
        self.net, self._declarations = Net(name), declarations
        self._pages = {page.get("id", ""): page for page in document.findall("page")}
        self._fusion_of = {
            member.get("idref"): each for each in document.findall("fusion") for member in each.findall("fusion_elm")
        }
        self._fused: dict[Element, Place] = {}
        self._taken: dict[str, int] = {}
        self._expanded: set[str] = set()
        subpages = {each.get("subpage") for each in document.iter("subst")}
        if len(self._pages) < len(document.findall("page")):
            raise NetError("two pages have the same id")
        for key, count in Counter(each.get("page", "") for each in document.findall("instances/instance")).items():
            if key in self._pages and count + (key in subpages) > 1:
                raise NetError(f"page {_name(self._pages[key])!r}: a further instance at the top is not supported")
        tops = [key for key, page in self._pages.items() if key not in subpages]
        filled = [key for key in tops if any(each.tag in ("place", "trans") for each in self._pages[key])]
        for key in tops:
            self._add_page(key, f"{_name(self._pages[key])}/" * (len(filled) > 1), {}, ())
        for key in self._pages.keys() - self._expanded:
            raise NetError(f"page {_name(self._pages[key])!r} is a subpage of itself")
        if not self.net.places and not self.net.transitions:
            raise NetError("it has no place and no transition")

    def _add_page(self, key: str, prefix: str, sockets: dict[str, Place], above: tuple[str, ...]) -> None:
        page = self._pages[key]
        where = f"page {_name(page)!r}"
        if key in above or len(above) > DEEPEST_PAGE:
            raise NetError(f"{where} is a subpage of itself, or lies more than {DEEPEST_PAGE} deep")
        _require_known(page, where)
        self._expanded.add(key)
        nodes = {each.get("id", ""): each for each in page if each.tag in ("place", "trans")}
        if len(nodes) < len(page.findall("place")) + len(page.findall("trans")):
            raise NetError(f"{where}: two nodes have the same id")
        places = {
            own: self._place(node, f"{where}, place {_name(node)!r}", prefix, sockets.get(own))
            for own, node in nodes.items()
            if node.tag == "place"
        }
        for port in sockets.keys() - places.keys():
            raise NetError(f"{where} has no port {port!r}")
        arcs: dict[str, list[tuple[Element, Place]]] = {own: [] for own in nodes.keys() - places.keys()}
        for arc in page.findall("arc"):
            _require_known(arc, f"{where}, arc {arc.get('id', '')!r}")
            place, transition = (
                "".join(end.get("idref", "") for end in arc.findall(tag)) for tag in ("placeend", "transend")
            )
            if place not in places or transition not in arcs:
                raise NetError(f"{where}, arc {arc.get('id', '')!r}: it joins no place and transition of its page")
            arcs[transition].append((arc, places[place]))
        for own, node in (each for each in nodes.items() if each[0] in arcs):
            located = f"{where}, transition {_name(node)!r}"
            _require_known(node, located)
            name = self._unique(prefix + _name(node))
            if (substitution := node.find("subst")) is None:
                self._add_transition(node, name, located, arcs[own])
                self.net.page_of[name] = prefix
            elif (subpage := substitution.get("subpage", "")) in self._pages:
                self._add_page(subpage, f"{name}/", _sockets(substitution, places, located), (*above, key))
            else:
                raise NetError(f"{located}: its subpage is missing")

    def _unique(self, name: str) -> str:
        if len(self._taken) > MOST_NODES:
            raise NetError(f"with its subpages, the net has more than {MOST_NODES:,} nodes")
        unique = name
        while unique in self._taken:
            self._taken[name] += 1
            unique = f"{name} {self._taken[name]}"
        self._taken[unique] = 1
        return unique

    def _place(self, node: Element, where: str, prefix: str, socket: Place | None) -> Place:
        """A port is its socket, whose marking counts. The places of a fusion set are one."""
        _require_known(node, where)
        fusion = self._fusion_of.get(node.get("id"))
        with self._declarations.world.working(where):
            colours = self._declarations.colours(without_comments(_label(node, "type")) or "UNIT")
            if fusion is None and node.find("fusioninfo") is not None:
                raise NetError("it is marked as a fusion place, but is in no fusion set")
            if socket and fusion is not None:
                raise NetError("a port in a fusion set is not supported")
            same = socket or (None if fusion is None else self._fused.get(fusion))
            if same and (colours_of(same).has, colours_of(same).is_timed) != (colours.has, colours.is_timed):
                raise NetError(f"it holds {colours}, but is one with {same.name!r}, which holds {same.colours}")
            if socket:
                return socket
            tokens = self._marking(Place("", colours), _label(node, "initmark"))
            if same:
                if tokens and self.net.initial[same.name] not in ({}, tokens):
                    raise NetError(f"it starts with other tokens than {same.name!r} of its fusion set")
                self.net.initial[same.name] = self.net.initial[same.name] or same.multiset(tokens)
                return same
            name = self._unique(prefix + _name(node) if fusion is None else _name(node))
            place = self.net.place(name, colours, tokens, fusion=fusion is not None)
        if fusion is None:
            self.net.page_of[name] = prefix
        else:
            self._fused[fusion] = place
        return place

    def _marking(self, place: Place, text: str) -> dict[Token, int]:
        tokens: dict[Token, int] = {}
        entries = tokens_for(place, self._declarations.value(text)) if without_comments(text) else ()
        require_colours(place, entries)
        for colour, copies, time, _ in entries:
            if time and not colours_of(place).is_timed:
                raise NetError(f"a time on the untimed {place.colours} is not supported")
            tokens[Token(colour, time)] = tokens.get(Token(colour, time), 0) + copies
        return tokens

    def _add_transition(self, node: Element, name: str, where: str, arcs: list[tuple[Element, Place]]) -> None:
        given = Inscriptions([], [], [], *(_label(node, tag) for tag in ("cond", "time", "code")))
        for arc, place in arcs:
            orientation, text = arc.get("orientation", ""), _label(arc, "annot")
            if orientation == "Inhibitor" and not text:
                given.inhibitors.append(place)
            elif orientation in ("PtoT", "TtoP", "BOTHDIR"):
                own = Arc(place, text, orientation == "BOTHDIR")
                given.inputs.extend([own] * (orientation != "TtoP"))
                given.outputs.extend([own] * (orientation != "PtoT"))
            else:
                kind = f"{orientation[:20]!r}" + " with an inscription" * (orientation == "Inhibitor")
                raise NetError(f"{where}: its arc of the kind {kind}, at {place.name!r}, is not supported")
        with self._declarations.world.working(where):
            for text in (*(arc.text for arc in (*given.inputs, *given.outputs)), given.guard, given.time, given.code):
                without_comments(text)
            text = without_comments(_label(node, "priority"))
            rank = of_type(self._declarations.value(text), int) if text else NORMAL_PRIORITY
            if abs(rank) >= 2**30:
                raise NetError(f"its priority {rank} is too large")
        self.net.transitions[name] = InscribedTransition(name, where, given, NORMAL_PRIORITY - rank, self._declarations)


def _sockets(substitution: Element, places: dict[str, Place], where: str) -> dict[str, Place]:
    """By the id of their port."""
    pairs = [each.strip("( ").split(",") for each in substitution.get("portsock", "").split(")") if each.strip()]
    if not all(len(pair) == 2 and pair[1].strip() in places for pair in pairs) or len(dict(pairs)) < len(pairs):
        raise NetError(f"{where}: a port is assigned twice, or to no place of this page")
    return {port.strip(): places[socket.strip()] for port, socket in pairs}
