"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys

import typer

from petrishop.cli import demo, nets, network, paper, solving, studies, training, view
from scenarios.errors import InputError

app = typer.Typer(
    help="Schedule shops, warehouses and your own nets with Q-learning agents on a coloured timed Petri net.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's help takes longer to import than the rest takes to run
)
for command in (
    *(demo.demo, solving.solve, solving.check, solving.reschedule, studies.compare, training.train, paper.reproduce),
    *(network.broker, network.agent, network.keys, nets.statespace, nets.simulate, nets.export, view.view),
):
    app.command()(command)


def main() -> None:
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]  # names in any script, on any terminal
    try:
        app(prog_name="petrishop")
    except (ValueError, RuntimeError) as error:
        from broker.protocol import ProtocolError, RunError  # it loads NumPy

        if not isinstance(error, InputError | RunError | ProtocolError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
