"""A report's parts, and the file that holds them."""

import shlex
import sys
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2

from petrishop.versions import versions


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    text_columns: int = 1
    caption: str = ""
    alerts: int | None = None  # for a list, which scrolls: so many of its first rows are bad news
    headings: Mapping[int, str] = {}  # by the row that each stands above

    def only(self, columns: Sequence[str]) -> "Table":
        """With those of these columns that it has, and without its caption or headings."""
        kept = [at for at, name in enumerate(self.header) if name in columns]
        rows = [[row[at] for at in kept] for row in self.rows]
        return Table([self.header[at] for at in kept], rows, sum(at < self.text_columns for at in kept))


class Followed(NamedTuple):
    """An order that a chart can single out. The marks' `customdata` count them from 0."""

    name: str
    parts: list[int]  # the orders that it waits for directly
    due: str | float | None  # on the chart's axis


class Chart(NamedTuple):
    title: str
    figure: dict[str, Any]
    note: str = ""
    wide: bool = False
    orders: Sequence[Followed] = ()


class Drawing(NamedTuple):
    """A picture that is shown at a size at which it can be read, and scrolls."""

    title: str
    note: str
    address: str = ""  # a data URL; without one, the note says why there is no picture
    least_width: int = 0  # in pixels


class Section(NamedTuple):
    title: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    drawings: Sequence[Drawing] = ()
    lead: Sequence[str] = ()  # the lines below its title


def render(
    title: str,
    finding: str,
    table: Table,
    sections: Sequence[Section],
    call: str,
    notices: Sequence[str] = (),
    lead: Sequence[str] = (),
) -> str:
    """`call` is how Python made it, for where the command line did not. `lead` has the lines below the finding."""
    environment = jinja2.Environment(loader=jinja2.PackageLoader("petrishop.report", "."), autoescape=True)
    return environment.get_template("page.html").render(
        title=title,
        finding=finding,
        lead=lead,
        notices=notices,
        table=table,
        sections=sections,
        figures=[chart.figure for section in sections for chart in section.charts],
        orders=[chart.orders for section in sections for chart in section.charts],
        command=shlex.join(["petrishop", *sys.argv[1:]]) if "petrishop.cli" in sys.modules else call,
        versions=versions() | {"plotly": version("plotly")},
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    )
