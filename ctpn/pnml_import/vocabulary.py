"""The elements and attributes that a place/transition net may have. Any other could matter, and so is refused."""

from collections.abc import Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ctpn.pnml_import.elements import quoted, refusal, tag

NODES = ("place", "transition", "referencePlace", "referenceTransition")
ARCS = ("arc", "inputArc", "outputArc", "inhibitorArc")


class _Form(NamedTuple):
    """What an element may hold, besides what is harmless anywhere."""

    attributes: str = ""
    labels: str = ""  # children that hold a text
    parts: str = ""  # children with a form of their own
    harmless: str = ""  # children whose content does not matter


# `annotations` looks into <toolspecific>.
_HARMLESS_CHILDREN = {"graphics", "name", "toolspecific", "description", "documentation", "comment", "label"}
_HARMLESS_ATTRIBUTES = {"id", "name", "displayName", "angle", "positionX", "positionY", "x", "y"}
_HARMLESS_ATTRIBUTES |= {"color", "colour", "width", "height"}
_HARMLESS_ATTRIBUTES |= {"nameOffsetX", "nameOffsetY", "markingOffsetX", "markingOffsetY"}
_HARMLESS_ATTRIBUTES |= {"schemaLocation", "noNamespaceSchemaLocation", "lang", "space"}

_CONTENTS = " ".join([*NODES, *ARCS, "page", "finalmarkings", "token"])
# Notes, questions to a model checker, and named numbers, which are refused where a count uses them.
_ASIDES = "labels label note text query queries k-bound stategroup definition rateparameter constant"
_ARC = _Form("source target type inscription weight", "inscription type arctype tagged", harmless="arcpath")
_TOKEN_CLASS = _Form("enabled red green blue")
_FORMS: Mapping[str, _Form] = {
    "pnml": _Form("version", parts="net token shared-place shared-transition feature", harmless=_ASIDES),
    "net": _Form("type active", parts=f"{_CONTENTS} tokenclass", harmless=_ASIDES),
    "page": _Form(parts=f"{_CONTENTS} net", harmless=_ASIDES),
    "place": _Form("initialMarking capacity invariant", "initialMarking finalMarking capacity invariant"),
    "transition": _Form(
        "priority urgent player infiniteServer invisible distribution value weight firingMode",
        "priority timed rate infiniteServer",
        harmless="orientation",
    ),
    "referencePlace": _Form("ref"),
    "referenceTransition": _Form("ref"),
    **dict.fromkeys(ARCS, _ARC),
    "finalmarkings": _Form(parts="marking"),
    "marking": _Form(labels="place"),
    "token": _TOKEN_CLASS,
    "tokenclass": _TOKEN_CLASS,
    "shared-place": _Form("initialMarking invariant"),
    "shared-transition": _Form("urgent player distribution value weight firingMode"),
    "feature": _Form("isTimed isGame isColored isStochastic"),
}
_HOLLOW = {"variables", "condition", "declaration", "declarations", "structure", "text"}
_LABEL_ATTRIBUTES = {"value", "idref"}

_COLOURED = "belongs to a coloured net, but this one's type is place/transition"
_SNAKES = "belongs to a coloured net of SNAKES, whose tokens and expressions are Python's and cannot be read"
_CAUSES = {
    **dict.fromkeys(["hlinitialMarking", "hlinscription", "declaration", "condition"], _COLOURED),
    **dict.fromkeys(["multiset", "object", "expression", "variable", "multiarc", "tuple"], _SNAKES),
    "transportArc": "keeps the ages of tokens, and transport arcs cannot be read",
    "delay": "gives an interval of time, which cannot be read",
}
_UNKNOWN = "is not known, and could change what the net does"


def check_vocabulary(root: Element) -> None:
    """Refuse the first element, attribute or text that is neither read nor known to be harmless."""
    if tag(root) not in ("pnml", "net"):
        raise refusal(root, "expected <pnml>")
    elements = [root]
    for element in elements:
        form = _FORMS[tag(element)]
        _check_attributes(element, element, set(form.attributes.split()))
        for words in [element.text, *(each.tail for each in element)]:
            if words and words.strip():
                raise refusal(element, f"the text {quoted(words.strip())} stands outside any label")
        for child in element:
            if tag(child) in form.parts.split():
                elements.append(child)
            elif tag(child) in form.labels.split():
                _check_label(child, element)
            elif tag(child) not in {*_HARMLESS_CHILDREN, *form.harmless.split()} and not _says_nothing(child):
                raise refusal(element, _cause(child))


def _says_nothing(element: Element) -> bool:
    """Some tools write what could restrict a net even where it does not."""
    words = " ".join(element.itertext()).split()
    if tag(element) == "delay":  # of Tina
        return words == ["0", "infty"] and all(each.get("closure") == "closed-open" for each in element)
    is_hollow = all(tag(each) in _HOLLOW and not each.attrib for each in element.iter())
    return is_hollow and tag(element) in ("variables", "condition", "declaration") and not words


def _check_label(label: Element, owner: Element) -> None:
    _check_attributes(label, owner, _LABEL_ATTRIBUTES)
    for child in label:
        if tag(child) in ("text", "value"):
            _check_attributes(child, owner, set())
            unknown = list(child)
        else:
            unknown = [] if tag(child) in _HARMLESS_CHILDREN else [child]
        if unknown:
            raise refusal(owner, f"in its {tag(label)}, {_cause(unknown[0])}")
        if child.tail and child.tail.strip():
            raise refusal(owner, f"in its {tag(label)}, the text {quoted(child.tail.strip())} stands outside <text>")


def _check_attributes(element: Element, owner: Element, known: set[str]) -> None:
    for qualified, value in element.attrib.items():
        name = qualified.rpartition("}")[2]
        if qualified not in known and name not in _HARMLESS_ATTRIBUTES and (name, value) != ("guard", "true"):
            within = "" if element is owner else f" of <{tag(element)}>"
            raise refusal(owner, f"the attribute {name}={quoted(value)}{within} {_UNKNOWN}")


def _cause(unknown: Element) -> str:
    cause = _CAUSES.get(tag(unknown), _UNKNOWN)
    if tag(unknown) == "type" and "domain" in unknown.attrib:
        cause = _SNAKES
    elif tag(unknown) == "type" and any(tag(each) == "structure" for each in unknown):
        cause = _COLOURED
    ends = [quoted(unknown.attrib[end]) for end in ("source", "target") if end in unknown.attrib]
    return f"<{tag(unknown)}> " + (f"from {' to '.join(ends)} " if ends else "") + cause
