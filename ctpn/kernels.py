"""The compiled executor's kernels: tokens on slots, the agenda of pending bindings, and whole runs."""

from typing import NamedTuple

import numpy as np

from ctpn.chance import drawn_end
from ctpn.jit import Array, below, inlined, kernel, record
from ctpn.unfolding import FIXED, NONE, TIMELESS, Arrays
from ctpn.working_time import end_in, opening_in

NEVER = 2**62
FREE, PENDING, FIRED, OVERFLOWED = range(4)  # the entries of `State.counters`
TOKEN = record(time="i8", data="i4", next="i4", source="i4")  # the source is the firing that made it, or NONE


class State(NamedTuple):
    """One episode. A batch of episodes is the same tuple with one more axis in front."""

    held: Array  # how many tokens each slot holds
    first: Array  # each slot's earliest token, which links to the next
    tokens: Array
    lacking: Array  # for each binding, its input arcs that have too few tokens, or too many
    agenda: Array  # the pending bindings: those that lack nothing
    ready: Array  # when each entry of the agenda can start
    position: Array  # of each pending binding in the agenda
    watchers: Array  # for each slot, the input arcs of pending bindings; laid out like `consumers`
    watching: Array  # how many those are
    watch_at: Array  # of each such arc in `watchers`
    ties: Array  # scratch
    counters: Array
    stream: Array  # its state, and then its seed
    fired: Array  # the trace: binding, start, end
    starts: Array
    ends: Array


@inlined
def episode(batch: State, e: int) -> State:
    return State(
        batch.held[e], batch.first[e], batch.tokens[e], batch.lacking[e], batch.agenda[e], batch.ready[e],
        batch.position[e], batch.watchers[e], batch.watching[e], batch.watch_at[e], batch.ties[e],
        batch.counters[e], batch.stream[e], batch.fired[e], batch.starts[e], batch.ends[e],
    )  # fmt: skip


@inlined
def put_tokens(state: State, slot: int, count: int, time: int, data: int, source: int) -> None:
    """Keeps each slot's tokens linked in order of (time, data)."""
    tokens = state.tokens
    for _ in range(count):
        new = state.counters[FREE]
        if new == NONE:
            state.counters[OVERFLOWED] = 1
            return
        state.counters[FREE] = tokens[new]["next"]
        before, after = NONE, state.first[slot]
        while after != NONE and (
            tokens[after]["time"] < time or (tokens[after]["time"] == time and tokens[after]["data"] < data)
        ):
            before, after = after, tokens[after]["next"]
        tokens[new]["time"], tokens[new]["data"], tokens[new]["next"] = time, data, after
        tokens[new]["source"] = source
        if before == NONE:
            state.first[slot] = new
        else:
            tokens[before]["next"] = new
        state.held[slot] += 1


@inlined
def _take(state: State, slot: int, count: int) -> None:
    for _ in range(count):
        token = state.first[slot]
        state.first[slot] = state.tokens[token]["next"]
        state.tokens[token]["next"] = state.counters[FREE]
        state.counters[FREE] = token
    state.held[slot] -= count


@inlined
def suits(arc: np.void, held: int) -> bool:
    """Whether an input arc's slot has enough tokens, and not too many."""
    return bool((held >= arc["count"]) & ((arc["most"] == NONE) | (held <= arc["most"])))


@inlined
def is_enabled(net: Arrays, held: Array, binding: int) -> bool:
    """Whether slots with these counts have a binding's tokens, whatever their time."""
    row = net.bindings[binding]
    arc = row["takes"]
    while arc < row["takes_end"] and suits(net.takes[arc], held[net.takes[arc]["slot"]]):
        arc += 1
    return bool(arc == row["takes_end"])


@inlined
def duration(net: Arrays, state: State, binding: int) -> int:
    """How long a pending binding would last, apart from chance."""
    row = net.bindings[binding]
    if row["journeys"] == NONE:
        return row["delay"]
    return row["delay"] + net.tables[row["journeys"] + state.tokens[state.first[row["reader"]]]["data"]]


@inlined
def arrival(net: Arrays, state: State, binding: int) -> int:
    """The time stamp on the subject of a pending binding."""
    subject = net.bindings[binding]["subject"]
    return 0 if subject == NONE else state.tokens[state.first[subject]]["time"]


@inlined
def first_opening(closed: Array, first: int, last: int, start: int, lasts: int) -> int:
    """The earliest time from `start` at which `lasts` ticks miss the periods in `closed[first:last]`."""
    low, high = first // 2, last // 2
    while high - low > 4:  # skip the periods that are over
        middle = (low + high) // 2
        low, high = (middle, high) if closed[2 * middle + 1] <= start else (low, middle)
    for period in range(2 * low, last, 2):
        if start + lasts <= closed[period]:
            break
        start = max(start, closed[period + 1])
    return start


