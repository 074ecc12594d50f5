"""Work centres: several machines that are alike, or any number, as for outside work."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ctpn import Token
from scenarios.errors import InputError, unknown
from scenarios.notices import name_list
from scenarios.plain_data import later
from scenarios.readers.cells import is_amount
from scenarios.readers.headers import Column, Holds, Schema, parse_header
from scenarios.readers.names import Names, pieces_of
from scenarios.readers.record import Agreement, Record
from scenarios.readers.table import Table, find_header
from scenarios.shop.features.feature import Feature
from scenarios.shop.members import Group, numbered, resources_of
from scenarios.shop.parts import Resource, Way
from scenarios.shop.process import Process
from scenarios.shop.review import Review
from scenarios.units import Name, Number, named, names, whole

if TYPE_CHECKING:
    from scenarios.readers.assembly import Tables
    from scenarios.shop.data import Shop

UNLIMITED = "unlimited"
CALENDAR = Column("calendar", "shop calendar, shift model, shift pattern, shift calendar, shifts, shift")
CENTRE = Column("work_centre", "work center, wc, machine group, resource group, centre, center, machine, resource")
COUNT = Column("count", "machines, number of machines, no of machines, capacity, quantity, qty, units", Holds.NUMBER)
MEMBER = Column("machine", "resource, equipment")
_NAMING = (CENTRE, MEMBER)
BUFFER = Column(
    "buffer",
    "buffers, buffer size, buffer capacity, buffer places, buffer slots, input buffer, queue size, queue capacity, "
    "queue places, max queue",
    Holds.NUMBER,
)
CENTRES = Schema(
    "work_centres",
    (CENTRE,),
    (COUNT, MEMBER, CALENDAR, BUFFER),
    ("workcent", "machine", "capacit", "resource", "buffer"),
)
_MOST_MACHINES, _MOST_PLACES = 1000, 10_000
_LIKELY_MACHINES = 7  # a capacity of 8 or more is rather hours or minutes
_ANY_NUMBER = (UNLIMITED, "infinite", "inf", "∞", "any", "outside", "external", "subcontract")


@dataclass
class WorkCentre:
    """Machines that are alike. An operation may name the centre in place of a machine.

    Args:
        name: What operations call it.
        machines: How many it has, their names, or "unlimited" for outside work. By number, those of "mill" are "mill
            1", "mill 2" and so on, unless it has only one.
        calendar: The name of its `Calendar`. Without one, it never closes.
        calendars: By machine, the calendar of each that keeps to its own.
        buffer: The number of places in front of it, or "unlimited". By default, as the shop says.
    """

    name: Name
    machines: int | str | Sequence[Name] = 1
    _: KW_ONLY
    calendar: Name | None = None
    calendars: Mapping[Name, Name] = later(dict)
    buffer: int | str | None = later(None)

    def __post_init__(self) -> None:
        self.name = named(self.name, "a work centre")
        self.calendar = None if self.calendar is None else named(self.calendar, "a calendar")
        if isinstance(self.machines, list | tuple) and self.machines:
            self.machines = names(self.machines, "a machine")
        elif self.machines != UNLIMITED:
            self.machines = whole(self.machines, f"the number of machines of {self.name!r}", 1, _MOST_MACHINES)
        if self.buffer not in (None, UNLIMITED):
            self.buffer = checked_places(self.buffer, f"the buffer of {self.name!r}")
        if not isinstance(self.calendars, Mapping):
            raise InputError(f"the calendars of {self.name!r} must be {{machine: calendar}}, not {self.calendars!r}")
        self.calendars = {machine: named(own, "a calendar") for machine, own in self.calendars.items()}
        for machine in self.calendars.keys() - set(self.members):
            raise InputError(f"a calendar for {unknown('machine', machine, self.members)}")

    @property
    def members(self) -> list[Name]:
        if isinstance(self.machines, int):
            return numbered(self.name, self.machines)
        return [] if self.machines == UNLIMITED else list(self.machines)


def checked_places(places: object, buffer: str) -> int:
    return whole(places, f"the number of places in {buffer}", 0, _MOST_PLACES)


def places_in(record: Record) -> int | str | None:
    """What a row says of the buffer."""
    is_unlimited = record.name("buffer", needed=False).casefold() in _ANY_NUMBER
    return UNLIMITED if is_unlimited else record.count("buffer", 0, _MOST_PLACES)


def settle_buffer(table: Table) -> None:
    """A buffer may also be time that is allowed for."""
    if "buffer" in table.columns and parse_header(table.header_of("buffer")).unit:
        table.leave_out("buffer", "it holds times, not places")
    elif table.filled("buffer") and any(table.is_guessed("buffer", word) for word in ("buffer", "capacity")):
        table.tell(f"{table.header_of('buffer')!r} is read as the number of places in front of the machine")


def machines_of(shop: "Shop", ticks: Callable[[Number], int]) -> list[Resource]:
    """A machine with setups has a state, and so stands apart. So does one that is named or has a calendar."""
    machines = shop.machines
    centres = {name: centre for centre in shop.centres for name in (centre.name, *centre.members)}
    groups = {}
    for name in (*machines, *centres):
        centre = centres.get(name) or WorkCentre(name)
        groups[centre.name] = Group(centre.name, centre.members, centre.calendar)
    changing = {setup.machine for setup in shop.setups}
    apart = {*machines, *changing, *(member for name in changing & groups.keys() for member in groups[name].members)}
    own = {machine: calendar for centre in shop.centres for machine, calendar in centre.calendars.items()}
    resources = resources_of(groups.values(), apart | own.keys(), shop.downtime, ticks)
    return [replace(each, calendar=own[each.name]) if each.name in own else each for each in resources]


class Centres(Feature):
    """The machines of a centre are tokens of one colour. In an unlimited one, each step has a token of its own."""

    tables = (CENTRES,)

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        return any(len(centre.members) != 1 for centre in shop.centres)

    @staticmethod
    def validate(shop: "Shop") -> None:
        owners: dict[Name, WorkCentre] = {}
        for centre in shop.centres:
            for name in {centre.name, *centre.members}:
                if owners.setdefault(name, centre) is not centre:
                    raise InputError(f"{name!r} belongs to two work centres, {owners[name].name!r} and {centre.name!r}")
        for setup in shop.setups:
            if setup.machine in owners and not owners[setup.machine].members:
                raise InputError(f"the work centre {setup.machine!r} is unlimited, so it can have no setups")

    @staticmethod
    def read_tables(tables: "Tables", fields: dict[str, Any]) -> None:
        used = list(dict.fromkeys(name for each in tables.operations(fields) for name in each.machines))
        if sheet := tables.sheet(CENTRES):
            header = sheet.rows[find_header(sheet, CENTRES, tables.reading).at].cells if sheet.rows else []
            naming = [cell for cell in header if any(tables.reading.fit(own, cell) is not None for own in _NAMING)]
            schema = CENTRES if len(naming) > 1 else CENTRES._replace(optional=(COUNT, CALENDAR, BUFFER))
            is_of_buffers = "buffer" in (sheet.title or Path(sheet.place).name).casefold()
            rows = _CentreRows(Table(sheet, schema, tables.reading), used, is_of_buffers)
            fields["centres"] = [*fields["centres"], *rows.read()]
        # Setups, stops and orders that are yet to come may name a machine that no order needs so far.
        known = {name for centre in fields["centres"] for name in (centre.name, *centre.members)}
        known.update(name for job in fields["jobs"] for each in job.operations for name in each.machines)
        fields["centres"] = [*fields["centres"], *(WorkCentre(name) for name in used if name not in known)]

    @property
    def fits_graph(self) -> bool:
        return all(resource.is_single for resource in self.layout.resources)

    def add_to(self, process: Process) -> None:
        layout, own = self.layout, dict[tuple[int, int], int]()
        for place in layout.to_do():
            if any(not layout.resources[way.resource].free for way in layout.step(place).ways):
                own[place] = len(layout.resources) + len(own)

        def token(job: int, step: int, way: Way) -> int:
            return way.resource if layout.resources[way.resource].free else own[job, step]

        if own:
            process.net.initial["machines"].update(map(Token, own.values()))
            process.token = process.of_way(token)

    def violations(self, review: Review) -> Iterator[str]:
        """Of the rows that name only their centre. Those that name a machine are held to that."""
        for index, queue in review.queues.items():
            resource = self.layout.resources[index]
            free = sorted(resource.free.values())
            for entry in (
                queue if len(free) > 1 and any(each.row["machine"] not in resource.free for each in queue) else ()
            ):
                if heapq.heapreplace(free, entry.end) > entry.start:
                    yield f"overlap in work centre {resource.name}: no machine is free for {review.span(entry)}"


class _CentreRows:
    """A row gives a centre's number of machines, or names some of them. `used` are those that operations name."""

    def __init__(self, table: Table, used: list[Name], is_of_buffers: bool) -> None:
        self._table, self._used, self._is_of_buffers = table, used, is_of_buffers
        self._names = Names("work centre", used)
        self._agreed: dict[Name, Agreement] = {}
        self._members: dict[Name, dict[Name, Name | None]] = defaultdict(dict)  # by centre, each with its calendar

    def read(self) -> list[WorkCentre]:
        table = self._table
        if self._is_of_buffers and "count" in table.columns and table.is_guessed("count", "capacity"):
            table.rename("count", "buffer")
        self._settle_count()
        settle_buffer(table)
        if not table.columns.keys() & {"count", "machine", "calendar", "buffer"}:
            table.tell("it has no effect, since it gives no number of machines and no calendar")
            return []
        table.read(self._add)
        centres = [self._centre(name) for name in self._agreed]
        self._names.tell_of_near_matches(table.place)
        listed = {name for centre in centres for name in (centre.name, *centre.members)}
        is_about_machines = table.columns.keys() & {"count", "machine", "calendar"}
        if is_about_machines and (missing := [name for name in self._used if name not in listed]):
            table.tell(f"it lacks {name_list(missing)}, so each is one machine")
        return centres

    def _settle_count(self) -> None:
        """`Machines` may hold their names, and `Capacity` their hours."""
        table = self._table
        texts = [text for text in table.filled("count") if text.casefold() not in _ANY_NUMBER]
        if texts and table.is_guessed("count", "machines") and not any(map(is_amount, texts)):
            table.rename("count", "machine")
        elif "count" in table.columns and table.is_guessed("count", "capacity"):
            header = table.header_of("count")
            if all(text.isdecimal() and 0 < int(text) <= _LIKELY_MACHINES for text in texts):
                table.tell(f"{header!r} is read as a number of machines; --column ignore=... leaves it out")
            else:
                table.leave_out("count", f'it may not count machines; if it does, give --column "count={header}"')

    def _add(self, record: Record) -> None:
        name = self._names.add(record.name("work_centre"))
        agreed = self._agreed.setdefault(name, Agreement(f"work centre {name!r}"))
        is_unlimited = record.name("count", needed=False).casefold() in _ANY_NUMBER
        count = UNLIMITED if is_unlimited else record.count("count", 1, _MOST_MACHINES)
        agreed.note(record, buffer=places_in(record))
        if not record.has("machine"):
            agreed.note(record, count=count, calendar=record.word("calendar"))
            return
        text = record.name("machine")
        members = [text] if text in self._names else pieces_of(text)
        if count not in (None, len(members)):
            raise InputError("a row names its machines or gives a number of them, not both")
        self._members[name] |= dict.fromkeys(map(self._names.add, members), record.word("calendar"))

    def _centre(self, name: Name) -> WorkCentre:
        values, members = self._agreed[name].values, self._members[name]
        calendars = {calendar or values.get("calendar") for calendar in members.values()}
        calendar = calendars.pop() if len(calendars) == 1 else values.get("calendar")
        own = {machine: each for machine, each in members.items() if each and each != calendar}
        machines = list(members) or values.get("count", 1)
        return WorkCentre(name, machines, calendar=calendar, calendars=own, buffer=values.get("buffer"))
