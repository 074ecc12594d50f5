"""Plan the rest of a saved run again, after events."""

import logging
import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Never

from agents.resource.learner import LearnerFactory
from petrishop.api import OnStep, finish
from petrishop.result import Result
from petrishop.settings import BEFORE_POLICIES, Sight, TransportName, only_given
from petrishop.storage import checkpoint, files
from scenarios.errors import InputError, located
from scenarios.events import Events
from scenarios.net.scenario import NO_RESCHEDULING, NetScenario
from scenarios.notices import taking_notes
from scenarios.readers.inputs import DateOrder, DecimalMark, FilePath, Moment, TableSource
from scenarios.readers.options import Columns, Reading
from scenarios.readers.shop_events import ShopEventRows
from scenarios.readers.table import value_table
from scenarios.readers.warehouse_events import WarehouseEventRows
from scenarios.registry import from_data
from scenarios.scenario import Row, Scenario
from scenarios.shop.change import ShopEvents
from scenarios.shop.data import Shop
from scenarios.shop.features.buffers import LEAVES
from scenarios.shop.review import Rows
from scenarios.shop.scenario import ShopScenario
from scenarios.units import exact, plain

log = logging.getLogger("petrishop")


def reschedule(
    run: Result | FilePath,
    events: TableSource,
    at: Moment,
    *,
    out: FilePath | None = None,
    on_step: OnStep | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    freeze: float | str | None = None,
    move_cost: float | None = None,
    method: str | None = None,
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
    """Plan the rest of a shop's or warehouse's run again, after events.

    What has started by `at` stays. The keywords from `method` on are the settings of `solve`. Where one is None, the
    earlier run's holds, except that `actions` is not kept, and that a new method or budget drops the old budget. See
    docs/rescheduling.md.

    Args:
        run: The earlier result, or its directory. Only the directory holds what its agents learned.
        events: A table of what has happened, or an edited schedule: a path or a DataFrame.
        at: From when the plan may change: a time in the problem's unit, or a date.
        out: A directory for the new result, which must not hold a run. By default nothing is saved.
        on_step: Called with the `SchedulingModel` after each round.
        date_order: How the events write dates such as 03/04/2026. By default, as the problem's tables do.
        decimal: Their decimal mark, with the same default.
        encoding: Their code page, with the same default.
        columns: What their headers mean, as in `read`, with the same default.
        freeze: In a shop, work that was to start within this time of `at` keeps its machine and its turn. It is in the
            problem's unit, or text such as "2h". By default 0.
        move_cost: In a shop, what it costs in the objective to start an operation one unit of time sooner or later than
            planned. By default 0.
        method: Who schedules.
        seed: Fixes all chance.
        cycles: Stop after so many cycles, or episodes.
        time_limit: Stop after so many seconds.
        alpha: The learning rate of `paper` and `central`.
        gamma: Their discount.
        epsilon: The share of their actions that they choose at random.
        searchers: How many searches `central` runs side by side.
        actions: The only actions that `central` may take.
        learner: What `decentral` and `joint` learn with.
        batch: How many episodes run in lock-step.
        policy: A file from `train`, "untrained" or "none".
        sees: What the agent of a machine reads: "own" or "board".
        stale: How old the board is, in the time unit of the problem.
        transport: Where agents run: "local" or "processes".
        workers: How many processes or threads a run uses.
        patience: The seconds that an agent may stay away before a rule replaces it.
        **others: An unknown keyword is refused, with the nearest known one.

    Returns:
        The whole schedule, past and future. Its `rescheduled` lists what changed.

    Raises:
        InputError: The events or a setting are wrong, `out` holds a run, or the problem is a net.
        RunError: The run cannot go on.
        SaveError: The result cannot be saved. The error holds it as `result`.
    """
    given = only_given(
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
        **others,
    )
    earlier = run if isinstance(run, Result) else Result.load(run)
    if out is not None and (Path(out) / "result.json").exists():
        raise InputError(f"{out}: it holds a run already, which rescheduling never overwrites")
    before = from_data(earlier.source)
    if isinstance(before, NetScenario):  # before the events, which only a shop or a warehouse can read
        raise InputError(f"{earlier.problem if isinstance(run, Result) else run}: {NO_RESCHEDULING}")
    spelling = {"date_order": date_order, "decimal": decimal, "encoding": encoding, "columns": columns}
    rows = [{key: row[key] for key in before.columns} for row in earlier.rows]
    trips = [{key: value for key, value in row.items() if not key.endswith("_date")} for row in earlier.trips]
    with taking_notes() as notebook:
        happened = _read_events(events, before, rows, at, {name: own for name, own in spelling.items() if own})
        _keep_steady(happened, before, freeze, move_cost)
        with located(events if isinstance(events, str | os.PathLike) else "the events"):
            scenario = before.after([*rows, *trips], happened)
    scenario.problem.origin += notebook.origin
    settings = _settings(earlier, given)
    saved = None if isinstance(run, Result) else checkpoint.read_of_run(Path(run), earlier.curve)
    same = all(settings[name] == (BEFORE_POLICIES | earlier.settings)[name] for name in ("method", "learner", "policy"))

    from petrishop.model import SchedulingModel  # Mesa is slow to import, so bad input is refused first

    model = SchedulingModel(scenario, out=out, _experience=saved["states"] if saved and same else {}, **settings)
    result, kept = finish(model, None, on_step), scenario.past.rows
    result.rescheduled = {
        "at": plain(happened.at),
        "earlier_objective": earlier.objective,
        "kept": len(Rows.of(kept).operations if isinstance(scenario, ShopScenario) else kept),
        "changes": _changes(scenario, earlier.rows, result.rows),
    }
    dropped = {row[scenario.identity[0]] for row in result.rescheduled["changes"] if row["change"] == "cancelled"}
    for name in sorted(happened.cancelled - dropped, key=str):
        result.notices.append(f"Nothing of {name} was left to cancel.")
        log.warning("%s", result.notices[-1])
    if out is not None:
        result.save(out)
    return result


def _read_events(source: Any, before: Scenario, rows: list[Row], at: Any, spelling: dict[str, Any]) -> Events:
    """They are read as the problem's own tables were, unless `spelling` says otherwise, and so is `at`."""
    problem, now = before.problem, before.past.now
    options = dict(problem.origin.options)
    # What such a header meant in the problem's tables must not take it from the events.
    mapped = options.get("columns", ())
    options["columns"] = [each for each in mapped if each.partition("=")[2].casefold() not in ("start", "end", "event")]
    reading = Reading(start=problem.start, time_unit=problem.time_unit, **options | spelling)
    is_shop = isinstance(problem, Shop)
    reader = (
        ShopEventRows(problem, reading, at, now, rows) if is_shop else WarehouseEventRows(problem, reading, at, now)
    )
    if reader.events.at < now:
        then = f"{plain(now)} {before.time_unit or ''}".strip()
        raise InputError(f"--at {at} lies before {then}, when this run was itself rescheduled")
    return reader.read(source, checks_columns="columns" in spelling)


def _keep_steady(events: Events, before: Scenario, freeze: float | str | None, move_cost: float | None) -> None:
    if isinstance(events, ShopEvents):
        values = value_table("--freeze", Reading(time_unit=before.time_unit)).values
        events.freeze = values.duration(freeze or 0, "time given by --freeze")
        events.move_cost = exact(move_cost or 0, "the cost of moving work")
    elif freeze or move_cost:
        raise InputError("--freeze and --move-cost are for shops")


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
    """A row for each task that is not where and when it was. Units of one order line are alike.

    A job that only leaves its machine at another time has not moved.
    """
    place = [column for column in scenario.columns if column not in (*scenario.identity, LEAVES)]
    tasks: dict[tuple[Any, ...], tuple[list[Any], list[Any]]] = defaultdict(lambda: ([], []))
    for side, rows in enumerate((before, now)):
        for row in rows:
            task = tuple(row[column] for column in scenario.identity)
            tasks[task][side].append([row.get(column, "") for column in place])
    orders = scenario.layout.orders if isinstance(scenario, ShopScenario) else ()
    changes, set_aside = [], {order.name for order in orders if order.set_aside}
    for task, (olds, news) in tasks.items():
        staying = set(map(tuple, olds)) & set(map(tuple, news))
        olds, news = ([cells for cells in side if tuple(cells) not in staying] for side in (olds, news))
        for turn in range(max(len(olds), len(news))):
            old, new = (side[turn] if turn < len(side) else [None] * len(place) for side in (olds, news))
            change = "added" if turn >= len(olds) else "cancelled" if turn >= len(news) else "moved"
            change = "set aside" if change == "cancelled" and task[0] in set_aside else change
            header = ["change", *scenario.identity, *(f"old_{column}" for column in place), *place]
            changes.append(dict(zip(header, [change, *task, *old, *new], strict=True)))
    return changes
