"""Setups between operations: the time that a machine needs to change over from one family to another."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ctpn import Token
from scenarios.errors import InputError
from scenarios.readers import schemas
from scenarios.readers.matrices import from_to_rows
from scenarios.readers.names import Names
from scenarios.readers.record import Record
from scenarios.readers.table import Table, find_header
from scenarios.shop.features.feature import Feature
from scenarios.shop.parts import Step
from scenarios.shop.process import Process
from scenarios.shop.review import Entry, Review
from scenarios.units import Name, Number, exact, named

if TYPE_CHECKING:
    from scenarios.readers.assembly import Tables
    from scenarios.shop.data import Shop
    from scenarios.shop.layout import Layout

ANY = "*"
MAX_ENTRIES = 20_000_000
_STARTS = ("", "-", "start", "initial", "init", "idle", "none", "empty", "begin")
_ANY = (ANY, "any", "all", "other", "others", "default")
_Key = tuple[Name, Name | None, Name]
_Listed = dict[tuple[Name | None, Name | None], int]


@dataclass
class Setup:
    """The time that a machine needs between an operation of one family and the next of another.

    Args:
        machine: The machine or work centre.
        from_family: The family before. None is the start, before the machine's first operation. "*" is any other
            family, and the start.
        to_family: The family after. "*" is any other.
        duration: How long it takes, in the shop's time unit.
    """

    TIMES: ClassVar = ("duration",)

    machine: Name
    from_family: Name | None
    to_family: Name
    duration: Number

    def __post_init__(self) -> None:
        self.machine = named(self.machine, "a machine")
        self.from_family = None if self.from_family is None else named(self.from_family, "a family")
        self.to_family = named(self.to_family, "a family")
        self.duration = exact(self.duration, "the duration")


class Setups(Feature):
    """A machine's token carries its last family as data, and a setup is a lag on that token."""

    tables = (schemas.SETUPS,)

    def __init__(self, layout: "Layout") -> None:
        super().__init__(layout)
        listed: list[_Listed] = [{} for _ in layout.resources]
        for setup in sorted(layout.shop.setups, key=lambda each: -len(layout.named[each.machine])):
            for machine in layout.named[setup.machine]:
                listed[machine][setup.from_family, setup.to_family] = layout.ticks(setup.duration)
        wildcard = ANY if ANY not in layout.shop.families else None
        self._families = [self._number_families(*each, wildcard) for each in enumerate(listed)]
        if sum((len(families) + 1) ** 2 for families in self._families) > MAX_ENTRIES:
            raise InputError(f"{layout.shop.name}: the setup tables exceed {MAX_ENTRIES:,} pairs of families")
        # By machine, by the family that follows, and by the one before.
        self.times = [_matrix(*each, wildcard) for each in zip(listed, self._families, strict=True)]
        self.last_family = [families.get(None, 0) for families in self._families]
        self.past_setups = 0
        layout.longest_setup = max(max(row) for matrix in self.times for row in matrix)

    @staticmethod
    def is_used(shop: "Shop") -> bool:
        return bool(shop.setups)

    @staticmethod
    def validate(shop: "Shop") -> None:
        used = shop.families if shop.setups else []
        alike, durations = {str(family).casefold(): family for family in used}, dict[_Key, Number]()
        known = {None, *used}
        for each in shop.setups:
            key = each.machine, each.from_family, each.to_family
            if durations.setdefault(key, each.duration) != each.duration:
                raise InputError(f"machine {key[0]!r} has two durations for the setup from {key[1]!r} to {key[2]!r}")
            for family in key[1:]:
                if family not in known and (other := alike.get(str(family).casefold())) is not None:
                    raise InputError(f"a setup has the family {family!r}, but operations {other!r}")

    @staticmethod
    def read_tables(tables: "Tables", fields: dict[str, Any]) -> None:
        if sheet := tables.sheet(schemas.SETUPS):
            if sheet.rows and find_header(sheet, schemas.SETUPS, tables.reading).lacking:
                sheet = from_to_rows(sheet) or sheet
            rows = _SetupRows(Table(sheet, schemas.SETUPS, tables.reading), fields)
            fields["setups"] = [*fields["setups"], *rows.read()]

    @property
    def fits_graph(self) -> bool:
        return True

    def family(self, machine: int, step: Step) -> int:
        """The step's row and column in the machine's matrix; 0 has no setup to it."""
        return 0 if step.family is None else self._families[machine].get(step.family, 0)

    def before_each(self, queue: Iterable[Entry], families: list[int] | None = None) -> Iterator[tuple[Entry, int]]:
        """Each of some entries, in order, with the setup before it. By default they follow the layout's past."""
        last = list(families or self.last_family)
        for entry in queue:
            family = self.family(entry.resource, self.layout.step(entry.place))
            yield entry, self.times[entry.resource][family][last[entry.resource]]
            last[entry.resource] = family

    @property
    def first_families(self) -> list[int]:
        """By machine, before any operation."""
        return [families.get(None, 0) for families in self._families]

    def keep(self, entry: Entry) -> None:
        family = self.family(entry.resource, self.layout.step(entry.place))
        self.past_setups += self.times[entry.resource][family][self.last_family[entry.resource]]
        self.last_family[entry.resource] = family

    def add_to(self, process: Process) -> None:
        def family(job: int, step: int, machine: int) -> int:
            return self.family(machine, process.step(job, step))

        def setups(job: int, step: int, machine: int) -> list[int] | None:
            return self.times[machine][to] if (to := family(job, step, machine)) else None

        process.family, process.setup = family, setups
        idle, last = process.net.initial["machines"], dict(enumerate(self.last_family))
        process.net.initial["machines"] = Counter(
            {Token(machine, time, last.get(machine, 0)): count for (machine, time, _), count in idle.items()}
        )

    def violations(self, review: Review) -> Iterator[str]:
        for machine, queue in review.queues.items():
            resource = self.layout.resources[machine]
            free, before = max(resource.free.values(), default=0), "its start"
            for entry, setup in self.before_each(queue):
                if free <= entry.start < entry.way.after(free, setup):
                    yield (
                        f"no room for the setup of {review.time(setup)} on machine {resource.name} "
                        f"between {before} and {review.span(entry)}"
                    )
                free, before = entry.end, review.span(entry)

    def _number_families(self, machine: int, listed: _Listed, wildcard: str | None) -> dict[Name | None, int]:
        """A machine's start counts as a family, None."""
        found = dict.fromkeys(family for pair in listed for family in pair)
        if wildcard and wildcard in found:
            del found[wildcard]
            own = (step for step in self.layout.operations if any(way.resource == machine for way in step.ways))
            found |= dict.fromkeys(step.family for step in own)
        return {family: number for number, family in enumerate(found, 1)}


