"""How a problem is to be solved."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

from scenarios.errors import InputError, located, unknown
from scenarios.units import LARGEST, exact, whole

TransportName = Literal["local", "processes"]
Sight = Literal["own", "board"]
TRANSPORTS, SIGHTS = get_args(TransportName), get_args(Sight)
BEFORE_POLICIES = {"policy": "none"}  # how a run was made whose saved settings name no policy


def only_given(**settings: object) -> dict[str, Any]:
    """None stands for not given."""
    return {name: value for name, value in settings.items() if value is not None}


@dataclass
class Settings:
    """Without `cycles` or `time_limit`, the method's own budget holds; with both, the first to run out."""

    method: str = "central"
    seed: int = 0
    cycles: int | None = None
    time_limit: float | None = None
    alpha: float = 0.1
    gamma: float = 0.9
    epsilon: float = 0.2
    searchers: int = 2
    actions: list[str] | None = None  # the only ones that `central` may take
    learner: Any = "soft-q"  # a name, "module:Class", or the class itself
    batch: int | None = None  # episodes in lock-step
    transport: str = "local"
    workers: int | None = None
    patience: float = 10.0
    policy: str | None = None  # a file, "untrained" or "none"; by default the one shipped for the objective
    sees: str = "board"
    stale: float = 0.0  # how old the board is, in the problem's time

    def __post_init__(self) -> None:
        self.seed = whole(self.seed, "the seed")
        for name, most in (("cycles", LARGEST), ("searchers", 256), ("batch", 4096), ("workers", 1024)):
            if getattr(self, name) is not None:
                setattr(self, name, whole(getattr(self, name), name, 1, most))
        for name, what in (("time_limit", "the time limit"), ("patience", "the patience")):
            if getattr(self, name) is not None:
                setattr(self, name, float(exact(getattr(self, name), what)))
                if not getattr(self, name):
                    raise InputError(f"{what} must be above 0")
        if self.actions is not None:
            self.actions = [self.actions] if isinstance(self.actions, str) else list(self.actions)
        if not isinstance(self.learner, str) and not callable(self.learner):
            raise InputError(f"the learner must be a name, module:Class or a class, not {self.learner!r}")
        if self.transport not in TRANSPORTS:
            raise InputError(unknown("transport", self.transport, TRANSPORTS))
        if self.sees not in SIGHTS:
            raise InputError(f"agents see 'own' or 'board', not {self.sees!r}")
        if not isinstance(self.policy, str | os.PathLike | None):
            raise InputError(f"the policy must be a file, 'untrained' or 'none', not {self.policy!r}")
        self.policy = None if self.policy is None else os.fspath(self.policy)
        self.stale = float(exact(self.stale, "the board's age"))
        for name in ("alpha", "gamma", "epsilon"):
            if exact(getattr(self, name), name) > 1:
                raise InputError(f"{name} must lie between 0 and 1, not {getattr(self, name)}")
            setattr(self, name, float(getattr(self, name)))

    @property
    def learner_name(self) -> str:
        learner = self.learner
        return learner if isinstance(learner, str) else f"{learner.__module__}:{learner.__qualname__}"

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"learner": self.learner_name}

    @classmethod
    def of(cls, problem: Any, given: Mapping[str, Any]) -> "Settings":
        """What was given, over what the problem's scenario file says. None stands for not given."""
        known = [field.name for field in fields(cls)]
        for name in (*problem.settings, *given):
            if name not in known:
                raise InputError(unknown("setting", name, known))
        with located(f"{problem.name}: [agent]"):
            cls(**problem.settings)
        chosen = only_given(**given)
        usual = {"method": "policy"} if getattr(problem, "online", False) else {}
        return cls(**{**usual, **problem.settings, **chosen})
