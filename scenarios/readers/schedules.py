"""Read a schedule with its trips, a pick list or firings for checking: a result as JSON, or its rows as a table."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.errors import InputError, located
from scenarios.net.scenario import NetScenario
from scenarios.notices import notify
from scenarios.readers import schemas
from scenarios.readers.cells import is_blank, text_of
from scenarios.readers.fields import require_keys
from scenarios.readers.headers import Column, Holds, Schema
from scenarios.readers.options import Reading
from scenarios.readers.record import Record
from scenarios.readers.sheets import Sheet
from scenarios.readers.sources import closest, sheet_for, sheets_of
from scenarios.readers.table import Table
from scenarios.readers.text import parse_json, read_bytes, read_text
from scenarios.readers.workbooks import is_workbook
from scenarios.registry import to_data
from scenarios.scenario import TIMES, Row, Scenario
from scenarios.shop.data import Shop
from scenarios.shop.review import TRIP_COLUMNS, TRIPS
from scenarios.units import exact, named, whole

_COUNTS = ("copy", "batch", "tote", "compartment")
_OPTIONAL = ("copy", "binding", "operators", "leaves")
_KNOWN = (
    *(column for schema in schemas.BASIC for column in schema.columns if column.name not in ("from", "to")),
    Column("leaves", "leaves machine, left, departure", Holds.MOMENT),
    Column("vehicle", "agv, carrier, transporter, truck, forklift, robot"),
    Column("from", "origin, source"),
    Column("to", "destination, target"),
)


class _Form(NamedTuple):
    """One kind of rows."""

    key: str  # in a result
    name: str  # in messages
    columns: Sequence[str]
    optional: Sequence[str]

    @property
    def required(self) -> list[str]:
        return [column for column in self.columns if column not in self.optional]

    @property
    def schema(self) -> Schema:
        optional = [column for column in self.columns if column in self.optional]
        dates = [f"{column}_date" for column in self.columns if column in TIMES]  # which only repeat the times
        return Schema(self.name, _columns(self.required), _columns([*optional, *dates]), (self.key[:-1],))


class _Source(NamedTuple):
    """It holds sheets, or else plain data: a list of rows, or a result that has them under a key."""

    place: str
    sheets: list[Sheet]
    data: object = None


_TRIPS = _Form(TRIPS, TRIPS, TRIP_COLUMNS, ("copy", "operation"))


def read_schedule(schedule: object, scenario: Scenario, trips: object = None) -> list[Row]:
    """Its rows, and then its trips. Each is a path, a DataFrame, a list of rows, or a result as plain data."""
    reader = _Reader(scenario)
    form = _Form(scenario.table, f"the rows of a {scenario.kind}", scenario.columns, _OPTIONAL)
    source = reader.open(schedule, "schedule")
    rows, has_trips = reader.rows(source, form), reader.has_trips(source)
    if not (isinstance(scenario.problem, Shop) and scenario.problem.vehicles):
        if trips is not None:
            raise InputError(f"{scenario.problem.name}: it has no vehicles to make trips; give --vehicles and --travel")
        if has_trips:
            notify(f"{source.place}: its trips are not checked, since {scenario.problem.name} has no vehicles.")
        return rows
    if trips is None and not has_trips and not (trips := _trips_beside(schedule)):
        notify(f"{source.place}: it comes without trips; give them with --trips.")
        return rows
    return rows + reader.rows(source if trips is None else reader.open(trips, TRIPS), _TRIPS)


def _trips_beside(schedule: object) -> Path | None:
    if not isinstance(schedule, str | os.PathLike) or Path(schedule).is_dir():
        return None
    if not (path := Path(schedule).parent / f"{TRIPS}.csv").is_file():
        return None
    notify(f"{schedule}: its trips are read from {path}; --trips takes others.")
    return path


class _Reader:
    """Gives rows that have every column, with numbers where numbers belong."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._reading = Reading(start=scenario.problem.start, time_unit=scenario.time_unit)

    def open(self, given: object, label: str) -> _Source:
        if hasattr(given, "columns"):
            return _Source(f"the {label}", sheets_of(given, self._reading, label))
        if not isinstance(given, str | os.PathLike):
            is_listed = isinstance(given, Iterable) and not isinstance(given, Mapping)
            return _Source(f"the {label}", [], list(given) if is_listed else given)  # type: ignore[call-overload]
        path = Path(given) / "result.json" if Path(given).is_dir() else Path(given)
        content = read_bytes(path)
        with located(path):
            is_text = not is_workbook(content)
        if is_text and (text := read_text(path)).lstrip().startswith(("{", "[")):
            with located(path):
                return _Source(str(path), [], parse_json(text))
        return _Source(str(path), sheets_of(path, self._reading, label))

    def has_trips(self, source: _Source) -> bool:
        if len(source.sheets) > 1:
            return sheet_for(source.sheets, _TRIPS.schema, self._reading) is not None
        return isinstance(source.data, dict) and bool(source.data.get(TRIPS))

    def rows(self, source: _Source, form: _Form) -> list[Row]:
        if source.sheets:
            return self._of_sheets(source.sheets, form)
        with located(source.place):
            if isinstance(rows := source.data, dict):
                require_keys(rows, [form.key])
                rows = rows[form.key]
            if not isinstance(rows, list):
                raise InputError("expected a list of rows")
            return [_checked(row, number, form) for number, row in enumerate(rows, 1)]

    def _of_sheets(self, sheets: list[Sheet], form: _Form) -> list[Row]:
        # A table's names are trimmed as they are read, and those of a problem built in Python need not be.
        names = {text_of(name): name for name in _names_in(self._scenario) if text_of(name) != name}

        def cell(record: Record, column: str) -> object:
            is_needed = column not in form.optional
            if column == "binding":
                return _binding_in(record)
            if column == "operators":
                return record.name(column, needed=False)
            if column in _COUNTS:
                return record.count(column, needed=is_needed) or 0
            if column in TIMES:
                return None if (time := record.moment(column, is_needed)) is None else exact(time, column)
            return names.get(name := record.name(column, is_needed), name or None)

        schema, rows = form.schema, list[Row]()
        titled = sheet_for(sheets, schema, self._reading) if form is _TRIPS else None
        table = Table(titled or closest(sheets, schema, self._reading), schema, self._reading)
        table.read(lambda record: rows.append({column: cell(record, column) for column in form.columns}))
        return rows


