"""The broker's socket: bound, authenticated, and never blocking on a peer."""

import asyncio
import contextlib
import logging
import threading

import zmq
from zmq.auth import Authenticator

from broker.keys import BrokerKeys, is_local
from broker.protocol import MAX_MESSAGE_BYTES
from broker.sockets import broker_socket
from scenarios.errors import InputError

_CURVE_BYTES = 33  # what encryption adds to a message
_QUEUED_A_NAME = 4  # a request, its repetition, a refusal and a ping


class Router:
    """`names` is how many agents may share one connection."""

    def __init__(self, endpoint: str, keys: BrokerKeys | None, names: int = 1) -> None:
        if not is_local(endpoint) and keys is None:
            raise InputError(
                f"{endpoint} can be reached from other hosts, so it needs --keys; `petrishop keys DIR` makes them"
            )
        self._context = zmq.Context()
        # Identities are left to ZeroMQ, and handover stays off: names are leased in the protocol instead.
        self._socket = broker_socket(self._context, endpoint)
        self._socket.maxmsgsize = MAX_MESSAGE_BYTES + (_CURVE_BYTES if keys else 0)
        self._socket.hwm += _QUEUED_A_NAME * names
        if keys:
            _start_authenticator(self._context, keys)
            self._socket.curve_secretkey, self._socket.curve_server = keys.secret.encode(), True
        try:
            self._socket.bind(endpoint.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"{endpoint}: cannot listen there: {zmq.strerror(error.errno or 0)}") from None
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, peer: bytes, frame: bytes) -> bool:
        """False if the peer has disconnected, missed its heartbeats, or stopped reading."""
        try:
            self._socket.send(peer, int(zmq.NOBLOCK | zmq.SNDMORE))
            self._socket.send(frame, int(zmq.NOBLOCK))
        except zmq.ZMQError:
            return False
        return True

    def receive(self, milliseconds: int) -> tuple[bytes, bytes] | None:
        """The next message's peer and last frame, if one comes in time."""
        self._socket.rcvtimeo = milliseconds
        try:
            peer, frame = self._socket.recv(), self._socket.recv(copy=False)
        except zmq.Again:
            return None
        while frame.more:
            frame = self._socket.recv(copy=False)
        return peer, frame.bytes

    def close(self) -> None:
        self._socket.close(linger=500)  # long enough for `stop` to leave
        self._context.term()


def _start_authenticator(context: zmq.Context, keys: BrokerKeys) -> None:
    """It ends with the context. pyzmq's own thread polls through asyncio, which Windows' default loop cannot do."""
    quiet = logging.getLogger("petrishop.authenticator")
    quiet.setLevel(logging.WARNING)
    authenticator = Authenticator(context, log=quiet)
    authenticator.configure_curve_callback("*", keys)
    authenticator.start()

    def answer() -> None:
        with contextlib.suppress(zmq.ContextTerminated), authenticator.zap_socket as socket:
            while True:
                question = socket.recv_multipart()
                asyncio.run(authenticator.handle_zap_message(question))

    threading.Thread(target=answer, name="authenticator", daemon=True).start()
