"""A table's cells as numbers, durations and moments. What one cell leaves open, the rest of its table may settle."""

import numbers
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from scenarios.calendar import UNITS, Dates, span
from scenarios.errors import InputError
from scenarios.notices import notify, remember
from scenarios.readers import cells
from scenarios.readers.headers import Column, Holds
from scenarios.readers.options import Reading
from scenarios.readers.sheets import Sheet
from scenarios.units import Exact, exact, signed

_USUAL_MARK = {",": "point", "\t": "point", "|": "point", ";": "comma", None: "point"}
_DAY = timedelta(days=1)


class Values:
    """`cells_of` gives all the cells of a column, by its name. `units` are those that the headers name."""

    def __init__(
        self,
        sheet: Sheet,
        reading: Reading,
        columns: list[Column],
        units: dict[str, str | None],
        cells_of: Callable[[str], Iterable[Any]],
    ) -> None:
        self._sheet, self._reading = sheet, reading
        self._columns, self._units, self._cells_of = columns, units, cells_of

    def rename(self, field: str, meant: str) -> None:
        """Before any cell is read."""
        self._columns = [replace(each, name=meant) if each.name == field else each for each in self._columns]
        self._units[meant] = self._units.get(field)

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
            if written == "comma" or self._sheet.separator in ("\t", "|"):
                notify(f"{self._sheet.place}: the {written} is read as a decimal mark; --decimal says otherwise.")
            return readings[written]
        meanings = " or ".join(map(str, sorted(readings.values())))
        raise InputError(f"the {field} {text!r} may be {meanings}; settle it with --decimal point or --decimal comma")

    def duration(self, cell: Any, field: str) -> Exact:
        if (length := self._length(cell, field)) is not None:
            return exact(length, f"the {field}")
        if (clock := cells.clock_in(cell)) is None:
            raise InputError(f"the {field} {cells.text_of(cell)[:40]!r} is not a number")
        if self._reading.time_unit is None:
            raise InputError(f"the {field} {cells.text_of(cell)!r} is in hours and minutes, so give --time-unit")
        return exact(span(clock, UNITS[self._reading.time_unit]), f"the {field}")

    def moment(self, cell: Any, field: str, today: Exact = 0, ends_day: bool = False) -> Exact:
        """A date before the start is negative. A time of day is on the day of `today`.

        With `ends_day`, a date without a time stands for the end of that day.
        """
        if (length := self._length(cell, field)) is not None:
            if field in self._numbered_dates and not self._units.get(field):
                raise InputError(
                    f"the {field} {cells.text_of(cell)} looks like a date saved as a number; "
                    f"save it as a date, or put the unit into the header, like '{field} (min)'"
                )
            return length
        calendar = Dates.of(self._reading.start, self._reading.time_unit)
        clock = cells.clock_in(cell)
        date = self.date(cell, field) if clock is None else None
        if calendar is None:
            raise InputError(f"the {field} {cells.text_of(cell)!r} is a date or time, so give --start and --time-unit")
        if date is None:
            day = calendar.start + timedelta(seconds=float(today * calendar.unit))
            notify(f"{self._sheet.place}: a time of day without a date is read as on {day:%Y-%m-%d}.")
            return calendar.time_of(datetime.combine(day, time()) + (clock or timedelta()))
        if ends_day and self._is_whole_day(cell, field):
            notify(f"{self._sheet.place}: a {field} date without a time is read as the end of that day.")
            date += _DAY
        return calendar.time_of(date)

    def date(self, cell: Any, field: str) -> datetime:
        text = cells.text_of(cell)
        start = datetime.fromisoformat(self._reading.start or "2000-01-01")
        order = self._reading.date_order or self._evident_order
        if (date := cells.date_in(cell, order, start)) is None:
            raise InputError(f"the {field} {text[:40]!r} is neither a number nor a date")
        if self._reading.start and not order and len(cells.date_orders_of(text)) > 1:
            raise InputError(f"the {field} {text!r} may start with the day or the month; give --date-order dmy or mdy")
        if self._reading.start and abs(date.year - start.year) > 20:
            raise InputError(
                f"the {field} {text!r} reads as {date:%Y-%m-%d}, decades from the start; write it like that"
            )
        return date

    def settle_unit_by_cells(self) -> None:
        """Where no unit is known, cells such as `1.5 h` give it, if they leave no duration in doubt."""
        named = {unit for text in self._texts(Holds.DURATION) for _, unit in cells.amounts_in(text)}
        if self._reading.time_unit or not named:
            return
        durations = (each.name for each in self._columns if each.holds is Holds.DURATION)
        bare = (cell for name in durations for cell in self._cells_of(name) if cells.numbers_in(cells.text_of(cell)))
        if not any(self.number(cell, "duration") for cell in bare):
            self._reading.time_unit = unit = min(named, key=UNITS.__getitem__)
            notify(f"{self._sheet.place}: times are counted in {unit}, as some cells are; see --time-unit.")

    def _length(self, cell: Any, field: str) -> Exact | None:
        """A number, or some amounts with their units, in the problem's unit."""
        unit, what = self._reading.time_unit, f"the {field}"
        if (number := self.number(cell, field)) is not None:
            value, stated = signed(number, what), self._units.get(field)
            return signed(value * Fraction(UNITS[stated], UNITS[unit]), what) if stated and unit else value
        if not (amounts := cells.amounts_in(cells.text_of(cell))):
            return None
        if unit is None:
            raise InputError(f"{what} {cells.text_of(cell)!r} has a unit and other times have none; give --time-unit")
        if UNITS[unit] < UNITS["days"] <= max(UNITS[own] for _, own in amounts):
            notify(f"{self._sheet.place}: in the {field}, a day is read as 24 hours and a week as 7 days.")
        seconds = sum(exact(self.number(amount, field), what) * UNITS[own] for amount, own in amounts)
        return exact(Fraction(seconds, UNITS[unit]), what)

    def _is_whole_day(self, cell: Any, field: str) -> bool:
        if isinstance(cell, datetime):  # a spreadsheet keeps a plain date as its midnight
            return field in self._columns_of_midnights
        return not cells.names_a_time(cells.text_of(cell))

    @cached_property
    def _columns_of_midnights(self) -> set[str]:
        def has_times(name: str) -> bool:
            return any(isinstance(cell, datetime) and cell.time() != time() for cell in self._cells_of(name))

        return {each.name for each in self._columns if each.holds is Holds.MOMENT and not has_times(each.name)}

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that some number here can only have."""
        texts = self._texts(Holds.NUMBER, Holds.DURATION, Holds.MOMENT)
        return {next(iter(found)) for text in texts if len(found := cells.numbers_in(text)) == 1}

    @cached_property
    def _evident_order(self) -> str | None:
        texts = (text for text in self._texts(Holds.MOMENT) if not cells.numbers_in(text))
        orders = {min(found) for text in texts if len(found := cells.date_orders_of(text)) == 1}
        if len(orders) != 1:
            return None
        remember(date_order=min(orders))
        return min(orders)

    @cached_property
    def _numbered_dates(self) -> set[str]:
        """The columns whose every number, as days since 1899 or as YYYYMMDD, lies within three years of the start."""
        if not self._reading.start:
            return set()
        start, found = datetime.fromisoformat(self._reading.start), set()
        days = start.toordinal() - datetime(1899, 12, 30).toordinal()
        for name in (each.name for each in self._columns if each.holds is Holds.MOMENT):
            times = [time for cell in self._cells_of(name) if (time := self.number(cell, name))]
            if times and all(abs(time - days) < 1100 or abs(time // 10_000 - start.year) <= 3 for time in times):
                found.add(name)
        return found

    def _texts(self, *kinds: Holds) -> set[str]:
        names = [each.name for each in self._columns if each.holds in kinds]
        return set(map(cells.text_of, {cell for name in names for cell in self._cells_of(name) if type(cell) is str}))
