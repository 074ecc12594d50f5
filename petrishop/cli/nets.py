"""`statespace`, `simulate` and `export`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from petrishop.cli import headings as h
from petrishop.cli import options as o
from scenarios.errors import InputError

if TYPE_CHECKING:
    from petrishop.nets import Subject

Source = Annotated[str, Argument(metavar="PROBLEM|NET", help="A problem, or a net in a .pnml or .cpn file.")]


@o.taking(tables=o.TABLES)
def statespace(
    source: Source,
    tables: dict[str, Any],
    waiting: Annotated[
        bool, Option("--waiting", help="Let a machine wait while it has work.", rich_help_panel=h.EXPLORING)
    ] = False,
    untimed: Annotated[
        bool, Option("--untimed", help="Leave out time and priorities.", rich_help_panel=h.EXPLORING)
    ] = False,
    avoidance: Annotated[
        bool,
        Option(
            "--avoidance",
            help="Leave out the firings that the methods bar to avoid deadlock.",
            rich_help_panel=h.EXPLORING,
        ),
    ] = False,
    max_states: Annotated[
        int,
        Option(
            min=1, metavar="N", help="Stop with a partial report past this many markings.", rich_help_panel=h.EXPLORING
        ),
    ] = 10_000_000,
    max_memory: Annotated[
        int,
        Option(
            min=1,
            metavar="MB",
            help="Stop with a partial report once the graph is this large.",
            rich_help_panel=h.EXPLORING,
        ),
    ] = 2000,
    as_json: o.Json = False,
) -> None:
    """Report on every marking that a net can reach."""
    from petrishop.cli import terminal
    from petrishop.nets import Subject

    subject = Subject.read(source, by_id=as_json, **tables)
    limits = dict(max_states=max_states, max_megabytes=max_memory)

    with terminal.progress_bar("Exploring") as show:
        report = subject.explore(
            timed=not untimed,
            waiting=waiting,
            avoidance=avoidance,
            on_progress=lambda done, found: show(done / found, f"{found:,} markings"),
            **limits,
        )
    if as_json:
        terminal.print_json({"format": 1, "net": source, **report.to_dict(), **_names(subject)})
    else:
        print(report.summary())
    if as_json and report.stopped:
        terminal.say(f"{source}: the report is partial, since {report.stopped}")


@o.taking(tables=o.TABLES)
def simulate(
    source: Source,
    tables: dict[str, Any],
    seed: Annotated[
        int,
        Option(min=0, max=2**63 - 1, metavar="N", help="The same seed gives the same run.", rich_help_panel=h.BUDGET),
    ] = 0,
    steps: Annotated[
        int, Option(min=0, metavar="N", help="Stop after this many firings.", rich_help_panel=h.BUDGET)
    ] = 1000,
    until: Annotated[
        float | None,
        Option(
            min=0, max=1e15, metavar="TIME", help="Fire nothing that starts after this time.", rich_help_panel=h.BUDGET
        ),
    ] = None,
    show: Annotated[
        int, Option(min=0, metavar="N", help="How many firings the summary lists.", rich_help_panel=h.OUTPUT)
    ] = 20,
    as_json: o.Json = False,
) -> None:
    """Run a net once at random, and show its trace and statistics."""
    from petrishop import simulation_report
    from petrishop.cli import terminal
    from petrishop.nets import Subject

    if until is not None and math.isnan(until):
        raise InputError("--until must be a time")
    subject = Subject.read(source, by_id=as_json, **tables)
    run = subject.simulate(seed, steps, until)
    if as_json:
        found = simulation_report.as_data(run, subject.time_in_units)
        terminal.print_json({"format": 1, "net": source, "seed": seed, **found, **_names(subject)})
    else:
        print(simulation_report.summary(run, subject.time_in_units, show))


@o.taking(tables=o.TABLES)
def export(
    source: Source,
    to: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="A .pnml file for the unfolded net, or a .dot or .svg file for a drawing.",
            rich_help_panel=h.OUTPUT,
        ),
    ],
    tables: dict[str, Any],
) -> None:
    """Write a net for other tools, or draw it page by page."""
    from petrishop.nets import Subject

    Subject.read(source, **tables).export(to)
    print(f"Wrote {to}")


def _names(subject: "Subject") -> dict[str, object]:
    """What programs read has ids, where a file has them."""
    return {"names": subject.imported.names} if subject.imported and subject.imported.names else {}
