"""`compare`: plan a study, run it, and save it."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, Never

from petrishop.settings import Sight, TransportName, only_given
from petrishop.storage.lock import DirectoryLock
from petrishop.storage.text import readable
from petrishop.study.design import Outcome, checked_sweep, plan_trials, read_sweep
from petrishop.study.pools import DaskPool, LocalPool, Task
from petrishop.study.report import study_report
from petrishop.study.results import Study
from petrishop.study.running import run_trials, save_study
from petrishop.study.runs import study_of
from scenarios.errors import InputError
from scenarios.readers.fields import build
from scenarios.readers.headers import Column, Holds, Schema
from scenarios.readers.inputs import FilePath, TableSource
from scenarios.readers.options import Reading
from scenarios.readers.problems import Source, as_problem
from scenarios.readers.sources import table_in
from scenarios.registry import scenario_for
from scenarios.scenario import Scenario
from scenarios.shop.disturbed import Disturbance
from scenarios.units import whole

log = logging.getLogger("petrishop")
_BEST_KNOWN = Schema(
    "best known values",
    (Column("instance", "problem, name"), Column("bestknown", "upper bound, optimum, best", Holds.NUMBER)),
)
SECONDS = 2.0  # the budget of each run, unless another is given


def compare(
    problems: Source | Sequence[Source],
    methods: str | Sequence[str] | None = None,
    replications: int = 5,
    *,
    sweep: Mapping[str, Sequence[str | float]] | FilePath | None = None,
    disturbed: bool | Mapping[str, float] = False,
    best_known: TableSource | None = None,
    cluster: str | None = None,
    out: FilePath | None = None,
    on_run: Callable[[float], object] | None = None,
    seed: int | None = None,
    cycles: int | None = None,
    time_limit: float | None = None,
    alpha: float | None = None,
    gamma: float | None = None,
    epsilon: float | None = None,
    searchers: int | None = None,
    actions: str | Sequence[str] | None = None,
    learner: str | None = None,
    batch: int | None = None,
    policy: FilePath | None = None,
    sees: Sight | None = None,
    stale: float | None = None,
    transport: TransportName | None = None,
    workers: int | None = None,
    patience: float | None = None,
    **others: Never,
) -> Study:
    """Run each method on each problem, with the same seeds and budget.

    The keywords from `seed` on are the settings of `solve`, with its defaults. Each goes to the methods that read it.
    See docs/compare.md.

    Args:
        problems: One problem or a list of them, each anything that `read` takes.
        methods: Their names, as a list or with commas between. By default all that suit a problem, but `cpsat`.
        replications: How many seeds each method gets on each problem.
        sweep: Values to try in every combination, by setting, such as `{"epsilon": [0, 0.2]}`; or a TOML file of them.
        disturbed: Whether shops also run live, while things go wrong. A mapping sets `variation`, `breakdowns`,
            `repair` and `late`.
        best_known: A table of `instance` and `best_known`, for the gaps: a path or a DataFrame.
        cluster: The address of a Dask scheduler. By default, runs go to a process for each core.
        out: A directory for the runs, the tables and the report. Runs that are there are not run again. By default
            nothing is saved.
        on_run: Called after each run with the share of the study that is done, from 0 to 1.
        seed: The first seed; replications count up from it. By default 0.
        cycles: Stop each run after so many cycles, or episodes.
        time_limit: Stop each run after so many seconds. By default 2, unless `cycles` is given.
        alpha: The learning rate of `paper` and `central`.
        gamma: Their discount.
        epsilon: The share of their actions that they choose at random.
        searchers: How many searches `central` runs side by side.
        actions: The only actions that `central` may take.
        learner: What `decentral` and `joint` learn with: a name or "module:Class", which other processes can import.
        batch: How many episodes run in lock-step.
        policy: A file from `train`, "untrained" or "none".
        sees: What the agent of a machine reads: "own" or "board".
        stale: How old the board is, in the time unit of the problem.
        transport: Where agents run: "local" or "processes".
        workers: How many processes or threads a run uses.
        patience: The seconds that an agent may stay away before a rule replaces it.
        **others: An unknown keyword is refused, with the nearest known one.

    Returns:
        The runs and their summary. A run that failed has its `error` there, and raises nothing.

    Raises:
        InputError: A problem, a method or a setting is wrong.
    """
    scenarios = _scenarios(problems if isinstance(problems, list | tuple) else [problems])
    settings = only_given(
        seed=seed,
        cycles=cycles,
        time_limit=time_limit,
        transport=transport,
        workers=workers,
        learner=learner,
        policy=policy,
        sees=sees,
        stale=stale,
        epsilon=epsilon,
        searchers=searchers,
        alpha=alpha,
        gamma=gamma,
        actions=actions,
        batch=batch,
        patience=patience,
        **others,
    )
    if "method" in settings:
        log.warning("compare does not use method=%r; the methods to compare are `methods`.", settings["method"])
    if not settings.keys() & {"cycles", "time_limit"}:
        settings["time_limit"] = SECONDS
    if not isinstance(settings.get("learner", ""), str):
        raise InputError("a study names its learner as module:Class, so that other processes can import it")
    first = whole(settings.pop("seed", 0), "the seed")
    seeds = range(first, first + whole(replications, "replications", 1, 100_000))
    swept, trouble = (
        read_sweep(Path(sweep)) if isinstance(sweep, str | os.PathLike) else (checked_sweep(sweep or {}), {})
    )
    disturbance = (
        asdict(build(Disturbance, disturbed if isinstance(disturbed, Mapping) else trouble)) if disturbed else None
    )
    methods = [name.strip() for name in methods.split(",")] if isinstance(methods, str) else methods
    trials = plan_trials(scenarios, methods, seeds, settings, swept, disturbance)
    known = _best_known(best_known)
    directory = None if out is None else Path(out)
    with ExitStack() as held:
        if directory:
            held.callback(DirectoryLock(directory).release)
        outcomes = run_trials(trials, directory, partial(_run, cluster), on_run)
        study = study_of(trials, outcomes, scenarios, known, {})
        if directory:
            save_study(study, study_report(study, trials, outcomes, scenarios), directory)
    return study


def _run(cluster: str | None, tasks: Sequence[Task]) -> Iterator[tuple[int, Outcome | Exception]]:
    return (DaskPool(cluster) if cluster else LocalPool()).run(tasks)


def _scenarios(problems: Sequence[Any]) -> dict[str, Scenario]:
    if not problems:
        raise InputError("there is no problem to compare on")
    named: dict[str, Scenario] = {}
    for problem in map(as_problem, problems):
        if "cycles" in problem.settings:  # the study's budget is the only one
            problem = replace(problem, settings={k: v for k, v in problem.settings.items() if k != "cycles"})
        name = readable(problem.name)
        named[name if name not in named else f"{name} ({len(named) + 1})"] = scenario_for(problem)
    return named


def _best_known(source: Any) -> dict[str, float]:
    known: dict[str, float] = {}
    if source is not None:
        table = table_in(source, _BEST_KNOWN, Reading())
        table.read(lambda row: known.update({row.name("instance"): float(row.amount("bestknown", needed=True))}))
    return known
