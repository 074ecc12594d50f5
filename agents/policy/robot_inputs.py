"""How a robot describes its candidates to the network. Times are in mean picks.

A pick climbs while it travels, so any move that is shorter than the climb is free. A candidate's excess is what it
takes over the least that its item could. Robots do not affect each other, so they read no board.
"""

from typing import NamedTuple

import numpy as np

from agents.policy.inputs import Knowledge, Moment, squashed
from agents.policy.network import INPUTS
from ctpn.jit import Array, inlined, record
from ctpn.kernels import NEVER

(
    CONSTANT, EXCESS, DETOUR, REGRET, CLIMB, DISTANCE, RIGHTWARDS, SPARE_REACH, ITEMS_LEFT, SHARE_BEHIND, SHARE_AHEAD,
    SPAN_BEHIND, SPAN_AHEAD, STRANDED_BEHIND, STRANDED_AHEAD, NEXT_EXCESS, SECOND_EXCESS, FREE_ONWARD, WAY_BACK,
    FREE_WAYS_BACK, OTHER_LOCATION, POSITION, IDLE,
) = range(23)  # fmt: skip
RULE = {EXCESS: -8.0, POSITION: -0.5}
SHORTLIST = 12  # the candidates of least excess; the others are never chosen
PICK = record(place="i8", climb="i8", regret="i8", excess="i8", task="i8", is_lowest="?")


class Surroundings(NamedTuple):
    """The other items, by their lowest locations, as seen from a candidate on the way that the robot would move."""

    items: int
    behind: int
    ahead: int
    span_behind: int
    span_ahead: int
    stranded_behind: int  # the sum of the travel, past their own climb, to those behind
    stranded_ahead: int
    way_back: int  # the least detour to the candidate from one of them
    free_ways_back: int


@inlined
def _survey(knowledge: Knowledge, moment: Moment, picks: Array) -> None:
    for at in range(len(picks)):
        candidate, pick = moment.candidates[at], picks[at]
        fact = knowledge.facts[candidate["option"]]
        pick["place"], pick["climb"] = fact["position"] * knowledge.stride, fact["duration"] // 2
        pick["regret"] = fact["duration"] - fact["least"]
        pick["excess"] = candidate["duration"] - fact["duration"] + pick["regret"]
        pick["task"], pick["is_lowest"] = fact["task"], pick["regret"] == 0


@inlined
def _shortlist(picks: Array, listed: Array) -> int:
    count = 0
    for at in range(len(picks)):
        if count < SHORTLIST or picks[at]["excess"] < picks[listed[count - 1]]["excess"]:
            count = min(SHORTLIST, count + 1)
            slot = count - 1
            while slot and picks[listed[slot - 1]]["excess"] > picks[at]["excess"]:
                listed[slot], slot = listed[slot - 1], slot - 1
            listed[slot] = at
    return count


@inlined
def _surroundings(picks: Array, own: np.void, direction: int) -> Surroundings:
    items = behind = ahead = span_behind = span_ahead = stranded_behind = stranded_ahead = free_ways_back = 0
    way_back = NEVER
    for other in picks:
        if other["is_lowest"] and other["task"] != own["task"]:
            onward = direction * (other["place"] - own["place"])
            items, behind, ahead = items + 1, behind + (onward < 0), ahead + (onward > 0)
            span_behind, span_ahead = max(span_behind, -onward), max(span_ahead, onward)
            stranded_behind += max(0, -onward - other["climb"])
            stranded_ahead += max(0, onward - other["climb"])
            way_back = min(way_back, max(0, abs(onward) - own["climb"]))
            free_ways_back += abs(onward) <= own["climb"]
    way_back = way_back if items else 0
    return Surroundings(
        items, behind, ahead, span_behind, span_ahead, stranded_behind, stranded_ahead, way_back, free_ways_back
    )


@inlined
def _describe_onward(picks: Array, own: np.void, per_unit: float, inputs: Array) -> None:
    least, second, free, elsewhere = NEVER, NEVER, 0, NEVER
    for other in picks:
        if other["task"] != own["task"]:
            excess = other["regret"] + max(0, abs(other["place"] - own["place"]) - other["climb"])
            least, second, free = min(least, excess), min(second, max(least, excess)), free + (excess == 0)
        elif other["place"] != own["place"] or other["climb"] != own["climb"]:
            elsewhere = min(elsewhere, other["regret"])
    inputs[NEXT_EXCESS] = 0 if least == NEVER else 2 * squashed(least * per_unit)
    inputs[SECOND_EXCESS] = 0 if second == NEVER else 2 * squashed(second * per_unit)
    inputs[FREE_ONWARD] = squashed(free)
    inputs[OTHER_LOCATION] = 2 if elsewhere == NEVER else min(2.0, elsewhere * per_unit)


@inlined
def describe(knowledge: Knowledge, moment: Moment, picks: Array, listed: Array, inputs: Array) -> int:
    """Lists the candidates that are worth weighing, and fills a row of `inputs` for each. Gives their number."""
    picks, per_unit = picks[: len(moment.candidates)], moment.per_unit
    _survey(knowledge, moment, picks)
    origin, count = moment.details["origin"] * knowledge.stride, _shortlist(picks, listed)
    for at in range(count):
        own, row = picks[listed[at]], inputs[at]
        for column in range(INPUTS):
            row[column] = 0
        distance, direction = abs(own["place"] - origin), 1 if own["place"] >= origin else -1
        row[CONSTANT], row[EXCESS], row[CLIMB] = 1, own["excess"] * per_unit, 2 * own["climb"] * per_unit
        row[DETOUR] = 2 * squashed((own["excess"] - own["regret"]) * per_unit)
        row[REGRET], row[RIGHTWARDS] = 2 * squashed(own["regret"] * per_unit), direction
        row[DISTANCE] = 2 * squashed(distance * per_unit)
        row[SPARE_REACH] = 2 * max(0, own["climb"] - distance) * per_unit
        row[POSITION] = direction * squashed(distance * per_unit)
        row[IDLE] = squashed(moment.candidates[listed[at]]["wait"] * per_unit)
        around = _surroundings(picks, own, direction)
        row[ITEMS_LEFT] = 0.5 * squashed(around.items)
        row[SHARE_BEHIND], row[SHARE_AHEAD] = 3 * around.behind / (1 + around.items), around.ahead / (1 + around.items)
        row[SPAN_BEHIND] = squashed(around.span_behind * per_unit)
        row[SPAN_AHEAD] = squashed(around.span_ahead * per_unit)
        row[STRANDED_BEHIND] = squashed(around.stranded_behind * per_unit)
        row[STRANDED_AHEAD] = 0.5 * squashed(around.stranded_ahead * per_unit)
        row[WAY_BACK], row[FREE_WAYS_BACK] = 2 * squashed(around.way_back * per_unit), squashed(around.free_ways_back)
        _describe_onward(picks, own, per_unit, row)
    return count
