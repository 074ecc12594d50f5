"""Which of a job's rows are one step, and the order of its steps."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

from scenarios.errors import InputError
from scenarios.readers.cells import is_amount, numbers_in, text_of
from scenarios.readers.names import pieces_of
from scenarios.readers.record import Agreement, Record
from scenarios.shop.data import Operation
from scenarios.units import Name, Number

_NUMBERED = re.compile(r"(?:op|oper|operation|o|step|seq|task|t|j\d+\W?o?p?)?[\W_]*\d+(?:\W\d+)*[a-z]?|\d+\W.*")
_ROMAN = [tens + ones for tens in ("", "X") for ones in ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")]
Value = TypeVar("Value")
Doubts = dict[str, list[int]]  # rows, by what was guessed of them


@dataclass
class StepDraft:
    """An operation while it is read. `fields` are keywords for `Operation`."""

    name: Name
    owner: str  # for messages
    records: list[Record] = field(default_factory=list)
    machines: dict[Name, Number] = field(default_factory=dict)
    rows_on: dict[Name, Record] = field(default_factory=dict)  # by machine
    fields: dict[str, Any] = field(default_factory=dict)

    @property
    def first(self) -> Record:
        return self.records[0]

    def add(self, record: Record, machines: list[Name]) -> None:
        self.records.append(record)
        has_setup = record.has("setup_time") and is_amount(record.cell("setup_time"))
        durations = _listed_durations(record, len(machines))
        durations = durations or [record.duration("duration", needed=not has_setup)] * len(machines)
        for machine, duration in zip(machines, durations, strict=True):
            self.machines[machine] = duration or 0  # a step may be all setup, as outside work is
            self.rows_on[machine] = record

    def is_called(self, text: str) -> bool:
        """A step without a name in the file only has a number of ours, which no cell means."""
        return isinstance(self.name, str) and plain_label(text) in (plain_label(self.name), _title_of(self.first))

    def agreed(self, column: str, read: Callable[[Record, str], Value | None]) -> Value | None:
        """What its rows say in a column. One may leave it out, and the others must agree."""
        if column not in self.first.table.columns:
            return None
        agreement = Agreement(self.owner)
        for record in self.records:
            with record.located():
                agreement.note(record, **{column: read(record, column)})
        return agreement.values.get(column)

    def by_machine(self, read: Callable[[Record], Value]) -> dict[Name, Value]:
        found = {}
        for machine, record in self.rows_on.items():
            with record.located():
                found[machine] = read(record)
        return found

    def operation(self) -> Operation:
        titles = ["operation"] * (plain_label(str(self.name)) != _title_of(self.first))
        try:
            return Operation(self.machines, name=self.name, notes=self.first.notes(*titles), **self.fields)
        except InputError as error:
            raise self.first.error(error) from None


class Route:
    """Rows are one step only where that is plain: they bear one number, or one name in rows that follow each other."""

    def __init__(self, job: Name, doubts: Doubts) -> None:
        self._job, self._doubts = job, doubts
        self._steps: list[StepDraft] = []
        self._labels: list[str] = []
        self._by_label: dict[str, list[StepDraft]] = defaultdict(list)

    def __len__(self) -> int:
        return len(self._steps)

    def step_for(self, record: Record, machines: list[Name]) -> StepDraft:
        """The step that a row is an alternative of, or a new one."""
        if (label := _label_of(record)) is None:
            return self._new(len(self._steps), "")
        namesakes = self._by_label[plain_label(label)]
        is_numbered = bool(numbers_in(label) or _NUMBERED.fullmatch(label.casefold()))
        for step in namesakes if is_numbered else namesakes[-1:]:
            repeated = [machine for machine in machines if machine in step.machines]
            if is_numbered and _title_of(record) == _title_of(step.first):
                if repeated:
                    raise InputError(
                        f"operation {step.name!r} of job {self._job!r} is listed twice for machine {repeated[0]!r}"
                    )
                self._doubt_differences(record, step.first)
                return step
            if not is_numbered and step is self._steps[-1] and not repeated:
                guess = "rows of one name that follow each other are read as alternative machines for one operation"
                self._doubts[guess + "; give them different names or numbers if each must be done"].append(record.row)
                return step
        if namesakes:
            guess = "an operation's name or number comes again, and is read as a further operation"
            self._doubts[guess + "; alternative machines need the same number and name"].append(record.row)
        step = self._new(f"{label} ({len(namesakes) + 1})" if namesakes else label, label)
        namesakes.append(step)
        return step

    def in_order(self) -> list[StepDraft]:
        """By their numbers, if all have one, and otherwise as in the file."""
        if not self._by_label:
            return self._steps
        keys = _sort_keys(self._labels)
        if keys is None:
            if all(len(label) == 1 for label in self._labels) and self._labels != sorted(self._labels):
                self._doubt_order("operations without numbers run in the order of the file, not of their letters")
            return self._steps
        order = sorted(range(len(keys)), key=keys.__getitem__)
        if order != sorted(order) and not all(map(numbers_in, self._labels)):
            self._doubt_order("operations run in the order of the numbers in their names, not of the file")
        return [self._steps[turn] for turn in order]

    def _new(self, name: Name, label: str) -> StepDraft:
        self._steps.append(StepDraft(name, f"operation {name!r} of job {self._job!r}"))
        self._labels.append(label)
        return self._steps[-1]

    def _doubt_order(self, guess: str) -> None:
        self._doubts[guess] += [step.first.row for step in self._steps]

    def _doubt_differences(self, record: Record, first: Record) -> None:
        for at in record.table.unused:
            if text_of(record.at(at)) != text_of(first.at(at)) and record.table is first.table:
                guess = "rows with one operation number are read as alternative machines, so only one is done"
                self._doubts[f"{guess}, though they differ in {record.table.header_at(at)!r}"] += [
                    first.row,
                    record.row,
                ]
                return


def _listed_durations(record: Record, machines: int) -> list[Number]:
    """Beside a list of machines, a list of as many durations gives one for each."""
    table, text = record.table, record.name("duration", needed=False) if machines > 1 else ""
    if len(pieces := pieces_of(text)) != machines:
        return []
    if numbers_in(text) and (table.reading.decimal == "comma" or "," not in record.name("machine")):
        return []
    if numbers_in(text) and not table.reading.decimal:
        raise InputError(f"the duration {text!r} may be one number or a list; give --decimal comma or --decimal point")
    return [table.values.duration(piece, "duration") for piece in pieces]


def _label_of(record: Record) -> str | None:
    """A sequence number goes before an operation's name."""
    columns = record.table.columns
    if "sequence" in columns and ("operation" not in columns or re.search(r"\d", record.name("sequence", False))):
        return record.name("sequence")
    return record.name("operation") if "operation" in columns else None


