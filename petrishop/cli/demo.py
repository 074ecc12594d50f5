"""`demo`."""

from petrishop.cli.studies import Out, _compare_and_show


def demo(out: Out = None) -> None:
    """A short real comparison that ends in a report.

    The paper's agent, the central agent and resource agents, in processes of their own, on a shop and a warehouse.
    """
    from petrishop.cli import terminal

    terminal.say("Comparing three methods on a shop and a warehouse. This takes about a minute.")
    methods, settings = "paper,central,decentral", dict(time_limit=1.5, transport="processes", workers=2, batch=64)
    _compare_and_show(["ft06", "picking-2"], methods, 3, out, "demo", False, **settings)
