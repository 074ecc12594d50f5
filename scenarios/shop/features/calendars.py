"""Closed time: weekly shifts, holidays and downtime. Work pauses for it, or must fit between."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from ctpn.delays import Periods
from ctpn.timetable import Timetable, Window, joined, without
from scenarios.calendar import UNITS
from scenarios.errors import InputError, unknown
from scenarios.notices import name_list, notify
from scenarios.readers import schemas
from scenarios.readers.cells import clock_in
from scenarios.readers.downtime import read_downtime
from scenarios.readers.headers import Column, Holds, Schema, parse_header
from scenarios.readers.names import Names
from scenarios.readers.record import Record, is_flag
from scenarios.shop.features.centres import CALENDAR, WorkCentre
from scenarios.shop.features.feature import Feature
from scenarios.shop.features.vehicles import vehicle_names
from scenarios.shop.parts import Resource, Way
from scenarios.shop.process import Process
from scenarios.shop.review import Review
from scenarios.units import Name, named

if TYPE_CHECKING:
    from scenarios.readers.assembly import Tables
    from scenarios.readers.operations import JobDraft
    from scenarios.readers.table import Table
    from scenarios.shop.data import Operation, Shop
    from scenarios.shop.features.crews import Pool
    from scenarios.shop.layout import Layout

MAY_PAUSE = Column("may_pause", "can pause, pause, interruptible, interruptable, preemptive, resumable, splittable")
NO_PAUSE = Column("no_pause", "uninterruptible, non interruptible, continuous, non preemptive, no interruption")
_OWNERS = "machine, resource, operator, employee, worker, work center, work centre"
_WHOSE = replace(CALENDAR, synonyms=f"shop calendar, shift model, shift pattern, {_OWNERS}, shift")
_DAY = Column("day", "days, weekday, weekdays, day of week")
_DATE = Column("date", "holiday, day, start, from", Holds.MOMENT)
SHIFTS = Schema("shifts", (_DAY, schemas.START, schemas.END), (_WHOSE,), ("shift", "calendar", "working", "availab"))
HOLIDAYS = Schema("holidays", (_DATE,), (_WHOSE, schemas.END), ("holiday", "closure"))
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_SETS = {"daily": "mon-sun", "all": "mon-sun", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_CLOSED = ("off", "closed")
_A_DAY, _A_WEEK, _EVERYONE, _MOST_WEEKS = UNITS["days"], UNITS["weeks"], "all", 5000


class Shift(NamedTuple):
    days: str  # such as "Mon-Fri" or "Sat, Sun"
    start: str  # such as "06:00"
    end: str  # on the next day, if it is not after the start

    def seconds(self) -> list[Window]:
        """From Monday at midnight."""
        start, end = _seconds_of(self.start), _seconds_of(self.end)
        return [(day * _A_DAY + start, (day + (end <= start)) * _A_DAY + end) for day in _days_in(self.days)]


@dataclass
class Calendar:
    """Working time that repeats each week. A shop with calendars needs a `start` and a `time_unit`.

    Args:
        name: What work centres and pools call it.
        shifts: Days, start and end, such as `("Mon-Fri", "06:00", "22:00")`. A shift whose end is not after its start
            ends on the next day. Without shifts, it is open all day.
        holidays: Dates such as "2026-03-09", on which it is closed from midnight to midnight.
    """

    name: Name
    shifts: Sequence[Any] = ()
    holidays: Sequence[Any] = ()

    def __post_init__(self) -> None:
        self.name = named(self.name, "a calendar")
        try:
            self.shifts = tuple(Shift(*map(str, shift)) for shift in self.shifts)
            self.holidays = tuple(sorted({date.fromisoformat(str(day)[:10]).isoformat() for day in self.holidays}))
        except (TypeError, ValueError):
            example = 'shifts such as ["Mon-Fri", "06:00", "22:00"], and holidays such as "2026-03-09"'
            raise InputError(f"the calendar {self.name!r} needs {example}") from None
        for shift in self.shifts:
            shift.seconds()

    def week(self, shop: "Shop") -> list[Window]:
        """The working time of the shop's first week, in seconds from its start."""
        start = datetime.fromisoformat(shop.start)
        offset = start.weekday() * _A_DAY + start.hour * 3600 + start.minute * 60 + start.second
        shifts = [window for shift in self.shifts for window in shift.seconds()] or [(0, _A_WEEK)]
        around = joined((a - offset + turn, b - offset + turn) for a, b in shifts for turn in (-_A_WEEK, 0, _A_WEEK))
        return without(around, [(-2 * _A_WEEK, 0), (_A_WEEK, 3 * _A_WEEK)])

    def days_off(self, shop: "Shop") -> list[Window]:
        """In seconds from the shop's start."""
        start = datetime.fromisoformat(shop.start).replace(tzinfo=None, microsecond=0)
        midnights = (int((datetime.fromisoformat(day) - start).total_seconds()) for day in self.holidays)
        return joined((max(0, midnight), max(0, midnight + _A_DAY)) for midnight in midnights)

    def times(self, shop: "Shop") -> list[Fraction]:
        """All at which it opens or closes, in the shop's unit."""
        return [
            _in_units(shop, each)
            for window in (*self.week(shop), *self.days_off(shop), (0, _A_WEEK))
            for each in window
        ]


