"""Names, numbers and dates as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from dateutil import parser as dates

from scenarios.calendar import unit_in

UNCALCULATED = "#UNCALCULATED"
_ERROR = re.compile(r"#(N/A|NV|GETTING_DATA|[A-ZÀ-Þ¡¿][A-ZÀ-Þ0/_ ]*[!?])|#{3,}|Err:[0-9]{3}")
_AMOUNT = re.compile(r"([0-9]*[.,]?[0-9]+) ?([a-z]+)\.?,? ?")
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


def error_in(text: str) -> str | None:
    """What went wrong, if a spreadsheet shows an error in place of a value."""
    if text == UNCALCULATED:
        return "a formula without a value; open the workbook in a spreadsheet, let it calculate, and save it"
    return f"the error {text}" if text[:1] in "#E" and _ERROR.fullmatch(text) else None


def is_amount(cell: Any) -> bool:
    """Whether a cell holds a number, with or without a unit."""
    text = text_of(cell)
    return bool(numbers_in(text) or amounts_in(text) or clock_in(cell))


def is_sum(total: Any, parts: Iterable[Any]) -> bool:
    """Under either decimal mark."""
    readings = [numbers_in(text_of(part)) for part in parts]
    sums = {mark: sum(each.get(mark, 0) for each in readings) for mark in _NUMBERS}
    return any(value and math.isclose(value, sums[mark]) for mark, value in numbers_in(text_of(total)).items())


def amounts_in(text: str) -> list[tuple[str, str]]:
    """The numbers and units of a duration such as `1.5 h`, `1h30`, `2 days 4 h` or `PT90M`."""
    if len(text) > 60 or text.isdigit():
        return []
    text = text.casefold()
    if re.fullmatch(r"p([0-9]+d)?(t[0-9.,hms]+)?", text):
        text = text[1:].replace("t", "")
    text = re.sub(r"(?<=h)( ?[0-5][0-9])$", r"\1min", text)
    if not re.fullmatch(f"({_AMOUNT.pattern})+", text):
        return []
    amounts = [(number, "minutes" if word == "m" else unit_in(word)) for number, word in _AMOUNT.findall(text)]
    known = [(number, unit) for number, unit in amounts if unit and numbers_in(number)]
    return known if len(known) == len(amounts) else []


def names_a_time(date: str) -> bool:
    """Whether a date that is written out has a time of day too."""
    return bool(re.search(r"(?i)[0-9]:[0-9]|[0-9]T[0-9]|[0-9] ?[ap]m\b|[0-9]h[0-9]", date))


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
