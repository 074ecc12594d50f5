"""The agents' end of the ZeroMQ transport: one DEALER, for one agent or several."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import zmq
from zmq.utils.monitor import recv_monitor_message

from broker.keys import AgentKeys, is_local
from broker.protocol import VERSION, Handler, Message, RunError, decode, encode
from broker.sockets import open_socket
from scenarios.errors import InputError

log = logging.getLogger("petrishop")
GRACE_SECONDS = 3  # for a dropped connection to come back
_REJECTED = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL


class ConnectionLost(RunError):
    """The broker is gone, or will not have this agent."""


@dataclass
class _Held:
    agent: Handler
    lease: str
    answered: int = -1
    reply: bytes = b""


def serve(endpoint: str, names: Sequence[str | None], new_agent: Callable[[], Handler], keys: AgentKeys | None) -> None:
    """Answer the broker until it ends the run. A name of None takes whichever is free."""
    is_local(endpoint)
    with zmq.Context() as context, open_socket(context, zmq.DEALER, endpoint) as socket:
        if keys:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = (key.encode() for key in keys)
        with socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REJECTED) as monitor:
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
        self._deadline = math.inf
        self._greeted = False

    def run(self, monitor: zmq.Socket) -> None:
        watched = [(self._socket, zmq.POLLIN), (monitor, zmq.POLLIN)]
        while True:
            ready = [socket for socket, _ in zmq.zmq_poll(watched, 250)]
            if self._socket in ready:
                message = decode(self._socket.recv())
                if message["type"] == "stop":
                    return
                self._handle(message)
                continue
            if ready:
                self._notice(recv_monitor_message(monitor)["event"])
            if time.monotonic() > self._deadline:
                raise self._lost()

    def _notice(self, event: int) -> None:
        if event & _REJECTED and not self._greeted:
            raise self._lost()
        if event != zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._deadline = min(self._deadline, time.monotonic() + GRACE_SECONDS)
            return
        self._deadline, self._greeted = math.inf, True
        for name in sorted(self._names, key=lambda name: name is None):
            lease = self._held[name].lease if name in self._held else None
            self._socket.send(encode({"type": "hello", "protocol": VERSION, "agent": name, "lease": lease}))

    def _lost(self) -> ConnectionLost:
        if self._greeted:
            return ConnectionLost(f"the broker at {self._endpoint} is gone")
        return ConnectionLost(
            f"{self._endpoint} refused the handshake: the keys are wrong, or only one side has --keys"
        )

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
                reply = {"type": "reply", "id": message["id"], "lease": held.lease, **held.agent(message)}
                held.answered, held.reply = message["id"], encode(reply)
            self._socket.send(held.reply)
