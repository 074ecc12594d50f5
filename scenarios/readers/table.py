"""A sheet read under a schema: its header found, and its cells as names, numbers and times."""

import logging
import numbers
from collections.abc import Callable, Iterator
from datetime import datetime, time
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from functools import cached_property
from typing import Any

from scenarios.calendar import UNITS, Calendar, span
from scenarios.errors import InputError
from scenarios.readers import cells
from scenarios.readers.headers import SPELLINGS, Schema, parse_header
from scenarios.readers.options import Reading
from scenarios.readers.sheets import CELL_ERRORS, HEADER_ROWS, Sheet
from scenarios.units import LARGEST, Exact, exact, whole

log = logging.getLogger("petrishop")
_MOMENTS = ("release", "due", "arrival", "start", "end")
_NUMERIC = (*_MOMENTS, "duration", "setup", "weight", "quantity", "stock")
_USUAL_MARK = {",": "point", "\t": "point", "|": "point", ";": "comma", None: "point"}


def _is_total(cell: Any) -> bool:
    return cells.text_of(cell).casefold().rstrip(":") in ("total", "totals", "grand total", "sum")


def find_header(sheet: Sheet, schema: Schema) -> tuple[int, list[str]]:
    """Which of the sheet's rows is most like the schema's header, and the required columns that it lacks."""

    def lacking(at: int) -> list[str]:
        words = {parse_header(cell)[0] for cell in sheet.rows[at][1]}
        return [field for field in schema.required if words.isdisjoint(SPELLINGS[field])]

    return min(((at, lacking(at)) for at in range(min(HEADER_ROWS, len(sheet.rows)))), key=lambda found: len(found[1]))


