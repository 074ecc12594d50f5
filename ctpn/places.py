"""Places and the timed tokens on them."""

import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ctpn.colours import ColourSet
from ctpn.errors import NetError

MAX_TOKENS = 10**9  # of one colour on a place, or on an arc


class Token(NamedTuple):
    """A colour with a time stamp, such as `Token(3, time=50)`.

    Attributes:
        colour: Its value. By default `()`, that of a plain token.
        time: The tick from which it can be used. By default 0.
        data: An index into the `lag` and `delay` tables of a `Take`. It never enables anything. By default 0.
    """

    colour: Any = ()
    time: int = 0
    data: int = 0


Marking = dict[str, Counter[Token]]
"""A multiset of tokens for each place, by name."""

Slot = tuple[str, Any]
"""One colour on one place: a place of the unfolded net."""

Tokens = int | Iterable[Any] | Mapping[Any, int]
"""A number of plain tokens, some colours or `Token`s, or a count for each."""


@dataclass(frozen=True, eq=False)
class Place:
    """A place of a net, as `Net.place` gives it.

    Attributes:
        name: Its name in the net.
        colours: The colour set of its tokens.
        port: Whether it is joined to a place of the net above, when its net is used as a page.
        capacity: The most tokens that a firing may leave on it, or None for no limit.
        fusion: Whether it is one with every fusion place of its name.
    """

    name: str
    colours: ColourSet
    port: bool = False
    capacity: int | None = None
    fusion: bool = False

    def multiset(self, tokens: Tokens) -> Counter[Token]:
        """Check `tokens` against this place and count them."""
        if isinstance(tokens, int):
            tokens = {(): tokens} if tokens else {}
        counted = tokens.items() if isinstance(tokens, Mapping) else ((token, 1) for token in tokens)
        multiset: Counter[Token] = Counter()
        for given, count in counted:
            token = given if isinstance(given, Token) else Token(given)
            if token.colour not in self.colours:
                raise NetError(f"place {self.name!r}: {reprlib.repr(token.colour)} is not in {self.colours}")
            if not all(type(number) is int and number >= 0 for number in (count, token.time, token.data)):
                raise NetError(f"place {self.name!r}: {count} × {token} needs whole numbers from 0")
            if count > MAX_TOKENS:
                raise NetError(f"place {self.name!r}: {count:,} tokens are more than the limit of {MAX_TOKENS:,}")
            if count:
                multiset[token] += count
        if self.capacity is not None and multiset.total() > self.capacity:
            raise NetError(f"place {self.name!r}: {multiset.total():,} tokens exceed its capacity of {self.capacity:,}")
        return multiset
