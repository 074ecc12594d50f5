"""`view`."""

from typing import Annotated, Any

from typer import Option

import petrishop
from petrishop.cli import options as o


@o.taking(tables=o.TABLES)
def view(
    problem: o.Problem,
    tables: dict[str, Any],
    port: Annotated[int, Option(metavar="N", help="The port on 127.0.0.1; 0 takes any free one.")] = 8765,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Watch a method learn, step by step, in the browser.

    Ctrl-C ends it.
    """
    from petrishop.view.server import serve

    serve(petrishop.read(problem, **tables), port, browser=not no_browser)
