"""A trained policy, and its file: JSON with a network for each view."""

import json
import os
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from agents.policy import machine_inputs, network, robot_inputs
from agents.policy.inputs import VIEWS
from scenarios.errors import InputError, located, unknown
from scenarios.readers.fields import require_format, require_keys
from scenarios.readers.text import parse_json, read_text

FORMAT = 1
UNTRAINED, NO_POLICY = "untrained", "none"
RULES = machine_inputs.RULES | {"travel": robot_inputs.RULE}
SHIPPED = Path(__file__).parent / "shipped"
_LARGEST_WEIGHT = 1e6


@dataclass(frozen=True)
class Policy:
    objective: str
    networks: dict[str, np.ndarray] = field(repr=False)  # by view
    training: dict[str, Any] = field(default_factory=dict)  # how it was made

    @classmethod
    def untrained(cls, objective: str, seed: int = 0, units: int = network.FIRST) -> "Policy":
        """It acts as the rule that training starts from."""
        weights = network.untrained(RULES[objective], np.random.default_rng(seed), units)
        return cls(objective, {view: weights.copy() for view in views_for(objective)})

    @classmethod
    def named(cls, name: str | os.PathLike[str] | None, objective: str, for_cells: bool = False) -> "Policy":
        """A file, `UNTRAINED`, or by default the one that is shipped for the objective and the kind of shop."""
        if name is None:
            return _shipped(f"{objective}-cells" if for_cells else objective)
        return cls.untrained(objective) if name == UNTRAINED else cls.read(Path(name))

    @classmethod
    def read(cls, path: Path) -> "Policy":
        text = read_text(path)
        with located(path):
            document = parse_json(text)
            if not isinstance(document, dict) or document.get("kind") != "policy":
                raise InputError("this is no policy file; `petrishop train` makes them")
            require_format(document, FORMAT)
            require_keys(document, ["objective", "networks"])
            objective, networks = document["objective"], document["networks"]
            if not isinstance(objective, str) or objective not in RULES:
                raise InputError(unknown("objective", objective, RULES))
            with located("networks"):
                require_keys(networks, views_for(objective), views_for(objective))
                weights = {view: _weights_in(view, blocks) for view, blocks in networks.items()}
            return cls(objective, weights, document.get("training", {}))

    def to_json(self) -> str:
        """Each weight has the digits that give it back exactly."""

        def listed(block: np.ndarray) -> list[Any]:
            return [listed(row) for row in block] if block.ndim > 1 else [float(str(each)) or 0 for each in block]

        networks = {
            view: {name: listed(block) for name, block in network.blocks(weights).items()}
            for view, weights in self.networks.items()
        }
        document = {"format": FORMAT, "kind": "policy", "objective": self.objective, "training": self.training}
        return json.dumps(document | {"networks": networks}, separators=(",", ":")) + "\n"


def views_for(objective: str) -> tuple[str, ...]:
    """Robots have nothing to tell each other."""
    return VIEWS[:1] if objective == "travel" else VIEWS


@cache
def _shipped(name: str) -> Policy:
    return Policy.read(SHIPPED / f"{name}.json")


def _weights_in(view: str, blocks: Any) -> np.ndarray:
    weights = np.zeros(network.WEIGHTS, np.float32)
    with located(view):
        require_keys(blocks, network.blocks(weights))
        for name, block in network.blocks(weights).items():
            try:
                given = np.array(blocks[name])
            except ValueError:
                given = np.zeros(0)
            if given.shape != block.shape or given.dtype.kind not in "if" or not (abs(given) < _LARGEST_WEIGHT).all():
                raise InputError(f"{name} must be {' × '.join(map(str, block.shape))} numbers of a moderate size")
            block[...] = given
    return weights
