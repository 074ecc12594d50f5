"""The ZeroMQ transport: leases names to agents, and carries the run through their faults."""

import logging
import secrets
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from broker.launcher import Launcher
from broker.protocol import VERSION, Handler, Message, ProtocolError, decode, encode
from broker.router import Router
from broker.transport import Accept, Transport, as_sent
from scenarios.errors import unknown

log = logging.getLogger("petrishop")
_PING = encode({"type": "ping"})
_CHECK_SECONDS, _START_SECONDS, _MAX_REFUSALS = 0.25, 120, 3


@dataclass
class _Member:
    """One name, and whoever holds it."""

    name: str
    brief: Message
    peer: bytes | None = None
    lease: str | None = None
    ready: bool = False  # its holder has answered `setup`
    begun: Message | None = None  # the `begin` of the batch under way
    request: Message | None = None  # what the broker waits for
    sent: tuple[int, bytes] = (-1, b"")  # the id and frame that the holder must answer
    deadline: float = float("inf")
    refusals: int = 0
    stand_in: Handler | None = None


class RemoteTransport(Transport):
    """`patience` is the seconds that an agent may stay away; a connected one has three times that to answer."""

    def __init__(
        self, router: Router, stand_in: Callable[[Message], Handler], patience: float, launcher: Launcher | None = None
    ) -> None:
        super().__init__()
        self._router, self._stand_in, self._patience, self._launcher = router, stand_in, patience, launcher
        self._members: dict[str, _Member] = {}
        self._leases: dict[str, _Member] = {}
        self._ids = count(1)
        self._answers: dict[str, Any] = {}
        self._accept: Accept = as_sent
        self._next_check = 0.0

    def open(self, briefs: Mapping[str, Message]) -> None:
        self._members = {name: _Member(name, dict(brief)) for name, brief in briefs.items()}
        if self._launcher:
            self._launcher.start()
            for member in self._members.values():
                member.deadline = time.monotonic() + _START_SECONDS
        said: list[str] = []
        while absent := [member.name for member in self._members.values() if not member.ready and not member.stand_in]:
            if absent != said and not self._launcher:
                log.info("Waiting at %s for %s", self._router.endpoint, ", ".join(said := absent))
            self._serve()

    def ask(self, requests: Mapping[str, Message], accept: Accept = as_sent) -> dict[str, Any]:
        if any(member.stand_in for member in self._members.values()):
            self._serve(0)  # stand-ins may answer everything, and a newcomer must still be heard
        self._answers, self._accept = {}, accept
        for name, request in requests.items():
            member = self._members[name]
            member.request = request
            self._put_request(member)
        while len(self._answers) < len(requests):
            self._serve()
        return {name: self._answers[name] for name in requests}

    def remember(self, states: Mapping[str, Any]) -> dict[str, Any]:
        for name, state in states.items():
            if not self._members[name].stand_in:
                self._members[name].brief["state"] = state
        return {name: member.brief["state"] for name, member in self._members.items() if member.brief.get("state")}

    def close(self) -> None:
        for peer in {member.peer for member in self._members.values() if member.peer}:
            self._router.send(peer, encode({"type": "stop"}))
        if self._launcher:
            self._launcher.close()
        self._router.close()

    def _serve(self, seconds: float = _CHECK_SECONDS) -> None:
        self._hear(seconds)
        if time.monotonic() > self._next_check:
            # Whoever answered while the broker was busy is not late.
            for _ in range(2 * len(self._members)):
                if not self._hear(0):
                    break
            self._supervise()
            self._next_check = time.monotonic() + _CHECK_SECONDS

    def _hear(self, seconds: float) -> bool:
        if not (received := self._router.receive(int(1000 * seconds))):
            return False
        peer, frame = received
        try:
            message = decode(frame)
            if str(message.get("type")) == "hello":
                self._greet(peer, message)
            else:
                self._take_reply(peer, message, len(frame))
        except ProtocolError as error:
            self._refuse(peer, str(error))
        return True

    def _put_request(self, member: _Member) -> None:
        if member.request is None:
            return
        if member.stand_in:
            self._settle(
                member, self._accept(member.name, decode(encode(member.stand_in(decode(encode(member.request))))))
            )
        elif member.ready:
            self._send(member, member.request, 3 * self._patience)

    def _send(self, member: _Member, message: Message, seconds: float) -> None:
        number = next(self._ids)
        member.sent = number, encode({**message, "id": number, "agent": member.name})
        if member.peer:
            member.deadline = time.monotonic() + seconds
            self._router.send(member.peer, member.sent[1])

    def _settle(self, member: _Member, answer: Any) -> None:
        assert member.request
        if member.request["type"] in ("begin", "learn"):
            member.begun = member.request if member.request["type"] == "begin" else None
        self._answers[member.name], member.request = answer, None

    def _refuse(self, peer: bytes, reason: str, final: bool = False) -> None:
        self._router.send(peer, encode({"type": "refused", "reason": reason, "final": final}))

    def _greet(self, peer: bytes, hello: Message) -> None:
        name, protocol = hello.get("agent"), hello.get("protocol")
        if type(protocol) is not int or protocol != VERSION:
            return self._refuse(peer, f"this broker speaks protocol {VERSION}, not {str(protocol)[:20]}", final=True)
        if name is None:
            name = next((member.name for member in self._members.values() if not self._is_held(member)), None)
            if name is None:
                return self._refuse(peer, "every name is taken", final=True)
        if not isinstance(name, str) or name not in self._members:
            return self._refuse(peer, unknown("agent", str(name)[:80], self._members), final=True)
        member = self._members[name]
        if member.lease is not None and str(hello.get("lease")) == member.lease:  # back on a new connection
            member.peer, member.deadline = peer, float("inf")
            if member.request or not member.ready:
                member.deadline = time.monotonic() + 3 * self._patience
                self._router.send(peer, member.sent[1])
        elif self._is_held(member):
            self._refuse(peer, f"the name {name!r} is taken", final=True)
        else:
            self.records[name].restarts += member.ready or member.stand_in is not None
            self._vacate(member)
            member.peer, member.lease = peer, secrets.token_hex(8)
            self._leases[member.lease] = member
            setup = {**member.brief, "protocol": VERSION, "lease": member.lease, "begun": member.begun}
            self._send(member, setup, _START_SECONDS)
        return None

    def _take_reply(self, peer: bytes, reply: Message, size: int) -> None:
        member = self._leases.get(str(reply.get("lease")))
        if str(reply.get("type")) != "reply" or member is None or member.peer != peer:
            raise ProtocolError("expected a hello, or a reply under a lease of this connection")
        if type(reply.get("id")) is not int or reply["id"] != member.sent[0] or (member.ready and not member.request):
            raise ProtocolError("the reply is stale")
        if not member.ready:
            member.ready, member.deadline = True, float("inf")
            return self._put_request(member)
        try:
            answer = self._accept(member.name, reply)
        except ProtocolError as error:
            member.refusals += 1
            self._refuse(peer, str(error))
            if member.refusals < _MAX_REFUSALS:
                return self._put_request(member)
            return self._give_up(member, f"gave {member.refusals} illegal answers ({error})")
        assert member.request
        self.count(member.name, member.request, len(member.sent[1]) + size)
        member.deadline, member.refusals = float("inf"), 0
        return self._settle(member, answer)

    def _is_held(self, member: _Member) -> bool:
        return member.peer is not None and self._router.send(member.peer, _PING)

    def _supervise(self) -> None:
        for name in self._launcher.dead() if self._launcher else ():
            self._give_up(self._members[name], "died")
        now = time.monotonic()
        for member in self._members.values():
            waited_for = member.request is not None or not member.ready
            if member.peer and waited_for and not self._is_held(member):
                # A launched agent is on this host, so its connection does not drop by itself.
                member.peer, member.deadline = None, now + (0 if self._launcher else self._patience)
            if now >= member.deadline:
                self._give_up(member, "stopped answering" if member.peer else "is gone")

    def _give_up(self, member: _Member, cause: str) -> None:
        names, again = self._launcher.restart(member.name) if self._launcher else ([member.name], False)
        remedy = "restarting it from its checkpoint" if again else "a dispatching rule takes its place"
        log.warning("Agent %s %s; %s", member.name, cause, remedy)
        for each in map(self._members.__getitem__, names):
            if each.peer:
                self._refuse(each.peer, f"agent {member.name} {cause}", final=True)
            self._vacate(each)
            if again:
                self.records[each.name].restarts += 1
                each.deadline = time.monotonic() + _START_SECONDS
            else:
                self.records[each.name].replaced = True
                each.stand_in = self._stand_in(each.brief | {"state": None, "begun": each.begun})
                self._put_request(each)

    def _vacate(self, member: _Member) -> None:
        self._leases.pop(member.lease or "", None)
        member.peer = member.lease = member.stand_in = None
        member.ready, member.refusals, member.deadline = False, 0, float("inf")
