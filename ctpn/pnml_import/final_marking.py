"""The final marking that a workflow net declares, as ProM and PM4Py write it."""

from collections import Counter
from xml.etree.ElementTree import Element

from ctpn.errors import NetError
from ctpn.pnml_import.counts import whole
from ctpn.pnml_import.elements import children, identity, label, refusal, tag, text
from ctpn.pnml_import.pages import FlatNet


def read_final_marking(flat: FlatNet, notices: list[str]) -> dict[str, int] | None:
    """The tokens of every place, by id. These tools write a marking without tokens where there is none."""
    on_places = {key: whole(label(each, "finalMarking"), each, "finalMarking") for key, each in flat.places.items()}
    declared = [Counter(on_places)]
    for holder in flat.all("finalmarkings"):
        try:
            declared += [_marking(each, flat) for each in children(holder, "marking")]
        except NetError as error:  # the net fires the same without it
            notices.append(f"its final marking is not used, since it is broken at {error}")
            return None
    different = {frozenset((+marking).items()) for marking in declared if marking.total()}
    if len(different) > 1:
        notices.append(f"its {len(different)} final markings are not used, since a net can have only one finish")
    if len(different) != 1:
        return None
    return dict.fromkeys(flat.places, 0) | dict(different.pop())


def _marking(marking: Element, flat: FlatNet) -> Counter[str]:
    tokens: Counter[str] = Counter()
    for entry in children(marking, "place"):
        place = flat.node(entry.get("idref", "").strip(), "the final marking:")
        if tag(place) != "place":
            raise refusal(place, "it is in the final marking, but is no place")
        if not text(entry):
            raise refusal(place, "the final marking gives it no number of tokens")
        tokens[identity(place)] += whole(text(entry), place, "count in the final marking")
    return tokens
