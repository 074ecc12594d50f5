"""`solve` and `check`, for Python users and for the command line."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from petrishop.result import Result
from scenarios.readers.problems import as_problem
from scenarios.readers.schedules import read_schedule
from scenarios.registry import Problem, scenario_for
from scenarios.scenario import Row, Scenario

if TYPE_CHECKING:
    from petrishop.model import SchedulingModel

Source = Problem | str | os.PathLike[str] | Any  # or a DataFrame
Rows = Result | Sequence[Row] | str | os.PathLike[str]  # or a DataFrame
OnStep = Callable[["SchedulingModel"], object]


def solve(
    problem: Source,
    method: str | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    on_step: OnStep | None = None,
    **settings: Any,
) -> Result:
    """Schedule a problem, a file or a built-in name. docs/python.md lists the settings.

    `out` holds checkpoints and then the result, and `resume` goes on from the checkpoint there. `on_step` is
    called after each round. Ctrl-C ends the run with the best schedule so far. If the result cannot be saved,
    the error holds it as `result`.
    """
    problem = problem if isinstance(problem, Scenario) else as_problem(problem)
    from petrishop.model import SchedulingModel  # Mesa is slow to import, so bad input is refused first

    return finish(SchedulingModel(problem, method=method, out=out, resume=resume, **settings), out, on_step)


def finish(model: "SchedulingModel", out: str | os.PathLike[str] | None, on_step: OnStep | None) -> Result:
    """Step a model to its end, or to Ctrl-C, and save what it found."""
    with model.keeping_directory():
        result = _played_out(model, on_step)
        if out is not None:
            result.save(out)
    return result


def _played_out(model: "SchedulingModel", on_step: OnStep | None) -> Result:
    try:
        with _deferred_interrupt() as interrupted:
            while model.running and not (interrupted.is_set() and model.best is not None):
                model.step()
                if on_step:
                    on_step(model)
            model.stop()
    except KeyboardInterrupt:
        if model.best is None:
            raise
    finally:
        model.close()
    result = model.result()
    if interrupted.is_set():  # even if the round that it ended was the last
        result.stopped = "interrupted"
    return result


def check(problem: Source, schedule: Rows, trips: Rows | None = None) -> list[str]:
    """Why the net cannot fire a schedule, a line for each violation. An empty list means that it can.

    With vehicles, `trips` go before those that come with the schedule: in a result, a workbook, or a trips.csv beside.
    """
    scenario = scenario_for(as_problem(problem))
    return scenario.violations(read_schedule(_plain(schedule), scenario, _plain(trips)))


def _plain(rows: Rows | None) -> object:
    return rows.to_dict() if isinstance(rows, Result) else rows


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C lets the round finish. A second one gives the round up."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def note(number: int, frame: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, before)
