"""What the user may say of how files are written."""

import codecs
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from scenarios.calendar import checked_calendar
from scenarios.errors import InputError, unknown
from scenarios.readers.headers import MAPPED, Column, parse_header

IGNORE = "ignore"  # in place of a column's name
QUANTITIES = ("copies", "pieces", "lot")
_MASS = re.compile(r"(?i)[(\[] ?(kg|g|t|lbs?|oz|tons?|tonnes?)\b")  # such a weight says nothing of urgency
Columns = Mapping[str, str | Sequence[str]] | Sequence[str]


@dataclass
class Mapped:
    """A header that the user has said the meaning of."""

    column: str
    header: str
    is_found: bool = False

    def names(self, cell: object) -> bool:
        """A unit in brackets may be left out."""
        return _letters(self.header) in (_letters(cell), parse_header(cell).word)


@dataclass(kw_only=True)
class Reading:
    """Each option settles something that a file may leave ambiguous. None leaves it to the file."""

    start: Any = None
    time_unit: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    columns: Columns = field(default=())  # {column: header}, or as "column=header"
    quantity: str | None = None
    instance: str | int | None = None

    def __post_init__(self) -> None:
        # A header may yet name the unit, so the start is checked without it.
        self.start = checked_calendar(self.start, "seconds")[0]
        self.time_unit = checked_calendar(None, self.time_unit)[1]
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(unknown("date order", self.date_order, ("dmy", "mdy")))
        self.decimal = {".": "point", ",": "comma"}.get(str(self.decimal), self.decimal)
        if self.decimal not in (None, "point", "comma"):
            raise InputError(unknown("decimal mark", self.decimal, ("point", "comma")))
        if self.quantity not in (None, *QUANTITIES):
            raise InputError(unknown("meaning of the quantity", self.quantity, QUANTITIES))
        try:
            b"a".decode(codecs.lookup(str(self.encoding or "utf-8")).name, "ignore")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {self.encoding!r}; try utf-8, cp1252, cp1251 or shift_jis") from None
        self.mapped = [Mapped(*pair) for pair in _pairs(self.columns)]

    def fit(self, column: Column, cell: object) -> int | None:
        """How well a header fits a column, where less is better. None if it does not."""
        if meant := [each.column for each in self.mapped if each.names(cell)]:
            return MAPPED if column.name in meant else None
        if column.name == "weight" and _MASS.search(str(cell)):
            return None
        return column.spellings.get(parse_header(cell).word)

    def is_ignored(self, cell: object) -> bool:
        return any(each.column == IGNORE and each.names(cell) for each in self.mapped)

    def check_mapped(self, known: Collection[str]) -> None:
        """Each must name one of the `known` columns. One that is written the other way round is turned."""
        for each in self.mapped:
            if _as_name(each.column) not in (*known, IGNORE) and _as_name(each.header) in (*known, IGNORE):
                each.column, each.header = each.header, each.column
            if _as_name(each.column) not in (*known, IGNORE):
                raise InputError(f"--column {each.column}={each.header}: {unknown('column', each.column, known)}")
            each.column = _as_name(each.column)

    def require_mapped_found(self) -> None:
        for each in self.mapped:
            if not each.is_found:
                raise InputError(
                    f"--column {each.column}={each.header}: no table that takes a {each.column!r} has that header"
                )


def _pairs(columns: Any) -> list[tuple[str, str]]:
    if isinstance(columns, Mapping):
        many = {name: own if isinstance(own, list | tuple) else [own] for name, own in columns.items()}
        return [(str(name), str(header)) for name, own in many.items() for header in own]
    pairs = []
    for given in columns if isinstance(columns, list | tuple) else [columns]:
        name, _, header = str(given).partition("=")
        if not name.strip() or not header.strip():
            raise InputError(f"--column {given}: write it as COLUMN=HEADER, like --column job=Auftrag")
        pairs.append((name.strip(), header.strip()))
    return pairs


def _letters(cell: object) -> str:
    text = "" if cell is None else str(cell)[:200].casefold()
    return re.sub(r"[\W_]+", "", text) or text.strip()


def _as_name(text: str) -> str:
    return re.sub(r"[ -]", "_", text.casefold())
