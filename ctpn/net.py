"""A net: places, transitions, and pages that stand in for substitution transitions."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ctpn.arcs import Inhibit, Put, Take, Variable
from ctpn.colours import UNIT, ColourSet
from ctpn.errors import NetError
from ctpn.places import MAX_TOKENS, Marking, Place, Tokens
from ctpn.transition import Transition


class Substitution(NamedTuple):
    page: "Net"
    sockets: dict[str, Place]  # by the name of the page's port


class Net:
    """A coloured timed Petri net, checked as it is built.

    `places`, `transitions` and `initial` are flat: what a page brings is named `substitution/name`,
    but for its fusion places.
    """

    def __init__(self, name: str = "net") -> None:
        self.name = name
        self.places: dict[str, Place] = {}
        self.transitions: dict[str, Transition] = {}
        self.substitutions: dict[str, Substitution] = {}
        self.initial: Marking = {}
        self.page_of: dict[str, str] = {}  # by node, what its name begins with, where a reader has flattened pages

    def place(
        self,
        name: str,
        colours: ColourSet = UNIT,
        tokens: Tokens = (),
        *,
        port: bool = False,
        capacity: int | None = None,
        fusion: bool = False,
    ) -> Place:
        """Add a place.

        A `port` becomes a place of the net above when this one is used as a page. No firing may leave more than
        `capacity` tokens on it. With `fusion`, it is one with every fusion place of its name, on whichever page.
        """
        self._claim(name)
        if not isinstance(colours, ColourSet):
            raise NetError(f"place {name!r}: {colours!r} is not a colour set")
        if capacity is not None and (type(capacity) is not int or not 0 <= capacity <= MAX_TOKENS):
            raise NetError(
                f"place {name!r}: the capacity must be a whole number up to {MAX_TOKENS:,}, not {capacity!r}"
            )
        if port and fusion:
            raise NetError(f"place {name!r} cannot be both a port and a fusion place")
        place = Place(name, colours, port, capacity, fusion)
        self.initial[name] = place.multiset(tokens)
        self.places[name] = place
        return place

    def transition(
        self,
        name: str,
        takes: Sequence[Take] = (),
        puts: Sequence[Put] = (),
        *,
        choices: Mapping[Variable, Any] | None = None,
        guard: Callable[..., bool] | None = None,
        delay: Any = 0,
        closed: Any = (),
        priority: int = 0,
        inhibitors: Sequence[Inhibit] = (),
    ) -> Transition:
        """Add a transition.

        `choices` gives the values open to each variable that no arc binds. `delay` is ticks, a random delay,
        or a function that gives either. `closed` is sorted (start, end) periods that a firing may not
        overlap, or a function that gives them. Of bindings ready at once, a higher `priority` goes first.
        Each of `inhibitors` disables it while a place holds too many tokens.
        """
        self._claim(name)
        for arcs, kind in ((takes, Take), (puts, Put), (inhibitors, Inhibit)):
            for arc in arcs:
                if not isinstance(arc, kind) or not isinstance(arc.place, Place):
                    raise NetError(f"transition {name!r}: expected {kind.__name__}(place, ...), not {arc!r}")
                self._require_own(arc.place, f"transition {name!r}")
        self.transitions[name] = Transition(
            name, takes, puts, choices or {}, guard, delay, closed, priority, inhibitors
        )
        return self.transitions[name]

    def substitute(self, name: str, page: "Net", sockets: Mapping[str, Place]) -> None:
        """Add a substitution transition: a copy of `page`, with each port joined to one of our places."""
        self._claim(name)
        ports = {place.name: place for place in page.places.values() if place.port}
        if odd := sorted(ports.keys() ^ sockets.keys()):
            cause = "has no socket" if odd[0] in ports else f"is not a port of page {page.name!r}"
            raise NetError(f"substitution {name!r}: place {odd[0]!r} {cause}")
        for port, socket in sockets.items():
            self._require_own(socket, f"substitution {name!r}")
            if socket.colours != ports[port].colours:
                raise NetError(
                    f"substitution {name!r}: port {port!r} holds {ports[port].colours}, "
                    f"but socket {socket.name!r} holds {socket.colours}"
                )
            if ports[port].capacity not in (None, socket.capacity):
                raise NetError(f"substitution {name!r}: port {port!r} has another capacity than socket {socket.name!r}")
        ours = dict(sockets)
        for inner, place in page.places.items():
            if place.fusion:
                ours[inner] = self._fuse(place, page)
            elif not place.port:
                ours[inner] = self.place(f"{name}/{inner}", place.colours, page.initial[inner], capacity=place.capacity)
        for inner, transition in page.transitions.items():
            self._claim(f"{name}/{inner}")
            self.transitions[f"{name}/{inner}"] = replace(
                transition,
                name=f"{name}/{inner}",
                takes=[replace(arc, place=ours[arc.place.name]) for arc in transition.takes],
                puts=[replace(arc, place=ours[arc.place.name]) for arc in transition.puts],
                inhibitors=[replace(arc, place=ours[arc.place.name]) for arc in transition.inhibitors],
            )
        self.substitutions[name] = Substitution(page, dict(sockets))

    def marking(self, tokens: Mapping[str, Tokens] | None = None) -> Marking:
        """The initial marking, with the places named in `tokens` holding those instead."""
        marking = {name: Counter(multiset) for name, multiset in self.initial.items()}
        for name, given in (tokens or {}).items():
            if name not in self.places:
                raise NetError(f"net {self.name!r} has no place {name!r}")
            marking[name] = self.places[name].multiset(given)
        return marking

    def _fuse(self, theirs: Place, page: "Net") -> Place:
        """Our place for a page's fusion place. Those that are given tokens must be given the same."""
        name, tokens = theirs.name, page.initial[theirs.name]
        if name not in self.places:
            return self.place(name, theirs.colours, tokens, capacity=theirs.capacity, fusion=True)
        ours, where = self.places[name], f"fusion place {name!r} of page {page.name!r}"
        if not ours.fusion:
            raise NetError(f"{where}: net {self.name!r} has a place of that name which is no fusion place")
        if (ours.colours, ours.capacity) != (theirs.colours, theirs.capacity):
            raise NetError(f"{where}: another of its name has other colours, or another capacity")
        if tokens and self.initial[name] and tokens != self.initial[name]:
            raise NetError(f"{where}: another of its name starts with other tokens")
        self.initial[name] = self.initial[name] or Counter(tokens)
        return ours

    def _claim(self, name: str) -> None:
        if name in self.places or name in self.transitions or name in self.substitutions:
            raise NetError(f"net {self.name!r}: the name {name!r} is used twice")

    def _require_own(self, place: Place, user: str) -> None:
        if self.places.get(place.name) is not place:
            raise NetError(f"{user}: place {place.name!r} belongs to another net")
