"""Dataclasses as what JSON and msgpack can carry, and back; and the times that they hold."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

from scenarios.units import Number, plain

Built = TypeVar("Built")


def later(default: Any = None, **options: Any) -> Any:
    """A field that is left out while it has its default, since checkpoints and studies know a problem by its data."""
    given = {"default_factory": default} if callable(default) else {"default": default}
    return dataclasses.field(**given, **options, metadata={"unless": default() if callable(default) else default})


def to_plain(value: Any) -> Any:
    """A mapping becomes pairs, since its keys may be numbers."""
    if value is None or isinstance(value, int | str | float):
        return value
    if isinstance(value, Fraction | Decimal):
        return plain(value)
    if dataclasses.is_dataclass(value):
        unless = _defaults_of_later(cast(Any, type(value)))
        kept = ((name, own) for name, own in vars(value).items() if name not in unless or own != unless[name])
        return {name: to_plain(own) for name, own in kept}
    return [to_plain(each) for each in (value.items() if isinstance(value, dict) else value)]


def from_plain(kind: type[Built], data: Mapping[str, Any]) -> Built:
    """Undo `to_plain`, by the types of the fields."""
    fields, shapes = dict(data), _shapes(cast(Any, kind))
    for name in fields.keys() & shapes.keys():
        shape, inner = shapes[name]
        if shape is Mapping:
            fields[name] = dict(fields[name])
        elif shape is Sequence:
            fields[name] = [from_plain(inner, each) for each in fields[name]]
        else:
            fields[name] = from_plain(inner, fields[name])
    return kind(**fields)


@cache
def _defaults_of_later(kind: Any) -> dict[str, Any]:
    return {each.name: each.metadata["unless"] for each in dataclasses.fields(kind) if "unless" in each.metadata}


@cache
def _shapes(kind: Any) -> dict[str, tuple[Any, Any]]:
    """For each field that needs it: whether it is a mapping, a sequence or just one, and of which dataclass."""
    shapes: dict[str, tuple[Any, Any]] = {}
    for name, hint in get_type_hints(kind).items():
        if get_origin(hint) is Mapping:
            shapes[name] = Mapping, None
        elif get_origin(hint) is Sequence and dataclasses.is_dataclass(get_args(hint)[0]):
            shapes[name] = Sequence, get_args(hint)[0]
        elif dataclasses.is_dataclass(hint):
            shapes[name] = None, hint
    return shapes


def times_in(value: Any) -> Iterator[Number]:
    """All that a dataclass holds in the fields that its TIMES names, and that the dataclasses in those hold."""
    for name in value.TIMES:
        own = getattr(value, name)
        if type(own) is dict:
            for each in own.values():
                yield from each.values() if type(each) is dict else [each]
        elif type(own) is tuple:
            for each in own:
                yield from times_in(each)
        elif own:
            yield own


def with_times(value: Built, change: Callable[[Number], Number]) -> Built:
    """A copy in which each of `times_in` is changed."""

    def changed(own: Any) -> Any:
        if isinstance(own, dict):
            return {key: changed(each) if isinstance(each, dict) else change(each) for key, each in own.items()}
        if isinstance(own, tuple):
            return [with_times(each, change) for each in own]
        return own and change(own)

    own: Any = value
    return cast(Built, dataclasses.replace(own, **{name: changed(getattr(own, name)) for name in own.TIMES}))
