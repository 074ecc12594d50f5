"""How each job gets to each step, in a shop with limited buffers or vehicles. Its routes are the net's acts."""

from collections import defaultdict

from ortools.sat.python.cp_model import LiteralT

from petrishop.cpsat.shop.model import Passage, Route, ShopModel, Task
from scenarios.shop.movement import Movement
from scenarios.shop.parts import CARRY, PROCESS, Way, Whereabouts


def add_passages(model: ShopModel, movement: Movement) -> None:
    """One for each task."""
    for task in model.in_time(model.tasks.values()):
        passage = model.passages[task.place] = _passage(model, movement, task)
        _add_times(model, passage)


def _origins(model: ShopModel, movement: Movement, task: Task) -> dict[Whereabouts, LiteralT]:
    """Where the job may stand once its step before is over, and whether it does."""
    if not (before := model.tasks.get(task.place.previous)):
        return {movement.spots[task.place.workpiece]: True}
    ways: dict[Whereabouts | None, list[Way]] = defaultdict(list)
    for way in before.step.ways:
        ways[movement.after(before.place, way)].append(way)
    # A job in mid-course may be due at one machine, and so never come to stand at the others.
    reached = (spot for spot in ways if spot and (task.place, spot) in movement.choices)
    return {spot: model.either(before, ways[spot]) for spot in reached}


def _passage(model: ShopModel, movement: Movement, task: Task) -> Passage:
    origins, move = _origins(model, movement, task), model.hinted_moves.get(task.place)
    routes = dict.fromkeys(Route.of(act) for spot in origins for act in movement.choices[task.place, spot])
    hint = Route.of((move or task.hint).act)
    chosen = model.one_of(list(routes), hint)
    for spot, is_there in origins.items() if len(origins) > 1 else ():
        model.add(sum(is_taken for route, is_taken in chosen.items() if route.origin == spot) == is_there)
    leading: dict[Way, list[LiteralT]] = defaultdict(list)
    for route, is_taken in chosen.items():
        ways = [act.way for act in movement.choices[task.place, route.target] if act.kind == PROCESS]
        if len(ways) < len(task.chosen):
            model.add_bool_or(task.chosen[way] for way in ways).only_enforce_if(is_taken)
        for way in ways:
            leading[way].append(is_taken)
    for way, is_chosen in task.chosen.items():
        if len(leading[way]) < len(chosen):
            model.add_bool_or(leading[way]).only_enforce_if(is_chosen)
    if all(route.kind == PROCESS for route in routes):
        return Passage(task, chosen, hint, task.begins)
    before, layout = model.tasks.get(task.place.previous), model.layout
    earliest = before.earliest if before else layout.now
    is_instant = any(route.kind == CARRY and not route.duration for route in routes)
    return Passage(task, chosen, hint, model.moment(earliest, task.latest, move or task.hint, is_instant))


def _add_times(model: ShopModel, passage: Passage) -> None:
    """A job may go into a buffer while it still has to wait, but it is picked up only after that."""
    layout, task, leaves = model.layout, passage.task, passage.leaves
    workpiece, before = layout.workpieces[task.place.workpiece], model.tasks.get(task.place.previous)
    if not before:
        model.add(leaves.time >= workpiece.since)
    if leaves is task.begins:
        return
    if before:
        model.add(leaves.time >= before.end)
        if before.can_be_instant:
            model.in_turn(before.begins, leaves)
    model.add(task.start >= leaves.time + passage.travel)
    moves = model.taken(passage, lambda route: route.kind != PROCESS)
    if any(route.kind != PROCESS and not route.duration for route in passage.chosen):
        model.in_turn(leaves, task.begins, moves)
    if moves is not True:
        model.coincide(leaves, task.begins, model.taken(passage, lambda route: route.kind == PROCESS))
    if (is_carried := model.taken(passage, lambda route: route.kind == CARRY)) is False:
        return
    model.add(leaves.time >= workpiece.ready).only_enforce_if(is_carried)
    for place in [task.place.previous] if task.step.is_chained else layout.before(task.place):
        if awaited := model.tasks.get(place):
            model.follow(awaited, leaves, is_carried)
        elif entry := layout.past_entries.get(place):
            model.add(leaves.time >= entry.end + layout.step(place).wait).only_enforce_if(is_carried)