@inlined
def after_work(net: Arrays, binding: int, time: int, work: int) -> int:
    """When `work` ticks from `time` are over, in the binding's timetable if it has one."""
    timetable = net.bindings[binding]["timetable"]
    return time + work if timetable == NONE else end_in(net.timetables, net.windows, timetable, time, work)


@inlined
def opening(net: Arrays, binding: int, time: int, lasts: int) -> int:
    """The earliest start from `time` that the binding's closed periods or timetable allow."""
    row = net.bindings[binding]
    if row["timetable"] != NONE:
        return opening_in(net.timetables, net.windows, row["timetable"], time, lasts)
    return first_opening(net.closed, row["closed"], row["closed_end"], time, lasts)


@inlined
def ready_time(net: Arrays, state: State, binding: int, start: int) -> int:
    """The earliest time from `start` at which a pending binding can start."""
    row = net.bindings[binding]
    for arc in range(row["takes"], row["takes_end"]):
        token = state.first[net.takes[arc]["slot"]]
        for _ in range(net.takes[arc]["count"] - 1):
            token = state.tokens[token]["next"]
        start = max(start, state.tokens[token]["time"])
    if row["lags"] != NONE:
        read = state.tokens[state.first[row["reader"]]]
        start = max(start, after_work(net, binding, read["time"], net.tables[row["lags"] + read["data"]]))
    if row["closed"] < row["closed_end"] or row["timetable"] != NONE:
        start = opening(net, binding, start, duration(net, state, binding))
    return start


@inlined
def _enter(net: Arrays, state: State, binding: int) -> None:
    at = state.counters[PENDING]
    state.counters[PENDING] += 1
    state.agenda[at], state.position[binding] = binding, at
    for arc in range(net.bindings[binding]["takes"], net.bindings[binding]["takes_end"]):
        slot = net.takes[arc]["slot"]
        watch_at = net.first_consumer[slot] + state.watching[slot]
        state.watchers[watch_at], state.watch_at[arc] = arc, watch_at
        state.watching[slot] += 1


@inlined
def _leave(net: Arrays, state: State, binding: int) -> None:
    state.counters[PENDING] -= 1
    at, last = state.position[binding], state.counters[PENDING]
    state.agenda[at], state.ready[at] = state.agenda[last], state.ready[last]
    state.position[state.agenda[at]] = at
    for arc in range(net.bindings[binding]["takes"], net.bindings[binding]["takes_end"]):
        slot = net.takes[arc]["slot"]
        state.watching[slot] -= 1
        moved = state.watchers[net.first_consumer[slot] + state.watching[slot]]
        state.watchers[state.watch_at[arc]] = moved
        state.watch_at[moved] = state.watch_at[arc]


@inlined
def _refresh(net: Arrays, state: State, fired: int) -> None:
    """Keeps the agenda true after a firing, visiting only the slots that it touched."""
    row = net.bindings[fired]
    for touch in range(row["touches"], row["touches_end"]):
        slot, change = net.touches[touch]["slot"], net.touches[touch]["change"]
        if change == 0:
            continue
        for consumer in range(net.first_consumer[slot], net.first_consumer[slot + 1]):
            arc = net.takes[net.consumers[consumer]]
            has, had = suits(arc, state.held[slot]), suits(arc, state.held[slot] - change)
            if has != had:
                if state.lacking[arc["binding"]] == 0:
                    _leave(net, state, arc["binding"])
                state.lacking[arc["binding"]] += 1 if had else -1
                if state.lacking[arc["binding"]] == 0:
                    _enter(net, state, arc["binding"])
    for touch in range(row["touches"], row["touches_end"]):
        slot = net.touches[touch]["slot"]
        for watch_at in range(net.first_consumer[slot], net.first_consumer[slot] + state.watching[slot]):
            binding = net.takes[state.watchers[watch_at]]["binding"]
            state.ready[state.position[binding]] = ready_time(net, state, binding, 0)


@inlined
def occur(net: Arrays, state: State, binding: int, start: int) -> None:
    """Moves the tokens and extends the trace; the agenda is left as it was."""
    row = net.bindings[binding]
    if row["law"] == FIXED:
        end = after_work(net, binding, start, duration(net, state, binding))
    else:
        end = drawn_end(net, state.stream, binding, start, duration(net, state, binding))
    at = state.counters[FIRED]
    for arc in range(row["takes"], row["takes_end"]):
        _take(state, net.takes[arc]["slot"], net.takes[arc]["count"])
    for arc in range(row["puts"], row["puts_end"]):
        put = net.puts[arc]
        time = end + put["delay"] if put["delay"] >= 0 else 0 if put["delay"] == TIMELESS else start
        put_tokens(state, put["slot"], put["count"], time, put["data"], at)
    state.fired[at], state.starts[at], state.ends[at] = binding, start, end
    state.counters[FIRED] += 1


