"""What a kernel's machine code depends on, as digests.

Numba looks only at the file that defines a kernel, and so misses a change to what the kernel inlines, to a constant
that it imports, or to the fields of its arguments. These digests follow all three. They are made from the code and
values in memory, so a file that is edited while a program runs cannot be mistaken for what that program compiles.
"""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType

import numba
import numpy as np
from numba.core import types

_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}  # their versions stand for their code


def code_digest(kernel: object) -> str:
    """Of a kernel's code and options, and of every function and constant that it can reach."""
    return _digest([sys.version, numba.__version__, np.__version__, *_Walk().describe(kernel, ())])


def variant_digest(arguments: Iterable[types.Type], processor: object) -> str:
    """Of what tells apart the compilations of the same code."""
    options = processor, numba.config.BOUNDSCHECK, numba.config.OPT  # type: ignore[attr-defined]
    return _digest([repr(options), *map(_spelled_out, arguments)])


def _digest(parts: list[str]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _spelled_out(kind: types.Type) -> str:
    """Numba's own name for a named tuple leaves out its fields."""
    if not isinstance(kind, types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", tuple), getattr(kind, "fields", ())
    return repr([str(kind), named, *map(_spelled_out, getattr(kind, "types", ()))])


class _Walk:
    """Describes each function once, however many call it."""

    def __init__(self) -> None:
        self._seen: dict[FunctionType, int] = {}

    def describe(self, value: object, names: tuple[str, ...]) -> Iterator[str]:
        """`names` are those that the using code mentions, and so the attributes that it may take from a module."""
        if isinstance(value, ModuleType):
            yield from self._module(value, names)
        elif isinstance(value, tuple):
            yield repr((len(value), getattr(value, "_fields", ())))
            for each in value:
                yield from self.describe(each, names)
        elif isinstance(value, frozenset):
            yield repr(sorted(map(repr, value)))
        elif isinstance(value, np.ndarray):
            yield repr((value.dtype, value.shape, value.tolist()))
        elif isinstance(value, EnumMeta):
            yield repr(dict(value.__members__))
        elif isinstance(value, type):
            yield repr((value, getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})))
        elif isinstance(value, CodeType):
            yield repr((value.co_code, value.co_names, value.co_varnames, value.co_argcount))
            yield from self.describe(value.co_consts, names)
        elif isinstance(function := getattr(value, "__wrapped__", value), FunctionType):  # compiled, or an intrinsic
            yield repr(sorted(getattr(value, "targetoptions", {}).items()))
            yield from self._function(function)
        else:
            yield repr(value)

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> Iterator[str]:
        yield module.__name__
        if not _is_library(module.__name__):
            for name in filter(vars(module).__contains__, names):
                others = tuple(other for other in names if other != name)  # modules may import each other
                yield from self.describe(vars(module)[name], others)

    def _function(self, function: FunctionType) -> Iterator[str]:
        is_new = function not in self._seen
        yield f"{function.__module__}.{function.__qualname__} {self._seen.setdefault(function, len(self._seen))}"
        if is_new and not _is_library(function.__module__):
            names = tuple(dict.fromkeys(_names_in(function.__code__)))
            used = [function.__globals__[name] for name in names if name in function.__globals__]
            enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
            yield from self.describe((function.__code__, function.__defaults__, *used, *enclosed), names)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES
