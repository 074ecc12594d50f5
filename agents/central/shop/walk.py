"""A plan under change, and how the net fires it. Markings are saved on the way, and a trial starts from one."""

from typing import NamedTuple

import numpy as np

from agents.central.shop.tasks import Tasks
from ctpn.jit import Array, called, inlined, record
from ctpn.kernels import FIRED, FREE, State, is_enabled, mark_initially, occur, ready_time
from ctpn.unfolding import NONE, Arrays

_TIMING = record(start="i8", end="i8", hold="i8", position="i4", cause="i4")  # the task that it waited for, or NONE
_BOOKS = record(energy="f8", latest="f8", best_cost="i8", true_until="i8", path="i8", work="i8")
_MOST_SAVED, _LEAST_STRIDE = 16, 12
_MOST_PASSED = 48  # firings that wait for room, while later ones go first


class Walk(NamedTuple):
    plan: Array  # the present one, in the order of its starts
    timing: Array  # by task
    best: Array  # a plan, and then its holds
    books: Array
    stride: int  # the firings from one saved marking to the next
    saved_slots: Array  # by marking: its `held`, its `first`, and its first free token
    saved_tokens: Array
    trial: Array  # scratch from here on
    order_ends: Array
    path: Array
    marked: Array
    carried: Array

    @classmethod
    def allocate(cls, state: State, orders: int) -> "Walk":
        size = len(state.fired)
        stride = max(_LEAST_STRIDE, -(-size // _MOST_SAVED))
        saved = 1 + size // stride
        return cls(
            np.zeros(size, np.int64), np.zeros(size, _TIMING), np.zeros(2 * size, np.int64), np.zeros(1, _BOOKS),
            stride, np.zeros((saved, 2 * len(state.held) + 1), np.int32),
            np.zeros((saved, 3 * len(state.tokens)), np.int64),
            np.zeros(size, np.int64), np.zeros(orders, np.int64), np.zeros(size, np.int64), np.zeros(size, bool),
            np.zeros(size, np.int64),
        )  # fmt: skip


@inlined
def _save(state: State, walk: Walk, turn: int) -> None:
    slots, tokens, count = walk.saved_slots[turn], walk.saved_tokens[turn], len(state.held)
    for slot in range(count):
        slots[slot] = state.held[slot]
    for slot in range(count):
        slots[count + slot] = state.first[slot]
    slots[2 * count] = state.counters[FREE]
    for at in range(len(state.tokens)):
        token = state.tokens[at]
        tokens[3 * at], tokens[3 * at + 1] = token["time"], token["source"]
        tokens[3 * at + 2] = np.int64(token["next"]) << 32 | token["data"]


@inlined
def _restore(shop: Tasks, state: State, walk: Walk, turn: int) -> None:
    slots, tokens, count = walk.saved_slots[turn], walk.saved_tokens[turn], len(state.held)
    for slot in range(count):
        state.held[slot] = slots[slot]
    for slot in range(count):
        state.first[slot] = slots[count + slot]
    state.counters[FREE], state.counters[FIRED] = slots[2 * count], turn * walk.stride
    for at in range(len(state.tokens)):
        token = state.tokens[at]
        token["time"], token["source"] = tokens[3 * at], tokens[3 * at + 1]
        token["next"], token["data"] = tokens[3 * at + 2] >> 32, tokens[3 * at + 2] & 0xFFFFFFFF
    for at in range(walk.books[0]["true_until"], turn * walk.stride):  # an earlier trial wrote over the trace
        timing = walk.timing[shop.ways[walk.plan[at]]["task"]]
        state.fired[at], state.starts[at], state.ends[at] = walk.plan[at], timing["start"], timing["end"]
    walk.books[0]["true_until"] = turn * walk.stride


@inlined
def save_start(net: Arrays, state: State, walk: Walk) -> None:
    mark_initially(net, state)
    _save(state, walk, 0)
    walk.books[0]["true_until"] = 0


@inlined
def _enabled_way(net: Arrays, shop: Tasks, state: State, task: int) -> int:
    """The one that would end first, or NONE."""
    best, soonest = NONE, np.inf
    for binding in shop.links[shop.tasks[task]["bindings"] : shop.tasks[task]["bindings_end"]]:
        if is_enabled(net, state.held, binding):
            end = ready_time(net, state, binding, 0) + shop.ways[binding]["length"]
            if end < soonest:
                best, soonest = binding, end
    return best


@inlined
def _needs_no_move(shop: Tasks, state: State, move: int) -> bool:
    """Whether the job stands where the operation after this move can be done."""
    operation, found = shop.tasks[move + 1], False
    for binding in shop.links[operation["bindings"] : operation["bindings_end"]]:
        found |= state.held[shop.ways[binding]["spot"]] > 0
    return found


@inlined
def _from_here(net: Arrays, shop: Tasks, state: State, wish: int) -> int:
    """The binding that makes the same choice from where the job stands, or else another. NONE if it must wait."""
    task, binding = shop.ways[wish]["task"], wish
    void = shop.tasks[task]["void"]
    if state.held[shop.tasks[task]["home"]] == 0:
        return NONE
    while wish != void:
        if state.held[shop.ways[binding]["spot"]]:
            return binding if is_enabled(net, state.held, binding) else NONE
        binding = shop.ways[binding]["alike"]
        if binding == wish:
            break
    return int(void) if void != NONE and _needs_no_move(shop, state, task) else _enabled_way(net, shop, state, task)


@called
def _bring_forward(net: Arrays, shop: Tasks, state: State, walk: Walk, at: int) -> int:
    """Puts the first of the trial that has room to fire in the place `at`, and gives it. NONE is taken for deadlock."""
    trial, found, binding = walk.trial, at, NONE
    while found < min(len(trial), at + _MOST_PASSED):
        task = shop.ways[trial[found]]["task"]
        is_before_its_move = (
            task > 0 and walk.marked[task - 1] and shop.tasks[task - 1]["home"] == shop.tasks[task]["home"]
        )
        binding = NONE if is_before_its_move else _from_here(net, shop, state, trial[found])
        if binding != NONE:
            break
        walk.marked[task], found = True, found + 1
    walk.books[0]["work"] += 3 * (found - at)
    for passed in range(found - 1, at - 1, -1):
        walk.marked[shop.ways[trial[passed]]["task"]] = False
        if binding != NONE:
            trial[passed + 1] = trial[passed]
    trial[at] = trial[at] if binding == NONE else binding
    return binding


@inlined
def _pass_over(shop: Tasks, state: State, void: int) -> None:
    """It stands in the trace at the time when its job is ready."""
    at, home = state.counters[FIRED], shop.tasks[shop.ways[void]["task"]]["home"]
    state.fired[at], state.counters[FIRED] = void, at + 1
    state.starts[at] = state.ends[at] = state.tokens[state.first[home]]["time"]


@inlined
def _cause(net: Arrays, shop: Tasks, state: State, binding: int) -> int:
    """The task that gave the latest of a binding's tokens."""
    latest, source = -1, NONE
    for arc in range(net.bindings[binding]["takes"], net.bindings[binding]["takes_end"]):
        token = state.first[net.takes[arc]["slot"]]
        for _ in range(net.takes[arc]["count"] - 1):
            token = state.tokens[token]["next"]
        time = state.tokens[token]["time"]
        if net.takes[arc]["slot"] == net.bindings[binding]["reader"] and net.bindings[binding]["lags"] != NONE:
            time += net.tables[net.bindings[binding]["lags"] + state.tokens[token]["data"]]
        if time >= latest:
            latest, source = time, state.tokens[token]["source"]
    return NONE if source == NONE else shop.ways[state.fired[source]]["task"]


@inlined
def fire(net: Arrays, shop: Tasks, state: State, walk: Walk, first: int, latest: float, adopts: bool) -> bool:
    """Fire the trial, which is the plan up to `first`. False if it cannot be, or must end after `latest`.

    If the walk `adopts` it, its times and markings are kept.
    """
    _restore(shop, state, walk, first // walk.stride)
    for at in range(state.counters[FIRED], len(walk.trial)):
        binding = walk.trial[at]
        if shop.has_moves:
            if binding >= len(net.bindings) or not is_enabled(net, state.held, binding):
                binding = _bring_forward(net, shop, state, walk, at)
        elif not is_enabled(net, state.held, binding):
            binding = walk.trial[at] = _enabled_way(net, shop, state, shop.ways[binding]["task"])
        if binding == NONE:
            return False
        task = shop.ways[binding]["task"]
        timing, is_void = walk.timing[task], binding >= len(net.bindings)
        if adopts:
            if at % walk.stride == 0:
                _save(state, walk, at // walk.stride)
            timing["cause"] = NONE if is_void else _cause(net, shop, state, binding)
            if shop.has_maximum_waits and (is_void or ready_time(net, state, binding, 0) >= timing["hold"]):
                timing["hold"] = 0  # which would only keep it from moving up
        if is_void:
            _pass_over(shop, state, binding)
        else:
            occur(net, state, binding, ready_time(net, state, binding, timing["hold"]))
        if adopts:
            timing["start"], timing["end"], timing["position"] = state.starts[at], state.ends[at], at
            walk.plan[at], walk.books[0]["true_until"] = binding, at + 1
        elif state.ends[at] + shop.tasks[task]["tail"] > latest:
            return False
    return True


@inlined
def sort_trial(state: State, walk: Walk, first: int) -> int:
    """By the starts at which it has just fired, from `first` on. Gives the first place that differs from the plan."""
    starts = state.starts
    for at in range(first, len(walk.trial)):
        binding, start, place = walk.trial[at], starts[at], at
        while place > 0 and starts[place - 1] > start:
            walk.trial[place], starts[place] = walk.trial[place - 1], starts[place - 1]
            place -= 1
        walk.trial[place], starts[place], first = binding, start, min(first, place)
    walk.books[0]["true_until"] = min(walk.books[0]["true_until"], first)
    return first
