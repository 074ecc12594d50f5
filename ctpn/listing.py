"""A net as plain data: its bindings in a list. Functions cannot be stored or sent, but what they gave can."""

import reprlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ctpn.arcs import Inhibit, Put, Take, inscription, written
from ctpn.colours import UNIT, ColourSet
from ctpn.delays import Delay, Exponential, Uniform
from ctpn.errors import FiringError, NetError
from ctpn.net import Net
from ctpn.places import Place, Token
from ctpn.timetable import Timetable
from ctpn.transition import Binding, Tables, Transition

_LAWS = {"uniform": Uniform, "exponential": Exponential}


def to_plain(colour: Any) -> Any:
    """A colour, or the value of a variable, as JSON can hold it."""
    if isinstance(colour, tuple):
        return [to_plain(part) for part in colour]
    if colour is None or isinstance(colour, int | float | str):
        return colour
    raise NetError(f"the value {reprlib.repr(colour)} cannot be stored; use numbers, text and tuples")


def from_plain(value: Any) -> Any:
    return tuple(map(from_plain, value)) if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class Text:
    """Stands for an expression, in drawings."""

    text: str

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class _AnyColour(ColourSet):
    label: str

    def __contains__(self, colour: object) -> bool:
        return True

    def __str__(self) -> str:
        return self.label


class _ListedTransition(Transition):
    """Its bindings are given, and its arcs and expressions serve only to draw it."""

    def __post_init__(self) -> None:
        self.variables, self.binders = [], []
        self.listed: dict[tuple[Any, ...], Binding] = {}
        self.bindings = lambda colours: list(self.listed.values())  # type: ignore[assignment]

    def bind(self, /, **values: Any) -> Binding:
        if values.keys() != set(self.variables):
            raise FiringError(f"transition {self.name!r} needs values for {', '.join(self.variables)}")
        try:
            return self.listed[tuple(values[name] for name in self.variables)]
        except (KeyError, TypeError):
            raise FiringError(f"transition {self.name!r} does not allow {values}") from None


def to_listing(net: Net, bindings: Sequence[Binding]) -> dict[str, Any]:
    """`bindings` are those that can occur. Pages are flattened."""
    listed = defaultdict(list)
    for binding in bindings:
        listed[binding.transition.name].append(_plain_binding(binding))
    return {
        "name": net.name,
        "places": [_plain_place(net, place) for place in net.places.values()],
        "transitions": [_plain_transition(each) | {"bindings": listed[name]} for name, each in net.transitions.items()],
    }


def from_listing(listing: dict[str, Any]) -> Net:
    """A net that fires as the listed one does from its initial marking."""
    net = Net(listing["name"])
    for place in listing["places"]:
        tokens = {Token(from_plain(colour), time, data): count for colour, time, data, count in place["tokens"]}
        colours = UNIT if place["colours"] == str(UNIT) else _AnyColour(place["colours"])
        net.place(place["name"], colours, tokens, capacity=place.get("capacity"))
    for entry in listing["transitions"]:
        takes = [Take(net.places[place], Text(text)) for place, text in entry["takes"]]
        puts = [Put(net.places[place], Text(text)) for place, text in entry["puts"]]
        guard: Any = entry["guard"] and Text(entry["guard"])
        delay = entry["delay"] and Text(entry["delay"])
        transition = _ListedTransition(entry["name"], takes, puts, {}, guard, delay, (), entry["priority"])
        transition.inhibitors = [Inhibit(net.places[name], count=count) for name, count in entry.get("inhibitors", ())]
        transition.variables = list(entry["variables"])
        bindings = [_binding(transition, each) for each in entry["bindings"]]
        transition.listed = {binding.key(): binding for binding in bindings}
        net.transitions[transition.name] = transition
    return net


def _plain_place(net: Net, place: Place) -> dict[str, Any]:
    tokens = [[to_plain(colour), time, data, count] for (colour, time, data), count in net.initial[place.name].items()]
    limit = {} if place.capacity is None else {"capacity": place.capacity}
    return {"name": place.name, "colours": str(place.colours), "tokens": tokens, **limit}


def _plain_transition(transition: Transition) -> dict[str, Any]:
    inhibitors = [[arc.place.name, arc.count] for arc in transition.inhibitors]
    return {
        "name": transition.name,
        "variables": transition.variables,
        "priority": transition.priority,
        "guard": written(transition.guard) if transition.guard else "",
        "delay": written(transition.delay) if transition.delay else "",
        "takes": [[arc.place.name, inscription(arc)] for arc in transition.takes],
        "puts": [[arc.place.name, inscription(arc)] for arc in transition.puts],
        **({"inhibitors": inhibitors} if inhibitors else {}),
    }


def _plain_binding(binding: Binding) -> dict[str, Any]:
    if isinstance(binding.closed, Timetable):
        raise NetError(f"{binding}: a timetable cannot be stored; use closed periods")
    tables = None
    if binding.tables:
        slot, lag, delay = binding.tables
        tables = [to_plain(slot), *(None if table is None else list(map(int, table)) for table in (lag, delay))]
    return {
        "values": to_plain(binding.key()),
        "takes": to_plain(tuple(binding.takes.items())),
        "puts": to_plain(tuple(binding.puts)),
        "delay": _plain_delay(binding.delay),
        "tables": tables,
        "closed": [list(map(int, period)) for period in binding.closed],
    }


def _plain_delay(delay: Delay) -> Any:
    for name, law in _LAWS.items():
        if isinstance(delay, law):
            return [name, *vars(delay).values()]
    return delay


def _binding(transition: Transition, entry: dict[str, Any]) -> Binding:
    delay = entry["delay"]
    return Binding(
        transition,
        dict(zip(transition.variables, from_plain(entry["values"]), strict=True)),
        dict(from_plain(entry["takes"])),
        list(from_plain(entry["puts"])),
        delay if isinstance(delay, int) else _LAWS[delay[0]](*delay[1:]),
        entry["tables"] and Tables(*from_plain(entry["tables"])),
        from_plain(entry["closed"]),
    )
