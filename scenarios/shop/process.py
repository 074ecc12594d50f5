"""The shop's transitions, while features add their parts to them."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ctpn import Integers, Net, Product, Put, Take, variables
from scenarios.shop.parts import CARRY, PROCESS, QUEUE, Act, Step, Way

if TYPE_CHECKING:
    from scenarios.shop.layout import Layout

JOB, STEP, MACHINE, WAY, ORIGIN, TARGET, VEHICLE = variables("job step machine way origin target vehicle")
Expression = Callable[..., Any]


class Arcs(NamedTuple):
    """Of one transition of a shop with movement."""

    takes: list[Take]
    puts: list[Put]
    of_act: Callable[[Callable[[Act], Any]], Expression]  # makes an expression of a function of what a binding does


class Process:
    """A job at a step takes a machine. Where a step has several ways on one machine, a variable tells which."""

    def __init__(self, layout: "Layout") -> None:
        self.net, self._layout, self._workpieces = Net("shop"), layout, layout.workpieces
        self.jobs = Integers(0, len(self._workpieces) - 1)
        self.job_steps = Product(self.jobs, Integers(0))
        steps = {step for workpiece in self._workpieces for step in workpiece.steps if len(step.ways) > 1}
        self.names_way = any(len({way.resource for way in step.ways}) < len(step.ways) for step in steps)
        self.takes: list[Take] = []
        self.puts: list[Put] = []
        # The expressions of the arcs that every shop has, for features to replace.
        self.token: Any = MACHINE  # the colour of the machine's token
        self.setup: Callable[..., Any] | None = None
        self.family: Any = 0
        self.wait: Any = 0
        self.closed: Any = ()
        self.arcs: dict[str, Arcs] = {}  # by transition
        if layout.movement:
            self.arcs[PROCESS] = Arcs(self.takes, self.puts, self._of_operation)
            moves = {QUEUE: self._of_queueing, CARRY: self._of_trip}
            used = {act.kind for act in layout.acts}
            self.arcs |= {kind: Arcs([], [], of_act) for kind, of_act in moves.items() if kind in used}

    def step(self, job: int, step: int) -> Step:
        return self._workpieces[job].steps[step]

    def of_way(self, function: Callable[[int, int, Way], Any]) -> Expression:
        """A function of a workpiece, a step and a way, as an expression of the net's variables."""
        workpieces = self._workpieces

        def by_machine(job: int, step: int, machine: int) -> Any:
            return function(job, step, workpieces[job].steps[step].way_on(machine))

        def by_way(job: int, step: int, way: int) -> Any:
            return function(job, step, workpieces[job].steps[step].ways[way])

        return _named(by_way if self.names_way else by_machine, function)

    def values(self, act: Act) -> dict[str, Any]:
        """Of the binding that does it, in the order of its variables."""
        values: dict[str, Any] = {"job": act.place.workpiece, "step": act.place.step}
        if act.kind == PROCESS:
            values["machine"] = act.way.resource
            values |= {"way": self.step(*act.place).ways.index(act.way)} if self.names_way else {}
        if movement := self._layout.movement:
            values["origin"] = movement.label(act.origin)
            values |= {"target": movement.label(act.target)} if act.kind != PROCESS else {}
            values |= {"vehicle": act.way.resource} if act.kind == CARRY else {}
        return values

    @cached_property
    def acts(self) -> dict[str, dict[tuple[Any, ...], Act]]:
        """By transition, and by the values of their bindings."""
        found: dict[str, dict[tuple[Any, ...], Act]] = {kind: {} for kind in self.arcs}
        for act in self._layout.acts:
            found[act.kind][tuple(self.values(act).values())] = act
        return found

    def _of_operation(self, function: Callable[[Act], Any]) -> Expression:
        acts = self.acts[PROCESS]

        def by_machine(job: int, step: int, machine: int, origin: str) -> Any:
            return function(acts[job, step, machine, origin])

        def by_way(job: int, step: int, machine: int, way: int, origin: str) -> Any:
            return function(acts[job, step, machine, way, origin])

        return _named(by_way if self.names_way else by_machine, function)

    def _of_queueing(self, function: Callable[[Act], Any]) -> Expression:
        acts = self.acts[QUEUE]
        return _named(lambda job, step, origin, target: function(acts[job, step, origin, target]), function)

    def _of_trip(self, function: Callable[[Act], Any]) -> Expression:
        acts = self.acts[CARRY]

        def of_trip(job: int, step: int, origin: str, target: str, vehicle: int) -> Any:
            return function(acts[job, step, origin, target, vehicle])

        return _named(of_trip, function)


def _named(expression: Expression, function: Expression) -> Expression:
    """A drawing shows its name."""
    expression.__name__ = function.__name__
    return expression
