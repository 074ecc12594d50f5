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
    """A coloured timed Petri net, checked as it is built. Time is whole ticks.

    An expression is a constant, a `Variable`, a tuple of expressions, or a pure function whose parameters are named
    after the variables that it reads: `lambda job, step: (job, step + 1)`.

    Args:
        name: What messages and drawings call it.

    Attributes:
        places: By name. What a page brings is named `substitution/name`, but for its fusion places.
        transitions: By name, in the same way.
        initial: The initial marking.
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

        Args:
            name: One that no other place or transition has.
            colours: The colour set of its tokens. By default they are plain.
            tokens: What it holds at first: a number of plain tokens, some colours or `Token`s, or a count for each.
            port: Whether it is joined to a place of the net above, when this net is used as a page.
            capacity: The most tokens that a firing may leave on it. By default there is no limit.
            fusion: Whether it is one with every fusion place of its name, on whichever page.

        Returns:
            The place, for use in arcs.

        Raises:
            NetError: The name is taken, or the tokens do not fit.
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

        Args:
            name: One that no other place or transition has.
            takes: Its input arcs.
            puts: Its output arcs.
            choices: For each variable that no arc binds, an expression for the values that it may have.
            guard: A function of the variables that says whether a binding is allowed.
            delay: How long a firing lasts: ticks, a `Uniform` or an `Exponential`, or a function that gives one.
            closed: Sorted (start, end) periods, in ticks, that a firing may not overlap; or a function that gives them.
            priority: Of bindings that are ready at once, those of a higher priority go first.
            inhibitors: Its inhibitor arcs.

        Returns:
            The transition.

        Raises:
            NetError: The name is taken, an arc does not fit its place, or nothing binds a variable.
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
        """Add a substitution transition: a copy of another net, joined to this one at its ports.

        Args:
            name: What the names of the copy's places and transitions begin with.
            page: The net to copy.
            sockets: By the name of each of the page's ports, the place of this net that it becomes.

        Raises:
            NetError: The ports and the sockets do not match.
        """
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
        """Make a marking from the initial one.

        Args:
            tokens: By name, what some places hold instead, in the forms that `place` takes.

        Returns:
            A new marking. The net stays as it is.

        Raises:
            NetError: A place is unknown, or its tokens do not fit.
        """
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
