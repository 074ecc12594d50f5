"""What an agent knows from its setup, and what it sees with a batch of decisions, in the form that kernels read."""

from typing import NamedTuple

import numpy as np

from ctpn.jit import Array, inlined, record
from ctpn.unfolding import NONE
from scenarios.environment import WAIT, Options

VIEWS = ("own", "board", "shop")
OWN, BOARD, SHOP = range(len(VIEWS))
FACT = record(
    duration="i8",
    least="i8",  # the duration of its task's quickest option on the same resource
    work_left="i8",
    due="i8",
    weight="f8",
    position="i8",
    task="i8",
    resource="i4",
    part="i4",
    step="i4",  # its task, as a row of the steps
    is_wait="?",
)
STEP = record(duration="i8", resource="i4", steps_left="i4", ways="i4", ways_end="i4")  # on its quickest resource
WAY = record(duration="i8", resource="i8")


class Knowledge(NamedTuple):
    facts: Array  # by option
    steps: Array  # the tasks of its jobs, each job's in order
    ways: Array  # to do those
    sees: int  # its view
    competes: bool
    stride: int  # for a robot: the ticks from one position to the next; for a machine, NONE

    @classmethod
    def of(
        cls, options: Options, routes: dict[str, Array], view: str, competes: bool, stride: int | None
    ) -> "Knowledge":
        """`routes` has a row for each way to do a task, sorted by task."""
        facts = np.zeros(len(options.task), FACT)
        for name in ("duration", "work_left", "due", "weight", "position", "task", "resource", "part"):
            facts[name] = getattr(options, name)
        facts["is_wait"] = options.job == WAIT
        _, offer = np.unique(
            options.task * (options.resource.max(initial=0) + 1) + options.resource, return_inverse=True
        )
        least = np.full(len(offer), np.iinfo(np.int64).max)
        np.minimum.at(least, offer, options.duration)
        facts["least"] = least[offer]
        ways = np.zeros(len(routes["task"]), WAY)
        ways["duration"], ways["resource"] = routes["duration"], routes["resource"]
        tasks, first, counts = np.unique(routes["task"], return_index=True, return_counts=True)
        quickest, job = np.lexsort((routes["duration"], routes["task"]))[first], routes["job"][first]
        steps = np.zeros(len(tasks), STEP)
        steps["duration"], steps["resource"] = routes["duration"][quickest], routes["resource"][quickest]
        steps["ways"], steps["ways_end"] = first, first + counts
        steps["steps_left"] = np.searchsorted(job, job, "right") - np.arange(len(job)) - 1
        facts["step"] = np.searchsorted(tasks, options.task)
        return cls(facts, steps, ways, VIEWS.index(view), competes, NONE if stride is None else stride)


class Seen(NamedTuple):
    """Rows of the types that `broker.protocol` names."""

    decisions: Array
    decision_details: Array
    candidates: Array
    candidate_details: Array
    boards: Array  # a row of entries for each decision, or for each episode
    by_episode: bool


class Moment(NamedTuple):
    """One decision."""

    decision: np.void
    details: np.void
    candidates: Array
    candidate_details: Array
    board: Array
    per_unit: float  # one over the mean length of the tasks that are known


@inlined
def log2(value: float) -> float:
    """Exact at the powers of 2 and straight between them, which is several times quicker and as good an input."""
    return float((np.float32(value).view(np.int32) - (127 << 23)) * (1 / 2**23))


@inlined
def squashed(value: float) -> float:
    """Nearly `value` around 0, and logarithmic beyond, so that the size of a problem matters little."""
    return 0.7 * log2(1 + value) if value >= 0 else -0.7 * log2(1 - value)
