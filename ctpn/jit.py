"""How kernels are compiled, and their random stream."""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher

from ctpn.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
Array = np.ndarray
_GOLDEN = 0x9E3779B97F4A7C15

# Kernels never allocate. That lets reference counting be off, which would otherwise touch every array
# of a named tuple at every call, and cost more than the work.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
_INLINED: dict[str, Any] = {"forceinline": True, **_INNER}


class _CollectorPause(event.Listener):
    """Numba makes millions of objects that live until a kernel is done. Searching them takes an eighth of its time."""

    def __init__(self) -> None:
        self._were_on: list[bool] = []  # compilations nest

    def on_start(self, _: object) -> None:
        self._were_on.append(gc.isenabled())
        gc.disable()

    def on_end(self, _: object) -> None:
        if self._were_on.pop():
            gc.enable()


event.register("numba:compile", _CollectorPause())


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    if isinstance(compiled, Dispatcher):  # NUMBA_DISABLE_JIT leaves the function as it is
        compiled._cache = KernelCache(compiled)  # type: ignore[attr-defined]
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_INLINED)(function))


def kernel_of(function: Function) -> Function:
    """Compile an inlined function a second time, for Python to call."""
    return kernel(cast(Any, function).py_func)


def called(function: Function) -> Function:
    """Compile a long function that only kernels call, once for all its callers."""
    return cast(Function, numba.njit(**_INNER)(function))


def record(**fields: str) -> np.dtype:
    """The type of an array's rows, whose fields kernels read by name."""
    return np.dtype(list(fields.items()), align=True)


@inlined
def uniform_at(origin: np.uint64, turn: int) -> float:
    """The uniform number in [0, 1) that SplitMix64 draws at that turn, from 1, after the state `origin`."""
    bits = origin + np.uint64(turn) * np.uint64(_GOLDEN)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 9007199254740992.0


@inlined
def draw(stream: Array) -> float:
    """A uniform number in [0, 1) from SplitMix64, whose state is the uint64 `stream[0]`."""
    stream[0] += np.uint64(_GOLDEN)
    return uniform_at(stream[0], 0)


@inlined
def below(stream: Array, bound: int) -> int:
    """A uniform whole number in [0, bound)."""
    return int(draw(stream) * bound)


@inlined
def sample(chances: Array, count: int, stream: Array) -> int:
    """One of the first `count` entries, each by its chance."""
    choice, left = 0, draw(stream) - chances[0]
    while left >= 0 and choice < count - 1:
        choice += 1
        left -= chances[choice]
    return choice
