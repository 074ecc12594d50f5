"""Sorts: the finite colour sets of a symmetric net, with their members in order."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import product

from ctpn.colours import UNIT, ColourSet, Enumeration, Integers, Product
from ctpn.errors import NetError
from ctpn.symmetric.limits import MAX_COLOURS, MAX_CONSTANTS, MAX_FIELDS

Colour = Hashable


@dataclass(frozen=True)
class Booleans(ColourSet):
    def __contains__(self, colour: object) -> bool:
        return type(colour) is bool

    def __str__(self) -> str:
        return "bool"


@dataclass(frozen=True)
class Sort:
    """Sorts are equal if they are built alike; enumerations only if their constants have the same ids."""

    name: str = field(compare=False)
    colours: ColourSet
    size: int
    parts: tuple["Sort", ...] = ()
    constants: tuple[str, ...] = ()  # the ids of an enumeration's members
    cyclic: bool = False
    fields: int = 1

    def members(self) -> Sequence[Colour]:
        match self.colours:
            case Enumeration(names=names):
                return names
            case Integers(low=int(low)):
                return range(low, low + self.size)
            case Booleans():
                return (False, True)
        return list(product(*(part.members() for part in self.parts)))


DOT = Sort("dot", UNIT, 1)
BOOL = Sort("bool", Booleans(), 2)


def enumeration(name: str, ids: Sequence[str], names: Sequence[str], *, cyclic: bool = False) -> Sort:
    if not 1 <= len(ids) <= MAX_CONSTANTS:
        raise NetError(f"an enumeration must have from 1 to {MAX_CONSTANTS:,} constants, not {len(ids):,}")
    return Sort(name, Enumeration(*names), len(ids), constants=tuple(ids), cyclic=cyclic)


def integer_range(start: int, end: int) -> Sort:
    if start > end:
        raise NetError(f"the range {start}..{end} is empty")
    return Sort(f"{start}..{end}", Integers(start, end), _checked_size(end - start + 1))


def product_of(parts: Sequence[Sort]) -> Sort:
    """A product of one sort is that sort, as tools write its tuples both ways."""
    if len(parts) < 2:
        return parts[0] if parts else DOT
    fields = sum(part.fields for part in parts)
    if fields > MAX_FIELDS:
        raise NetError(f"a product has {fields:,} fields, more than the limit of {MAX_FIELDS}")
    name = f"({' × '.join(part.name for part in parts)})"
    size = _checked_size(math.prod(part.size for part in parts))
    return Sort(name, Product(*(part.colours for part in parts)), size, tuple(parts), fields=fields)


def require_sort(found: Sort, expected: Sort, what: str) -> None:
    if found != expected:
        raise NetError(f"{what} is of the sort {found.name}, but must be of {expected.name}")


def _checked_size(size: int) -> int:
    if size > MAX_COLOURS:
        raise NetError(f"a colour set has {size:,} colours, more than the limit of {MAX_COLOURS:,}")
    return size