def _in_units(shop: "Shop", seconds: int) -> Fraction:
    return Fraction(seconds * shop.subdivision, UNITS[str(shop.time_unit)])


def _seconds_of(text: object) -> int:
    found = re.fullmatch(r"(\d\d?)(?:[:.h](\d\d)(?::(\d\d))?)? ?([ap]m)?", str(text).strip().casefold())
    hours, minutes, seconds = (int(each or 0) for each in found.groups()[:3]) if found else (99, 0, 0)
    if found and found[4] and hours <= 12:
        hours = hours % 12 + 12 * (found[4] == "pm")
    if minutes > 59 or seconds > 59 or (total := hours * 3600 + minutes * 60 + seconds) > _A_DAY:
        raise InputError(f"{text!r} is no time of day; write it like 06:00")
    return total


def _days_in(text: str) -> list[int]:
    """Monday is 0. As a number it is written 1."""

    def day(word: str) -> int:
        if word in tuple("1234567"):
            return int(word) - 1
        found = [turn for turn, name in enumerate(_WEEKDAYS) if len(word) > 1 and name.startswith(word.rstrip("."))]
        if not found:
            raise InputError(unknown("day", word, [name[:3].title() for name in _WEEKDAYS]))
        return found[0]

    days = []
    for part in re.split("[,;/ ]+", re.sub(r" ?(?:[-–]|\bto\b) ?", "-", text.strip().casefold())):
        first, _, last = _DAY_SETS.get(part, part).partition("-")
        days += [(day(first) + turn) % 7 for turn in range((day(last or first) - day(first)) % 7 + 1)]
    return days


def pauses(shop: "Shop", operation: "Operation") -> bool:
    """Whether it stops for closed time and goes on after."""
    return next(each for each in (operation.may_pause, shop.may_pause, bool(shop.calendars)) if each is not None)


def _calendars_by_owner(centres: Sequence[WorkCentre], pools: Sequence["Pool"]) -> dict[Name, Name]:
    named_ones = [*((each.name, each.calendar) for each in centres), *((each.name, each.calendar) for each in pools)]
    named_ones += [pair for centre in centres for pair in centre.calendars.items()]
    return {owner: calendar for owner, calendar in named_ones if calendar is not None}


