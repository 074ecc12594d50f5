"""Help with its options and commands under headings. Typer does that only through Rich, which is slow to import."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from typer.core import TyperCommand, TyperGroup

ARGUMENTS, OPTIONS, OTHER = "Arguments", "Options", "Other"
METHOD, BUDGET, OUTPUT = "Method", "Budget and seed", "Output"
STUDY, CALM, EXPLORING, NETWORK = "Study", "Keeping to the old plan", "What to explore", "Network"
AGENTS, TRANSPORT = "Agents", "Where agents run"
SHOP, TABLES, CELLS, READING = "Shop", "Further tables", "Buffers, waits and vehicles", "How files are read"
# What most users need comes first.
_ORDER = (
    *(ARGUMENTS, OPTIONS, STUDY, CALM, EXPLORING, NETWORK, METHOD, BUDGET, OUTPUT),
    *(SHOP, TABLES, CELLS, READING, AGENTS, TRANSPORT, OTHER),
)
_FEW = 6  # so many options need no headings

Section = tuple[str, list[tuple[str, str]]]  # a heading, and each name with its help
# These two are Click's, whose home differs between versions of Typer.
Context: TypeAlias = Any
Formatter: TypeAlias = Any


class Command(TyperCommand):
    """An option's heading is its `rich_help_panel`."""

    def sections(self, ctx: Context) -> Iterator[Section]:
        """Its arguments and options, by heading."""
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _ORDER}
        has_many = len(self.params) > _FEW
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                heading = ARGUMENTS
            elif not has_many:
                heading = OPTIONS
            elif parameter.name == "help":
                heading = OTHER
            else:
                heading = getattr(parameter, "rich_help_panel", None) or OPTIONS
            if row := parameter.get_help_record(ctx):
                name, text = row
                rows[heading].append((name.partition(" <")[0], text))  # without a Python type, such as <list[str]>
        return ((heading, own) for heading, own in rows.items() if own)

    def format_options(self, ctx: Context, formatter: Formatter) -> None:
        _write(self.sections(ctx), formatter)


class Commands(TyperGroup):
    """A command's heading is its `rich_help_panel`."""

    def sections(self) -> Iterator[Section]:
        """Each command with the first line of its help, by heading."""
        rows: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n")[0]
            rows.setdefault(getattr(command, "rich_help_panel", None) or "Commands", []).append((name, summary))
        return iter(rows.items())

    def format_options(self, ctx: Context, formatter: Formatter) -> None:
        _write(self.sections(), formatter)


def _write(sections: Iterator[Section], formatter: Formatter) -> None:
    """Names are padded to one width, so that the help lines up from heading to heading."""
    listed = list(sections)
    width = min(24, max(len(name) for _, rows in listed for name, _ in rows))
    for heading, rows in listed:
        with formatter.section(heading):
            formatter.write_dl([(name.ljust(width), text) for name, text in rows], col_max=width)
