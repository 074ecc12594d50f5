"""Arguments and options that several commands share, in groups that a command takes whole."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

from petrishop.cli import headings as h

Problem = Annotated[
    str,
    Argument(
        metavar="PROBLEM",
        help="A table, workbook or folder of tables; a benchmark or scenario file; or a name such as ft06.",
    ),
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Save the result, its tables and its report here.", rich_help_panel=h.OUTPUT),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a summary.", rich_help_panel=h.OUTPUT)]
Resume = Annotated[bool, Option("--resume", help="Go on from what is saved in --out.", rich_help_panel=h.OUTPUT)]


class Shared(NamedTuple):
    """An option that is None unless the user gives it."""

    kind: Any
    metavar: str | None
    help: str
    heading: str

    def annotation(self) -> Any:
        return Annotated[self.kind | None, Option(metavar=self.metavar, help=self.help, rich_help_panel=self.heading)]


Group = dict[str, Shared]


def under(heading: str, **options: tuple[Any, str | None, str]) -> Group:
    """Options for one heading of the help, each as its type, a word for its value, and its help."""
    return {name: Shared(*option, heading) for name, option in options.items()}


# Names and defaults are spelled out, since their modules are slow to import. tests/test_help.py checks them.
BUDGET = under(
    h.BUDGET,
    seed=(int, "N", "With --cycles, the same seed gives the same result.  [default: 0]"),
    cycles=(int, "N", "Stop after this many cycles, or episodes."),
    time_limit=(float, "SECONDS", "Stop after this long, not counting compilation."),
)
METHOD = under(
    h.METHOD,
    method=(
        str,
        "NAME",
        "Who schedules: central (agents that search), paper (the published agent), policy (trained agents), "
        "decentral (a learning agent for each machine or robot), joint (their decisions in one agent), "
        "cpsat (OR-Tools), or a rule: random, spt, lpt, fifo, mwkr, edd, wspt, atc, covert, 2pt+winq+npt, "
        "x-coordinate, nearest.",
    ),
)
AGENTS = under(
    h.AGENTS,
    learner=(
        str,
        "NAME",
        "What decentral and joint learn with: soft-q, tabular, or your own as module:Class.  [default: soft-q]",
    ),
    policy=(
        str,
        "FILE",
        "A file from `petrishop train`, untrained, or none.  [default: the one shipped for the objective]",
    ),
    sees=(
        str,
        "own|board",
        "What a machine's agent reads: its own queue, or also the board, where all machines announce their load.  "
        "[default: board]",
    ),
    stale=(
        float,
        "TIME",
        "How long an announcement takes to reach the board, in the problem's time unit.  [default: 0]",
    ),
    epsilon=(float, "SHARE", "The share of actions that paper and central choose at random.  [default: 0.2]"),
    searchers=(int, "N", "How many searches central runs side by side.  [default: 2]"),
)
TRANSPORT = under(
    h.TRANSPORT,
    transport=(str, "NAME", "local, in this process; or processes, each in its own.  [default: local]"),
    workers=(int, "N", "How many processes or threads to use. It never changes the result."),
)
CALM = under(
    h.CALM,
    freeze=(
        str,
        "TIME",
        "Work that was to start within this time of --at, such as 480 or 8h, keeps its machine and its turn.",
    ),
    move_cost=(float, "COST", "What it costs, in the objective, to move an operation's start by one unit of time."),
)
SPELLING = under(
    h.READING,
    date_order=(str, "dmy|mdy", "Whether the day or the month comes first in dates such as 03/04/2026."),
    decimal=(str, "point|comma", "The decimal mark, for numbers such as 1.234."),
    encoding=(str, "NAME", "The code page of files that are not Unicode, such as cp1251."),
    column=(
        list[str],
        "COLUMN=HEADER",
        "What one of your headers means, such as job=Auftrag or ignore=Qty. May be repeated.",
    ),
)
_SHOP = under(
    h.SHOP,
    objective=(
        str,
        "TEXT",
        "What to minimise: makespan, tardiness, flowtime, late, earliness or setups; a sum, such as "
        "'tardiness + 0.5 setups'; or several, the most important first, such as 'late, tardiness'.  "
        "[default: tardiness for orders with due dates, else makespan]",
    ),
    pause=(
        bool,
        None,
        "Whether work stops for closed time and goes on after.  [default: only with shifts or routings]",
    ),
    online=(bool, None, "Whether each job is unknown until its release."),
)
_FURTHER_TABLES = under(
    h.TABLES,
    orders=(Path, "FILE", "A table of job, part, quantity, due, for the routings or operations."),
    routings=(Path, "FILE", "A table of part, operation, machine, duration, for the orders."),
    setups=(Path, "FILE", "A table of machine, from, to, duration."),
    downtime=(Path, "FILE", "A table of machine or zone, start, end."),
    work_centres=(Path, "FILE", "A table of work centre, machines, calendar, buffer."),
    shifts=(Path, "FILE", "A table of calendar, day, start, end. It needs --start."),
    holidays=(Path, "FILE", "A table of calendar, date."),
    operators=(
        str,
        "FILE|N",
        "A table of operator or skill, count; or a number of operators, one for each running operation.",
    ),
    tools=(Path, "FILE", "A table of tool, count."),
    locations=(Path, "FILE", "For a warehouse, a table of sku, zone, tote, compartment."),
)
_CELLS = under(
    h.CELLS,
    buffers=(
        int,
        "N",
        "How many jobs can wait in front of each machine that has no buffer of its own. "
        "With 0, a finished job blocks its machine.  [default: no limit]",
    ),
    max_wait=(str, "TIME", "The maximum wait between two operations of a job, such as 30 or 2h; 0 allows none."),
    vehicles=(int, "N", "How many vehicles carry the jobs. They need --travel."),
    travel=(
        Path,
        "FILE",
        "A table of from, to, duration; or a square matrix, with the station first if it has no names.",
    ),
    station=(
        str,
        "NAME",
        "The place in --travel where jobs and vehicles start.  [default: the one that is no machine]",
    ),
)
_MEANING = under(
    h.READING,
    start=(str, "DATE", "The date of time 0, such as 2026-03-02T08:00, for tables with dates."),
    time_unit=(str, "UNIT", "What the tables count in: seconds, minutes, hours, days or weeks."),
    quantity=(
        str,
        "MEANING",
        "What a job's quantity counts: copies, each scheduled by itself; pieces of one lot, each taking the "
        "duration; or a lot that the durations cover whole.",
    ),
    instance=(str, "NAME|N", "Which to take from a benchmark file that holds several."),
)
TABLES = _SHOP | _FURTHER_TABLES | _CELLS | _MEANING | SPELLING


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
            inspect.Parameter(name, own[0].kind, default=None, annotation=option.annotation())
            for group in groups.values()
            for name, option in group.items()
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