def _matrix(listed: _Listed, families: dict[Name | None, int], wildcard: str | None) -> list[list[int]]:
    """The more exact setup goes first."""
    matrix = [[0] * (len(families) + 1) for _ in range(len(families) + 1)]
    numbers = {**families, wildcard: -1} if wildcard else families

    def meant(family: Name | None, first: int) -> Iterable[int]:
        return range(first, len(matrix)) if numbers[family] < 0 else [numbers[family]]

    for before, after in sorted(listed, key=lambda pair: (numbers[pair[1]] > 0, numbers[pair[0]] > 0)):
        for row in meant(after, 1):
            for column in meant(before, 0):
                if row != column or before == after != wildcard:
                    matrix[row][column] = listed[before, after]
    return matrix


class _SetupRows:
    def __init__(self, table: Table, fields: dict[str, Any]) -> None:
        self.table = table
        self._runs: dict[Name, Counter[Name | None]] = defaultdict(Counter)  # by machine: its operations' families
        for job in (*fields["jobs"], *fields["routings"]):
            for operation in job.operations:
                for machine in operation.machines:
                    self._runs[machine][operation.family] += job.quantity
        unlimited = {centre.name for centre in fields["centres"] if not centre.members}
        self._all = [machine for machine in self._runs if machine not in unlimited]
        for centre in fields["centres"]:
            for member in set(centre.members) - {centre.name}:
                self._runs[member] += self._runs[centre.name]
        families = [family for runs in self._runs.values() for family in runs if family is not None]
        self._machines = Names("machine", self._runs)
        self._used, self._families = Names("family", families), Names("family", families)
        self._own: dict[_Key, Record] = {}
        self._common: dict[_Key, Record] = {}  # from rows for every machine
        self._doubts: dict[str, list[int]] = defaultdict(list)

    def _add(self, record: Record) -> None:
        before, after, duration = self._before(record), self._family(record, "to"), record.duration("duration")
        text = record.name("machine", needed=False)
        if is_common := text not in self._machines and text.casefold() in ("", *_ANY):
            self._doubts["a setup that names no machine holds for all"].append(record.row)
        machines = self._all if is_common else [self._machines.find(text)]
        fitting = [machine for machine in machines if self._can_apply(machine, before, after)]
        if duration and not fitting:
            why = "the setup can never apply, since its machine has no such operations to run one after the other"
            self._doubts[why].append(record.row)
        # Work that is added later may need a setup that none does now.
        with_families = [each for each in machines if any(family is not None for family in self._runs[each])]
        for machine in with_families if is_common else machines:
            first = (self._common if is_common else self._own).setdefault((machine, before, after), record)
            if first.duration("duration") != duration:
                raise InputError(f"row {first.row} gives another duration for the same setup")

    def read(self) -> list[Setup]:
        self.table.read(self._add)
        for guess, rows in self._doubts.items():
            self.table.tell(guess, rows)
        self._families.tell_of_near_matches(self.table.place)
        return [Setup(*key, record.duration("duration")) for key, record in (self._common | self._own).items()]

    def _before(self, record: Record) -> Name | None:
        text = record.name("from", needed=False)
        if text in self._used or text.casefold() not in _STARTS:
            return self._family(record, "from")
        guess = f"a setup from {text!r} is read as the one before a machine's first operation; * stands for any family"
        self._doubts[guess].append(record.row)
        return None

    def _family(self, record: Record, field: str) -> Name:
        text = record.name(field)
        if text in self._used or text.casefold() not in _ANY:
            return self._families.add(text)
        also = ", and for a machine's start" * (field == "from")
        self._doubts[f"{field} {text!r} stands for any other family{also}"].append(record.row)
        return ANY

    def _can_apply(self, machine: Name, before: Name | None, after: Name) -> bool:
        runs = self._runs[machine]
        needed = Counter(family for family in (before, after) if family not in (None, ANY))
        return any(family is not None for family in runs) and all(runs[each] >= needed[each] for each in needed)
