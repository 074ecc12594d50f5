"""A sheet read under a schema: its header found, its columns claimed, and a word on all that is left over."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any, NamedTuple

from scenarios.calendar import UNITS
from scenarios.errors import InputError
from scenarios.notices import name_list, notify, row_list
from scenarios.readers import cells, schemas
from scenarios.readers.headers import MAPPED, OWN_NAME, WITH_SUFFIX, Column, Schema, parse_header
from scenarios.readers.options import IGNORE, Reading
from scenarios.readers.record import Record
from scenarios.readers.sheets import HEADER_ROWS, Sheet, SheetRow
from scenarios.readers.values import Values
from scenarios.units import Name

_TOTAL = re.compile(r"(grand |sub-? ?)?totals?\b.*|.* total:?|sum:?")
_CONSTRAINT = re.compile(
    "operator|worker|employee|staff|labou?r|skill|crew|tool|fixture|mou?ld|resource|machine|alternat|pred|prereq|"
    "depend|after|succ|parent|setup|changeover|wait|move|queue|transport|travel|lag|overlap|deadline|due|release|"
    "earliest|latest|start|capacity|shift|calendar|holiday|availab|buffer|batch|status|efficiency|scrap|qty|quantity|"
    "time|duration|hours|minutes|break|^days?$"
)


def looks_like_a_constraint(title: object) -> bool:
    return bool(_CONSTRAINT.search(parse_header(title).word))


class HeaderRow(NamedTuple):
    at: int  # among the sheet's rows
    lacking: list[Column]  # of those that are required


def find_header(sheet: Sheet, schema: Schema, reading: Reading) -> HeaderRow:
    """The first of the sheet's rows that is most like the schema's header."""

    def as_header(at: int) -> HeaderRow:
        texts = [cell for cell in sheet.rows[at].cells if isinstance(cell, str)]
        wanted = schema.required or schema.optional
        return HeaderRow(at, [each for each in wanted if all(reading.fit(each, text) is None for text in texts)])

    best = HeaderRow(0, list(schema.required or schema.optional))
    for found in map(as_header, range(min(HEADER_ROWS, len(sheet.rows)))):
        best = min(best, found, key=lambda each: len(each.lacking))
        if not best.lacking:
            break
    return best if schema.required else best._replace(lacking=[])


class Table:
    """Where no time unit is known, the first header that names one sets it in `reading`, for the tables to come."""

    def __init__(self, sheet: Sheet, schema: Schema, reading: Reading) -> None:
        self.place, self.reading, self._sheet, self._schema = sheet.place, reading, sheet, schema
        if not sheet.rows:
            raise InputError(f"{self.place}: the table is empty")
        at, lacking = find_header(sheet, schema, reading)
        self._header_row, self._header = sheet.rows[at]
        self.known_jobs: Collection[Name] = ()  # of a shop that its rows are to join
        self.columns: dict[str, int] = {}  # where each stands, by name
        self.rivals: dict[str, list[int]] = {}  # the unused columns that could have served for it too
        if lacking:
            raise self._about_header(self._describe_missing(lacking[0]))
        self._claim_columns()
        self._placeholders: dict[str, list[Record]] = defaultdict(list)
        self.records = list(self._records(at))
        claimed = [column for column in schema.columns if column.name in self.columns]
        units = {each.name: parse_header(self.header_of(each.name)).unit for each in claimed if each.is_timed}
        self.values = Values(sheet, reading, claimed, units, self._cells_of)
        self._settle_unit(units)
        self.unused = self._tell_of_unused_columns()
        self._tell_of_hidden_and_merged_cells()

    def read(self, take: Callable[[Record], object]) -> None:
        """Hand over each row in turn, and put the file and the row in front of whatever is wrong with it."""
        for record in self.records:
            try:
                if self._sheet.separator and any(map(cells.text_of, record.cells[len(self._header) :])):
                    raise InputError("there are more cells than headers; is a decimal comma or a name left unquoted?")
                take(record)
            except InputError as error:
                raise record.error(error) from None
        self.tell_of_placeholders()

    def tell_of_placeholders(self) -> None:
        """Of the cells such as "n/a" that were read since this was last called."""
        for field, records in self._placeholders.items():
            texts = name_list(record.name(field) for record in records)
            self.tell(f"in {self.header_of(field)!r}, {texts} is read as empty", [each.row for each in records])
        self._placeholders.clear()

    def tell(self, text: str, rows: Iterable[int] | None = None, ignored: Iterable[str] = ()) -> None:
        """Give a notice about the table, or about some of its rows if there are any."""
        if rows is None:
            notify(f"{self.place}: {text}.", ignored)
        elif numbers := list(rows):
            notify(f"{self.place}: {row_list(numbers)}: {text}.", ignored)

    def header_of(self, field: str) -> str:
        return self.header_at(self.columns[field])

    def header_at(self, at: int) -> str:
        return cells.text_of(self._header[at]) if at < len(self._header) else ""

    def is_guessed(self, field: str, word: str) -> bool:
        """Whether a column's header is this vague word, and the user has not said what it means."""
        header = self.header_of(field)
        return parse_header(header).word.startswith(word) and not any(
            each.names(header) for each in self.reading.mapped
        )

    def filled(self, field: str) -> list[str]:
        """The different texts in a column, if there is one."""
        texts = map(cells.text_of, self._cells_of(field)) if field in self.columns else ()
        return [text for text in dict.fromkeys(texts) if not cells.is_blank(text)]

    def leave_out(self, field: str, why: str) -> None:
        """Give up a column whose cells show that its header means something else, unless the user has mapped it."""
        header = self.header_of(field)
        if not any(each.names(header) for each in self.reading.mapped):
            self.unused.append(self.columns.pop(field))
            self.tell(f"the column {header!r} is not used, since {why}", ignored=[f"the column {header!r}"])

    def rename(self, field: str, meant: str) -> None:
        """Let a column serve as another that the table lacks."""
        if field in self.columns and meant not in self.columns:
            self.columns[meant] = self.columns.pop(field)
            self.values.rename(field, meant)

    def note_placeholder(self, record: Record, field: str) -> None:
        self._placeholders[field].append(record)

    def _cells_of(self, field: str) -> Iterator[Any]:
        return (record.at(self.columns[field]) for record in self.records)

    def _records(self, header: int) -> Iterator[Record]:
        above = [row for row in self._sheet.rows[:header] if not str(row.cells[0]).startswith("sep=")]
        skipped: dict[str, list[int]] = defaultdict(list, {"above the header": [row.number for row in above]})
        for turn in range(header + 1, len(self._sheet.rows)):
            number, row = self._sheet.rows[turn]
            if row == self._header:
                skipped["the header again"].append(number)
            elif isinstance(row[0], str) and row[0].startswith("#") and all(map(cells.is_blank, row[1:])):
                skipped["a comment"].append(number)
            elif self._is_total(row, header, turn):
                skipped["a total"].append(number)
            else:
                if turn == len(self._sheet.rows) - 1 and _says_total(row) and self._has_sum(row, header, turn):
                    self.tell("it looks like a total, but has other names too and is read as any row", [number])
                yield Record(self, number, row)
        for reason, numbers in skipped.items():
            self.tell(f"left out, as {reason}", numbers)

    def _is_total(self, row: list[Any], header: int, turn: int) -> bool:
        """It says so and holds nothing but numbers. If it could also be read as a row, one of them is a sum."""
        if not _says_total(row):
            return False
        if sum(not cells.is_blank(cell) and not cells.is_amount(cell) for cell in row) > 1:
            return False
        record = Record(self, 0, row)
        if any(cells.is_blank(record.at(self.columns[each.name])) for each in self._schema.required):
            return True
        return turn == len(self._sheet.rows) - 1 and self._has_sum(row, header, turn)

    def _has_sum(self, row: list[Any], header: int, turn: int) -> bool:
        above = [each.cells for each in self._sheet.rows[header + 1 : turn]]
        return any(cells.is_sum(total, parts) for total, *parts in zip_longest(row, *above))

    def _claim_columns(self) -> None:
        fits = {
            column.name: {
                at: fit for at, cell in enumerate(self._header) if (fit := self._fit(column, cell)) is not None
            }
            for column in self._schema.columns
        }
        for worst in (MAPPED, OWN_NAME, WITH_SUFFIX, 1000):
            for field, found in fits.items():
                free = sorted(
                    (fit, at) for at, fit in found.items() if fit <= worst and at not in self.columns.values()
                )
                if field in self.columns or not free:
                    continue
                if len(free) > 1 and free[0][0] == free[1][0]:
                    both = " and ".join(repr(self.header_at(at)) for _, at in free[:2])
                    raise self._about_header(f"{both} could both be the {field}; rename one, or choose with --column")
                self.columns[field] = free[0][1]
        for column in self._schema.required:
            if column.name not in self.columns:
                raise self._about_header(self._describe_missing(column))
        for field, found in fits.items():
            self.rivals[field] = [at for at in found if at not in self.columns.values()]
        for each in self.reading.mapped:
            each.is_found |= each.column in (*self.columns, IGNORE) and any(map(each.names, self._header))

    def _fit(self, column: Column, cell: Any) -> int | None:
        return None if cell is None else self.reading.fit(column, cell)

    def _about_header(self, cause: str) -> InputError:
        return InputError(f"{self.place}: row {self._header_row}: {cause}")

    def _describe_missing(self, column: Column) -> str:
        names = ", ".join(each.name for each in self._schema.required)
        near = self._near(column, range(len(self._header)))
        hint = f"; is {near!r} meant to be it? Then" if near else ". If it has another name,"
        advice = f"give {_mapping(column, near or 'HEADER')}"
        return f"there is no column {column.name!r}, and {self._schema.name} need {names}{hint} {advice}"

    def _settle_unit(self, units: dict[str, str | None]) -> None:
        for field, unit in units.items():
            header = self.header_of(field)
            if unit and unit not in UNITS:
                raise self._about_header(f"convert {header!r} to one of {', '.join(UNITS)}")
            if unit and not self.reading.time_unit:
                self.reading.time_unit = unit
                bare = (name for name, own in units.items() if not own)
                if any(cells.is_amount(cell) for name in bare for cell in self._cells_of(name)):
                    self.tell(f"times without a unit are read in {unit}, like {header!r}; see --time-unit")
        if not self.reading.time_unit:
            self.values.settle_unit_by_cells()

    def _tell_of_unused_columns(self) -> list[int]:
        """Gives those that hold something."""
        width = max((len(record.cells) for record in self.records), default=0)
        free = (at for at in range(width) if at not in self.columns.values())
        unused = [at for at in free if any(cells.text_of(record.at(at)) for record in self.records)]
        left = [at for at in unused if not self.reading.is_ignored(self.header_at(at))]
        for column in self._schema.columns:
            for at in [at for at in self.rivals[column.name] if at in left]:
                left.remove(at)
                self._tell_of_rival(column, self.header_at(at))
            if column.name not in self.columns and (near := self._near(column, left)):
                left = [at for at in left if self.header_at(at) != near]
                advice = f"if it is the {column.name}, give {_mapping(column, near)}"
                self.tell(f"the column {near!r} is not used; {advice}", ignored=[f"the column {near!r}"])
        for at in [at for at in left if not self.header_at(at)]:
            rows = [record.row for record in self.records if cells.text_of(record.at(at))]
            self.tell(f"column {at + 1} has no header, and is not used", rows)
        if headers := [self.header_at(at) for at in left if self.header_at(at)]:
            ignored = [f"the column {header!r}" for header in headers if looks_like_a_constraint(header)]
            self.tell(f"these columns are not used: {', '.join(map(repr, headers))}", ignored=ignored)
        return unused

    def _tell_of_rival(self, column: Column, header: str) -> None:
        advice = f"{_mapping(column, header)} turns that"
        is_wider = parse_header(header).word.startswith(("workcent", "wc"))  # a machine's centre adds nothing
        ignored = [f"the column {header!r}"] * (looks_like_a_constraint(header) and not is_wider)
        self.tell(
            f"{self.header_of(column.name)!r} is the {column.name}, and {header!r} is not; {advice}", None, ignored
        )

    def _tell_of_hidden_and_merged_cells(self) -> None:
        marks, rows = self._sheet.marks, [record.row for record in self.records]
        if marks.is_hidden:
            self.tell("this sheet is hidden, and is read since no other holds the " + self._schema.name)
        self.tell("hidden or filtered out, and read all the same", (row for row in rows if row in marks.hidden_rows))
        for field, at in self.columns.items():
            if at in marks.hidden_columns:
                self.tell(f"the column {self.header_of(field)!r} is hidden, and read all the same")
            shared = marks.merged.get(at, ())
            self.tell(f"a merged {field} counts for each of its rows", (row for row in rows if row in shared))

    def _near(self, column: Column, among: Iterable[int]) -> str | None:
        name = column.name.replace("_", "")
        parts = (name, "qty") if name == "quantity" else (name,) * (len(name) > 2 and name not in ("operation", "copy"))
        for at in among:
            word = parse_header(self.header_at(at)).word
            if word and (any(part in word for part in parts) or get_close_matches(word, column.spellings, 1, 0.85)):
                return self.header_at(at)
        return None


def value_table(option: str, reading: Reading) -> Table:
    """A table without rows, which reads the value of an option as it would a cell."""
    return Table(Sheet(option, "", None, [SheetRow(1, ["start"])]), Schema("time", (schemas.START,)), reading)


def _says_total(row: list[Any]) -> bool:
    return any(type(cell) is str and _TOTAL.fullmatch(cell.strip().casefold()) for cell in row[:3])


def _mapping(column: Column, header: str) -> str:
    """The option as a shell takes it."""
    return f"--column {column.name}={header}" if header.isalnum() else f'--column "{column.name}={header}"'
