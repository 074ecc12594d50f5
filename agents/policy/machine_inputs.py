"""How a machine describes its candidates to the network. Times are in mean operations.

A trained policy depends on the meaning and order of these inputs, so a change needs a new format of policy file.
"""

from typing import NamedTuple

import numpy as np

from agents.policy.inputs import OWN, SHOP, Knowledge, Moment, log2, squashed
from agents.policy.network import INPUTS, blocks
from broker.protocol import NO_DOWNTIME
from ctpn.jit import Array, inlined
from ctpn.kernels import NEVER
from ctpn.unfolding import NONE

(
    CONSTANT, IDLE, LENGTH, LOG_LENGTH, SHORTNESS, WORK_LEFT, STEPS_LEFT, WORK_AMONG_CANDIDATES, WORK_AGAINST_LOAD,
    WAITED, NEXT_LENGTH, CANDIDATES, QUEUE, INBOUND, SETUP, SNUGNESS, WEIGHT, SLACK, SLACK_SHARE,
    IS_WAIT, REGRET, ALTERNATIVES, EDGE_OVER_RIVALS, FLOW_RULE, TARDINESS_RULE, BEHIND_MOST_WORK,
    # From the board
    NEXT_QUEUE, NEXT_INBOUND, NEXT_BACKLOG, SECOND_BACKLOG, LOAD, NEXT_LOAD, CRITICAL_WORK, NEAR_CRITICAL_WORK,
    TO_BOTTLENECK, TAIL, QUEUES_AHEAD, SLACK_AFTER_QUEUES, RIVAL_LOAD, EDGE_AFTER_QUEUES,
    HORIZON, TAIL_SLACK, LOAD_SLACK, NEXT_LOAD_SLACK, SLACK_OF_OTHERS, STARVING, CRITICAL_IDLE,
    # For the joint agent, which weighs the whole shop
    ALL_QUEUES, IDLE_MACHINES, MEAN_LOAD, TAIL_AT_NEXT, TAIL_RANK,
) = range(INPUTS)  # fmt: skip
_FURTHEST = 24  # steps of a route that are looked up on the board
_MOST_IDLE, _NO_DUE_SLACK, _COVERT_LOOKAHEAD = 4.0, 40.0, 3.0

# The linear term of an untrained network: a good rule for each objective.
RULES = {
    "makespan": {IDLE: -3.0, WORK_LEFT: 3.0, EDGE_OVER_RIVALS: 2.0},
    "flowtime": {IDLE: -24.0, FLOW_RULE: 4.0, EDGE_OVER_RIVALS: 4.0},
    "tardiness": {IDLE: -32.0, TARDINESS_RULE: 4.0, EDGE_OVER_RIVALS: 4.0},
}


def for_whole_shop(weights: Array) -> Array:
    """A copy of a network for the board that acts the same when it also gets the shop-wide inputs."""
    widened = weights.copy()
    blocks(widened)["first"][ALL_QUEUES:] = blocks(widened)["linear"][ALL_QUEUES:] = 0
    return widened


class Extremes(NamedTuple):
    """Among a decision's candidates, and on the board."""

    shortest: float
    most_work: float
    second_most_work: float
    heaviest: float
    per_load: float  # one over the largest load
    longest: float  # the largest load or tail
    bottleneck: int


@inlined
def _load(entry: np.void, now: int) -> int:
    """A resource's work left, with what it is doing."""
    return int(max(0, entry["free"] - now) + entry["work_left"])


@inlined
def _extremes(knowledge: Knowledge, moment: Moment) -> Extremes:
    shortest, most_work, second, heaviest = float(NEVER), 1.0, 0.0, 1e-9
    for candidate in moment.candidates:
        fact = knowledge.facts[candidate["option"]]
        if not fact["is_wait"]:
            second = max(second, min(most_work, fact["work_left"]))
            shortest, most_work = min(shortest, candidate["duration"]), max(most_work, fact["work_left"])
            heaviest = max(heaviest, fact["weight"])
    largest, longest, bottleneck = 1.0, most_work, 0
    for resource in range(len(moment.board) if knowledge.sees != OWN else 0):
        load = float(_load(moment.board[resource], moment.decision["clock"]))
        if load > largest:
            largest, bottleneck = load, resource
        longest = max(longest, moment.board[resource]["tail"])
    return Extremes(shortest, most_work, second, heaviest, 1 / largest, max(longest, largest), bottleneck)


