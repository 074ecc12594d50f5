"""`reproduce`."""

from itertools import count
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from petrishop.cli.options import Json


def reproduce(
    full: Annotated[
        bool, Option("--full", help="Replicate as often as the paper: 1,000 times for shops, 100 for warehouses.")
    ] = False,
    replications: Annotated[
        int, Option(min=2, metavar="N", help="Replications of each experiment, without --full.")
    ] = 30,
    out: Annotated[Path, Option(metavar="DIR", help="Where the figures and charts go.")] = Path("runs", "paper"),
    as_json: Json = False,
) -> None:
    """Rerun the paper's experiments, and draw its charts."""
    from petrishop import pictures
    from petrishop.cli import terminal
    from petrishop.reproduction import runs, tables
    from petrishop.reproduction.report import paper_report, table_of
    from petrishop.result_data import FORMAT
    from petrishop.storage import files
    from petrishop.versions import versions

    files.prepare(out)
    counts = {"shop": 1000, "warehouse": 100} if full else {"shop": replications, "warehouse": replications}
    planned, finished = runs.plan_runs(*counts.values()), count(1)
    with terminal.progress_bar("Replicating") as show:
        samples = runs.replicate(planned, lambda: show(next(finished) / len(planned)))
    found = tables.tables(samples)
    document: dict[str, Any] = {"format": FORMAT, "replications": counts, "versions": versions()}
    document["tables"] = {title: [figure._asdict() for figure in figures] for title, figures in found.items()}
    files.write_json(out / "reproduction.json", document)
    charts = tables.charts(samples)
    for number, title, series in charts:
        figure = pictures.state_visits(f"Figure {number}: {title}", tables.STATES, series)  # type: ignore[arg-type]
        files.write(out / f"figure-{number:02}.png", pictures.png(figure))
    files.write(out / "report.html", paper_report(found, charts))
    if as_json:
        terminal.print_json(document)
    else:
        for title, figures in found.items():
            terminal.print_table(title, table_of(figures))
    terminal.say(f"Report: {out / 'report.html'}")
