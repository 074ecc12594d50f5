"""A shop's table of setups: rows of machine, from, to and duration, or a matrix."""

from collections import Counter, defaultdict

from scenarios.errors import InputError
from scenarios.readers import schemas
from scenarios.readers.matrices import from_to_rows
from scenarios.readers.names import Names
from scenarios.readers.options import Reading
from scenarios.readers.record import Record
from scenarios.readers.sheets import Sheet
from scenarios.readers.sources import missing_from
from scenarios.readers.table import Table
from scenarios.shop.data import ANY, Setup, Shop
from scenarios.units import Name

_STARTS = ("", "-", "start", "initial", "init", "idle", "none", "empty", "begin")
_ANY = (ANY, "any", "all", "other", "others", "default")
_Key = tuple[Name, Name | None, Name]


def read_setups(sheet: Sheet, shop: Shop, reading: Reading) -> list[Setup]:
    if missing_from(sheet, schemas.SETUPS, reading):
        sheet = from_to_rows(sheet) or sheet
    rows = _SetupRows(Table(sheet, schemas.SETUPS, reading), shop)
    rows.table.read(rows.add)
    return rows.setups()


class _SetupRows:
    def __init__(self, table: Table, shop: Shop) -> None:
        self.table, self._machines = table, Names("machine", shop.machines)
        self._used, self._families = Names("family", shop.families), Names("family", shop.families)
        self._runs: dict[Name, Counter[Name | None]] = {machine: Counter() for machine in shop.machines}
        for job in shop.jobs:
            for operation in job.operations:
                for machine in operation.machines:
                    self._runs[machine][operation.family] += job.quantity
        self._own: dict[_Key, Record] = {}
        self._common: dict[_Key, Record] = {}  # from rows for every machine
        self._doubts: dict[str, list[int]] = defaultdict(list)

    def add(self, record: Record) -> None:
        before, after, duration = self._before(record), self._family(record, "to"), record.duration("duration")
        text = record.name("machine", needed=False)
        if is_common := text not in self._machines and text.casefold() in ("", *_ANY):
            self._doubts["a setup that names no machine holds for all"].append(record.row)
        machines = list(self._runs) if is_common else [self._machines.find(text)]
        fitting = [machine for machine in machines if self._can_apply(machine, before, after)]
        if duration and not fitting:
            why = "the setup can never apply, since its machine has no such operations to run one after the other"
            self._doubts[why].append(record.row)
        for machine in fitting if is_common else machines:
            first = (self._common if is_common else self._own).setdefault((machine, before, after), record)
            if first.duration("duration") != duration:
                raise InputError(f"row {first.row} gives another duration for the same setup")

    def setups(self) -> list[Setup]:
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