@inlined
def _backlog(entry: np.void, now: int) -> int:
    """When a resource will have done its queue."""
    return int(max(now, entry["free"]) + entry["queue"])


@inlined
def likeliest_way(knowledge: Knowledge, moment: Moment, step: int) -> int:
    """Of the ways to do a step, the one that the board says would end first."""
    own, now = knowledge.steps[step], moment.decision["clock"]
    best, soonest = own["ways"], NEVER
    for way in range(own["ways"], own["ways_end"] if own["ways_end"] - own["ways"] > 1 else 0):
        end = _backlog(moment.board[knowledge.ways[way]["resource"]], now) + knowledge.ways[way]["duration"]
        if end < soonest:
            best, soonest = way, end
    return int(best)


@inlined
def _describe_own(knowledge: Knowledge, moment: Moment, at: int, extremes: Extremes, inputs: Array) -> float:
    """Gives the job's slack."""
    candidate, details, decision = moment.candidates[at], moment.candidate_details[at], moment.decision
    fact, per_unit = knowledge.facts[candidate["option"]], moment.per_unit
    step, length, work_left = (
        knowledge.steps[fact["step"]],
        candidate["duration"] * per_unit,
        fact["work_left"] * per_unit,
    )
    next_length = knowledge.steps[fact["step"] + 1]["duration"] * per_unit if step["steps_left"] else 0.0
    inputs[CONSTANT], inputs[IDLE] = 1, min(_MOST_IDLE, candidate["wait"] * per_unit)
    inputs[LENGTH], inputs[LOG_LENGTH] = squashed(length), 0.5 * log2(length + 0.02)
    inputs[SHORTNESS] = (extremes.shortest + 1e-9) / (candidate["duration"] + 1e-9)
    inputs[WORK_LEFT], inputs[STEPS_LEFT] = squashed(work_left), squashed(step["steps_left"])
    inputs[WORK_AMONG_CANDIDATES] = fact["work_left"] / extremes.most_work
    inputs[BEHIND_MOST_WORK] = squashed((extremes.most_work - fact["work_left"]) * per_unit)
    inputs[WORK_AGAINST_LOAD] = fact["work_left"] / (1e-9 + fact["work_left"] + decision["work_left"])
    inputs[WAITED] = 0.5 * squashed(max(0, decision["clock"] - details["arrival"]) * per_unit)
    inputs[NEXT_LENGTH], inputs[CANDIDATES] = squashed(next_length), 0.5 * squashed(decision["candidates"] - 1)
    inputs[QUEUE] = 0.5 * squashed(decision["queue"] * per_unit)
    inputs[INBOUND], inputs[SETUP] = squashed(decision["inbound"] * per_unit), squashed(details["setup"] * per_unit)
    inputs[SNUGNESS] = 0 if details["room"] == NO_DOWNTIME else 1 / (1 + details["room"] * per_unit)
    slack = _NO_DUE_SLACK
    if fact["due"] != NONE:
        slack = (fact["due"] - decision["clock"] - fact["work_left"]) * per_unit
    weight = log2((fact["weight"] if fact["due"] != NONE else 0) / extremes.heaviest + 0.01)
    inputs[WEIGHT], inputs[SLACK] = 0.5 * max(-4.0, weight), 0.5 * squashed(min(_NO_DUE_SLACK, slack))
    inputs[SLACK_SHARE] = min(3.0, max(0.0, slack) / (work_left + 1e-9)) / 2
    urgency = max(0.0, 1 - max(0.0, slack) / (_COVERT_LOOKAHEAD * work_left + 1e-9))
    inputs[TARDINESS_RULE] = 0.7 * (weight + log2((urgency + 0.03) / (length + 0.02)))
    inputs[FLOW_RULE] = -log2(0.02 + 2 * length + next_length)
    if knowledge.competes:
        inputs[REGRET] = squashed((candidate["duration"] - step["duration"]) * per_unit)
        inputs[ALTERNATIVES] = 1 - 1 / (step["ways_end"] - step["ways"])
        inputs[EDGE_OVER_RIVALS] = 0.2 - inputs[REGRET]
    return slack


