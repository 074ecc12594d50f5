"""A shop on its net. A plan lists options in firing order; options are sorted by workpiece, step and machine."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ctpn import FiringError, Net
from ctpn.goal import Goal
from scenarios.environment import WAIT, Environment, Options, Sharing, identity_of
from scenarios.events import Events
from scenarios.plain_data import from_plain
from scenarios.scenario import Row, Scenario
from scenarios.shop import bounds, change, check
from scenarios.shop.data import Shop
from scenarios.shop.layout import NO_DUE, Layout
from scenarios.shop.net import FINISHED, shop_net
from scenarios.units import plain

if TYPE_CHECKING:
    from ctpn.compiled import Traces

PATIENCE = 0.6


class ShopScenario(Scenario):
    kind = "shop"
    rules = ("mwkr", "random", "spt", "lpt", "fifo", "edd", "wspt", "atc", "covert", "2pt+winq+npt")
    table = "schedule"
    columns = ("job", "copy", "operation", "machine", "start", "end")
    identity = ("job", "copy", "operation")
    work_places = ("waiting",)
    can_be_disturbed = True
    problem: Shop

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.problem, self.past)

    @cached_property
    def options(self) -> Options:
        """In the order of the net's bindings, but made without unfolding it."""
        rows: list[dict[str, int]] = []
        task = 0
        for job, (workpiece, done) in enumerate(zip(self.layout.workpieces, self.layout.done, strict=True)):
            left = sum(min(step.durations.values()) for step in workpiece.steps[done:])
            for position, step in enumerate(workpiece.steps[done:], done):
                quickest = min(step.durations, key=step.durations.__getitem__)
                shared = dict(
                    task=task,
                    job=job,
                    work_left=left,
                    due=workpiece.stated_due,
                    weight=workpiece.stated_weight,
                    position=position,
                )
                rows += [
                    dict(shared, resource=machine, duration=duration, planned=machine == quickest)
                    | dict(
                        identity=identity_of(workpiece.name, workpiece.copy, step.name, self.layout.machines[machine])
                    )
                    for machine, duration in step.durations.items()
                ]
                task, left = task + 1, left - step.durations[quickest]
        return Options.of(rows)

    @cached_property
    def announced(self) -> np.ndarray | None:
        """By option: when it becomes known, unless all is known from the start."""
        if not self.is_online:
            return None
        ready, begun = np.array(self.layout.ready), np.array(self.layout.done) > 0
        return np.where(begun | (ready <= self.layout.ticks(self.past.now)), 0, ready)[self.options.job]

    @cached_property
    def costed_options(self) -> Options:
        """With the due times and weights that the objective counts."""
        due, weight = np.array([(each.due, each.weight) for each in self.layout.workpieces], np.int64).T
        return self.options._replace(due=due[self.options.job], weight=weight[self.options.job])

    @property
    def tasks(self) -> int:
        return int(self.options.task.max(initial=-1)) + 1

    @property
    def is_online(self) -> bool:
        return self.problem.online

    @property
    def objective(self) -> str:
        return self.problem.objective

    def after(self, rows: Sequence[Row], events: Events) -> Scenario:
        return ShopScenario(*change.after(self.problem, rows, events))

    def earlier_plan(self) -> np.ndarray:
        return change.earlier_plan(self.layout, self.options, self.past.planned)

    def net(self) -> Net:
        return shop_net(self.layout)

    def environment(self, sharing: Sharing = Sharing.NONE) -> Environment:
        is_flexible = len(self.options.task) > self._environment.firings
        return self._competition if sharing is Sharing.COMPETITION and is_flexible else self._environment

    def cost(self, plan: np.ndarray) -> int:
        return int(self._costs(self._fire(plan))[0, 0])

    def rows(self, plan: np.ndarray) -> list[Row]:
        return sorted([*self.past.rows, *self.rows_of(self._fire(plan))], key=lambda row: (row["start"], row["end"]))

    def rows_of(self, traces: "Traces") -> list[Row]:
        """The first episode's operations, in firing order."""
        layout, rows = self.layout, []
        for _, values, start, end in self._environment.compiled.trace(traces):
            workpiece = layout.workpieces[values["job"]]
            operation, machine = workpiece.steps[values["step"]].name, layout.machines[values["machine"]]
            cells = workpiece.name, workpiece.copy, operation, machine, *map(self.time_in_units, (start, end))
            rows.append(dict(zip(self.columns, cells, strict=True)))
        return rows

    def violations(self, rows: Sequence[Row]) -> list[str]:
        return check.violations(self.problem, rows)

    def lower_bound(self) -> int:
        return bounds.lower_bound(self.layout)

    def in_units(self, cost: float) -> int | float:
        return plain(cost / self.layout.cost_scale)

    def time_in_units(self, ticks: float) -> int | float:
        return plain(ticks / self.layout.scale)

    def studies(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        known = None if self.layout.tardiness else self.problem.known_optimum
        return [{"study": "job shop", "reference": None if known is None else self.layout.ticks(known)}]

    def notices(self) -> list[str]:
        shop, found = self.problem, []
        if shop.objective != "tardiness" and not shop.online:
            idle = ["due times"] * any(job.due is not None for job in shop.jobs)
            idle += ["weights"] * (len({job.weight for job in shop.jobs}) > 1)
            found += [f"{' and '.join(idle)} do not count for {shop.objective}; see --objective"] * bool(idle)
        return found

    @staticmethod
    def problem_from(data: dict[str, Any]) -> Shop:
        return from_plain(Shop, data)

    @cached_property
    def _environment(self) -> Environment:
        from ctpn.compiled import CompiledNet  # loads Numba, which checking a schedule does without

        compiled, machines = CompiledNet(self.net()), self.layout.machines
        return Environment(
            compiled=compiled,
            options=self.options,
            agents=[f"machine-{name}" for name in machines],
            agent_of=np.arange(len(machines)),
            goal=Goal.of(compiled, {FINISHED: len(np.unique(self.options.job))}),
            firings=self.tasks,
            costs=self._costs,
            plan=self._plan_of,
            patience=PATIENCE,
            announced=self.announced,
        )

    @cached_property
    def _competition(self) -> Environment:
        """A machine may leave a task to another, so each gets an option to wait."""
        tasks, machines = len(self.options.task), np.arange(len(self.layout.machines))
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

    @cached_property
    def _late_weight(self) -> np.ndarray:
        """For each option, what a tick past the due time costs: nothing unless it ends its workpiece."""
        last = np.array([len(workpiece.steps) - 1 for workpiece in self.layout.workpieces])[self.options.job]
        options = self.costed_options
        return options.weight * ((options.position == last) & (options.due != NO_DUE))

    def _costs(self, traces: "Traces") -> np.ndarray:
        if not self.layout.tardiness:
            return traces.ends.max(axis=1, keepdims=True, initial=self.layout.past_cost)
        late = np.maximum(0, traces.ends - self.costed_options.due[traces.fired]) * self._late_weight[traces.fired]
        return late.sum(axis=1, keepdims=True) + self.layout.past_cost

    def _fire(self, plan: np.ndarray) -> "Traces":
        compiled, operations = self._environment.compiled, self._environment.firings
        if self.is_online and len(plan) == 2 * operations:
            return compiled.follow(plan[:operations], not_before=plan[operations:])
        if len(plan) != operations:
            raise FiringError(f"the plan has {len(plan)} operations, not {operations}")
        return compiled.follow(plan)
