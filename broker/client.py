"""The agents' end of the ZeroMQ transport: one DEALER, for one agent or several."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import zmq

from broker.clock import LOOK_SECONDS
from broker.keys import AgentKeys, is_local
from broker.link import EVENTS, Link
from broker.link import ConnectionLost as ConnectionLost
from broker.protocol import (
    MAX_MESSAGE_BYTES,
    MESSAGE_LIMIT,
    VERSION,
    Handler,
    Message,
    RunError,
    decode,
    encode,
    encode_reply,
)
from broker.sockets import agent_socket
from scenarios.errors import InputError

log = logging.getLogger("petrishop")
_OPTIONAL_REPLIES = ("save", "report")


@dataclass
class _Held:
    agent: Handler
    lease: str
    answered: int = -1
    reply: bytes = b""
    was_too_large: bool = False


def serve(endpoint: str, names: Sequence[str | None], new_agent: Callable[[], Handler], keys: AgentKeys | None) -> None:
    """Answer the broker until it ends the run. A name of None takes whichever is free."""
    is_local(endpoint)
    with zmq.Context() as context, agent_socket(context, endpoint) as socket:
        if keys:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = (key.encode() for key in keys)
        with socket.get_monitor_socket(EVENTS) as monitor:
            try:
                socket.connect(endpoint)
            except zmq.ZMQError as error:
                raise InputError(f"{endpoint}: cannot connect: {zmq.strerror(error.errno or 0)}") from None
            try:
                _Client(socket, endpoint, names, new_agent).run(monitor)
            finally:
                socket.disable_monitor()


class _Client:
    def __init__(
        self, socket: zmq.Socket, endpoint: str, names: Sequence[str | None], new_agent: Callable[[], Handler]
    ) -> None:
        self._socket, self._endpoint, self._names, self._new_agent = socket, endpoint, list(names), new_agent
        self._held: dict[str, _Held] = {}

    def run(self, monitor: zmq.Socket) -> None:
        link = Link(monitor, self._endpoint)
        watched = [(self._socket, zmq.POLLIN), (monitor, zmq.POLLIN)]
        while True:
            ready = [socket for socket, _ in zmq.zmq_poll(watched, int(1000 * LOOK_SECONDS))]
            if self._socket in ready:
                message = decode(self._socket.recv())
                if message["type"] == "stop":
                    return
                self._handle(message)
            elif link.is_new():
                self._say_hello()

    def _say_hello(self) -> None:
        for name in sorted(self._names, key=lambda name: name is None):
            lease = self._held[name].lease if name in self._held else None
            self._socket.send(encode({"type": "hello", "protocol": VERSION, "agent": name, "lease": lease}))

    def _handle(self, message: Message) -> None:
        if message["type"] == "refused":
            if message["final"]:
                raise ConnectionLost(f"the broker refused: {message['reason']}")
            log.warning("The broker refused a message: %s", message["reason"])
        elif "id" in message:
            name = message["agent"]
            if message["type"] == "setup" and (name not in self._held or self._held[name].lease != message["lease"]):
                if name not in self._names:
                    self._names[self._names.index(None)] = name
                self._held[name] = _Held(self._new_agent(), message["lease"])
                log.info("Joined as %s", name)
            held = self._held[name]
            if message["id"] != held.answered:  # a repeated request gets the same reply, and teaches nothing twice
                held.answered, held.reply = message["id"], _reply(held, message)
            self._socket.send(held.reply)


def _reply(held: _Held, request: Message) -> bytes:
    """Never one over the limit, for which the broker would drop the connection without a word."""
    name, kind = request["agent"], request["type"]
    envelope = {"type": "reply", "id": request["id"], "lease": held.lease}
    frame = encode_reply(name, kind, envelope | held.agent(request))
    if len(frame) <= MAX_MESSAGE_BYTES:
        return frame
    complaint = f"reply of agent {name} to {kind!r} has {len(frame) / 2**20:.1f} MiB, which is over {MESSAGE_LIMIT}"
    if kind not in _OPTIONAL_REPLIES:
        raise RunError(f"the {complaint}")
    if not held.was_too_large:
        log.info("The %s, and is left out", complaint)
        held.was_too_large = True
    return encode(envelope | {"too_large": True})
