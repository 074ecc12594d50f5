"""Changes to the order of a plan's firings, to their bindings, and to how long they are held back.

Each writes to the walk's trial, keeps every task after those that it waits for, and gives the first place it changed.
"""

from agents.central.shop.tasks import Tasks
from agents.central.shop.walk import Walk
from ctpn.jit import Array, below, called, draw, inlined
from ctpn.unfolding import NONE
from scenarios.shop import objective as terms
from scenarios.shop.tariff import NO_TIME, Tariff

_FURTHER, _SCANNED = 0.45, 400  # the chance of passing one more rival; the places that are searched for one
_NEAREST, _FURTHEST = 0.5, 15.0  # how far an order is shifted, in mean operations
_PUT_OFF, _HURRY, _BRING_FORWARD = range(3)
_LET_GO, _WITH_ORDER, _JUST_IN_TIME, _LATER, _SOONER = range(5)


@called
def _shift(shop: Tasks, walk: Walk, source: int, target: int) -> int:
    """Carries a firing to another place, and with it all in between that must stay on its side."""
    trial, step, count, free = walk.trial, 1 if target > source else -1, 0, source
    for at in range(source, target + step, step):
        task = shop.tasks[shop.ways[trial[at]]["task"]]
        is_tied = at == source
        first, last = (task["before"], task["before_end"]) if step > 0 else (task["after"], task["after_end"])
        for link in range(first, last):
            is_tied |= walk.marked[shop.links[link]]
        if is_tied:
            walk.marked[shop.ways[trial[at]]["task"]], walk.carried[count] = True, trial[at]
            count += 1
        else:
            trial[free] = trial[at]
            free += step
    for binding in walk.carried[:count]:
        walk.marked[shop.ways[binding]["task"]], trial[free] = False, binding
        free += step
    return min(source, target)


@inlined
def _are_rivals(shop: Tasks, first: int, second: int, by_machine: bool) -> bool:
    one, other = shop.ways[first], shop.ways[second]
    return bool(one["resource"] == other["resource"] or (not by_machine and one["pools"] & other["pools"] != 0))


@inlined
def past_rivals(shop: Tasks, walk: Walk, stream: Array, task: int) -> int:
    """A task goes past the next few that need its machine, or its operators, in either direction."""
    source, step, by_machine = walk.timing[task]["position"], 1 if draw(stream) < 0.5 else -1, draw(stream) < 0.5
    target = source
    for at in range(source + step, max(-1, min(len(walk.trial), source + step * _SCANNED)), step):
        if _are_rivals(shop, walk.trial[source], walk.trial[at], by_machine):
            target = at
            if draw(stream) > _FURTHER:
                break
    return NONE if target == source else _shift(shop, walk, source, target)


@inlined
def past_cause(shop: Tasks, walk: Walk, stream: Array, task: int) -> int:
    """A task goes before the one that it waited for, or before what that waited for; or that goes behind it."""
    other = walk.timing[task]["cause"]
    if other == NONE:
        return NONE
    while draw(stream) < _FURTHER and walk.timing[other]["cause"] != NONE:
        other = walk.timing[other]["cause"]
    later, earlier = walk.timing[task]["position"], walk.timing[other]["position"]
    return _shift(shop, walk, later, earlier) if draw(stream) < 0.5 else _shift(shop, walk, earlier, later)


@inlined
def _place_at(shop: Tasks, walk: Walk, time: float) -> int:
    """The first of the plan that starts no sooner, or its last."""
    low, high = 0, len(walk.plan) - 1
    while low < high:
        middle = (low + high) // 2
        if walk.timing[shop.ways[walk.plan[middle]]["task"]]["start"] < time:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _place_of(shop: Tasks, walk: Walk, task: int) -> int:
    """In the trial, where it may have been moved a little."""
    near, size = walk.timing[task]["position"], len(walk.trial)
    for distance in range(size):
        for at in (min(size - 1, near + distance), max(0, near - distance)):
            if shop.ways[walk.trial[at]]["task"] == task:
                return int(at)
    return NONE


@inlined
def _ready(shop: Tasks, walk: Walk, task: int) -> int:
    ready = 0
    for link in range(shop.tasks[task]["before"], shop.tasks[task]["before_end"]):
        ready = max(ready, walk.timing[shop.links[link]]["end"])
    return ready


@inlined
def _another_way(shop: Tasks, stream: Array, binding: int) -> int:
    """Of two that are drawn, the quicker more often than not."""
    task = shop.tasks[shop.ways[binding]["task"]]
    others = task["ways_end"] - task["ways"] - 1
    first, second = task["ways"] + below(stream, others), task["ways"] + below(stream, others)
    own = shop.ways[binding]["choice"]
    first, second = shop.choices[first + (first >= own)], shop.choices[second + (second >= own)]
    return int(second if shop.ways[second]["length"] < shop.ways[first]["length"] else first)


