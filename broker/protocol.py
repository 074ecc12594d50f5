"""Messages between the broker and its agents: msgpack maps with a `type`. See docs/protocol.md."""

from collections.abc import Iterable
from typing import Any, Protocol

import msgpack
import numpy as np

VERSION = 1
MAX_MESSAGE_BYTES = 64 * 2**20
MESSAGE_LIMIT = f"the limit of {MAX_MESSAGE_BYTES // 2**20} MiB"


def _columns(*names: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in names])


# The rows of a `decide` request. The joint agent also gets the shop-wide columns, behind the others.
DECISION = _columns("episode", "candidates", "clock", "queue", "inbound", "work_left", "remaining")
CANDIDATE = _columns("option", "wait", "duration")
SHOP_WIDE_DECISION = _columns("all_queues", "bottleneck")
SHOP_WIDE_CANDIDATE = _columns("next_queue", "next_work_left")
# What an agent gets besides, if it `wants` them: the details of each decision and candidate, and the board.
DECISION_DETAILS = _columns("known_work", "known_tasks", "origin")
CANDIDATE_DETAILS = _columns("arrival", "setup", "room")
BOARD = _columns("queue", "inbound", "work_left", "free", "tail")
NO_DOWNTIME = -1  # in place of the room before it

Message = dict[str, Any]

_INTEGERS, _REALS = 1, 2  # msgpack extension types: flat, little-endian, 64 bits
_DTYPES = {_INTEGERS: np.dtype("<i8"), _REALS: np.dtype("<f8")}


class ProtocolError(ValueError):
    """A message is malformed, or asks for something that its sender may not."""


class RunError(RuntimeError):
    """A run cannot go on, though its input was accepted. The message says why."""


class Handler(Protocol):
    """An agent, as a transport sees it: one reply for each request."""

    def __call__(self, request: Message, /) -> Message: ...


def encode(message: Message) -> bytes:
    return msgpack.packb(message, default=_pack)


def encode_reply(agent: str, request: str, reply: Message) -> bytes:
    """A reply may hold whatever a user's learner gave, so a failure names the agent and the type of request."""
    try:
        return encode(reply)
    except (TypeError, ValueError, OverflowError) as error:
        raise RunError(f"the reply of agent {agent} to {request!r} cannot be sent: {error}") from None


def decode(frame: bytes) -> Message:
    try:
        message = _unpack_frame(frame)
    except ProtocolError:
        raise
    except UnicodeDecodeError:
        raise ProtocolError("a string in the message is not UTF-8") from None
    except (msgpack.StackError, RecursionError):
        raise ProtocolError("the message is nested too deeply") from None
    except TypeError:
        raise ProtocolError("a key in the message is a map or a packed array") from None
    except (ValueError, msgpack.UnpackException):
        raise ProtocolError("the message is not msgpack") from None
    if not isinstance(message, dict):
        raise ProtocolError("the message is not a map")
    return message


def array_in(message: Message, key: str, kind: type, length: int | None = None) -> np.ndarray:
    """A field that must be an array of `int` or `float`, sent packed or as a plain list."""
    value = message.get(key)
    if isinstance(value, list) and all(type(each) in (int, kind) and not 2**62 < abs(each) < np.inf for each in value):
        value = np.array(value, kind)
    if not isinstance(value, np.ndarray) or (kind is int and value.dtype.kind != "i"):
        raise ProtocolError(f"{key!r} must be an array of {kind.__name__}")
    if length not in (None, len(value)):
        raise ProtocolError(f"{key!r} must have {length} entries, not {len(value)}")
    return value if kind is int else value.astype(float)


def map_in(message: Message, key: str) -> dict[str, Any]:
    """A field that may be left out, and is otherwise a map."""
    value = message.get(key)
    if not isinstance(value, dict | None):
        raise ProtocolError(f"{key!r} must be a map")
    return value or {}


def number_in(message: Message, key: str, default: float = 0.0) -> float:
    value = message.get(key, default)
    if type(value) not in (int, float) or not abs(value) < 2**63:
        raise ProtocolError(f"{key!r} must be a number")
    return value


def _pack(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        code = _REALS if value.dtype.kind == "f" else _INTEGERS
        data = value.astype(_DTYPES[code], copy=False).tobytes()
        return msgpack.ExtType._make((code, data))  # skips checks that cost more than packing a small array
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, int):
        raise OverflowError("a message cannot carry an integer of over 64 bits")
    raise TypeError(f"a message cannot carry a {type(value).__name__}")


def _unpack_frame(frame: bytes) -> object:
    try:
        return msgpack.unpackb(frame, ext_hook=_unpack, strict_map_key=False)
    except TypeError:  # a tuple as a key arrives as a list; the hook for that would slow every message
        return msgpack.unpackb(frame, ext_hook=_unpack, strict_map_key=False, object_pairs_hook=_with_tuple_keys)


def _with_tuple_keys(pairs: Iterable[tuple[object, object]]) -> dict[object, object]:
    return {_as_key(key): value for key, value in pairs}


def _as_key(key: object) -> object:
    return tuple(map(_as_key, key)) if isinstance(key, list) else key


def _unpack(code: int, data: bytes) -> np.ndarray:
    if code not in _DTYPES or len(data) % _DTYPES[code].itemsize:
        raise ProtocolError(f"an extension of type {code} and {len(data)} bytes is no array of this protocol")
    return np.frombuffer(bytearray(data), _DTYPES[code])  # writable, so that kernels compile for one type
