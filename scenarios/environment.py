"""A compiled net together with what its bindings mean to a scheduler."""

from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from ctpn.compiled import CompiledNet, Traces

AUTOMATIC = -1


def identity_of(*names: object) -> int:
    return int.from_bytes(blake2b(repr(names).encode(), digest_size=7).digest())


class Options(NamedTuple):
    """A row for each binding. An option is one way to do a task: on that machine, from that location."""

    task: np.ndarray  # the operation or line item; AUTOMATIC for a binding that nobody decides
    resource: np.ndarray  # the machine or robot
    part: np.ndarray  # whose cost it adds to: the shop, or one batch in one zone
    stage: np.ndarray  # the shop, or the batch; stages do not affect each other's costs
    job: np.ndarray  # the job, or the line item
    duration: np.ndarray  # at the least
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


@dataclass(frozen=True)
class Environment:
    compiled: "CompiledNet"
    options: Options
    resources: list[str]
    firings: int  # in a whole schedule
    stage_of_part: np.ndarray
    costs: Callable[["Traces"], np.ndarray]  # a row for each episode, a column for each part
    plan: Callable[[np.ndarray], np.ndarray]  # the plan that a firing sequence stands for
    independent: bool = False  # whether a resource's costs are free of what the others do, and when
    balance: int | None = None  # how far bidding may move a part's load; None means freely

    @property
    def stages(self) -> int:
        return int(self.stage_of_part[-1]) + 1
