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
class _Post:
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
        self._posts: dict[str, _Post] = {}
        self._leases: dict[str, _Post] = {}
        self._ids = count(1)
        self._answers: dict[str, Any] = {}
        self._accept: Accept = as_sent
        self._next_check = 0.0

    def open(self, briefs: Mapping[str, Message]) -> None:
        self._posts = {name: _Post(name, dict(brief)) for name, brief in briefs.items()}
        if self._launcher:
            self._launcher.start()
            for post in self._posts.values():
                post.deadline = time.monotonic() + _START_SECONDS
        said: list[str] = []
        while absent := [post.name for post in self._posts.values() if not post.ready and not post.stand_in]:
            if absent != said and not self._launcher:
                log.info("Waiting at %s for %s", self._router.endpoint, ", ".join(said := absent))
            self._serve()

    def ask(self, requests: Mapping[str, Message], accept: Accept = as_sent) -> dict[str, Any]:
        if any(post.stand_in for post in self._posts.values()):
            self._serve(0)  # stand-ins may answer everything, and a newcomer must still be heard
        self._answers, self._accept = {}, accept
        for name, request in requests.items():
            post = self._posts[name]
            post.request = request
            self._put_request(post)
        while len(self._answers) < len(requests):
            self._serve()
        return {name: self._answers[name] for name in requests}

    def remember(self, states: Mapping[str, Any]) -> dict[str, Any]:
        for name, state in states.items():
            if not self._posts[name].stand_in:
                self._posts[name].brief["state"] = state
        return {name: post.brief["state"] for name, post in self._posts.items() if post.brief.get("state")}

    def close(self) -> None:
        for peer in {post.peer for post in self._posts.values() if post.peer}:
            self._router.send(peer, encode({"type": "stop"}))
        if self._launcher:
            self._launcher.close()
        self._router.close()

    def _serve(self, seconds: float = _CHECK_SECONDS) -> None:
        self._hear(seconds)
        if time.monotonic() > self._next_check:
            # Whoever answered while the broker was busy is not late.
            for _ in range(2 * len(self._posts)):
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

    def _put_request(self, post: _Post) -> None:
        if post.request is None:
            return
        if post.stand_in:
            self._settle(post, self._accept(post.name, decode(encode(post.stand_in(decode(encode(post.request)))))))
        elif post.ready:
            self._send(post, post.request, 3 * self._patience)

    def _send(self, post: _Post, message: Message, seconds: float) -> None:
        number = next(self._ids)
        post.sent = number, encode({**message, "id": number, "agent": post.name})
        if post.peer:
            post.deadline = time.monotonic() + seconds
            self._router.send(post.peer, post.sent[1])

    def _settle(self, post: _Post, answer: Any) -> None:
        assert post.request
        if post.request["type"] in ("begin", "learn"):
            post.begun = post.request if post.request["type"] == "begin" else None
        self._answers[post.name], post.request = answer, None

    def _refuse(self, peer: bytes, reason: str, final: bool = False) -> None:
        self._router.send(peer, encode({"type": "refused", "reason": reason, "final": final}))

    def _greet(self, peer: bytes, hello: Message) -> None:
        name, protocol = hello.get("agent"), hello.get("protocol")
        if type(protocol) is not int or protocol != VERSION:
            return self._refuse(peer, f"this broker speaks protocol {VERSION}, not {str(protocol)[:20]}", final=True)
        if name is None:
            name = next((post.name for post in self._posts.values() if not self._is_held(post)), None)
            if name is None:
                return self._refuse(peer, "every name is taken", final=True)
        if not isinstance(name, str) or name not in self._posts:
            return self._refuse(peer, unknown("agent", str(name)[:80], self._posts), final=True)
        post = self._posts[name]
        if post.lease is not None and str(hello.get("lease")) == post.lease:  # back on a new connection
            post.peer, post.deadline = peer, float("inf")
            if post.request or not post.ready:
                post.deadline = time.monotonic() + 3 * self._patience
                self._router.send(peer, post.sent[1])
        elif self._is_held(post):
            self._refuse(peer, f"the name {name!r} is taken", final=True)
        else:
            self.records[name].restarts += post.ready or post.stand_in is not None
            self._vacate(post)
            post.peer, post.lease = peer, secrets.token_hex(8)
            self._leases[post.lease] = post
            setup = {**post.brief, "protocol": VERSION, "lease": post.lease, "begun": post.begun}
            self._send(post, setup, _START_SECONDS)
        return None

    def _take_reply(self, peer: bytes, reply: Message, size: int) -> None:
        post = self._leases.get(str(reply.get("lease")))
        if str(reply.get("type")) != "reply" or post is None or post.peer != peer:
            raise ProtocolError("expected a hello, or a reply under a lease of this connection")
        if type(reply.get("id")) is not int or reply["id"] != post.sent[0] or (post.ready and not post.request):
            raise ProtocolError("the reply is stale")
        if not post.ready:
            post.ready, post.deadline = True, float("inf")
            return self._put_request(post)
        try:
            answer = self._accept(post.name, reply)
        except ProtocolError as error:
            post.refusals += 1
            self._refuse(peer, str(error))
            if post.refusals < _MAX_REFUSALS:
                return self._put_request(post)
            return self._give_up(post, f"gave {post.refusals} illegal answers ({error})")
        assert post.request
        self.count(post.name, post.request, len(post.sent[1]) + size)
        post.deadline, post.refusals = float("inf"), 0
        return self._settle(post, answer)

    def _is_held(self, post: _Post) -> bool:
        return post.peer is not None and self._router.send(post.peer, _PING)

    def _supervise(self) -> None:
        for name in self._launcher.dead() if self._launcher else ():
            self._give_up(self._posts[name], "died")
        now = time.monotonic()
        for post in self._posts.values():
            waited_for = post.request is not None or not post.ready
            if post.peer and waited_for and not self._is_held(post):
                # A launched agent is on this host, so its connection does not drop by itself.
                post.peer, post.deadline = None, now + (0 if self._launcher else self._patience)
            if now >= post.deadline:
                self._give_up(post, "stopped answering" if post.peer else "is gone")

    def _give_up(self, post: _Post, cause: str) -> None:
        names, again = self._launcher.restart(post.name) if self._launcher else ([post.name], False)
        remedy = "restarting it from its checkpoint" if again else "a dispatching rule takes its place"
        log.warning("Agent %s %s; %s", post.name, cause, remedy)
        for each in map(self._posts.__getitem__, names):
            if each.peer:
                self._refuse(each.peer, f"agent {post.name} {cause}", final=True)
            self._vacate(each)
            if again:
                self.records[each.name].restarts += 1
                each.deadline = time.monotonic() + _START_SECONDS
            else:
                self.records[each.name].replaced = True
                each.stand_in = self._stand_in(each.brief | {"state": None, "begun": each.begun})
                self._put_request(each)

    def _vacate(self, post: _Post) -> None:
        self._leases.pop(post.lease or "", None)
        post.peer = post.lease = post.stand_in = None
        post.ready, post.refusals, post.deadline = False, 0, float("inf")
