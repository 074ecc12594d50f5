"""The problem that an environment plays, calm or disturbed, and the way from its ticks back to the user's terms."""

from collections.abc import Mapping

from agents.agent import stream_for
from ctpn.compiled import Traces
from scenarios.environment import Sharing
from scenarios.errors import InputError
from scenarios.readers.fields import build
from scenarios.readers.problems import Source, as_problem
from scenarios.registry import scenario_for
from scenarios.scenario import Row, Scenario
from scenarios.shop.disturbed import Disturbance, DisturbedShop
from scenarios.shop.review import Rows
from scenarios.shop.scenario import ShopScenario
from scenarios.units import whole

Disturbed = bool | Mapping[str, float]


class World:
    """`late_seed` draws which jobs of a disturbed shop come late. That shapes the net, so all episodes share it."""

    def __init__(self, problem: Source, disturbed: Disturbed, late_seed: int) -> None:
        self._calm = problem if isinstance(problem, Scenario) else scenario_for(as_problem(problem))
        self._played, self._finer = self._calm, 1
        if disturbed:
            if not self._calm.can_be_disturbed:
                raise InputError(f"only shops can be disturbed, not a {self._calm.kind}")
            disturbance = build(Disturbance, disturbed if isinstance(disturbed, Mapping) else {})
            rng = stream_for(whole(late_seed, "late_seed"), "world")
            self._played = shop = DisturbedShop.of(self._calm.problem, disturbance, rng)
            self._finer = shop.ticks
        self.environment = self._played.environment(Sharing.COMPETITION)
        self.tick = self._played.time_in_units(1) / self._finer
        self.weight_scale = self._played.layout.weight_scale if isinstance(self._played, ShopScenario) else 1

    def objective(self, cost: int) -> float:
        return self._played.in_units(cost) / self._finer

    def rows(self, traces: Traces) -> list[Row]:
        """The operations and trips of one finished episode."""
        if isinstance(self._played, DisturbedShop):
            return self._as_stated(self._played.rows_of(traces))
        starts = traces.starts[0] if self.environment.is_live else None
        return self._played.rows(self.environment.plan(traces.fired[0, : traces.lengths[0]], starts))

    def is_trip(self, row: Row) -> bool:
        return isinstance(self._played, ShopScenario) and bool(Rows.of([row]).trips)

    def _as_stated(self, rows: list[Row]) -> list[Row]:
        """A disturbed shop numbers its copies of jobs, and counts in ticks."""
        jobs = [job for job in self._calm.problem.jobs if job.cancelled_after is None]
        copies = [(job, copy) for job in jobs for copy in range(job.quantity)]
        for row in rows:
            job, copy = copies[row["job"]]
            row.update(job=job.name, copy=copy)
            row.update({name: row[name] / self._finer for name in ("start", "end", "leaves") if name in row})
        return sorted(rows, key=lambda row: (row["start"], row["end"]))
