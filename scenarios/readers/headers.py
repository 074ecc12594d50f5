"""What a table's columns are, and how a header is matched to one."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import NamedTuple

from scenarios.calendar import unit_in

MAPPED, OWN_NAME, WITH_SUFFIX, SYNONYM = range(4)  # how well a header fits; later synonyms count on from the last
_NAME_SUFFIXES = ("", "id", "no", "nr", "num", "number", "name", "code")
_TIME_SUFFIXES = ("", "time", "date", "datetime")
_PIECE = "pcs?|pieces?|units?|ea|each|parts?|items?"
_INCONVERTIBLE = re.compile(
    rf"\b(ms|millisec\w*|months?|years?|shifts?|[0-9]+ ({_PIECE}))\b|^(mm|min) (ss|sec)$|^({_PIECE}) (per )?(h|min|s)"
)


class Holds(Enum):
    TEXT = auto()
    NUMBER = auto()
    DURATION = auto()
    MOMENT = auto()


@dataclass(frozen=True)
class Column:
    """`synonyms` are what else people call it, with commas between, and the most specific first."""

    name: str
    synonyms: str = ""
    holds: Holds = Holds.TEXT

    @property
    def is_timed(self) -> bool:
        return self.holds in (Holds.DURATION, Holds.MOMENT)

    @cached_property
    def spellings(self) -> dict[str, int]:
        """How well each header fits, as `parse_header` gives it. Less is better."""
        suffixes, own = _TIME_SUFFIXES if self.is_timed else _NAME_SUFFIXES, self.name.replace("_", "")
        fits = {own + suffix: WITH_SUFFIX if suffix else OWN_NAME for suffix in suffixes}
        for turn, synonym in enumerate(filter(None, self.synonyms.replace(" ", "").split(","))):
            for suffix in suffixes:
                fits.setdefault(synonym + suffix, SYNONYM + 2 * turn + bool(suffix))
        return fits


class Schema(NamedTuple):
    """A kind of table. `titles` are parts of what its sheet or file may be called."""

    name: str
    required: tuple[Column, ...]
    optional: tuple[Column, ...] = ()
    titles: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.required + self.optional


class Header(NamedTuple):
    word: str  # without case, spacing, unit or remarks in brackets
    unit: str | None
    per_piece: bool


def parse_header(cell: object) -> Header:
    return _parse("" if cell is None else str(cell)[:200])


@lru_cache(4096)
def _parse(cell: str) -> Header:
    text = unicodedata.normalize("NFKC", cell).casefold()
    text, per_piece = re.subn(rf"(/|[ _]per[ _]) ?({_PIECE})\b", "", text)
    words, remark = (re.findall(r"[^\W_]+", part) for part in [*re.split(r"[(\[]", text, maxsplit=1), ""][:2])
    unit = "minutes" if remark == ["m"] else next(filter(None, map(unit_in, remark + words[-1:])), None)
    if _INCONVERTIBLE.search(" ".join(remark)):
        unit = " ".join(remark)
    if len(words) > 1 and unit_in(words[-1]):
        words = words[: -2 if words[-2] == "in" else -1]
    return Header("".join(words), unit, bool(per_piece))
