"""One seeded run of a net on the interpreter, and what its places held."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ctpn.interpreter import Firing, Interpreter
from ctpn.net import Net


class TokenStatistics(NamedTuple):
    """Of one place. Tokens that are on their way count."""

    least: int
    mean: float  # over time; or, if the clock never moved, over the run's markings
    most: int
    last: int


@dataclass(frozen=True)
class Simulation:
    """What happened in a run."""

    trace: list[Firing]
    clock: int  # when the run stopped
    stopped: str  # "dead", "steps" or "until"
    places: dict[str, TokenStatistics]
    firings: dict[str, int]  # by transition


class _Gauge:
    """Follows the number of tokens on a place."""

    def __init__(self, tokens: int) -> None:
        self.tokens = self.least = self.most = tokens
        self._since_time = self._since_step = self._token_ticks = self._token_steps = 0

    def set(self, tokens: int, time: int, step: int) -> None:
        self._token_ticks += self.tokens * (time - self._since_time)
        self._token_steps += self.tokens * (step - self._since_step)
        self.tokens, self._since_time, self._since_step = tokens, time, step
        self.least, self.most = min(self.least, tokens), max(self.most, tokens)

    def close(self, time: int, markings: int) -> TokenStatistics:
        self.set(self.tokens, time, markings)
        mean = self._token_ticks / time if time else self._token_steps / markings
        return TokenStatistics(self.least, mean, self.most, self.tokens)


def simulate(net: Net, seed: int, steps: int, until: int | None = None) -> Simulation:
    """Fire up to `steps` bindings, none of which starts after `until`."""
    run = Interpreter(net, seed=seed)
    gauges = {place: _Gauge(run.count(place)) for place in net.places}
    clock = 0
    while len(run.trace) < steps and (firing := run.step(until)):
        clock, transition = max(clock, firing.start), net.transitions[firing.transition]
        for arcs in (transition.takes, transition.puts):
            for place in (arc.place.name for arc in arcs):
                gauges[place].set(run.count(place), clock, len(run.trace))
    stopped = "dead" if not run.pending() else "steps" if len(run.trace) == steps else "until"
    if stopped == "until" and until is not None:
        clock = until
    elif stopped == "dead":  # the last work still takes its time
        stamps = [token.time for tokens in run.marking.values() for token in tokens]
        clock = max([clock, *stamps, *(firing.end for firing in run.trace)])
    fired = Counter(firing.transition for firing in run.trace)
    places = {place: gauge.close(clock, len(run.trace) + 1) for place, gauge in gauges.items()}
    return Simulation(run.trace, clock, stopped, places, {name: fired[name] for name in net.transitions})
