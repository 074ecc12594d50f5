"""An observation's columns, and the kernels that copy them from the stepper's questions into the problem's units.

Option numbers and fingerprints are left out, and nothing is normalised: each would betray jobs that are yet to come.
"""

import numpy as np

from broker import protocol
from ctpn.jit import Array, kernel

DECISION_COLUMNS = (
    *("resource", "candidates", "clock", "queue", "inbound", "work_left"),
    *("known_work", "known_tasks", "origin"),
)
"""The names of the entries of an observation's `decision`, in order."""

CANDIDATE_COLUMNS = (
    *("wait", "duration", "arrival", "setup", "room"),
    *("work_left", "due", "weight", "position", "planned", "late", "is_wait"),
)
"""The names of the columns of an observation's `candidates`, which has a row for each action."""

BOARD_COLUMNS = protocol.BOARD.names or ()
"""The names of the columns of an observation's `board`, which has a row for each resource."""

DECISION = np.dtype([(name, np.float32) for name in DECISION_COLUMNS])
CANDIDATE = np.dtype([(name, np.float32) for name in CANDIDATE_COLUMNS])
ABSENT = -1.0  # in place of a due date, or of the room before downtime


@kernel
def copy_decisions(actors: Array, decisions: Array, details: Array, tick: float, out: Array) -> None:
    """`out` is by actor."""
    for at in range(len(actors)):
        if actors[at]["listed"]:
            seen, asked, detail = out[at], decisions[actors[at]["decision"]], details[actors[at]["decision"]]
            seen["resource"] = actors[at]["resource"]
            seen["candidates"] = asked["candidates"]
            seen["clock"] = asked["clock"] * tick
            seen["queue"] = asked["queue"] * tick
            seen["inbound"] = asked["inbound"] * tick
            seen["work_left"] = asked["work_left"] * tick
            seen["known_work"] = detail["known_work"] * tick
            seen["known_tasks"] = detail["known_tasks"]
            seen["origin"] = detail["origin"]


@kernel
def copy_candidates(
    actors: Array,
    rows: Array,
    candidates: Array,
    details: Array,
    of_option: Array,
    tick: float,
    out: Array,
    mask: Array,
) -> None:
    """`out` and `mask` are by actor and place. The first place is always allowed, so that any mask can be sampled."""
    for at in range(len(actors)):
        mask[at, 0] = 1
        for place in range(actors[at]["listed"]):
            offered, detail = candidates[rows[at, place]], details[rows[at, place]]
            out[at, place] = of_option[offered["option"]]
            mask[at, place] = 1
            seen = out[at, place]
            # The stepper says that waiting lasts a mean task, rounded to a tick whose size later jobs have a say in.
            seen["wait"] = 0 if seen["is_wait"] else offered["wait"] * tick
            seen["duration"] = offered["duration"] * tick
            seen["arrival"] = detail["arrival"] * tick
            seen["setup"] = detail["setup"] * tick
            seen["room"] = ABSENT if detail["room"] == protocol.NO_DOWNTIME else detail["room"] * tick


@kernel
def copy_boards(actors: Array, boards: Array, tick: float, out: Array) -> None:
    """`boards` has a flat row of times for each episode, and `out` one for each actor."""
    for at in range(len(actors)):
        for cell in range(out.shape[1] if actors[at]["listed"] else 0):
            out[at, cell] = boards[actors[at]["episode"], cell] * tick
