"""`compare`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import petrishop
from petrishop.cli import options as o

_SETTINGS = (
    o.BUDGET
    | o.TRANSPORT
    | {name: o.METHOD[name] for name in ("learner", "policy", "sees", "stale", "epsilon", "searchers")}
)
Out = Annotated[Path | None, Option(help="Where runs and the report go. Finished runs there are not run again.")]


@o.taking(settings=_SETTINGS, tables=o.TABLES)
def compare(
    problems: Annotated[list[str], Argument(help="Tables, benchmark or scenario files, or built-in names.")],
    settings: dict[str, Any],
    tables: dict[str, Any],
    methods: Annotated[str | None, Option(help="Such as decentral,joint.  [default: all but cpsat]")] = None,
    replications: Annotated[int, Option(help="Seeds, the same for every method.")] = 5,
    sweep: Annotated[Path | None, Option(help="A TOML file of parameter values to try.")] = None,
    disturbed: Annotated[bool, Option("--disturbed", help="Also run shops live, while things go wrong.")] = False,
    best_known: Annotated[Path | None, Option(help="A table of instance, best_known, for the gaps.")] = None,
    cluster: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    out: Out = None,
    as_json: o.Json = False,
) -> None:
    """Compare methods on problems, at 2 s a run unless a budget is given."""
    read = [petrishop.read(problem, **tables) for problem in problems]
    more = dict(sweep=sweep, disturbed=disturbed, best_known=best_known, cluster=cluster)
    _compare_and_show(read, methods, replications, out, "compare", as_json, **settings, **more)


def _compare_and_show(
    problems: list[Any], methods: str | None, replications: int, out: Path | None, stem: str, as_json: bool, **more: Any
) -> None:
    from petrishop.cli import terminal
    from petrishop.storage import files
    from petrishop.study.comparing import compare
    from petrishop.study.report import summary_table

    out = out or files.unused(Path("runs", stem))
    try:
        with terminal.progress_bar("Comparing") as show:
            study = compare(problems, methods, replications, out=out, on_run=show, **more)
    except KeyboardInterrupt:
        terminal.say(f"Interrupted. Finished runs are saved; the same command with --out {out} goes on from them.")
        raise Exit(1) from None
    if as_json:
        terminal.print_json(study.to_dict())
        terminal.say(f"Report: {out / 'report.html'}")
    else:
        print(study.finding)
        terminal.print_table("", summary_table(study))
        print(f"Report: {out / 'report.html'}")
    if study.runs["error"].notna().any():
        raise Exit(1)
