"""A shop on its net. A plan lists options in firing order, up to its last operation.

The options are the operations, sorted by workpiece, step and way, and then any moves. Where work is to wait though it
could start, the time before which each option does not follows the options.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import prod
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np

from ctpn import FiringError, Net
from ctpn.goal import Goal
from scenarios.environment import AUTOMATIC, WAIT, Environment, Options, Sharing
from scenarios.events import Events
from scenarios.notices import name_list, notify
from scenarios.plain_data import from_plain
from scenarios.scenario import Outcome, Row, Scenario
from scenarios.shop import bounds, change, check, following, orders, timeline
from scenarios.shop.data import Shop
from scenarios.shop.features.waits import Waits
from scenarios.shop.layout import Layout
from scenarios.shop.net import FINISHED, shop_process
from scenarios.shop.objective import OF_DUE_TIMES, TERMS, Objective, aim_of, parse_objective
from scenarios.shop.options import options_of
from scenarios.shop.parts import NO_DUE, PROCESS, QUEUE, StepKey
from scenarios.shop.positions import positions_after, with_waivers
from scenarios.shop.review import Rows
from scenarios.shop.timeline import Firing, Timeline
from scenarios.units import Number, exact, plain

if TYPE_CHECKING:
    from ctpn.compiled import Traces
    from scenarios.shop.tariff import Tariff
    from scenarios.shop.weaving import Weaver

PATIENCE = 0.6
_PRICING = Lock()  # the threads of a training share a shop, and so the scratch of its tariff and weaver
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
    def weaver(self) -> "Weaver | None":
        """None if the shop has no maximum waits."""
        if not self.layout.feature(Waits):
            return None
        from scenarios.shop.weaving import Weaver  # loads Numba too

        return Weaver(self.layout, self._environment.compiled, self.past.planned)

    @cached_property
    def planned_starts(self) -> dict[StepKey, int]:
        """Of the steps that the plan before this one had too."""
        layout = self.layout
        places = ((layout.place_of(row), row) for row in Rows.of(self.past.planned).operations)
        return {place: layout.ticks(exact(row["start"], "start")) for place, row in places if place}

    @cached_property
    def announced(self) -> np.ndarray | None:
        """By option: when it becomes known, unless all is known from the start."""
        if not self.is_online:
            return None
        ready, done = np.array([(each.ready, each.done) for each in self.layout.workpieces]).T
        return self.by_option(np.where((done > 0) | (ready <= self.layout.now), 0, ready))

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*_COLUMNS, *(column for feature in self.layout.features for column in feature.row_columns))

    @cached_property
    def tasks(self) -> int:
        return sum(len(each.steps) - each.done for each in self.layout.workpieces)

    @property
    def is_online(self) -> bool:
        return self.problem.online

    @property
    def is_cell(self) -> bool:
        return self.layout.movement is not None

    @property
    def objective(self) -> str:
        return self.problem.objective

    @property
    def aim(self) -> str:
        return aim_of(parse_objective(self.problem.objective))

    def by_option(self, arrivals: np.ndarray) -> np.ndarray:
        """From the times at which the workpieces become known. Nobody needs to be told of an automatic move."""
        return np.where(self.options.task == AUTOMATIC, 0, arrivals[self.options.job])

    def horizon(self, waits_for_due_times: bool) -> int:
        """No best schedule ends later."""
        layout = self.layout
        dues = [order.due or 0 for order in layout.orders if waits_for_due_times]
        return layout.horizon + max([0, *dues, *(self.planned_starts.values() if self.past.move_cost else ())])

    def after(self, rows: Sequence[Row], events: Events) -> Scenario:
        assert isinstance(events, change.ShopEvents)
        scenario = ShopScenario(*change.after(self.problem, rows, events))._with_waivers()
        return scenario._frozen_for(events.freeze) if events.freeze else scenario

    def earlier_plan(self) -> np.ndarray:
        plan, starts = following.plan_like(self.layout, self.past.planned)
        if self.weaver:
            return self.weaver.plan_like(plan, starts)
        return np.append(plan, starts) if self.past.move_cost else plan

    def net(self) -> Net:
        return shop_process(self.layout).net

    def environment(self, sharing: Sharing = Sharing.NONE) -> Environment:
        """Resources always compete where a job might never reach an auction's winner, or one must yield to another."""
        layout = self.layout
        if not layout.movement:
            competes = sharing is Sharing.COMPETITION and len(self.options.task) > self.tasks
        elif layout.buffers or any(len({way.resource for way in step.ways}) > 1 for step in layout.operations):
            competes = sharing is not Sharing.NONE
        else:
            competes = sharing is Sharing.COMPETITION and len(layout.vehicles) > 1
        return self._competition if competes else self._environment

    def split(self, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A plan's options, and the time before which each does not start."""
        length = self.tasks
        if self.layout.movement and length:
            operations = np.flatnonzero(plan < self._operation_options)
            length = operations[length - 1] + 1 if len(operations) >= length else len(plan) + 1
        if len(plan) not in (length, 2 * length):
            raise FiringError(f"the plan has {len(plan)} entries, which are not the shop's {self.tasks} operations")
        return plan[:length], plan[length:] if len(plan) > length else np.zeros(length, np.int64)

    def fire(self, plan: np.ndarray) -> "Traces":
        """The plan on the net, as one episode."""
        options, holds = self.split(plan)
        traces = self._environment.compiled.follow(options, not_before=holds)
        if self.weaver and not self.weaver.keeps_waits(traces):
            raise FiringError("a job waits for longer than it may")
        return traces

    def cost(self, plan: np.ndarray) -> int:
        return int(self._price(self.fire(plan))[0, 0])

    def rows(self, plan: np.ndarray) -> list[Row]:
        return self._with_past(self.timeline(self.fire(plan)))

    def rows_of(self, traces: "Traces") -> list[Row]:
        """The first episode's operations, in firing order, and then its trips."""
        fired = self.timeline(traces)
        return [*(entry.row for entry in fired.entries), *fired.trips]

    def past_after(self, traces: "Traces") -> list[Row]:
        """The rows from which a plan goes on, once the first episode's firings have happened."""
        fired = self.timeline(traces)
        positions = positions_after(self.layout, fired.firings) if self.layout.movement or self.weaver else []
        return [*self._with_past(fired), *positions]

    def timeline(self, traces: "Traces") -> Timeline:
        """Of the first episode."""
        fired, starts, ends = (each[0, : traces.lengths[0]].tolist() for each in traces[1:])
        firings = map(Firing, map(self.layout.acts.__getitem__, fired), starts, ends)
        return timeline.timeline_of(self.layout, firings, self.past.planned)

    def outcome(self, plan: np.ndarray, cost: float) -> Outcome:
        traces, goal = self.fire(plan), self.goal
        self._price(traces)
        measured = zip(TERMS, self.tariff.terms.tolist(), goal.units, strict=True)
        measures = {name: plain(value / unit) for name, value, unit in measured if goal.counts(name)}
        main = zip(TERMS, goal.ranks[goal.main].weights, self.tariff.terms.tolist(), strict=True)
        value = sum(weight * term for name, weight, term in main if name != "moves") / goal.ranks[goal.main].denominator
        fired = self.timeline(traces)
        rows = Rows.of(self._with_past(fired))
        more: dict[str, Any] = {"orders": orders.describe(self.layout, fired.entries, rows.trips)}
        more |= {"measures": measures if len(measures) > 1 else {}, "trips": self.dated(rows.trips)}
        return Outcome(plain(value), rows.operations, more)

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
            idle = ["due dates"] * any(job.due not in (None, job.deadline) for job in shop.jobs)
            idle += ["weights"] * (len({job.weight for job in shop.jobs}) > 1)
            found += [f"{' and '.join(idle)} do not count for {shop.objective}; see --objective"] * bool(idle)
        aside = {order.name: order.set_aside for order in self.layout.orders if order.set_aside}
        return found + [f"the rest of job {name!r} is not planned: it {why}" for name, why in aside.items()]

    @staticmethod
    def problem_from(data: dict[str, Any]) -> Shop:
        return from_plain(Shop, data)

    @cached_property
    def _operation_options(self) -> int:
        return sum(act.kind == PROCESS for act in self.layout.acts)

    @cached_property
    def _environment(self) -> Environment:
        from ctpn.compiled import CompiledNet  # these load Numba, which checking a schedule does without
        from scenarios.shop.avoidance import clearance_of

        layout, ceiling = self.layout, max(2**53, prod(rank.size for rank in self.goal.ranks))
        compiled, resources = CompiledNet(self.net()), [*layout.resources, *layout.vehicles]
        moves = layout.acts[self._operation_options :]
        nobody = [AUTOMATIC] * any(act.kind == QUEUE for act in moves)
        return Environment(
            compiled=compiled,
            options=self.options,
            agents=[each.agent for each in resources],
            agent_of=np.array([*range(len(resources)), *nobody]),
            goal=Goal.of(compiled, {FINISHED: len(np.unique(self.options.job))}),
            firings=self.tasks + len({act.place for act in moves}),
            costs=self._costs,
            plan=self._plan_of,
            patience=PATIENCE,
            clearance=clearance_of(layout.movement, compiled.slots) if layout.movement and layout.buffers else None,
            ceiling=ceiling,
            announced=self.announced,
        )

    @cached_property
    def _competition(self) -> Environment:
        """A machine or vehicle may leave a task to another, so each gets an option to wait.

        With limited buffers, one job's move can bar another's. Each then has such an option for each of its turns.
        """
        tasks, rivals = len(self.options.task), np.arange(len(self._environment.agents))
        if self.layout.buffers:
            turns = np.bincount(self.options.resource[self.options.planned == 1], minlength=len(rivals))
            rivals = np.repeat(rivals, np.maximum(1, turns))
        waits = Options.of([dict(task=tasks + each, resource=each, job=WAIT, due=NO_DUE) for each in rivals.tolist()])
        return replace(
            self._environment,
            options=Options(*map(np.append, self.options, waits)),
            bindings=np.append(np.arange(tasks), np.full_like(rivals, WAIT)),
            announced=None if self.announced is None else np.append(self.announced, np.zeros_like(rivals)),
            competes=True,
        )

    def _plan_of(self, fired: np.ndarray, starts: np.ndarray | None) -> np.ndarray:
        """Online, a machine may have waited for what did not come, so the starts follow the options."""
        holds = starts[: len(fired)] if self.is_online and starts is not None else None
        if self.weaver:
            return self.weaver.plan_like(fired, holds)
        return np.array(fired) if holds is None else np.append(fired, holds)

    def _costs(self, traces: "Traces") -> np.ndarray:
        """An episode knows nothing of maximum waits, and costs what the plan does that is made of it."""
        with _PRICING:
            return self._price(self.weaver.woven(traces, self.is_online) if self.weaver else traces)

    def _price(self, traces: "Traces") -> np.ndarray:
        from scenarios.shop.tariff import price

        costs = np.zeros((len(traces.lengths), 1), np.int64)
        lengths, fired, starts, ends = map(np.ascontiguousarray, traces)
        price(self._environment.compiled.arrays, self.tariff, lengths, fired, starts, ends, costs)
        return costs

    def _with_past(self, fired: Timeline) -> list[Row]:
        rows = [*fired.past, *(entry.row for entry in fired.entries), *self.layout.past.trips, *fired.trips]
        return sorted(rows, key=lambda row: (row["start"], row["end"]))

    def _frozen_for(self, time: Number) -> "ShopScenario":
        """What was to start within that time keeps its machine and its turn, and starts no sooner than it was to."""
        layout, planned = self.layout, self.past.planned
        until = layout.now + layout.ticks(time)
        if self.weaver:  # only a whole plan shows that what has begun can keep its maximum waits
            whole = self.fire(self.earlier_plan())
            fired, starts = whole.fired[0, : whole.lengths[0]], whole.starts[0, : whole.lengths[0]]
            plan, planned = following.Plan(fired[starts < until], starts[starts < until]), self.rows_of(whole)
        else:
            plan = following.frozen_plan(layout, planned, until)
        past = self.past_after(self._environment.compiled.follow(plan.bindings, not_before=plan.starts))
        rest = following.rest_of(planned, past, layout.in_units(until))
        return ShopScenario(self.problem, self.past._replace(rows=past, planned=rest))

    def _with_waivers(self) -> "ShopScenario":
        """Without the maximum waits for which no way is found any more. The shop keeps them, for `check`."""
        scenario, layout, waived = self, self.layout, []
        while scenario.weaver and (too_late := scenario.weaver.warp.too_late):
            rows = with_waivers(layout, scenario.past.rows, too_late)
            scenario = ShopScenario(replace(self.problem, progress=rows), self.past._replace(rows=rows))
            waived += [f"{layout.order(place).name}/{layout.step(place).name}" for place in too_late]
        if waived:
            notify(f"The maximum wait before {name_list(waived)} can no longer be kept, and is lifted.")
        return scenario
