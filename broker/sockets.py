"""Socket options that both ends share."""

import zmq

from broker.protocol import MAX_MESSAGE_BYTES

HEARTBEAT_SECONDS, SILENCE_SECONDS = 1, 4


def open_socket(context: zmq.Context, kind: int, endpoint: str) -> zmq.Socket:
    """ZeroMQ's own thread sends and answers the heartbeats, so a busy peer stays connected; a frozen one drops."""
    socket: zmq.Socket = context.socket(kind)
    socket.linger = 0  # the default would hang the exit on a message to a dead peer
    socket.heartbeat_ivl, socket.heartbeat_timeout = 1000 * HEARTBEAT_SECONDS, 1000 * SILENCE_SECONDS
    socket.ipv6 = "[" in endpoint
    if kind == zmq.ROUTER:
        socket.maxmsgsize = MAX_MESSAGE_BYTES
    return socket
