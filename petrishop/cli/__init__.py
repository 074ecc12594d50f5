"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys
from collections.abc import Callable

import typer

from petrishop.cli import demo, headings, nets, network, paper, solving, studies, training, view
from scenarios.collector import collect_seldom
from scenarios.errors import InputError

_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Start here": [demo.demo],
    "Schedule": [solving.solve, solving.check, solving.reschedule, view.view],
    "Experiment": [studies.compare, training.train, paper.reproduce],
    "Run agents on other hosts": [network.broker, network.agent, network.keys],
    "Work with Petri nets": [nets.statespace, nets.simulate, nets.export],
}

app = typer.Typer(
    cls=headings.Commands,
    epilog="`petrishop COMMAND --help` lists a command's options.",
    help="Schedule shops, warehouses and your own nets with Q-learning agents on a coloured timed Petri net.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's help takes longer to import than the rest takes to run
)
for heading, commands in _COMMANDS.items():
    for command in commands:
        app.command(cls=headings.Command, rich_help_panel=heading)(command)


def main() -> None:
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]  # names in any script, on any terminal
    collect_seldom()
    try:
        app(prog_name="petrishop")
    except (ValueError, RuntimeError) as error:
        from broker.protocol import ProtocolError, RunError  # it loads NumPy

        if not isinstance(error, InputError | RunError | ProtocolError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
