"""Kernels that run a batch of episodes in lock-step, each up to the decisions that agents must take."""

from typing import NamedTuple

from ctpn.jit import Array, inlined, kernel
from ctpn.kernels import NEVER, PENDING, State, arrival, begin, commit, duration, episode
from ctpn.unfolding import NONE, Arrays
from scenarios.environment import AUTOMATIC

# Columns of `Floor.survey`, which has a row for each resource.
START, FINISH, LATEST, CANDIDATES, CHOICE, QUEUE, INBOUND, LANE, CURSOR = range(9)


class Floor(NamedTuple):
    """What the bindings mean, and what is left of each lane: one resource's work in one stage."""

    task: Array
    resource: Array
    lane: Array
    offer: Array  # the task on that resource
    number: Array  # the binding's place among its agent's options
    onward: Array  # the lane that the job goes to next, or NONE
    work: Array  # of each offer
    key: Array  # of each offer: random bits, which XOR into a fingerprint of a set of offers
    offer_lane: Array
    agent: Array  # of each resource
    work_left: Array  # by episode and lane
    fingerprint: Array  # by episode and lane
    survey: Array  # scratch
    patience: float  # the share of its earliest operation that a resource may wait for another
    independent: bool


class Questions(NamedTuple):
    """A row for each open decision, and its candidates in a run. Each agent has a range of both."""

    decisions: Array  # the columns are `protocol.DECISION`, and then `protocol.SHOP_WIDE_DECISION`
    candidates: Array
    bindings: Array  # of each candidate
    first_decision: Array
    first_candidate: Array
    asked: Array  # by agent: how many decisions
    listed: Array  # by agent: how many candidates


@kernel
def start(net: Arrays, batch: State, floor: Floor, awarded: Array, banned: Array) -> None:
    """Begin each episode with only the awarded offers open."""
    for e in range(len(awarded)):
        for lane in range(floor.work_left.shape[1]):
            floor.work_left[e, lane] = floor.fingerprint[e, lane] = 0
        for offer in range(len(floor.work)):
            if awarded[e, offer]:
                floor.work_left[e, floor.offer_lane[offer]] += floor.work[offer]
                floor.fingerprint[e, floor.offer_lane[offer]] ^= floor.key[offer]
        for binding in range(len(banned)):
            banned[binding] = floor.task[binding] != AUTOMATIC and not awarded[e, floor.offer[binding]]
        begin(net, episode(batch, e), banned)


@inlined
def _fire(net: Arrays, state: State, floor: Floor, e: int, binding: int) -> None:
    if floor.task[binding] != AUTOMATIC:
        floor.work_left[e, floor.lane[binding]] -= floor.work[floor.offer[binding]]
        floor.fingerprint[e, floor.lane[binding]] ^= floor.key[floor.offer[binding]]
    commit(net, state, binding)


@inlined
def _survey(net: Arrays, state: State, floor: Floor) -> None:
    """Counts the candidates of each resource whose turn it is.

    Nothing that is not yet on its way can reach a resource before the earliest completion in the shop. So all
    that can start by then decide at once, which saves most of the rounds of messages.
    """
    survey, soonest = floor.survey, NEVER
    for resource in range(len(survey)):
        survey[resource, START] = survey[resource, FINISH] = NEVER
        survey[resource, CANDIDATES], survey[resource, CHOICE] = 0, NONE
    for at in range(state.counters[PENDING]):
        binding, ready = state.agenda[at], state.ready[at]
        resource = floor.resource[binding]
        if floor.task[binding] == AUTOMATIC:
            survey[resource, CHOICE] = binding  # stands only if the resource has no task
            continue
        finish = ready + duration(net, state, binding)
        survey[resource, START] = min(survey[resource, START], ready)
        survey[resource, FINISH] = min(survey[resource, FINISH], finish)
        soonest = min(soonest, finish)
    for resource in range(len(survey)):
        first = survey[resource, START]
        survey[resource, LATEST] = first + int(floor.patience * (survey[resource, FINISH] - first))
        if floor.independent:
            survey[resource, LATEST] = NEVER
        elif first > soonest or first == soonest < survey[resource, FINISH]:
            survey[resource, LATEST] = NONE
    for at in range(state.counters[PENDING]):
        binding = state.agenda[at]
        resource = floor.resource[binding]
        if floor.task[binding] != AUTOMATIC and state.ready[at] <= survey[resource, LATEST]:
            survey[resource, CANDIDATES] += 1
            survey[resource, CHOICE] = binding


