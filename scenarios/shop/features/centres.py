"""Work centres: several machines that are alike, or any number, as for outside work."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from ctpn import Token
from scenarios.errors import InputError
from scenarios.notices import name_list
from scenarios.readers.headers import Column, Holds, Schema
from scenarios.readers.names import Names
from scenarios.readers.record import Agreement, Record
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
CENTRES = Schema("work_centres", (CENTRE,), (COUNT, MEMBER, CALENDAR), ("workcent", "machine", "capacit", "resource"))
_MOST_MACHINES = 1000
_ANY_NUMBER = (UNLIMITED, "infinite", "inf", "∞", "any", "outside", "external", "subcontract")


@dataclass
class WorkCentre:
    """What an operation names as its machine: a number of `machines`, their names, or "unlimited".

    Without a `calendar` it never closes. The machines of "mill" are "mill 1", "mill 2" and so on, unless it has one.
    """

    name: Name
    machines: int | str | Sequence[Name] = 1
    _: KW_ONLY
    calendar: Name | None = None

    def __post_init__(self) -> None:
        self.name = named(self.name, "a work centre")
        self.calendar = None if self.calendar is None else named(self.calendar, "a calendar")
        if isinstance(self.machines, list | tuple) and self.machines:
            self.machines = names(self.machines, "a machine")
        elif self.machines != UNLIMITED:
            self.machines = whole(self.machines, f"the number of machines of {self.name!r}", 1, _MOST_MACHINES)

    @property
    def members(self) -> list[Name]:
        if isinstance(self.machines, int):
            return numbered(self.name, self.machines)
        return [] if self.machines == UNLIMITED else list(self.machines)


def machines_of(shop: "Shop", ticks: Callable[[Number], int]) -> list[Resource]:
    """A machine with changeovers has a state, and so stands apart. So does one that an operation names."""
    machines = shop.machines
    centres = {name: centre for centre in shop.centres for name in (centre.name, *centre.members)}
    groups = {}
    for name in (*machines, *centres):
        centre = centres.get(name) or WorkCentre(name)
        groups[centre.name] = Group(centre.name, centre.members, centre.calendar)
    changing = {setup.machine for setup in shop.setups}
    apart = {*machines, *changing, *(member for name in changing & groups.keys() for member in groups[name].members)}
    return resources_of(groups.values(), apart, shop.downtime, ticks)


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
        if not (table := tables.find(CENTRES)):
            return
        used = list(dict.fromkeys(name for each in tables.operations(fields) for name in each.machines))
        known, found = Names("work centre", used), dict[Name, tuple[Agreement, list[Name]]]()

        def take(record: Record) -> None:
            name = known.add(record.name("work_centre"))
            agreed, members = found.setdefault(name, (Agreement(f"work centre {name!r}"), []))
            count = UNLIMITED if record.name("count", False).casefold() in _ANY_NUMBER else record.count("count", 1)
            agreed.note(record, count=count, calendar=record.word("calendar"))
            members += [known.add(record.name("machine"))] if record.has("machine") else []
            if members and count not in (None, 1):
                raise InputError("a row names one machine or gives a number of them, not both")
            WorkCentre(name, count or 1)

        table.read(take)
        centres = [
            WorkCentre(name, members or agreed.values.get("count", 1), calendar=agreed.values.get("calendar"))
            for name, (agreed, members) in found.items()
        ]
        fields["centres"] = [*fields["centres"], *centres]
        if "count" in table.columns and table.is_guessed("count", "capacity"):
            table.tell(
                f"{table.header_of('count')!r} is read as a number of machines; --column ignore=... leaves it out"
            )
        known.tell_of_near_matches(table.place)
        listed = {name for centre in fields["centres"] for name in (centre.name, *centre.members)}
        if missing := [name for name in used if name not in listed]:
            table.tell(f"it lacks {name_list(missing)}, so each is one machine without a calendar")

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
