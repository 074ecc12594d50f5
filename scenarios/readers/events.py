"""Read events: a table whose rows say what has happened to a plan. Here is what shops and warehouses share."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from scenarios.errors import InputError, unknown
from scenarios.events import Events
from scenarios.notices import notify
from scenarios.readers import shop_schemas
from scenarios.readers.headers import Schema, parse_header
from scenarios.readers.names import Names
from scenarios.readers.options import Reading
from scenarios.readers.record import Record
from scenarios.readers.sheets import Sheet
from scenarios.readers.sources import sheets_of, tell_of_unused
from scenarios.readers.steps import Doubts
from scenarios.readers.table import Table, value_table
from scenarios.units import Exact, Name, Number


class Kind(NamedTuple):
    """A kind of event."""

    words: str  # what else people call it
    columns: tuple[str, ...]  # that it uses
    take: Callable[[Record], None]


ADD = "new, job, order, new job, new order, late job, late order, late, rush"
CANCEL = "cancelled, canceled, cancellation, cancel job, cancel order"
DOWN = "downtime, breakdown, maintenance, machine down, robot down, vehicle down"


class EventRows(ABC):
    """`ready_at` has the release or arrival of each job or order, in the problem's time. A table counts `unit`s."""

    work: str  # the column that names a job or an order
    resource: str
    ready: str
    schema: Schema
    kinds: dict[str, Kind]
    events: Events

    def __init__(self, reading: Reading, at: Exact, unit: int, ready_at: Mapping[Name, Number]) -> None:
        self.reading, self.at, self.unit, self._ready_at = reading, at, unit, ready_at
        self.known = Names(self.work, ready_at)
        self.doubts: Doubts = defaultdict(list)

    def read(self, source: Any, checks_columns: bool) -> Events:
        """With `checks_columns`, each header that the user has mapped must be found."""
        self.reading.check_mapped({each.name for own in (self.schema, *shop_schemas.ALL) for each in own.columns})
        sheets = [sheet for sheet in sheets_of(source, self.reading, "events") if sheet.rows]
        sheets = self.sheets_to_read(sheets)
        shown = [sheet for sheet in sheets if not sheet.marks.is_hidden] or sheets
        for sheet in shown:
            self._read_table(Table(sheet, self.schema, self.reading))
        tell_of_unused([sheet for sheet in sheets if sheet not in shown], str(source))
        if checks_columns:
            self.reading.require_mapped_found()
        return self.events

    def sheets_to_read(self, sheets: list[Sheet]) -> list[Sheet]:
        return sheets

    @abstractmethod
    def begin(self, table: Table) -> None:
        """Get ready to gather the new work of a table."""

    @abstractmethod
    def new_work(self, table: Table) -> list[Any]:
        """What was gathered."""

    @abstractmethod
    def kind_of(self, record: Record) -> str:
        """Of a row that does not say."""

    def existing(self, record: Record) -> Name:
        """The job or order that a row names."""
        name = self.known.find(record.name(self.work))
        if name not in self._ready_at:
            raise InputError(f"{self.work} {name!r} is added by these same events; change it there")
        return name

    def require_new(self, record: Record) -> None:
        if record.name(self.work) in self.known:
            raise InputError(f"{self.work} {record.name(self.work)!r} exists already, so new work needs another name")

    def delay(self, record: Record) -> None:
        name, ready = self.existing(record), record.moment(self.ready, needed=True, today=self.at) * self.unit
        earlier = max(self.events.at, self._ready_at[name], self.events.delayed.get(name, 0))
        if ready <= earlier:
            self.doubts[f"the delay has no effect, since the {self.work} cannot start sooner anyway"].append(record.row)
        self.events.delayed[name] = max(earlier, ready)

    def start_in(self, record: Record) -> Exact:
        start: Exact | None = record.moment("start", today=self.at)
        return self.at if start is None else start

    def _read_table(self, table: Table) -> None:
        if not table.columns.keys() & {self.work, self.resource, "operator", "tool", "vehicle"}:
            raise InputError(f"{table.place}: events need a column {self.work!r} or {self.resource!r}")
        self.doubts.clear()
        self.begin(table)
        table.read(self._take)
        for each in self.new_work(table):
            self.events.added.append(each)
            self.known.add(str(each.name))
        for doubt, rows in self.doubts.items():
            table.tell(doubt, rows)
        if not table.records:
            notify(f"{table.place}: there are no events below the header.")

    def _take(self, record: Record) -> None:
        name = self._named_kind(word) if (word := record.name("event", needed=False)) else self.kind_of(record)
        kind = self.kinds[name]
        kind.take(record)
        for field in record.table.columns:
            if field not in ("event", *kind.columns) and record.has(field):
                self.doubts[f"the event is {name!r}, which does not use {record.table.header_of(field)!r}"].append(
                    record.row
                )

    def _named_kind(self, text: str) -> str:
        for name, kind in self.kinds.items():
            if parse_header(text).word in (name, *kind.words.replace(" ", "").split(",")):
                return name
        raise InputError(unknown("event", text, self.kinds))


def moment_of(at: Any, reading: Reading, today: Exact) -> Exact:
    if (moment := value_table("--at", reading).values.moment(at, "time given by --at", today)) < 0:
        raise InputError(f"--at {at} lies before the start")
    return moment
