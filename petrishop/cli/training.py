"""`train`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from petrishop.cli import options as o

_SETTINGS: o.Group = {
    "time_limit": (float, "Stop after this many seconds, not counting compilation.  [default: 60]"),
    "cycles": (int, "Stop after this many steps. The same seed then gives the same policy."),
    "seed": (int, "[default: 0]"),
    "policy": (str, "The file to start from, or untrained.  [default: the shipped one for your problems]"),
    "workers": (int, "How many threads to use.  [default: one a core]"),
}
_TABLES = o.TABLES | {
    "objective": (str, "makespan, flowtime, tardiness or travel.  [default: the problems', or makespan]")
}


@o.taking(settings=_SETTINGS, tables=_TABLES)
def train(
    out: Annotated[Path, Option(help="The policy file. Its learning curve is written beside it.")],
    settings: dict[str, Any],
    tables: dict[str, Any],
    problems: Annotated[list[str] | None, Argument(help="Shops or warehouses.  [default: generated ones]")] = None,
    disturbed: Annotated[bool, Option("--disturbed", help="Run shops live, while things go wrong.")] = False,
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
