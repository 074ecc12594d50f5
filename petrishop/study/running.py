"""Run a study's trials, and save what they found."""

import logging
from collections.abc import Callable
from pathlib import Path

from petrishop.storage import files
from petrishop.storage.manifest import Manifest
from petrishop.storage.text import encoded
from petrishop.study.design import FORMAT, Outcome, Trial, run_trial
from petrishop.study.pools import Runner, Task
from petrishop.study.results import Study
from scenarios.errors import InputError

log = logging.getLogger("petrishop")
_STUDY = "study.json"


def run_trials(
    trials: list[Trial], directory: Path | None, run: Runner, on_run: Callable[[float], object] | None = None
) -> list[Outcome]:
    """Each is saved as it comes in, and one that is there already is not run again. A failure is not saved."""
    store = files.prepare(directory / "runs") if directory else None
    saved = {path.stem for path in store.glob("*.json")} if store else set()
    paths = [store and store / f"{_key(trial, saved)}.json" for trial in trials]
    outcomes = {at: files.read_versioned(path, FORMAT) for at, path in enumerate(paths) if path and path.exists()}
    if outcomes:
        log.info("%d of %d runs are in %s already", len(outcomes), len(trials), directory)
    left = [at for at in range(len(trials)) if at not in outcomes]
    for number, outcome in run([Task(run_trial, trials[at], trials[at].cores) for at in left]) if left else ():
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


def save_study(study: Study, report: str, directory: Path) -> None:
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


def _key(trial: Trial, saved: set[str]) -> str:
    found = (key for key in (trial.names() if saved else ()) if key in saved)
    return next(found, None) or next(trial.names())


def _files_before_manifests(directory: Path) -> list[str]:
    is_a_study = (directory / _STUDY).exists() and any(directory.glob("runs/*.json"))
    return [_STUDY, "runs.csv", "table.csv", "report.html"] if is_a_study else []