def _title_of(record: Record) -> str:
    """What an operation is called beside its sequence number."""
    return plain_label(record.name("operation", needed=False))


@lru_cache(4096)
def plain_label(label: str) -> str:
    """010 is 10, and letter case is of no account."""
    return re.sub(r"^0*([0-9]+)(\.0*)?$", r"\1", label.casefold())


def _sort_keys(labels: list[str]) -> list[list[Decimal]] | None:
    """With both 1.1 and 1.10, the point only divides. O2 and O10 count as numbers do, and so do `10 Saw` and `20a`."""
    if all(label in _ROMAN for label in labels):
        return [[Decimal(_ROMAN.index(label))] for label in labels]
    values = [min(numbers_in(label).values(), default=None) for label in labels]
    if None not in values and len(set(values)) == len(set(map(plain_label, labels))):
        return [[value or Decimal(0)] for value in values]
    patterns = {re.sub(r"[\W_]*\d+", "#", label.casefold()) for label in labels}
    if not all(pattern.startswith("#") for pattern in patterns) and (len(patterns) > 1 or "#" not in min(patterns)):
        return None
    numbered = [re.match(r"\d+(\.\d+)*", label) or re.match(".*", label) for label in labels]
    return [[Decimal(digits) for digits in re.findall(r"\d+", found[0] if found else "")] for found in numbered]
