"""`train`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from petrishop.cli import headings as h
from petrishop.cli import options as o

_SETTINGS = o.under(
    h.BUDGET,
    time_limit=(float, "SECONDS", "Stop after this long, not counting compilation.  [default: 60]"),
    cycles=(int, "N", "Stop after this many updates of the weights."),
    seed=(int, "N", "With --cycles, the same seed gives the same policy.  [default: 0]"),
    workers=(int, "N", "How many threads to use.  [default: one for each core]"),
) | o.under(
    h.OPTIONS,
    policy=(str, "FILE", "The policy to start from, or untrained.  [default: the shipped one for your problems]"),
)
_TABLES = o.TABLES | o.under(
    h.OPTIONS,
    objective=(
        str,
        "NAME",
        "What to minimise: makespan, flowtime, tardiness or travel.  [default: the problems', or makespan]",
    ),
)


@o.taking(settings=_SETTINGS, tables=_TABLES)
def train(
    out: Annotated[
        Path,
        Option(
            metavar="FILE",
            help="The policy file to write. Its learning curve goes beside it.",
            rich_help_panel=h.OUTPUT,
        ),
    ],
    settings: dict[str, Any],
    tables: dict[str, Any],
    problems: Annotated[
        list[str] | None,
        Argument(metavar="PROBLEMS", help="Shops or warehouses to train on.  [default: generated ones]"),
    ] = None,
    disturbed: Annotated[
        bool, Option("--disturbed", help="Run shops with varying times, breakdowns and unannounced jobs.")
    ] = False,
    cells: Annotated[bool, Option("--cells", help="Generate shops with limited buffers or vehicles.")] = False,
    resume: o.Resume = False,
) -> None:
    """Train a policy for --method policy and decentral.

    Ctrl-C keeps what it has learned.
    """
    import petrishop
    from petrishop.cli import terminal

    objective = tables.pop("objective", None)
    if tables and not problems:
        raise petrishop.InputError(
            f"--{next(iter(tables)).replace('_', '-')} is for your own problems, and none is given"
        )
    read = [petrishop.read(problem, **tables) for problem in problems or ()]
    with terminal.progress_bar("Training") as show:
        petrishop.train(
            read,
            out=out,
            objective=objective,
            disturbed=disturbed,
            cells=cells,
            resume=resume,
            on_step=show,
            **settings,
        )
    print(f"Saved the policy in {out}, and its learning curve in {out}.curve.png")
