"""A user's net as a scenario. A plan lists bindings in firing order, numbered as the compiled net has them."""

import copy
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ctpn import Firing, FiringError, Interpreter, Net, NetError
from ctpn.goal import Goal
from ctpn.listing import from_listing, from_plain, to_listing, to_plain
from ctpn.structure import distances_to, initial_counts, longest_stay
from ctpn.unfolding import FIXED
from scenarios.environment import Environment, Options, Sharing
from scenarios.errors import InputError
from scenarios.events import Events
from scenarios.net import check
from scenarios.net.data import NetProblem
from scenarios.net.roles import Roles
from scenarios.scenario import Row, Scenario
from scenarios.units import MAX_TASKS, plain

# Numba and SciPy are slow to load, and checking a schedule does without them.
if TYPE_CHECKING:
    from ctpn.compiled import CompiledNet, Traces
    from ctpn.lookahead import Lookahead
    from scenarios.net.equation import StateEquation

MAX_BINDINGS = 200_000
NO_RESCHEDULING = "only shops and warehouses can be rescheduled; solve the net again from its new marking"
_MARKINGS_FOR_A_TRACE, _FIRINGS_SHOWN = 200_000, 30


class NetScenario(Scenario):
    kind = "net"
    rules = ("spt", "random", "lpt", "fifo", "mwkr")
    table = "firings"
    columns = ("transition", "binding", "start", "end")
    identity = ("transition", "binding")
    problem: NetProblem

    @property
    def objective(self) -> str:
        return "makespan"

    @property
    def tasks(self) -> int:
        return self.environment().firings

    def after(self, rows: Sequence[Row], events: Events) -> Scenario:
        raise InputError(NO_RESCHEDULING)

    def earlier_plan(self) -> np.ndarray:
        return np.zeros(0, np.int64)

    def net(self) -> Net:
        return self.problem.net

    def environment(self, sharing: Sharing = Sharing.NONE) -> Environment:
        return self._for_planning if sharing is Sharing.NONE else self._for_resource_agents

    def require_feasible(self) -> None:
        self.environment()

    def notices(self) -> list[str]:
        found, net = [], self._unfolded.arrays
        if (net.bindings["law"] != FIXED).any():
            found.append("the net has random delays; its schedule is timed with their means")
        if len(set(net.bindings["priority"].tolist())) > 1:
            found.append(
                "priorities only break the ties of dispatching rules; other methods may fire any binding, and so in "
                "an order that the priorities forbid"
            )
        for place in self.problem.resources:
            if f"resource-{place}" not in self.roles.agents:
                found.append(f"resource {place!r} gets no agent, since no transition is its to decide")
        return found

    def cost(self, plan: np.ndarray) -> int:
        return int(self._costs(self._fire(plan))[0, 0])

    def rows(self, plan: np.ndarray) -> list[Row]:
        return [
            {
                "transition": firing.transition,
                "binding": {name: to_plain(value) for name, value in firing.values.items()},
                "start": self.time_in_units(firing.start),
                "end": self.time_in_units(firing.end),
            }
            for firing in self._in_order_of_time(self.compiled.trace(self._fire(plan)))
        ]

    def violations(self, rows: Sequence[Row]) -> list[str]:
        return check.violations(self.problem, rows)

    def lower_bound(self) -> int:
        """The busiest resource's work, or the quickest way of a token to a place that lacks one."""
        from scenarios.net.equation import rounded_up

        self.require_feasible()
        net, initial = self.compiled.arrays, initial_counts(self.compiled.arrays)
        bounds = [rounded_up(each) for each in self.equation.workloads.bounds(net.initial).tolist()]
        lacking = np.flatnonzero(self.goal.missing(initial) > 0)
        can_start = np.ones(len(net.bindings), bool)
        can_start[net.takes["binding"][initial[net.takes["slot"]] == 0]] = False
        for group in lacking[:64]:
            ways = distances_to(net, self.goal.group == group, initial == 0, net.bindings["delay"], with_stays=True)
            bounds.append(int(ways[can_start].min(initial=self._ceiling)))
        return max(self._latest_at_first, *bounds, 0)

    def in_units(self, cost: float) -> int | float:
        return plain(cost / self.problem.ticks_per_unit)

    def time_in_units(self, ticks: float) -> int | float:
        return self.in_units(ticks)

    def studies(self, rng: np.random.Generator) -> list[dict[str, Any]]:
        return [{"study": "job shop", "reference": None}]

    def problem_as_data(self) -> dict[str, Any]:
        problem, finish = self.problem, []
        try:
            listing = to_listing(problem.net, self._unfolded.bindings)
        except NetError as error:
            raise InputError(f"{problem.where}: {error}") from None
        for place, tokens in problem.finish.items():
            finish.append([place, tokens if isinstance(tokens, int) else to_plain(tuple(dict(tokens).items()))])
        lists = {"finish": finish, "resources": list(problem.resources), "settings": list(problem.settings.items())}
        return {"net": listing, "name": problem.name, "ticks_per_unit": problem.ticks_per_unit, **lists}

    @staticmethod
    def problem_from(data: dict[str, Any]) -> NetProblem:
        finish = {place: own if isinstance(own, int) else dict(from_plain(own)) for place, own in data["finish"]}
        return NetProblem(
            from_listing(data["net"]),
            finish=finish,
            resources=data["resources"],
            name=data["name"],
            ticks_per_unit=data["ticks_per_unit"],
            settings=dict(data["settings"]),
        )

    @cached_property
    def compiled(self) -> "CompiledNet":
        """With each random delay at its mean."""
        from ctpn.chance import without_chance

        calm = copy.copy(self._unfolded)
        calm.arrays = without_chance(calm.arrays)
        return calm

    @cached_property
    def goal(self) -> Goal:
        return Goal.of(self._unfolded, self.problem.finish)

    @cached_property
    def roles(self) -> Roles:
        return Roles(self.compiled, self.problem.resources, self.goal)

    @cached_property
    def equation(self) -> "StateEquation":
        from scenarios.net.equation import StateEquation

        return StateEquation(self.compiled.arrays, self.goal)

    @cached_property
    def _unfolded(self) -> "CompiledNet":
        from ctpn.compiled import CompiledNet

        try:
            compiled = CompiledNet(self.problem.net, max_bindings=MAX_BINDINGS)
        except NetError as error:
            raise InputError(f"{self.problem.where}: {error}") from None
        if (tokens := sum(own.total() for own in self.problem.net.initial.values())) > MAX_TASKS:
            raise InputError(f"{self.problem.where}: the net starts with {tokens:,} tokens; the limit is {MAX_TASKS:,}")
        return compiled

    @cached_property
    def _avoidance(self) -> tuple["Lookahead", int]:
        """Also gives the most firings of an episode."""
        from ctpn.lookahead import DEAD_END, THOROUGH, Lookahead

        net = self.compiled.arrays
        lookahead = Lookahead.of(net, self.goal, self.equation.must_leave)
        if (firings := lookahead.prepare(net, self.equation.most_firings)) == DEAD_END:
            raise InputError(f"{self.problem.where}: the net cannot finish: {self._why_not()}")
        if firings < 0:
            searched = f"a search of up to {THOROUGH:,} markings found no way to finish"
            raise InputError(f"{self.problem.where}: {searched}: {self._why_not()}")
        return lookahead, firings

    @cached_property
    def _for_planning(self) -> Environment:
        return self._environment(self.compiled, self.roles.plain_options(), None)

    @cached_property
    def _for_resource_agents(self) -> Environment:
        return self._environment(self._unfolded, *self.roles.options_by_turn(self._avoidance[1]))

    def _environment(self, compiled: "CompiledNet", options: Options, bindings: np.ndarray | None) -> Environment:
        lookahead, firings = self._avoidance
        compiled.arrays.bindings["subject"] = self.roles.subjects()
        return Environment(
            compiled=compiled,
            options=options,
            bindings=bindings,
            agents=self.roles.agents,
            agent_of=self.roles.agent_of,
            goal=self.goal,
            firings=firings,
            costs=self._costs,
            plan=lambda fired, starts: np.array(fired),
            lookahead=lookahead,
            ceiling=self._ceiling,
        )

    @cached_property
    def _latest_at_first(self) -> int:
        return int(self.compiled.arrays.initial["time"].max(initial=0))

    @cached_property
    def _ceiling(self) -> int:
        """Later than any episode can end, even if its firings all wait for each other."""
        net = self.compiled.arrays
        longest = int(self.roles.hold.max(initial=0)) + 2 * int(net.tables.max(initial=0))
        ceiling = max(self._latest_at_first, int(net.closed.max(initial=0))) + self._avoidance[1] * longest + 1
        if ceiling > 2**53:
            raise InputError(f"{self.problem.where}: the delays are too long for so many firings; use coarser ticks")
        return ceiling

    @cached_property
    def _stay(self) -> np.ndarray:
        return longest_stay(self.compiled.arrays)

    def _costs(self, traces: "Traces") -> np.ndarray:
        """When the last firing has ended, and the last token is ready."""
        happened = np.arange(traces.fired.shape[1]) < traces.lengths[:, None]
        ready = (traces.ends + self._stay[traces.fired]) * happened
        return np.asarray(ready.max(axis=1, keepdims=True, initial=self._latest_at_first))

    def _fire(self, plan: np.ndarray) -> "Traces":
        net, traces = self.compiled.arrays, self.compiled.follow(plan)
        times = np.repeat(
            np.bincount(plan, minlength=len(net.bindings)), np.diff(net.bindings["touches_end"], prepend=0)
        )
        held = initial_counts(net)
        np.add.at(held, net.touches["slot"], times * net.touches["change"])
        if self.goal.missing(held).any():
            raise FiringError("the plan does not end in a finished marking")
        return traces

    def _in_order_of_time(self, trace: list[Firing]) -> list[Firing]:
        """That order can hand a firing another token of its colour, which matters only if its data is read."""
        ordered = sorted(trace, key=lambda firing: firing.start)
        try:
            if len(self.compiled.arrays.tables):
                Interpreter(self.problem.net).replay(ordered)
        except FiringError:
            return trace
        return ordered

    def _why_not(self) -> str:
        """Which finish is out of reach, and the way to a deadlock if one is known."""
        from ctpn.statespace import explore

        found = explore(self.problem.net, timed=False, max_states=_MARKINGS_FOR_A_TRACE)
        wanted = ", ".join(f"{_counted(tokens)} on {place!r}" for place, tokens in self.problem.finish.items())
        reason = f"no marking was reached that has {wanted}"
        if found.deadlock_trace is None:
            return reason
        steps = [
            f"{self.problem.net.transitions[each.transition].bind(**each.values)} at "
            f"{plain(Fraction(each.start, self.problem.ticks_per_unit))}"
            for each in found.deadlock_trace[:_FIRINGS_SHOWN]
        ]
        more = len(found.deadlock_trace) - len(steps)
        way = "after " + ", ".join(steps) + f", and {more} more firings" * (more > 0) if steps else "from the start"
        return f"{reason}. It is deadlocked {way}"


def _counted(tokens: Any) -> str:
    return f"{tokens} token{'s' * (tokens != 1)}" if isinstance(tokens, int) else str(dict(tokens) or "no token")