@inlined
def _describe_rivals(knowledge: Knowledge, moment: Moment, at: int, extremes: Extremes, inputs: Array) -> None:
    """How much sooner this machine would be done than the best other."""
    candidate, now = moment.candidates[at], moment.decision["clock"]
    fact, ready = knowledge.facts[candidate["option"]], max(now, moment.candidate_details[at]["arrival"])
    step, end = knowledge.steps[fact["step"]], now + candidate["wait"] + candidate["duration"]
    soonest, after_queue, load = NEVER, NEVER, 0
    for way in knowledge.ways[step["ways"] : step["ways_end"]]:
        if way["resource"] != fact["resource"]:
            entry = moment.board[way["resource"]]
            after_queue = min(after_queue, max(ready, _backlog(entry, now)) + way["duration"])
            if max(ready, entry["free"]) + way["duration"] < soonest:
                soonest, load = max(ready, entry["free"]) + way["duration"], entry["work_left"]
    inputs[EDGE_OVER_RIVALS] = inputs[EDGE_AFTER_QUEUES] = 1
    if soonest != NEVER:
        inputs[EDGE_OVER_RIVALS] = min(1.0, 0.05 + squashed((soonest - end) * moment.per_unit))
        inputs[EDGE_AFTER_QUEUES] = squashed((after_queue - end) * moment.per_unit)
        inputs[RIVAL_LOAD] = load * extremes.per_load - inputs[LOAD]


@inlined
def _describe_margins(knowledge: Knowledge, moment: Moment, at: int, extremes: Extremes, inputs: Array) -> None:
    """How near the job, the machine and the other candidates are to lengthening the whole schedule."""
    candidate, per_unit, longest = moment.candidates[at], moment.per_unit, extremes.longest
    fact, load = knowledge.facts[candidate["option"]], moment.decision["work_left"]
    others = extremes.second_most_work if fact["work_left"] == extremes.most_work else extremes.most_work
    inputs[HORIZON], inputs[TAIL] = 0.4 * squashed(longest * per_unit), fact["work_left"] / longest
    inputs[LOAD] = min(2.0, load * extremes.per_load)
    inputs[TAIL_SLACK] = 0.5 * squashed((longest - fact["work_left"]) * per_unit)
    inputs[LOAD_SLACK] = 0.5 * squashed((longest - load) * per_unit)
    inputs[SLACK_OF_OTHERS] = 0.5 * squashed((longest - candidate["wait"] - candidate["duration"] - others) * per_unit)
    inputs[CRITICAL_IDLE] = 2 * inputs[IDLE] * inputs[LOAD] ** 4


