"""Dates in place of numbers: time 0 is a start, and 1 is a time unit."""

import re
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from scenarios.errors import InputError, unknown
from scenarios.units import Exact, Number

UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_SPELLINGS = {
    "s|secs?|seconds?": "seconds",
    "mins?|minutes?": "minutes",
    "h|hrs?|hours?": "hours",
    "d|days?": "days",
    "wks?|weeks?": "weeks",
}


def unit_in(word: str) -> str | None:
    return next((unit for spelling, unit in _SPELLINGS.items() if re.fullmatch(spelling, word.casefold())), None)


def checked_calendar(start: object, time_unit: object) -> tuple[str | None, str | None]:
    """A problem's start and time unit as it stores them."""
    unit = None if time_unit is None else unit_in(str(time_unit))
    if time_unit is not None and unit is None:
        raise InputError(unknown("time unit", time_unit, UNITS))
    if start is None:
        return None, unit
    if unit is None:
        raise InputError("a start needs a time unit: give --time-unit seconds, minutes, hours or days")
    try:
        return datetime.fromisoformat(str(start).strip()).isoformat(), unit
    except ValueError:
        raise InputError(f"the start {start!r} is not a date; write it like 2026-03-02T08:00") from None


class Dates(NamedTuple):
    start: datetime
    unit: int  # in seconds

    @classmethod
    def of(cls, start: str | None, time_unit: str | None) -> "Dates | None":
        return cls(datetime.fromisoformat(start), UNITS[time_unit]) if start and time_unit else None

    def time_of(self, date: datetime) -> Exact:
        """A date without a time zone is in the start's."""
        if date.tzinfo and not self.start.tzinfo:
            raise InputError(f"{date} has a time zone, so --start needs one too, like 2026-03-02T08:00+01:00")
        return span(date.replace(tzinfo=date.tzinfo or self.start.tzinfo) - self.start, self.unit)

    def date_of(self, time: Number) -> str | None:
        try:
            return (self.start + timedelta(milliseconds=round(1000 * self.unit * time))).isoformat()
        except OverflowError:
            return None


def span(delta: timedelta, unit: int) -> Exact:
    """To the millisecond, since spreadsheets keep times as fractions of a day."""
    value = Fraction(round(delta / timedelta(milliseconds=1)), 1000 * unit)
    return value.numerator if value.denominator == 1 else value
