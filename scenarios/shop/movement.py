"""Where jobs stand between their operations, in a shop with limited buffers or vehicles, and how they can move on.

A room is something that a job takes up by standing there: a resource's machine, or a place in a buffer. A leg is a run
of operations that one piece goes through. It begins and ends at the station, which has room for all.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from ctpn.unfolding import NONE
from scenarios.errors import InputError
from scenarios.shop.parts import CARRY, PROCESS, QUEUE, Act, StepKey, Way, Whereabouts
from scenarios.units import Name

if TYPE_CHECKING:
    from scenarios.shop.layout import Layout

_MOST_ACTS = 1_000_000


class Movement:
    """The rooms are numbered: first the layout's resources, and then the centres with a limited buffer."""

    def __init__(self, layout: "Layout") -> None:
        self.layout = layout
        self.buffer_of = {centre: len(layout.resources) + at for at, centre in enumerate(layout.buffers)}
        self.sizes = [len(each.free) * bool(layout.buffers) for each in layout.resources] + [*layout.buffers.values()]
        self.entrance = Whereabouts(layout.station)
        self.labels = dict(self._all_spots())
        by_label = {label: spot for spot, label in self.labels.items()}
        self.spots: dict[int, Whereabouts] = {}  # by workpiece that has steps left: where it stands at first
        for index, workpiece in enumerate(layout.workpieces):
            if workpiece.done < len(workpiece.steps):
                self.spots[index] = by_label.get(workpiece.position, self.entrance)
        self.choices: dict[
            tuple[StepKey, Whereabouts], list[Act]
        ] = {}  # what a job can do that is there, before that step
        past = sorted(layout.past_entries.values(), key=lambda entry: entry.start)
        self._last_starts = {layout.resources[entry.resource].group: entry.start for entry in past}
        size = 0
        for index, spot in self.spots.items():
            if (size := size + self._follow(index, spot)) > _MOST_ACTS:
                raise InputError(f"{layout.shop.name}: its jobs have over {_MOST_ACTS:,} ways to move and be done")

    @property
    def acts(self) -> list[Act]:
        """In the order of the net's bindings."""
        found: dict[str, list[Act]] = {PROCESS: [], QUEUE: [], CARRY: []}
        for act in (act for own in self.choices.values() for act in own):
            found[act.kind].append(act)
        found[PROCESS].sort(key=lambda act: (act.place, act.way[:4], self.label(act.origin)))
        for kind in (QUEUE, CARRY):
            found[kind].sort(key=lambda act: (act.place, self.label(act.origin), self.label(act.target), act.way[:1]))
        return [act for own in found.values() for act in own]

    @property
    def taken(self) -> Counter[int]:
        """By room: the jobs in it at first."""
        return Counter(spot.room for spot in self.spots.values() if spot.room != NONE)

    @cached_property
    def members(self) -> dict[int, Name]:
        """By workpiece: the machine that it takes up at first. If its position names none, any that is free."""
        layout, found = self.layout, dict[int, Name]()
        on_machines = [(index, spot) for index, spot in self.spots.items() if self.is_machine(spot.room)]
        for index, spot in sorted(on_machines, key=lambda each: each[1].is_due):
            free = {name: time for name, time in layout.resources[spot.room].free.items() if name not in found.values()}
            last = None if spot.is_due else layout.past_entries.get(StepKey(index, layout.workpieces[index].done - 1))
            own = last.row["machine"] if last else layout.workpieces[index].member
            found[index] = own if own in free else min(free, key=free.__getitem__)
        return found

    def standing(self, place: StepKey) -> Whereabouts | None:
        """Where a job was found before this step, if the plan begins there in mid-course."""
        workpiece = self.layout.workpieces[place.workpiece]
        return self.spots.get(place.workpiece) if workpiece.position and place.step == workpiece.done else None

    def buffer_free_at(self, centre: Name) -> int:
        """From when no operation of the past waits in it."""
        return self._last_starts.get(centre, 0)

    def label(self, spot: Whereabouts | None) -> str:
        """Its colour on the net."""
        return self.labels[spot or self.entrance]

    def is_machine(self, room: int) -> bool:
        return 0 <= room < len(self.layout.resources)

    def centre_of(self, way: Way) -> Name:
        return self.layout.resources[way.resource].group

    def machine_of(self, way: Way) -> int:
        """The room that it takes, or NONE."""
        return way.resource if self.sizes[way.resource] else NONE

    def aside_at(self, centre: Name) -> Whereabouts:
        """Where a job stands that takes up no room."""
        return Whereabouts(centre if self.layout.vehicles else None)

    def in_buffer(self, centre: Name) -> Whereabouts:
        return Whereabouts(centre, self.buffer_of.get(centre, NONE), is_due=True)

    def after(self, place: StepKey, way: Way) -> Whereabouts | None:
        """Where a job stands when it has done a step in this way. None if that was its last."""
        steps = self.layout.workpieces[place.workpiece].steps
        if place.step + 1 == len(steps):
            return None
        if not steps[place.step + 1].is_chained:
            return self.entrance
        if steps[place.step].blocks and self.machine_of(way) != NONE:
            return Whereabouts(self.centre_of(way), way.resource)
        return self.aside_at(self.centre_of(way))

    def _all_spots(self) -> Iterator[tuple[Whereabouts, str]]:
        layout = self.layout
        yield self.entrance, f"at {layout.station}" if layout.vehicles else "outside"
        for centre in dict.fromkeys(each.group for each in layout.resources):
            yield self.in_buffer(centre), f"before {centre}"
            if layout.vehicles:
                yield self.aside_at(centre), f"at {centre}"
        for room, resource in enumerate(layout.resources):
            yield Whereabouts(resource.group, room), f"on {resource.name}"
            yield Whereabouts(resource.group, room, is_due=True), f"for {resource.name}"

    def _follow(self, workpiece: int, first: Whereabouts) -> int:
        """Find all that a workpiece can do from where it stands. Gives the number of acts."""
        own, spots, size = self.layout.workpieces[workpiece], [first], 0
        for place in (StepKey(workpiece, step) for step in range(own.done, len(own.steps))):
            onward: dict[Whereabouts | None, None] = {}
            for spot in spots:  # which grows by where its moves lead
                acts = self.choices[place, spot] = [*self._operations(place, spot), *self._moves(place, spot)]
                onward |= dict.fromkeys(act.target for act in acts if act.kind == PROCESS)
                moved = (act.target for act in acts if act.kind != PROCESS and act.target)
                spots += [each for each in dict.fromkeys(moved) if each not in spots]
                size += len(acts)
            spots = [spot for spot in onward if spot]
        return size

    def _operations(self, place: StepKey, spot: Whereabouts) -> Iterator[Act]:
        for way in self.layout.step(place).ways:
            is_here = self.centre_of(way) == spot.centre or not (spot.is_due or self.layout.vehicles)
            if is_here and not (spot.is_due and self.is_machine(spot.room) and spot.room != way.resource):
                yield Act(place, way, PROCESS, spot, self.after(place, way), self.machine_of(way))

    def _moves(self, place: StepKey, spot: Whereabouts) -> Iterator[Act]:
        """A job moves once at most before each step."""
        layout, machines = self.layout, defaultdict(set)
        for way in () if spot.is_due else layout.step(place).ways:
            machines[self.centre_of(way)].add(way.resource)
        for centre, own in machines.items():
            targets = [self.in_buffer(centre)] * (layout.buffers.get(centre) != 0)
            if not layout.vehicles or centre == spot.centre:
                if spot.room != NONE:
                    yield from (Act(place, Way(NONE, 0), QUEUE, spot, each, each.room) for each in targets)
                continue
            targets += [Whereabouts(centre, room, is_due=True) for room in sorted(own) if centre in layout.buffers]
            for way in layout.trips_between(spot.centre, centre):
                yield from (Act(place, way, CARRY, spot, each, each.room) for each in targets)
