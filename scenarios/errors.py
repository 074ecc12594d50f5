"""Bad input, and how to word it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice


class InputError(ValueError):
    """Something the user gave is wrong. The message names the file, the place and the cause."""


def unknown(what: str, name: object, known: Iterable[object]) -> str:
    """Say that a name is unknown, and suggest the nearest known one."""
    names = {str(each).casefold(): str(each) for each in islice(known, 5000)}
    if nearest := get_close_matches(str(name).casefold(), names, n=1):
        return f"unknown {what} {name!r}; did you mean {names[nearest[0]]!r}?"
    listed = f"; choose from {', '.join(names.values())}" if 0 < len(names) <= 20 else ""
    return f"unknown {what} {name!r}{listed}"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def optional(extra: str, feature: str) -> Iterator[None]:
    """Turn a failed import into the advice to install an extra."""
    try:
        yield
    except ImportError as error:
        advice = f"in petrishop's checkout, run: pip install '.[{extra}]'"
        raise InputError(f"{feature} needs the extra {extra!r}, since {error.name} is missing; {advice}") from None
