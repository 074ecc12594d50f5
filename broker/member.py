"""What the broker knows of each name, and of the connections that hold them."""

import math
from dataclasses import dataclass

from broker.protocol import Handler, Message


@dataclass(eq=False)
class Peer:
    """One connection. It may hold several names, which then answer in turn."""

    address: bytes
    answered_at: float = -math.inf
    pinged_at: float = -math.inf
    garbled: str = ""  # what was wrong with a message that it has sent since its last answer


@dataclass
class Member:
    """One name, and whoever holds it."""

    name: str
    brief: Message
    peer: Peer | None = None
    lease: str | None = None
    ready: bool = False  # its holder has answered `setup`
    begun: Message | None = None  # the `begin` of the batch under way
    request: Message | None = None  # what the broker waits for
    sent: tuple[int, bytes] = (-1, b"")  # the id and frame that the holder must answer
    since: float = 0.0  # when the wait for it began
    allowed: float = math.inf  # how long that wait may last
    refusals: int = 0
    drops: int = 0  # of its connection, since its last answer
    stand_in: Handler | None = None

    @property
    def is_awaited(self) -> bool:
        return self.request is not None or not self.ready

    @property
    def asked(self) -> str:
        """The type of the request that is awaited."""
        return self.request["type"] if self.ready and self.request else "setup"

    def waited(self, now: float) -> float:
        """The time that other names on its connection took is not held against it."""
        return now - (max(self.since, self.peer.answered_at) if self.peer else self.since)

    def vacate(self) -> None:
        self.peer = self.lease = self.stand_in = None
        self.ready, self.refusals, self.allowed = False, 0, math.inf
