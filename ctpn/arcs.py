"""Arcs and their expressions.

An expression is a constant, a `Variable`, a tuple of expressions, or a pure function whose parameters
are named after the variables that it reads: `lambda job, step: (job, step + 1)`.
"""

import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from operator import itemgetter
from typing import Any

from ctpn.colours import ColourSet, Product
from ctpn.places import Place

Values = dict[str, Any]


@dataclass(frozen=True)
class Variable:
    """A name in a transition's expressions, to which each binding gives a value.

    Args:
        name: What functions call it among their parameters.
    """

    name: str

    def __repr__(self) -> str:
        return self.name


def variables(names: str) -> tuple[Variable, ...]:
    """Make several variables at once: `job, step = variables("job step")`.

    Args:
        names: Their names, with spaces between.

    Returns:
        A variable for each name.
    """
    return tuple(Variable(name) for name in names.split())


@dataclass(frozen=True)
class Take:
    """An input arc. Its variables are bound by the tokens on its place, the earliest of which are taken.

    Args:
        place: Where it takes from.
        colour: An expression for the colour that it takes. By default, that of a plain token.
        count: How many tokens it takes, or a function that gives that. An arc that binds variables or has tables needs
            a fixed count.
        lag: A function that gives a table, indexed by the token's data: how many ticks after its time stamp the token
            can be used, as for a setup. Only one arc of a transition may have tables.
        delay: The same, for how many ticks longer the firing lasts, as for a journey.
        each: Whether `colour` gives several colours, and the arc takes a token of each. It then binds no variable.
    """

    place: Place
    colour: Any = ()
    _: KW_ONLY
    count: int | Callable[..., int] = 1
    lag: Callable[..., Any] | None = None
    delay: Callable[..., Any] | None = None
    each: bool = False


@dataclass(frozen=True)
class Inhibit:
    """An inhibitor arc. Its transition cannot fire while a place holds too many tokens.

    Args:
        place: The place. Tokens of every colour count, even those on their way.
        count: So many tokens, or more, disable the transition.
    """

    place: Place
    _: KW_ONLY
    count: int = 1


@dataclass(frozen=True)
class Put:
    """An output arc.

    Args:
        place: Where it puts its tokens.
        colour: An expression for their colour. By default, that of a plain token.
        count: How many it puts, or a function that gives that.
        data: An expression for their `data`, a whole number from 0.
        delay: An expression for how many ticks after the firing's end they are ready.
        each: Whether `colour` gives several colours, and the arc puts a token of each.
    """

    place: Place
    colour: Any = ()
    _: KW_ONLY
    count: int | Callable[..., int] = 1
    data: Any = 0
    delay: Any = 0
    each: bool = False


def reads(expression: Any) -> list[str]:
    """The variables in an expression, in order."""
    if isinstance(expression, Variable):
        return [expression.name]
    if type(expression) is tuple:
        return [name for part in expression for name in reads(part)]
    if callable(expression):
        parameters = inspect.signature(expression).parameters.values()
        return [each.name for each in parameters if each.default is each.empty]
    return []


def is_pattern(expression: Any) -> bool:
    """Whether a colour can be matched against the expression, which a function does not allow."""
    return all(map(is_pattern, expression)) if type(expression) is tuple else not callable(expression)


def match(pattern: Any, colour: Any, values: Values) -> bool:
    """Extend `values` so that `pattern` equals `colour`, if they can be."""
    if type(pattern) is Variable:
        return bool(values.setdefault(pattern.name, colour) == colour)
    if type(pattern) is tuple:
        return len(pattern) == len(colour) and all(map(match, pattern, colour, [values] * len(pattern)))
    return bool(pattern == colour)


def fits(expression: Any, colours: ColourSet) -> bool:
    """Whether the expression can give one of `colours`, as far as its shape tells."""
    if isinstance(expression, Variable) or callable(expression):
        return True
    if type(expression) is not tuple or (is_pattern(expression) and not reads(expression)):
        return expression in colours
    if isinstance(colours, Product):
        return len(expression) == len(colours.parts) and all(map(fits, expression, colours.parts))
    return () in colours


def evaluator(expression: Any) -> Callable[[Values], Any]:
    """The expression as a function of the variables' values."""
    names = reads(expression)
    if isinstance(expression, Variable):
        return itemgetter(expression.name)
    if callable(expression):
        if len(names) < 2:
            return lambda values: expression(*[values[name] for name in names])
        arguments = itemgetter(*names)
        return lambda values: expression(*arguments(values))
    if type(expression) is tuple and (names or not is_pattern(expression)):
        parts = [evaluator(part) for part in expression]
        return lambda values: tuple([part(values) for part in parts])
    return lambda values: expression


def written(expression: Any) -> str:
    """An expression as a drawing shows it. Of a function, only its name and what it reads are known."""
    if callable(expression):
        name = getattr(expression, "__name__", "<lambda>").replace("<lambda>", "f").lstrip("_")
        return f"{name}({', '.join(reads(expression))})"
    return f"({', '.join(map(written, expression))})" if type(expression) is tuple else repr(expression)


def inscription(arc: Take | Put) -> str:
    """An arc's count, colour and delay, as a drawing shows them."""
    colour = "" if arc.colour == () else written(arc.colour)
    tokens = colour if arc.count == 1 else f"{written(arc.count)} × {colour}".removesuffix(" × ")
    return f"{tokens} @+ {written(arc.delay)}".strip() if isinstance(arc, Put) and arc.delay else tokens
