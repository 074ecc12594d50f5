"""Travel times: rows of from, to and duration, or a square matrix with or without names."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.errors import InputError, located
from scenarios.notices import name_list, notify
from scenarios.readers.cells import is_amount, is_blank, text_of
from scenarios.readers.headers import Column, Holds, Schema
from scenarios.readers.matrices import from_to_rows, tell_of_title
from scenarios.readers.names import Names
from scenarios.readers.options import Reading
from scenarios.readers.record import Record
from scenarios.readers.sheets import HEADER_ROWS, Sheet, SheetRow, is_counted
from scenarios.readers.table import Table, find_header
from scenarios.units import Name, Number

_FROM = Column("from", "origin, source, from machine, from location, from place, from station, pickup, start")
_TO = Column("to", "destination, target, to machine, to location, to place, to station, delivery, end")
_TIME = Column("duration", "travel, trip, transport, time, minutes, hours, seconds", Holds.DURATION)
TRAVEL = Schema("travel", (_FROM, _TO, _TIME), (), ("travel", "transport", "trip", "layout", "distance"))
_STATION = "station"
_LIKE_A_STATION = re.compile(r"(?i)station|depot|store|stock|warehouse|dock|load|^l\W?u$|^i\W?o$")
Times = dict[Name, dict[Name, Number]]


class Sites(NamedTuple):
    """What a shop's other tables say of its places."""

    centre_of: dict[Name, Name]  # by machine or work centre, in the order in which they first appear
    visited: list[Name]  # the centres that jobs go to
    station: Name | None

    @property
    def centres(self) -> list[Name]:
        return list(dict.fromkeys(self.centre_of.values()))


def in_natural_order(names: Sequence[Name]) -> list[Name]:
    """By their numbers if each has one, as M2 before M10. Otherwise as they are."""
    return sorted(names, key=_numbers_in) if _are_numbered(names) else list(names)


def require_every_trip(times: Mapping[Name, Mapping[Name, Number]], places: Sequence[Name]) -> None:
    """Between any two of the places."""
    listed = dict.fromkeys([*times, *(target for own in times.values() for target in own)])
    for place in (place for place in places if place not in listed):
        near = get_close_matches(str(place), [str(each) for each in listed if each not in places], n=1)
        hint = f"; is {near[0]!r} meant to be it?" if near else ""
        raise InputError(f"there is no travel time to or from {place!r}{hint}")
    for origin, target in permutations(places, 2):
        if target not in times.get(origin, ()):
            raise InputError(f"there is no travel time from {origin!r} to {target!r}")


def with_named_side(frame: Any) -> Any:
    """Of a DataFrame that is a matrix, the index is a column too, which it becomes only if it has a name."""
    is_matrix = set(map(str, frame.index)) == set(map(str, frame.columns)) and not is_counted(frame.columns)
    return frame.rename_axis(frame.index.name or "from") if is_matrix else frame


def read_travel(sheet: Sheet, reading: Reading, sites: Sites) -> tuple[Times, Name]:
    """The times, and the station."""
    sheet, had_unit = _split_at_spaces(sheet), bool(reading.time_unit)
    if not sheet.rows:
        raise InputError(f"{sheet.place}: the table is empty")
    if find_header(sheet, TRAVEL, reading).lacking:
        sheet = _as_rows(_without_margin(sheet), sites) or sheet
    table = Table(sheet, TRAVEL, reading)
    if reading.time_unit and not had_unit:
        table.tell(f"its times are in {reading.time_unit}, so those of the other tables are too; see --time-unit")
    if "distance" in (sheet.title or Path(sheet.place).name).casefold():
        table.tell("its distances are read as times")
    times = _times_in(table, sites)
    with located(table.place):
        station = _station([place for place in times if place not in sites.centre_of], sites.station)
        require_every_trip(times, [station, *sites.visited])
    if unused := [place for place in times if place != station and place not in sites.centre_of]:
        table.tell(f"{station!r} is the station, and no job goes to {name_list(unused)}; see --station")
    return times, station


def _times_in(table: Table, sites: Sites) -> Times:
    places, idle = Names("place", sites.centre_of), []
    records: dict[tuple[Name, Name], Record] = {}

    def place_in(record: Record, column: str) -> Name:
        place = places.add(record.name(column))
        if (centre := sites.centre_of.get(place, place)) != place:
            raise InputError(f"{place!r} is a machine of {centre!r}; give the times of that work centre")
        return place

    def take(record: Record) -> None:
        origin, target, duration = place_in(record, "from"), place_in(record, "to"), record.duration("duration")
        if origin == target:
            idle.extend([record.row] * bool(duration))
        elif (first := records.setdefault((origin, target), record)).duration("duration") != duration:
            raise InputError(f"row {first.row} gives another duration for the same trip")

    table.read(take)
    table.tell("a job that stays at its machine makes no trip, so that time is not used", idle)
    places.tell_of_near_matches(table.place)
    times: Times = {place: {} for pair in records for place in pair}
    for (origin, target), record in records.items():
        times[origin][target] = record.duration("duration")
    one_way = {pair: record.row for pair, record in records.items() if pair[::-1] not in records}
    table.tell("a trip is given in one direction only, so the way back takes as long", one_way.values())
    for origin, target in one_way:
        times[target][origin] = times[origin][target]
    return times


def _station(others: list[Name], given: Name | None) -> Name:
    if not others:
        raise InputError("every place is a machine, but one must be the station where jobs and vehicles start")
    if given is not None:
        return Names("station", others).find(str(given))
    return next((place for place in others if _LIKE_A_STATION.search(str(place))), others[0])


