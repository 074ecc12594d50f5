"""The shop's one transition, while features add their parts to it."""

from collections.abc import Callable
from typing import Any

from ctpn import Integers, Net, Product, Put, Take, variables
from scenarios.shop.parts import Step, Way, Workpiece

JOB, STEP, MACHINE, WAY = variables("job step machine way")


class Process:
    """A job at a step takes a machine. Where a step has several ways on one machine, a variable tells which."""

    def __init__(self, workpieces: list[Workpiece]) -> None:
        self.net, self._workpieces = Net("shop"), workpieces
        self.jobs = Integers(0, len(workpieces) - 1)
        self.job_steps = Product(self.jobs, Integers(0))
        steps = {step for workpiece in workpieces for step in workpiece.steps if len(step.ways) > 1}
        self.names_way = any(len({way.resource for way in step.ways}) < len(step.ways) for step in steps)
        self.takes: list[Take] = []
        self.puts: list[Put] = []
        # The expressions of the arcs that every shop has, for features to replace.
        self.token: Any = MACHINE  # the colour of the machine's token
        self.changeover: Callable[..., Any] | None = None
        self.family: Any = 0
        self.wait: Any = 0
        self.closed: Any = ()

    def step(self, job: int, step: int) -> Step:
        return self._workpieces[job].steps[step]

    def of_way(self, function: Callable[[int, int, Way], Any]) -> Callable[..., Any]:
        """A function of a workpiece, a step and a way, as an expression of the net's variables."""
        workpieces = self._workpieces

        def by_machine(job: int, step: int, machine: int) -> Any:
            return function(job, step, workpieces[job].steps[step].way_on(machine))

        def by_way(job: int, step: int, way: int) -> Any:
            return function(job, step, workpieces[job].steps[step].ways[way])

        expression: Callable[..., Any] = by_way if self.names_way else by_machine
        expression.__name__ = function.__name__
        return expression

    def values(self, job: int, step: int, way: Way) -> dict[str, int]:
        """Of the binding that does a step in this way."""
        values = {"job": job, "step": step, "machine": way.resource}
        return values | {"way": self.step(job, step).ways.index(way)} if self.names_way else values
