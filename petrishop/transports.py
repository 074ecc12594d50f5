"""Choose the transport for a run: in this process, to launched processes, or to agents that others start."""

import logging
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from agents.resource.learner import LearnerFactory
from agents.roles import AgentHandler
from broker import keys
from broker.launcher import Launcher
from broker.local import LocalTransport
from broker.protocol import Handler, Message, decode, encode
from broker.remote import RemoteTransport
from broker.router import Router
from broker.transport import Transport
from petrishop.settings import Settings
from scenarios.errors import InputError, unknown

log = logging.getLogger("petrishop")
MOST_PROCESSES = 64  # by default; each takes over 100 MB


class Listen(NamedTuple):
    """Where `petrishop broker` waits for its agents."""

    endpoint: str
    keys: Path | None


def own_learner(learner: str | LearnerFactory) -> LearnerFactory | None:
    """The user's learner, or None for one of ours."""
    if not isinstance(learner, str):
        return learner
    if ":" not in learner:
        from agents.resource.agent import LEARNERS  # an agent of another role needs none of their kernels

        if learner not in LEARNERS:
            raise InputError(unknown("learner", learner, LEARNERS))
        return None
    if "" not in sys.path:
        sys.path.append("")  # a module in the working directory
    try:
        found: LearnerFactory = resolve_name(learner)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot load the learner {learner!r}: {error}") from None
    if not callable(found) or (isinstance(found, type) and not hasattr(found, "choose")):
        raise InputError(f"{learner!r} is no learner: it needs to be a class with `choose` and `learn`")
    return found


def transport_for(
    settings: Settings, briefs: Mapping[str, Message], stand_in: Callable[[Message], Message], listen: Listen | None
) -> Transport:
    learner = None if listen and ":" in settings.learner_name else own_learner(settings.learner)
    if not listen and (settings.transport == "local" or not briefs):
        return LocalTransport(lambda: AgentHandler(learner), settings.workers or settings.searchers)

    def set_up(brief: Message) -> Handler:
        handler = AgentHandler(learner)
        handler(decode(encode(brief)))
        return handler

    if listen:
        router = Router(listen.endpoint, keys.broker_keys(listen.keys) if listen.keys else None, len(briefs))
        launcher = None
    else:
        if learner and ("__main__:" in settings.learner_name or "<" in settings.learner_name):
            raise InputError(f"other processes cannot import the learner {settings.learner_name}; put it in a module")
        if not settings.workers and len(briefs) > MOST_PROCESSES:
            log.info("Packing %d agents into %d processes; --workers sets how many", len(briefs), MOST_PROCESSES)
        set_up(next(iter(briefs.values())))  # compile the kernels here once, not in every process
        broker_keys, agent_keys = keys.keys_for_one_run()
        router = Router("tcp://127.0.0.1:*", broker_keys, len(briefs))
        order = {"endpoint": router.endpoint, "keys": agent_keys, "learner": learner and settings.learner_name}
        launcher = Launcher("agents.process", list(briefs), settings.workers or MOST_PROCESSES, order)
    return RemoteTransport(router, lambda brief: set_up(stand_in(brief)), settings.patience, launcher)
