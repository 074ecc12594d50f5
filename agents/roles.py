"""Turn a `setup` message into the agent that it asks for, and pass later requests on to it."""

import logging
from pkgutil import resolve_name

from agents.agent import Agent
from agents.resource.learner import LearnerFactory
from broker.protocol import Message, ProtocolError

log = logging.getLogger("petrishop")

# Named, not imported, so that a process loads only the kernels of its own role.
ROLES = {
    "baseline": "agents.baseline:BaselineAgent",
    "central": "agents.central.agent:Searcher",
    "paper": "agents.paper.agent:PaperAgent",
    "resource": "agents.resource.agent:ResourceAgent",
}


class AgentHandler:
    """Answers for one agent, and is the same behind either transport.

    A user's own `learner` is given here, where the agent runs: no message can make it import anything.
    """

    def __init__(self, learner: LearnerFactory | None = None) -> None:
        self._learner = learner
        self._agent: Agent | None = None

    def __call__(self, request: Message) -> Message:
        if request["type"] == "setup":
            own = [self._learner] if request["role"] == "resource" else []
            agent: Agent = resolve_name(ROLES[request["role"]])(request, *own)
            for key, take in (("state", agent.restore), ("experience", agent.recall)):
                if saved := request.get(key):
                    if "stream" in saved:
                        take(saved)
                        break
                    log.warning("Agent %s starts afresh: another program saved its state.", agent.name)
            if request.get("begun"):  # it joins in the middle of a batch
                agent.answer(request["begun"])
            self._agent = agent
            return {}
        if self._agent is None:
            raise ProtocolError(f"{request['type']!r} came before 'setup'")
        return self._agent.answer(request)
