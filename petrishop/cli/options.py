"""Arguments and options that several commands share, in groups that a command takes whole."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Problem = Annotated[
    str, Argument(help="Tables or their folder, a benchmark, a scenario file (as for a net), or a name such as ft06.")
]
Out = Annotated[Path | None, Option(help="Save the result, its tables and its pictures in this directory.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a summary.")]
Resume = Annotated[bool, Option("--resume", help="Go on from the checkpoint in --out.")]
Group = dict[str, tuple[Any, str]]

BUDGET: Group = {
    "seed": (int, "With --cycles, the same seed gives the same result.  [default: 0]"),
    "cycles": (int, "Stop after this many cycles or episodes."),
    "time_limit": (float, "Stop after this many seconds, not counting compilation."),
}
METHOD: Group = {
    "method": (
        str,
        "central, paper, policy, decentral, joint, cpsat, or a rule: random, spt, lpt, fifo, mwkr, edd, wspt, atc, "
        "covert, 2pt+winq+npt, x-coordinate, nearest.",
    ),
    "learner": (str, "For decentral and joint: soft-q, tabular, or module:Class.  [default: soft-q]"),
    "policy": (str, "A file from `petrishop train`, untrained, or none.  [default: the one shipped for the objective]"),
    "sees": (str, "What a machine's agent reads: its own queue, or the board too.  [default: board]"),
    "stale": (float, "How long an announcement takes to reach the board, in the problem's time.  [default: 0]"),
    "epsilon": (float, "The share of actions that are chosen at random.  [default: 0.2]"),
    "searchers": (int, "How many searches central runs side by side.  [default: 2]"),
}
TRANSPORT: Group = {
    "transport": (str, "Where agents run: local, or processes.  [default: local]"),
    "workers": (int, "How many processes or threads to use. It never changes the result."),
}
CALM: Group = {
    "freeze": (str, "Work that was to start within this time, such as 480 or 8h, keeps its machine and its turn."),
    "move_cost": (float, "What it costs, in the objective, to move an operation's start by one unit of time."),
}
SPELLING: Group = {
    "date_order": (str, "dmy or mdy, for dates such as 03/04/2026."),
    "decimal": (str, "point or comma, for numbers such as 1.234."),
    "encoding": (str, "The code page of files that are not Unicode, such as cp1251."),
    "column": (list[str], "COLUMN=HEADER says what a header means, such as job=Auftrag or ignore=Qty. Repeat it."),
}
TABLES: Group = {
    "objective": (
        str,
        "For a shop: makespan, tardiness, flowtime, late, earliness or setups; a sum, such as "
        "'tardiness + 0.5 setups'; or ranks, such as 'late, tardiness'.  "
        "[default: tardiness for orders with due dates, else makespan]",
    ),
    "pause": (bool, "Whether work stops for closed time and goes on after.  [default: with shifts or routings]"),
    "orders": (Path, "A table of job, part, quantity, due, for the routings or operations."),
    "routings": (Path, "A table of part, operation, machine, duration, for the orders."),
    "work_centres": (Path, "A table of work centre, machines, calendar, buffer."),
    "shifts": (Path, "A table of calendar, day, start, end."),
    "holidays": (Path, "A table of calendar, date."),
    "operators": (str, "A table of operator or skill, count; or a number, of which each operation holds one."),
    "tools": (Path, "A table of tool, count."),
    "buffers": (int, "The places before each machine without a buffer of its own. With 0, a job blocks its machine."),
    "max_wait": (str, "The longest wait between two operations of a job, such as 30 or 2h; 0 allows none."),
    "vehicles": (int, "How many vehicles carry the jobs. They need --travel."),
    "travel": (Path, "A table of from, to, duration; or a square matrix, with the station first if it has no names."),
    "station": (str, "The place in --travel where jobs and vehicles start.  [default: the one that is no machine]"),
    "online": (bool, "Whether nobody knows of a job before its release."),
    "setups": (Path, "A table of machine, from, to, duration."),
    "downtime": (Path, "A table of machine or zone, start, end."),
    "locations": (Path, "A table of sku, zone, tote, compartment."),
    "start": (str, "The date of time 0, such as 2026-03-02T08:00, for tables with dates."),
    "time_unit": (str, "What the tables count in: seconds, minutes, hours or days."),
    "quantity": (str, "copies of a job; pieces of one lot, each taking the duration; or lot, which durations cover."),
    "instance": (str, "Which to take of a benchmark file that holds several: its name or number."),
    **SPELLING,
}


def taking(**groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command each group's options. It gets those that the user gave, as one dict for each keyword."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def gathered(**given: Any) -> None:
            import petrishop.cli.terminal  # noqa: F401  shows notices, which begin with reading

            values = {keyword: {name: given.pop(name) for name in group} for keyword, group in groups.items()}
            command(**given, **{keyword: _as_keywords(each) for keyword, each in values.items()})

        own = [each for each in inspect.signature(command).parameters.values() if each.name not in groups]
        shared = [
            inspect.Parameter(name, own[0].kind, default=None, annotation=Annotated[kind | None, Option(help=text)])
            for group in groups.values()
            for name, (kind, text) in group.items()
        ]
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (own[0], *shared, *own[1:])]
        gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathered

    return decorate


def _as_keywords(options: dict[str, Any]) -> dict[str, Any]:
    """Those that were given. An option that is repeated is plural in Python."""
    given = {name: value for name, value in options.items() if value not in (None, [])}
    return {name + "s" * isinstance(value, list): value for name, value in given.items()}
