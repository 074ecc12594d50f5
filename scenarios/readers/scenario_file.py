"""Scenario files: a shop or a warehouse, and settings for its agents, in TOML."""

import tomllib
from collections.abc import Callable
from typing import Any, TypeVar

from scenarios.downtime import Downtime
from scenarios.errors import InputError, located
from scenarios.readers.fields import build, require_keys
from scenarios.shop.data import Job, Operation, Setup, Shop
from scenarios.units import whole
from scenarios.warehouse.data import Geometry, Warehouse
from scenarios.warehouse.generate import CaseStudy

FORMAT = 1
_COMMON = ("format", "name", "agent", "downtime")
_SHOP = ("shop", "jobs", "setups")
_WAREHOUSE = ("warehouse", "geometry", "generate")
_AGENT = ("alpha", "gamma", "epsilon", "cycles")
Entry = TypeVar("Entry")


def parse_scenario(text: str, name: str) -> Shop | Warehouse:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"broken TOML: {error}") from None
    if document.get("format", FORMAT) != FORMAT:
        raise InputError(f"format is {document['format']!r}, but this petrishop reads format {FORMAT}")
    require_keys(document, allowed=_COMMON + _SHOP + _WAREHOUSE)
    is_shop, is_warehouse = (any(key in document for key in keys) for keys in (_SHOP, _WAREHOUSE))
    if is_shop == is_warehouse:
        raise InputError("a scenario has either [shop] and [[jobs]], or [warehouse], [geometry] and [generate]")
    with located("[agent]"):
        require_keys(document.get("agent", {}), allowed=_AGENT)
    common = {
        "name": str(document.get("name", name)),
        "settings": document.get("agent", {}),
        "downtime": _entries(document, "downtime", lambda entry: build(Downtime, entry)),
    }
    return _shop(document, common) if is_shop else _warehouse(document, common)


def _entries(document: dict[str, Any], key: str, make: Callable[[Any], Entry]) -> list[Entry]:
    if not isinstance(document.get(key, []), list):
        raise InputError(f"{key} must be a list")
    made = []
    for number, entry in enumerate(document.get(key, []), 1):
        with located(f"entry {number} of {key}"):
            made.append(make(entry))
    return made


def _shop(document: dict[str, Any], common: dict[str, Any]) -> Shop:
    jobs = _entries(document, "jobs", _job)
    setups = _entries(document, "setups", lambda entry: build(Setup, entry))
    with located("[shop]"):
        return build(Shop, document.get("shop", {}), jobs=jobs, setups=setups, **common)


def _job(entry: Any) -> Job:
    require_keys(entry, ["operations"], ["name", "operations", "release", "due", "weight", "quantity"])
    rest = {key: value for key, value in entry.items() if key != "operations"}
    return build(Job, rest, operations=_entries(entry, "operations", _operation))


def _operation(entry: Any) -> Operation:
    """`["M1", 3]` is short for `{machines = {M1 = 3}}`. TOML's keys are text, so machines are too."""
    if isinstance(entry, list):
        if len(entry) != 2 or not isinstance(entry[0], str | int):
            raise InputError(f"expected [machine, duration], not {entry!r}")
        return Operation({str(entry[0]): entry[1]})
    return build(Operation, entry)


def _warehouse(document: dict[str, Any], common: dict[str, Any]) -> Warehouse:
    with located("[geometry]"):
        geometry = build(Geometry, document.get("geometry", {}))
    with located("[warehouse]"):
        table = document.get("warehouse", {})
        require_keys(table)
        batch_size = whole(table.get("batch_size", Warehouse.batch_size), "batch_size", 1)
    with located("[generate]"):
        orders, locations = build(CaseStudy, document.get("generate", {})).draw(geometry, batch_size)
    with located("[warehouse]"):
        return build(Warehouse, table, orders=orders, locations=locations, geometry=geometry, **common)
