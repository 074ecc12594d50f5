"""How far a plan has come: the rows that have started, given what the floor reports and what has stopped."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ctpn.timetable import Timetable
from scenarios.downtime import Downtime
from scenarios.errors import InputError
from scenarios.notices import name_list, notify
from scenarios.scenario import Row
from scenarios.shop.features.calendars import Calendars, pauses
from scenarios.shop.features.crews import COLUMN, members_in
from scenarios.shop.layout import Layout
from scenarios.shop.parts import StepKey
from scenarios.shop.review import Entry
from scenarios.units import Exact, Name

Key = tuple[str, int, str]  # a job, its copy and an operation


class Report(NamedTuple):
    """What the floor says of an operation. What it leaves out is as planned."""

    machine: Name | None = None
    operators: str | None = None
    start: Exact | None = None
    end: Exact | None = None
    remaining: Exact | None = None  # of working time
    has_started: bool = True


class Stop(NamedTuple):
    period: Downtime
    resumes: bool | None = None  # whether running work goes on after it; by default, if that work may pause


class Progress:
    """`layout` is the shop's before the events, in ticks that are fine enough for them."""

    def __init__(self, layout: Layout, rows: Sequence[Row], at: Exact) -> None:
        self._layout, self._at = layout, layout.ticks(at)
        places = [layout.places[str(row["job"]), row["copy"], str(row["operation"])] for row in rows]
        self._entries = {
            place: layout.entry(dict(row), place, turn)
            for turn, (place, row) in enumerate(zip(places, rows, strict=True))
        }
        for entry in self._entries.values():
            self._narrow(entry)
        self._started = {place for place, entry in self._entries.items() if self._has_started(entry)}
        self._with_end: set[StepKey] = set()  # whose end the floor has reported
        self.restarted: set[StepKey] = set()  # what was running, and starts over
        self.is_as_planned = True

    def take_reports(self, reports: Mapping[Key, Report]) -> None:
        reported = {self._layout.places[key]: report for key, report in reports.items()}
        for place, report in reported.items():
            self._apply(self._entries[place], report)
            self.is_as_planned = False
        self._with_end = {place for place, report in reported.items() if report.end is not None}
        if reported:
            facts = reported.keys() & self._started
            earlier = self._layout.past_entries.keys() & self._started
            self._drop_contradicted(facts | self._complete_before(facts | earlier))

    def take_stops(self, stops: Sequence[Stop], later: Layout) -> None:
        """Running work that a stop meets goes on after it, or else starts over. `later` has the new downtime."""
        over, open_ended = [], []
        followed = {before for place in self._started for before in self._layout.before(place)}
        for entry in self.running():
            held = self.held_by(entry)
            own = [stop for stop in stops if stop.period.resource in held and stop.period.start != stop.period.end]
            met = [stop for stop in own if self._layout.ticks(stop.period.start) < entry.end]
            if entry.place in self._with_end and all(self._is_over_by(stop, entry.end) for stop in met):
                continue  # the reported end allows for them
            usual = pauses(self._layout.shop, self._layout.operations[self._layout.step(entry.place)][1])
            # What has passed pieces on to a started operation cannot start over.
            must_go_on = entry.place in followed
            if any(stop.period.end is None for stop in met) and not must_go_on:
                open_ended.append(entry.place)
            elif not all(usual if stop.resumes is None else stop.resumes for stop in met) and not must_go_on:
                over.append(entry.place)
            else:
                self._resume(entry, later)
        self.restarted = {*over, *open_ended}
        self._started -= self.restarted
        self._tell("is stopped and starts over; `resume` in the event, or --pause, lets work go on", over)
        self._tell(
            "is stopped until further notice and starts over; it can go on only after a stop with an end", open_ended
        )

    def running(self) -> list[Entry]:
        return [entry for place, entry in self._entries.items() if place in self._started and entry.end > self._at]

    def held_by(self, entry: Entry) -> set[Name]:
        """Its machine, work centre, operators and their pools."""
        members = set(members_in(entry))
        pools = (pool for pool in self._layout.pools if members & set(map(str, pool.free)))
        crew = (name for pool in pools for name in (pool.group, *(each for each in pool.free if str(each) in members)))
        return {entry.row["machine"], self._layout.resources[entry.resource].group, *crew}

    def split(self) -> tuple[list[Row], list[Row]]:
        """The rows that have started, and the rest."""
        started: list[Row] = []
        rest: list[Row] = []
        for entry in sorted(self._entries.values(), key=lambda entry: entry.moment):
            times = {"start": self._layout.in_units(entry.start), "end": self._layout.in_units(entry.end)}
            (started if entry.place in self._started else rest).append(entry.row | times)
        return started, rest

    def _has_started(self, entry: Entry) -> bool:
        """Where jobs move, work that takes no time may need the room that others make at the same moment."""
        is_over = entry.end <= self._at and not (self._layout.buffers or self._layout.vehicles)
        return entry.start < self._at or is_over or entry.place in self._layout.past_entries

    def _narrow(self, entry: Entry) -> None:
        on_machine = entry.ways
        for feature in self._layout.features:
            list(feature.narrow(entry))
        entry.ways = entry.ways or on_machine or [self._layout.step(entry.place).quickest]

    def _apply(self, entry: Entry, report: Report) -> None:
        layout, way = self._layout, entry.way
        self._started.discard(entry.place)
        if not report.has_started:
            return
        if report.machine is not None and report.machine not in self.held_by(entry):
            resource = layout.resources[layout.named[report.machine][0]]
            entry.row["machine"] = (
                report.machine if report.machine in resource.free else next(iter(resource.free), resource.name)
            )
            found = layout.entry(entry.row, entry.place)
            entry.resource, entry.ways = found.resource, found.ways
        if report.operators is not None and COLUMN in entry.row:
            entry.row[COLUMN] = report.operators
        self._narrow(entry)
        is_unchanged = report.start is not None and layout.ticks(report.start) == entry.start and way == entry.way
        if is_unchanged and report.end is None and report.remaining is None and entry.end > self._at:
            report = report._replace(end=Fraction(entry.end, layout.scale))  # which has any earlier overrun in it
        entry.start, entry.end = self._times(entry, report)
        if entry.start <= self._at:
            self._started.add(entry.place)

    def _times(self, entry: Entry, report: Report) -> tuple[int, int]:
        start, end, remaining = (None if time is None else self._layout.ticks(time) for time in report[2:5])
        if remaining is not None and end is None:
            end = self._timetable(entry, self._layout).end(self._at, remaining) if remaining else self._at
        if start is None and end is not None and end <= self._at:
            start = entry.start if entry.start < end else max(0, end - entry.way.duration)
        if start is None and entry.start >= self._at:
            raise InputError(f"{self._name(entry.place)} was not to have started by then, so give its start")
        start = entry.start if start is None else start
        if end is None:
            end = max(self._at, entry.way.after(start, entry.way.duration))
            self._tell("has no end and should be over, so it is taken to end now", [entry.place] * (end == self._at))
        if end < start:
            raise InputError(f"{self._name(entry.place)} ends before it starts")
        return start, end

    def _complete_before(self, facts: set[StepKey]) -> set[StepKey]:
        """What a started operation follows in its own job is over, whatever the plan said."""
        layout, unvisited, implied, changed = self._layout, sorted(facts), set[StepKey](), []
        while unvisited:
            entry = self._entries[unvisited.pop()]
            for place in layout.before(entry.place):
                if place in facts or place not in self._entries or layout.order(place) is not layout.order(entry.place):
                    continue
                before = self._entries[place]
                if before.end > entry.start or place not in self._started:
                    before.start, before.end = min(before.start, entry.start), min(before.end, entry.start)
                    changed.append(place)
                self._started.add(place)
                unvisited += [place] * (place not in implied)
                implied.add(place)
        self._tell("is taken as done, since what follows it has started", changed)
        return implied

    def _drop_contradicted(self, facts: set[StepKey]) -> None:
        """What nobody reported on ran as planned, unless the facts leave no room for that."""
        layout, taken, dropped = self._layout, defaultdict(list), []
        for place in facts:
            for member in self._members(self._entries[place]):
                taken[member].append(self._entries[place])
        assumed = (self._entries[place] for place in self._started - facts - layout.past_entries.keys())
        for entry in sorted(assumed, key=lambda entry: entry.moment):
            before = [self._entries[each] for each in layout.before(entry.place) if each in self._entries]
            is_early = any(each.place not in self._started or self._leaves(each) > entry.start for each in before)
            others = (other for member in self._members(entry) for other in taken[member])
            if is_early or any(other.start < entry.end and entry.start < other.end for other in others):
                self._started.remove(entry.place)
                dropped.append(entry.place)
        self._tell("is taken as not started, since what is reported leaves no room for it", dropped)

    def _members(self, entry: Entry) -> list[str]:
        return [str(entry.row["machine"])] * bool(self._layout.resources[entry.resource].free) + members_in(entry)

    def _is_over_by(self, stop: Stop, time: int) -> bool:
        return stop.period.end is not None and self._layout.ticks(stop.period.end) <= time

    def _leaves(self, entry: Entry) -> int:
        return entry.end + self._layout.step(entry.place).wait

    def _resume(self, entry: Entry, later: Layout) -> None:
        """Its end moves by the working time that it loses, or gains where a stop ends sooner."""
        old, new = self._timetable(entry, self._layout), self._timetable(entry, later)
        left = old.working_time(self._at, entry.end)
        if left and (end := new.end(self._at, left)) != old.end(self._at, left):
            entry.end, self.is_as_planned = end, False

    def _timetable(self, entry: Entry, layout: Layout) -> Timetable:
        """When its machine and its operators all work."""
        members = set(members_in(entry))
        machines = [layout.resources[layout.machine_index[str(entry.row["machine"])]]]
        crew = [pool for pool in layout.pools if members & set(map(str, pool.free))]
        calendars = layout.feature(Calendars)
        closed = calendars.closed_time([*machines, *crew]) if calendars else None
        return closed if isinstance(closed, Timetable) else Timetable.of([(0, 1)], 1, [], True)

    def _name(self, place: StepKey) -> str:
        return f"{self._layout.order(place).name}/{self._layout.step(place).name}"

    def _tell(self, what: str, places: list[StepKey]) -> None:
        if places:
            notify(f"{'Each of ' * (len(places) > 1)}{name_list(map(self._name, places))} {what}.")
