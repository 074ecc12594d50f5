"""What the user may say of how files are written."""

import codecs
from dataclasses import dataclass
from typing import Any

from scenarios.calendar import checked_calendar
from scenarios.errors import InputError, unknown


@dataclass(kw_only=True)
class Reading:
    """Each option settles something that a file may leave ambiguous. None leaves it to the file."""

    start: Any = None
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        self.start, self.time_unit = checked_calendar(self.start, self.time_unit)
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(unknown("date order", self.date_order, ("dmy", "mdy")))
        self.decimal = {".": "point", ",": "comma"}.get(str(self.decimal), self.decimal)
        if self.decimal not in (None, "point", "comma"):
            raise InputError(unknown("decimal mark", self.decimal, ("point", "comma")))
        try:
            b"a".decode(codecs.lookup(str(self.encoding or "utf-8")).name, "ignore")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {self.encoding!r}; try utf-8, cp1252, cp1251 or shift_jis") from None
