"""One row of a table, read cell by cell."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from scenarios.errors import InputError
from scenarios.readers import cells
from scenarios.units import LARGEST, Exact, exact, whole

if TYPE_CHECKING:
    from scenarios.readers.table import Table

_MOST_NOTES = 20
_YES, _NO = ("1", "true", "yes", "y", "x"), ("0", "false", "no", "n")


def is_flag(text: str) -> bool:
    return text.casefold() in (*_YES, *_NO)


class Record:
    """Each reading gives None for an empty cell, unless the cell is `needed`."""

    __slots__ = ("cells", "row", "table")

    def __init__(self, table: "Table", row: int, values: list[Any]) -> None:
        self.table, self.row, self.cells = table, row, values

    def at(self, position: int) -> Any:
        return self.cells[position] if position < len(self.cells) else None

    def cell(self, field: str) -> Any:
        position = self.table.columns.get(field)
        cell = None if position is None else self.at(position)
        if cell.__class__ is str and (error := cells.error_in(cell)):
            raise InputError(f"the {field} is {error}")
        return cell

    def has(self, field: str) -> bool:
        return field in self.table.columns and not cells.is_blank(self.cell(field))

    def name(self, field: str, needed: bool = True) -> str:
        if not (text := cells.text_of(self.cell(field))) and needed:
            raise InputError(f"the {field} is empty")
        return text

    def word(self, field: str) -> str | None:
        """A name that may be left out, by a dash or "n/a" too."""
        return self.name(field) if self._is_filled(field, needed=False) else None

    def amount(self, field: str, needed: bool = False) -> Any:
        if not self._is_filled(field, needed):
            return None
        number = self.table.values.number(self.cell(field), field)
        return exact(cells.text_of(self.cell(field))[:40] if number is None else number, f"the {field}")

    def count(self, field: str, least: int = 0, most: int = LARGEST, needed: bool = False) -> Any:
        number = self.amount(field, needed)
        return None if number is None else whole(number, f"the {field}", least, most)

    def duration(self, field: str, needed: bool = True) -> Any:
        return self.table.values.duration(self.cell(field), field) if self._is_filled(field, needed) else None

    def moment(self, field: str, needed: bool = False, today: Exact = 0, ends_day: bool = False) -> Any:
        if not self._is_filled(field, needed):
            return None
        return self.table.values.moment(self.cell(field), field, today, ends_day)

    def flag(self, field: str) -> bool | None:
        text = self.name(field, needed=False).casefold()
        if text not in ("", *_YES, *_NO):
            raise InputError(f"{field} must be yes or no, not {text[:40]!r}")
        return text in _YES if text else None

    def notes(self, *fields: str) -> dict[str, str]:
        """What describes the row, by header: these columns, and those that are not used."""
        if not (fields or self.table.unused):
            return {}
        places = sorted(
            [*self.table.unused, *(self.table.columns[each] for each in fields if each in self.table.columns)]
        )
        texts = ((self.table.header_at(at), cells.text_of(self.at(at))) for at in places[:_MOST_NOTES])
        return {header: text[:200] for header, text in texts if header and text}

    @contextmanager
    def located(self) -> Iterator[None]:
        """Put the file and the row in front of any input error raised inside."""
        try:
            yield
        except InputError as error:
            raise self.error(error) from None

    def error(self, cause: object) -> InputError:
        """With the file and the row in front."""
        return InputError(f"{self.table.place}: row {self.row}: {cause}")

    def _is_filled(self, field: str, needed: bool) -> bool:
        if not cells.is_blank(cell := self.cell(field)):
            return True
        if needed:
            raise InputError(f"the {field} is missing")
        if cell and cells.text_of(cell):
            self.table.note_placeholder(self, field)
        return False


class Agreement:
    """Values that several rows may repeat, but not contradict."""

    def __init__(self, owner: str) -> None:
        self.values: dict[str, Any] = {}
        self._owner, self._first = owner, dict[str, Record]()

    def note(self, record: Record, **values: Any) -> None:
        """Each keyword is also the name of the column that its value came from."""
        for field, value in values.items():
            if value is not None and self.values.setdefault(field, value) != value:
                first = self._first[field]
                raise InputError(
                    f"{self._owner} has two different {field} values: {record.name(field)} here, "
                    f"and {first.name(field)} in row {first.row}"
                )
            if value is not None:
                self._first.setdefault(field, record)
