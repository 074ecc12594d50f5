"""Whose turn it is to decide, and among which candidates."""

from broker.stepper.clock import AWAY, Clock
from broker.stepper.episode import AT_EASE, Episode
from broker.stepper.floor import ANY_WAIT, Floor
from broker.stepper.sight import is_ripe, seen_duration
from ctpn.clearance import is_needed
from ctpn.jit import Array, inlined
from ctpn.kernels import NEVER, PENDING
from ctpn.unfolding import NONE, Arrays


@inlined
def _sum_up(net: Arrays, floor: Floor, episode: Episode, clock: Clock | None, starts: Array) -> None:
    """For each resource, the earliest start and finish among its tasks, and its earliest automatic binding."""
    state = episode.state
    for resource in range(len(floor.survey)):
        own = floor.survey[resource]
        own["start"] = own["finish"] = own["automatic_start"] = NEVER
        own["candidates"] = own["offered"] = 0
        own["choice"], own["can_act"] = NONE, clock is None
    for at in range(state.counters[PENDING]):
        role, start = floor.roles[state.agenda[at]], starts[at]
        own = floor.survey[role["resource"]]
        if role["offer"] == NONE:
            is_first = start < own["automatic_start"]
            if start == own["automatic_start"] != NEVER and is_needed(floor.clearance):  # for a place in a buffer
                is_first = role["tail"] > floor.roles[state.agenda[own["automatic"]]]["tail"]
            if is_first and is_ripe(clock, at):
                own["automatic_start"], own["automatic"] = start, at
        elif start != NEVER:
            own["start"] = min(own["start"], start)
            own["finish"] = min(own["finish"], start + seen_duration(net, episode, clock, at))
            if floor.has_turns or clock is not None:
                own["offered"] += floor.offers[role["offer"]]["key"] >> 24
            if floor.competes:  # a task that was left to a rival comes up again when that has chosen otherwise
                for rival in range(role["rivals"], role["rivals_end"]):
                    own["offered"] += episode.standing[floor.offers[rival]["resource"]]["turns"]
            if clock is not None:
                own["can_act"] |= clock.prospects[at]["ripeness"] != AWAY


@inlined
def find_turns(net: Arrays, floor: Floor, episode: Episode, clock: Clock | None, starts: Array) -> None:
    """Counts the candidates of each resource whose turn it is. One without a task gets its automatic binding.

    Nothing that is not yet on its way can reach a resource before the earliest completion in the net. So all that
    can start by then decide at once, which saves most of the rounds of messages. Live, the clock says who decides.
    """
    state, progress, soonest = episode.state, episode.progress[0], NEVER
    _sum_up(net, floor, episode, clock, starts)
    for resource in range(len(floor.survey)):
        own = floor.survey[resource]
        own["offered"] ^= progress["now"] << 9
        is_waiting = progress["pressure"] == AT_EASE and episode.standing[resource]["declined"] == own["offered"]
        own["can_act"] &= own["start"] != NEVER and not is_waiting
        if own["can_act"]:
            soonest = min(soonest, own["finish"])
        elif own["start"] == NEVER:
            soonest = min(soonest, own["automatic_start"])
    for resource in range(len(floor.survey)):
        own, anytime = floor.survey[resource], floor.independent or clock is not None
        first, own["latest"], own["may_wait"] = own["start"], NONE, False
        # Rivals may each leave a task to the other. One that could have done it by now stops waiting.
        is_overtaken = clock is None and floor.competes and not own["can_act"] and own["finish"] < soonest < NEVER
        if (own["can_act"] or is_overtaken) and (anytime or first < soonest or own["finish"] == soonest):
            span = own["finish"] - first
            own["latest"] = NEVER - 1 if floor.patience == ANY_WAIT else first + int(floor.patience * span)
            own["may_wait"] = (
                floor.resources[resource]["waits"] > 0 and progress["pressure"] == AT_EASE and not is_overtaken
            )
        elif first == NEVER and own["automatic_start"] <= (NEVER - 1 if anytime else min(soonest, NEVER - 1)):
            own["candidates"], own["choice"] = 1, own["automatic"]
    for at in range(state.counters[PENDING]):
        role = floor.roles[state.agenda[at]]
        own = floor.survey[role["resource"]]
        if role["offer"] != NONE and starts[at] <= own["latest"]:
            own["candidates"] += 1
            own["choice"] = at
            own["may_wait"] &= role["may_pass"]
    for resource in range(len(floor.survey) if floor.has_turns else 0):
        floor.survey[resource]["candidates"] += floor.survey[resource]["may_wait"]