@inlined
def another_way(shop: Tasks, walk: Walk, stream: Array, task: int) -> int:
    """A task gets another binding, and starts between its arrival and its present end. Another may make room."""
    timing, own = walk.timing[task], shop.tasks[task]
    if own["ways_end"] - own["ways"] < 2:
        return NONE
    source, ready = timing["position"], _ready(shop, walk, task)
    left = shop.ways[walk.trial[source]]["resource"]
    binding = walk.trial[source] = _another_way(shop, stream, walk.trial[source])
    ready = ready if ready else max(0, timing["start"] - int(3 * shop.unit))
    target = _place_at(shop, walk, ready + draw(stream) * (timing["end"] - ready))
    first = _shift(shop, walk, source, target)
    if draw(stream) < 0.5:
        return first
    step = 1 if draw(stream) < 0.5 else -1
    for at in range(target + step, max(-1, min(len(walk.trial), target + step * _SCANNED)), step):
        way = shop.ways[walk.trial[at]]
        other = shop.tasks[way["task"]]
        if way["resource"] == shop.ways[binding]["resource"] and way["task"] != task and draw(stream) > _FURTHER:
            if other["ways_end"] - other["ways"] > 1:
                chosen = _another_way(shop, stream, walk.trial[at])
                for each in shop.choices[other["ways"] : other["ways_end"] if draw(stream) < 0.6 else 0]:
                    chosen = each if shop.ways[each]["resource"] == left else chosen
                walk.trial[at] = chosen
            return min(first, at)
    return first


@inlined
def whole_order(shop: Tasks, walk: Walk, stream: Array, task: int) -> int:
    """A task's order is put off from that task on, or hurried through from it, or all brought forward."""
    own, kind, first = shop.tasks[task], below(stream, 3), len(walk.trial)
    offset, pivot = shop.unit * _NEAREST * (_FURTHEST / _NEAREST) ** draw(stream), walk.timing[task]["position"]
    time = float(_ready(shop, walk, task)) or walk.timing[task]["start"] - offset
    for turn in range(own["siblings_end"] - own["siblings"]):
        sibling = shop.links[own["siblings_end"] - 1 - turn if kind == _PUT_OFF else own["siblings"] + turn]
        timing = walk.timing[sibling]
        if kind == _BRING_FORWARD:
            target = _place_at(shop, walk, timing["start"] - offset)
        elif timing["position"] < pivot:
            continue
        elif kind == _PUT_OFF:
            target = _place_at(shop, walk, timing["start"] + offset)
        else:
            target = min(timing["position"], _place_at(shop, walk, time))
            time += timing["end"] - timing["start"]
        first = min(first, _shift(shop, walk, _place_of(shop, walk, sibling), target))
    return NONE if first == len(walk.trial) else first


@inlined
def hold_back(shop: Tasks, tariff: Tariff, walk: Walk, stream: Array, task: int) -> int:
    """A task is to start as it was planned, or so that its order ends when due, or a little off its present start."""
    timing, own, kind = walk.timing[task], shop.tasks[task], below(stream, 5)
    due, hold = tariff.accounts[own["order"]]["due"], 0
    if kind in (_WITH_ORDER, _JUST_IN_TIME) and own["planned"] != NONE and shop.worth[terms.MOVES]:
        hold = own["planned"]
    elif kind == _WITH_ORDER and due != NO_TIME:
        hold = timing["start"] + due - walk.order_ends[own["order"]]
    elif kind == _JUST_IN_TIME and due != NO_TIME:
        hold = timing["start"] + due - own["tail"] - timing["end"]
    elif kind != _LET_GO:
        hold = timing["start"] + int((4 * shop.unit) ** draw(stream)) * (1 if kind == _LATER else -1)
    timing["hold"] = max(0, hold)
    if draw(stream) < 0.5 or not timing["hold"]:
        return int(timing["position"])
    return _shift(shop, walk, timing["position"], _place_at(shop, walk, timing["hold"]))


@called
def trace_path(shop: Tasks, tariff: Tariff, walk: Walk, stream: Array) -> None:
    """Fills the walk's path with what an order that adds to the energy has waited for, from its end backwards."""
    makespan, chosen, total = 0, NONE, 0.0
    for end in walk.order_ends:
        makespan = max(makespan, end)
    for order in range(len(walk.order_ends)):
        account, end = tariff.accounts[order], walk.order_ends[order]
        stake = shop.worth[terms.MAKESPAN] * (end == makespan) + shop.worth[terms.FLOWTIME]
        stake += shop.worth[terms.TARDINESS] * account["weight"] * (end > account["due"])
        stake += shop.worth[terms.OVERRUN] * (end > account["deadline"])
        total += stake
        chosen = order if stake and draw(stream) * total < stake else chosen
    task, length = NONE, 0
    for at in range(len(walk.plan) - 1, -1, -1):
        if shop.tasks[shop.ways[walk.plan[at]]["task"]]["order"] == chosen:
            task = shop.ways[walk.plan[at]]["task"]
            break
    while task != NONE:
        walk.path[length], task = task, walk.timing[task]["cause"]
        length += 1
    walk.books[0]["path"] = length
