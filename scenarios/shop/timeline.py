"""From a firing sequence to the rows of a schedule."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ctpn.timetable import Timetable
from ctpn.unfolding import NONE
from scenarios.notices import name_list
from scenarios.scenario import Row
from scenarios.shop.layout import Layout
from scenarios.shop.members import Roster
from scenarios.shop.movement import Movement
from scenarios.shop.parts import CARRY, PROCESS, Act, StepKey, Way
from scenarios.shop.review import Entry, Rows
from scenarios.units import Name

_FOR_EVER = 2**62


class Firing(NamedTuple):
    act: Act
    start: int
    end: int


class Timeline(NamedTuple):
    """What a firing sequence did. If it stops short, a job that still has its machine has no time of leaving."""

    entries: list[Entry]  # in firing order
    trips: list[Row]
    firings: list[Firing]
    past: list[Row]  # the operations before it, with the times at which it took their jobs off their machines


@dataclass(eq=False)
class _Tenure:
    """A job has one machine, for one operation or for several in a row."""

    resource: int
    since: int
    until: int
    entries: list[Entry]
    member: Name | None = None  # if the plan begins with it
    taken_by: int = 0  # the turns of its first and last firing, which settle the order within one moment
    left_by: int = 0


def timeline_of(layout: Layout, firings: Iterable[Firing], planned: Sequence[Row]) -> Timeline:
    """Work keeps its `planned` machine and operators if it can."""
    earlier = {layout.place_of(row): row for row in Rows.of(planned).operations}
    firings, entries = list(firings), dict[StepKey, Entry]()
    for turn, ((place, way, kind, *_), start, end) in enumerate(firings):
        if kind == PROCESS:
            entries[place] = Entry(start, end, turn, place, way.resource, [way], dict(earlier.get(place, ())))
    in_order = sorted(entries.values(), key=lambda entry: entry.moment)
    past = {place: replace(entry) for place, entry in layout.past_entries.items()} if layout.buffers else {}
    if layout.movement and layout.buffers:
        _name_machines(layout, _tenures(layout.movement, firings, past | entries))
    else:
        _name_machines(layout, [_Tenure(each.resource, each.start, each.end, [each]) for each in in_order])
    for feature in layout.features:
        feature.describe(in_order)
    trips = [_trip(layout, firing) for firing in firings if firing.act.kind == CARRY]
    left = [_with_departure(layout, entry) for entry in past.values()]
    return Timeline(list(entries.values()), trips, firings, left or layout.past.operations)


def _tenures(movement: Movement, firings: list[Firing], entries: dict[StepKey, Entry]) -> list[_Tenure]:
    """In the order of their starts. Also tells each entry when its job left, and when it got into the buffer."""
    held = {
        job: _Tenure(movement.spots[job].room, NONE, _FOR_EVER, [], member) for job, member in movement.members.items()
    }
    tenures, arrived = list(held.values()), dict[StepKey, int]()
    for turn, (act, start, end) in enumerate(firings):
        job = act.place.workpiece
        is_on_last_machine = act.origin and movement.is_machine(act.origin.room) and not act.origin.is_due
        if is_on_last_machine and (last := entries.get(act.place.previous)):
            last.leaves = start
        if movement.is_machine(act.freed):
            held[job].left_by = turn
            held.pop(job).until = start
        if movement.is_machine(act.claimed) or (act.kind == PROCESS and act.room == NONE):
            held[job] = _Tenure(act.way.resource if act.kind == PROCESS else act.room, start, _FOR_EVER, [])
            held[job].taken_by = turn
            tenures.append(held[job])
        if act.kind != PROCESS:
            arrived[act.place] = start
            continue
        entry = entries[act.place]
        held[job].entries.append(entry)
        if act.origin and act.origin.is_due and not movement.is_machine(act.origin.room):
            entry.queued = arrived.get(act.place, movement.layout.now)
        if act.room == NONE or act.returned != NONE:
            held[job].left_by = turn
            entry.leaves = held.pop(job).until = end
    return sorted(tenures, key=lambda tenure: (tenure.since, tenure.taken_by))


def _name_machines(layout: Layout, tenures: list[_Tenure]) -> None:
    """No job gets a machine before the last has left it, even within one moment: the two might seem to swap."""
    roster, left = Roster(layout.resources), dict[Name, tuple[int, int]]()
    for tenure in tenures:
        if (machine := tenure.member) is None:
            preferred = [entry.row.get("machine", "") for entry in tenure.entries]
            members = layout.resources[tenure.resource].free if layout.buffers else ()
            held = [each for each in members if left.get(each, (0, 0)) > (tenure.since, tenure.taken_by)]
            machine = roster.take(tenure.resource, tenure.since, tenure.until, preferred, besides=held)
        else:
            roster.give_back(tenure.resource, machine, tenure.until)
        left[machine] = tenure.until, tenure.left_by
        for entry in tenure.entries:
            entry.row |= identity_of(layout, entry.place)
            entry.row |= dict(machine=machine, start=layout.in_units(entry.start), end=layout.in_units(entry.end))


def identity_of(layout: Layout, place: StepKey) -> Row:
    """The cells that say which step a row is for."""
    order = layout.order(place)
    return {"job": order.name, "copy": order.copy, "operation": layout.step(place).name}


def _trip(layout: Layout, firing: Firing) -> Row:
    act = firing.act
    assert act.origin and act.target
    route = {"vehicle": layout.vehicles[act.way.resource].name, "from": act.origin.centre, "to": act.target.centre}
    times = {"start": layout.in_units(firing.start), "end": layout.in_units(firing.end)}
    return identity_of(layout, act.place) | route | times


def _with_departure(layout: Layout, entry: Entry) -> Row:
    """A job that is cancelled or set aside leaves as soon as it can."""
    has_nothing_left = entry.place.step + 1 >= len(layout.workpieces[entry.place.workpiece].steps)
    leaves = max(entry.end, layout.now) if entry.leaves is None and has_nothing_left else entry.leaves
    return entry.row | {"leaves": None if leaves is None else layout.in_units(leaves)}


def long_waits(layout: Layout) -> list[str]:
    """A notice of operations that fit between no two periods of their machine's downtime."""
    long = []
    for step, (job, _) in layout.operations.items() if layout.shop.downtime else ():
        if all(map(_fits_no_gap, step.ways)):
            long.append(f"{job.name}/{step.name}")
    advice = "so it waits for the last; --pause lets work stop for downtime and go on"
    return [f"work is longer than any time between its machine's stops ({name_list(long)}), {advice}"] * bool(long)


def _fits_no_gap(way: Way) -> bool:
    if isinstance(way.closed, Timetable):
        return False
    return len(way.closed) > 1 and way.opening(0) >= way.closed[-1][1]
