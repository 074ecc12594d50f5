"""A resource agent written from docs/protocol.md alone: it runs the candidate that would finish first.

python outside_agent.py tcp://127.0.0.1:5555 machine-0
"""

import struct
import sys

import msgpack
import zmq


def unpack_array(code: int, data: bytes) -> tuple:
    return struct.unpack(f"<{len(data) // 8}{'q' if code == 1 else 'd'}", data)


def rows(values: tuple, columns: list[str]) -> list[dict]:
    return [dict(zip(columns, values[at:], strict=False)) for at in range(0, len(values), len(columns))]


def answer(request: dict, setup: dict) -> dict:
    if request["type"] == "begin":  # bid most for the shortest work
        return {"bids": [-work / setup["unit"] for work in setup["offers"]["work"]] * request["episodes"]}
    if request["type"] == "decide":
        candidates, choices = iter(rows(request["candidates"], setup["candidate_columns"])), []
        for decision in rows(request["decisions"], setup["decision_columns"]):
            own = [next(candidates) for _ in range(decision["candidates"])]
            choices.append(min(range(len(own)), key=lambda at: own[at]["wait"] + own[at]["duration"]))
        return {"choices": choices}
    return {}  # nothing to learn, save or report


def main(endpoint: str, name: str) -> None:
    socket = zmq.Context().socket(zmq.DEALER)
    socket.linger = 0
    socket.connect(endpoint)
    socket.send(msgpack.packb({"type": "hello", "protocol": 1, "agent": name}))
    setup = {}
    while socket.poll(300_000):
        request = msgpack.unpackb(socket.recv(), ext_hook=unpack_array)
        if request["type"] == "stop":
            return
        if request["type"] == "refused" and request["final"]:
            sys.exit(request["reason"])
        if request["type"] == "setup":
            setup = request
        if "id" in request:
            reply = {"type": "reply", "id": request["id"], "lease": setup["lease"], **answer(request, setup)}
            socket.send(msgpack.packb(reply))
    sys.exit("the broker has been silent for five minutes")


if __name__ == "__main__":
    main(*sys.argv[1:])
