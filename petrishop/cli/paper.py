"""`reproduce` and `demo`."""

from itertools import count
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from petrishop.cli.options import Json


def reproduce(
    full: Annotated[bool, Option("--full", help="The paper's own 1000 and 100 replications.")] = False,
    replications: Annotated[int, Option(min=2, help="Replications of each experiment, without --full.")] = 30,
    out: Annotated[Path, Option(help="Where the figures and charts go.")] = Path("runs", "paper"),
    as_json: Json = False,
) -> None:
    """Rerun the paper's Tables 4, 5, 8 and 9, and draw its Figures 8 to 14."""
    from petrishop import files, pictures
    from petrishop.cli import terminal
    from petrishop.reproduction import runs, tables
    from petrishop.result import FORMAT, versions
    from petrishop.statistics import Estimate

    files.prepare(out)
    counts = {"shop": 1000, "warehouse": 100} if full else {"shop": replications, "warehouse": replications}
    planned, finished = runs.plan_runs(*counts.values()), count(1)
    with terminal.progress_bar("Replicating") as show:
        samples = runs.replicate(planned, lambda: show(next(finished) / len(planned)))
    found = tables.tables(samples)
    document: dict[str, Any] = {"format": FORMAT, "replications": counts, "versions": versions()}
    document["tables"] = {title: [figure._asdict() for figure in figures] for title, figures in found.items()}
    files.write_json(out / "reproduction.json", document)
    for number, title, series in tables.charts(samples):
        figure = pictures.state_visits(f"Figure {number}: {title}", tables.STATES, series)  # type: ignore[arg-type]
        pictures.save(figure, out / f"figure-{number:02}.png")

    def cells(figure: tables.Figure) -> list[Any]:
        ours = figure.ours if figure.half_width is None else f"{Estimate(figure.ours, figure.half_width):.2f}"
        row = [figure.problem, figure.epsilon, figure.measure, figure.paper, ours]
        return ["" if cell is None else cell for cell in row]

    if as_json:
        terminal.print_json(document)
    else:
        for title, figures in found.items():
            terminal.print_table(title, ["problem", "ε", "", "paper", "ours (95%)"], map(cells, figures), 3)
    terminal.say(f"Saved in {out}")


def demo(out: Annotated[Path, Option(help="Where the results go.")] = Path("runs", "demo")) -> None:
    """A short real comparison on a shop and a warehouse."""
    from petrishop import api
    from petrishop.cli import terminal

    runs = [("ft06", "spt"), ("ft06", "paper"), ("picking-2", "x-coordinate"), ("picking-2", "paper")]
    results = [api.solve(problem, method, out=out / f"{problem}-{method}") for problem, method in runs]
    rows = [(each.problem, each.method, each.objective_name, each.objective) for each in results]
    terminal.print_table("The paper's agent against its own rules", ["problem", "method", "objective", ""], rows, 3)
    print(f"Schedules and pictures: {out}")