@inlined
def commit(net: Arrays, state: State, binding: int, start: int) -> None:
    """Fire a pending binding, at a time when it can start."""
    occur(net, state, binding, start)
    if not state.counters[OVERFLOWED]:
        _refresh(net, state, binding)


@inlined
def clear(state: State) -> None:
    """Leaves no token and no trace."""
    for slot in range(len(state.held)):
        state.held[slot], state.first[slot], state.watching[slot] = 0, NONE, 0
    for token in range(len(state.tokens)):
        state.tokens[token]["next"] = token - 1
    for counter in range(len(state.counters)):
        state.counters[counter] = 0
    state.counters[FREE] = len(state.tokens) - 1


@inlined
def mark_initially(net: Arrays, state: State) -> None:
    clear(state)
    for index in range(len(net.initial)):
        given = net.initial[index]
        put_tokens(state, given["slot"], given["count"], given["time"], given["data"], NONE)


@inlined
def admit(net: Arrays, state: State, binding: int) -> None:
    """Lift the ban on a binding."""
    state.lacking[binding] -= 1
    if state.lacking[binding] == 0:
        _enter(net, state, binding)
        state.ready[state.position[binding]] = ready_time(net, state, binding, 0)


@inlined
def begin(net: Arrays, state: State, banned: Array, seed: int) -> None:
    """Start an episode in which the `banned` bindings do not become pending. A ban may count several times."""
    mark_initially(net, state)
    state.stream[0] = state.stream[1] = seed
    for binding in range(len(net.bindings)):
        lacking = np.int64(banned[binding])
        for arc in range(net.bindings[binding]["takes"], net.bindings[binding]["takes_end"]):
            lacking += not suits(net.takes[arc], state.held[net.takes[arc]["slot"]])
        state.lacking[binding] = lacking + 1
        admit(net, state, binding)


@inlined
def _select(values: Array, size: int, k: int) -> int:
    """The k-th smallest of `values[:size]`, which it reorders."""
    low, high = 0, size - 1
    while low < high:
        pivot, left, right = values[k], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < k:
            low = left
        if k < left:
            high = right
    return values[k]


@inlined
def choose(net: Arrays, state: State, starts: Array, rank: Array, per_duration: float, per_arrival: float) -> int:
    """Of the earliest bindings, the highest priority; of those, the least score; of those, any.

    `starts` has a time for each entry of the agenda. If all are NEVER, the choice is NONE.
    """
    pending, earliest = state.counters[PENDING], NEVER
    for at in range(pending):
        earliest = min(earliest, starts[at])
    if earliest == NEVER:
        return NONE
    ties, top, least = 0, -NEVER, np.inf
    for at in range(pending):
        if starts[at] != earliest:
            continue
        binding = state.agenda[at]
        priority, score = net.bindings[binding]["priority"], rank[binding]
        if per_duration != 0 or per_arrival != 0:
            score += per_duration * duration(net, state, binding) + per_arrival * arrival(net, state, binding)
        if priority > top or (priority == top and score < least):
            ties, top, least = 0, priority, score
        if priority == top and score == least:
            state.ties[ties] = binding
            ties += 1
    return state.ties[0] if ties == 1 else _select(state.ties, ties, below(state.stream, ties))


@kernel
def run(
    net: Arrays, state: State, rank: Array, banned: Array, per_duration: float, per_arrival: float,
    seeds: Array, lengths: Array, fired: Array, starts: Array, ends: Array,
) -> bool:  # fmt: skip
    """Run an episode for each seed, and copy out its trace. False means that `state.tokens` is too small."""
    for e in range(len(seeds)):
        begin(net, state, banned, seeds[e])
        while state.counters[PENDING] and state.counters[FIRED] < len(state.fired):
            binding = choose(net, state, state.ready, rank, per_duration, per_arrival)
            commit(net, state, binding, state.ready[state.position[binding]])
            if state.counters[OVERFLOWED]:
                return False
        lengths[e] = state.counters[FIRED]
        for at in range(lengths[e]):
            fired[e, at], starts[e, at], ends[e, at] = state.fired[at], state.starts[at], state.ends[at]
    return True


@kernel
def follow(net: Arrays, state: State, sequence: Array, not_before: Array) -> None:
    """Fire `sequence` in order, each as early as it can, up to the first binding that lacks a token."""
    mark_initially(net, state)
    for step, binding in enumerate(sequence):
        if not is_enabled(net, state.held, binding):
            return
        occur(net, state, binding, ready_time(net, state, binding, not_before[step]))
        if state.counters[OVERFLOWED]:
            return
