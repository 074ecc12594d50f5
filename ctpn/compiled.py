"""The compiled executor: a net unfolded into arrays and run in Numba, many episodes at once."""

from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ctpn import kernels
from ctpn.errors import FiringError, NetError
from ctpn.interpreter import Firing
from ctpn.kernels import FIRED, OVERFLOWED, TOKEN, State
from ctpn.net import Net
from ctpn.places import Slot, Tokens
from ctpn.unfolding import NONE, flatten, reachable_bindings

__all__ = ["CompiledNet", "Rule", "Traces"]


class Rule(NamedTuple):
    """Settles conflicts among enabled bindings: the least score fires, and chance settles equal scores.

    A binding's score is its rank + per_duration × its duration + per_arrival × the time stamp on its first input.

    Attributes:
        rank: A number for each of `CompiledNet.bindings`. A binding whose rank is infinite never fires.
        per_duration: What each tick of its duration adds. By default 0.
        per_arrival: What each tick of that time stamp adds. By default 0.
    """

    rank: np.ndarray
    per_duration: float = 0.0
    per_arrival: float = 0.0

    def checked(self, bindings: int) -> "Rule":
        """The rule in the types that kernels take, if it suits a net with so many bindings."""
        rank = np.array(self.rank, np.float64)
        weights = float(self.per_duration), float(self.per_arrival)
        if rank.shape != (bindings,) or np.isnan(rank).any() or not all(abs(w) < 1e9 for w in weights):
            raise NetError(f"a rule needs a rank for each of {bindings} bindings, and finite weights")
        return Rule(rank, *weights)


class Traces(NamedTuple):
    """The firings of some episodes. Each matrix has a row for each episode, filled up to its length.

    Attributes:
        lengths: The number of firings in each episode.
        fired: Each firing's index into `CompiledNet.bindings`.
        starts: The tick at which each started.
        ends: The tick at which each ended.
    """

    lengths: np.ndarray
    fired: np.ndarray
    starts: np.ndarray
    ends: np.ndarray


class CompiledNet:
    """A net whose colours are unfolded into arrays, to run many episodes in Numba.

    Args:
        net: The net.
        marking: By name, what some places hold in place of their initial tokens.
        max_bindings: The most bindings that it may unfold to.

    Attributes:
        bindings (list[Binding]): Every binding of the unfolded net. Rules and traces go by their indexes.
        slots (list[tuple[str, Any]]): The places of the unfolded net, each a place's name and a colour.

    Raises:
        NetError: The net cannot be unfolded, or not within `max_bindings`.
    """

    def __init__(
        self,
        net: Net,
        marking: Mapping[str, Tokens] | None = None,
        *,
        max_bindings: int = 2_000_000,
        known: Container[Slot] | None = None,  # keeps only the bindings that take from these slots alone
    ) -> None:
        self.net = net
        start = net.marking(marking)
        self.slots, self.bindings = reachable_bindings(net, start, max_bindings, known)
        self.arrays = flatten(self.slots, self.bindings, start)
        self._capacity = int(self.arrays.initial["count"].sum()) + 8
        self._scratch: State | None = None

    def run(self, seeds: Sequence[int] | np.ndarray, limit: int, rule: Rule | None = None) -> Traces:
        """Run an episode for each seed, until its marking is dead.

        Args:
            seeds: Whole numbers from 0.
            limit: The most firings of an episode.
            rule: What settles conflicts. Without one, each trace is the interpreter's for that seed.

        Returns:
            A row for each seed.
        """
        rank, per_duration, per_arrival = (rule or Rule(np.zeros(len(self.bindings)))).checked(len(self.bindings))
        scoring = rank, np.isinf(rank), per_duration, per_arrival
        shape = (len(seeds), limit)
        traces = Traces(np.zeros(len(seeds), np.int64), *(np.zeros(shape, np.int64) for _ in range(3)))
        streams = np.array(seeds, np.uint64)
        while not kernels.run(self.arrays, self._state(limit), *scoring, streams, *traces):
            self._capacity *= 2
        return traces

    def follow(
        self, sequence: Sequence[int] | np.ndarray, seed: int = 0, *, not_before: Sequence[int] | np.ndarray | int = 0
    ) -> Traces:
        """Commit to each binding of a sequence in turn, as soon as it can start.

        Args:
            sequence: Indexes into `bindings`.
            seed: Fixes the random delays.
            not_before: The earliest tick for each firing, or one for all.

        Returns:
            One episode.

        Raises:
            FiringError: A binding cannot fire at its turn.
        """
        numbers = np.array(sequence, np.int64)
        times = np.zeros_like(numbers) + np.array(not_before, np.int64)
        if len(numbers) and not 0 <= numbers.min() <= numbers.max() < len(self.bindings):
            raise FiringError(f"net {self.net.name!r} has bindings 0 to {len(self.bindings) - 1} only")
        while True:
            state = self._state(len(numbers))
            state.stream[:] = seed
            kernels.follow(self.arrays, state, numbers, times)
            if not state.counters[OVERFLOWED]:
                break
            self._capacity *= 2
        if (length := state.counters[FIRED]) < len(numbers):
            limits = ", or a place holds too many" * any(self.arrays.takes["most"] != NONE)
            raise FiringError(f"step {length}: {self.bindings[numbers[length]]} lacks a token{limits}")
        return Traces(np.array([length]), *(np.array([row]) for row in (state.fired, state.starts, state.ends)))

    def trace(self, traces: Traces, episode: int = 0) -> list[Firing]:
        """One episode as the interpreter would list it, and can replay it.

        Args:
            traces: What `run` or `follow` gave.
            episode: Its row there.
        """
        rows = (column[episode, : traces.lengths[episode]].tolist() for column in traces[1:])
        return [
            Firing(self.bindings[number].transition.name, self.bindings[number].values, start, end)
            for number, start, end in zip(*rows, strict=True)
        ]

    def most_tokens(self, limit: int) -> int:
        """No marking within `limit` firings holds more."""
        arrays = self.arrays
        gained = np.append(0, np.cumsum(arrays.touches["change"]))
        growth = gained[arrays.bindings["touches_end"]] - gained[arrays.bindings["touches"]]
        return int(arrays.initial["count"].sum()) + limit * int(growth.max(initial=0)) + 1

    def allocate(self, limit: int, *episodes: int, tokens: int = 0) -> State:
        """Room for one episode of `limit` firings, or a batch of them, for controllers built on `kernels`."""

        def zeros(size: int, dtype: Any = np.int32) -> np.ndarray:
            return np.zeros((*episodes, size), dtype)

        slots, bindings, arcs = len(self.arrays.first_consumer) - 1, len(self.arrays.bindings), len(self.arrays.takes)
        return State(
            held=zeros(slots), first=zeros(slots), tokens=zeros(tokens or self._capacity, TOKEN),
            lacking=zeros(bindings),
            agenda=zeros(bindings), ready=zeros(bindings, np.int64), position=zeros(bindings),
            watchers=zeros(arcs), watching=zeros(slots), watch_at=zeros(arcs), ties=zeros(bindings),
            counters=zeros(4, np.int64), stream=zeros(2, np.uint64),
            fired=zeros(limit, np.int64), starts=zeros(limit, np.int64), ends=zeros(limit, np.int64),
        )  # fmt: skip

    def _state(self, limit: int) -> State:
        if not self._scratch or (len(self._scratch.fired), len(self._scratch.tokens)) != (
            limit,
            self._capacity,
        ):
            self._scratch = self.allocate(limit)
        return self._scratch
