"""A launched agent process. Its keys come by standard input, so they touch neither disk nor command line."""

import json
import os
import sys
import threading
from pkgutil import resolve_name


def _exit_with_parent() -> None:
    while os.read(0, 1):
        pass
    os._exit(1)


def main() -> None:
    order = json.loads(sys.stdin.readline() or "null")
    if order is None:
        return
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    sys.path[:] = order["path"]  # a user's learner is found where the parent found it

    from agents.roles import AgentHandler
    from broker.client import ConnectionLost, serve
    from broker.keys import AgentKeys

    learner = order["learner"] and resolve_name(order["learner"])
    try:
        serve(order["endpoint"], order["names"], lambda: AgentHandler(learner), AgentKeys(*order["keys"]))
    except ConnectionLost:
        os._exit(1)
    os._exit(0)  # tearing Numba down takes longer than the parent should wait


if __name__ == "__main__":
    main()
