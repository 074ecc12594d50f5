"""What every agent has: a name, a random stream of its own, and a method for each request."""

import hashlib
import json
from typing import Any, ClassVar

import numpy as np

from broker.protocol import Message, ProtocolError


def stream_for(seed: int, name: str) -> np.random.Generator:
    """The same on any host and transport, and unrelated between names."""
    return np.random.default_rng([seed, int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])])


class Agent:
    requests: ClassVar[tuple[str, ...]] = ()  # the types that it answers, besides `save` and `report`

    def __init__(self, brief: Message) -> None:
        self.name: str = brief["agent"]
        self.rng = stream_for(brief["seed"], self.name)

    def answer(self, request: Message) -> Message:
        if request["type"] not in (*self.requests, "save", "report"):
            raise ProtocolError(f"agent {self.name} does not know the request {request['type']!r}")
        reply: Message = getattr(self, request["type"])(request)
        return reply

    def save(self, request: Message) -> Message:
        # As text, because the generator's state is wider than msgpack's integers.
        return {"state": {"stream": json.dumps(self.rng.bit_generator.state), **self.learned()}}

    def restore(self, state: dict[str, Any]) -> None:
        """Go on from what `save` gave."""
        self.rng.bit_generator.state = json.loads(state["stream"])

    def recall(self, state: dict[str, Any]) -> None:
        """Take what still holds from a state that was saved before the problem changed."""

    def learned(self) -> dict[str, Any]:
        """Everything that `restore` needs besides the random stream."""
        return {}

    def report(self, request: Message) -> Message:
        """What the result should say of this agent."""
        return {"report": {}}