@inlined
def _fire_forced(net: Arrays, state: State, floor: Floor, e: int) -> bool:
    """A resource with one candidate needs no message."""
    fired = False
    for resource in range(len(floor.survey)):
        if floor.survey[resource, CHOICE] != NONE and floor.survey[resource, CANDIDATES] <= 1:
            _fire(net, state, floor, e, floor.survey[resource, CHOICE])
            fired = True
    return fired


@inlined
def _weigh_queues(net: Arrays, state: State, floor: Floor) -> int:
    """Splits each resource's pending work into what is there and what is on its way. Gives all that is there."""
    survey, queued = floor.survey, 0
    for resource in range(len(survey)):
        survey[resource, QUEUE] = survey[resource, INBOUND] = 0
    for at in range(state.counters[PENDING]):
        binding = state.agenda[at]
        if floor.task[binding] != AUTOMATIC:
            resource, work = floor.resource[binding], floor.work[floor.offer[binding]]
            there = arrival(net, state, binding) <= survey[resource, START]
            survey[resource, QUEUE if there else INBOUND] += work
            survey[resource, LANE] = floor.lane[binding]
            queued += work * there
    return queued


@inlined
def _pose(net: Arrays, state: State, floor: Floor, e: int, out: Questions) -> None:
    """Writes down what each deciding resource perceives."""
    survey, queued = floor.survey, _weigh_queues(net, state, floor)
    shop_wide, bottleneck = out.candidates.shape[1] > 3, 0
    for resource in range(len(survey) if shop_wide else 0):
        if survey[resource, START] != NEVER:
            bottleneck = max(bottleneck, floor.work_left[e, survey[resource, LANE]])
    for resource in range(len(survey)):
        if survey[resource, CANDIDATES]:
            agent, lane = floor.agent[resource], survey[resource, LANE]
            row = out.decisions[out.first_decision[agent] + out.asked[agent]]
            row[0], row[1], row[2] = e, survey[resource, CANDIDATES], survey[resource, START]
            row[3], row[4] = survey[resource, QUEUE], survey[resource, INBOUND]
            row[5], row[6] = floor.work_left[e, lane], floor.fingerprint[e, lane]
            if shop_wide:
                row[7], row[8] = queued, bottleneck
            survey[resource, CURSOR] = out.first_candidate[agent] + out.listed[agent]
            out.asked[agent] += 1
            out.listed[agent] += survey[resource, CANDIDATES]
    for at in range(state.counters[PENDING]):
        binding = state.agenda[at]
        resource, onward = floor.resource[binding], floor.onward[binding]
        if floor.task[binding] != AUTOMATIC and state.ready[at] <= survey[resource, LATEST]:
            row, out.bindings[survey[resource, CURSOR]] = out.candidates[survey[resource, CURSOR]], binding
            survey[resource, CURSOR] += 1
            row[0], row[1] = floor.number[binding], state.ready[at] - survey[resource, START]
            row[2] = duration(net, state, binding)
            if shop_wide:
                there = onward % len(survey)
                row[3] = 0 if onward == NONE else survey[there, QUEUE] + survey[there, INBOUND]
                row[4] = 0 if onward == NONE else floor.work_left[e, onward]


@kernel
def advance(net: Arrays, batch: State, floor: Floor, episodes: int, out: Questions, chosen: Array) -> None:
    """Fire the `chosen` binding of each open decision, then go on to the next decisions."""
    for agent in range(len(out.asked)):
        for decision in range(out.first_decision[agent], out.first_decision[agent] + out.asked[agent]):
            e = out.decisions[decision, 0]
            _fire(net, episode(batch, e), floor, e, chosen[decision])
        out.asked[agent] = out.listed[agent] = 0
    for e in range(episodes):
        state, forced = episode(batch, e), True
        while forced and state.counters[PENDING]:
            _survey(net, state, floor)
            forced = _fire_forced(net, state, floor, e)
        if state.counters[PENDING]:
            _pose(net, state, floor, e, out)


@kernel
def accept(decisions: Array, bindings: Array, choices: Array, chosen: Array) -> bool:
    """Turn one agent's choices into bindings. False if one of them is not among its decision's candidates."""
    first = 0
    for decision in range(len(choices)):
        if not 0 <= choices[decision] < decisions[decision, 1]:
            return False
        chosen[decision] = bindings[first + choices[decision]]
        first += decisions[decision, 1]
    return True
