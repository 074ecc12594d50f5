"""Travel times: rows of from, to and duration, or a square matrix with or without names."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import Any

from scenarios.errors import InputError
from scenarios.notices import name_list, notify
from scenarios.readers.cells import is_amount, is_blank, text_of
from scenarios.readers.headers import Column, Holds, Schema
from scenarios.readers.matrices import from_to_rows
from scenarios.readers.names import Names
from scenarios.readers.options import Reading
from scenarios.readers.record import Record
from scenarios.readers.sheets import Sheet, SheetRow
from scenarios.readers.table import Table, find_header
from scenarios.units import Name, Number

_FROM = Column("from", "origin, source, from machine, from location, from place, from station, pickup, start")
_TO = Column("to", "destination, target, to machine, to location, to place, to station, delivery, end")
_TIME = Column("duration", "travel, trip, transport, time, minutes, hours, seconds", Holds.DURATION)
TRAVEL = Schema("travel", (_FROM, _TO, _TIME), (), ("travel", "transport", "trip", "layout", "distance"))
_STATION = "station"
_LIKE_A_STATION = re.compile(r"(?i)station|depot|store|stock|warehouse|dock|load|^l\W?u$|^i\W?o$")
Times = dict[Name, dict[Name, Number]]


def in_natural_order(names: Sequence[Name]) -> list[Name]:
    """By their numbers if each has one, as M2 before M10. Otherwise as they are."""
    numbers = [re.findall(r"[0-9]+", str(name)) for name in names]
    if len({re.sub("[0-9]+", "#", str(name)) for name in names}) > 1 or not all(numbers):
        return list(names)
    return [name for _, name in sorted(zip(([*map(int, own)] for own in numbers), names, strict=True), key=_first)]


def _first(pair: tuple[list[int], Name]) -> list[int]:
    return pair[0]


def read_travel(
    sheet: Sheet, reading: Reading, centres: list[Name], members: list[Name], station: Name | None
) -> tuple[Times, Name]:
    """The times, and the station. `members` are the machines of `centres` that have names of their own."""
    sheet = _split_at_spaces(sheet)
    if not sheet.rows:
        raise InputError(f"{sheet.place}: the table is empty")
    if find_header(sheet, TRAVEL, reading).lacking:
        sheet = _as_rows(sheet, centres, station) or sheet
    table, places = Table(sheet, TRAVEL, reading), Names("place", [*centres, *members])
    records: dict[tuple[Name, Name], Record] = {}
    idle = []

    def take(record: Record) -> None:
        origin, target, duration = (
            places.add(record.name("from")),
            places.add(record.name("to")),
            record.duration("duration"),
        )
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
    if one_way := [pair for pair in permutations(times, 2) if pair not in records and pair[::-1] in records]:
        table.tell("where a trip is given in one direction only, the way back takes as long")
    for origin, target in one_way:
        times[origin][target] = times[target][origin]
    station = _station(table, [place for place in times if place not in (*centres, *members)], station)
    return times, station


def _station(table: Table, others: list[Name], given: Name | None) -> Name:
    if not others:
        raise InputError(f"{table.place}: every place is a machine, but one must be the station where jobs start")
    if given is not None or len(others) == 1:
        return others[0] if given is None else given
    station = next((place for place in others if _LIKE_A_STATION.search(str(place))), others[0])
    unused = name_list(place for place in others if place != station)
    table.tell(f"{station!r} is read as the station, and no job goes to {unused}")
    return station


def _split_at_spaces(sheet: Sheet) -> Sheet:
    """Benchmarks set their columns apart by spaces."""
    if not all(len(row.cells) == 1 for row in sheet.rows):
        return sheet
    rows = [SheetRow(number, text_of(cells[0]).partition("#")[0].split()) for number, cells in sheet.rows]
    return sheet._replace(rows=[row for row in rows if row.cells], separator=None)


def _as_rows(sheet: Sheet, centres: list[Name], station: Name | None) -> Sheet | None:
    """A matrix may have names along its top, down its side, both or neither."""
    rows = [SheetRow(number, _trimmed(cells)) for number, cells in sheet.rows]
    (number, top), body = rows[0], rows[1:]
    size = len(rows)
    if top == list(range(len(top))) and len(body) == len(top):  # a DataFrame's own labels
        rows, size = body, len(body)
    if all(len(cells) == size and _are_times(cells) for _, cells in rows) and not is_blank(rows[0].cells[0]):
        names = _places_of_matrix(sheet.place, size, centres, station)
        body = [SheetRow(row.number, [name, *row.cells]) for name, row in zip(names, rows, strict=True)]
    elif all(len(cells) == size + 1 and _are_times(cells[1:]) for _, cells in rows):
        names, body = [row.cells[0] for row in rows], rows
    elif len(body) == len(top) and all(len(cells) == len(top) and _are_times(cells) for _, cells in body):
        names, body = top, [SheetRow(row.number, [name, *row.cells]) for name, row in zip(top, body, strict=True)]
    elif len(body) == len(top) and all(len(cells) == len(top) + 1 for _, cells in body):
        names = top
    elif found := from_to_rows(sheet):
        return found
    elif _are_times(top):
        odd = next((row for row in rows if len(row.cells) != size or not _are_times(row.cells)), rows[0])
        raise InputError(f"{sheet.place}: row {odd.number}: a matrix of {size} rows needs {size} times in each")
    else:
        return None
    return from_to_rows(sheet._replace(rows=[SheetRow(number, ["", *names]), *body]))


def _places_of_matrix(place: str, size: int, centres: list[Name], station: Name | None) -> list[Name]:
    """The station comes first. Machines with numbers may have gaps."""
    machines = in_natural_order(centres)
    if all(isinstance(each, int) for each in machines):
        first = int(0 not in machines)
        numbered: list[Name] = list(range(first, first + size - 1))
        machines = numbered if set(machines) <= set(numbered) else machines
    if len(machines) != size - 1:
        raise InputError(
            f"{place}: the matrix has {size} rows, not one for the station and {len(machines)} for the machines"
        )
    station = _STATION if station is None else station
    if not all(isinstance(each, int) for each in machines):
        notify(f"{place}: its rows are read as the station, and then {name_list(machines)}.")
    return [station, *machines]


def _trimmed(cells: list[Any]) -> list[Any]:
    last = max((at for at, cell in enumerate(cells) if text_of(cell)), default=-1)
    return cells[: last + 1]


def _are_times(cells: Sequence[Any]) -> bool:
    return any(map(is_amount, cells)) and all(is_amount(cell) or is_blank(cell) for cell in cells)
