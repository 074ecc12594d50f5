"""The software that a result, a study or a report was made with."""

import platform
from functools import cache
from importlib.metadata import version


@cache
def versions() -> dict[str, str]:
    """The versions of Python and of the packages that can change a result."""
    packages = ("petrishop", "mesa", "numba", "numpy")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}
