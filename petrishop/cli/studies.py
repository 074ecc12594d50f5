"""`compare`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import petrishop
from petrishop.cli import headings as h
from petrishop.cli import options as o

Out = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="Where runs and the report go. Finished runs there are not run again.",
        rich_help_panel=h.OUTPUT,
    ),
]


@o.taking(settings=o.BUDGET | o.TRANSPORT | o.AGENTS, tables=o.TABLES)
def compare(
    problems: Annotated[
        list[str], Argument(metavar="PROBLEMS", help="Tables, benchmark or scenario files, or built-in names.")
    ],
    settings: dict[str, Any],
    tables: dict[str, Any],
    methods: Annotated[
        str | None,
        Option(
            metavar="NAMES",
            help="The methods of `petrishop solve` to compare, such as decentral,joint.  [default: all but cpsat]",
            rich_help_panel=h.STUDY,
        ),
    ] = None,
    replications: Annotated[
        int, Option(metavar="N", help="How many seeds each method gets on each problem.", rich_help_panel=h.STUDY)
    ] = 5,
    sweep: Annotated[
        Path | None,
        Option(metavar="FILE", help="A TOML file of settings to try in every combination.", rich_help_panel=h.STUDY),
    ] = None,
    disturbed: Annotated[
        bool,
        Option(
            "--disturbed",
            help="Also run shops with varying times, breakdowns and unannounced jobs.",
            rich_help_panel=h.STUDY,
        ),
    ] = False,
    best_known: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="A table of instance, best_known, to measure gaps against.", rich_help_panel=h.STUDY
        ),
    ] = None,
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Send the runs to this Dask scheduler.", rich_help_panel=h.STUDY)
    ] = None,
    out: Out = None,
    as_json: o.Json = False,
) -> None:
    """Compare methods on problems, and write a report.

    Each run gets 2 seconds, unless --cycles or --time-limit is given.
    """
    from petrishop.cli import terminal
    from petrishop.storage import files
    from petrishop.study.table import summary_table

    read = [petrishop.read(problem, **tables) for problem in problems]
    settings |= dict(sweep=sweep, disturbed=disturbed, best_known=best_known, cluster=cluster)
    out = out or files.unused(Path("runs", "compare"))
    with resumable(out), terminal.progress_bar("Comparing") as show:
        study = petrishop.compare(read, methods, replications, out=out, on_run=show, **settings)
    if as_json:
        terminal.print_json(study.to_dict())
        terminal.say(f"Report: {out / 'report.html'}")
    else:
        print(study.finding)
        terminal.print_table("", summary_table(study))
        print(f"Report: {out / 'report.html'}")
    if study.runs["error"].notna().any():
        raise Exit(1)


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    """On Ctrl-C, say how the study in `out` goes on, and exit."""
    from petrishop.cli import terminal

    try:
        yield
    except KeyboardInterrupt:
        terminal.say(f"Interrupted. Finished runs are saved; the same command with --out {out} goes on from them.")
        raise Exit(1) from None
