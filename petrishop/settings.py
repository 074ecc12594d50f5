"""How a problem is to be solved."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from scenarios.errors import InputError, located, unknown
from scenarios.units import exact, whole


@dataclass
class Settings:
    """Without `cycles` or `time_limit`, the method's own budget holds; with both, the first to run out."""

    method: str = "paper"
    seed: int = 0
    cycles: int | None = None
    time_limit: float | None = None
    alpha: float = 0.1
    gamma: float = 0.9
    epsilon: float = 0.2

    def __post_init__(self) -> None:
        self.seed = whole(self.seed, "the seed")
        self.cycles = None if self.cycles is None else whole(self.cycles, "cycles", 1)
        if self.time_limit is not None:
            self.time_limit = float(exact(self.time_limit, "the time limit"))
            if not self.time_limit:
                raise InputError("the time limit must be above 0")
        for name in ("alpha", "gamma", "epsilon"):
            if exact(getattr(self, name), name) > 1:
                raise InputError(f"{name} must lie between 0 and 1, not {getattr(self, name)}")
            setattr(self, name, float(getattr(self, name)))

    @classmethod
    def of(cls, problem: Any, given: Mapping[str, Any]) -> "Settings":
        """What was given, over what the problem's scenario file says. None stands for not given."""
        known = [field.name for field in fields(cls)]
        for name in (*problem.settings, *given):
            if name not in known:
                raise InputError(unknown("setting", name, known))
        with located(f"{problem.name}: [agent]"):
            cls(**problem.settings)
        return cls(**{**problem.settings, **{name: value for name, value in given.items() if value is not None}})
