"""Monitors watch a run without changing it. Any function of a firing and the interpreter is one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ctpn.interpreter import Firing, Interpreter


@dataclass
class TokenCount:
    """A monitor of the number of tokens on a place.

    Args:
        place: The place's name.
        samples: The list that it fills: the start and the number of tokens, for the first firing and each that changes
            that number.
    """

    place: str
    samples: list[tuple[int, int]] = field(default_factory=list)

    def __call__(self, firing: Firing, run: Interpreter) -> None:
        count = run.count(self.place)
        if not self.samples or self.samples[-1][1] != count:
            self.samples.append((firing.start, count))


@dataclass
class Observations:
    """A monitor that measures each firing of a transition.

    Args:
        transition: The transition's name.
        measure: Gives what to note of a firing.
        samples: The list that it fills.
    """

    transition: str
    measure: Callable[[Firing], Any]
    samples: list[Any] = field(default_factory=list)

    def __call__(self, firing: Firing, run: Interpreter) -> None:
        if firing.transition == self.transition:
            self.samples.append(self.measure(firing))
