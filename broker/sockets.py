"""The sockets of both ends, and how each learns that the other is lost."""

import zmq

HEARTBEAT_SECONDS, SILENCE_SECONDS = 1, 4


def broker_socket(context: zmq.Context, endpoint: str) -> zmq.Socket:
    """ZeroMQ's own thread sends and answers the heartbeats, so a busy agent stays connected; a frozen one drops."""
    socket = _open(context, zmq.ROUTER, endpoint)
    socket.heartbeat_timeout = 1000 * SILENCE_SECONDS
    socket.router_mandatory = True
    return socket


def agent_socket(context: zmq.Context, endpoint: str) -> zmq.Socket:
    """It waits for a frozen broker, whose host still acknowledges what is sent, but not for a lost host."""
    socket = _open(context, zmq.DEALER, endpoint)
    # Its heartbeats need no answer. They vouch for it while the broker's own are stuck behind a long message.
    socket.heartbeat_timeout = socket.handshake_ivl = 0
    socket.tcp_maxrt = 1000 * SILENCE_SECONDS
    socket.rcvhwm = socket.sndhwm = 0  # with a full queue, ZeroMQ stops reading, and so stops answering heartbeats
    return socket


def _open(context: zmq.Context, kind: int, endpoint: str) -> zmq.Socket:
    socket: zmq.Socket = context.socket(kind)
    socket.linger = 0  # the default would hang the exit on a message to a dead peer
    socket.heartbeat_ivl = 1000 * HEARTBEAT_SECONDS
    socket.ipv6 = "[" in endpoint
    return socket
