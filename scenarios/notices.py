"""What a reader dropped or guessed. A notice is shown at once, and stays with the problem and its results."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

log = logging.getLogger("petrishop")
_MOST_NAMES = 8


@dataclass
class Origin:
    """How a problem was read. It is no part of the problem: two that differ only in this are equal."""

    notices: Sequence[str] = ()
    ignored: Sequence[str] = ()  # what was not used, though it looks like a constraint
    options: Mapping[str, Any] = field(default_factory=dict)  # how its files are written, which holds for its events

    def __add__(self, later: "Origin") -> "Origin":
        notices = dict.fromkeys([*self.notices, *later.notices])
        ignored = dict.fromkeys([*self.ignored, *later.ignored])
        return Origin(list(notices), list(ignored), {**self.options, **later.options})


class Notebook:
    """The notices given while it is open."""

    def __init__(self) -> None:
        self.notices: dict[str, None] = {}
        self.ignored: dict[str, None] = {}
        self.options: dict[str, Any] = {}

    @property
    def origin(self) -> Origin:
        return Origin(list(self.notices), list(self.ignored), self.options)


_open: ContextVar[Notebook | None] = ContextVar("notebook", default=None)


@contextmanager
def taking_notes() -> Iterator[Notebook]:
    notebook = Notebook()
    token = _open.set(notebook)
    try:
        yield notebook
    finally:
        _open.reset(token)


def notify(text: str, ignored: Iterable[str] = ()) -> None:
    """Tell the user, once. `ignored` names what the summary must mention before it says "optimal"."""
    notebook = _open.get() or Notebook()
    if text not in notebook.notices:
        log.warning("%s", text)
    notebook.notices[text] = None
    notebook.ignored |= dict.fromkeys(ignored)


def remember(**options: Any) -> None:
    """Keep what is known of how the files are written."""
    if notebook := _open.get():
        notebook.options |= {name: value for name, value in options.items() if value}


def row_list(numbers: Iterable[int]) -> str:
    """Such as "row 4" or "rows 2-5, 9". Every row is named."""
    runs: list[list[int]] = []
    ordered = sorted(set(numbers))
    for number in ordered:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spans = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return f"row {spans}" if len(ordered) == 1 else f"rows {spans}"


def name_list(names: Iterable[object]) -> str:
    """The first few, quoted, and how many more there are."""
    quoted = [repr(name) for name in dict.fromkeys(names)]
    more = f" and {len(quoted) - _MOST_NAMES:,} more" if len(quoted) > _MOST_NAMES else ""
    return ", ".join(quoted[:_MOST_NAMES]) + more