def _checked(given: Any, number: int, form: _Form) -> Row:
    def cell(column: str) -> object:
        if column == "binding":
            return _checked_binding(given.get(column, {}))
        if column in _COUNTS:
            return whole(given.get(column, 0), column)
        if column in form.optional and given.get(column) is None:
            return None
        if column in TIMES:
            return exact(given[column], column)
        return named(given[column], f"the {column!r}") if form is _TRIPS else given[column]

    with located(f"{'trip' if form is _TRIPS else 'row'} {number}"):
        require_keys(given, form.required)
        return {column: cell(column) for column in form.columns}


def _columns(names: Sequence[str]) -> tuple[Column, ...]:
    known = {column.name: column for column in _KNOWN}
    return tuple(known.get(name, Column(name)) for name in names)


def _binding_in(record: Record) -> dict[str, object]:
    """The cell is not trimmed as a name is, since spaces count in a colour. A DataFrame may hold the values."""
    cell = record.cell("binding")
    if is_blank(cell):
        return {}
    with located("the binding"):
        values = parse_json(cell) if isinstance(cell, str) else cell
    return _checked_binding(values)


def _checked_binding(values: object) -> dict[str, object]:
    if not isinstance(values, dict):
        raise InputError(f'the binding must give each variable its value, like {{"part": "gear"}}, not {values!r}')
    return values


def _names_in(scenario: Scenario) -> set[str]:
    if isinstance(scenario, NetScenario):  # as plain data it would be unfolded, which checking does not need
        return set(scenario.net().transitions)
    return _texts_in(to_data(scenario)["problem"])


def _texts_in(data: Any) -> set[str]:
    if isinstance(data, dict | list):
        return set().union(*map(_texts_in, data.values() if isinstance(data, dict) else data))
    return {data} if isinstance(data, str) else set()
