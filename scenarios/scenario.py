"""What the rest of petrishop knows of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ctpn import Net
from scenarios.calendar import Dates
from scenarios.environment import Environment, Sharing
from scenarios.events import Events
from scenarios.plain_data import to_plain
from scenarios.units import Number

Row = dict[str, Any]
TIMES = ("start", "end", "leaves")  # the columns of a row that hold times


class Past(NamedTuple):
    """The start of a run in mid-course: the rows that are kept, and the time from which the rest is free."""

    now: Number = 0
    rows: Sequence[Row] = ()
    planned: Sequence[Row] = ()  # the rest of the old plan, to start from
    move_cost: Number = 0  # of starting a task a unit of time sooner or later than that plan does


class Outcome(NamedTuple):
    """What a plan comes to."""

    objective: int | float
    rows: list[Row]
    more: dict[str, Any]  # further fields of a result


class Scenario(ABC):
    """A problem on its net.

    A plan is a flat array of whole numbers that fixes a firing sequence. A cost is in whole ticks.
    """

    kind: ClassVar[str]
    rules: ClassVar[tuple[str, ...]]  # the baselines that apply; the first stands in for a lost agent
    table: ClassVar[str]  # what a result calls its rows
    columns: ClassVar[tuple[str, ...]]
    identity: ClassVar[tuple[str, ...]]  # the columns that say which task a row is
    work_places: ClassVar[tuple[str, ...]] = ()  # the places of its net that a finished schedule leaves empty
    can_be_disturbed: ClassVar[bool] = False  # whether a study can run it live
    list_for_each: ClassVar[str | None] = None  # the column whose every value gets a list of its own

    def __init__(self, problem: Any, past: Past) -> None:
        self.problem, self.past = problem, past

    @property
    @abstractmethod
    def objective(self) -> str:
        """The name of what is minimised."""

    @property
    def aim(self) -> str:
        """The plain objective that is most like its own, which rules and policies go by."""
        return self.objective

    @property
    @abstractmethod
    def tasks(self) -> int:
        """How many are left to schedule, as far as that is known beforehand."""

    @property
    def is_online(self) -> bool:
        """Whether some work becomes known only on the way, so that no method may play it twice."""
        return False

    @property
    def is_cell(self) -> bool:
        """Whether it is a shop with limited buffers or vehicles, for which other policies are shipped."""
        return False

    @property
    def time_unit(self) -> str | None:
        """Of the times in its rows."""
        return self.problem.time_unit

    def dated(self, rows: list[Row]) -> list[Row]:
        """The rows with dates too, if the problem has a start."""
        if not (calendar := Dates.of(self.problem.start, self.time_unit)):
            return rows

        def dates_of(row: Row) -> Row:
            times = {f"{column}_date": row[column] for column in TIMES if column in row}
            return {column: None if time is None else calendar.date_of(time) for column, time in times.items()}

        return [row | dates_of(row) for row in rows]

    @abstractmethod
    def after(self, rows: Sequence[Row], events: Events) -> "Scenario":
        """What is left to plan when events meet a schedule that is under way."""

    @abstractmethod
    def earlier_plan(self) -> np.ndarray:
        """The old plan, kept in its order and with any new work fitted in."""

    @abstractmethod
    def net(self) -> Net:
        """The whole model, with its initial marking."""

    @abstractmethod
    def environment(self, sharing: Sharing = Sharing.NONE) -> Environment:
        """The compiled net. For resource agents it may offer more: a task to every resource that could do it."""

    @abstractmethod
    def cost(self, plan: np.ndarray) -> int:
        """Fire a plan on the net. Raises `FiringError` unless it is a whole, lawful schedule."""

    @abstractmethod
    def rows(self, plan: np.ndarray) -> list[Row]:
        """Fire a plan on the net, and read the schedule off the firing sequence."""

    def outcome(self, plan: np.ndarray, cost: float) -> Outcome:
        """Of a plan that has fired at this cost."""
        return Outcome(self.in_units(cost), self.rows(plan), {})

    @abstractmethod
    def violations(self, rows: Sequence[Row]) -> list[str]:
        """Why the net cannot fire a schedule; nothing if it can."""

    @abstractmethod
    def lower_bound(self) -> int:
        """A cost that no plan is below."""

    @abstractmethod
    def in_units(self, cost: float) -> int | float:
        """A cost as the user counts it."""

    @abstractmethod
    def time_in_units(self, ticks: float) -> int | float: ...

    @abstractmethod
    def studies(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        """For each stage, the paper's experiment that it is an instance of, and its `reference` cost."""

    def require_feasible(self) -> None:  # noqa: B027  most kinds of problem always have a schedule
        """Raise `InputError` if no schedule can finish."""

    def notices(self) -> list[str]:
        """What the user should know of how the problem is taken."""
        return []

    def problem_as_data(self) -> dict[str, Any]:
        """What JSON and msgpack can carry."""
        return dict(to_plain(self.problem))

    @staticmethod
    @abstractmethod
    def problem_from(data: dict[str, Any]) -> Any:
        """Build the problem again from the plain data that `problem_as_data` made of it."""
