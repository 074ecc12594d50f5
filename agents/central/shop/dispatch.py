"""Plans by priority: of the bindings on the net's agenda that can start soon, the most urgent fires."""

from typing import NamedTuple

import numpy as np

from agents.central.shop.tasks import Tasks, energy_of
from ctpn.clearance import Clearance, bar_unclear, is_needed
from ctpn.jit import Array, inlined, kernel, record
from ctpn.kernels import FIRED, NEVER, PENDING, State, admit, begin, commit
from ctpn.unfolding import NONE, Arrays
from scenarios.shop.tariff import Tariff, cost_of, measure

_ARRIVAL = record(time="i8", binding="i8")


class Priorities(NamedTuple):
    """The least score fires: rank + offset + per_slack × the time left until `latest` + per_idle × the wait for it."""

    rank: Array  # by binding
    latest: Array
    per_slack: float
    per_idle: float
    patience: int  # the longest that a binding may be waited for


class Gate(NamedTuple):
    """Work that is released much later would only slow the agenda down, so it is kept off it until its time is near."""

    arrivals: Array  # in order of time
    banned: Array  # by binding
    admitted: Array  # one entry
    allowed: Array  # scratch, by entry of the agenda

    @classmethod
    def of(cls, releases: Array) -> "Gate":
        """`releases` is by binding, and 0 for those that wait for other work anyway."""
        later = np.flatnonzero(releases)
        arrivals = np.zeros(len(later), _ARRIVAL)
        arrivals["binding"] = later[np.argsort(releases[later], kind="stable")]
        arrivals["time"] = releases[arrivals["binding"]]
        return cls(arrivals, releases > 0, np.zeros(1, np.int64), np.zeros(len(releases), np.int64))


@inlined
def _earliest(net: Arrays, state: State, gate: Gate, patience: int) -> int:
    earliest = NEVER
    for at in range(state.counters[PENDING]):
        earliest = min(earliest, state.ready[at])
    while gate.admitted[0] < len(gate.arrivals) and gate.arrivals[gate.admitted[0]]["time"] - patience <= earliest:
        binding = gate.arrivals[gate.admitted[0]]["binding"]
        gate.admitted[0] += 1
        admit(net, state, binding)
        if state.lacking[binding] == 0:
            earliest = min(earliest, state.ready[state.position[binding]])
    return earliest


@inlined
def _most_urgent(state: State, priorities: Priorities, starts: Array, earliest: int) -> int:
    """As its entry in the agenda."""
    chosen, least = NONE, np.inf
    for at in range(state.counters[PENDING]):
        idle = starts[at] - earliest
        if idle <= priorities.patience:
            binding = state.agenda[at]
            slack = max(0.0, priorities.latest[binding] - earliest)
            score = priorities.rank[binding] + priorities.per_slack * slack + priorities.per_idle * idle
            if score < least:
                chosen, least = at, score
    return chosen


@kernel
def build(
    net: Arrays, shop: Tasks, tariff: Tariff, state: State, gate: Gate, clearance: Clearance, priorities: Priorities
) -> tuple[int, float, int]:
    """Fire a whole plan. Gives the work done, and the plan's energy and cost."""
    begin(net, state, gate.banned, 0)
    gate.admitted[0] = work = 0
    while True:
        earliest, starts = _earliest(net, state, gate, priorities.patience), state.ready
        if is_needed(clearance):
            bar_unclear(net, clearance, state, state.ready, gate.allowed)
            earliest, starts = NEVER, gate.allowed
            for at in range(state.counters[PENDING]):
                earliest = min(earliest, starts[at])
            work += 6 * state.counters[PENDING] * (2 + clearance.inside[0])
        if earliest == NEVER:
            break
        chosen = _most_urgent(state, priorities, starts, earliest)
        work += 40 + 4 * state.counters[PENDING]
        commit(net, state, state.agenda[chosen], starts[chosen])
    fired = state.fired[: state.counters[FIRED]]
    measure(net, tariff, fired, state.starts, state.ends)
    return work, energy_of(shop, tariff, fired, state.ends), cost_of(tariff)
