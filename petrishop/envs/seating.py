"""Which open decision each seat gets, which of its candidates are listed, and what its action chooses.

A seat is whoever acts: an episode of a Gymnasium environment, or an agent of a PettingZoo one.
"""

from ctpn.jit import Array, inlined, kernel, record
from ctpn.unfolding import NONE
from scenarios.environment import WAIT

# `decision` and `first` are rows of the stepper's questions. A seat without a decision has nothing `listed`.
SEAT = record(decision="i8", first="i8", episode="i8", resource="i8", listed="i8")


@inlined
def _rank(candidates: Array, details: Array, moves: Array, row: int) -> tuple[int, int, int]:
    """The least stay listed: waiting, then those that can start first, and among equals those that arrived first."""
    return int(moves[row]["binding"] != WAIT), candidates[row]["wait"], details[row]["arrival"]


@inlined
def _shortlist(candidates: Array, details: Array, moves: Array, first: int, count: int, rows: Array) -> None:
    """Fills `rows` with as many of a decision's candidates as fit, in the stepper's order."""
    places = len(rows)
    for place in range(min(count, places)):
        rows[place] = first + place
    for row in range(first + places, first + count):
        worst = 0
        for place in range(places):
            if _rank(candidates, details, moves, rows[place]) >= _rank(candidates, details, moves, rows[worst]):
                worst = place
        if _rank(candidates, details, moves, row) < _rank(candidates, details, moves, rows[worst]):
            for place in range(worst, places - 1):
                rows[place] = rows[place + 1]
            rows[places - 1] = row


@kernel
def take_seats(
    asked: int, decisions: Array, candidates: Array, details: Array, moves: Array,
    seat_of_resource: Array, seats: Array, rows: Array,
) -> None:  # fmt: skip
    """Each seat gets the earliest of its decisions, and their candidates in `rows`, which is by seat and place.

    If `seat_of_resource` is empty, the seats are the episodes.
    """
    for at in range(len(seats)):
        seats[at]["decision"], seats[at]["listed"] = NONE, 0
    first = 0
    for row in range(asked):
        decision, resource = decisions[row], moves[first]["resource"]
        seat = seats[seat_of_resource[resource] if len(seat_of_resource) else decision["episode"]]
        if seat["decision"] == NONE or decision["clock"] < decisions[seat["decision"]]["clock"]:
            seat["decision"], seat["first"] = row, first
            seat["episode"], seat["resource"] = decision["episode"], resource
        first += decision["candidates"]
    for at in range(len(seats)):
        if seats[at]["decision"] != NONE:
            count = decisions[seats[at]["decision"]]["candidates"]
            seats[at]["listed"] = min(count, rows.shape[1])
            _shortlist(candidates, details, moves, seats[at]["first"], count, rows[at])


@kernel
def choose(seats: Array, rows: Array, actions: Array, was_masked: Array, episodes: Array, chosen: Array) -> int:
    """Lists the episode and the candidate of each answer, and gives their number. A masked action takes the first."""
    answers = 0
    for at in range(len(seats)):
        if seats[at]["listed"]:
            was_masked[at] = not 0 <= actions[at] < seats[at]["listed"]
            episodes[answers] = seats[at]["episode"]
            chosen[answers] = rows[at, 0 if was_masked[at] else actions[at]]
            answers += 1
    return answers
