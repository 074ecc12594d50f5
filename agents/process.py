"""A launched agent process. Its keys come by standard input, so they touch neither disk nor command line."""

import json
import os
import sys
import threading
from pkgutil import resolve_name


def _take_standard_input() -> int:
    """Move the parent's pipe to a descriptor that nothing else knows.

    On Windows, a library that loads, as NumPy's do, inspects standard input, and hangs while a thread is reading it.
    """
    pipe = os.dup(0)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe


def _exit_with_parent(pipe: int) -> None:
    while os.read(pipe, 1):
        pass
    os._exit(1)


def main() -> None:
    pipe = _take_standard_input()
    with open(pipe, "rb", closefd=False) as orders:
        line = orders.readline()
    if not line.endswith(b"\n"):  # the parent has died
        return
    order = json.loads(line)
    threading.Thread(target=_exit_with_parent, args=(pipe,), daemon=True).start()
    sys.path[:] = order["path"]  # a user's learner is found where the parent found it

    from scenarios.collector import collect_seldom

    collect_seldom()
    from agents.roles import AgentHandler
    from broker.client import ConnectionLost, serve
    from broker.keys import AgentKeys
    from broker.protocol import RunError

    learner = order["learner"] and resolve_name(order["learner"])
    try:
        serve(order["endpoint"], order["names"], lambda: AgentHandler(learner), AgentKeys(*order["keys"]))
    except ConnectionLost:  # the broker knows why
        os._exit(1)
    except RunError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(1)
    os._exit(0)  # tearing Numba down takes longer than the parent should wait


if __name__ == "__main__":
    main()
