"""What TAPAAL writes for timed-arc nets and games. Such a net is read if no token's age matters in it."""

from xml.etree.ElementTree import Element

from ctpn.pnml_import.document import Document
from ctpn.pnml_import.elements import children, described, flag, label, listed, own_name, quoted, refusal, tag
from ctpn.pnml_import.pages import FlatNet

_COLOUR_LABELS = ("declaration", "hlinitialMarking", "hlinscription")


def drop_plain_colours(root: Element) -> None:
    """In a net that it declares uncoloured, TAPAAL repeats each count in terms of a single colour."""
    if not any(each.get("isColored") == "false" for each in children(root, "feature")):
        return
    for element in list(root.iter()):
        for own in (each for each in element if tag(each) in ("hlinitialMarking", "hlinscription")):
            _require_repeat(own, element)
        repeats = (*_COLOUR_LABELS, "type") if tag(element) in ("place", "shared-place") else _COLOUR_LABELS
        element[:] = [each for each in element if tag(each) not in repeats]


def _require_repeat(coloured: Element, node: Element) -> None:
    if tag(coloured) == "hlinitialMarking":
        plain = label(node, "initialMarking") or "0"
    else:
        plain = label(node, "weight") or label(node, "inscription")
        plain = plain if plain.isdecimal() else "1"
    counts = [each.get("value", "") for each in coloured.iter() if tag(each) == "numberconstant"]
    if counts and counts != [plain]:
        raise refusal(node, f"its <{tag(coloured)}> does not repeat its plain count, {quoted(plain)}")


def check_untimed(document: Document, flat: FlatNet, notices: list[str]) -> None:
    """Refuse invariants and what else would make the net another, and tell of what only restricts a run."""
    if document.net.get("active") == "false":
        raise refusal(document.net, "it is not active")
    shared = {own_name(each): each for each in children(document.root, "shared-place")}
    for place in [*flat.places.values(), *shared.values()]:
        invariant = label(place, "invariant")
        if "".join(invariant.split()) not in ("", "<inf"):
            raise refusal(place, f"the age invariant {quoted(invariant)} cannot be read; only '< inf' can")
        twin = shared.get(own_name(place), place)
        if (label(twin, "initialMarking") or "0") != (label(place, "initialMarking") or "0"):
            raise refusal(place, f"its initialMarking differs from that of {described(twin)}")
    transitions = [*flat.transitions.values(), *children(document.root, "shared-transition")]
    if urgent := [each for each in transitions if flag(each, "urgent")]:
        notices.append(f"urgency is not used, at {listed(urgent)}")
    if opposed := [each for each in transitions if label(each, "player") not in ("", "0")]:
        notices.append(f"the opponent's moves in a game fire like any other, at {listed(opposed)}")