class Calendars(Feature):
    """A way's closed time is that of its machine and its crew together. It is the transition's timetable."""

    operation_columns = (MAY_PAUSE, NO_PAUSE)
    tables = (SHIFTS, HOLIDAYS, schemas.DOWNTIME)

    def __init__(self, layout: "Layout") -> None:
        super().__init__(layout)
        self._calendars = {calendar.name: calendar for calendar in layout.shop.calendars}
        self._made: dict[object, Periods | Timetable | None] = {}
        for step, (job, operation) in layout.operations.items():
            ways = [(way, self.closed_time(self._held(way), pauses(layout.shop, operation))) for way in step.ways]
            step.ways = [way._replace(closed=own) for way, own in ways if own is not None and _can_hold(own, way)]
            if not step.ways:
                cause = "is longer than any working time, and may not pause"
                cause = cause if any(own for _, own in ways) else "needs a machine and a crew that never work together"
                raise InputError(f"{layout.shop.name}: job {job.name!r} operation {step.name!r} {cause}")

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        return bool(shop.calendars or shop.downtime)

    @staticmethod
    def validate(shop: "Shop") -> None:
        known = [calendar.name for calendar in shop.calendars]
        if len(set(known)) < len(known):
            raise InputError("two calendars have the same name")
        if known and not shop.start:
            raise InputError("shifts and holidays need the date of time 0; give --start, like 2026-03-02T06:00")
        for owner, calendar in _calendars_by_owner(shop.centres, shop.pools).items():
            if calendar not in known:
                advice = "" if known else "; give a table of shifts"
                raise InputError(f"{owner!r} has an {unknown('calendar', calendar, known)}{advice}")

    @staticmethod
    def read_columns(jobs: list["JobDraft"], table: "Table") -> None:
        for field in ("may_pause", "no_pause"):
            if (texts := table.filled(field)) and not any(map(is_flag, texts)):
                table.leave_out(field, "it holds neither yes nor no")
        for field in sorted(table.columns.keys() & {"may_pause", "no_pause"}):
            for step in (step for job in jobs for step in job.steps):
                if (said := step.agreed(field, Record.flag)) is not None:
                    step.fields["may_pause"] = said == (field == "may_pause")

    @staticmethod
    def read_tables(tables: "Tables", fields: dict[str, Any]) -> None:
        used = list(dict.fromkeys(name for each in tables.operations(fields) for name in each.machines))
        owners = [*fields["centres"], *fields["pools"]]
        rows = _CalendarRows(fields, used)
        for schema, take in ((SHIFTS, rows.add_shift), (HOLIDAYS, rows.add_holiday)):
            if table := tables.find(schema):
                rows.begin(table)
                table.read(take)
        rows.finish()
        if table := tables.find(schemas.DOWNTIME):
            resources = [*used, *(name for each in owners for name in (each.name, *each.members))]
            resources += vehicle_names(fields.get("vehicles"))
            fields["downtime"] = [*fields["downtime"], *read_downtime(table, "machine", resources)]
        says_so = any(each.may_pause is not None for each in tables.operations(fields))
        if says_so and not (fields["calendars"] or fields["downtime"]):
            notify(f"{fields['name']}: whether work may pause has no effect without shifts or downtime.")

    @property
    def fits_graph(self) -> bool:
        return not any(isinstance(closed, Timetable) for closed in self._made.values())

    def closed_time(self, held: Sequence[Resource], pauses: bool = True) -> Periods | Timetable | None:
        """Of some resources together. None if they never all work at once."""
        key = frozenset((each.calendar, each.closed) for each in held if each.calendar or each.closed), pauses
        if key not in self._made:
            self._made[key] = self._make(held, pauses)
        return self._made[key]

    def add_to(self, process: Process) -> None:
        def closed(job: int, step: int, way: Way) -> Periods | Timetable:
            return way.closed

        process.closed = process.of_way(closed)

    def violations(self, review: Review) -> Iterator[str]:
        for entry in review.in_order:
            if (opens := entry.way.opening(entry.start)) == entry.start:
                continue
            periods = (
                entry.way.closed.closed_until(opens) if isinstance(entry.way.closed, Timetable) else entry.way.closed
            )
            begins, ends = next(period for period in periods if period[1] > entry.start)
            kind = "closed time" if self._calendars else "downtime"
            period = f"{review.time(begins)} to {review.time(ends)}"
            yield f"{kind} on machine {entry.row['machine']}: {review.span(entry)} overlaps {period}"

    def _held(self, way: Way) -> list[Resource]:
        return [self.layout.resources[way.resource], *(self.layout.pools[pool] for pool in way.crew)]

    def _make(self, held: Sequence[Resource], pauses: bool) -> Periods | Timetable | None:
        closed = [period for each in held for period in each.closed]
        calendars = [self._calendars[each.calendar] for each in held if each.calendar is not None]
        if not calendars:
            is_plain = not closed or not (pauses or self._calendars)
            return tuple(joined(closed)) if is_plain else Timetable.of([(0, 1)], 1, closed, pauses)
        week = [(0, _A_WEEK)]
        for calendar in calendars:
            week = without(week, without([(0, _A_WEEK)], calendar.week(self.layout.shop)))
            closed += self._in_ticks(calendar.days_off(self.layout.shop))
        ((_, period),) = self._in_ticks([(0, _A_WEEK)])
        if max((end for _, end in closed), default=0) > _MOST_WEEKS * period:
            raise InputError(
                f"{self.layout.shop.name}: a holiday or downtime lies more than {_MOST_WEEKS:,} weeks ahead"
            )
        return Timetable.of(self._in_ticks(week), period, closed, pauses) if week else None

    def _in_ticks(self, windows: list[Window]) -> list[Window]:
        shop, ticks = self.layout.shop, self.layout.ticks
        return [(ticks(_in_units(shop, start)), ticks(_in_units(shop, end))) for start, end in windows]


