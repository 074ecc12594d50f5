"""Transitions, and the bindings that give their variables values."""

import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

from ctpn.arcs import Inhibit, Put, Take, Values, Variable, evaluator, fits, is_pattern, match, reads
from ctpn.delays import AT_START, Delay, Disturbed, Exponential, Periods, Uniform
from ctpn.errors import FiringError, NetError
from ctpn.places import MAX_TOKENS, Slot
from ctpn.timetable import Timetable

REMEMBERED = 2**15


class Tables(NamedTuple):
    """The lag and delay tables of a binding, and the slot whose token's data indexes them."""

    slot: Slot
    lag: Sequence[int] | None
    delay: Sequence[int] | None


class Deferred(NamedTuple):
    """What a binding puts, where that is known only as it fires, or cannot be worked out."""

    why: str
    settle: Callable[[int, Callable[[], float]], "Binding"]  # from its start and a source of uniform numbers


class Binding(NamedTuple):
    """A transition with a value for each variable. `Transition.bind` and the executors give them.

    Attributes:
        transition: The transition.
        values: The value of each variable, by name.
    """

    transition: "Transition"
    values: Values
    takes: dict[Slot, int]
    puts: list[tuple[Slot, int, int, int]]  # slot, count, data, delay
    delay: Delay
    tables: Tables | None
    closed: Periods | Timetable
    deferred: Deferred | None = None

    def key(self) -> tuple[Any, ...]:
        """The order in which both executors list the bindings of a transition."""
        return tuple([self.values[name] for name in self.transition.variables])

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={reprlib.repr(self.values[name])}" for name in self.transition.variables)
        return f"{self.transition.name}({values})" if values else self.transition.name


