"""What the state equation proves of a net: a finished marking is the initial one plus the changes of some firings.

Firings may be fractions here, and need no order, so each answer is a linear program and errs on the safe side.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from ctpn.goal import Goal
from ctpn.structure import initial_counts, owners, times_to_ready
from ctpn.unfolding import NONE, Arrays

_MOST_BINDINGS, _WORKLOAD_EFFORT = 20_000, 60_000  # the latter in bindings times workloads
_SOLVED = 0
_TIE = 1e-5  # the weight of what only chooses among equally good answers


class Workloads(NamedTuple):
    """Lower bounds on the makespan from any timed marking, a column each: see `bounds`.

    Each stems from a set of slots whose weighted tokens no firing changes, such as a robot and all that holds it.
    They are busy until their time stamps, and then for at least as long as the firings still needed hold them.
    """

    per_tick: np.ndarray  # by slot: what each tick of a token's time stamp adds
    per_token: np.ndarray
    constant: np.ndarray

    def bounds(self, tokens: np.ndarray) -> np.ndarray:
        """`tokens` has rows of slot, count and time."""
        each = self.per_tick[tokens["slot"]] * tokens["time"][:, None] + self.per_token[tokens["slot"]]
        return np.asarray(self.constant + tokens["count"] @ each)


def rounded_up(bound: float) -> int:
    """Allowing for the solver's tolerance."""
    return math.ceil(bound * (1 - 1e-6) - 1e-3)


class StateEquation:
    """`net` has no random delays. For a very large net, the answers are those that need no proof."""

    def __init__(self, net: Arrays, goal: Goal) -> None:
        self._net, self._goal, self._initial = net, goal, initial_counts(net)
        self._slots, self._bindings = len(self._initial), len(net.bindings)
        self._is_small = 0 < self._bindings <= _MOST_BINDINGS
        changes = net.touches["change"].astype(float), (net.touches["slot"], owners(net, "touches"))
        self._incidence = sparse.csr_array(changes, (self._slots, self._bindings))
        members = np.flatnonzero(goal.group != NONE)
        shape = len(goal.wanted), self._slots
        self._groups = sparse.csr_array((np.ones(len(members)), (goal.group[members], members)), shape)
        self._missing = goal.missing(self._initial)

    @cached_property
    def must_leave(self) -> np.ndarray:
        """By slot: whether it is empty in every finished marking."""
        if not self._is_small:
            return np.zeros(self._slots, bool)
        # The mean of one finished marking for each slot that can be marked has this much on all of them.
        share = 1 / self._slots
        solved = linprog(
            np.append(np.zeros(self._bindings), -np.ones(self._slots)),
            sparse.hstack([-self._incidence, sparse.identity(self._slots)]),
            self._initial,
            sparse.hstack([self._groups @ self._incidence, sparse.csr_array(self._groups.shape)]),
            self._missing,
            [(0, None)] * self._bindings + [(0, share)] * self._slots,
        )
        return np.less(solved.x[self._bindings :], share / 2) if _is_solved(solved) else np.zeros(self._slots, bool)

    @cached_property
    def most_firings(self) -> int | None:
        """On any way to the finish, unless the net can go round in circles."""
        if not self._is_small:
            return None if self._bindings else 0
        on_goal = self._groups @ self._incidence
        solved = linprog(-np.ones(self._bindings), -self._incidence, self._initial, on_goal, self._missing)
        return int(1e-3 - solved.fun) if _is_solved(solved) else None

    @cached_property
    def workloads(self) -> Workloads:
        """One for each slot that is marked at the start, the scarcest first."""
        marked = np.flatnonzero(self._initial)
        marked = marked[np.argsort(self._initial[marked], kind="stable")]
        most = min(64, _WORKLOAD_EFFORT // self._bindings) if self._is_small else 0
        invariants = (self._invariant(slot) for slot in marked[:most])
        workloads = (self._workload(weights) for weights in invariants if weights is not None)
        found = [each for each in workloads if each is not None]
        shape = len(found), self._slots
        return Workloads(
            np.array([each.per_tick for each in found]).reshape(shape).T.copy(),
            np.array([each.per_token for each in found]).reshape(shape).T.copy(),
            np.array([each.constant for each in found], float),
        )

    def _invariant(self, slot: int) -> np.ndarray | None:
        """Weights on the fewest tokens, those of `slot` among them, whose sum no firing changes. It is scaled to 1."""
        limits = [(int(each == slot), None) for each in range(self._slots)]
        solved = linprog(self._initial + _TIE, A_eq=self._incidence.T, b_eq=np.zeros(self._bindings), bounds=limits)
        return solved.x / (solved.x @ self._initial) if _is_solved(solved) else None

    def _workload(self, weights: np.ndarray) -> Workloads | None:
        """By duality: a worth for each missing token and the work done on each slot, which no firing overpays."""
        net, producers = self._net, owners(self._net, "puts")
        busy = weights[net.puts["slot"]] * net.puts["count"] * times_to_ready(net, net.bindings["delay"])
        holds = np.bincount(producers, busy, self._bindings)
        solved = linprog(
            np.append(self._initial + _TIE, -self._missing),
            sparse.hstack([self._incidence.T, (self._groups @ self._incidence).T]),
            holds,
            bounds=[(0, None)] * self._slots + [(None, None)] * len(self._missing),
        )
        if not _is_solved(solved):
            return None
        done, worth = solved.x[: self._slots], solved.x[self._slots :]
        return Workloads(weights, -done - worth @ self._groups, worth @ self._goal.wanted)


def _is_solved(solved: OptimizeResult) -> bool:
    return bool(solved.status == _SOLVED)
