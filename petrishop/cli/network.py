"""`broker`, `agent` and `keys`: a run whose agents are started by hand, here or on other hosts."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import petrishop
from petrishop.cli import headings as h
from petrishop.cli import options as o
from petrishop.cli.solving import run_and_show

_ENDPOINT = "tcp://127.0.0.1:5555"
Keys = Annotated[
    Path | None,
    Option(
        metavar="DIR", help="A directory made by `petrishop keys`. Needed between hosts.", rich_help_panel=h.NETWORK
    ),
]


@o.taking(settings=o.METHOD | o.AGENTS | o.BUDGET, tables=o.TABLES)
def broker(
    problem: o.Problem,
    settings: dict[str, Any],
    tables: dict[str, Any],
    bind: Annotated[
        str, Option(metavar="ENDPOINT", help="Where to wait for agents.", rich_help_panel=h.NETWORK)
    ] = _ENDPOINT,
    keys: Keys = None,
    patience: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="How long an agent may stay away before a rule replaces it.  [default: 10]",
            rich_help_panel=h.NETWORK,
        ),
    ] = None,
    out: o.Out = None,
    resume: o.Resume = False,
    as_json: o.Json = False,
) -> None:
    """Schedule a problem with agents that you start yourself.

    It hosts the net, and waits for each `petrishop agent` to connect. The default method is decentral.
    """
    from petrishop.transports import Listen

    if not (resume and out and out.joinpath("checkpoint.msgpack").exists()):
        settings.setdefault("method", "decentral")
    settings |= dict(patience=patience, resume=resume, _listen=Listen(bind, keys))
    run_and_show(partial(petrishop.solve, petrishop.read(problem, **tables), **settings), out, as_json)


def agent(
    connect: Annotated[str, Option(metavar="ENDPOINT", help="Where the broker waits: its --bind.")] = _ENDPOINT,
    name: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A name that the broker waits for; may be repeated.  [default: any free one]"),
    ] = None,
    keys: Keys = None,
    learner: Annotated[str | None, Option(metavar="MODULE:CLASS", help="A learner of your own.")] = None,
) -> None:
    """Run an agent for a broker.

    It waits for the broker, which tells it all that it needs.
    """
    from agents.roles import AgentHandler
    from broker.client import serve
    from broker.keys import agent_keys, is_local
    from petrishop.cli import terminal
    from petrishop.transports import own_learner

    own, loaded = own_learner(learner) if learner else None, agent_keys(keys) if keys else None
    is_local(connect)
    terminal.say(f"Connecting to {connect}")
    serve(connect, name or [None], lambda: AgentHandler(own), loaded)


def keys(directory: Annotated[Path, Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Make the keys that a broker and its agents need between hosts.

    They are CURVE keys, which encrypt the messages and keep strangers out.
    """
    from broker.keys import create_keys

    create_keys(directory)
    print(f"Keys are in {directory}. An agent's host needs agent.key_secret and broker.key only.")
