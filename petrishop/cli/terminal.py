"""What the terminal shows. Results go to standard output; progress and warnings to standard error."""

import json
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

if TYPE_CHECKING:
    from petrishop.report.page import Table as ReportTable

# Users' names may hold brackets and colons, so nothing is read as markup.
_PLAIN: dict[str, Any] = {"markup": False, "emoji": False, "highlight": False}
_errors = Console(stderr=True, soft_wrap=True, **_PLAIN)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


for _logger in map(logging.getLogger, ("petrishop", "ctpn")):
    _logger.addHandler(_Notices())
    _logger.setLevel(logging.INFO)


def say(notice: str) -> None:
    _errors.print(notice)


def print_json(document: Any) -> None:
    print(json.dumps(document))


def print_table(title: str, content: "ReportTable") -> None:
    """With its caption below it."""
    header, rows, text_columns, caption, *_ = content
    table = Table(
        title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for turn, name in enumerate(header):
        table.add_column(name, justify="left" if turn < text_columns else "right", overflow="fold")
    for at, row in enumerate(rows):
        if at in content.headings:
            table.add_row(content.headings[at], style="bold")
        first, *others = map(str, row)
        table.add_row("  " * bool(content.headings) + first, *others)
    console = Console(width=None if sys.stdout.isatty() else 120, **_PLAIN)
    console.print(table, *[caption] * bool(caption))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None]]:
    """Gives `show(share, note="")`. The bar is drawn only on a terminal, and leaves no trace."""
    columns = [
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    ]
    columns.append(TextColumn("{task.fields[note]}", markup=False))
    with Progress(
        *columns, console=_errors, transient=True, disable=not _errors.is_terminal, refresh_per_second=5
    ) as bar:
        task = bar.add_task(title, total=1, note="")
        yield lambda share, note="": bar.update(task, completed=share, note=note)
