"""Colour sets: the types of tokens. Every colour is hashable, so lists are tuples."""

from abc import ABC, abstractmethod
from collections import namedtuple
from dataclasses import dataclass
from typing import Any

from ctpn.errors import NetError


class ColourSet(ABC):
    """The type of a place's tokens, and the base of all colour sets. `colour in colour_set` tests a colour."""

    @abstractmethod
    def __contains__(self, colour: object) -> bool: ...


@dataclass(frozen=True)
class Integers(ColourSet):
    """Whole numbers in a range.

    Args:
        low: The least, or None for no limit.
        high: The greatest, or None for no limit.
    """

    low: int | None = None
    high: int | None = None

    def __contains__(self, colour: object) -> bool:
        return (
            type(colour) is int
            and (self.low is None or colour >= self.low)
            and (self.high is None or colour <= self.high)
        )

    def __str__(self) -> str:
        if self.low is None and self.high is None:
            return "int"
        return f"{'' if self.low is None else self.low}..{'' if self.high is None else self.high}"


@dataclass(frozen=True, init=False)
class Enumeration(ColourSet):
    """A fixed set of names.

    Args:
        *names: Its colours.
    """

    names: tuple[str, ...]

    def __init__(self, *names: str) -> None:
        if not all(isinstance(name, str) for name in names):
            raise NetError(f"an enumeration holds strings, not {names!r}")
        object.__setattr__(self, "names", names)

    def __contains__(self, colour: object) -> bool:
        return colour in self.names

    def __str__(self) -> str:
        return " | ".join(self.names)


@dataclass(frozen=True, init=False)
class Product(ColourSet):
    """Tuples with one colour from each of several colour sets.

    Args:
        *parts: The colour set of each position.
    """

    parts: tuple[ColourSet, ...]

    def __init__(self, *parts: ColourSet) -> None:
        object.__setattr__(self, "parts", parts)

    def __contains__(self, colour: object) -> bool:
        if not isinstance(colour, tuple) or len(colour) != len(self.parts):
            return False
        return all(map(_contains, self.parts, colour))

    def __str__(self) -> str:
        return "(" + " × ".join(map(str, self.parts)) + ")" if self.parts else "unit"


class Record(Product):
    """A product with named fields. Call it to make a colour: `ORDER(number=1, size=3)`.

    Args:
        name: The name of its colours' type.
        **fields: The colour set of each field.
    """

    _make: Any

    def __init__(self, name: str, /, **fields: ColourSet) -> None:
        super().__init__(*fields.values())
        object.__setattr__(self, "_make", namedtuple(name, fields))

    def __call__(self, *values: Any, **fields: Any) -> Any:
        return self._make(*values, **fields)

    def __contains__(self, colour: object) -> bool:
        return getattr(colour, "_fields", None) == self._make._fields and super().__contains__(colour)

    def __str__(self) -> str:
        return str(self._make.__name__)


@dataclass(frozen=True)
class ListOf(ColourSet):
    """Tuples of any length whose members are all of one colour set.

    Args:
        member: That colour set.
    """

    member: ColourSet

    def __contains__(self, colour: object) -> bool:
        return isinstance(colour, tuple) and all(each in self.member for each in colour)

    def __str__(self) -> str:
        return f"list of {self.member}"


def _contains(colours: ColourSet, colour: object) -> bool:
    return colour in colours


UNIT = Product()
"""The colour set of plain tokens. Its one colour is `()`."""
