"""Monitors watch a run without changing it. Any function of a firing and the interpreter is one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ctpn.interpreter import Firing, Interpreter


@dataclass
class TokenCount:
    """Collects (time, tokens on `place`) whenever a firing leaves that number changed."""

    place: str
    samples: list[tuple[int, int]] = field(default_factory=list)

    def __call__(self, firing: Firing, run: Interpreter) -> None:
        count = run.count(self.place)
        if not self.samples or self.samples[-1][1] != count:
            self.samples.append((firing.start, count))


@dataclass
class Observations:
    """Collects `measure(firing)` for each firing of `transition`."""

    transition: str
    measure: Callable[[Firing], Any]
    samples: list[Any] = field(default_factory=list)

    def __call__(self, firing: Firing, run: Interpreter) -> None:
        if firing.transition == self.transition:
            self.samples.append(self.measure(firing))