@inlined
def _describe_route(
    knowledge: Knowledge, moment: Moment, at: int, extremes: Extremes, slack: float, inputs: Array
) -> None:
    candidate, board, now, per_unit = moment.candidates[at], moment.board, moment.decision["clock"], moment.per_unit
    fact = knowledge.facts[candidate["option"]]
    end, steps_left = now + candidate["wait"] + candidate["duration"], knowledge.steps[fact["step"]]["steps_left"]
    critical = near = queues = starving = 0.0
    to_bottleneck, travelled, nearness = 0.0, candidate["duration"], 1.0
    for ahead in range(1, 1 + min(_FURTHEST, steps_left)):
        step = knowledge.steps[fact["step"] + ahead]
        resource, duration = np.int64(step["resource"]), step["duration"]
        if ahead <= 2:
            way = knowledge.ways[likeliest_way(knowledge, moment, fact["step"] + ahead)]
            resource, duration = way["resource"], way["duration"]
            entry = board[resource]
            backlog = squashed((_backlog(entry, now) - end) * per_unit)  # below 0, it would run dry
            inputs[NEXT_BACKLOG if ahead == 1 else SECOND_BACKLOG] = backlog
            end = max(end, entry["free"]) + duration
            if ahead == 1:
                inputs[NEXT_QUEUE] = squashed(entry["queue"] * per_unit)
                inputs[NEXT_INBOUND] = squashed(entry["inbound"] * per_unit)
                inputs[NEXT_LOAD] = _load(entry, now) * extremes.per_load
                inputs[NEXT_LOAD_SLACK] = 0.5 * squashed((extremes.longest - _load(entry, now)) * per_unit)
                inputs[FLOW_RULE] = -log2(0.02 + (2 * candidate["duration"] + entry["queue"] + duration) * per_unit)
                if knowledge.sees == SHOP:
                    inputs[TAIL_AT_NEXT] = (
                        fact["work_left"] - candidate["duration"] - entry["tail"]
                    ) / extremes.longest
        pressure = (_load(board[resource], now) * extremes.per_load) ** 4
        supplied = _backlog(board[resource], now) - now + board[resource]["inbound"]
        starving += pressure * nearness * duration / (1 + max(0, supplied - travelled) * per_unit)
        critical += duration * pressure
        near += duration * pressure * nearness
        queues += board[resource]["queue"]
        if resource == extremes.bottleneck and to_bottleneck == 0:
            to_bottleneck = 1 / (1 + 0.5 * travelled * per_unit)
        travelled, nearness = travelled + duration, 0.7 * nearness
    inputs[CRITICAL_WORK], inputs[NEAR_CRITICAL_WORK] = squashed(critical * per_unit), squashed(near * per_unit)
    inputs[STARVING] = squashed(starving * per_unit)
    inputs[TO_BOTTLENECK], inputs[QUEUES_AHEAD] = to_bottleneck, 0.5 * squashed(queues * per_unit)
    if fact["due"] != NONE:
        inputs[SLACK_AFTER_QUEUES] = 0.5 * squashed(slack - 0.3 * queues * per_unit)


@inlined
def _describe_shop(knowledge: Knowledge, moment: Moment, at: int, extremes: Extremes, inputs: Array) -> None:
    queues = idle = load = longer = 0
    work_left, share = knowledge.facts[moment.candidates[at]["option"]]["work_left"], 1 / len(moment.board)
    for entry in moment.board:
        queues, load = queues + entry["queue"], load + entry["work_left"]
        idle += entry["queue"] == 0 and entry["free"] <= moment.decision["clock"]
        longer += entry["tail"] > work_left
    inputs[ALL_QUEUES], inputs[IDLE_MACHINES] = squashed(queues * share * moment.per_unit), idle * share
    inputs[MEAN_LOAD], inputs[TAIL_RANK] = load * share * extremes.per_load, longer * share


@inlined
def describe(knowledge: Knowledge, moment: Moment, inputs: Array) -> None:
    """Fills a row of `inputs` for each candidate. To wait is to leave to its rivals the one that it is best at."""
    extremes, best = _extremes(knowledge, moment), 0
    for at in range(len(moment.candidates)):
        row, is_wait = inputs[at], knowledge.facts[moment.candidates[at]["option"]]["is_wait"]
        for column in range(INPUTS):
            row[column] = inputs[best, column] if is_wait else 0
        if is_wait:
            row[IS_WAIT], row[EDGE_OVER_RIVALS] = 1, 0
            continue
        slack = _describe_own(knowledge, moment, at, extremes, row)
        if knowledge.sees != OWN:
            _describe_margins(knowledge, moment, at, extremes, row)
            _describe_route(knowledge, moment, at, extremes, slack, row)
            if knowledge.competes:
                _describe_rivals(knowledge, moment, at, extremes, row)
        if knowledge.sees == SHOP:
            _describe_shop(knowledge, moment, at, extremes, row)
        if row[EDGE_OVER_RIVALS] > inputs[best, EDGE_OVER_RIVALS]:
            best = at
