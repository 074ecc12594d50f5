"""`statespace` and `export`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from petrishop.cli import options as o

Source = Annotated[str, Argument(metavar="PROBLEM|NET.pnml", help="A problem, or a net in PNML.")]


@o.taking(tables=o.TABLES)
def statespace(
    source: Source,
    tables: dict[str, Any],
    waiting: Annotated[bool, Option("--waiting", help="Let a machine wait while it has work.")] = False,
    untimed: Annotated[bool, Option("--untimed", help="Leave out time and priorities.")] = False,
    avoidance: Annotated[
        bool, Option("--avoidance", help="Fire only what the deadlock avoidance of every method allows.")
    ] = False,
    max_states: Annotated[int, Option(min=1, help="Stop with a partial report past this many.")] = 10_000_000,
    max_memory: Annotated[int, Option(min=1, help="The same, for the graph's megabytes.")] = 2000,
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
        names = {"names": subject.imported.names} if subject.imported else {}
        terminal.print_json({"format": 1, "net": source, **report.to_dict(), **names})
    else:
        print(report.summary())
    if as_json and report.stopped:
        terminal.say(f"{source}: the report is partial, since {report.stopped}")


@o.taking(tables=o.TABLES)
def export(
    source: Source,
    to: Annotated[Path, Option(help="A .pnml file for the unfolded net, or a .dot or .svg file for a drawing.")],
    tables: dict[str, Any],
) -> None:
    """Write a net for other tools, or draw it page by page."""
    from petrishop.nets import Subject

    Subject.read(source, **tables).export(to)
    print(f"Wrote {to}")
