"""What carries messages between the broker and its agents."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from broker.protocol import Message

Accept = Callable[[str, Message], Any]
"""Turns an agent's reply into what the broker needs, or raises `ProtocolError` to refuse it."""


@dataclass
class Record:
    """One agent's requests and replies, their encoded size, and its faults."""

    messages: int = 0
    bytes: int = 0
    restarts: int = 0
    replaced: bool = False  # by a dispatching rule, for some of the run


def as_sent(name: str, reply: Message) -> Message:
    return reply


class Transport(ABC):
    def __init__(self) -> None:
        self.records: dict[str, Record] = defaultdict(Record)

    def count(self, name: str, request: Message, size: int) -> None:
        """Count a request and its reply. Housekeeping is left out, since it depends on the clock and on faults."""
        if request["type"] not in ("setup", "save", "report"):
            self.add(name, 2, size)

    def add(self, name: str, messages: int, size: int) -> None:
        record = self.records[name]
        record.messages += messages
        record.bytes += size

    def remember(self, states: Mapping[str, Any]) -> dict[str, Any]:
        """Keep these states for agents that have to start again. Gives those that count: a stand-in's does not."""
        return dict(states)

    @abstractmethod
    def open(self, briefs: Mapping[str, Message]) -> None:
        """Give each named agent its `setup` message, and wait until all are ready."""

    @abstractmethod
    def ask(self, requests: Mapping[str, Message], accept: Accept = as_sent) -> dict[str, Any]:
        """Send every request before waiting for any reply. The answers come in the order of the requests."""

    @abstractmethod
    def close(self) -> None: ...
