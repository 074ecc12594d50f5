"""What an element of a PNML file says, whatever its namespace and dialect."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from ctpn.errors import NetError

_LONGEST_QUOTE = 60
_MOST_LISTED = 3


def tag(element: Element) -> str:
    """Without its namespace."""
    return element.tag.rpartition("}")[2]


def children(element: Element, *tags: str) -> list[Element]:
    """Those with one of these tags."""
    return [each for each in element if tag(each) in tags]


def identity(element: Element) -> str:
    """Its id, or nothing."""
    return element.get("id", "").strip()


def text(holder: Element) -> str:
    """A label's content, which tools put in <text>, in <value>, in an attribute or in the label itself."""
    parts = [holder.get("value"), holder.text]
    for inner in children(holder, "text", "value"):
        parts.append(inner.text)
    return " ".join(dict.fromkeys(part.strip() for part in parts if part and part.strip()))


def label(element: Element, *names: str) -> str:
    """What the children and attributes of these names say, or nothing. They must agree."""
    said = [text(each) for each in children(element, *names)]
    said += [element.get(name, "").strip() for name in names]
    different = list(dict.fromkeys(filter(None, said)))
    if len(different) > 1:
        raise refusal(element, f"its {names[0]} is both {quoted(different[0])} and {quoted(different[1])}")
    return different[0] if different else ""


def flag(element: Element, name: str) -> bool:
    """A label that is true or false. One that is missing is false."""
    said = label(element, name)
    if said.casefold() not in ("", "true", "false"):
        raise refusal(element, f"{name!r} must be true or false, not {quoted(said)}")
    return said.casefold() == "true"


def own_name(element: Element) -> str:
    """The name that the file gives it, on one line, or nothing."""
    said = [*map(text, children(element, "name")), element.get("name", "")]
    return " ".join(next(filter(None, said), "").split())


def described(element: Element) -> str:
    """How a message points to it: by its id and its name, or an arc by its ends."""
    name, key = own_name(element), identity(element)
    if key:
        return f"{tag(element)} {quoted(key)}" + (f" ({quoted(name)})" if name not in ("", key) else "")
    if "source" in element.attrib and "target" in element.attrib:
        return f"{tag(element)} {quoted(element.attrib['source'])} -> {quoted(element.attrib['target'])}"
    return f"{tag(element)} {quoted(name)}" if name else f"<{tag(element)}>"


def listed(elements: Iterable[Element]) -> str:
    """The first few, and how many more there are."""
    names = list(dict.fromkeys(map(described, elements)))
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def quoted(words: str) -> str:
    """Short enough for a message."""
    return repr(words if len(words) <= _LONGEST_QUOTE else f"{words[: _LONGEST_QUOTE - 1]}…")


def refusal(element: Element, cause: str) -> NetError:
    """The error for something wrong at this element."""
    return NetError(f"{described(element)}: {cause}")
