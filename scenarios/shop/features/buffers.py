"""Limited buffers: so many places in front of a machine or work centre. A job with nowhere to go blocks its machine."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ctpn import Integers, Put, Take, Token
from ctpn.delays import AT_START
from ctpn.unfolding import NONE
from scenarios.errors import InputError
from scenarios.notices import name_list, notify
from scenarios.readers.names import Names, pieces_of
from scenarios.readers.record import Agreement, Record
from scenarios.shop.features.centres import BUFFER, UNLIMITED, WorkCentre, places_in, settle_buffer
from scenarios.shop.features.feature import Feature
from scenarios.shop.features.precedence import branches, require_no_mutual_waits
from scenarios.shop.features.setups import Setups
from scenarios.shop.movement import Movement
from scenarios.shop.parts import Act, StepKey
from scenarios.shop.process import Process
from scenarios.shop.review import Entry, Review, name_of
from scenarios.shop.stays import Stays, levels
from scenarios.units import Name

if TYPE_CHECKING:
    from scenarios.readers.assembly import Tables
    from scenarios.readers.operations import JobDraft
    from scenarios.readers.table import Table
    from scenarios.shop.data import Shop
    from scenarios.shop.layout import Layout

ROOMS, LEAVES = "rooms", "leaves"


def limited_buffers(shop: "Shop") -> dict[Name, int]:
    """By work centre, or by machine where it is in none. Outside work has room for all."""
    own = {centre.name: centre.buffer if centre.members else UNLIMITED for centre in shop.centres}
    if shop.buffers is None and not any(isinstance(places, int) for places in own.values()):
        return {}
    places = {centre: shop.buffers if own.get(centre) is None else own[centre] for centre in shop.centre_of.values()}
    return {centre: count for centre, count in places.items() if isinstance(count, int)}


class Buffers(Feature):
    """Each free machine and place is a token. A firing that moves a job takes one, and gives the last back at once."""

    operation_columns = (BUFFER,)
    row_columns = (LEAVES,)
    settings = ("buffers",)

    def __init__(self, layout: "Layout") -> None:
        super().__init__(layout)
        layout.buffers, centre_of = limited_buffers(layout.shop), layout.shop.centre_of
        for step, following in (pair for each in layout.workpieces for pair in pairwise(each.steps)):
            machines = layout.operations[following][1].machines
            step.blocks = following.is_chained and any(centre_of[each] in layout.buffers for each in machines)

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        return bool(limited_buffers(shop))

    @staticmethod
    def validate(shop: "Shop") -> None:
        if Buffers.is_used(shop):
            require_no_mutual_waits(shop, "limited buffers")

    @staticmethod
    def read_columns(jobs: list["JobDraft"], table: "Table") -> None:
        settle_buffer(table)
        if "buffer" in table.columns and table.known_jobs:
            table.leave_out("buffer", "events do not change buffers")

    @staticmethod
    def read_tables(tables: "Tables", fields: dict[str, Any]) -> None:
        if tables.steps and "buffer" in tables.steps.columns:
            fields["centres"] = _with_buffers(fields, tables.steps)
        if roomy := [each.name for each in fields["centres"] if not each.members and isinstance(each.buffer, int)]:
            notify(f"{fields['name']}: an unlimited work centre has no queue, so {name_list(roomy)} has no buffer.")
        is_limited = fields.get("buffers") is not None or any(each.buffer is not None for each in fields["centres"])
        if (is_limited or fields.get("vehicles")) and any(map(branches, fields["jobs"])):
            notify(f"{fields['name']}: where a job branches or joins, its parts pass through the station at once.")

    def add_to(self, process: Process) -> None:
        movement = self.layout.movement
        assert movement
        rooms = process.net.place(ROOMS, Integers(0, len(movement.sizes) - 1), _free_rooms(movement))
        for arcs in process.arcs.values():
            arcs.takes.append(Take(rooms, arcs.of_act(_claimed), count=arcs.of_act(_claims)))
            arcs.puts.append(Put(rooms, arcs.of_act(_freed), count=arcs.of_act(_frees), delay=AT_START))
            arcs.puts.append(Put(rooms, arcs.of_act(_returned), count=arcs.of_act(_returns)))
        if setups := self.layout.feature(Setups):
            self._delay_setups(process, movement, setups)

    def describe(self, entries: list[Entry]) -> None:
        if len(entries) == len(self.layout.in_order):  # else jobs that have no entry may wait in the buffers
            self._leave_sooner(entries)
        for entry in entries:
            entry.row[LEAVES] = None if entry.leaves is None else self.layout.in_units(entry.leaves)

    def violations(self, review: Review) -> Iterator[str]:
        layout = self.layout
        stays = Stays(layout, layout.past_entries | review.entries, review.trips)
        for entry in (*layout.past_entries.values(), *review.in_order):
            if entry.place in review.entries or entry.row.get(LEAVES) is None:
                yield from self._departure(review, stays, entry)
        for machine, queue in stays.queues.items():
            for first, second in pairwise(queue):
                if second.place in review.entries:
                    yield from self._handover(review, stays, machine, first, second)
        for centre, waits in stays.waits().items():
            current = [
                wait._replace(since=max(wait.since, layout.now)) for wait in waits if wait.entry.place in review.entries
            ]
            for time, level in levels(current):
                if level > layout.buffers[centre]:
                    yield (
                        f"full buffer: at {review.time(time)} the buffer before {centre} holds {level}, "
                        f"and it has room for {layout.buffers[centre]}"
                    )
                    break

    def _departure(self, review: Review, stays: Stays, entry: Entry) -> Iterator[str]:
        leaves, onward = stays.leaves[entry], stays.onward(entry)
        earliest = stays.moves_on(onward) if onward and onward.place in review.trips else entry.end
        latest = stays.moves_on(onward) if onward else max(entry.end, self.layout.now)
        if entry.end <= latest and not earliest <= leaves <= latest:
            span = " to ".join(dict.fromkeys(str(review.time(time)) for time in (earliest, latest)))
            yield f"wrong departure: {review.span(entry)} leaves its machine at {review.time(leaves)}, not at {span}"

    def _handover(self, review: Review, stays: Stays, machine: str, first: Entry, second: Entry) -> Iterator[str]:
        leaves, setups = stays.leaves[first], self.layout.feature(Setups)
        if stays.onward(first) is second or first.end > second.start:
            return
        if leaves > stays.taken(second):
            needs = "starts" if stays.taken(second) == second.start else "is sent there"
            yield (
                f"blocked machine {machine}: {name_of(self.layout, first.place)} leaves it at {review.time(leaves)}, "
                f"and {name_of(self.layout, second.place)} {needs} at {review.time(stays.taken(second))}"
            )
        elif setups and leaves > first.end:
            setup = list(setups.before_each([first, second]))[1][1]
            if second.way.after(leaves, setup) > second.start:
                yield (
                    f"no room for the setup of {review.time(setup)} on machine {machine}, "
                    f"which is blocked until {review.time(leaves)}, before {review.span(second)}"
                )

    def _delay_setups(self, process: Process, movement: Movement, setups: Setups) -> None:
        """A machine changes over only once its job has left, so leaving stamps its token anew."""
        changing = {machine for machine, matrix in enumerate(setups.times) if any(map(any, matrix))}
        machines = process.net.places["machines"]

        def must_change(act: Act) -> bool:
            return act.freed in changing

        def family(act: Act) -> int:
            return setups.family(act.freed, self.layout.step(act.place.previous))

        for arcs in process.arcs.values():
            machine, count = arcs.of_act(_freed), arcs.of_act(must_change)
            arcs.takes.append(Take(machines, machine, count=count))
            arcs.puts.append(Put(machines, machine, count=count, data=arcs.of_act(family), delay=AT_START))

    def _leave_sooner(self, entries: list[Entry]) -> None:
        """A plan may leave a job on its machine where that holds up nothing. It then takes a place that is free."""
        layout, by_place = self.layout, {entry.place: entry for entry in entries}
        arriving: dict[Name, list[Entry]] = defaultdict(list)
        for entry in entries:
            arriving[layout.resources[entry.resource].group].append(entry)
        for centre, own in arriving.items():
            lingering = [(before, each) for each in own if (before := self._lingers(by_place, each))]
            if centre not in layout.buffers:
                for before, _ in lingering:
                    before.leaves = before.end
            elif lingering and layout.buffers[centre] and layout.movement:
                _fill(layout.buffers[centre], layout.movement.buffer_free_at(centre), own, lingering)

    def _lingers(self, entries: dict[StepKey, Entry], entry: Entry) -> Entry | None:
        """The operation on whose machine a job waited for this one, if it could have gone to the buffer by itself."""
        before, groups = entries.get(entry.place.previous), self.layout.resources
        if not before or entry.queued is not None or (before.leaves or 0) <= before.end:
            return None
        is_near = not self.layout.vehicles or groups[before.resource].group == groups[entry.resource].group
        return before if is_near and before.row["machine"] != entry.row["machine"] else None


def _fill(places: int, free_at: int, arriving: list[Entry], lingering: list[tuple[Entry, Entry]]) -> None:
    """Let each job of `lingering` into one buffer, as early as a place is free from then until its next operation."""
    waits = [(entry.queued, entry.start) for entry in arriving if entry.queued is not None]
    wishes = [(max(free_at, before.end), entry.start) for before, entry in lingering]
    times = np.unique([*waits, *wishes])
    level = np.zeros(2 * len(times), np.int64)  # at each time, and between it and the next
    for since, until in 2 * np.searchsorted(times, waits):
        level[since : until + 1] += 1
    for (before, _), (since, until) in zip(lingering, 2 * np.searchsorted(times, wishes), strict=True):
        full = np.flatnonzero(level[since + 1 : until + 1] >= places) + since + 1
        since = full[-1] + full[-1] % 2 if len(full) else since
        if since < until:
            level[since : until + 1] += 1
            before.leaves = int(times[since // 2])


def _free_rooms(movement: Movement) -> Counter[Token]:
    layout, taken = movement.layout, movement.taken
    tokens: Counter[Token] = Counter()
    held = set(movement.members.values())
    for room, resource in enumerate(layout.resources):
        tokens.update(Token(room, time) for member, time in resource.free.items() if member not in held)
    for centre, room in movement.buffer_of.items():
        tokens[Token(room, movement.buffer_free_at(centre))] = movement.sizes[room] - taken[room]
    return +tokens


def _with_buffers(fields: dict[str, Any], table: "Table") -> list[WorkCentre]:
    """A row of operations gives the buffer in front of its machine."""
    centres = {centre.name: centre for centre in fields["centres"]}
    owners = {name: centre.name for centre in centres.values() for name in centre.members}
    used = [name for job in (*fields["jobs"], *fields["routings"]) for each in job.operations for name in each.machines]
    machines, agreed = Names("machine", used), dict[Name, Agreement]()

    def take(record: Record) -> None:
        text, places = record.name("machine"), places_in(record)
        for machine in map(machines.find, [text] if text in machines else pieces_of(text)):
            name = owners.get(machine, machine)
            agreed.setdefault(name, Agreement(f"machine {name!r}")).note(record, buffer=places)
            centre = centres.get(name) or WorkCentre(name)
            if places is not None and centre.buffer not in (None, places):
                raise InputError(f"the buffer of {name!r} is {places} here, and {centre.buffer} among the work centres")
            if places is not None:
                centres[name] = replace(centre, buffer=places)

    table.read(take)
    return list(centres.values())


def _claimed(act: Act) -> int:
    return act.claimed


def _claims(act: Act) -> bool:
    return act.claimed != NONE


def _freed(act: Act) -> int:
    return act.freed


def _frees(act: Act) -> bool:
    return act.freed != NONE


def _returned(act: Act) -> int:
    return act.returned


def _returns(act: Act) -> bool:
    return act.returned != NONE
