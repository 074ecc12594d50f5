"""A shop on its net. A plan lists options in firing order; options are sorted by workpiece, step and way.

Where work is to wait though it could start, the time before which each option does not follows the options.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from ctpn import FiringError, Net
from ctpn.goal import Goal
from scenarios.environment import WAIT, Environment, Options, Sharing
from scenarios.events import Events
from scenarios.plain_data import from_plain
from scenarios.scenario import Outcome, Row, Scenario
from scenarios.shop import bounds, change, check, orders, timeline
from scenarios.shop.data import Shop
from scenarios.shop.layout import Layout
from scenarios.shop.net import FINISHED, shop_process
from scenarios.shop.objective import OF_DUE_TIMES, TERMS, Objective, aim_of, parse_objective
from scenarios.shop.options import options_of
from scenarios.shop.parts import NO_DUE, Place
from scenarios.shop.review import Entry
from scenarios.units import Number, exact, plain

if TYPE_CHECKING:
    from ctpn.compiled import Traces
    from scenarios.shop.tariff import Tariff

PATIENCE = 0.6
_COLUMNS = ("job", "copy", "operation", "machine", "start", "end")


class ShopScenario(Scenario):
    kind = "shop"
    rules = ("mwkr", "random", "spt", "lpt", "fifo", "edd", "wspt", "atc", "covert", "2pt+winq+npt")
    table = "schedule"
    identity = ("job", "copy", "operation")
    work_places = ("waiting",)
    can_be_disturbed = True
    problem: Shop

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.problem, self.past)

    @cached_property
    def options(self) -> Options:
        return options_of(self.layout)

    @cached_property
    def goal(self) -> Objective:
        """Its objective, in ticks."""
        layout, shop = self.layout, self.problem
        sums = parse_objective(f"{shop.objective}, {shop.tie_break}" if shop.tie_break else shop.objective)
        for each in sums:
            if "late" in each:  # a count keeps its worth beside times that are subdivided
                each["late"] *= shop.subdivision
        if self.past.move_cost:
            sums[0]["moves"] = exact(self.past.move_cost, "the cost of moving work")
        most = bounds.most_terms(layout, self.horizon(any("earliness" in each for each in sums)))
        return Objective(sums, most, layout.scale, layout.weight_scale)

    @cached_property
    def tariff(self) -> "Tariff":
        from scenarios.shop.tariff import Tariff  # loads Numba, which checking a schedule does without

        return Tariff.of(self.layout, self.goal, self.planned_starts)

    @cached_property
    def planned_starts(self) -> dict[Place, int]:
        """Of the steps that the plan before this one had too."""
        layout = self.layout
        places = ((layout.place_of(row), row) for row in self.past.planned)
        return {place: layout.ticks(exact(row["start"], "start")) for place, row in places if place}

    @cached_property
    def announced(self) -> np.ndarray | None:
        """By option: when it becomes known, unless all is known from the start."""
        if not self.is_online:
            return None
        ready, done = np.array([(each.ready, each.done) for each in self.layout.workpieces]).T
        return np.where((done > 0) | (ready <= self.layout.now), 0, ready)[self.options.job]

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*_COLUMNS, *(column for feature in self.layout.features for column in feature.row_columns))

    @property
    def tasks(self) -> int:
        return int(self.options.task.max(initial=-1)) + 1

    @property
    def is_online(self) -> bool:
        return self.problem.online

    @property
    def objective(self) -> str:
        return self.problem.objective

    @property
    def aim(self) -> str:
        return aim_of(parse_objective(self.problem.objective))

    def horizon(self, waits_for_due_times: bool) -> int:
        """No best schedule ends later."""
        layout = self.layout
        dues = [order.due or 0 for order in layout.orders if waits_for_due_times]
        return layout.horizon + max([0, *dues, *(self.planned_starts.values() if self.past.move_cost else ())])

    def after(self, rows: Sequence[Row], events: Events) -> Scenario:
        assert isinstance(events, change.ShopEvents)
        scenario = ShopScenario(*change.after(self.problem, rows, events))
        return scenario._frozen_for(events.freeze) if events.freeze else scenario

    def earlier_plan(self) -> np.ndarray:
        plan, starts = timeline.plan_like(self.layout, self.past.planned)
        return np.append(plan, starts) if self.past.move_cost else plan

    def net(self) -> Net:
        return shop_process(self.layout).net

    def environment(self, sharing: Sharing = Sharing.NONE) -> Environment:
        is_flexible = len(self.options.task) > self._environment.firings
        return self._competition if sharing is Sharing.COMPETITION and is_flexible else self._environment

    def fire(self, plan: np.ndarray) -> "Traces":
        """The plan on the net, as one episode."""
        compiled, tasks = self._environment.compiled, self._environment.firings
        if len(plan) not in (tasks, 2 * tasks):
            raise FiringError(f"the plan has {len(plan)} operations, not {tasks}")
        return compiled.follow(plan[:tasks], not_before=plan[tasks:] if len(plan) > tasks else 0)

    def cost(self, plan: np.ndarray) -> int:
        return int(self._costs(self.fire(plan))[0, 0])

    def rows(self, plan: np.ndarray) -> list[Row]:
        return self._with_past(self._entries(self.fire(plan)))

    def rows_of(self, traces: "Traces") -> list[Row]:
        """The first episode's operations, in firing order."""
        return [entry.row for entry in self._entries(traces)]

    def outcome(self, plan: np.ndarray, cost: float) -> Outcome:
        traces, goal = self.fire(plan), self.goal
        self._costs(traces)
        measured = zip(TERMS, self.tariff.terms.tolist(), goal.units, strict=True)
        measures = {name: plain(value / unit) for name, value, unit in measured if goal.counts(name)}
        main = zip(TERMS, goal.ranks[goal.main].weights, self.tariff.terms.tolist(), strict=True)
        value = sum(weight * term for name, weight, term in main if name != "moves") / goal.ranks[goal.main].denominator
        entries = self._entries(traces)
        more = {"orders": orders.describe(self.layout, entries), "measures": measures if len(measures) > 1 else {}}
        return Outcome(plain(value), self._with_past(entries), more)

    def violations(self, rows: Sequence[Row]) -> list[str]:
        return check.violations(self.problem, rows)

    def lower_bound(self) -> int:
        return self.goal.cost(bounds.least_terms(self.layout))

    def in_units(self, cost: float) -> int | float:
        return plain(self.goal.in_units(cost))

    def time_in_units(self, ticks: float) -> int | float:
        return self.layout.in_units(ticks)

    def studies(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        known = self.problem.known_optimum if self.goal.sums == [{"makespan": 1}] else None
        return [{"study": "job shop", "reference": None if known is None else self.layout.ticks(known)}]

    def notices(self) -> list[str]:
        shop, found = self.problem, timeline.long_waits(self.layout)
        if not any(map(self.goal.counts, OF_DUE_TIMES)) and not shop.online:
            idle = ["due times"] * any(job.due not in (None, job.deadline) for job in shop.jobs)
            idle += ["weights"] * (len({job.weight for job in shop.jobs}) > 1)
            found += [f"{' and '.join(idle)} do not count for {shop.objective}; see --objective"] * bool(idle)
        aside = {order.name: order.set_aside for order in self.layout.orders if order.set_aside}
        return found + [f"the rest of job {name!r} is not planned: it {why}" for name, why in aside.items()]

    @staticmethod
    def problem_from(data: dict[str, Any]) -> Shop:
        return from_plain(Shop, data)

    @cached_property
    def _environment(self) -> Environment:
        from ctpn.compiled import CompiledNet  # loads Numba, which checking a schedule does without

        ceiling = max(2**53, prod(rank.size for rank in self.goal.ranks))
        compiled, resources = CompiledNet(self.net()), self.layout.resources
        return Environment(
            compiled=compiled,
            options=self.options,
            agents=[f"{each.kind}-{each.name}" for each in resources],
            agent_of=np.arange(len(resources)),
            goal=Goal.of(compiled, {FINISHED: len(np.unique(self.options.job))}),
            firings=self.tasks,
            costs=self._costs,
            plan=self._plan_of,
            patience=PATIENCE,
            ceiling=ceiling,
            announced=self.announced,
        )

    @cached_property
    def _competition(self) -> Environment:
        """A machine may leave a task to another, so each gets an option to wait."""
        tasks, machines = len(self.options.task), np.arange(len(self.layout.resources))
        waits = Options.of(
            [dict(task=tasks + machine, resource=machine, job=WAIT, due=NO_DUE) for machine in machines.tolist()]
        )
        return replace(
            self._environment,
            options=Options(*map(np.append, self.options, waits)),
            bindings=np.append(np.arange(tasks), np.full_like(machines, WAIT)),
            announced=None if self.announced is None else np.append(self.announced, np.zeros_like(machines)),
            competes=True,
        )

    def _plan_of(self, fired: np.ndarray, starts: np.ndarray | None) -> np.ndarray:
        """Online, a machine may have waited for what did not come, so the starts follow the options."""
        return np.append(fired, starts) if self.is_online and starts is not None else np.array(fired)

    def _costs(self, traces: "Traces") -> np.ndarray:
        from scenarios.shop.tariff import price

        costs = np.zeros((len(traces.lengths), 1), np.int64)
        lengths, fired, starts, ends = map(np.ascontiguousarray, traces)
        price(self._environment.compiled.arrays, self.tariff, lengths, fired, starts, ends, costs)
        return costs

    def _entries(self, traces: "Traces") -> list[Entry]:
        fired = zip(*(each[0, : traces.lengths[0]].tolist() for each in traces[1:]), strict=True)
        return timeline.entries_of(self.layout, fired, self.past.planned)

    def _with_past(self, entries: list[Entry]) -> list[Row]:
        rows = [*self.layout.past_rows, *(entry.row for entry in entries)]
        return sorted(rows, key=lambda row: (row["start"], row["end"]))

    def _frozen_for(self, time: Number) -> "ShopScenario":
        """What was to start within that time keeps its machine and its turn, and starts no sooner than it was to."""
        frozen = timeline.frozen(self.layout, self.past.planned, self.layout.now + self.layout.ticks(time))
        plan, starts = timeline.plan_like(self.layout, self.past.planned, only=frozen)
        entries = self._entries(self._environment.compiled.follow(plan, not_before=starts))
        rest = [row for row in self.past.planned if self.layout.place_of(row) not in frozen]
        return ShopScenario(self.problem, self.past._replace(rows=self._with_past(entries), planned=rest))
