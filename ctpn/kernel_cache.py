"""Compiled kernels on disk: a file for each, named by all that it was compiled from."""

import hashlib
import inspect
import logging
import pickle
import sys
import tempfile
import uuid
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path

import numba
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps
from numba.core.types import Type
from numba.misc.appdirs import AppDirs

from ctpn.kernel_key import code_digest, variant_digest

_COMPILING = "Compiling the kernels. This happens once, and can take a minute or two."
_UNCACHED = (
    "Compiling the kernels, which can take a minute or two. There is nowhere to keep them for the next run; "
    "set NUMBA_CACHE_DIR to a directory that you can write."
)


class KernelCache(NullCache):
    """Takes the place of Numba's cache. Whatever goes wrong with a file costs a compilation, and nothing more."""

    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel
        function = kernel.py_func
        self._source = Path(inspect.getfile(function)).absolute()
        self._stem = f"{self._source.stem}.{function.__name__}.{sys.implementation.cache_tag}"

    def load_overload(self, sig: tuple[Type, ...], target_context: BaseContext) -> CompileResult | None:
        """The kernel as it was compiled for these arguments, if it was."""
        target_context.refresh()
        name = self._name(sig)
        for directory in _directories(self._source.parent):
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return CompileResult._rebuild(target_context, *pickle.loads((directory / name).read_bytes()))
        _say_once(_COMPILING if self._writable else _UNCACHED)
        return None

    def save_overload(self, sig: tuple[Type, ...], cres: CompileResult) -> None:
        """Keep a compiled kernel, unless it holds addresses, and drop what its earlier code was compiled to."""
        if self._writable is None or cres.library.has_dynamic_globals:  # type: ignore[attr-defined]
            return
        partial = self._writable / f"{uuid.uuid4().hex}.partial"
        with suppress(OSError):
            try:
                partial.write_bytes(dumps(cres._reduce()))
                partial.replace(self._writable / self._name(sig))
            finally:
                partial.unlink(missing_ok=True)
            for path in self._writable.glob(f"{self._stem}.*.nbc"):
                if self._code not in path.name:
                    path.unlink()

    @cached_property
    def _code(self) -> str:
        """Made at the first call, when all that the kernel uses is defined."""
        return code_digest(self._kernel)

    @cached_property
    def _writable(self) -> Path | None:
        return next(filter(_can_write, _directories(self._source.parent)), None)

    def _name(self, arguments: tuple[Type, ...]) -> str:
        processor = self._kernel.targetctx.codegen().magic_tuple()  # type: ignore[attr-defined]
        return f"{self._stem}.{self._code}.{variant_digest(arguments, processor)}.nbc"


def _directories(package: Path) -> list[Path]:
    """The one that the user chose, or else beside the source and then in the user's own cache."""
    own = f"{package.name}_{hashlib.sha256(bytes(package)).hexdigest()[:16]}"
    if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        return [Path(chosen, own)]
    users = Path(AppDirs("numba", appauthor=False).user_cache_dir, own)  # without a home, it starts with a plain ~
    return [directory for directory in (package / "__pycache__", users) if directory.is_absolute()]


def _can_write(directory: Path) -> bool:
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return False
    return True


@cache
def _say_once(notice: str) -> None:
    logging.getLogger("ctpn").info(notice)
