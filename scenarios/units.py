"""Exact numbers in the user's units, and the whole ticks that nets count in."""

import math
import numbers
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from scenarios.errors import InputError

Name = str | int
Number = int | float | Decimal | Fraction
Exact = int | Fraction

LARGEST = 10**12
MAX_TASKS = 250_000  # operations in a shop, or units to pick in a warehouse
_FINEST = 10**7


def exact(number: object, what: str) -> Exact:
    """A number from 0 as the fraction that it stands for: 0.1 is a tenth, 0.3333333333333333 a third."""
    if type(number) is int and 0 <= number <= LARGEST:
        return number
    if isinstance(number, bool) or not isinstance(number, numbers.Real | Decimal) or number != number:
        raise InputError(f"{what} must be a number, not {number!r}")
    rough = math.inf if abs(number) > LARGEST else float(number)  # type: ignore[operator]
    if number < 0:
        raise InputError(f"{what} is negative ({number})")
    if rough > LARGEST:
        raise InputError(f"{what} is above the limit of {LARGEST:,}")
    if isinstance(number, Fraction) or (isinstance(number, Decimal) and number == round(number, 6)):
        value = Fraction(number)
    else:
        value = Fraction(rough).limit_denominator(10**5)
        if not math.isclose(value, rough, rel_tol=1e-14):
            value = Fraction(repr(rough))
    return value.numerator if value.denominator == 1 else value


def signed(number: object, what: str) -> Exact:
    is_negative = isinstance(number, numbers.Real | Decimal) and number == number and number < 0
    return -exact(-number, what) if is_negative else exact(number, what)  # type: ignore[operator]


def whole(number: object, what: str, least: int = 0, most: int = LARGEST) -> int:
    value = exact(number, what)
    if not isinstance(value, int) or not least <= value <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most:,}, not {plain(value)}")
    return value


def named(name: object, what: str) -> Name:
    if isinstance(name, float) and name.is_integer():
        return int(name)
    if not isinstance(name, str | bool) and isinstance(name, numbers.Integral):
        return int(name)
    if not isinstance(name, str) or not name:
        raise InputError(f"{what} must be some text or a whole number, not {name!r}")
    return str(name)


def names(values: object, what: str) -> tuple[Name, ...]:
    """Some names, each once. One alone needs no list."""
    many = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return tuple(dict.fromkeys(named(each, what) for each in many))


def flag(value: object, what: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return value


def all_of(kind: type, values: object, what: str) -> tuple[Any, ...]:
    found = tuple(values) if isinstance(values, Iterable) else (None,)
    if not all(isinstance(each, kind) for each in found):
        raise InputError(f"{what} must be a list of {kind.__name__} objects")
    return found


def plain(value: Number) -> int | float:
    """A number for JSON and for people: whole where it can be. `exact` undoes it."""
    return int(value) if value == int(value) else float(value)


def scale_for(values: Iterable[Number]) -> int:
    """Ticks to the unit: the fewest that make every value whole, up to a limit past which values round."""
    scale = 1
    for denominator in {Fraction(value).denominator for value in values if type(value) is not int}:
        scale = math.lcm(scale, denominator)
        if scale > _FINEST:
            return _FINEST
    return scale
