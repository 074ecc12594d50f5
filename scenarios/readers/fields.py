"""Check the keys of a JSON object or TOML table, and build a dataclass from them."""

import dataclasses
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, TypeVar

from scenarios.errors import InputError, unknown

Built = TypeVar("Built")


def require_keys(table: Any, required: Iterable[str] = (), allowed: Iterable[str] | None = None) -> None:
    if not isinstance(table, dict):
        raise InputError(f"expected keys with values, not {str(table)[:40]!r}")
    known = None if allowed is None else list(allowed)
    for key in table:
        if known is not None and key not in known:
            raise InputError(unknown("key", key, known))
    for key in required:
        if key not in table:
            near = get_close_matches(key, list(table), n=1)
            raise InputError(f"the key {key!r} is missing" + (f"; is {near[0]!r} meant to be it?" if near else ""))


def build(kind: type[Built], table: Any, **given: Any) -> Built:
    """`kind(**table, **given)`, where the table may hold any field that is not given."""
    fields = [field for field in dataclasses.fields(kind) if field.name not in given]  # type: ignore[arg-type]
    required = [field.name for field in fields if field.default is field.default_factory is dataclasses.MISSING]
    require_keys(table, required, [field.name for field in fields])
    for field in fields:
        if field.type in (bool, str) and not isinstance(table.get(field.name, field.default), field.type):
            wanted = "true or false" if field.type is bool else "text"
            raise InputError(f"{field.name} must be {wanted}, not {table[field.name]!r}")
    return kind(**table, **given)


def require_format(document: dict[str, Any], current: int) -> None:
    if isinstance(document.get("format"), str | bool):
        raise InputError(f"format must be a number, such as {current}, not {document['format']!r}")
    if document.get("format") != current:
        raise InputError(f"the file has format {document.get('format')!r}, but this petrishop reads format {current}")
