"""Terms that give one colour, checked for their sorts and turned into closures."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from inspect import Parameter, Signature
from xml.etree.ElementTree import Element

from ctpn.arcs import Values, Variable
from ctpn.colours import Enumeration, Integers
from ctpn.errors import NetError
from ctpn.symmetric.declarations import Declarations, declared
from ctpn.symmetric.elements import attribute, deeper, integer, labels, only_child, operands, tag
from ctpn.symmetric.sorts import BOOL, DOT, Colour, Sort, product_of, require_sort

Variables = dict[str, Sort]
_ORDERS = {
    "lessthan": operator.lt,
    "lessthanorequal": operator.le,
    "greaterthan": operator.gt,
    "greaterthanorequal": operator.ge,
    "ltp": operator.lt,
    "gtp": operator.gt,
}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


@dataclass(frozen=True)
class Term:
    sort: Sort
    variables: Variables
    value: Callable[[Values], Colour]
    expression: object  # as an arc takes it: a pattern where the term is one, else with functions


def function(name: str, variables: Iterable[str], value: Callable[[Values], object]) -> Callable[..., object]:
    """`value` as an expression of a net, which tells the variables that it reads by its signature."""
    names = list(variables)

    def expression(*colours: Colour) -> object:
        return value(dict(zip(names, colours, strict=True)))

    expression.__name__ = name
    vars(expression)["__signature__"] = Signature([Parameter(each, Parameter.POSITIONAL_ONLY) for each in names])
    return expression


def joined(variables: Iterable[Variables]) -> Variables:
    return {name: sort for each in variables for name, sort in each.items()}


def constant(sort: Sort, colour: Colour) -> Term:
    return Term(sort, {}, lambda values: colour, colour)


def tuple_of(parts: Sequence[Term]) -> Term:
    if len(parts) == 1:
        return parts[0]
    getters = [part.value for part in parts]
    return Term(
        product_of([part.sort for part in parts]),
        joined(part.variables for part in parts),
        lambda values: tuple([get(values) for get in getters]),
        tuple(part.expression for part in parts),
    )


class TermReader:
    """Reads the terms of one net."""

    def __init__(self, declarations: Declarations) -> None:
        self._declarations = declarations
        self._ranks = cache(_ranks)  # shared by all the terms of a sort
        self._neighbours: dict[tuple[str, object], Term] = {}  # so that arcs that are written alike are equal

    def term(self, element: Element, depth: int = 0) -> Term:
        depth, kind = deeper(depth), tag(element)

        def subterms(least: int, *, or_more: bool = False) -> list[Term]:
            return [self.term(each, depth) for each in operands(element, least, or_more=or_more)]

        match kind:
            case "variable":
                labels(element)
                name, sort = declared(self._declarations.variables, attribute(element, "refvariable"), "variable")
                return Term(sort, {name: sort}, operator.itemgetter(name), Variable(name))
            case "useroperator" | "dotconstant" | "booleanconstant" | "finiteintrangeconstant":
                return self._constant(element, depth)
            case "tuple":
                return tuple_of(subterms(1, or_more=True))
            case "successor" | "predecessor":
                return self._neighbour(kind, *subterms(1))
            case "partitionelementof":
                return self._group(attribute(element, "refpartition"), *subterms(1))
            case "equality" | "inequality":
                return _equality(kind, *subterms(2))
            case _ if kind in _ORDERS:
                return self._order(kind, *subterms(2))
            case "and" | "or":
                return _logic(kind, subterms(1, or_more=True))
            case "not" | "imply":
                return _logic(kind, subterms(1 if kind == "not" else 2))
            case "numberof" | "scalarproduct" | "add" | "subtract" | "all" | "empty":
                raise NetError(f"<{kind}> gives a multiset, where one colour is needed")
        raise NetError(f"the term <{kind}> is not supported")

    def _constant(self, element: Element, depth: int) -> Term:
        if tag(element) == "finiteintrangeconstant":
            sort, number = self._declarations.sort(only_child(element), depth), integer(element, "value")
            if number not in sort.colours:
                raise NetError(f"the constant {number} is not in {sort.name}")
            return constant(sort, number)
        labels(element)
        if tag(element) == "useroperator":
            return constant(*declared(self._declarations.constants, attribute(element, "declaration"), "constant"))
        if tag(element) == "dotconstant":
            return constant(DOT, ())
        if (text := attribute(element, "value")) not in _TRUTH:
            raise NetError(f"<booleanconstant> must be true or false, not {text[:40]!r}")
        return constant(BOOL, _TRUTH[text])

    def _neighbour(self, kind: str, term: Term) -> Term:
        if not term.sort.cyclic:
            raise NetError(f"<{kind}> needs a cyclic enumeration, which {term.sort.name} is not")
        members, rank, step = term.sort.members(), self._ranks(term.sort), 1 if kind == "successor" else -1

        def value(values: Values) -> Colour:
            return members[(rank[term.value(values)] + step) % len(members)]

        neighbour = _computed(kind, term.sort, [term], value)
        return self._neighbours.setdefault((kind, term.expression), neighbour) if term.variables else neighbour

    def _group(self, key: str, term: Term) -> Term:
        sort, divided, group_of = declared(self._declarations.partitions, key, "partition")
        require_sort(term.sort, divided, "the subterm of <partitionelementof>")
        return _computed("partitionelementof", sort, [term], lambda values: group_of[term.value(values)])

    def _order(self, kind: str, left: Term, right: Term) -> Term:
        require_sort(right.sort, left.sort, f"the second subterm of <{kind}>")
        holds: Callable[..., bool] = _ORDERS[kind]
        first, second = left.value, right.value
        if isinstance(left.sort.colours, Integers):
            return _computed(kind, BOOL, [left, right], lambda values: holds(first(values), second(values)))
        if not isinstance(left.sort.colours, Enumeration):
            raise NetError(f"<{kind}> needs an enumeration or a range, which {left.sort.name} is not")
        rank = self._ranks(left.sort)
        return _computed(kind, BOOL, [left, right], lambda values: holds(rank[first(values)], rank[second(values)]))


def _ranks(sort: Sort) -> dict[Colour, int]:
    return {colour: rank for rank, colour in enumerate(sort.members())}


def _computed(name: str, sort: Sort, subterms: Sequence[Term], value: Callable[[Values], Colour]) -> Term:
    variables = joined(each.variables for each in subterms)
    return Term(sort, variables, value, function(name, variables, value)) if variables else constant(sort, value({}))


def _equality(kind: str, left: Term, right: Term) -> Term:
    require_sort(right.sort, left.sort, f"the second subterm of <{kind}>")
    holds = operator.eq if kind == "equality" else operator.ne
    return _computed(kind, BOOL, [left, right], lambda values: holds(left.value(values), right.value(values)))


def _logic(kind: str, subterms: Sequence[Term]) -> Term:
    for each in subterms:
        require_sort(each.sort, BOOL, f"a subterm of <{kind}>")
    tests = [each.value for each in subterms]
    meanings: dict[str, Callable[[Values], Colour]] = {
        "and": lambda values: all(test(values) for test in tests),
        "or": lambda values: any(test(values) for test in tests),
        "not": lambda values: not tests[0](values),
        "imply": lambda values: not tests[0](values) or tests[1](values),
    }
    return _computed(kind, BOOL, subterms, meanings[kind])
