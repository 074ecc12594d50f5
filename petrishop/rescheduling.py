"""Plan the rest of a saved run again, after events."""

import logging
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

from petrishop.api import OnStep, finish
from petrishop.result import Result
from petrishop.settings import BEFORE_POLICIES
from petrishop.storage import checkpoint, files
from scenarios.errors import InputError, located
from scenarios.net.scenario import NO_RESCHEDULING, NetScenario
from scenarios.notices import taking_notes
from scenarios.readers.events import read_events
from scenarios.readers.options import Columns
from scenarios.registry import from_data
from scenarios.scenario import Row, Scenario
from scenarios.units import plain

log = logging.getLogger("petrishop")


def reschedule(
    run: Result | str | os.PathLike[str],
    events: Any,
    at: Any,
    *,
    out: str | os.PathLike[str] | None = None,
    on_step: OnStep | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    **settings: Any,
) -> Result:
    """`run` is a result or its directory, `events` a table, and `at` a time or a date.

    The earlier run's settings hold unless others are given. What its agents learned is in its directory.
    """
    earlier = run if isinstance(run, Result) else Result.load(run)
    if out is not None and (Path(out) / "result.json").exists():
        raise InputError(f"{out}: it holds a run already, which rescheduling never overwrites")
    before = from_data(earlier.source)
    if isinstance(before, NetScenario):  # before the events, which only a shop or a warehouse can read
        raise InputError(f"{earlier.problem if isinstance(run, Result) else run}: {NO_RESCHEDULING}")
    spelling = {"date_order": date_order, "decimal": decimal, "encoding": encoding, "columns": columns}
    with taking_notes() as notebook:
        happened = read_events(events, before.problem, at, before.past.now, **spelling)
    before.problem.origin += notebook.origin
    if happened.at < before.past.now:
        then = f"{plain(before.past.now)} {before.time_unit or ''}".strip()
        raise InputError(f"--at {at} lies before {then}, when this run was itself rescheduled")
    with located(events if isinstance(events, str | os.PathLike) else "the events"):
        scenario = before.after([{key: row[key] for key in before.columns} for row in earlier.rows], happened)
    settings = _settings(earlier, {name: value for name, value in settings.items() if value is not None})
    saved = None if isinstance(run, Result) else checkpoint.read_of_run(Path(run), earlier.curve)
    same = all(settings[name] == (BEFORE_POLICIES | earlier.settings)[name] for name in ("method", "learner", "policy"))

    from petrishop.model import SchedulingModel  # Mesa is slow to import, so bad input is refused first

    model = SchedulingModel(scenario, out=out, _experience=saved["states"] if saved and same else {}, **settings)
    result = finish(model, None, on_step)
    result.rescheduled = {
        "at": plain(happened.at),
        "earlier_objective": earlier.objective,
        "kept": len(scenario.past.rows),
        "changes": _changes(scenario, earlier.rows, result.rows),
    }
    dropped = {row[scenario.identity[0]] for row in result.rescheduled["changes"] if row["change"] == "cancelled"}
    for name in sorted(happened.cancelled - dropped, key=str):
        result.notices.append(f"Nothing of {name} was left to cancel.")
        log.warning("%s", result.notices[-1])
    if out is not None:
        result.save(out)
    return result


def beside(run: Path) -> Path:
    """A new directory next to a run's."""
    absolute = run if run.name not in ("", "..") else run.resolve()
    return files.unused(absolute.with_name(absolute.name.partition("-rescheduled")[0] + "-rescheduled"))


def _settings(earlier: Result, given: dict[str, Any]) -> dict[str, Any]:
    kept: dict[str, Any] = dict(
        BEFORE_POLICIES | earlier.settings, actions=None
    )  # events change which actions there are
    if given.keys() & {"cycles", "time_limit"} or given.get("method", earlier.method) != earlier.method:
        kept |= {"cycles": None, "time_limit": None}
    if ":" in kept["learner"] and "learner" not in given:  # a file must not choose what is imported
        raise InputError(f"the earlier run had the learner {kept['learner']}; give it again with --learner")
    return kept | given


def _changes(scenario: Scenario, before: list[Row], now: list[Row]) -> list[Row]:
    """A row for each task that is not where and when it was. Units of one order line are alike."""
    place = [column for column in scenario.columns if column not in scenario.identity]
    tasks: dict[tuple[Any, ...], tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
    for side, rows in enumerate((before, now)):
        for row in rows:
            tasks[tuple(row[column] for column in scenario.identity)][side].append([row[column] for column in place])
    changes = []
    for task, (olds, news) in tasks.items():
        staying = set(map(tuple, olds)) & set(map(tuple, news))
        olds, news = ([cells for cells in side if tuple(cells) not in staying] for side in (olds, news))
        for turn in range(max(len(olds), len(news))):
            old, new = (side[turn] if turn < len(side) else [None] * len(place) for side in (olds, news))
            change = "added" if turn >= len(olds) else "cancelled" if turn >= len(news) else "moved"
            header = ["change", *scenario.identity, *(f"old_{column}" for column in place), *place]
            changes.append(dict(zip(header, [change, *task, *old, *new], strict=True)))
    return changes
