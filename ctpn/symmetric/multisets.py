"""Terms that give a multiset, kept as sums so that each summand can be an arc of its own."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from xml.etree.ElementTree import Element

from ctpn.arcs import Values
from ctpn.errors import NetError
from ctpn.places import MAX_TOKENS
from ctpn.symmetric.elements import deeper, integer, labels, only_child, operands, tag
from ctpn.symmetric.limits import MAX_COLOURS
from ctpn.symmetric.sorts import Colour, Sort, product_of, require_sort
from ctpn.symmetric.terms import Term, TermReader, Variables, function, joined, tuple_of


@dataclass(frozen=True)
class Summand:
    """`count` tokens of each colour that `colours` lists."""

    colours: Callable[[Values], Sequence[Colour]]
    expression: object  # as an arc takes it
    term: Term | None = None  # if it is just one colour
    length: int = 1  # of the longest list
    count: int = 1


@dataclass(frozen=True)
class Multiset:
    sort: Sort
    variables: Variables
    summands: Sequence[Summand]

    def __post_init__(self) -> None:
        if self.length > MAX_COLOURS:
            raise NetError(f"a multiset lists {self.length:,} colours, more than the limit of {MAX_COLOURS:,}")
        if self.tokens > MAX_TOKENS:
            raise NetError(f"a multiset has {self.tokens:,} tokens, more than the limit of {MAX_TOKENS:,}")

    @property
    def length(self) -> int:
        """The most colours that its summands list."""
        return sum(each.length for each in self.summands)

    @property
    def tokens(self) -> int:
        """The most tokens that it can hold."""
        return sum(each.count * each.length for each in self.summands)

    def value(self, values: Values) -> Counter[Colour]:
        counts: Counter[Colour] = Counter()
        for each in self.summands:
            for colour in each.colours(values):
                counts[colour] += each.count
        return counts


def single(term: Term) -> Multiset:
    """One token."""
    return Multiset(term.sort, term.variables, [Summand(lambda values: [term.value(values)], term.expression, term)])


class MultisetReader(TermReader):
    """Reads the multisets of one net. A term for one colour stands for one token."""

    def multiset(self, element: Element, depth: int = 0) -> Multiset:
        inner = deeper(depth)
        match kind := tag(element):
            case "all" | "empty":
                sort = self._declarations.sort(only_child(element), inner)
                if kind == "empty":
                    return Multiset(sort, {}, [])
                return _listed(kind, sort, {}, sort.size, lambda values: sort.members())
            case "numberof" | "scalarproduct":
                count, counted = operands(element, 2)
                return _scaled(_count(count), self.multiset(counted, inner))
            case "add" | "subtract" | "tuple":
                subterms = operands(element, 2 if kind == "subtract" else 1, or_more=True)
                combine = {"add": _sum, "subtract": _difference, "tuple": _product}[kind]
                return combine([self.multiset(each, inner) for each in subterms])
        return single(self.term(element, depth))


def _count(element: Element) -> int:
    if tag(element) != "numberconstant":
        raise NetError(f"<{tag(element)}> is not supported as a number of tokens; only <numberconstant> is")
    for sort in labels(element, "positive", "natural", "integer").values():
        labels(sort)
    if (count := integer(element, "value")) < 0:
        raise NetError(f"a number of tokens cannot be {count}")
    return count


def _listed(
    name: str, sort: Sort, variables: Variables, length: int, colours: Callable[[Values], Sequence[Colour]]
) -> Multiset:
    return Multiset(sort, variables, [Summand(colours, function(name, variables, colours), length=length)])


def _scaled(count: int, multiset: Multiset) -> Multiset:
    return replace(multiset, summands=[replace(each, count=count * each.count) for each in multiset.summands if count])


def _sum(parts: Sequence[Multiset], kind: str = "add") -> Multiset:
    for part in parts:
        require_sort(part.sort, parts[0].sort, f"a subterm of <{kind}>")
    summands = [each for part in parts for each in part.summands]
    return Multiset(parts[0].sort, joined(part.variables for part in parts), summands)


def _difference(parts: Sequence[Multiset]) -> Multiset:
    """The first less all the others. No count goes below zero."""
    whole, first, rest = _sum(parts, "subtract"), parts[0], _sum(parts[1:], "subtract")

    def colours(values: Values) -> list[Colour]:
        return list((first.value(values) - rest.value(values)).elements())

    return _listed("subtract", whole.sort, whole.variables, first.tokens + rest.length, colours)


def _product(parts: Sequence[Multiset]) -> Multiset:
    """A tuple of multisets holds every tuple of their tokens."""
    if len(parts) == 1:
        return parts[0]
    terms = [each.term for part in parts for each in part.summands if each.term and part.tokens == 1]
    variables = joined(part.variables for part in parts)
    if len(terms) == len(parts):
        return replace(single(tuple_of(terms)), variables=variables)

    def colours(values: Values) -> list[Colour]:
        return list(product(*(part.value(values).elements() for part in parts)))

    sort = product_of([part.sort for part in parts])
    return _listed("tuple", sort, variables, math.prod(max(1, part.tokens) for part in parts), colours)