class Table:
    """Where no time unit is known, the first header that names one sets it in `reading`, for the tables to come."""

    def __init__(self, sheet: Sheet, schema: Schema, reading: Reading) -> None:
        self.place, self._sheet, self._reading = sheet.place, sheet, reading
        if not sheet.rows:
            raise InputError(f"{self.place}: the table is empty")
        at, lacking = find_header(sheet, schema)
        if not schema.required:
            at = find_header(sheet, schema._replace(required=schema.optional))[0]
        self._header_row, self._header = sheet.rows[at]
        self._rows = sheet.rows[at + 1 :]
        self._words = [parse_header(cell or "") for cell in self._header]
        if lacking:
            raise InputError(f"{self.place}: row {self._header_row}: {self._describe_missing(lacking[0], schema)}")
        self.columns: dict[str, int] = {}
        for closeness in range(3):
            for field in (*schema.required, *schema.optional):
                self._claim(field, closeness)
        self._units = {field: self._words[at][1] for field, at in self.columns.items() if field in _NUMERIC[:7]}
        self._settle_unit()
        self._tell_of_unused_columns(schema)

    def read(self, take: Callable[["Record"], object]) -> None:
        """Hand over each row in turn, and put the file and the row in front of whatever is wrong with it."""
        for record in self._records():
            try:
                if self._sheet.separator and any(map(cells.text_of, record.cells[len(self._header) :])):
                    raise InputError("there are more cells than headers; is a decimal comma or a name left unquoted?")
                take(record)
            except InputError as error:
                raise InputError(f"{self.place}: row {record.row}: {error}") from None

    def number(self, cell: Any, field: str) -> Any:
        """The number in a cell, or None if it holds something else."""
        if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
            return cell
        text = cells.text_of(cell)
        if text.isascii() and text.isdigit() and len(text) < 20:
            return int(text)
        readings = cells.numbers_in(text)
        if self._reading.decimal or len(set(readings.values())) < 2:
            return readings.get(self._reading.decimal or next(iter(readings), ""))
        written = "point" if "." in text else "comma"
        if len(self._marks) == 1:
            return readings[next(iter(self._marks))]
        if not self._marks and written == _USUAL_MARK[self._sheet.separator]:
            return readings[written]
        meanings = " or ".join(map(str, sorted(readings.values())))
        raise InputError(f"the {field} {text!r} may be {meanings}; settle it with --decimal point or --decimal comma")

    def duration(self, cell: Any, field: str) -> Exact:
        unit = self._reading.time_unit
        if (number := self.number(cell, field)) is not None:
            value, stated = exact(number, f"the {field}"), self._units.get(field)
            return exact(value * Fraction(UNITS[stated], UNITS[unit]), f"the {field}") if stated and unit else value
        if (clock := cells.clock_in(cell)) is None:
            raise InputError(f"the {field} {cells.text_of(cell)[:40]!r} is not a number")
        if unit is None:
            raise InputError(f"the {field} {cells.text_of(cell)!r} is in hours and minutes, so give --time-unit")
        return exact(span(clock, UNITS[unit]), f"the {field}")

    def moment(self, cell: Any, field: str) -> Exact:
        """A date before the start is negative. A time of day is on the day of the start."""
        if self.number(cell, field) is not None:
            if field in self._numbered_dates and not self._units.get(field):
                raise InputError(
                    f"the {field} {cells.text_of(cell)} looks like a date saved as a number; "
                    f"save it as a date, or put the unit into the header, like '{field} (min)'"
                )
            return self.duration(cell, field)
        text, calendar = cells.text_of(cell), Calendar.of(self._reading.start, self._reading.time_unit)
        start, clock = calendar.start if calendar else datetime(2000, 1, 1), cells.clock_in(cell)
        order = self._reading.date_order or (min(self._orders) if len(self._orders) == 1 else None)
        date = cells.date_in(cell, order, start) if clock is None else datetime.combine(start, time()) + clock
        if date is None:
            raise InputError(f"the {field} {text[:40]!r} is neither a number nor a date")
        if calendar is None:
            raise InputError(f"the {field} {text!r} is a date or time, so give --start and --time-unit")
        if not order and len(cells.date_orders_of(text)) > 1:
            raise InputError(f"the {field} {text!r} may start with the day or the month; give --date-order dmy or mdy")
        if abs(date.year - start.year) > 20:
            raise InputError(
                f"the {field} {text!r} reads as {date:%Y-%m-%d}, decades from the start; write it like that"
            )
        return calendar.time_of(date)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that some number here can only have."""
        return {next(iter(found)) for text in self._texts(_NUMERIC) if len(found := cells.numbers_in(text)) == 1}

    @cached_property
    def _orders(self) -> set[str]:
        texts = (text for text in self._texts(_MOMENTS) if not cells.numbers_in(text))
        return {min(found) for text in texts if len(found := cells.date_orders_of(text)) == 1}

    @cached_property
    def _numbered_dates(self) -> set[str]:
        """The columns whose every number, as days since 1899 or as YYYYMMDD, lies within three years of the start."""
        if not (calendar := Calendar.of(self._reading.start, self._reading.time_unit)):
            return set()
        days, year, found = calendar.start.toordinal() - datetime(1899, 12, 30).toordinal(), calendar.start.year, set()
        for field in self.columns.keys() & _MOMENTS:
            times = [time for record in self._records() if (time := self.number(record.cell(field), field))]
            if times and all(abs(time - days) < 1100 or abs(time // 10_000 - year) <= 3 for time in times):
                found.add(field)
        return found

    def _texts(self, fields: tuple[str, ...]) -> set[str]:
        places = [self.columns[field] for field in fields if field in self.columns]
        found = (record.cells[at] for record in self._records() for at in places if at < len(record.cells))
        return {cells.text_of(cell) for cell in found if isinstance(cell, str)}

    def _records(self) -> Iterator["Record"]:
        for number, row in self._rows:
            is_comment = isinstance(row[0], str) and row[0].startswith("#") and not any(row[1:])
            is_total = number == self._rows[-1][0] and not all(row) and any(map(_is_total, row[:3]))
            if row != self._header and not is_comment and not is_total:
                yield Record(self, number, row)

    def _claim(self, field: str, closeness: int) -> None:
        free = [at for at in range(len(self._words)) if at not in self.columns.values()]
        found = [at for at in free if SPELLINGS[field].get(self._words[at][0]) == closeness]
        if field in self.columns or not found:
            return
        if len(found) > 1:
            both = " and ".join(repr(cells.text_of(self._header[at])) for at in found[:2])
            raise InputError(f"{self.place}: row {self._header_row}: {both} could both be the {field}; rename one")
        self.columns[field] = found[0]

    def _describe_missing(self, field: str, schema: Schema) -> str:
        names = ", ".join(schema.required).replace("setup", "duration")
        near = self._near(field, range(len(self._words)))
        hint = f"; is {near!r} meant to be it?" if near else ""
        return f"there is no column {field.replace('setup', 'duration')!r}, and {schema.name} need {names}{hint}"

    def _settle_unit(self) -> None:
        for field, unit in self._units.items():
            header = cells.text_of(self._header[self.columns[field]])
            if unit and unit not in UNITS:
                raise InputError(
                    f"{self.place}: row {self._header_row}: convert {header!r} to one of {', '.join(UNITS)}"
                )
            if unit and not self._reading.time_unit:
                self._reading.time_unit = unit
                if not all(self._units.values()):
                    log.warning(
                        "%s: times without a unit are read in %s, like %r; see --time-unit.", self.place, unit, header
                    )

    def _tell_of_unused_columns(self, schema: Schema) -> None:
        unused = [at for at, (word, _) in enumerate(self._words) if word and at not in self.columns.values()]
        missing = [field for field in schema.optional if field not in (*self.columns, "copy")]
        for field in missing:
            if near := self._near(field, unused):
                log.warning("%s: the column %r is ignored; rename it if it is the %s.", self.place, near, field)
        if unused and missing:
            log.info("%s: not used: %s", self.place, ", ".join(cells.text_of(self._header[at]) for at in unused[:20]))

    def _near(self, field: str, among: Any) -> str | None:
        parts = (field, "qty") if field == "quantity" else (field,) * (len(field) > 2 and field != "operation")
        words = ((at, self._words[at][0]) for at in among)
        found = (
            at
            for at, word in words
            if any(p in word for p in parts) or get_close_matches(word, SPELLINGS[field], 1, 0.8)
        )
        return next((cells.text_of(self._header[at]) for at in found), None)


class Record:
    """One row. Each reading gives None for an empty cell, unless the cell is `needed`."""

    def __init__(self, table: Table, row: int, values: list[Any]) -> None:
        self.table, self.row, self.cells = table, row, values

    def cell(self, field: str) -> Any:
        at = self.table.columns.get(field)
        cell = self.cells[at] if at is not None and at < len(self.cells) else None
        if cell.__class__ is str and cell in CELL_ERRORS:
            raise InputError(f"the {field} is {CELL_ERRORS[cell]}")
        return cell

    def name(self, field: str, needed: bool = True) -> str:
        if not (text := cells.text_of(self.cell(field))) and needed:
            raise InputError(f"the {field} is empty")
        return text

    def amount(self, field: str, needed: bool = False) -> Any:
        if not self._is_filled(field, needed):
            return None
        number = self.table.number(self.cell(field), field)
        return exact(cells.text_of(self.cell(field))[:40] if number is None else number, f"the {field}")

    def count(self, field: str, least: int = 0, most: int = LARGEST, needed: bool = False) -> Any:
        number = self.amount(field, needed)
        return None if number is None else whole(number, f"the {field}", least, most)

    def duration(self, field: str) -> Exact:
        self._is_filled(field, needed=True)
        return self.table.duration(self.cell(field), field)

    def moment(self, field: str, needed: bool = False) -> Any:
        return self.table.moment(self.cell(field), field) if self._is_filled(field, needed) else None

    def flag(self, field: str) -> bool | None:
        text = self.name(field, needed=False).casefold()
        if text not in ("", "1", "true", "yes", "y", "x", "0", "false", "no", "n"):
            raise InputError(f"{field} must be yes or no, not {text[:40]!r}")
        return text in ("1", "true", "yes", "y", "x") if text else None

    def _is_filled(self, field: str, needed: bool) -> bool:
        if cells.is_blank(self.cell(field)) and needed:
            raise InputError(f"the {field} is missing")
        return not cells.is_blank(self.cell(field))


class Agreement:
    """Values that several rows may repeat, but not contradict."""

    def __init__(self, owner: str) -> None:
        self.values: dict[str, Any] = {}
        self._owner, self._first = owner, dict[str, Record]()

    def note(self, record: Record, **values: Any) -> None:
        for field, value in values.items():
            if value is not None and self.values.setdefault(field, value) != value:
                first = self._first[field]
                raise InputError(
                    f"{self._owner} has two different {field} values: {record.name(field)} here, "
                    f"and {first.name(field)} in row {first.row}"
                )
            if value is not None:
                self._first.setdefault(field, record)
