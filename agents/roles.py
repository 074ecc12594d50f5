"""Turn a `setup` message into the agent that it asks for, and pass later requests on to it."""

from importlib import import_module

from agents.agent import Agent
from broker.protocol import Message, ProtocolError

# Named, not imported, so that a process loads only the kernels of its own role.
ROLES = {
    "baseline": "agents.baseline:BaselineAgent",
    "paper": "agents.paper.agent:PaperAgent",
}


class Seat:
    """A place for one agent, which is the same behind either transport."""

    def __init__(self) -> None:
        self._agent: Agent | None = None

    def __call__(self, request: Message) -> Message:
        if request["type"] == "setup":
            module, name = ROLES[request["role"]].split(":")
            agent: Agent = getattr(import_module(module), name)(request)
            if request.get("state"):
                agent.restore(request["state"])
            self._agent = agent
            return {}
        if self._agent is None:
            raise ProtocolError(f"{request['type']!r} came before 'setup'")
        return self._agent.answer(request)
