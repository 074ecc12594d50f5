"""The ZeroMQ transport: leases names to agents, and carries the run through their faults."""

import logging
import math
import secrets
from collections.abc import Callable, Mapping
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

from broker.clock import LOOK_SECONDS, WaitingClock
from broker.launcher import Launcher
from broker.member import Member, Peer
from broker.protocol import MESSAGE_LIMIT, VERSION, Handler, Message, ProtocolError, decode, encode
from broker.router import Router
from broker.sockets import SILENCE_SECONDS
from broker.transport import Accept, Transport, as_sent
from scenarios.errors import unknown

log = logging.getLogger("petrishop")
_PING = encode({"type": "ping"})
_START_SECONDS = 120
_RECONNECT_SECONDS = 1  # for a launched agent, which is on this host
_MAX_REFUSALS = _MAX_DROPS = 3
_PING_SHARE = 0.05  # of the wait so far, between pings: even a wait of days leaves only a few hundred unread


class RemoteTransport(Transport):
    """`patience` is the seconds that an agent may stay away; a connected one has three times that to answer."""

    def __init__(
        self, router: Router, stand_in: Callable[[Message], Handler], patience: float, launcher: Launcher | None = None
    ) -> None:
        super().__init__()
        self._router, self._stand_in, self._patience, self._launcher = router, stand_in, patience, launcher
        self._members: dict[str, Member] = {}
        self._leases: dict[str, Member] = {}
        self._peers: WeakValueDictionary[bytes, Peer] = WeakValueDictionary()  # kept while they hold a name
        self._clock = WaitingClock()
        self._warnings: set[str] = set()
        self._ids = count(1)
        self._answers: dict[str, Any] = {}
        self._accept: Accept = as_sent
        self._next_check = 0.0

    def open(self, briefs: Mapping[str, Message]) -> None:
        self._members = {name: Member(name, dict(brief)) for name, brief in briefs.items()}
        if self._launcher:
            self._launcher.start()
            for member in self._members.values():
                self._allow(member, _START_SECONDS)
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
            self._router.send(peer.address, encode({"type": "stop"}))
        if self._launcher:
            self._launcher.close()
        self._router.close()

    def _serve(self, seconds: float = LOOK_SECONDS) -> None:
        self._hear(seconds)
        if self._clock.now() > self._next_check:
            # Whoever answered while the broker was busy is not late.
            for _ in range(2 * len(self._members)):
                if not self._hear(0):
                    break
            self._supervise()
            self._next_check = self._clock.now() + LOOK_SECONDS

    def _hear(self, seconds: float) -> bool:
        if not (received := self._router.receive(int(1000 * seconds))):
            return False
        address, frame = received
        peer = self._peers.get(address) or self._peers.setdefault(address, Peer(address))
        try:
            message = decode(frame)
            if str(message.get("type")) == "hello":
                self._greet(peer, message)
            else:
                self._take_reply(peer, message, len(frame))
        except ProtocolError as error:
            peer.garbled = str(error)
            self._refuse(peer, str(error))
        return True

    def _put_request(self, member: Member) -> None:
        if member.request is None:
            return
        if member.stand_in:
            self._settle(
                member, self._accept(member.name, decode(encode(member.stand_in(decode(encode(member.request))))))
            )
        elif member.ready:
            member.sent = self._numbered(member, member.request)
            if member.peer:
                self._await_answer(member)
                self._router.send(member.peer.address, member.sent[1])

    def _numbered(self, member: Member, message: Message) -> tuple[int, bytes]:
        number = next(self._ids)
        return number, encode({**message, "id": number, "agent": member.name})

    def _allow(self, member: Member, seconds: float) -> None:
        member.since, member.allowed = self._clock.now(), seconds

    def _await_answer(self, member: Member) -> None:
        self._allow(member, 3 * self._patience if member.ready else max(_START_SECONDS, 3 * self._patience))

    def _settle(self, member: Member, answer: Any) -> None:
        assert member.request
        if member.request["type"] in ("begin", "learn"):
            member.begun = member.request if member.request["type"] == "begin" else None
        self._answers[member.name], member.request = answer, None

    def _refuse(self, peer: Peer, reason: str, final: bool = False) -> None:
        self._router.send(peer.address, encode({"type": "refused", "reason": reason, "final": final}))

    def _greet(self, peer: Peer, hello: Message) -> None:
        name, protocol = hello.get("agent"), hello.get("protocol")
        if type(protocol) is not int or protocol != VERSION:
            return self._refuse(peer, f"this broker speaks protocol {VERSION}, not {str(protocol)[:20]}", final=True)
        if name is None and (name := self._free_name()) is None:
            return self._refuse(peer, "every name is taken", final=True)
        if not isinstance(name, str) or name not in self._members:
            return self._refuse(peer, unknown("agent", str(name)[:80], self._members), final=True)
        member = self._members[name]
        has_lease = member.lease is not None and str(hello.get("lease")) == member.lease
        if member.peer is peer and (has_lease or not member.ready):  # said twice, which gains it no time
            return self._repeat_request(member, peer)
        if not has_lease and self._is_held(member):
            return self._refuse(peer, f"the name {name!r} is taken", final=True)
        if member.lease and member.is_awaited and not self._has_just_woken():
            member.drops += 1
        if member.drops >= _MAX_DROPS:
            member.peer = peer
            cause = f"lost its connection {member.drops} times over one {member.asked!r}"
            return self._give_up(member, f"{cause}: the link is too slow or broken, or a reply is over {MESSAGE_LIMIT}")
        return self._take_back(member, peer) if has_lease else self._lease(member, peer)

    def _free_name(self) -> str | None:
        """A name whose holder may yet come back is given away last."""
        members = sorted(self._members.values(), key=lambda member: member.lease is not None)
        return next((member.name for member in members if not self._is_held(member)), None)

    def _take_back(self, member: Member, peer: Peer) -> None:
        member.peer, member.allowed = peer, math.inf
        if member.is_awaited:
            self._await_answer(member)
        self._repeat_request(member, peer)

    def _repeat_request(self, member: Member, peer: Peer) -> None:
        if member.is_awaited:
            self._router.send(peer.address, member.sent[1])

    def _lease(self, member: Member, peer: Peer) -> None:
        lease = secrets.token_hex(8)
        setup = self._numbered(member, {**member.brief, "protocol": VERSION, "lease": lease, "begun": member.begun})
        if not self._router.send(peer.address, setup[1]):
            return  # the hello has outlived its sender
        self.records[member.name].restarts += member.ready or member.stand_in is not None
        self._vacate(member)
        member.peer, member.lease, member.sent = peer, lease, setup
        self._leases[lease] = member
        self._await_answer(member)

    def _take_reply(self, peer: Peer, reply: Message, size: int) -> None:
        member = self._leases.get(str(reply.get("lease")))
        if str(reply.get("type")) != "reply" or member is None or member.peer is not peer:
            raise ProtocolError("expected a hello, or a reply under a lease of this connection")
        if type(reply.get("id")) is not int or reply["id"] != member.sent[0] or not member.is_awaited:
            raise ProtocolError("the reply is stale")
        peer.answered_at, peer.garbled = self._clock.now(), ""
        member.allowed, member.drops = math.inf, 0
        if not member.ready:
            member.ready = True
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
        if reply.get("too_large") is True:
            self._warn_of_size(member)
        self.count(member.name, member.request, len(member.sent[1]) + size)
        member.refusals = 0
        return self._settle(member, answer)

    def _warn_of_size(self, member: Member) -> None:
        warning = f"The reply of agent {member.name} to {member.asked!r} is over {MESSAGE_LIMIT}, and is left out"
        if member.asked == "save":
            warning += "; after a restart or --resume, the agent will lack what it has learned"
        if warning not in self._warnings:
            self._warnings.add(warning)
            log.warning(warning)

    def _is_held(self, member: Member) -> bool:
        return member.peer is not None and self._router.send(member.peer.address, _PING)

    def _has_just_woken(self) -> bool:
        """A broker that wakes from a freeze may drop connections for a silence that was its own."""
        return self._clock.since_pause() < SILENCE_SECONDS

    def _supervise(self) -> None:
        for name in self._launcher.dead() if self._launcher else ():
            self._give_up(self._members[name], "died")
        now = self._clock.now()
        # In the order of asking, so that of the names that share a connection the one that holds it up comes first.
        for member in sorted(self._members.values(), key=lambda member: member.sent[0]):
            if member.peer and member.is_awaited:
                self._ping(member.peer, now, member.waited(now))
            if member.waited(now) >= member.allowed:
                self._give_up(member, _why_overdue(member))

    def _ping(self, peer: Peer, now: float, waited: float) -> None:
        """Only sending shows whether a connection stands. Sparingly: a busy agent's queue must not fill."""
        if now - peer.pinged_at <= _PING_SHARE * max(waited, 0):
            return
        peer.pinged_at = now
        if self._router.send(peer.address, _PING):
            return
        seconds = _RECONNECT_SECONDS if self._launcher else self._patience
        if self._has_just_woken():  # the agent may be busy, and says hello only after its answer
            seconds = max(seconds, 3 * self._patience)
        for member in self._members.values():
            if member.peer is peer:
                member.peer = None
                self._allow(member, seconds)

    def _give_up(self, member: Member, cause: str) -> None:
        names, again = self._launcher.restart(member.name) if self._launcher else ([member.name], False)
        remedy = "restarting it from its checkpoint" if again else "a dispatching rule takes its place"
        company = f", and likewise for the {len(names) - 1} more in its process" if len(names) > 1 else ""
        log.warning("Agent %s %s; %s%s", member.name, cause, remedy, company)
        for each in map(self._members.__getitem__, names):
            if each.peer:
                self._refuse(each.peer, f"agent {member.name} {cause}", final=True)
            self._vacate(each)
            each.drops = 0
            if again:
                self.records[each.name].restarts += 1
                self._allow(each, _START_SECONDS)
            else:
                self.records[each.name].replaced = True
                each.stand_in = self._stand_in(each.brief | {"state": None, "begun": each.begun})
                self._put_request(each)

    def _vacate(self, member: Member) -> None:
        self._leases.pop(member.lease or "", None)
        member.vacate()


def _why_overdue(member: Member) -> str:
    if not member.peer:
        return "is gone" if member.lease else f"did not connect in {member.allowed:g} s"
    refused = f" (a message of its was refused: {member.peer.garbled})" if member.peer.garbled else ""
    return f"stopped answering: {member.asked!r} had no reply in {member.allowed:g} s{refused}"
