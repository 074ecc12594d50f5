"""The values of CPN ML, and the limits within which they are worked out.

A product is a tuple, and unit the empty one. A constant of an enumeration or index set is its text, like "ph(3)".
"""

import reprlib
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from ctpn.errors import NetError

Value = Any  # ML is checked as it runs
Function = Callable[[Value], Value]
MOST_CALLS, DEEPEST_CALLS, LONGEST, LARGEST = 500_000, 1_000, 100_000, 2**62
_FRAMES_A_CALL, _MEMBERS_A_CALL = 12, 100


class NotYetKnownError(NetError):
    """An expression asks for chance or the clock, which only a firing has."""


class List(tuple[Value, ...]):
    """It has its own type since `[]` on an arc is no token, while `()` is one."""

    __slots__ = ()

    def __repr__(self) -> str:
        return repr(list(self))


class Entry(NamedTuple):
    colour: Value
    copies: int
    delay: int = 0
    is_absolute: bool = False  # whether the delay is a time stamp


@dataclass(frozen=True)
class Multiset:
    """In CPN Tools it is a list, so it has an order. Here its equal neighbours are counted."""

    entries: tuple[Entry, ...] = ()

    @classmethod
    def of(cls, colours: Iterable[Value]) -> "Multiset":
        return cls(sized(tuple(Entry(colour, 1) for colour in colours)))

    def counts(self) -> Counter[Value]:
        counts: Counter[Value] = Counter()
        for entry in self.entries:
            counts[entry.colour] += entry.copies
        return +counts

    def untimed(self) -> tuple[Entry, ...]:
        """Its entries, for what would lose their times."""
        if any(entry.delay for entry in self.entries):
            raise NetError("tokens with a time can only be added to each other")
        return self.entries


class Record(tuple[Value, ...]):
    """Its fields are in the order of their names."""

    __slots__ = ()
    fields: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{name}={value!r}" for name, value in zip(self.fields, self, strict=True)) + "}"


@cache
def _record_type(fields: tuple[str, ...]) -> type[Record]:
    return type("Record", (Record,), {"fields": fields, "__slots__": ()})


def record(values: dict[str, Value]) -> Record:
    fields = tuple(sorted(values))
    return _record_type(fields)(values[name] for name in fields)


class World:
    """What a file's expressions share: their budget, and during a firing its time and its chance."""

    def __init__(self) -> None:
        self.calls = self.depth = 0
        self._firing: tuple[int, Callable[[], float]] | None = None

    def now(self) -> int:
        if not self._firing:
            raise NotYetKnownError("it reads the clock")
        return self._firing[0]

    def draw(self) -> float:
        """A uniform number in [0, 1)."""
        if not self._firing:
            raise NotYetKnownError("it draws at random")
        self.spend(1)
        return self._firing[1]()

    def paid(self, value: Value) -> Value:
        """A long result counts as a call for each hundred of its members."""
        members = value.entries if type(value) is Multiset else value
        if isinstance(members, tuple | str) and len(members) >= _MEMBERS_A_CALL:
            self.spend(len(members) // _MEMBERS_A_CALL)
        return value

    def spend(self, calls: int) -> None:
        self.calls += calls
        if self.calls > MOST_CALLS:
            raise NetError(f"it takes more than {MOST_CALLS:,} calls")

    @contextmanager
    def working(self, where: str, firing: tuple[int, Callable[[], float]] | None = None) -> Iterator[None]:
        """One evaluation, whose errors are told with `where`."""
        earlier, frames = (self.calls, self.depth, self._firing), sys.getrecursionlimit()
        self.calls, self.depth, self._firing = 0, 0, firing
        sys.setrecursionlimit(max(frames, 1000 + _FRAMES_A_CALL * DEEPEST_CALLS))
        try:
            yield
        except NetError as error:
            raise type(error)(f"{where}: {error}") from None
        except RecursionError:
            raise NetError(f"{where}: its calls are nested too deeply") from None
        except ArithmeticError:
            raise NetError(f"{where}: it divides by zero, or a number is too large") from None
        except (TypeError, ValueError, LookupError, AttributeError):
            raise NetError(f"{where}: a function or operator gets a value that it is not for") from None
        finally:
            self.calls, self.depth, self._firing = earlier
            sys.setrecursionlimit(frames)


def of_type(value: Value, *kinds: type) -> Value:
    if type(value) not in kinds:
        names = {int: "a whole number", float: "a real", str: "a string", bool: "true or false"}
        names |= {tuple: "a product", List: "a list", Multiset: "a multiset"}
        raise NetError(f"expected {' or '.join(names[kind] for kind in kinds)}, not {shown(value)}")
    return value


def sized(value: Value) -> Value:
    if len(value) > LONGEST:
        raise NetError(f"a list, string or multiset would be longer than {LONGEST:,}")
    return value


def as_multiset(value: Value) -> Multiset:
    """CPN Tools takes a list for one."""
    return value if isinstance(value, Multiset) else Multiset.of(of_type(value, Multiset, List))


def as_list(value: Value) -> List:
    """And it takes a multiset for a list."""
    if type(value) is List:
        return value
    entries = of_type(value, List, Multiset).untimed()
    if sum(entry.copies for entry in entries) > LONGEST:
        raise NetError(f"a list would be longer than {LONGEST:,}")
    return List(entry.colour for entry in entries for _ in range(entry.copies))


def depth_of(value: Value) -> int:
    """How deeply it nests lists, as far as its first members show."""
    return 1 + max(map(depth_of, value[:1]), default=0) if type(value) is List else 0


def shown(value: Value) -> str:
    return "a function" if callable(value) else "a multiset" if isinstance(value, Multiset) else reprlib.repr(value)
