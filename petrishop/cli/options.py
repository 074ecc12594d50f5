"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Problem = Annotated[str, Argument(help="A file, a scenario file (TOML), or a built-in name such as ft06 or picking-2.")]
Method = Annotated[
    str | None,
    Option(
        help="central (the default), paper, decentral, joint, cpsat, or a baseline: "
        "random, spt, lpt, fifo, mwkr, edd, x-coordinate, nearest."
    ),
]
Learner = Annotated[
    str | None, Option(help="For decentral and joint: soft-q, tabular, or module:Class.  [default: soft-q]")
]
Transport = Annotated[str | None, Option(help="Where agents run: local, or processes.  [default: local]")]
Workers = Annotated[int | None, Option(help="How many processes or threads to use. It never changes the result.")]
Searchers = Annotated[int | None, Option(help="How many searches central runs side by side.  [default: 2]")]
Resume = Annotated[bool, Option("--resume", help="Go on from the checkpoint in --out.")]
Seed = Annotated[int | None, Option(help="With --cycles, the same seed gives the same result.  [default: 0]")]
Cycles = Annotated[int | None, Option(help="Stop after this many cycles or episodes.")]
TimeLimit = Annotated[float | None, Option(help="Stop after this many seconds, not counting compilation.")]
Epsilon = Annotated[float | None, Option(help="The share of actions that are chosen at random.  [default: 0.2]")]
Out = Annotated[Path | None, Option(help="Save the result, its tables and its pictures in this directory.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a summary.")]
