"""Decide how a transition's variables get their values: from tokens, from a table, or by trying every colour.

A table is a place that only gets back the colours that were taken from it, and so keeps to its initial ones.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple, cast

from ctpn.arcs import Take, Variable, evaluator, is_pattern, reads
from ctpn.symmetric.sorts import Colour, Sort
from ctpn.symmetric.terms import Variables, function

_FEW = 10_000  # tries, or rows of a table, that take no time to speak of


class Contents(NamedTuple):
    """What places can come to hold."""

    sizes: Mapping[str, int]  # the most colours on each
    tables: Mapping[str, Sequence[Colour]]


class Choice(NamedTuple):
    among: Callable[..., object]
    most: int  # colours that it gives
    table: str | None = None  # where it looks them up


class Plan(NamedTuple):
    takes: list[Take]  # with the binding arcs first
    choices: dict[Variable, Choice]  # for the variables that those leave open
    tries: int  # the most combinations that unfolding will look at


def plan(takes: Sequence[Take], variables: Variables, contents: Contents) -> Plan:
    """Bind with patterns wherever that is cheap.

    Unfolding tries every combination of colours on the binding arcs' places. Patterns that share variables
    can make that far more than there are bindings, and then the variables are better chosen.
    """
    eager = _plan(takes, variables, contents.sizes, {}, most_waste=math.inf)
    if eager.tries <= _FEW:
        return eager
    tables = {place: rows for place, rows in contents.tables.items() if len(rows) <= _FEW}
    thrifty = _plan(takes, variables, contents.sizes, tables, most_waste=1)
    return min(eager, thrifty, key=lambda each: each.tries)


def _plan(
    takes: Sequence[Take],
    variables: Variables,
    sizes: Mapping[str, int],
    tables: Mapping[str, Sequence[Colour]],
    most_waste: float,
) -> Plan:
    """Bind with the least wasteful pattern, as long as one is left within `most_waste`, and choose the rest."""
    lookups = {at: arc for at, arc in enumerate(takes) if arc.place.name in tables and type(arc.colour) is tuple}
    patterns = {
        at: set(reads(arc.colour)) for at, arc in enumerate(takes) if is_pattern(arc.colour) and at not in lookups
    }
    unbound = dict(variables)
    binders: list[int] = []

    def waste(at: int) -> float:
        """The colours that an arc tries, over those that choosing its open variables would."""
        return sizes[takes[at].place.name] / math.prod(unbound[name].size for name in patterns[at] & unbound.keys())

    while useful := [at for at, names in patterns.items() if names & unbound.keys() and waste(at) <= most_waste]:
        binders.append(best := min(useful, key=waste))
        unbound = {name: sort for name, sort in unbound.items() if name not in patterns[best]}
    choices = _choices(unbound, list(lookups.values()), tables)
    tries = math.prod(max(1, sizes[takes[at].place.name]) for at in binders)
    tries *= math.prod(choice.most for choice in choices.values())
    others = [arc for at, arc in enumerate(takes) if at not in binders]
    return Plan([takes[at] for at in binders] + others, choices, tries)


def _choices(
    variables: Variables, lookups: Sequence[Take], tables: Mapping[str, Sequence[Colour]]
) -> dict[Variable, Choice]:
    """Each variable in turn; first those that are a field of a table's row of which most is known."""
    unbound = dict(variables)
    choices: dict[Variable, Choice] = {}

    def known(arc: Take) -> list[int]:
        return [at for at, part in enumerate(arc.colour) if unbound.keys().isdisjoint(reads(part))]

    def open_fields(arc: Take) -> list[Variable]:
        return [part for part in arc.colour if isinstance(part, Variable) and part.name in unbound]

    while useful := [arc for arc in lookups if open_fields(arc)]:
        arc = max(useful, key=lambda arc: len(known(arc)))
        variable = open_fields(arc)[0]
        choices[variable] = _looked_up(variable, arc, known(arc), tables[arc.place.name])
        del unbound[variable.name]
    return choices | {Variable(name): _every(sort) for name, sort in unbound.items()}


def _looked_up(variable: Variable, arc: Take, known: Sequence[int], rows: Sequence[Colour]) -> Choice:
    """The variable's field in the rows that agree with the arc's `known` fields."""
    wanted = arc.colour.index(variable)
    index: dict[Colour, dict[Colour, None]] = defaultdict(dict)
    for row in cast(Sequence[tuple[Colour, ...]], rows):
        index[tuple(row[at] for at in known)][row[wanted]] = None
    fields = tuple(arc.colour[at] for at in known)
    key = evaluator(fields)
    among = function("lookup", dict.fromkeys(reads(fields)), lambda values: index.get(key(values), ()))
    return Choice(among, max(map(len, index.values()), default=1), arc.place.name)


def _every(sort: Sort) -> Choice:
    members = cache(sort.members)
    return Choice(function("all", [], lambda values: members()), sort.size)
