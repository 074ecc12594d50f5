"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Problem = Annotated[str, Argument(help="A file, a scenario file (TOML), or a built-in name such as ft06 or picking-2.")]
Method = Annotated[
    str | None,
    Option(help="paper, or a baseline: random, spt, lpt, fifo, mwkr, edd, x-coordinate, nearest."),
]
Seed = Annotated[int, Option(help="With --cycles, the same seed gives the same result.")]
Cycles = Annotated[int | None, Option(help="Stop after this many cycles or episodes.")]
TimeLimit = Annotated[float | None, Option(help="Stop after this many seconds, not counting compilation.")]
Epsilon = Annotated[float | None, Option(help="The share of actions that are chosen at random.  [default: 0.2]")]
Out = Annotated[Path | None, Option(help="Save the result, its tables and its pictures in this directory.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a summary.")]
