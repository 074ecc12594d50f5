"""Operators and tools: pools that an operation holds members of, beside its machine, until it ends."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import combinations_with_replacement, islice, product
from typing import TYPE_CHECKING, Any

from ctpn import Integers, Put, Take, Token
from scenarios.errors import InputError, unknown
from scenarios.notices import name_list, notify
from scenarios.readers.cells import is_amount
from scenarios.readers.headers import Column, Holds, Schema
from scenarios.readers.names import Names, pieces_of
from scenarios.readers.record import Agreement, Record
from scenarios.shop.features.centres import CALENDAR
from scenarios.shop.features.feature import Feature
from scenarios.shop.members import Group, Roster, numbered, overlaps, resources_of
from scenarios.shop.parts import Step, Way
from scenarios.shop.process import Process
from scenarios.shop.review import Entry, Review, name_of
from scenarios.units import Name, named, names, whole

if TYPE_CHECKING:
    from scenarios.readers.assembly import Tables
    from scenarios.readers.operations import JobDraft
    from scenarios.readers.table import Table
    from scenarios.shop.data import Shop
    from scenarios.shop.layout import Layout

Needs = Mapping[Name, Any]  # a count by name or skill, or such a mapping by machine
OPERATOR = Column(
    "operator", "operator skill, required skill, skill, qualification, worker, employee, labor, labour, staff, resource"
)
TOOL = Column("tool", "tools, tooling, fixture, mould, mold, die, jig")
CREW_SIZE = Column("crew_size", "operators, operator count, no of operators, number of operators, workers, crew")
_COUNT = Column("count", "headcount, number, quantity, qty, capacity, available, operators, people", Holds.NUMBER)
_PERSON = Column("operator", "worker, employee, person, name, pool, skill, operator skill, qualification")
_SKILLS = Column("skills", "skill, operator skill, qualifications, qualification")
OPERATORS = Schema(
    "operators", (_PERSON,), (_SKILLS, _COUNT, CALENDAR), ("operator", "worker", "staff", "skill", "employee")
)
TOOLS = Schema("tools", (replace(TOOL, synonyms=f"{TOOL.synonyms}, name"),), (_COUNT, CALENDAR), ("tool", "fixture"))
COLUMN, JOINT = "operators", " + "
_BOTH = re.compile(r"\s*(?:[+&]|\band\b)\s*")
_EVERY_TOOL = re.compile(r"\s*(?:[+&,;]|\band\b)\s*")
_EITHER = re.compile(r"\s*(?:[|;,]|\bor\b)\s*")
_MOST_CREWS, _MOST_MEMBERS = 200, 1000


@dataclass
class Pool:
    """Operators or tools that are alike.

    Args:
        name: What operations call it in their `needs`. The members of "CNC" are "CNC 1", "CNC 2" and so on.
        count: How many there are.
        skills: Other names by which operations may need them. Several pools may share a skill.
        calendar: The name of their `Calendar`. Without one, they work whenever the machine does.
    """

    name: Name
    count: int = 1
    _: KW_ONLY
    skills: Sequence[Name] = ()
    calendar: Name | None = None

    def __post_init__(self) -> None:
        self.name, self.skills = named(self.name, "a pool"), names(self.skills, "a skill")
        self.count = whole(self.count, f"the size of pool {self.name!r}", 1, _MOST_MEMBERS)
        self.calendar = None if self.calendar is None else named(self.calendar, "a calendar")

    @property
    def members(self) -> list[Name]:
        return numbered(self.name, self.count)


def checked_needs(needs: Any, machines: Collection[Name] = ()) -> Needs:
    if not isinstance(needs, Mapping):
        many = needs if isinstance(needs, list | tuple) else [needs]
        return dict(Counter(named(each, "an operator or tool") for each in many))
    if machines and all(isinstance(own, Mapping | list | tuple | str) for own in needs.values()):
        for machine in needs.keys() - set(machines):
            raise InputError(f"needs for {unknown('machine', machine, machines)}")
        return {machine: checked_needs(_as_stored(own)) for machine, own in needs.items()}
    return {
        named(name, "an operator or tool"): whole(count, f"the number of {name!r}", 1, 100)
        for name, count in needs.items()
    }


def _as_stored(needs: Any) -> Any:
    """A file holds a mapping as pairs."""
    return dict(needs) if isinstance(needs, list) and all(isinstance(each, list) for each in needs) else needs


class Crews(Feature):
    """Operators that are alike are tokens of one colour. Where several pools have a skill, each makes another way."""

    operation_columns = (OPERATOR, TOOL, CREW_SIZE)
    tables = (OPERATORS, TOOLS)
    row_columns = (COLUMN,)

    def __init__(self, layout: "Layout") -> None:
        super().__init__(layout)
        shop = layout.shop
        groups = [Group(pool.name, pool.members, pool.calendar) for pool in shop.all_pools]
        layout.pools = resources_of(groups, set(), shop.downtime, layout.ticks)
        skills = {pool.name: {pool.name, *pool.skills} for pool in shop.all_pools}
        self._able: dict[Name, list[int]] = defaultdict(list)
        for index, pool in enumerate(layout.pools):
            for skill in skills[pool.group]:
                self._able[skill].append(index)
        self._pool_of = {str(member): index for index, pool in enumerate(layout.pools) for member in pool.free}
        self._crews: dict[tuple[tuple[Name, int], ...], list[tuple[int, ...]]] = {}
        for step in layout.operations:
            step.ways = [way._replace(crew=crew) for way in step.ways for crew in self._crews_for(step, way)]

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        return bool(shop.all_pools)

    @staticmethod
    def validate(shop: "Shop") -> None:
        taken, able = set(map(str, shop.all_machines if shop.all_pools else ())), Counter[Name]()
        for pool in shop.all_pools:
            for text in map(str, {pool.name, *pool.members}):
                if text in taken or JOINT in text:
                    raise InputError(f"{text!r} is the name of a pool, and of another pool or a machine, or holds a +")
                taken.add(text)
            able.update(dict.fromkeys({pool.name, *pool.skills}, pool.count))
        for job in shop.jobs:
            for needs in (
                needs for each in job.operations if each.needs for needs in map(each.needs_on, each.machines)
            ):
                for name, count in needs.items():
                    if name not in able:
                        raise InputError(f"job {job.name!r} needs an {unknown('operator, skill or tool', name, able)}")
                    if count > able[name]:
                        raise InputError(
                            f"job {job.name!r} needs {count} of {name!r} at once, and there are {able[name]}"
                        )

    @staticmethod
    def resource_names(shop: "Shop") -> list[Name]:
        return [name for pool in shop.all_pools for name in (pool.name, *pool.members)]

    @staticmethod
    def read_columns(jobs: list["JobDraft"], table: "Table") -> None:
        is_vague = "operator" in table.columns and any(table.is_guessed("operator", own) for own in ("labo", "staff"))
        if is_vague and (texts := table.filled("operator")) and all(map(is_amount, texts)):
            table.leave_out("operator", "it holds numbers, not names")
        if not table.columns.keys() & {"operator", "tool", "crew_size"}:
            return
        known, steps = Names("operator or tool"), [step for job in jobs for step in job.steps]
        machines = {str(machine) for step in steps for machine in step.machines}
        for step in steps:
            needs = step.by_machine(lambda record: _needs_in(record, known, machines))
            alike = all(own == next(iter(needs.values())) for own in needs.values())
            step.fields["needs"] = next(iter(needs.values())) if alike else needs
        if "operator" in table.columns and table.is_guessed("operator", "resource"):
            table.tell(
                f"{table.header_of('operator')!r} is read as an operator or tool that is held beside the machine"
            )
        if "crew_size" in table.columns:
            alone = [
                each.row for each in table.records if is_amount(each.cell("crew_size")) and not each.has("operator")
            ]
            header = table.header_of("crew_size")
            table.tell(
                f"{header!r} is not used where no skill is named; see --operators", alone, [f"the column {header!r}"]
            )

    @staticmethod
    def read_tables(tables: "Tables", fields: dict[str, Any]) -> None:
        needed = dict.fromkeys(name for each in tables.operations(fields) for name in each.needed)
        known = Names("operator or tool", (part for name in needed for part in str(name).split(" | ")))
        pools = {pool.name: pool for pool in fields["pools"]}
        for schema in (OPERATORS, TOOLS):
            # A workbook may list its staff for other reasons, and such a sheet stays unread.
            table = tables.find(schema) if needed or schema.name in tables.sources else None
            if table and not needed:
                table.tell("no operation needs any of them", ignored=[f"the table of {schema.name}"])
            if table:
                pools |= _read_pools(table, schema.required[0].name, known)
        fields["pools"] = pools_for(needed, list(pools.values()), is_listed=bool(pools))
        known.tell_of_near_matches(str(fields["name"]))

    def keep(self, entry: Entry) -> None:
        for member in members_in(entry):
            if member in self._pool_of:
                free = self.layout.pools[self._pool_of[member]].free
                name = next(each for each in free if str(each) == member)
                free[name] = max(free[name], entry.end)
        list(self.narrow(entry))

    def add_to(self, process: Process) -> None:
        pools = self.layout.pools
        idle = [Token(index, time) for index, pool in enumerate(pools) for time in pool.free.values()]
        place = process.net.place(COLUMN, Integers(0, len(pools) - 1), idle)

        def add_arcs(turn: int) -> None:
            def pool(job: int, step: int, way: Way) -> int:
                return way.crew[turn]

            def is_held(job: int, step: int, way: Way) -> bool:
                return turn < len(way.crew)

            process.takes.append(Take(place, process.of_way(pool), count=process.of_way(is_held)))
            process.puts.append(Put(place, process.of_way(pool), count=process.of_way(is_held)))

        for turn in range(max((len(crews[0]) for crews in self._crews.values()), default=0)):
            add_arcs(turn)

    def describe(self, entries: list[Entry]) -> None:
        roster = Roster(self.layout.pools)
        if self.layout.buffers:  # work that takes no time may need the room that longer work frees by starting
            entries = sorted(entries, key=lambda entry: (entry.start, entry.turn))
        for entry in entries:
            earlier, members = members_in(entry), list[Name]()
            for pool in entry.way.crew:
                members.append(roster.take(pool, entry.start, entry.end, earlier, besides=members))
            entry.row[COLUMN] = JOINT.join(map(str, members))

    def narrow(self, entry: Entry) -> Iterator[str]:
        if members := members_in(entry):
            crew = tuple(sorted(self._pool_of.get(member, -1) for member in set(members)))
            entry.ways = [way for way in entry.ways if way.crew == crew]
            if not entry.ways:
                yield f"wrong operators: {name_of(self.layout, entry.place)} cannot be done by {entry.row[COLUMN]}"

    def violations(self, review: Review) -> Iterator[str]:
        """A row that names no operators gets the first that are free."""
        roster, queues = Roster(self.layout.pools), defaultdict(list)
        for entry in review.in_order:
            free = [
                way
                for way in entry.ways
                if all(roster.free_at(pool, count) <= entry.start for pool, count in Counter(way.crew).items())
            ]
            if not free and not members_in(entry):
                wanted = name_list(self.layout.pools[pool].group for pool in entry.way.crew)
                yield f"no operator or tool is free for {review.span(entry)}, which needs {wanted}"
            entry.ways = free[:1] or entry.ways
            for pool in entry.way.crew:
                roster.take(pool, entry.start, entry.end)
        for entry in (*self.layout.past_entries.values(), *review.in_order):
            for member in members_in(entry):
                queues[member].append(entry)
        for member, queue in queues.items():
            for first, second in overlaps(queue):
                if second.place in review.entries:
                    yield f"overlap for {member}: {review.span(first)} and {review.span(second)}"

    def _crews_for(self, step: Step, way: Way) -> list[tuple[int, ...]]:
        (job, operation), resource = self.layout.operations[step], self.layout.resources[way.resource]
        needs = operation.needs_on(resource.name if resource.name in operation.machines else resource.group)
        key = tuple((Counter(needs) + Counter({"operator": int(bool(self.layout.shop.operators))})).items())
        if key not in self._crews:
            choices = product(*(combinations_with_replacement(self._able[name], count) for name, count in key))
            crews = {tuple(sorted(pool for part in choice for pool in part)) for choice in islice(choices, 100_000)}
            pools = self.layout.pools
            self._crews[key] = sorted(own for own in crews if all(own.count(at) <= len(pools[at].free) for at in own))
        if not 0 < len(self._crews[key]) <= _MOST_CREWS:
            cause = f"more than {_MOST_CREWS} crews could do it; pool operators that are alike"
            raise InputError(
                f"job {job.name!r} operation {step.name!r}: {cause if self._crews[key] else 'no crew can do it'}"
            )
        return self._crews[key]


def pools_for(needed: Collection[Name], pools: list[Pool], is_listed: bool) -> list[Pool]:
    """A name that no pool has is one operator or tool. `Ann | Bob` becomes a skill of both."""
    by_name = {pool.name: pool for pool in pools}
    able = {skill for pool in pools for skill in (pool.name, *pool.skills)}
    parts = {name: str(name).split(" | ") for name in needed if name not in able}
    if new := [part for own in parts.values() for part in own if part not in able]:
        by_name |= {part: Pool(part) for part in new}
        lacking = [f"the table that lacks {name_list(new)}"] if is_listed else []
        notify(
            f"Each of {name_list(new)} is taken as one operator or tool; a table of operators gives numbers.", lacking
        )
    for name, own in ((name, own) for name, own in parts.items() if len(own) > 1):
        for pool in [pool for pool in by_name.values() if {pool.name, *pool.skills} & set(own)]:
            by_name[pool.name] = replace(pool, skills=[*pool.skills, name])
    return list(by_name.values())


def members_in(entry: Entry) -> list[str]:
    return str(entry.row[COLUMN]).split(JOINT) if entry.row.get(COLUMN) else []


def _needs_in(record: Record, known: Names, machines: Collection[str]) -> dict[Name, int]:
    """`Ann + Bob` needs both. A list needs either operator, but every tool. "Operators" may hold names or a number."""
    needs: Counter[Name] = Counter()
    is_counted = is_amount(record.cell("crew_size"))
    size = record.count("crew_size") if is_counted else 1
    for field in ("operator", "tool") if is_counted else ("operator", "tool", "crew_size"):
        for need in (_EVERY_TOOL if field == "tool" else _BOTH).split(record.word(field) or ""):
            # Operator 1 is not machine 1.
            texts = [f"{field} {each}" if each in machines else each for each in _EITHER.split(need) if each]
            if either := sorted(str(known.add(each)) for each in texts):
                needs[" | ".join(either)] += 1 if field == "tool" else size
    return dict(+needs)


def _read_pools(table: "Table", field: str, known: Names) -> dict[Name, Pool]:
    found: dict[Name, tuple[Agreement, list[Name]]] = {}

    def called(text: str) -> Name:
        """As the operations call it, where a machine has its name."""
        return known.add(f"{field} {text}" if f"{field} {text}" in known else text)

    def take(record: Record) -> None:
        name = called(record.name(field))
        agreed, skills = found.setdefault(name, (Agreement(f"{field} {name!r}"), []))
        agreed.note(record, count=record.count("count", 1, _MOST_MEMBERS), calendar=record.word("calendar"))
        skills += map(called, pieces_of(record.word("skills") or ""))

    table.read(take)
    return {name: Pool(name, skills=skills, **agreed.values) for name, (agreed, skills) in found.items()}
