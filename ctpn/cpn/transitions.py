"""A transition of CPN Tools, whose bindings are worked out from its inscriptions.

Variables get their values from patterns on input arcs, then from equations in the guard, and then from small colour
sets. What draws at random or reads the clock is worked out only when the binding fires.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from math import prod
from typing import Any, NamedTuple

from ctpn.arcs import Inhibit, Put, Take, Values
from ctpn.cpn.colour_sets import Colours
from ctpn.cpn.declarations import Declarations
from ctpn.cpn.expressions import closure_of
from ctpn.cpn.operators import ticks
from ctpn.cpn.patterns import Pattern
from ctpn.cpn.scope import Closure
from ctpn.cpn.syntax import Node, bare, excerpt, parse, parts, without_comments, word
from ctpn.cpn.values import Entry, List, Multiset, NotYetKnownError, Value, depth_of, of_type, shown
from ctpn.delays import AT_START
from ctpn.errors import FiringError, NetError
from ctpn.listing import Text
from ctpn.places import MAX_TOKENS, Place, Slot
from ctpn.transition import REMEMBERED, Binding, Deferred, Transition

SMALL, _MOST_CHOICES = 100, 10_000  # colours of a variable that nothing binds, as in CPN Tools; of all such together
_MOST_COMBINATIONS = 200_000


class Arc(NamedTuple):
    place: Place
    text: str
    is_two_way: bool = False


class Inscriptions(NamedTuple):
    inputs: list[Arc]
    outputs: list[Arc]
    inhibitors: list[Place]
    guard: str
    time: str
    code: str


class _Term(NamedTuple):
    """An expression, and the variables that it reads."""

    value: Closure
    reads: set[str]
    where: str


class _Equation(NamedTuple):
    pattern: Pattern
    term: _Term


def tokens_for(place: Place, value: Value) -> tuple[Entry, ...]:
    """An inscription gives one colour, a multiset, or a list that stands for one."""
    depth, entries = colours_of(place).depth, []
    for entry in value.entries if isinstance(value, Multiset) else [Entry(value, 1)]:
        colours = entry.colour if depth_of(entry.colour) > depth else [entry.colour]
        entries += [entry._replace(colour=colour) for colour in colours]
    for entry in entries:
        if entry.copies > MAX_TOKENS:
            raise NetError(f"{entry.copies:,} tokens are more than the limit of {MAX_TOKENS:,}")
    return tuple(entry for entry in entries if entry.copies)


def require_colours(place: Place, entries: tuple[Entry, ...]) -> None:
    for entry in entries:
        if entry.colour not in place.colours:
            raise NetError(f"{shown(entry.colour)} is not in {place.colours}")


def colours_of(place: Place) -> Colours:
    assert isinstance(place.colours, Colours)
    return place.colours


class InscribedTransition(Transition):
    """Its `takes`, `puts`, `guard` and `delay` serve only to draw it."""

    def __init__(self, name: str, where: str, given: Inscriptions, priority: int, declarations: Declarations) -> None:
        self._where, self._declarations, self._world = where, declarations, declarations.world
        self.name, self.priority, self.choices, self.closed = name, priority, {}, ()
        self.takes = [Take(arc.place, _drawn(arc.text) or ()) for arc in given.inputs]
        self.puts = [Put(arc.place, _drawn(arc.text) or ()) for arc in given.outputs]
        self.inhibitors = [Inhibit(place) for place in given.inhibitors]
        time = without_comments(given.time).removeprefix("@++").removeprefix("@+")
        self.guard, self.delay = _drawn(given.guard.strip().strip("[]")), _drawn(time) or 0  # type: ignore[assignment]
        self.binders, self._binding_terms = [], list[_Equation]()
        self._inputs = [(arc.place, self._input(arc)) for arc in given.inputs]
        self._outputs = [(arc.place, self._arc(arc, "to")[1]) for arc in given.outputs]
        self._time = self._term(self._parsed(time or "0", "its time"), "its time")
        self._conditions = list(self._read_guard(given.guard))
        self._code = self._read_code(given.code) if without_comments(given.code) else None
        self._settle_variables()
        self.bindings = lru_cache(REMEMBERED)(self._bindings)

    def combinations(self, pools: Sequence[Collection[Any]]) -> Iterable[tuple[Any, ...]]:
        if prod(map(len, pools)) > _MOST_COMBINATIONS:
            raise NetError(f"{self._where}: its input tokens have more than {_MOST_COMBINATIONS:,} combinations")
        return super().combinations(pools)

    def bind(self, /, **values: Any) -> Binding:
        if values.keys() != set(self.variables):
            raise FiringError(f"transition {self.name!r} needs values for {', '.join(self.variables)}")
        if not self._allows(values):
            raise FiringError(f"transition {self.name!r} does not allow {values}")
        return self._work_out(values)

    def _parsed(self, text: str, what: str, start: str = "inscription") -> Node:
        with self._world.working(f"{self._where}, {what}"):
            return parse(text, start)

    def _term(self, node: Node, what: str) -> _Term:
        scope, where = self._declarations.scope(), f"{self._where}, {what}"
        with self._world.working(where):
            return _Term(closure_of(node, scope), scope.used, where)

    def _pattern(self, node: Node, where: str) -> Pattern:
        with self._world.working(where):
            return Pattern(node, self._declarations.scope(), on_arc=True)

    def _arc(self, arc: Arc, direction: str) -> tuple[Node, _Term]:
        what = f"the arc {direction} {arc.place.name!r}"
        if not without_comments(arc.text) and () not in arc.place.colours:
            raise NetError(f"{self._where}, {what}: it has no inscription")
        (node,) = parts(self._parsed(without_comments(arc.text) or "()", what))
        with self._world.working(f"{self._where}, {what}"):
            node = _with_delay_outermost(node)
        if direction == "from" and arc.is_two_way and node.data == "stamped":
            node = parts(node)[0]
        if direction == "from" and any(node.find_data("stamped")):
            raise NetError(f"{self._where}, {what}: a time on an input arc is not supported")
        return node, self._term(node, what)

    def _input(self, arc: Arc) -> _Term:
        node, whole = self._arc(arc, "from")
        for token in self._single_tokens(node, arc.place):
            self._require_type(token, colours_of(arc.place), whole.where)
            pattern, known = self._pattern(token, whole.where), self._matched()
            if set(pattern.names) - known:
                self.binders.append(Take(arc.place))
                self._binding_terms.append(_Equation(pattern, self._term(token, "an arc")._replace(where=whole.where)))
        return whole

    def _matched(self) -> set[str]:
        return {name for equation in self._binding_terms for name in equation.pattern.names}

    def _single_tokens(self, node: Node, place: Place) -> Iterator[Node]:
        """The parts of an inscription that each stand for a token which the place must hold."""
        node = bare(node)
        members, operators = parts(node)[::2], {word(each) for each in parts(node)[1::2] if node.data == "chain"}
        if operators == {"++"}:
            yield from (token for each in members for token in self._single_tokens(each, place))
        elif operators == {"`"}:
            count = self._term(members[0], f"the arc from {place.name!r}")
            yield from [members[1]] * (not count.reads and self._value(count, {}) != 0)
        elif self._depth(node) <= colours_of(place).depth:
            yield node
        elif node.data == "list":
            yield from parts(node)

    def _variable(self, node: Node) -> Colours | None:
        """The colour set of the variable that this is."""
        if node.data != "name" or word(node) not in self._declarations.scope().variables:
            return None
        with self._world.working(self._where):
            return self._declarations.colours_of(word(node))

    def _depth(self, node: Node) -> int:
        """How deeply a pattern nests lists, at least."""
        node = bare(node)
        if node.data == "list":
            return 1 + max(map(self._depth, parts(node)), default=0)
        if node.data == "joined":
            return max(1, self._depth(parts(node)[-1]))
        return variable.depth if (variable := self._variable(node)) else 0

    def _require_type(self, node: Node, colours: Colours, where: str) -> None:
        """A variable of another type would never be bound, and its transition be dead without a word."""
        node = bare(node)
        if (variable := self._variable(node)) and variable.base != colours.base:
            raise NetError(f"{where}: {word(node)!r} is of {variable}, not of {colours}")
        if node.data == "tuple" and not colours.fields:
            for own, part in zip(parts(node), colours.parts, strict=False):
                self._require_type(own, part, where)

    def _read_guard(self, text: str) -> Iterator[tuple[Node, _Term]]:
        if without_comments(text):
            node = bare(self._parsed(text, "its guard"))
            for each in map(bare, parts(node) if node.data == "list" else [node]):
                yield from (
                    (own, self._term(own, "its guard")) for own in (parts(each) if each.data == "both" else [each])
                )

    def _read_code(self, text: str) -> _Equation:
        *sections, action = parts(self._parsed(text, "its code", "code"))
        outputs = [parts(each)[0] for each in sections if each.data == "outputs" and parts(each)[0].children]
        term = self._term(action, "its code")
        return _Equation(self._pattern(outputs[0] if outputs else Node("wildcard", []), term.where), term)

    def _settle_variables(self) -> None:
        """Finds the order in which they get their values."""
        results = set(self._code.pattern.names if self._code else ())
        early = set[str]().union(*(term.reads for _, term in (*self._inputs, *self._conditions)))
        late = self._time.reads.union(*(term.reads for _, term in self._outputs))
        early |= self._code.term.reads if self._code else set()
        if both := sorted(results & early):
            raise NetError(f"{self._where}: {both[0]!r} is an output of its code, and is read before that")
        self.variables, bound = sorted(early | (late - results)), self._matched()
        with self._world.working(self._where):
            self._colours = {name: self._declarations.colours_of(name) for name in (*self.variables, *results)}
        self._steps: list[_Equation | str] = []
        while unbound := [name for name in self.variables if name not in bound]:
            small = [name for name in unbound if (self._colours[name].most or SMALL + 1) <= SMALL]
            if not (step := next(self._equations(bound), None) or next(iter(small), None)):
                raise NetError(
                    f"{self._where}: no input arc or equation binds {unbound[0]!r}, "
                    f"and {self._colours[unbound[0]]} has more than {SMALL} colours"
                )
            self._steps.append(step)
            bound |= {step} if isinstance(step, str) else set(step.pattern.names)
        if prod(self._colours[step].most or 1 for step in self._steps if isinstance(step, str)) > _MOST_CHOICES:
            raise NetError(f"{self._where}: its free variables have more than {_MOST_CHOICES:,} values together")

    def _equations(self, bound: set[str]) -> Iterator[_Equation]:
        for node, term in self._conditions:
            sides = parts(bare(node))
            if bare(node).data == "chain" and len(sides) == 3 and word(sides[1]) == "=":
                for left, right in (sides[::2], sides[::-2]):
                    pattern, value = self._pattern(left, term.where), self._term(right, "its guard")
                    if value.reads <= bound and set(pattern.names) - bound:
                        yield _Equation(pattern, value)

    def _value(self, term: _Term, values: Values) -> Value:
        with self._world.working(term.where):
            return term.value(values)

    def _bindings(self, colours: tuple[Any, ...]) -> list[Binding]:
        bound: Values = {}
        with self._world.working(self._where):
            pairs = list(zip(self._binding_terms, colours, strict=True))
            if not all(equation.pattern.match(colour, bound) for equation, colour in pairs):
                return []
        candidates = [bound]
        for step in self._steps:
            candidates = [extended for values in candidates for extended in self._extended(values, step)]
        fitting = (each for each in candidates if self._allows(each))
        # A part of a pattern that binds nothing was passed over, and must fit too.
        fitting = (each for each in fitting if all(self._value(own.term, each) == colour for own, colour in pairs))
        return [self._work_out({name: each[name] for name in self.variables}) for each in fitting]

    def _extended(self, values: Values, step: _Equation | str) -> list[Values]:
        if isinstance(step, str):
            return [values | {step: colour} for colour in self._colours[step].members]
        if not all(self._holds(term, values) for _, term in self._conditions if term.reads <= values.keys()):
            return []  # a guard may protect the equation
        value, extended = self._value(step.term, values), dict(values)
        with self._world.working(step.term.where):
            return [extended] * step.pattern.match(value, extended)

    def _holds(self, condition: _Term, values: Values) -> bool:
        with self._world.working(condition.where):
            value = condition.value(values)
            return all(of_type(each, bool) for each in (value if type(value) is List else [value]))

    def _allows(self, values: Values) -> bool:
        is_typed = all(values[name] in self._colours[name] for name in self.variables)
        return is_typed and all(self._holds(term, values) for _, term in self._conditions)

    def _work_out(self, values: Values) -> Binding:
        takes: dict[Slot, int] = {}
        for place, term in self._inputs:
            with self._world.working(term.where):
                for entry in tokens_for(place, term.value(values)):
                    if entry.delay:
                        raise NetError("a time on an input arc is not supported")
                    takes[place.name, entry.colour] = takes.get((place.name, entry.colour), 0) + entry.copies
        try:
            return self._with_outputs(values, takes, None)
        except NetError as error:  # it matters only if the binding fires
            why = f"{error}, so the net can only be simulated" if isinstance(error, NotYetKnownError) else str(error)
            return Binding(self, values, takes, [], 0, None, (), Deferred(why, partial(self._at_firing, values, takes)))

    def _at_firing(self, values: Values, takes: dict[Slot, int], start: int, draw: Callable[[], float]) -> Binding:
        return self._with_outputs(values, takes, (start, draw))

    def _with_outputs(
        self, values: Values, takes: dict[Slot, int], firing: tuple[int, Callable[[], float]] | None
    ) -> Binding:
        known, puts = dict(values), []
        if self._code:
            with self._world.working(self._code.term.where, firing):
                if not self._code.pattern.match(result := self._code.term.value(values), known):
                    raise NetError(f"{shown(result)} does not fit its outputs")
                for name in (name for name in self._code.pattern.names if known[name] not in self._colours[name]):
                    raise NetError(f"{shown(known[name])} is not in {self._colours[name]}")
        with self._world.working(self._time.where, firing):
            delay = ticks(self._time.value(known))
        for place, term in self._outputs:
            with self._world.working(term.where, firing):
                require_colours(place, entries := tokens_for(place, term.value(known)))
                for entry in entries:
                    if entry.is_absolute or (entry.delay and not colours_of(place).is_timed):
                        cause = (
                            "a time stamp with @" if entry.is_absolute else f"a delay on the untimed {place.colours}"
                        )
                        raise NetError(f"{cause} is not supported")
                    puts.append(
                        (
                            (place.name, entry.colour),
                            entry.copies,
                            0,
                            entry.delay if colours_of(place).is_timed else AT_START,
                        )
                    )
        return Binding(self, known if firing else values, takes, puts, delay, None, ())


def _drawn(text: str) -> Text | None:
    return Text(excerpt(text)[1:-1]) if text.strip() else None


def _with_delay_outermost(node: Node) -> Node:
    """In `if c then a else b @+ d`, the delay is that of the whole arc, unless another branch has its own."""
    path = [node]
    while path[-1].data in ("conditional", "case", "rules", "rule"):
        path.append(parts(path[-1])[-1])
    if len(path) == 1 or path[-1].data != "stamped" or len(list(node.find_data("stamped"))) > 1:
        return node
    tokens, stamp, delay = parts(path[-1])
    bound = {word(name) for each in path if each.data == "rule" for name in parts(each)[0].find_data("name")}
    if any(word(name) in bound for name in delay.find_data("name")):
        raise NetError("a delay reads a name of a case's pattern; use brackets to say what it delays")
    path[-2].children[-1] = tokens
    return Node("stamped", [node, stamp, delay])
