"""The functions that CPN ML brings with it."""

import math
from collections.abc import Callable
from statistics import NormalDist

from ctpn.cpn.lists import filled, list_functions
from ctpn.cpn.operators import OPERATORS, arithmetic
from ctpn.cpn.values import (
    Function,
    Value,
    World,
    of_type,
    shown,
)
from ctpn.errors import NetError

NORMAL_PRIORITY = 1000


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
        found[f"{kind}.min"] = lambda pair: arithmetic(min, int, float)(*pair)
        found[f"{kind}.max"] = lambda pair: arithmetic(max, int, float)(*pair)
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
        members = filled(bag)
        return members[int(world.draw() * len(members))]

    found: dict[str, Value] = {
        each.__name__: each for each in (discrete, uniform, exponential, normal, bernoulli, poisson, random)
    }
    found["binomial"] = lambda pair: sum(bernoulli(pair[1]) for _ in range(of_type(pair[0], int)))
    found["erlang"] = lambda pair: math.fsum(exponential(pair[1]) for _ in range(of_type(pair[0], int)))
    return found | dict.fromkeys(("time", "intTime"), lambda _: world.now())


def standard_names(world: World) -> dict[str, Value]:
    priorities = {"P_HIGH": 100, "P_NORMAL": NORMAL_PRIORITY, "P_LOW": 10_000}
    return list_functions(world) | _on_numbers() | _draws(world) | priorities
