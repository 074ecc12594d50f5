"""Times, dates and objectives as a planner says them."""

from datetime import datetime, timedelta

from scenarios.calendar import UNITS
from scenarios.shop.objective import COUNTS, parse_objective

_TELLING_GAP = 0.25
_TERMS = {
    "tardiness": "weighted tardiness",
    "earliness": "weighted earliness",
    "flowtime": "flow time",
    "late": "late orders",
    "setups": "setup time",
    "missed": "missed deadlines",
    "overrun": "time past deadlines",
    "moves": "work moved by",
}


def number(value: float) -> str:
    """With its thousands set apart."""
    return f"{value:,.10g}"


def decimals_for(mean: float) -> int:
    """As many as its size calls for."""
    return 0 if abs(mean) >= 10_000 else 1 if abs(mean) >= 10 else 2


def mean(value: float) -> str:
    """Without the decimals that say nothing."""
    return number(round(value, decimals_for(value)))


def bound_is_telling(table: str, gap: float | None) -> bool:
    """Whether a lower bound is worth printing, for a result with that table of rows, so far above it.

    A wide gap mostly shows that the bound is weak. A warehouse's always is, since it leaves out all travel sideways.
    """
    return gap is not None and gap <= (0 if table == "picks" else _TELLING_GAP)


def counted(count: int, noun: str) -> str:
    """Such as "1 order" or "2 orders"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(time: float, unit: str | None) -> str:
    """Such as "60 h 10 min". Hours never become days, which a reader may take for working days."""
    if unit is None:
        return number(time)
    if UNITS[unit] > UNITS["hours"]:
        return f"{number(round(time, 3))} {unit.removesuffix('s') if time == 1 else unit}"
    minutes, seconds = divmod(round(time * UNITS[unit], 3), 60)
    hours, minutes = divmod(minutes, 60)
    parts = ((hours, "h"), (minutes, "min"), (round(seconds, 3), "s"))
    return " ".join(f"{number(value)} {symbol}" for value, symbol in parts if value) or "0 min"


def moment(time: float, date: str | None, is_end: bool = False) -> str:
    """Such as "Mon 2 Mar 06:00", or the time if it has no date. An end at midnight is 24:00 of the day before."""
    if date is None:
        return number(time)
    when = datetime.fromisoformat(date)
    clock = f"{when:%H:%M:%S}".removesuffix(":00")
    if is_end and clock == "00:00" and when.toordinal() > 1:
        when, clock = when - timedelta(days=1), "24:00"
    return f"{when:%a} {when.day} {when:%b} {clock}"


def term(name: str, value: float, unit: str | None) -> str:
    """One term of an objective, such as "weighted tardiness 60 h 10 min"."""
    return f"{_TERMS.get(name, name)} {duration(value, None if name in COUNTS else unit)}"


def shop_objective(objective: str, unit: str | None) -> tuple[str, str | None]:
    """The name of its first rank, which a result gives the value of, and the unit of that value."""
    first = parse_objective(objective)[0]
    terms = (f"{float(weight):g} × " * (weight != 1) + _TERMS.get(name, name) for name, weight in first.items())
    return " + ".join(terms), None if first.keys() & COUNTS else unit
