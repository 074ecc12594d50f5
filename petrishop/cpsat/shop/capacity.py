"""Machines, work centres and pools: no more of their members are held at once than there are."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ortools.sat.python.cp_model import IntervalVar

from petrishop.cpsat.shop.model import ShopModel, Task, can_pause
from scenarios.shop.parts import Resource, Way

Held = Callable[[Way], Sequence[int]]  # the resource of each member that a way holds
_MOST_GROUPS = 10


class Use(NamedTuple):
    """A task holds so many `members` of a resource if it is done in one of these ways."""

    task: Task
    ways: list[Way]
    members: int


def add_machines(model: ShopModel) -> None:
    """Single machines and work centres."""
    add_resources(model, model.layout.resources, lambda way: [way.resource])


def add_resources(model: ShopModel, resources: Sequence[Resource], held: Held) -> None:
    """Machines or pools."""
    uses: dict[int, list[Use]] = defaultdict(list)
    for task in model.in_time(model.tasks.values()):
        ways: dict[tuple[int, int], list[Way]] = defaultdict(list)
        for way in task.step.ways:
            for index_and_count in Counter(held(way)).items():
                ways[index_and_count].append(way)
        for (index, count), own in ways.items():
            uses[index].append(Use(task, own, count))
    for index in model.in_time(sorted(uses)):
        if resources[index].free:
            _limit(model, resources[index], uses[index])
    if model.layout.features:  # a plain flexible shop is solved faster without
        _limit_groups(model, resources, held)


def _limit(model: ShopModel, resource: Resource, uses: list[Use]) -> None:
    size = len(resource.free)
    loads = [(model.interval(use.task, use.ways), use.members) for use in uses]
    busy = [free for free in resource.free.values() if free > model.layout.now]
    loads += [(model.new_fixed_size_interval_var(-1, free + 1, ""), 1) for free in busy]
    if not any(can_pause(way) for use in uses for way in use.ways):  # redundant, but it shows the solver the load
        closed = [(max([start, *busy]), end) for start, end in resource.closed]
        loads += [(model.new_fixed_size_interval_var(a, b - a, ""), size) for a, b in closed if a < b]
    if resource.is_single:
        model.add_no_overlap(interval for interval, _ in loads)
        return
    _add_cumulative(model, loads, size)
    if any(way.duration == 0 for use in uses for way in use.ways):
        _limit_instants(model, uses, busy, size)


def _limit_instants(model: ShopModel, uses: list[Use], busy: list[int], size: int) -> None:
    """A cumulative overlooks work that takes no time, so each tick is stretched to begin with a slot for each such."""
    instants = [(use, ways) for use in uses if (ways := [way for way in use.ways if not way.duration])]
    slots = len(instants)
    stretch = slots + 1
    loads = [(model.new_fixed_size_interval_var(0, stretch * free, ""), 1) for free in busy]
    for slot, ((task, _, members), ways) in enumerate(instants):
        start = stretch * task.start + slot
        loads.append((model.new_optional_fixed_size_interval_var(start, 1, model.either(task, ways), ""), members))
    for task, ways, members in uses:
        if lasting := [way for way in ways if way.duration]:
            times = stretch * task.start + slots, stretch * task.size - slots, stretch * task.end
            loads.append((model.new_optional_interval_var(*times, model.either(task, lasting), ""), members))
    _add_cumulative(model, loads, size)


def _limit_groups(model: ShopModel, resources: Sequence[Resource], held: Held) -> None:
    """Redundant: resources that stand in for each other bear their load before any way is chosen."""
    tasks = model.tasks.values()
    choices = Counter(
        frozenset(index for own in options for index in own)
        for task in tasks
        if len(options := {tuple(held(way)) for way in task.step.ways}) > 1
    )
    groups = [group for group, _ in choices.most_common(_MOST_GROUPS)]
    for group in model.in_time(dict.fromkeys([*groups, frozenset().union(*choices)])):
        if len(group) > 1 and all(resources[index].free for index in group):
            least = [min(sum(index in group for index in held(way)) for way in task.step.ways) for task in tasks]
            loads = [(task.interval, count) for task, count in zip(tasks, least, strict=True) if count]
            _add_cumulative(model, loads, sum(len(resources[index].free) for index in group))


def _add_cumulative(model: ShopModel, loads: list[tuple[IntervalVar, int]], size: int) -> None:
    if sum(count for _, count in loads) > size:
        model.add_cumulative([interval for interval, _ in loads], [count for _, count in loads], size)