@dataclass(eq=False)
class Transition:
    """A transition of a net, as `Net.transition` gives it. Its other fields are that method's arguments.

    Attributes:
        name: Its name in the net.
        variables: The names of its variables.
    """

    name: str
    takes: Sequence[Take]
    puts: Sequence[Put]
    choices: Mapping[Variable, Any]
    guard: Callable[..., bool] | None
    delay: Any
    closed: Any
    priority: int
    inhibitors: Sequence[Inhibit] = ()
    variables: list[str] = field(init=False)
    binders: list[Take] = field(init=False)  # the input arcs that bind variables; the rest are looked up

    def __post_init__(self) -> None:
        self._find_variables()
        self._check()
        self.bindings = lru_cache(REMEMBERED)(self._bindings)  # expressions are pure, and colours recur
        self._choices = [(variable.name, evaluator(among)) for variable, among in self.choices.items()]
        self._guard = evaluator(self.guard or True)
        self._delay, self._closed = evaluator(self.delay), evaluator(self.closed)
        self._takes = [(arc, evaluator(arc.colour), evaluator(arc.count)) for arc in self.takes]
        self._puts = [
            (arc, [evaluator(each) for each in (arc.colour, arc.count, arc.data, arc.delay)]) for arc in self.puts
        ]
        self._tables = [
            (arc.place.name, evaluator(arc.colour), evaluator(arc.lag), evaluator(arc.delay))
            for arc in self.takes
            if arc.lag or arc.delay
        ]

    def combinations(self, pools: Sequence[Collection[Any]]) -> Iterable[tuple[Any, ...]]:
        """The colours to try for `bindings`, from a pool for each of the `binders`."""
        return product(*pools)

    def _bindings(self, colours: tuple[Any, ...]) -> list[Binding]:
        """Every binding that passes the guard when the `binders` take `colours`, one each."""
        bound: Values = {}
        for arc, colour in zip(self.binders, colours, strict=True):
            if not match(arc.colour, colour, bound):
                return []
        candidates = [bound]
        for name, among in self._choices:
            candidates = [{**values, name: value} for values in candidates for value in among(values)]
        return [self._work_out(values) for values in candidates if self._guard(values)]

    def bind(self, /, **values: Any) -> Binding:
        """The binding with these values, such as `bind(tray=3)`.

        Args:
            **values: A value for each variable.

        Raises:
            FiringError: A variable is missing, or the choices or the guard do not allow the values.
        """
        if values.keys() != set(self.variables):
            raise FiringError(f"transition {self.name!r} needs values for {', '.join(self.variables)}")
        if not (all(values[name] in among(values) for name, among in self._choices) and self._guard(values)):
            raise FiringError(f"transition {self.name!r} does not allow {values}")
        return self._work_out(values)

    def _work_out(self, values: Values) -> Binding:
        takes: dict[Slot, int] = {}
        for take, colour, count in self._takes:
            if number := self._whole(count(values), "count", take):
                for each in colour(values) if take.each else (colour(values),):
                    slot = (take.place.name, each)
                    takes[slot] = takes.get(slot, 0) + number
        puts = []
        for put, (colour, count, data, after) in self._puts:
            if number := self._whole(count(values), "count", put):
                stay = after(values)
                stamp = (
                    self._whole(data(values), "data", put),
                    stay if stay is AT_START else self._whole(stay, "delay", put),
                )
                for each in colour(values) if put.each else (colour(values),):
                    if each not in put.place.colours:
                        raise self._error(f"{reprlib.repr(each)} is not in {put.place.colours}", put)
                    puts.append(((put.place.name, each), number, *stamp))
        tables = None
        for place, colour, lag, journey in self._tables:
            tables = Tables((place, colour(values)), lag(values), journey(values))
        delay, closed = self._delay(values), self._closed(values)
        if not isinstance(delay, Uniform | Exponential | Disturbed):
            self._whole(delay, "delay")
        elif closed and not isinstance(delay, Disturbed):
            raise self._error("a random delay cannot be fitted around closed periods")
        return Binding(self, values, takes, puts, delay, tables, closed)

    def _find_variables(self) -> None:
        chosen = {variable.name for variable in self.choices}
        self.variables, self.binders = [], []
        for arc in self.takes:
            names = dict.fromkeys(reads(arc.colour))
            new = [name for name in names if name not in self.variables]
            if new and is_pattern(arc.colour) and not arc.each and chosen.isdisjoint(names):
                self.binders.append(arc)
                self.variables += new
        for variable, among in self.choices.items():
            self._require_bound([among], f"the choice of {variable}")
            self.variables.append(variable.name)

    def _check(self) -> None:
        self._require_bound([self.guard], "the guard")
        self._require_bound([self.delay, self.closed], "the timing")
        if not callable(self.delay) and not isinstance(self.delay, Uniform | Exponential | Variable):
            self._whole(self.delay, "delay")
        arcs: list[Take | Put] = [*self.takes, *self.puts]
        for arc in arcs:
            self._require_bound(vars(arc).values(), "it", arc)
            if not callable(arc.count):
                self._whole(arc.count, "count", arc)
            if not arc.each and not fits(arc.colour, arc.place.colours):
                raise self._error(f"{arc.colour!r} does not fit {arc.place.colours}", arc)
        with_tables = [arc for arc in self.takes if arc.lag or arc.delay]
        if len(with_tables) > 1:
            raise self._error("only one input arc may have lag or delay tables", with_tables[1])
        for arc in [*with_tables, *self.binders]:
            if callable(arc.count) or arc.count < 1:
                raise self._error("an arc that binds variables or has tables needs a fixed count from 1", arc)
            if arc.each:
                raise self._error("an arc with tables takes one colour", arc)
        for inhibitor in self.inhibitors:
            if type(inhibitor.count) is not int or not 1 <= inhibitor.count <= MAX_TOKENS:
                raise self._error(f"the inhibitor arc from {inhibitor.place.name!r} needs a fixed count from 1")

    def _require_bound(self, expressions: Iterable[Any], reader: str, arc: Take | Put | None = None) -> None:
        for name in reads(tuple(expressions)):
            if name not in self.variables:
                raise self._error(f"{reader} reads {name!r}, which no input arc or choice binds", arc)

    def _whole(self, number: Any, what: str, arc: Take | Put | None = None) -> int:
        if not isinstance(number, int) or number < 0:
            raise self._error(f"the {what} must be a whole number from 0, not {number!r}", arc)
        return int(number)

    def _error(self, cause: str, arc: Take | Put | None = None) -> NetError:
        if arc is None:
            return NetError(f"transition {self.name!r}: {cause}")
        ends = (arc.place.name, self.name) if isinstance(arc, Take) else (self.name, arc.place.name)
        return NetError(f"arc {ends[0]!r} -> {ends[1]!r}: {cause}")
