"""Dispatching rules that depend on the clock or the board, so that each machine must apply them as it goes."""

import math
from typing import NamedTuple

from agents.policy.inputs import OWN, Knowledge, Moment
from agents.policy.machine_inputs import likeliest_way
from ctpn.jit import Array, inlined
from ctpn.unfolding import NONE

NO_RULE, ATC, COVERT, QUEUE_AHEAD = range(4)
_TIE = 1e-9


class DynamicRule(NamedTuple):
    kind: int = NO_RULE
    lookahead: float = 0.0  # k
    waiting: float = 0.0  # b: how long a later operation is expected to wait, in its own lengths


DYNAMIC_RULES = {
    "atc": DynamicRule(ATC, lookahead=3.0, waiting=1.0),
    "covert": DynamicRule(COVERT, lookahead=2.0, waiting=2.0),
    "2pt+winq+npt": DynamicRule(QUEUE_AHEAD),
}


@inlined
def _work_ahead(knowledge: Knowledge, moment: Moment, step: int) -> int:
    """The next operation's length, and the work in the queue that it will join."""
    if knowledge.steps[step]["steps_left"] == 0:
        return 0
    if knowledge.sees == OWN:
        return int(knowledge.steps[step + 1]["duration"])
    way = knowledge.ways[likeliest_way(knowledge, moment, step + 1)]
    return int(way["duration"] + moment.board[way["resource"]]["queue"])


@inlined
def rank(rule: DynamicRule, knowledge: Knowledge, moment: Moment, scores: Array) -> None:
    """The highest score is the rule's choice. It is among those that can start at once."""
    total = count = 0
    for candidate in moment.candidates:
        total, count = total + candidate["duration"] * (candidate["wait"] == 0), count + (candidate["wait"] == 0)
    for at in range(len(moment.candidates)):
        candidate = moment.candidates[at]
        fact, length = knowledge.facts[candidate["option"]], candidate["duration"] + _TIE
        if candidate["wait"] > 0:
            scores[at] = -math.inf
            continue
        if rule.kind == QUEUE_AHEAD:
            scores[at] = -2 * length - _work_ahead(knowledge, moment, fact["step"])
            continue
        slack, worth = (
            fact["due"] - moment.decision["clock"] - fact["work_left"],
            math.log((fact["weight"] + _TIE) / length),
        )
        if fact["due"] == NONE:
            scores[at] = worth - 1e6
        elif rule.kind == ATC:
            expected_wait = rule.waiting * (fact["work_left"] - knowledge.steps[fact["step"]]["duration"])
            scores[at] = worth - max(0.0, slack - expected_wait) / (rule.lookahead * total / count + _TIE)
        else:
            expected_wait = rule.lookahead * rule.waiting * fact["work_left"] + _TIE
            scores[at] = worth + math.log(max(_TIE, 1 - max(0, slack) / expected_wait))
