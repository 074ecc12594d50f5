"""How kernels are compiled, and their random stream."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
Array = np.ndarray

# Kernels never allocate. That lets reference counting be off, which would otherwise touch every array
# of a named tuple at every call, and cost more than the work.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


@inlined
def draw(stream: Array) -> float:
    """A uniform number in [0, 1) from SplitMix64, whose state is the uint64 `stream[0]`."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 9007199254740992.0


@inlined
def below(stream: Array, bound: int) -> int:
    """A uniform whole number in [0, bound)."""
    return int(draw(stream) * bound)


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("ctpn").info("Compiling the kernels. This happens once, and takes some seconds.")

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileNotice())
