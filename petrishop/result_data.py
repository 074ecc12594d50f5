"""What a run found, as data that files and reports are made from."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from petrishop import order_status, wording
from petrishop.settings import Settings
from petrishop.versions import versions
from scenarios.calendar import Dates
from scenarios.registry import to_data
from scenarios.scenario import Row, Scenario
from scenarios.shop.objective import parse_objective

FORMAT = 1
_APART = ("rows", "table", "curve", "source")  # not in result.json under these names


@dataclass(kw_only=True)
class ResultData:
    """A result's fields, and what follows from them alone."""

    problem: str
    method: str
    seed: int
    cycles: int
    seconds: float
    objective: int | float
    objective_name: str
    lower_bound: int | float
    stopped: str
    settings: dict[str, Any] = field(repr=False)
    agents: dict[str, dict[str, Any]] = field(repr=False)
    versions: dict[str, str] = field(repr=False)
    table: str = field(repr=False)  # "schedule", "picks" or "firings"
    rows: list[Row] = field(repr=False)
    curve: dict[str, list[float]] = field(repr=False)
    source: dict[str, Any] = field(repr=False)  # the problem, as plain data
    rescheduled: dict[str, Any] | None = field(default=None, repr=False)
    notices: list[str] = field(default_factory=list, repr=False)
    ignored: list[str] = field(default_factory=list, repr=False)  # what looks like a constraint, and was not used
    time_unit: str | None = field(default=None, repr=False)
    orders: list[Row] = field(default_factory=list, repr=False)  # of a shop with due dates: how each job fares
    trips: list[Row] = field(default_factory=list, repr=False)  # of a shop with vehicles: the loaded ones
    measures: dict[str, float] = field(default_factory=dict, repr=False)  # each term, where the cost has several

    @classmethod
    def of(cls, scenario: Scenario, plan: np.ndarray, cost: float, bound: int, settings: Settings, **run: Any) -> Self:
        """The result that a plan makes. `run` gives the fields that only the run knows."""
        origin, outcome = scenario.problem.origin, scenario.outcome(plan, cost)
        return cls(
            problem=scenario.problem.name,
            method=settings.method,
            seed=settings.seed,
            objective=outcome.objective,
            objective_name=scenario.objective,
            lower_bound=scenario.in_units(bound),
            settings=settings.to_dict(),
            versions=versions(),
            table=scenario.table,
            rows=scenario.dated(outcome.rows),
            source=to_data(scenario),
            notices=[*origin.notices, *(f"{scenario.problem.name}: {each}." for each in scenario.notices())],
            ignored=list(origin.ignored),
            time_unit=scenario.time_unit,
            **outcome.more,
            **run,
        )

    @property
    def schedule(self) -> list[Row]:
        """A shop's operations, a warehouse's picks, or a net's firings."""
        return self.rows

    picks = firings = schedule

    @property
    def optimal(self) -> bool:
        """Whether the schedule meets the lower bound. It may be optimal without that."""
        return self.objective <= self.lower_bound

    @property
    def gap(self) -> float | None:
        """How far the objective lies above the lower bound, as a share of it. None if only the bound is 0."""
        if self.optimal:
            return 0.0
        return self.objective / self.lower_bound - 1 if self.lower_bound else None

    @property
    def objective_label(self) -> str:
        """What `objective` is the value of, such as "weighted tardiness"."""
        return wording.shop_objective(self.objective_name, None)[0] if self.orders else self.objective_name

    @property
    def objective_unit(self) -> str | None:
        """The unit that `in_words` spells out. Only a result with orders has one, and a count has none."""
        return wording.shop_objective(self.objective_name, self.time_unit)[1] if self.orders else None

    @property
    def objective_axis(self) -> str:
        """The title of an axis with the objective's plain numbers."""
        return self.objective_label + f" ({self.objective_unit})" * bool(self.objective_unit)

    def in_words(self, value: float) -> str:
        """A value of the objective, such as "60 h 10 min"."""
        return wording.duration(value, self.objective_unit)

    def summary(self) -> str:
        """The lines that `solve` prints."""
        has_routings = bool(self.source["problem"].get("routings"))
        finding = self.finding() if has_routings else self._finding_for_programs()
        return "\n".join([*self.orders_in_brief(), finding, *self.effort(), *self.details()])

    def orders_in_brief(self) -> Iterator[str]:
        """How many are on time, and a line for each of the worst."""
        if self.orders:
            yield order_status.headline(self.orders)
            yield from (f"  {line}" for line in order_status.troubles(self.orders, self.time_unit))

    def finding(self) -> str:
        """The objective in its unit, and how good that is known to be."""
        return f"{self.problem}: {self.objective_label} {self.in_words(self.objective)} ({self._verdict()})"

    def details(self) -> Iterator[str]:
        """Each term of an objective that has several, and what rescheduling changed."""
        # Kept deadlines are no news.
        terms = {name: value for name, value in self.measures.items() if value or name not in ("missed", "overrun")}
        if len(terms) > 1:
            yield ", ".join(wording.term(name, value, self.time_unit) for name, value in terms.items())
        if self.rescheduled:
            at, kept, was = (self.rescheduled[key] for key in ("at", "kept", "earlier_objective"))
            dates = Dates.of(self.source["problem"].get("start"), self.time_unit) if self.orders else None
            when = wording.moment(at, dates.date_of(at) if dates else None)
            counts = Counter(row["change"] for row in self.rescheduled["changes"])
            changes = ", ".join(f"{counts[change]:,} {change}" for change in ("moved", "added", "cancelled"))
            changes += f", {counts['set aside']:,} set aside" * bool(counts["set aside"])
            before = f"the {self.objective_label} was {self.in_words(was)}"
            yield f"rescheduled at {when}: {kept:,} kept, {changes}; {before}"

    def effort(self) -> Iterator[str]:
        """What the method and its agents spent."""
        ending = ", then interrupted" * (self.stopped == "interrupted")
        cycles = wording.counted(self.cycles, "cycle")
        yield f"{self.method}, seed {self.seed}: {cycles} in {self.seconds:.2f} s{ending}"
        if len(self.agents) > 1:
            messages, size = (sum(agent[key] for agent in self.agents.values()) for key in ("messages", "bytes"))
            yield f"{len(self.agents)} agents exchanged {messages:,} messages, {size / 1e6:,.1f} MB"
        for key, fate in (("restarts", "restarted"), ("replaced", "replaced by a dispatching rule")):
            if names := [name for name, agent in self.agents.items() if agent[key]]:
                yield f"{fate}: {', '.join(names)}"

    def _finding_for_programs(self) -> str:
        """They read "NAME: OBJECTIVE VALUE (", so the unit goes inside the bracket."""
        spelled = f"{self.in_words(self.objective)}; " * bool(self.objective_unit and self.objective)
        return f"{self.problem}: {self.objective_name} {wording.number(self.objective)} ({spelled}{self._verdict()})"

    def _verdict(self) -> str:
        if self.optimal:
            buts = list(order_status.reservations(self.orders))
            buts += [f"without {', '.join(self.ignored)}, which was not used"] * bool(self.ignored)
            is_ranked = bool(self.measures) and len(parse_objective(self.objective_name)) > 1
            scope = " in its first rank" * (is_ranked and self.stopped != "lower bound")
            unless = f", but {', and '.join(buts)}" * bool(buts)
            return f"optimal{scope}{unless}: it meets the lower bound"
        if (self.orders or self.table == "picks") and not wording.bound_is_telling(self.table, self.gap):
            return "the best found"
        return f"lower bound {self.in_words(self.lower_bound)}" + (f", gap {self.gap:.1%}" if self.gap else "")

    def to_dict(self) -> dict[str, Any]:
        """The object that `solve --json` prints and `result.json` holds."""
        plain = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in _APART}
        return {"format": FORMAT, **plain, "gap": self.gap, "optimal": self.optimal, self.table: self.rows}
