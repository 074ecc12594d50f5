"""`solve` and `check`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from petrishop.cli import options as o


def solve(
    problem: o.Problem,
    method: o.Method = None,
    learner: o.Learner = None,
    seed: o.Seed = None,
    cycles: o.Cycles = None,
    time_limit: o.TimeLimit = None,
    epsilon: o.Epsilon = None,
    transport: o.Transport = None,
    workers: o.Workers = None,
    searchers: o.Searchers = None,
    out: o.Out = None,
    resume: o.Resume = False,
    as_json: o.Json = False,
) -> None:
    """Schedule a problem. Ctrl-C ends with the best schedule so far, saved."""
    from petrishop import api

    settings: dict[str, Any] = dict(method=method, learner=learner, seed=seed, cycles=cycles, time_limit=time_limit)
    settings |= dict(epsilon=epsilon, transport=transport, workers=workers, searchers=searchers, resume=resume)
    run_and_show(api.solve, problem, out, as_json, **settings)


def check(
    problem: o.Problem,
    schedule: Annotated[Path, typer.Argument(help="A result.json, its directory, or a schedule as a table.")],
) -> None:
    """Check that the net can fire a schedule. Exits with 1, naming each violation, if not."""
    from petrishop import api

    if violations := api.check(problem, schedule):
        print(*violations, sep="\n")
        raise typer.Exit(1)
    print(f"{schedule}: the schedule is valid")


def run_and_show(run: Any, subject: Any, out: Path | None, as_json: bool, **settings: Any) -> None:
    """Call `run` under a progress bar, and print its result."""
    from petrishop import files
    from petrishop.cli import terminal

    with terminal.progress_bar("Scheduling") as show:
        result = run(subject, out=out, on_step=lambda model: show(model.progress, f"best {model.best}"), **settings)
    if as_json:
        terminal.print_json(result.to_dict())
    else:
        print(result.summary())
    if out is None and result.stopped == "interrupted":
        out = result.save(files.unused(Path("runs", "interrupted")))
    if out is not None:
        terminal.say(f"Saved in {out}")
