"""Names, numbers and dates as people write them."""

import logging
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from dateutil import parser as dates

from scenarios.errors import InputError, unknown
from scenarios.units import Name

log = logging.getLogger("petrishop")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\u200e\u200f"))
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?([1-9][0-9]{{0,2}}([{group} '\u2019][0-9]{{3}})+|[0-9]*)([{dot}][0-9]*)?(e[-+]?[0-9]{{1,3}})?"
    )
    for mark, dot, group in (("point", ".", ","), ("comma", ",", "."))
}
_CLOCK = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
_DAY_AND_MONTH = re.compile(r"(?<![0-9:/.-])([0-9]{1,2})([/.-])([0-9]{1,2})(?![0-9:])")
_NOTHING = frozenset(["", "-", "–", "—", "n/a", "na", "null", "none", "nan"])
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def text_of(cell: Any) -> str:
    """With one kind of space, and none at the ends. A spreadsheet's 10.0 is 10."""
    if not isinstance(cell, str):
        return "" if cell is None else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    text = " ".join(cell.split())
    if text.startswith('="') and text.endswith('"'):  # how exports keep leading zeros
        return text[2:-1]
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula. `text_of` undoes it."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and text_of(cell).casefold() in _NOTHING)


class Names:
    """The names of one kind of thing. Letter case does not tell two apart, and the first spelling stands."""

    def __init__(self, kind: str, known: Iterable[Name] = ()) -> None:
        self._kind = kind
        self._exact = {str(name): name for name in known}
        self._folded = {text_of(str(name)).casefold(): name for name in self._exact.values()}

    def __contains__(self, text: str) -> bool:
        return text.casefold() in self._folded

    def add(self, text: str) -> Name:
        if text not in self._exact:
            self._exact[text] = name = self._folded.setdefault(text.casefold(), text)
            if str(name) != text:
                log.warning("The %s %r is read as %r.", self._kind, text, name)
        return self._exact[text]

    def find(self, text: str) -> Name:
        if text not in self:
            raise InputError(unknown(self._kind, text, self._folded.values()))
        return self.add(text)


@lru_cache(4096)
def numbers_in(text: str) -> dict[str, Decimal]:
    """What a text means under each decimal mark that it fits."""
    text, readings = unicodedata.normalize("NFKC", text).replace("−", "-").casefold(), {}
    if len(text) < 60 and re.match(r"[-+]?[.,]?[0-9]", text):
        for mark, pattern in _NUMBERS.items():
            if pattern.fullmatch(text):
                digits = re.sub("[ '\u2019,]" if mark == "point" else "[ '\u2019.]", "", text)
                readings[mark] = Decimal(digits.replace(",", "."))
    return readings


def clock_in(cell: Any) -> timedelta | None:
    """Hours and minutes, as in 1:30 or 1:30:15."""
    if isinstance(cell, timedelta):
        return cell
    found = _CLOCK.fullmatch(text_of(cell)) if isinstance(cell, str | time) else None
    return timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3] or 0)) if found else None


def date_orders_of(text: str) -> set[str]:
    """The orders that a date like 03/04/2026 can be in, if the order matters to it."""
    if not (found := _DAY_AND_MONTH.search(text)) or int(found[1]) == int(found[3]):
        return set()
    if found[2] == ".":  # only ever written with the day first
        return {"dmy"}
    return {order for order, month in (("dmy", found[3]), ("mdy", found[1])) if int(month) <= 12}


def date_in(cell: Any, order: str | None, start: datetime) -> datetime | None:
    """A date without a year is in the start's."""
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    text = re.sub(r"(GMT|UTC)(?=[+-])", "", text_of(cell))  # the parser would take GMT+2 as two hours west
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        if len(text) > 60 or not re.search(r"[0-9][/.-][0-9]|[0-9][ -]?[A-Za-z]{3}|[A-Za-z]{3}\.? [0-9]", text):
            return None
    if re.search(r"[0-9] ?(?!AM|PM|UTC|GMT|Z)[A-Z]{2,5}$", text):  # a time zone's name means too many things
        return None
    if (orders := date_orders_of(text)) and order and order not in orders:
        return None
    try:
        day_first = order == "dmy" and bool(_DAY_AND_MONTH.search(text))
        # Two defaults, because the parser fills in a missing day or month without a word.
        first, second = (dates.parse(text, dayfirst=day_first, default=datetime(start.year, at, at)) for at in (1, 3))
    except (ValueError, OverflowError):
        return None
    return first if first == second else None
