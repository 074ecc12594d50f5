"""What an agent can tell of its broker from the events of its connection."""

import logging
import math

import zmq
from zmq.utils.monitor import recv_monitor_message

from broker.clock import WaitingClock
from broker.protocol import RunError

log = logging.getLogger("petrishop")
GRACE_SECONDS = 3  # for a dropped connection to come back
_REJECTED = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
EVENTS = zmq.EVENT_CONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CLOSED | _REJECTED


class ConnectionLost(RunError):
    """The broker is gone, or will not have this agent."""


class Link:
    """A dead broker's port refuses connections, a frozen one's holds them, and one with other keys cuts each."""

    def __init__(self, monitor: zmq.Socket, endpoint: str) -> None:
        self._monitor, self._endpoint = monitor, endpoint
        self._clock = WaitingClock()
        self._deadline = math.inf
        self._handshake_began: float | None = None
        self._cut_handshakes = 0  # in a row
        self._was_admitted = self._said_waiting = False

    def is_new(self) -> bool:
        """Whether a connection has been made since the last call. Raises `ConnectionLost` if none will be."""
        is_new = False
        while self._monitor.poll(0):
            event = recv_monitor_message(self._monitor)["event"]
            self._notice(event)
            is_new = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
        now = self._clock.now()
        if self._handshake_began is None:
            if now > self._deadline:
                raise self._lost()
        elif now > self._handshake_began + GRACE_SECONDS:
            self._deadline = math.inf
            if not self._said_waiting:
                log.info("%s takes the connection but says nothing, as a frozen broker does; waiting", self._endpoint)
                self._said_waiting = True
        return is_new

    def _notice(self, event: int) -> None:
        now = self._clock.now()
        if event == zmq.EVENT_CONNECTED:
            self._handshake_began = now
        elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._handshake_began, self._deadline, self._was_admitted = None, math.inf, True
        elif event == zmq.EVENT_CLOSED:  # nobody listens
            self._cut_handshakes = 0
        elif event == zmq.EVENT_DISCONNECTED:
            self._cut_handshakes += 1
            self._handshake_began, self._deadline = None, min(self._deadline, now + GRACE_SECONDS)
        elif not self._was_admitted:
            raise self._rejected()

    def _lost(self) -> ConnectionLost:
        if self._was_admitted:
            return ConnectionLost(f"the broker at {self._endpoint} is gone")
        if self._cut_handshakes > 1:
            return self._rejected()
        return ConnectionLost(f"the broker at {self._endpoint} is gone; it went away during the handshake")

    def _rejected(self) -> ConnectionLost:
        return ConnectionLost(
            f"{self._endpoint} refused the handshake: the keys are wrong, or only one side has --keys"
        )
