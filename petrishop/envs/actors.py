"""Which open decision each actor gets, which of its candidates are listed, and what its action chooses.

An actor is whoever acts: an episode of a Gymnasium environment, or an agent of a PettingZoo one.
"""

from ctpn.jit import Array, inlined, kernel, record
from ctpn.unfolding import NONE
from scenarios.environment import WAIT

# `decision` and `first` are rows of the stepper's questions. An actor without a decision has nothing `listed`.
ACTOR = record(decision="i8", first="i8", episode="i8", resource="i8", listed="i8")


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
def assign_decisions(
    asked: int, decisions: Array, candidates: Array, details: Array, moves: Array,
    actor_of_resource: Array, actors: Array, rows: Array,
) -> None:  # fmt: skip
    """Each actor gets the earliest of its decisions, and their candidates in `rows`, which is by actor and place.

    If `actor_of_resource` is empty, the actors are the episodes.
    """
    for at in range(len(actors)):
        actors[at]["decision"], actors[at]["listed"] = NONE, 0
    first = 0
    for row in range(asked):
        decision, resource = decisions[row], moves[first]["resource"]
        actor = actors[actor_of_resource[resource] if len(actor_of_resource) else decision["episode"]]
        if actor["decision"] == NONE or decision["clock"] < decisions[actor["decision"]]["clock"]:
            actor["decision"], actor["first"] = row, first
            actor["episode"], actor["resource"] = decision["episode"], resource
        first += decision["candidates"]
    for at in range(len(actors)):
        if actors[at]["decision"] != NONE:
            count = decisions[actors[at]["decision"]]["candidates"]
            actors[at]["listed"] = min(count, rows.shape[1])
            _shortlist(candidates, details, moves, actors[at]["first"], count, rows[at])


@kernel
def choose(actors: Array, rows: Array, actions: Array, was_masked: Array, episodes: Array, chosen: Array) -> int:
    """Lists the episode and the candidate of each answer, and gives their number. A masked action takes the first."""
    answers = 0
    for at in range(len(actors)):
        if actors[at]["listed"]:
            was_masked[at] = not 0 <= actions[at] < actors[at]["listed"]
            episodes[answers] = actors[at]["episode"]
            chosen[answers] = rows[at, 0 if was_masked[at] else actions[at]]
            answers += 1
    return answers
