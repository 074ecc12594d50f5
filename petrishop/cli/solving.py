"""`solve`, `check` and `reschedule`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import petrishop
from petrishop.cli import headings as h
from petrishop.cli import options as o

if TYPE_CHECKING:
    from petrishop.result import Result


@o.taking(settings=o.METHOD | o.AGENTS | o.BUDGET | o.TRANSPORT, tables=o.TABLES)
def solve(
    problem: o.Problem,
    settings: dict[str, Any],
    tables: dict[str, Any],
    out: o.Out = None,
    resume: o.Resume = False,
    as_json: o.Json = False,
) -> None:
    """Schedule a problem, by default with the central agent.

    Without --cycles or --time-limit, the method's own budget holds: 10 seconds for central.
    Ctrl-C ends with the best schedule so far, saved.
    """
    run_and_show(partial(petrishop.solve, petrishop.read(problem, **tables), resume=resume, **settings), out, as_json)


@o.taking(tables=o.TABLES)
def check(
    problem: o.Problem,
    schedule: Annotated[
        Path,
        Argument(metavar="SCHEDULE", help="A run's directory, its result.json, or a schedule or firings as a table."),
    ],
    tables: dict[str, Any],
    trips: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The vehicles' trips: a table of job, vehicle, from, to, start, end.  "
            "[default: the result's, or trips.csv beside it]",
        ),
    ] = None,
) -> None:
    """Check that a schedule keeps every rule of its problem.

    The problem's net must be able to fire it. If it cannot, each violation is named and the exit code is 1.
    """
    if violations := petrishop.check(petrishop.read(problem, **tables), schedule, trips):
        print(*violations, sep="\n")
        raise Exit(1)
    print(f"{schedule}: the schedule is valid")


@o.taking(settings=o.METHOD | o.AGENTS | o.BUDGET | o.CALM | o.TRANSPORT | o.SPELLING)
def reschedule(
    run_dir: Annotated[Path, Argument(metavar="RUN_DIR", help="The --out directory of an earlier run.")],
    events: Annotated[Path, Option(metavar="FILE", help="A table of what has happened, or an edited schedule.csv.")],
    at: Annotated[str, Option(metavar="TIME", help="The time or date from which the plan may change.")],
    settings: dict[str, Any],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="A new directory for the result.  [default: beside RUN_DIR]", rich_help_panel=h.OUTPUT
        ),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Plan the rest of a saved run again, after events.

    It is for shops and warehouses. What has started by --at stays.
    The earlier run's settings hold unless others are given.
    """
    from petrishop import rescheduling

    run = partial(rescheduling.reschedule, run_dir, events, at, **settings)
    run_and_show(run, out or rescheduling.beside(run_dir), as_json)


def run_and_show(run: Callable[..., Any], out: Path | None, as_json: bool) -> None:
    """Call `run` under a progress bar, and print its result."""
    from petrishop.cli import terminal
    from petrishop.result import SaveError
    from petrishop.storage import files

    def show_result(result: "Result") -> None:
        if as_json:
            terminal.print_json(result.to_dict())
        else:
            print(result.summary())

    try:
        with terminal.progress_bar("Scheduling") as show:
            result = run(out=out, on_step=lambda model: show(model.progress, f"best {model.best}"))
        if out is None and result.stopped == "interrupted":
            out = result.save(files.unused(Path("runs", "interrupted")))
    except SaveError as error:
        show_result(error.result)
        if not as_json:  # the summary alone would lose the schedule
            from petrishop.storage.exports import table_text  # openpyxl is slow to import

            print(table_text(error.result), end="")
        terminal.say(f"error: {error}")
        raise Exit(1) from None
    show_result(result)
    if out is not None:
        terminal.say(f"Saved in {out}; see {out / 'report.html'}")
