"""A net to be scheduled, as checked data."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

from ctpn import Net, NetError, Place
from ctpn.goal import wanted_colours
from ctpn.places import MAX_TOKENS, Tokens
from scenarios.errors import InputError, located, unknown
from scenarios.notices import Origin
from scenarios.units import whole


@dataclass
class NetProblem:
    """A net that is to reach a finished marking as early as it can. See docs/nets.md.

    Args:
        net: The `ctpn.Net`, with its initial marking.
        finish: By place, what it holds at the end: a number of tokens, or exactly these colours. A place is given by
            its name or as a `Place`.
        resources: The places that each get an agent, which decides the transitions that take its tokens.
        name: What results call it. By default, the net's name.
        ticks_per_unit: So many ticks of the net make one unit of time in results.
        settings: Defaults for the settings of `solve`, by name.

    Raises:
        InputError: A place is unknown, or cannot hold what `finish` asks.
    """

    net: Net
    _: KW_ONLY
    finish: Mapping[Any, Tokens]
    resources: Sequence[Any] = ()
    name: str = ""
    ticks_per_unit: int = 1
    settings: Mapping[str, Any] = field(default_factory=dict)
    files: Sequence[str] = field(default=(), compare=False)  # that it was read from, the scenario file first
    origin: Origin = field(default_factory=Origin, compare=False, repr=False)

    start: ClassVar[None] = None  # a net has no calendar
    time_unit: ClassVar[None] = None

    def __post_init__(self) -> None:
        if not isinstance(self.net, Net):
            raise InputError(f"a net problem needs a ctpn.Net, not a {type(self.net).__name__}")
        self.name = self.name or self.net.name
        self.ticks_per_unit = whole(self.ticks_per_unit, "ticks_per_unit", 1)
        with located("finish"):
            if not isinstance(self.finish, Mapping) or not self.finish:
                raise InputError("it must give the tokens of one place or more, like {done = 2}")
            self.finish = {
                self._name(place): self._wanted(self._name(place), own) for place, own in self.finish.items()
            }
        with located("resources"):
            if isinstance(self.resources, str | Mapping) or not isinstance(self.resources, Iterable):
                raise InputError(f"they must be a list of places, not {self.resources!r}")
            self.resources = tuple(map(self._name, self.resources))
            for name, count in Counter(self.resources).items():
                if count > 1:
                    raise InputError(f"place {name!r} is listed {count} times")

    @property
    def where(self) -> str:
        """What a message calls the problem: its file, or else its name."""
        return self.files[0] if self.files else self.name

    def _name(self, place: object) -> str:
        name = place.name if isinstance(place, Place) else place
        if not isinstance(name, str) or name not in self.net.places:
            raise InputError(unknown("place", name, self.net.places))
        return name

    def _wanted(self, place: str, tokens: Any) -> Tokens:
        if isinstance(tokens, str) or not isinstance(tokens, Iterable):
            return whole(tokens, f"the number of tokens on {place!r}", 0, MAX_TOKENS)
        try:
            return wanted_colours(self.net, place, tokens)
        except NetError as error:
            raise InputError(str(error)) from None
