"""`solve` and `check`, for Python users and for the command line."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Never

from agents.resource.learner import LearnerFactory
from petrishop.result import Result
from petrishop.settings import Sight, TransportName, only_given
from scenarios.readers.inputs import FilePath, TableSource
from scenarios.readers.problems import Source, as_problem
from scenarios.readers.schedules import read_schedule
from scenarios.registry import scenario_for
from scenarios.scenario import Row, Scenario

if TYPE_CHECKING:
    from petrishop.model import SchedulingModel

Rows = Result | Sequence[Row] | TableSource
OnStep = Callable[["SchedulingModel"], object]


def solve(
    problem: Source,
    method: str | None = None,
    *,
    out: FilePath | None = None,
    resume: bool = False,
    on_step: OnStep | None = None,
    seed: int | None = None,
    cycles: int | None = None,
    time_limit: float | None = None,
    alpha: float | None = None,
    gamma: float | None = None,
    epsilon: float | None = None,
    searchers: int | None = None,
    actions: str | Sequence[str] | None = None,
    learner: str | LearnerFactory | None = None,
    batch: int | None = None,
    policy: FilePath | None = None,
    sees: Sight | None = None,
    stale: float | None = None,
    transport: TransportName | None = None,
    workers: int | None = None,
    patience: float | None = None,
    **others: Never,
) -> Result:
    """Schedule a problem.

    The keywords from `seed` on are the settings. None means not given: the problem's own `settings` then hold, as from
    a scenario file, or else the default named here. Ctrl-C ends the run with the best schedule so far.

    Args:
        problem: A `Shop`, a `Warehouse`, a `NetProblem`, or anything else that `read` takes.
        method: Who schedules: "central", "paper", "policy", "decentral", "joint", "cpsat", or a rule such as "spt". By
            default "central", and "policy" for an online shop. All are listed in docs/python.md.
        out: A directory for checkpoints and then the result. By default nothing is saved.
        resume: Whether to go on from the checkpoint in `out`, with its settings.
        on_step: Called with the `SchedulingModel` after each round.
        seed: Fixes all chance: with `cycles` alone, the same seed gives the same result. By default 0.
        cycles: Stop after so many cycles, or episodes. Without this and `time_limit`, the method's own budget holds;
            with both, the first to run out.
        time_limit: Stop after so many seconds, not counting compilation.
        alpha: The learning rate of `paper` and `central`, from 0 to 1. By default 0.1.
        gamma: Their discount, from 0 to 1. By default 0.9.
        epsilon: The share of their actions that they choose at random. By default 0.2.
        searchers: How many searches `central` runs side by side. By default 2.
        actions: The only actions that `central` may take, by name. By default all.
        learner: What `decentral` and `joint` learn with: "soft-q", "tabular", or a `Learner` of your own, as a class or
            as "module:Class". By default "soft-q".
        batch: How many episodes run in lock-step, up to 4,096. By default it follows from the problem's size.
        policy: A file from `train`, "untrained" or "none". By default the one shipped for the objective.
        sees: What a machine's agent reads: its "own" queue, or the "board" of all machines' loads too. By default
            "board".
        stale: How long an announcement takes to reach the board, in the problem's time unit. By default 0.
        transport: Where agents run: "local", in this process, or in "processes" of their own. By default "local".
        workers: How many processes or threads to use. With "processes", by default one for each agent, up to 64.
        patience: The seconds that an agent in another process may stay away before a rule replaces it. By default 10.
        **others: An unknown keyword is refused, with the nearest known one.

    Returns:
        The best schedule that was found, and how it came about.

    Raises:
        InputError: The problem or a setting is wrong.
        RunError: The run cannot go on.
        SaveError: The result cannot be saved. The error holds it as `result`.
    """
    settings = only_given(
        method=method,
        seed=seed,
        cycles=cycles,
        time_limit=time_limit,
        alpha=alpha,
        gamma=gamma,
        epsilon=epsilon,
        searchers=searchers,
        actions=actions,
        learner=learner,
        batch=batch,
        policy=policy,
        sees=sees,
        stale=stale,
        transport=transport,
        workers=workers,
        patience=patience,
    )
    problem = problem if isinstance(problem, Scenario) else as_problem(problem)
    from petrishop.model import SchedulingModel  # Mesa is slow to import, so bad input is refused first

    model = SchedulingModel(problem, out=out, resume=resume, **settings, **others)
    return finish(model, out, on_step)


def finish(model: "SchedulingModel", out: FilePath | None, on_step: OnStep | None) -> Result:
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
    """Say why the problem's net cannot fire a schedule.

    Args:
        problem: A problem, or anything else that `read` takes.
        schedule: A `Result`, its rows, a DataFrame, or the path of a table, a result.json or a run's directory.
        trips: The vehicles' loaded trips, in the same forms. By default, those that come with the schedule: in its
            result, its workbook, or a trips.csv beside it.

    Returns:
        A line for each violation. An empty list means that the schedule is valid.

    Raises:
        InputError: The problem or the schedule cannot be read.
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
