"""The infix operators of CPN ML."""

import math
import operator
from collections.abc import Callable

from ctpn.cpn.values import LARGEST, Entry, List, Multiset, Value, as_list, as_multiset, of_type, shown, sized
from ctpn.errors import NetError

Operator = Callable[[Value, Value], Value]


def arithmetic(function: Operator, *kinds: type) -> Operator:
    def apply(left: Value, right: Value) -> Value:
        result = function(of_type(left, *kinds), of_type(right, type(left)))
        if type(result) in (int, float) and not abs(result) < (LARGEST if type(result) is int else math.inf):
            raise OverflowError
        return result

    return apply


def _equal(left: Value, right: Value) -> bool:
    if isinstance(left, Multiset) or isinstance(right, Multiset):
        return as_list(left) == as_list(right)
    if callable(left) or type(left) is not type(right):
        raise NetError(f"{shown(left)} cannot be compared with {shown(right)}")
    return bool(left == right)


def _copies(count: Value, colour: Value) -> Multiset:
    if callable(colour):
        raise NetError("there is no multiset of functions")
    entry = Entry(as_list(colour) if isinstance(colour, Multiset) else colour, count)
    return Multiset((entry,) if of_type(count, int) > 0 else ())


def _scaled(factor: Value, bag: Value) -> Multiset:
    if not 0 <= of_type(factor, int) < 2**31:
        raise NetError(f"a multiset cannot be taken {factor} times")
    return Multiset(tuple(entry._replace(copies=factor * entry.copies) for entry in as_multiset(bag).entries))


def _difference(left: Value, right: Value) -> Value:
    """The first of equal tokens goes."""
    owed, kept = Multiset(as_multiset(right).untimed()).counts(), []
    for entry in as_multiset(left).untimed():
        taken = min(entry.copies, owed[entry.colour])
        owed[entry.colour] -= taken
        kept += [Entry(entry.colour, entry.copies - taken)] * (taken < entry.copies)
    if owed.total():
        raise NetError("more is taken from a multiset than it holds")
    return _like((left, right), Multiset(tuple(kept)))


def _sum(left: Value, right: Value) -> Value:
    return _like((left, right), Multiset(sized(as_multiset(left).entries + as_multiset(right).entries)))


def _like(operands: tuple[Value, Value], result: Multiset) -> Value:
    """What comes of two lists is a list, and so can be a colour."""
    return as_list(result) if all(type(each) is List for each in operands) else result


def _joined(left: Value, right: Value) -> Value:
    if isinstance(left, Multiset) and isinstance(right, Multiset):
        return _sum(left, right)
    return sized(List(as_list(left) + as_list(right)))


def _provided(conditions: Value, tokens: Value) -> Multiset:
    if not all(of_type(each, bool) for each in as_list(conditions)):
        return Multiset()
    return tokens if isinstance(tokens, Multiset) else _copies(1, tokens)


def _of_counts(function: Operator) -> Operator:
    return lambda left, right: function(as_multiset(left).counts(), as_multiset(right).counts())


def stamped(tokens: Value, time: Value, is_absolute: bool) -> Multiset:
    """What is no multiset counts as one token."""
    if ticks(time) and isinstance(tokens, Multiset) and any(entry.is_absolute for entry in tokens.entries):
        raise NetError("a token gets two time stamps")
    entries = tokens.entries if isinstance(tokens, Multiset) else (Entry(tokens, 1),)
    return Multiset(tuple(each._replace(delay=each.delay + time, is_absolute=is_absolute) for each in entries))


def ticks(time: Value) -> int:
    if type(time) is not int or not 0 <= time < 2**40:
        raise NetError(f"a time must be a whole number from 0, not {shown(time)}; real time is not supported")
    return time


_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CONTAINMENTS = {"==": operator.eq, "<><>": operator.ne, "<<": operator.lt, "<<=": operator.le}
_CONTAINMENTS |= {">>": operator.gt, ">>=": operator.ge}
OPERATORS: dict[str, Operator] = {
    "+": arithmetic(operator.add, int, float),
    "-": arithmetic(operator.sub, int, float),
    "*": arithmetic(operator.mul, int, float),
    "/": arithmetic(operator.truediv, float),
    "div": arithmetic(operator.floordiv, int),
    "mod": arithmetic(operator.mod, int),
    "^": lambda left, right: sized(of_type(left, str) + of_type(right, str)),
    "::": lambda first, rest: sized(List((first, *as_list(rest)))),
    "^^": _joined,
    "=": _equal,
    "<>": lambda left, right: not _equal(left, right),
    **{name: arithmetic(function, int, float, str) for name, function in _ORDERS.items()},
    "`": _copies,
    "%": _provided,
    "//": lambda conditions, bag: _provided(conditions, as_multiset(bag)),
    "**": _scaled,
    "++": _sum,
    "+++": _sum,
    "--": _difference,
    **{name: _of_counts(function) for name, function in _CONTAINMENTS.items()},
}
