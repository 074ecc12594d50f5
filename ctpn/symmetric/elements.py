"""Strict access to PNML's elements: what is not expected is refused by its name."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from xml.etree.ElementTree import Element

from ctpn.errors import NetError
from ctpn.symmetric.limits import MAX_DEPTH

_HARMLESS_TOOLS = ("org.pnml.tool", "nupn")  # where tokens are drawn, and how places are grouped


@contextmanager
def within(where: str) -> Iterator[None]:
    """Say where an error lies."""
    try:
        yield
    except NetError as error:
        raise NetError(f"{where}: {error}") from None


def tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def unsupported(element: Element, parent: Element | None = None) -> NetError:
    tool = f" of the tool {element.get('tool', '')!r}" if tag(element) == "toolspecific" else ""
    inside = "" if parent is None else f" in <{tag(parent)}>"
    return NetError(f"<{tag(element)}>{tool}{inside} is not supported")


def children(element: Element, allowed: Collection[str] | None = None) -> list[Element]:
    """The children, but for those that only serve a drawing."""
    found = [child for child in element if not _is_decoration(child)]
    for child in found:
        if allowed is not None and tag(child) not in allowed:
            raise unsupported(child, element)
    return found


def only_child(element: Element) -> Element:
    found = children(element)
    if len(found) != 1:
        raise NetError(f"<{tag(element)}> must hold one element, not {len(found)}")
    return found[0]


def labels(element: Element, *allowed: str) -> dict[str, Element]:
    """The children by their tags, each of which may occur once."""
    found: dict[str, Element] = {}
    for child in children(element, allowed):
        if found.setdefault(tag(child), child) is not child:
            raise NetError(f"<{tag(element)}> holds <{tag(child)}> twice")
    return found


def structure(label: Element | None) -> Element | None:
    """What a label means, or None if it is absent or empty. Its text is only a comment on that."""
    if label is None:
        return None
    check_attributes(label)
    parts = labels(label, "text", "structure")
    if "structure" in parts:
        return only_child(parts["structure"])
    if "".join(label.itertext()).strip():
        raise NetError(f"<{tag(label)}> has text but no <structure>, and only that is read")
    return None


def operands(operator: Element, least: int, *, or_more: bool = False) -> list[Element]:
    found = [only_child(subterm) for subterm in children(operator, ["subterm"])]
    if len(found) < least or (len(found) > least and not or_more):
        raise NetError(f"<{tag(operator)}> has {len(found)} subterms, but needs {least}{' or more' * or_more}")
    return found


def attribute(element: Element, name: str) -> str:
    if not (value := element.get(name, "").strip()):
        raise NetError(f"<{tag(element)}> lacks its {name!r}")
    return value


def check_attributes(element: Element, *allowed: str) -> None:
    """Some tools keep a capacity, a priority or a time in an attribute."""
    for name in element.attrib:
        if name not in allowed:
            raise NetError(f"the attribute {name!r} is not supported")


def integer(element: Element, name: str) -> int:
    text = attribute(element, name)
    if not re.fullmatch(r"[+-]?[0-9]{1,18}", text):
        raise NetError(f"the {name} of <{tag(element)}> must be a whole number of up to 18 digits, not {text[:40]!r}")
    return int(text)


def deeper(depth: int) -> int:
    if depth >= MAX_DEPTH:
        raise NetError(f"its nesting is deeper than the limit of {MAX_DEPTH}")
    return depth + 1


def unique_names(ids: Sequence[str], names: Sequence[str]) -> list[str]:
    """Each name that is given just once, and ids for the rest; or all the ids, if those two kinds clash."""
    uses = Counter(names)
    chosen = [name if name and uses[name] == 1 else key for key, name in zip(ids, names, strict=True)]
    return chosen if len(set(chosen)) == len(chosen) else list(ids)


def _is_decoration(element: Element) -> bool:
    return tag(element) == "graphics" or (tag(element) == "toolspecific" and element.get("tool") in _HARMLESS_TOOLS)
