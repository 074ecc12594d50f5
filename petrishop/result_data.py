"""What a run found, as data that files and reports are made from."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from petrishop.settings import Settings
from petrishop.versions import versions
from scenarios.registry import to_data
from scenarios.scenario import Row, Scenario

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
    orders: list[Row] = field(default_factory=list, repr=False)  # of a shop with due times: how each job fares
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

    def summary(self) -> str:
        """The lines that `solve` prints."""
        verdict = f"lower bound {self.lower_bound:,.10g}" + (f", gap {self.gap:.1%}" if self.gap else "")
        if self.optimal:
            unless = f", but without {', '.join(self.ignored)}, which was not used" if self.ignored else ""
            verdict = f"optimal{unless}: it meets the lower bound"
        ending = {"interrupted": ", then interrupted"}.get(self.stopped, "")
        return "\n".join([
            f"{self.problem}: {self.objective_name} {self.objective:,.10g} ({verdict})",
            f"{self.method}, seed {self.seed}: {self.cycles:,} cycle{'s' * (self.cycles != 1)} "
            f"in {self.seconds:.2f} s{ending}",
            *self._agents_in_brief(),
            *self._changes_in_brief(),
        ])  # fmt: skip

    def _agents_in_brief(self) -> Iterator[str]:
        if len(self.agents) > 1:
            messages, size = (sum(agent[key] for agent in self.agents.values()) for key in ("messages", "bytes"))
            yield f"{len(self.agents)} agents exchanged {messages:,} messages, {size / 1e6:,.1f} MB"
        for key, fate in (("restarts", "restarted"), ("replaced", "replaced by a dispatching rule")):
            if names := [name for name, agent in self.agents.items() if agent[key]]:
                yield f"{fate}: {', '.join(names)}"

    def _changes_in_brief(self) -> Iterator[str]:
        if self.rescheduled:
            at, kept, was = (self.rescheduled[key] for key in ("at", "kept", "earlier_objective"))
            counts = Counter(row["change"] for row in self.rescheduled["changes"])
            changes = ", ".join(f"{counts[change]:,} {change}" for change in ("moved", "added", "cancelled"))
            yield f"rescheduled at {at:,.10g}: {kept:,} kept, {changes}; the {self.objective_name} was {was:,.10g}"

    def to_dict(self) -> dict[str, Any]:
        """The object that `solve --json` prints and `result.json` holds."""
        plain = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in _APART}
        return {"format": FORMAT, **plain, "gap": self.gap, "optimal": self.optimal, self.table: self.rows}
