"""Tables that are laid out as matrices, turned into rows. Each row keeps the number of the one that it came from."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from scenarios.errors import InputError
from scenarios.notices import notify, row_list
from scenarios.readers import schemas
from scenarios.readers.cells import is_amount, is_blank, text_of
from scenarios.readers.headers import parse_header
from scenarios.readers.options import Reading
from scenarios.readers.sheets import HEADER_ROWS, Marks, Sheet, SheetRow


class Wide(NamedTuple):
    """A shop with a row for each job, as a table of operations, and the sheets that it was made of."""

    sheet: Sheet
    made_of: list[Sheet]


def from_to_rows(sheet: Sheet, is_usual: bool = False) -> Sheet | None:
    """A matrix with the same names along its top and down its side. Columns before those names are kept.

    Where a matrix `is_usual`, there is no notice of one that goes from its rows to its columns.
    """
    for at, (number, header) in enumerate(sheet.rows[:HEADER_ROWS]):
        body = [row for row in sheet.rows[at + 1 :] if row.cells != header]
        for side in range(min(3, len(header) - 1)):
            across = {text_of(cell).casefold() for cell in header[side + 1 :]} - {""}
            down = {text_of(_cell(row.cells, side)).casefold() for row in body}
            has_numbers = any(is_amount(cell) for row in body for cell in row.cells[side + 1 :])
            if 2 * len(across & down) >= len(across) > 0 and has_numbers:
                tell_of_title(sheet, at)
                return _melt(sheet, SheetRow(number, header), body, side, is_usual)
    return None


def _melt(sheet: Sheet, header: SheetRow, body: list[SheetRow], side: int, is_usual: bool) -> Sheet:
    corner = text_of(header.cells[side])
    ends = ["to", "from"] if re.match(r"(?i)(to|next)\b", corner) else ["from", "to"]
    unit = parse_header(corner).unit
    rows = [SheetRow(header.number, [*header.cells[:side], *ends, f"duration ({unit})" if unit else "duration"])]
    for number, cells in body:
        for column in range(side + 1, len(cells)):
            if not is_blank(cells[column]):
                if not text_of(_cell(header.cells, column)):
                    raise InputError(f"{sheet.place}: row {number}: column {column + 1} has no name above it")
                rows.append(SheetRow(number, [*cells[: side + 1], header.cells[column], cells[column]]))
    if not is_usual or ends[0] == "to":
        notify(f"{sheet.place}: it is read as a matrix, with {ends[0]!r} down its side and {ends[1]!r} along its top.")
    return sheet._replace(rows=rows, marks=Marks(sheet.marks.is_hidden, sheet.marks.hidden_rows))


def wide_shop(sheets: Sequence[Sheet], reading: Reading) -> Wide | None:
    """Two sheets of times and of machines, or one with a machine and a time for each step."""
    shown = [sheet for sheet in sheets if len(sheet.rows) > 1 and not sheet.marks.is_hidden]
    times = [sheet for sheet in shown if re.search("(?i)time|duration", sheet.title)]
    routes = [sheet for sheet in shown if re.search("(?i)machine|sequence|rout", sheet.title) and sheet not in times]
    if len(times) == len(routes) == 1:
        return Wide(_from_two_sheets(times[0], routes[0]), [*times, *routes])
    return next(filter(None, (_from_pairs(sheet, reading) for sheet in shown)), None)


def _from_two_sheets(times: Sheet, routes: Sheet) -> Sheet:
    (_, steps), *body = times.rows
    if list(map(text_of, steps[1:])) != list(map(text_of, routes.rows[0].cells[1:])):
        raise InputError(f"{times.place}: its header differs from that of sheet {routes.title!r}")
    machines = {text_of(row.cells[0]): row.cells for row in routes.rows[1:]}
    if len(machines) != len(routes.rows) - 1 or sorted(machines) != sorted(text_of(row.cells[0]) for row in body):
        raise InputError(f"{times.place}: it must list the jobs of sheet {routes.title!r}, each once")
    unit = parse_header(times.title).unit
    header = ["job", "operation", "machine", f"duration ({unit})" if unit else "duration"]
    rows = [SheetRow(times.rows[0].number, header)]
    for number, cells in body:
        route = machines[text_of(cells[0])]
        for column in range(1, max(len(cells), len(route))):
            if not is_blank(_cell(cells, column)) or not is_blank(_cell(route, column)):
                rows.append(
                    SheetRow(number, [cells[0], _cell(steps, column), _cell(route, column), _cell(cells, column)])
                )
    notify(f"{times.place}: each row is read as a job and each column as a step, on the machines of {routes.title!r}.")
    return Sheet(times.place, "", None, rows, Marks(hidden_rows=times.marks.hidden_rows))


def _from_pairs(sheet: Sheet, reading: Reading) -> Wide | None:
    """Such as Job, Machine 1, Time 1, Machine 2, Time 2. Other columns are kept."""
    (number, header), *body = sheet.rows
    machines: dict[int, int] = {}  # columns, by step
    times: dict[int, int] = {}
    for column, cell in enumerate(header):
        if found := re.fullmatch(r"(?:op|step|operation)?(\D*)(\d+)(\D*)", parse_header(cell).word):
            word = found[1] + found[3]
            for known, columns in ((schemas.MACHINE, machines), (schemas.DURATION, times)):
                if reading.fit(known, word) is not None:
                    columns[int(found[2])] = column
    units = {parse_header(header[column]).unit for column in times.values()}
    if not machines or machines.keys() != times.keys() or len(units) > 1:
        return None
    others = [column for column in range(len(header)) if column not in (*machines.values(), *times.values())]
    duration = f"duration ({unit})" if (unit := units.pop()) else "duration"
    rows = [SheetRow(number, ["sequence", "machine", duration, *(header[column] for column in others)])]
    for number, cells in body:
        pairs = {step: [_cell(cells, machines[step]), _cell(cells, times[step])] for step in sorted(machines)}
        filled = {step: pair for step, pair in pairs.items() if not all(map(is_blank, pair))} or {1: [None, None]}
        rest = [*(_cell(cells, column) for column in others), *cells[len(header) :]]
        rows += [SheetRow(number, [step, *pair, *rest]) for step, pair in filled.items()]
    notify(f"{sheet.place}: each row is read as a job, with a machine and a time for each step.")
    return Wide(sheet._replace(rows=rows, marks=Marks(hidden_rows=sheet.marks.hidden_rows)), [sheet])


def tell_of_title(sheet: Sheet, header: int) -> None:
    """Of the rows above the one at `header`."""
    if header:
        notify(f"{sheet.place}: {row_list(row.number for row in sheet.rows[:header])}: left out, as above the header.")


def _cell(cells: list[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else None
