"""The plain executor. It runs any net, and defines what the compiled executor must do."""

from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ctpn.arcs import Values
from ctpn.delays import AT_START, Disturbed, Stream, end_of_work, first_opening
from ctpn.errors import FiringError, NetError
from ctpn.limits import limited_places, limits_of
from ctpn.net import Net
from ctpn.places import Marking, Token, Tokens
from ctpn.timetable import Timetable
from ctpn.transition import Binding

_MOST_ALIKE = 100_000_000  # each token has an entry in a list


class Firing(NamedTuple):
    """One entry of a trace.

    Attributes:
        transition: The name of the transition that fired.
        values: The value of each of its variables, by name.
        start: The tick at which it started.
        end: The tick at which it ended.
    """

    transition: str
    values: Values
    start: int
    end: int


Monitor = Callable[[Firing, "Interpreter"], object]


class Interpreter:
    """One run of a net, in plain Python. It runs any net.

    Args:
        net: The net.
        marking: By name, what some places hold in place of their initial tokens.
        seed: Fixes the random delays, and the choice among enabled bindings.
        monitors: Functions that are called after each firing, with the firing and the interpreter.

    Attributes:
        trace: The firings so far.
    """

    def __init__(
        self,
        net: Net,
        marking: Mapping[str, Tokens] | None = None,
        *,
        seed: int = 0,
        monitors: Iterable[Monitor] = (),
    ) -> None:
        self.net = net
        self.trace: list[Firing] = []
        self._stream = Stream(seed)
        self._monitors = list(monitors)
        self._last_used = dict.fromkeys(limited_places(net), 0)  # the start of the last firing that touched each
        # place -> colour -> (time, data) of each token, earliest first
        self._tokens: dict[str, dict[Any, list[tuple[int, int]]]] = {name: {} for name in net.places}
        for place, multiset in net.marking(marking).items():
            for (colour, time, data), count in multiset.items():
                self._put(place, colour, count, time, data)

    @property
    def marking(self) -> Marking:
        """The tokens as they are now. Another run can start from them."""
        return {
            place: Counter(Token(colour, *stamp) for colour, stamps in held.items() for stamp in stamps)
            for place, held in self._tokens.items()
        }

    def count(self, place: str) -> int:
        """How many tokens are on a place, ready or on their way.

        Args:
            place: The place's name.
        """
        return sum(map(len, self._tokens[place].values()))

    def pending(self) -> list[tuple[int, Binding]]:
        """Each binding whose tokens are there or on their way, as a pair of its earliest start and the binding."""
        found = []
        for transition in self.net.transitions.values():
            for colours in transition.combinations([self._tokens[arc.place.name] for arc in transition.binders]):
                for binding in transition.bindings(colours):
                    if (start := self.ready(binding)) is not None:
                        found.append((start, binding))
        return found

    def enabled(self) -> list[Binding]:
        """The bindings that may fire next: the earliest ready, and of those the highest priority."""
        return self._earliest()[1]

    def ready(self, binding: Binding, start: int = 0) -> int | None:
        """When a binding can first start.

        Args:
            binding: The binding.
            start: The earliest tick to consider.

        Returns:
            The tick, or None if it lacks a token or is inhibited.
        """
        for (place, colour), count in binding.takes.items():
            stamps = self._tokens[place].get(colour, ())
            if len(stamps) < count:
                return None
            if stamps[count - 1][0] > start:
                start = stamps[count - 1][0]
        for place, limit in limits_of(binding, self._last_used).items() if self._last_used else ():
            if limit.most is not None and self.count(place) > limit.most:
                return None
            start = max(start, self._last_used[place])
        if binding.tables and binding.tables.lag:
            time, lag = self._look_up(binding, binding.tables.lag)
            start = max(start, binding.closed.end(time, lag) if isinstance(binding.closed, Timetable) else time + lag)
        return self._opening(binding, start) if binding.closed else start

    def step(self, until: int | None = None) -> Firing | None:
        """Fire one enabled binding, chosen uniformly.

        Args:
            until: Fire nothing that starts after this tick.

        Returns:
            The firing, or None if nothing can start.
        """
        start, enabled = self._earliest()
        if not enabled or (until is not None and start > until):
            return None
        binding = enabled[int(self._stream.draw() * len(enabled)) if len(enabled) > 1 else 0]
        binding = self._settled(binding, start)
        return self._occur(binding, start, self._duration(binding, start))

    def run(self, limit: int | None = None) -> list[Firing]:
        """Step until the marking is dead.

        Args:
            limit: Stop after so many more firings. Without it, a net that never dies runs for ever.

        Returns:
            The whole trace, with the firings before this call.
        """
        last = None if limit is None else len(self.trace) + limit
        while len(self.trace) != last and self.step():
            pass
        return self.trace

    def fire(self, binding: Binding, start: int | None = None, end: int | None = None) -> Firing:
        """Commit to a binding, even if others are ready sooner.

        Args:
            binding: One from `pending`, `enabled` or `Transition.bind`.
            start: The tick at which it starts. By default, as soon as it can.
            end: The tick at which it ends. This settles a random delay, and must agree with a fixed one.

        Returns:
            The firing.

        Raises:
            FiringError: It cannot fire, or not at those times.
        """
        earliest = self.ready(binding)
        if earliest is None:
            raise FiringError(f"{binding} {self._obstacle(binding)}")
        start = earliest if start is None else start
        if start < earliest:
            raise FiringError(f"{binding} cannot start at {start}, before {earliest}")
        binding = self._settled(binding, start)
        if end is None or isinstance(binding.delay, int):
            duration = self._duration(binding, start)
        else:  # a replayed trace knows what chance drew
            duration = max(0, end - start)
        if end not in (None, start + duration):
            raise FiringError(f"{binding} starts at {start}, so it ends at {start + duration}, not {end}")
        if binding.closed and self._opening(binding, start) != start:
            raise FiringError(f"{binding} is closed for part of {start} to {start + duration}")
        return self._occur(binding, start, duration)

    def replay(self, trace: Iterable[Firing]) -> None:
        """Fire a trace again at its own times.

        Args:
            trace: The firings, in order.

        Raises:
            FiringError: One of them cannot happen.
        """
        for name, values, start, end in trace:
            if name not in self.net.transitions:
                raise FiringError(f"net {self.net.name!r} has no transition {name!r}")
            self.fire(self.net.transitions[name].bind(**values), start, end)

    def _earliest(self) -> tuple[int, list[Binding]]:
        pending = self.pending()
        earliest = min([start for start, _ in pending], default=0)
        ready = [binding for start, binding in pending if start == earliest]
        if len(ready) > 1:
            top = max(binding.transition.priority for binding in ready)
            order = list(self.net.transitions.values())
            ready = [binding for binding in ready if binding.transition.priority == top]
            ready.sort(key=lambda binding: (order.index(binding.transition), binding.key()))
        return earliest, ready

    def _settled(self, binding: Binding, start: int) -> Binding:
        return binding.deferred.settle(start, self._stream.draw) if binding.deferred else binding

    def _obstacle(self, binding: Binding) -> str:
        for place, limit in limits_of(binding, self._last_used).items():
            if limit.most is not None and self.count(place) > limit.most:
                return f"cannot fire while {place!r} holds {self.count(place)}"
        return "lacks a token"

    def _opening(self, binding: Binding, start: int) -> int:
        if isinstance(binding.closed, Timetable):
            return binding.closed.opening(start, self._planned(binding))
        return first_opening(binding.closed, start, self._planned(binding))

    def _planned(self, binding: Binding) -> int:
        """How long a binding lasts apart from chance, which is what must miss its closed periods."""
        delay = binding.delay
        ticks = delay if isinstance(delay, int) else delay.ticks if isinstance(delay, Disturbed) else 0
        if binding.tables and binding.tables.delay:
            ticks += self._look_up(binding, binding.tables.delay)[1]
        return ticks

    def _duration(self, binding: Binding, start: int) -> int:
        delay, planned = binding.delay, self._planned(binding)
        if isinstance(delay, Disturbed):
            planned += delay.sample(self._stream.seed) - delay.ticks
        elif not isinstance(delay, int):
            return planned + delay.sample(self._stream.draw())
        if isinstance(binding.closed, Timetable):
            return binding.closed.end(start, planned) - start
        return planned if isinstance(delay, int) else end_of_work(binding.closed, start, planned) - start

    def _look_up(self, binding: Binding, table: Any) -> tuple[int, int]:
        """The time stamp of the token that indexes `table`, and its entry."""
        assert binding.tables
        place, colour = binding.tables.slot
        time, data = self._tokens[place][colour][0]
        if data >= len(table):
            raise NetError(f"{binding}: a token on {place!r} has data {data}, past the end of its table")
        return time, table[data]

    def _occur(self, binding: Binding, start: int, duration: int) -> Firing:
        for (place, colour), count in binding.takes.items():
            stamps = self._tokens[place][colour]
            del stamps[:count]
            if not stamps:
                del self._tokens[place][colour]
        for (place, colour), count, data, delay in binding.puts:
            self._put(place, colour, count, start if delay == AT_START else start + duration + delay, data)
        if self._last_used:
            self._last_used |= dict.fromkeys(limits_of(binding, self._last_used), start)
        firing = Firing(binding.transition.name, binding.values, start, start + duration)
        self.trace.append(firing)
        for monitor in self._monitors:
            monitor(firing, self)
        return firing

    def _put(self, place: str, colour: Any, count: int, time: int, data: int) -> None:
        stamps = self._tokens[place].setdefault(colour, [])
        if len(stamps) + count > _MOST_ALIKE:
            raise NetError(f"place {place!r} would hold over {_MOST_ALIKE:,} like tokens, too many for the interpreter")
        at = bisect(stamps, (time, data))
        stamps[at:at] = [(time, data)] * count
