"""`demo`."""

import textwrap
from pathlib import Path

from petrishop.cli.studies import Out, resumable

_SHOWN = ("method", "mean", "difference", "seconds", "messages")


def demo(out: Out = None) -> None:
    """Four short comparisons that end in a report.

    Agents in processes on a job shop, a shop that never stops, the paper's warehouse, and a planner's week.
    """
    from petrishop.cli import terminal

    terminal.say("The demo takes about a minute. The first time, it compiles its kernels for a minute or two before.")
    from petrishop.demo.compiling import compile_kernels
    from petrishop.storage import files
    from petrishop.storage.lock import DirectoryLock

    out = out or files.unused(Path("runs", "demo"))
    lock = DirectoryLock(out)
    try:
        with resumable(out):
            compile_kernels()
            _play(out)
    finally:
        lock.release()
    print(f"Report: {out / 'report.html'}")


def _play(out: Path) -> None:
    from petrishop.cli import terminal
    from petrishop.demo.acts import ACTS
    from petrishop.demo.show import Show
    from petrishop.study.table import summary_table

    show = Show(out)
    for turn, act in enumerate(ACTS, 1):
        print(f"\n{turn} of {len(ACTS)}. {act.title}\n{textwrap.fill(act.story, 80)}", flush=True)
        with terminal.progress_bar("Running") as progress:
            study = show.play(act, progress)
        terminal.print_table("", summary_table(study).only(_SHOWN))
        print(textwrap.fill(study.finding, 80), flush=True)
    week = show.plan_the_week()
    print(f"\n{textwrap.fill(summary_table(show.save()).caption, 80)}\n\nThe planner's report: {week}")
