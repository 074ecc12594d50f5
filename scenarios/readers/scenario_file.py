"""Scenario files: a shop, a warehouse or a net, and settings for its agents, in TOML."""

import re
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from scenarios.downtime import Downtime
from scenarios.errors import InputError, located
from scenarios.net.data import NetProblem
from scenarios.notices import Origin
from scenarios.readers.assembly import TABLES, Fields, Tables
from scenarios.readers.fields import build, require_keys
from scenarios.readers.net_file import read_net_table, refuse_options
from scenarios.readers.options import Reading
from scenarios.readers.text import parse_toml, read_text
from scenarios.shop.data import SETTINGS, Job, Operation, Shop
from scenarios.shop.features.calendars import Calendar
from scenarios.shop.features.centres import WorkCentre
from scenarios.shop.features.crews import Pool
from scenarios.shop.features.setups import Setup
from scenarios.units import whole
from scenarios.warehouse.data import Geometry, Warehouse
from scenarios.warehouse.generate import CaseStudy

FORMAT = 1
_COMMON = ("format", "name", "agent", "downtime", "tables")
_SHOP = ("shop", "jobs", "setups", "centres", "calendars", "pools")
_OF_SHOP = ("objective", "known_optimum", "online", "warm_up", "operators", "may_pause", "travel", *SETTINGS)
_SET_BY_EVENTS = ("cancelled_after", "on_hold")
_WAREHOUSE = ("warehouse", "geometry", "generate")
_NET = ("format", "name", "agent", "net")
_AGENT = ("alpha", "gamma", "epsilon", "cycles")
Entry = TypeVar("Entry")


def read_scenario(path: Path, given: dict[str, Any], chosen: Fields) -> Shop | Warehouse | NetProblem:
    """`given` holds tables and options that go before those in the file's [tables], and `chosen` before its [shop]."""
    text = read_text(path, Reading(encoding=given.get("encoding")).encoding)
    with located(path):
        document = _parse(text)
        if "net" in document:
            return _net(document, path, given)
        with located("[tables]"):
            tables = _tables(document.get("tables", {}), path.parent, given)
        if "travel" in chosen:
            tables.sources.pop("travel", None)
        is_shop = bool(tables.sources.keys() & {"operations", "routings"} or document.keys() & _SHOP)
        if is_shop == (("orders" in tables.sources and not is_shop) or any(key in document for key in _WAREHOUSE)):
            raise InputError(
                "a scenario holds either a shop ([[jobs]], or operations in [tables]), a [warehouse] or a [net]"
            )
        common = {
            "name": str(document.get("name", path.stem)),
            "settings": document.get("agent", {}),
            "downtime": _entries(
                document, "downtime", lambda entry: build(Downtime, _as_text(entry, "resource") if is_shop else entry)
            ),
            "start": None,
            "time_unit": None,
            "origin": Origin(),
        }
        if is_shop:
            return tables.shop(_shop(document, tables, common) | chosen)
        return tables.warehouse(_warehouse(document, tables, common))


def _parse(text: str) -> dict[str, Any]:
    document = parse_toml(re.sub(r"(?m)^([\w\s]*=?\s*)", lambda key: key[0].replace("\xa0", " "), text), FORMAT)
    if "sweep" in document or "disturbance" in document:
        raise InputError("this is a sweep file, not a scenario; give it to `petrishop compare` with --sweep")
    require_keys(document, allowed=(*_COMMON, *_SHOP, *_WAREHOUSE, "net"))
    with located("[agent]"):
        require_keys(document.get("agent", {}), allowed=_AGENT)
    return document


def _net(document: dict[str, Any], path: Path, given: dict[str, Any]) -> NetProblem:
    for key in document:
        if key not in _NET:
            raise InputError(f"{key!r} does not go with [net]; it is for shops and warehouses")
    refuse_options(given)
    with located("[net]"):
        problem = read_net_table(document["net"], path, given.get("encoding"))
    return replace(problem, name=str(document.get("name", path.stem)), settings=document.get("agent", {}))


def _tables(table: Any, directory: Path, given: dict[str, Any]) -> Tables:
    require_keys(table, allowed=[*TABLES, *(each.name for each in fields(Reading))])
    merged = {key: directory / str(value) if key in TABLES else value for key, value in table.items()} | given
    sources = {name: merged.pop(name) for name in TABLES if name in merged}
    return Tables(build(Reading, merged), sources)


def _entries(document: dict[str, Any], key: str, make: Callable[[Any], Entry]) -> list[Entry]:
    if not isinstance(document.get(key, []), list):
        raise InputError(f"{key} must be a list")
    made = []
    for number, entry in enumerate(document.get(key, []), 1):
        with located(f"entry {number} of {key}"):
            made.append(make(entry))
    return made


def _as_text(entry: Any, key: str) -> Any:
    """TOML's keys are text, so machines are too."""
    return entry | {key: str(entry[key])} if isinstance(entry, dict) and key in entry else entry


def _shop(document: dict[str, Any], tables: Tables, common: Fields) -> Fields:
    found: Fields = {"jobs": []}
    if main := next((name for name in ("operations", "orders") if name in tables.sources), None):
        tables.open(main)
        found = tables.jobs()
    found["jobs"] = [*_entries(document, "jobs", _job), *found["jobs"]]
    found |= {key: _entries(document, key, make) for key, make in _LISTS.items()}
    with located("[shop]"):
        own = document.get("shop", {})
        require_keys(own, allowed=_OF_SHOP)
    return found | own | common


def _setup(entry: Any) -> Setup:
    """Without a `from_family`, it is the setup before a machine's first operation."""
    require_keys(entry)
    return build(Setup, {"from_family": None} | _as_text(entry, "machine"))


def _job(entry: Any) -> Job:
    require_keys(entry, ["operations"], [each.name for each in fields(Job) if each.name not in _SET_BY_EVENTS])
    rest = {key: value for key, value in entry.items() if key != "operations"}
    return build(Job, rest, operations=_entries(entry, "operations", _operation))


_LISTS: dict[str, Callable[[Any], Any]] = {
    "setups": _setup,
    "centres": lambda entry: build(WorkCentre, _as_text(entry, "name")),
    "calendars": lambda entry: build(Calendar, entry),
    "pools": lambda entry: build(Pool, entry),
}


def _operation(entry: Any) -> Operation:
    """`["M1", 3]` is short for `{machines = {M1 = 3}}`."""
    if isinstance(entry, list):
        if len(entry) != 2 or not isinstance(entry[0], str | int):
            raise InputError(f"expected [machine, duration], not {entry!r}")
        return Operation({str(entry[0]): entry[1]})
    return build(Operation, entry)


def _warehouse(document: dict[str, Any], tables: Tables, common: dict[str, Any]) -> Warehouse:
    with located("[geometry]"):
        geometry = build(Geometry, document.get("geometry", {}))
    with located("[warehouse]"):
        table = document.get("warehouse", {})
        require_keys(table)
        batch_size = whole(table.get("batch_size", Warehouse.batch_size), "batch_size", 1)
    if "orders" in tables.sources:
        if "generate" in document:
            raise InputError("orders come from [tables] or from [generate], not both")
        tables.open("orders")
        orders, locations = tables.orders_and_locations(geometry)
    else:
        with located("[generate]"):
            orders, locations = build(CaseStudy, document.get("generate", {})).draw(geometry, batch_size)
    with located("[warehouse]"):
        return build(Warehouse, table, orders=orders, locations=locations, geometry=geometry, **common)
