"""CURVE keys, and the rule that only loopback goes without them."""

import ipaddress
import os
import re
from pathlib import Path
from typing import NamedTuple

import zmq
import zmq.auth

from scenarios.errors import InputError

_ENDPOINT = re.compile(r"tcp://(?P<host>.+):(?P<port>[0-9]{1,5}|\*)|ipc://.+")


class AgentKeys(NamedTuple):
    public: str
    secret: str
    broker: str  # the broker's public key


class BrokerKeys(NamedTuple):
    secret: str
    admitted: frozenset[str]  # agents' public keys

    def callback(self, domain: str, key: bytes) -> bool:
        """The question that pyzmq's authenticator asks."""
        return key.decode() in self.admitted


def keys_for_one_run() -> tuple[BrokerKeys, AgentKeys]:
    broker_public, broker_secret, public, secret = (key.decode() for _ in "ab" for key in zmq.curve_keypair())
    return BrokerKeys(broker_secret, frozenset([public])), AgentKeys(public, secret, broker_public)


def create_keys(directory: Path) -> None:
    """Write a pair for the broker and a pair for its agents, for their owner's eyes only."""
    before = os.umask(0o077)
    try:
        if existing := sorted(directory.glob("*.key*")):
            raise InputError(f"{existing[0]}: keys exist already, and are never overwritten")
        directory.mkdir(parents=True, exist_ok=True)
        for name in ("broker", "agent"):
            zmq.auth.create_certificates(directory, name)
    except OSError as error:
        raise InputError(f"{directory}: cannot write keys there: {error.strerror}") from None
    finally:
        os.umask(before)


def broker_keys(directory: Path) -> BrokerKeys:
    """Every public key in the directory but the broker's own is admitted."""
    secret = _load(directory / "broker.key_secret")[1]
    admitted = frozenset(_load(path)[0] for path in directory.glob("*.key") if path.stem != "broker")
    if not admitted:
        raise InputError(f"{directory}: there is no agent's public key, such as agent.key")
    return BrokerKeys(secret, admitted)


def agent_keys(directory: Path) -> AgentKeys:
    return AgentKeys(*_load(directory / "agent.key_secret"), _load(directory / "broker.key")[0])


def is_local(endpoint: str) -> bool:
    """Whether only this host can reach an endpoint. Refuses one that is malformed."""
    if not (parts := _ENDPOINT.fullmatch(endpoint)) or int((parts["port"] or "0").replace("*", "0")) > 65535:
        raise InputError(f"{endpoint!r} is not an endpoint; write it like tcp://127.0.0.1:5555")
    try:
        return parts["host"] in (None, "localhost") or ipaddress.ip_address(parts["host"].strip("[]")).is_loopback
    except ValueError:
        return False


def _load(path: Path) -> tuple[str, str]:
    try:
        public, secret = zmq.auth.load_certificate(path)
        if len(public) != 40 or (path.suffix == ".key_secret" and zmq.curve_public(secret or b"") != public):
            raise ValueError
        return public.decode(), (secret or b"").decode()
    except (OSError, ValueError, IndexError, zmq.ZMQError):
        raise InputError(f"{path}: the key is missing or damaged; `petrishop keys DIR` makes a set") from None
