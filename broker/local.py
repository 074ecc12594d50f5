"""The in-process transport. Messages are encoded all the same, so agents share nothing with the broker."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from broker.protocol import Handler, Message, ProtocolError, RunError, decode, encode, encode_reply
from broker.transport import Accept, Transport, as_sent


class LocalTransport(Transport):
    """Agents `act` in up to `threads` threads. Their kernels release the interpreter's lock."""

    def __init__(self, new_agent: Callable[[], Handler], threads: int = 1) -> None:
        super().__init__()
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None
        self._new_agent = new_agent
        self._agents: dict[str, Handler] = {}

    def open(self, briefs: Mapping[str, Message]) -> None:
        self._agents = {name: self._new_agent() for name in briefs}
        self.ask(briefs)

    def ask(self, requests: Mapping[str, Message], accept: Accept = as_sent) -> dict[str, Any]:
        answers = {}
        acting = len(requests) > 1 and next(iter(requests.values()))["type"] == "act"
        replies = (self._pool.map if self._pool and acting else map)(self._exchange, requests, requests.values())
        for name, reply in zip(requests, list(replies), strict=True):
            try:
                answers[name] = accept(name, reply)
            except ProtocolError as error:
                raise RunError(f"agent {name} gave an illegal answer: {error}") from None
        return answers

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
        self._agents.clear()

    def _exchange(self, name: str, request: Message) -> Message:
        sent = encode(request)
        received = encode_reply(name, request["type"], self._agents[name](decode(sent)))
        self.count(name, request, len(sent) + len(received))
        return decode(received)
