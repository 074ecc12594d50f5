"""A compiled net together with what its bindings mean to a scheduler."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from hashlib import blake2b
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ctpn.goal import Goal
from ctpn.unfolding import FIXED

if TYPE_CHECKING:
    from ctpn.clearance import Clearance
    from ctpn.compiled import CompiledNet, Traces
    from ctpn.lookahead import Lookahead

AUTOMATIC = -1  # in place of a task, or of the agent of a resource that has none
WAIT = -1  # in place of a binding


def identity_of(*names: object) -> int:
    return int.from_bytes(blake2b(repr(names).encode(), digest_size=7).digest())


class Sharing(Enum):
    """How resource agents share a task that several of them could do."""

    NONE = auto()  # one agent schedules everything
    AUCTION = auto()  # they bid before each episode
    COMPETITION = auto()  # it is a candidate of each, until one takes it


class Options(NamedTuple):
    """An option is one way to do a task: on that machine, from that location."""

    task: np.ndarray  # the operation or line item; AUTOMATIC for a binding that nobody decides
    resource: np.ndarray  # the machine or robot
    part: np.ndarray  # whose cost it adds to: the shop, or one batch in one zone
    stage: np.ndarray  # the shop, or the batch; stages do not affect each other's costs
    job: np.ndarray  # the job, or the line item
    duration: np.ndarray  # the shortest time that it can take
    work_left: np.ndarray  # in the job, this task included
    due: np.ndarray  # of the job; -1 where it has none
    weight: np.ndarray  # of the job
    position: np.ndarray  # the step within the job, or the tote
    planned: np.ndarray  # 1 where the resource is the task's own before any bidding
    late: np.ndarray  # from 1, the rank of a late order's line item; otherwise 0
    identity: np.ndarray  # the same for the same option after rescheduling

    @classmethod
    def of(cls, rows: list[dict[str, int]]) -> "Options":
        return cls(*(np.array([row.get(name, 0) for row in rows], np.int64) for name in cls._fields))

    def only(self, rows: np.ndarray) -> "Options":
        return Options(*(column[rows] for column in self))

    def to_data(self) -> dict[str, Any]:
        return self._asdict()


@dataclass(frozen=True, kw_only=True)
class Environment:
    """A net, the bindings that are decisions and whose each is, the markings that count as finished, and a cost."""

    compiled: "CompiledNet"
    options: Options
    agents: list[str]
    agent_of: np.ndarray  # by resource
    goal: Goal
    firings: int  # the most that an episode may have
    costs: Callable[["Traces"], np.ndarray]  # of finished episodes: a row for each, and a column for each part
    plan: Callable[[np.ndarray, np.ndarray | None], np.ndarray]  # of a firing sequence; live, of its starts too
    stage_of_part: np.ndarray = field(default_factory=lambda: np.zeros(1, np.int64))
    # By option, where those are not just the bindings. A binding's options stand for its firings in turn, and a
    # resource's options to WAIT for the turns at which it waits. The last of each serves for all later ones.
    bindings: np.ndarray | None = None
    # The share of its earliest task that a resource may spend waiting for another; None makes all a candidate.
    patience: float | None = None
    independent: bool = False  # whether a resource's costs are free of what the others do, and when
    competes: bool = False  # whether shared tasks stay open to all, in place of an auction
    stride: int | None = None  # where positions are places: the ticks from one to the next
    balance: int | None = None  # how far bidding may move a part's load; None means freely
    lookahead: "Lookahead | None" = None  # for a net that can deadlock
    clearance: "Clearance | None" = None  # or, in its place, a scenario's own test
    ceiling: int = 2**53  # above the cost of any episode that finishes without chance
    announced: np.ndarray | None = None  # by option: the time before which nobody knows of it

    def __post_init__(self) -> None:
        """A message cannot carry a lone surrogate, which a name from a file name may hold."""
        object.__setattr__(self, "agents", [name.encode(errors="backslashreplace").decode() for name in self.agents])

    @property
    def stages(self) -> int:
        return int(self.stage_of_part[-1]) + 1

    @property
    def resources(self) -> int:
        return len(self.agent_of)

    @property
    def binding_of(self) -> np.ndarray:
        return np.arange(len(self.options.task)) if self.bindings is None else self.bindings

    @cached_property
    def has_chance(self) -> bool:
        return bool((self.compiled.arrays.bindings["law"] != FIXED).any())

    @property
    def is_live(self) -> bool:
        """Whether the future is uncertain, so that decisions must wait for the clock."""
        return self.has_chance or self.announced is not None

    @property
    def tasks_at_first(self) -> int:
        return len(np.unique(self.options.task[self.known_at_first & (self.options.task != AUTOMATIC)]))

    def routes(self, among: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Every way to do every task of the jobs that the options `among` belong to."""
        options = self.options
        rows = (options.job != WAIT) & (options.task != AUTOMATIC)
        if among is not None:
            rows &= np.isin(options.job, options.job[among])
        listed = np.flatnonzero(rows)
        listed = listed[np.argsort(options.task[listed], kind="stable")]
        return {name: getattr(options, name)[listed] for name in ("job", "task", "resource", "duration")}

    @property
    def avoids_deadlock(self) -> bool:
        return self.lookahead is not None or self.clearance is not None

    def barred(self, markings: np.ndarray) -> np.ndarray:
        """For each row of counts by slot: the bindings that deadlock avoidance keeps the stepper from firing."""
        from ctpn.clearance import find_barred  # these load Numba
        from ctpn.lookahead import find_unsafe

        net, held = self.compiled.arrays, np.ascontiguousarray(markings, np.int32)
        barred = np.zeros((len(held), len(net.bindings)), bool)
        if self.lookahead is not None:
            find_unsafe(net, self.lookahead, held, barred)
        elif self.clearance is not None:
            find_barred(net, self.clearance.for_own_use(), held, barred)
        return barred

    @property
    def known_at_first(self) -> np.ndarray:
        """By option."""
        return np.ones(len(self.options.task), bool) if self.announced is None else self.announced == 0
