"""What carries messages between the broker and its agents."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from broker.protocol import Message

Accept = Callable[[str, Message], Any]
"""Turns an agent's reply into what the broker needs, or raises `ProtocolError` to refuse it."""


class RunError(RuntimeError):
    """A run cannot go on."""


@dataclass
class Traffic:
    """One agent's messages, in both directions, and their encoded size."""

    messages: int = 0
    bytes: int = 0

    def count(self, size: int) -> None:
        self.messages += 1
        self.bytes += size


def as_sent(name: str, reply: Message) -> Message:
    return reply


class Transport(ABC):
    def __init__(self) -> None:
        self.traffic: dict[str, Traffic] = defaultdict(Traffic)

    @abstractmethod
    def open(self, briefs: Mapping[str, Message]) -> None:
        """Give each named agent its `setup` message, and wait until all are ready."""

    @abstractmethod
    def ask(self, requests: Mapping[str, Message], accept: Accept = as_sent) -> dict[str, Any]:
        """Send every request before waiting for any reply. The answers come in the order of the requests."""

    @abstractmethod
    def close(self) -> None: ...