def _split_at_spaces(sheet: Sheet) -> Sheet:
    """Benchmarks set their columns apart by spaces, and may have comments."""
    rows = [row for row in sheet.rows if not re.match(r"#(\s|$)", text_of(row.cells[0]))]
    if not all(len(row.cells) == 1 for row in rows):
        return sheet
    rows = [SheetRow(number, text_of(cells[0]).partition("#")[0].split()) for number, cells in rows]
    return sheet._replace(rows=[row for row in rows if row.cells], separator=None)


def _without_margin(sheet: Sheet) -> Sheet:
    """A matrix in a workbook need not begin in the first column."""
    margin = min(next(at for at, cell in enumerate((*cells, 0)) if text_of(cell)) for _, cells in sheet.rows)
    return sheet._replace(rows=[SheetRow(number, cells[margin:] or [None]) for number, cells in sheet.rows])


def _as_rows(sheet: Sheet, sites: Sites) -> Sheet | None:
    """None if it is no matrix."""
    title = 0
    while not (named := _with_names(sheet._replace(rows=sheet.rows[title:]), sites)) and _is_title(sheet.rows[title:]):
        title += 1
    if named:
        tell_of_title(sheet, title)
        return from_to_rows(named, is_usual=True)
    rows = sheet.rows[title:]
    if not is_amount(rows[0].cells[0]):
        return from_to_rows(sheet, is_usual=True)
    for number, cells in rows:
        for cell in (cell for cell in cells if not is_amount(cell) and not is_blank(cell)):
            raise InputError(f"{sheet.place}: row {number}: {text_of(cell)[:40]!r} is not a time")
    odd = next((row for row in rows if len(_trimmed(row.cells)) != len(rows)), rows[0])
    raise InputError(f"{sheet.place}: row {odd.number}: a matrix of {len(rows)} rows needs {len(rows)} times in each")


def _is_title(rows: list[SheetRow]) -> bool:
    """Of the first: it is one cell, or words too few or too many to name the columns of the second."""
    if len(rows) < 2 or rows[0].number > HEADER_ROWS:
        return False
    first, second = (_trimmed(row.cells) for row in rows[:2])
    could_name = sum(map(is_amount, second)) <= len(first) <= len(second) + 1
    return len(first) == 1 or (_are_times(second) and not could_name and not any(map(is_amount, first)))


def _with_names(sheet: Sheet, sites: Sites) -> Sheet | None:
    """A matrix that lacks names along its top, down its side, or both, with them. None for any other table."""
    rows = [SheetRow(number, _trimmed(cells)) for number, cells in sheet.rows]
    (number, top), body = rows[0], rows[1:]
    if top == list(range(len(top))) and len(body) == len(top):  # a DataFrame's own labels
        rows, top, body = body, body[0].cells, body[1:]
    # A blank corner may be the start of a blank diagonal, or stand between the names of numbered places.
    if _is_square([cells for _, cells in rows]) and (is_amount(top[0]) or len(rows) == len(sites.centres) + 1):
        names, body = _places_of_matrix(sheet.place, len(rows), sites), rows
    elif len(rows) > 1 and _is_square([cells[1:] for _, cells in rows]) and not is_blank(top[0]):
        names, body = [cells[0] for _, cells in rows], [SheetRow(number, cells[1:]) for number, cells in rows]
    elif len(body) == len(top) > 1 and _is_square([cells for _, cells in body]):
        names = top
    elif len(body) == len(top) > 1 and _is_square([cells[1:] for _, cells in body]):
        return sheet._replace(rows=[SheetRow(number, ["", *top]), *body])
    else:
        return None
    labelled = [SheetRow(row.number, [name, *row.cells]) for name, row in zip(names, body, strict=True)]
    return sheet._replace(rows=[SheetRow(number, ["", *names]), *labelled])


def _is_square(rows: list[list[Any]]) -> bool:
    """Of times. It may be just the lower triangle, and a blank diagonal leaves the last row short."""
    lengths, size = list(map(len, rows)), len(rows)
    has_no_diagonal = all(is_blank(cell) for at, cells in enumerate(rows) for cell in cells[at : at + 1])
    shapes = [[size] * size, list(range(1, size + 1)), *[[*[size] * (size - 1), size - 1]] * has_no_diagonal]
    return size > 1 and lengths in shapes and all(map(_are_times, rows))


def _places_of_matrix(place: str, size: int, sites: Sites) -> list[Name]:
    """The station comes first. A machine that is just a number has that row, even if some before it have no work."""
    centres = sites.centres
    machines, by_number = in_natural_order(centres), {str(each): each for each in centres}
    first = int("0" not in by_number)
    numbers = list(map(str, range(first, first + size - 1)))
    if by_number.keys() <= set(numbers):
        machines = [by_number.get(number, number) for number in numbers]
    if len(machines) != size - 1:
        raise InputError(
            f"{place}: the matrix has {size} rows, not one for the station and {len(machines)} for the machines"
        )
    if not _are_numbered(machines) or len(machines) > len(centres):
        notify(f"{place}: its rows are read as the station, and then {', '.join(map(repr, machines))}.")
    return [_STATION if sites.station is None else sites.station, *machines]


def _are_numbered(names: Sequence[Name]) -> bool:
    """Whether they differ only in their numbers."""
    return len({re.sub("[0-9]+", "#", str(name)) for name in names}) == 1


def _numbers_in(name: Name) -> list[int]:
    return list(map(int, re.findall("[0-9]+", str(name))))


def _trimmed(cells: list[Any]) -> list[Any]:
    last = max((at for at, cell in enumerate(cells) if text_of(cell)), default=-1)
    return cells[: last + 1]


def _are_times(cells: Sequence[Any]) -> bool:
    return any(map(is_amount, cells)) and all(is_amount(cell) or is_blank(cell) for cell in cells)
