"""The operators and functions that CPN ML brings with it."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from statistics import NormalDist

from ctpn.cpn.values import LARGEST, Entry, Function, Multiset, Value, World, as_multiset, of_type, shown, sized
from ctpn.errors import NetError

Operator = Callable[[Value, Value], Value]
NORMAL_PRIORITY = 1000


def _arithmetic(function: Operator, *kinds: type) -> Operator:
    def apply(left: Value, right: Value) -> Value:
        result = function(of_type(left, *kinds), of_type(right, type(left)))
        if type(result) in (int, float) and not abs(result) < (LARGEST if type(result) is int else math.inf):
            raise OverflowError
        return result

    return apply


def _equal(left: Value, right: Value) -> bool:
    if isinstance(left, Multiset) or isinstance(right, Multiset):
        return as_multiset(left).counts() == as_multiset(right).counts()
    if callable(left) or type(left) is not type(right):
        raise NetError(f"{shown(left)} cannot be compared with {shown(right)}")
    return bool(left == right)


def _copies(count: Value, colour: Value) -> Multiset:
    if of_type(count, int) < 0 or isinstance(colour, Multiset) or callable(colour):
        raise NetError(f"there is no multiset of {count} times {shown(colour)}")
    return Multiset((Entry(colour, count),) * bool(count))


def _scaled(factor: Value, bag: Value) -> Multiset:
    if not 0 <= of_type(factor, int) < 2**31:
        raise NetError(f"a multiset cannot be taken {factor} times")
    return Multiset(tuple(entry._replace(copies=factor * entry.copies) for entry in as_multiset(bag).entries))


def _difference(left: Value, right: Value) -> Multiset:
    whole, part = as_multiset(left).counts(), as_multiset(right).counts()
    if not part <= whole:
        raise NetError("-- takes more from a multiset than it holds")
    return Multiset(tuple(Entry(*each) for each in (whole - part).items()))


def _sum(left: Value, right: Value) -> Multiset:
    return Multiset(sized(as_multiset(left).entries + as_multiset(right).entries))


def _timed_sum(left: Value, right: Value) -> Multiset:
    return _sum(of_type(left, Multiset), of_type(right, Multiset))


def _provided(conditions: Value, tokens: Value) -> Value:
    return tokens if all(of_type(each, bool) for each in of_type(conditions, tuple)) else Multiset()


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
    "+": _arithmetic(operator.add, int, float),
    "-": _arithmetic(operator.sub, int, float),
    "*": _arithmetic(operator.mul, int, float),
    "/": _arithmetic(operator.truediv, float),
    "div": _arithmetic(operator.floordiv, int),
    "mod": _arithmetic(operator.mod, int),
    "^": lambda left, right: sized(of_type(left, str) + of_type(right, str)),
    "::": lambda first, rest: sized((first, *of_type(rest, tuple))),
    "^^": lambda left, right: sized(of_type(left, tuple) + of_type(right, tuple)),
    "=": _equal,
    "<>": lambda left, right: not _equal(left, right),
    **{name: _arithmetic(function, int, float, str) for name, function in _ORDERS.items()},
    "`": _copies,
    "%": _provided,
    "**": _scaled,
    "++": _sum,
    "+++": _timed_sum,
    "--": _difference,
    **{name: _of_counts(function) for name, function in _CONTAINMENTS.items()},
}


def _list(value: Value) -> tuple[Value, ...]:
    return value.as_list() if isinstance(value, Multiset) else tuple(of_type(value, tuple))


def _filled(value: Value) -> tuple[Value, ...]:
    if not (members := _list(value)):
        raise NetError("a member of an empty list is asked for")
    return members


def _at(members: Value, position: Value, spare: int = 0) -> int:
    if not 0 <= of_type(position, int) < len(_list(members)) + spare:
        raise NetError(f"a list of {len(_list(members))} has no position {position}")
    return int(position)


def _without_first(members: tuple[Value, ...], unwanted: Value) -> tuple[Value, ...]:
    at = members.index(unwanted) if unwanted in members else len(members)
    return members[:at] + members[at + 1 :]


def _on_lists(world: World) -> dict[str, Value]:
    def each(members: Value) -> tuple[Value, ...]:
        world.spend(len(found := _list(members)))
        return found

    def fold(step: int) -> Function:
        def folded(function: Function, first: Value, members: Value) -> Value:
            return reduce(lambda so_far, member: function((member, so_far)), each(members)[::step], first)

        return lambda function: lambda first: lambda members: folded(function, first, members)

    standard: dict[str, Value] = {
        "hd": lambda members: _filled(members)[0],
        "tl": lambda members: _filled(members)[1:],
        "last": lambda members: _filled(members)[-1],
        "length": lambda members: len(_list(members)),
        "null": lambda members: not _list(members),
        "rev": lambda members: each(members)[::-1],
        "nth": lambda pair: _list(pair[0])[_at(*pair)],
        "take": lambda pair: _list(pair[0])[: _at(pair[0], pair[1], spare=1)],
        "drop": lambda pair: _list(pair[0])[_at(pair[0], pair[1], spare=1) :],
        "concat": lambda lists: reduce(OPERATORS["^^"], each(lists), ()),
        "map": lambda function: lambda members: tuple([function(member) for member in each(members)]),
        "filter": lambda test: lambda members: tuple([own for own in each(members) if of_type(test(own), bool)]),
        "exists": lambda test: lambda members: any(of_type(test(own), bool) for own in each(members)),
        "all": lambda test: lambda members: all(of_type(test(own), bool) for own in each(members)),
        "foldl": fold(1),
        "foldr": fold(-1),
    }
    unqualified = ("hd", "tl", "length", "null", "rev", "map", "filter", "foldl", "foldr")
    return {
        **{f"List.{name}": function for name, function in standard.items()},
        **{name: standard[name] for name in unqualified},
        "mem": lambda members: lambda wanted: wanted in each(members),
        "ins": lambda members: lambda new: sized((*each(members), new)),
        "ins_new": lambda members: lambda new: members if new in each(members) else sized((*each(members), new)),
        "rm": lambda unwanted: lambda members: _without_first(each(members), unwanted),
        "rmall": lambda unwanted: lambda members: tuple(own for own in each(members) if own != unwanted),
        "remdupl": lambda members: tuple(dict.fromkeys(each(members))),
        "contains": lambda members: lambda others: set(each(others)) <= set(each(members)),
        "size": lambda bag: len(bag) if isinstance(bag, str) else as_multiset(bag).counts().total(),
        "cf": lambda pair: as_multiset(pair[1]).counts()[pair[0]],
        "ms_to_list": each,
        "list_to_ms": as_multiset,
        "ms_to_col": lambda bag: _only(each(bag)),
        "empty": Multiset(),
    }


def _only(members: tuple[Value, ...]) -> Value:
    if len(members) != 1:
        raise NetError(f"ms_to_col gets {len(members)} tokens, not one")
    return members[0]


def _on_numbers() -> dict[str, Value]:
    def rounding(function: Callable[[float], int]) -> Function:
        return lambda number: OPERATORS["+"](function(of_type(number, float)), 0)

    def whole(number: Value) -> Value:
        return of_type(number, int)

    roundings: dict[str, Callable[[float], int]] = {
        "floor": math.floor,
        "ceil": math.ceil,
        "round": round,
        "trunc": math.trunc,
    }
    found: dict[str, Value] = {
        f"{prefix}{name}": rounding(function) for name, function in roundings.items() for prefix in ("", "Real.")
    }
    found |= dict.fromkeys(("real", "Real.fromInt"), lambda number: float(whole(number)))
    found |= dict.fromkeys(("IntInf.toInt", "IntInf.fromInt", "ModelTime.fromInt"), whole)
    found |= dict.fromkeys(("abs", "Int.abs", "Real.abs"), lambda number: abs(of_type(number, int, float)))
    for kind in ("Int", "Real"):
        found[f"{kind}.min"] = lambda pair: _arithmetic(min, int, float)(*pair)
        found[f"{kind}.max"] = lambda pair: _arithmetic(max, int, float)(*pair)
    for name, function in {"sqrt": math.sqrt, "exp": math.exp, "ln": math.log}.items():
        found[f"Math.{name}"] = lambda number, function=function: function(of_type(number, float))
    return found | {
        "Int.toString": lambda number: str(whole(number)).replace("-", "~"),
        "String.size": lambda text: len(of_type(text, str)),
        "not": lambda truth: not of_type(truth, bool),
    }


def _draws(world: World) -> dict[str, Value]:
    def require(is_met: bool, name: str, parameters: Value) -> None:
        if not is_met:
            raise NetError(f"{name} is not defined for {shown(parameters)}")

    def discrete(ends: Value) -> int:
        low, high = (of_type(end, int) for end in ends)
        require(low <= high, "discrete", ends)
        return int(low + int(world.draw() * (high - low + 1)))

    def uniform(ends: Value) -> float:
        low, high = (of_type(end, float) for end in ends)
        require(low <= high, "uniform", ends)
        return float(low + world.draw() * (high - low))

    def exponential(rate: Value) -> float:
        require(of_type(rate, float) > 0, "exponential", rate)
        return float(-math.log(1 - world.draw()) / rate)

    def normal(parameters: Value) -> float:
        mean, variance = (of_type(each, float) for each in parameters)
        require(variance >= 0, "normal", parameters)
        return float(mean + math.sqrt(variance) * NormalDist().inv_cdf(max(1e-300, world.draw())))

    def bernoulli(chance: Value) -> int:
        require(0 <= of_type(chance, float) <= 1, "bernoulli", chance)
        return int(world.draw() < chance)

    def poisson(mean: Value) -> int:
        require(of_type(mean, float) > 0, "poisson", mean)
        count, elapsed = 0, exponential(mean)
        while elapsed < 1:
            count, elapsed = count + 1, elapsed + exponential(mean)
        return count

    def random(bag: Value) -> Value:
        members = _filled(bag)
        return members[int(world.draw() * len(members))]

    found: dict[str, Value] = {
        each.__name__: each for each in (discrete, uniform, exponential, normal, bernoulli, poisson, random)
    }
    found["binomial"] = lambda pair: sum(bernoulli(pair[1]) for _ in range(of_type(pair[0], int)))
    found["erlang"] = lambda pair: math.fsum(exponential(pair[1]) for _ in range(of_type(pair[0], int)))
    return found | dict.fromkeys(("time", "intTime"), lambda _: world.now())


def standard_names(world: World) -> dict[str, Value]:
    priorities = {"P_HIGH": 100, "P_NORMAL": NORMAL_PRIORITY, "P_LOW": 10_000}
    return _on_lists(world) | _on_numbers() | _draws(world) | priorities
