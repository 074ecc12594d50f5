"""Table Q-learning on the state that the paper proposes: the set of a resource's remaining operations.

Other agents explore at the same time, so a poor episode says little about one's own choice. The update is
therefore optimistic: a value only ever improves. In a state that it has never seen, the agent follows the
order of its best episode.
"""

from typing import Any, NamedTuple

import numpy as np

from agents.resource.learner import Lesson, Perception, Workplace
from broker.protocol import CANDIDATE, DECISION
from ctpn.jit import Array, below, draw, inlined, kernel, record

UNSEEN = np.inf
_LAMBDA = 0.9  # how far a target trusts the episode's own end over the next state's value
_ANY = -1  # the option under which a state's best value is kept
_SLOTS, _WAYS = 2**17, 4
_EXPLORATIONS = 4.0  # random decisions of one resource in one episode, at the start
_TAKEN = record(choice="i8", episode="i8", option="i8", state="i8")


class QTable(NamedTuple):
    """Q, as the least cost to come. A full bucket forgets its worst entry, which bounds the memory."""

    keys: Array
    costs: Array


@inlined
def _key(state: int, option: int) -> int:
    return ((state ^ ((option + 1) * 0x2545F4914F6CDD1D)) & (2**62 - 1)) + 1


@inlined
def _find(table: QTable, key: int) -> int:
    """The key's slot, or else the one to give up for it."""
    first = (key >> 20) % (_SLOTS // _WAYS) * _WAYS
    worst = first
    for slot in range(first, first + _WAYS):
        if table.keys[slot] == key or table.keys[slot] == 0:
            return slot
        if table.costs[slot] > table.costs[worst]:
            worst = slot
    return worst


@inlined
def _look_up(table: QTable, key: int) -> float:
    slot = _find(table, key)
    return table.costs[slot] if table.keys[slot] == key else UNSEEN


@kernel
def _choose(
    table: QTable, turns: Array, decisions: Array, candidates: Array, epsilon: float, stream: Array, taken: Array
) -> None:
    """Fills a row of `taken` for each decision."""
    first = 0
    for number in range(len(decisions)):
        count, state = decisions[number]["candidates"], decisions[number]["remaining"]
        choice = below(stream, count)
        if draw(stream) >= epsilon:
            least = UNSEEN, turns[candidates[first + choice]["option"]]
            for at in range(count):
                option = candidates[first + at]["option"]
                rank = _look_up(table, _key(state, option)), turns[option]
                if rank < least:
                    choice, least = at, rank
        step = taken[number]
        step["choice"], step["episode"] = choice, decisions[number]["episode"]
        step["option"], step["state"] = candidates[first + choice]["option"], state
        first += count


@inlined
def _lower(table: QTable, key: int, cost: float) -> None:
    slot = _find(table, key)
    if table.keys[slot] == 0 or cost < table.costs[slot]:
        table.keys[slot], table.costs[slot] = key, cost


@kernel
def _improve(table: QTable, taken: Array, part: Array, to_come: Array) -> None:
    """Peng's Q(λ) with γ = 1, from each episode's end back to its start; a value only ever improves.

    The only reward is minus the cost, at the end, so `to_come` starts as the episodes' costs.
    """
    for number in range(len(taken) - 1, -1, -1):
        e, option, state = taken[number]["episode"], taken[number]["option"], taken[number]["state"]
        cost = to_come[e, part[option]]
        _lower(table, _key(state, option), cost)
        _lower(table, _key(state, _ANY), cost)
        to_come[e, part[option]] += (1 - _LAMBDA) * (min(cost, _look_up(table, _key(state, _ANY))) - cost)


class Tabular:
    def __init__(self, workplace: Workplace) -> None:
        options, self._rng = workplace.options, workplace.rng
        self._part = options.part
        self._table = QTable(np.zeros(_SLOTS, np.int64), np.zeros(_SLOTS))
        self._turns = np.full(len(options.task), UNSEEN)
        self._best = np.full(options.part.max(initial=-1) + 1, UNSEEN)
        loads = len(set(zip(options.part.tolist(), options.resource.tolist(), strict=True)))
        self._epsilon = self._first_epsilon = min(0.5, _EXPLORATIONS * loads / max(1, len(np.unique(options.task))))
        self._stream = np.zeros(1, np.uint64)
        self.begin(1)
        self.choose(Perception.empty())  # compile before the run
        _improve(self._table, self._taken[0], self._part, np.zeros((1, 1)))

    def begin(self, episodes: int) -> None:
        self._taken = [np.zeros(0, _TAKEN)]
        self._stream[0] = self._rng.integers(2**63)

    def choose(self, perception: Perception) -> np.ndarray:
        taken = np.empty(len(perception.decisions), _TAKEN)
        decisions, candidates = perception.decisions.records(DECISION), perception.candidates.records(CANDIDATE)
        _choose(self._table, self._turns, decisions, candidates, self._epsilon, self._stream, taken)
        self._taken.append(taken)
        return taken["choice"]

    def learn(self, lesson: Lesson) -> None:
        _improve(self._table, np.concatenate(self._taken), self._part, lesson.costs.astype(float))
        least = lesson.costs.min(axis=0)
        improved = (least <= self._best)[self._part]
        self._turns[improved] = np.where(lesson.best_turns < 0, UNSEEN, lesson.best_turns)[improved]
        self._best = np.minimum(self._best, least)
        self._epsilon = self._first_epsilon * (1 - 0.8 * lesson.progress)

    def save(self) -> dict[str, Any]:
        used = np.flatnonzero(self._table.keys)
        entries = {"slots": used, "keys": self._table.keys[used], "costs": self._table.costs[used]}
        return entries | {"turns": self._turns, "best": self._best, "epsilon": self._epsilon}

    def restore(self, saved: dict[str, Any]) -> None:
        self._table.keys[saved["slots"]], self._table.costs[saved["slots"]] = saved["keys"], saved["costs"]
        self._turns, self._best, self._epsilon = saved["turns"], saved["best"], saved["epsilon"]

    def recall(self, saved: dict[str, Any], now: np.ndarray, before: np.ndarray) -> None:
        """The states are new, but the best order still guides."""
        self._turns[now] = saved["turns"][before]
