"""Compile kernels ahead of timed runs, on every core, and say what is being compiled."""

import logging
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

from numba.core import event

from petrishop.api import solve
from petrishop.demo import acts
from petrishop.study.pools import LocalPool, Task
from scenarios.builtin import BUILT_IN
from scenarios.registry import Problem


class Rehearsal(NamedTuple):
    """A short run that needs some kernels."""

    kernels: str  # what they are for
    problem: Callable[[], Problem]
    method: str
    policy: str | None = None


# The longest come first, so that the cores end together.
REHEARSALS = (
    Rehearsal("trained agents in a shop that never stops", BUILT_IN["dynamic-85"], "policy"),
    Rehearsal("the search for plants", acts.week, "central", policy="none"),
    Rehearsal("agents that learn", acts.job_shop, "decentral"),
    Rehearsal("trained agents in a job shop", acts.job_shop, "policy"),
    Rehearsal("the dispatching rules", acts.job_shop, "mwkr"),
    Rehearsal("the search for job shops", acts.job_shop, "central", policy="none"),
    Rehearsal("the search for warehouses", BUILT_IN["picking-2"], "central", policy="none"),
    Rehearsal("the robots' auction", BUILT_IN["picking-2"], "decentral"),
)


def compile_kernels(rehearsals: Sequence[Rehearsal] = REHEARSALS) -> None:
    """What is compiled already passes in silence."""
    tasks = [
        Task(_rehearse, (rehearsal, f"Compiling {turn} of {len(rehearsals)}: {rehearsal.kernels}"))
        for turn, rehearsal in enumerate(rehearsals, 1)
    ]
    for _, outcome in LocalPool().run(tasks):
        if isinstance(outcome, Exception):
            raise outcome


class _Announcer(event.Listener):
    """Speaks when the first compilation starts."""

    def __init__(self, notice: str) -> None:
        self._unsaid = [notice]

    def on_start(self, _: object) -> None:
        if self._unsaid:
            print(self._unsaid.pop(), file=sys.stderr, flush=True)

    def on_end(self, _: object) -> None:
        pass


def _rehearse(argument: tuple[Rehearsal, str]) -> None:
    rehearsal, notice = argument
    logging.disable(logging.WARNING)  # the real runs give their notices
    with event.install_listener("numba:compile", _Announcer(notice)):
        solve(rehearsal.problem(), rehearsal.method, cycles=4, policy=rehearsal.policy)
