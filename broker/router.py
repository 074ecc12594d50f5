"""The broker's socket: bound, authenticated, and never blocking on a peer."""

import logging

import zmq
from zmq.auth.thread import ThreadAuthenticator

from broker.keys import BrokerKeys, is_local
from broker.sockets import open_socket
from scenarios.errors import InputError


class Router:
    def __init__(self, endpoint: str, keys: BrokerKeys | None) -> None:
        if not is_local(endpoint) and keys is None:
            raise InputError(
                f"{endpoint} can be reached from other hosts, so it needs --keys; `petrishop keys DIR` makes them"
            )
        self._context = zmq.Context()
        self._authenticator = None
        # Identities are left to ZeroMQ, and handover stays off: names are leased in the protocol instead.
        self._socket = open_socket(self._context, zmq.ROUTER, endpoint)
        self._socket.router_mandatory = True
        if keys:
            quiet = logging.getLogger("petrishop.authenticator")
            quiet.setLevel(logging.WARNING)
            self._authenticator = ThreadAuthenticator(self._context, log=quiet)
            self._authenticator.start()
            self._authenticator.configure_curve_callback("*", keys)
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
        if self._authenticator:
            self._authenticator.stop()
        self._context.term()