def _can_hold(closed: Periods | Timetable, way: Way) -> bool:
    return not isinstance(closed, Timetable) or closed.can_hold(way.duration)


class _CalendarRows:
    """A row names a calendar, or the machine or pool whose own it is, or nothing, and then holds for all."""

    def __init__(self, fields: dict[str, Any], machines: list[Name]) -> None:
        self._fields = fields
        listed = {name for centre in fields["centres"] for name in (centre.name, *centre.members)}
        self._centres = [*fields["centres"], *(WorkCentre(name) for name in machines if name not in listed)]
        self._given = {calendar.name: calendar for calendar in fields["calendars"]}
        members = [name for centre in self._centres for name in (centre.name, *centre.members)]
        self._owners = [*members, *(pool.name for pool in fields["pools"])]
        self._wanted = list(_calendars_by_owner(self._centres, fields["pools"]).values())
        self._names = Names("calendar", [*self._given, *self._owners, *self._wanted])
        self._shifts: dict[Name, list[Shift]] = defaultdict(list)
        self._holidays: dict[Name, list[date]] = defaultdict(list)
        self._names_owners = False  # whether a table's header says that its rows are for machines or people
        self._is_for_all = False

    def begin(self, table: "Table") -> None:
        """Shifts such as "early" and "late" are one calendar together, unless somebody works by one of them."""
        if not table.records:
            table.tell("there are no rows below the header, so it closes nothing")
        has_names = "calendar" in table.columns
        word = parse_header(table.header_of("calendar")).word if has_names else ""
        self._names_owners |= word.startswith(tuple(_OWNERS.replace(" ", "").split(",")))
        is_called_shift = word.startswith("shift") and not word.startswith(("shiftmodel", "shiftpattern"))
        self._is_for_all = is_called_shift and not any(text in self._names for text in table.filled("calendar"))

    def add_shift(self, record: Record) -> None:
        if all(not record.has(field) or record.name(field).casefold() in _CLOSED for field in ("start", "end")):
            record.table.tell(f"{record.name('day')!r} has no hours, and is read as closed", [record.row])
            return
        shift = Shift(record.name("day"), _clock(record, "start"), _clock(record, "end"))
        shift.seconds()
        if shift.start == shift.end:
            record.table.tell("a shift that ends when it starts is read as 24 hours long", [record.row])
        self._shifts[self._name(record)].append(shift)

    def add_holiday(self, record: Record) -> None:
        record.name("date")
        first = record.table.values.date(record.cell("date"), "date")
        last = record.table.values.date(record.cell("end"), "end") if record.has("end") else first
        if first.time() != time() or last.time() != time() or not 0 <= (last - first).days < 1000:
            raise InputError("a holiday is a whole day, or some from the first to the last; give hours as downtime")
        self._holidays[self._name(record)] += [
            first.date() + timedelta(days) for days in range((last - first).days + 1)
        ]

    def finish(self) -> None:
        """Put the calendars into the fields, and give each centre, machine and pool its own."""
        found = list(dict.fromkeys([*self._shifts, *self._holidays]))
        if not found:
            self._forget_wanted()
            return
        has_common_holidays = found[1:] == [_EVERYONE] and list(self._shifts) == found[:1]
        is_alone = len(found) == 1 or has_common_holidays
        is_nobodys = is_alone and found[0] not in (*self._owners, *self._wanted) and not self._names_owners
        found, for_all = (found[:1], found[0]) if is_nobodys else (found, _EVERYONE)
        self._inherit_shifts(found, for_all)
        if for_all == _EVERYONE and for_all not in self._shifts and (self._shifts or self._given):
            common_only = self._holidays.get(_EVERYONE)  # they go into every calendar
            found = [name for name in found if name != _EVERYONE]
            if common_only and (open_ones := [each.name for each in self._unassigned(found)]):
                notify(f"{self._fields['name']}: holidays do not close {name_list(open_ones)}, for lack of shifts.")
        centres = [self._with_calendar(centre, found, for_all) for centre in self._centres]
        self._fields["centres"] = [
            each for each in centres if each.calendar or each in self._fields["centres"] or each.calendars
        ]
        self._fields["pools"] = [
            replace(pool, calendar=pool.name) if pool.name in found and not pool.calendar else pool
            for pool in self._fields["pools"]
        ]
        self._fields["calendars"] = [self._calendar(name) for name in dict.fromkeys([*self._given, *found])]
        self._tell(found, for_all)

    def _inherit_shifts(self, found: list[Name], for_all: Name) -> None:
        """A machine that only has holidays of its own keeps its centre's shifts and holidays."""
        for centre in self._centres:
            for member in set(centre.members) & self._holidays.keys() - self._shifts.keys() - {centre.name}:
                usual = self._calendar(centre.calendar or (centre.name if centre.name in found else for_all))
                self._shifts[member] = list(usual.shifts)
                self._holidays[member] += usual.holidays

    def _forget_wanted(self) -> None:
        """A list of machines or people may name their shifts, though no table says when those are."""
        if self._given or not self._wanted:
            return
        names, place = name_list(self._wanted), self._fields["name"]
        notify(f"{place}: no table gives the shifts of {names}, so nothing closes; see --shifts.", ["the calendars"])
        self._fields["centres"] = [replace(each, calendar=None, calendars={}) for each in self._fields["centres"]]
        self._fields["pools"] = [replace(each, calendar=None) for each in self._fields["pools"]]

    def _unassigned(self, found: list[Name]) -> list[WorkCentre]:
        """The centres that no calendar is meant for, apart from outside work."""
        without_one = (each for each in self._centres if each.members and not (each.calendar or each.calendars))
        return [each for each in without_one if not {each.name, *each.members} & set(found)]

    def _with_calendar(self, centre: WorkCentre, found: list[Name], for_all: Name) -> WorkCentre:
        calendar = centre.calendar
        if calendar is None and centre.name in found:
            calendar = centre.name
        if calendar is None and centre.members and for_all in found:
            calendar = for_all
        own = {member: member for member in centre.members if member in found and member != centre.name}
        return replace(centre, calendar=calendar, calendars={**own, **centre.calendars})

    def _calendar(self, name: Name) -> Calendar:
        given = self._given.get(name, Calendar(name))
        shifts = [*given.shifts, *self._shifts.get(name, ())] or self._shifts.get(_EVERYONE, [])
        holidays = [*given.holidays, *self._holidays.get(name, ()), *self._holidays.get(_EVERYONE, ())]
        return Calendar(name, shifts, holidays)

    def _tell(self, found: list[Name], for_all: Name) -> None:
        place = self._fields["name"]
        used = set(_calendars_by_owner(self._fields["centres"], self._fields["pools"]).values())
        if for_all in found:
            notify(f"{place}: shifts and holidays that are nobody's own hold for every machine without a calendar.")
        if idle := [name for name in found if name not in used]:
            notify(f"{place}: nothing works by the calendar {name_list(idle)}.", [f"the calendar {name_list(idle)}"])
        self._names.tell_of_near_matches(place)

    def _name(self, record: Record) -> Name:
        text = record.word("calendar") or _EVERYONE
        is_for_all = self._is_for_all or text.casefold() in (_EVERYONE, "*")
        return _EVERYONE if is_for_all else self._names.add(text)


def _clock(record: Record, field: str) -> str:
    """A spreadsheet may hold a time of day as a time, a duration, or a share of a day."""
    cell = record.cell(field)
    cell = cell.time() if isinstance(cell, datetime) else cell
    clock = timedelta(days=cell) if isinstance(cell, float) and cell < 1 else clock_in(cell)
    seconds = round(clock.total_seconds()) if clock is not None else _seconds_of(record.name(field))
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + f":{seconds % 60:02}" * bool(seconds % 60)
