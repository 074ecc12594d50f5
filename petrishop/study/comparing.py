"""`compare`: plan a study, run it, and save it."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from petrishop.storage import files
from petrishop.storage.lock import DirectoryLock
from petrishop.storage.manifest import Manifest
from petrishop.storage.text import encoded, readable
from petrishop.study import analysis
from petrishop.study.design import FORMAT, Trial, checked_sweep, plan_trials, read_sweep, run_trial
from petrishop.study.pools import DaskPool, LocalPool, Task
from petrishop.study.report import study_report
from petrishop.study.results import Study
from petrishop.study.runs import budget_in_words, tidy
from scenarios.errors import InputError
from scenarios.readers.fields import build
from scenarios.readers.headers import Column, Holds, Schema
from scenarios.readers.options import Reading
from scenarios.readers.problems import as_problem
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
_STUDY = "study.json"
SECONDS = 2.0  # the budget of each run, unless another is given


def compare(
    problems: Any,
    methods: Sequence[str] | None = None,
    replications: int = 5,
    *,
    sweep: Mapping[str, Sequence[Any]] | str | os.PathLike[str] | None = None,
    disturbed: bool | Mapping[str, float] = False,
    best_known: Any = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    on_run: Callable[[float], object] | None = None,
    **settings: Any,
) -> Study:
    """Run each method on each problem with the same seeds and budget. docs/compare.md describes the keywords."""
    scenarios = _scenarios(problems if isinstance(problems, list | tuple) else [problems])
    settings = {name: value for name, value in settings.items() if value is not None}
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
        outcomes = _outcomes(trials, directory, cluster, on_run)
        runs = tidy(trials, outcomes, scenarios, known)
        table = analysis.summarise(runs)
        study = Study(runs, table, analysis.finding(table), budget_in_words(settings, seeds))
        if directory:
            _save(study, study_report(study, trials, outcomes, scenarios), directory)
    return study


def _save(study: Study, report: str, directory: Path) -> None:
    """An earlier study there is kept, unless this one says the same."""
    document = study.to_dict()
    contents = {"report.html": encoded(report)}
    for name, frame in (("runs", study.runs), ("table", study.table)):
        contents[f"{name}.csv"] = files.as_csv(list(frame), (row.values() for row in document[name]))
    contents[_STUDY] = files.as_json(document)
    manifest = Manifest(directory, "study", _files_before_manifests)
    if manifest.is_edited() or not manifest.lists(_STUDY, contents[_STUDY]):
        manifest.set_aside(manifest.names)
    manifest.replace_all(contents)


def _files_before_manifests(directory: Path) -> list[str]:
    is_a_study = (directory / _STUDY).exists() and any(directory.glob("runs/*.json"))
    return [_STUDY, "runs.csv", "table.csv", "report.html"] if is_a_study else []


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


def _outcomes(
    trials: list[Trial], directory: Path | None, cluster: str | None, on_run: Callable[[float], object] | None
) -> list[dict[str, Any]]:
    """Each is saved as it comes in, and one that is there already is not run again. A failure is not saved."""
    store = files.prepare(directory / "runs") if directory else None
    paths = [store and store / f"{trial.key}.json" for trial in trials]
    outcomes = {at: files.read_versioned(path, FORMAT) for at, path in enumerate(paths) if path and path.exists()}
    if outcomes:
        log.info("%d of %d runs are in %s already", len(outcomes), len(trials), directory)
    left = [at for at in range(len(trials)) if at not in outcomes]
    pool = DaskPool(cluster) if cluster and left else LocalPool()
    for number, outcome in pool.run([Task(run_trial, trials[at], trials[at].cores) for at in left]):
        trial, path = trials[left[number]], paths[left[number]]
        if isinstance(outcome, Exception):
            log.warning("%s on %s, seed %d, failed: %s", trial.variant, trial.problem, trial.settings["seed"], outcome)
            outcome = {"error": str(outcome) or type(outcome).__name__}
        elif path:
            try:
                files.write_json(path, outcome | {"format": FORMAT})
            except InputError as error:
                log.warning("%s. The study goes on without saving this run.", error)
        outcomes[left[number]] = outcome
        if on_run:
            on_run(len(outcomes) / len(trials))
    return [outcomes[at] for at in range(len(trials))]
