"""The values of CPN ML, and the limits within which they are worked out.

Lists and products are tuples. A constant of an enumeration or index set is its own text, such as "ph(3)".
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
_FRAMES_A_CALL = 12


class NotYetKnownError(NetError):
    """An expression asks for chance or the clock, which only a firing has."""


class Entry(NamedTuple):
    colour: Value
    copies: int
    delay: int = 0
    is_absolute: bool = False  # whether the delay is a time stamp


@dataclass(frozen=True)
class Multiset:
    entries: tuple[Entry, ...] = ()

    @classmethod
    def of(cls, colours: Iterable[Value]) -> "Multiset":
        return cls(sized(tuple(Entry(colour, 1) for colour in colours)))

    def counts(self) -> Counter[Value]:
        counts: Counter[Value] = Counter()
        for entry in self.entries:
            counts[entry.colour] += entry.copies
        return +counts

    def as_list(self) -> tuple[Value, ...]:
        if (counts := self.counts()).total() > LONGEST:
            raise NetError(f"a list would be longer than {LONGEST:,}")
        return tuple(counts.elements())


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
        names = {int: "a whole number", float: "a real", str: "a string", bool: "true or false", tuple: "a list"}
        raise NetError(f"expected {' or '.join(names.get(kind, 'a multiset') for kind in kinds)}, not {shown(value)}")
    return value


def sized(value: Value) -> Value:
    if len(value) > LONGEST:
        raise NetError(f"a list, string or multiset would be longer than {LONGEST:,}")
    return value


def as_multiset(value: Value) -> Multiset:
    """CPN Tools takes a list for one."""
    return value if isinstance(value, Multiset) else Multiset.of(of_type(value, Multiset, tuple))


def shown(value: Value) -> str:
    return "a function" if callable(value) else "a multiset" if isinstance(value, Multiset) else reprlib.repr(value)
