"""Still pictures: a Gantt chart, the robots' routes, and state visits."""

import io
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from petrishop.result_data import ResultData
from scenarios.scenario import Scenario

_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
_COLOURS = [mpl.colormaps["tab20"](shade) for shade in (*range(0, 20, 2), *range(1, 20, 2))]
_MOST_LABELS, _MOST_ZONES = 120, 8


def schedule(result: ResultData, scenario: Scenario) -> tuple[str, Figure]:
    """A file name, and the picture of a result's schedule."""
    name, draw = _PICTURES[scenario.kind]
    with mpl.rc_context(_STYLE):
        figure = draw(result, scenario)
        figure.suptitle(f"{result.problem}: {result.objective_name} {result.objective:,.10g} by {result.method}")
    return name, figure


def png(figure: Figure) -> bytes:
    """The figure as the content of a PNG file."""
    content = io.BytesIO()
    with warnings.catch_warnings(), mpl.rc_context(_STYLE):
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently|constrained_layout")  # any script, any length
        figure.savefig(content, format="png", dpi=110)
    return content.getvalue()


def state_visits(title: str, states: Sequence[str], series: Mapping[str, Sequence[Sequence[float]]]) -> Figure:
    """Bars side by side. Each series gives a mean and the half-width of its interval for each state."""
    with mpl.rc_context(_STYLE):
        figure = Figure((7, 3.6), layout="constrained")
        axes = figure.subplots()
        width = 0.8 / len(series)
        for turn, (label, bars) in enumerate(series.items()):
            places = [state + (turn + 0.5) * width - 0.4 for state in range(len(states))]
            means, halves = zip(*bars, strict=True)
            axes.bar(places, means, width, yerr=halves, label=label, error_kw={"linewidth": 0.8})
        axes.set(title=title, xlabel="state", ylabel="visits in 1000 cycles", ylim=(0, None))
        axes.set_xticks(range(len(states)), states)
        axes.legend(frameon=False)
    return figure


def _gantt(result: ResultData, scenario: Scenario) -> Figure:
    lanes = {machine: lane for lane, machine in enumerate(scenario.problem.machines)}
    colours = {job.name: _COLOURS[turn % len(_COLOURS)] for turn, job in enumerate(scenario.problem.jobs)}
    figure = Figure((11, min(16, 1.5 + 0.35 * len(lanes))), layout="constrained")
    axes = figure.subplots()

    def box(lane: int, start: float, end: float) -> list[tuple[float, float]]:
        return [(start, lane - 0.4), (end, lane - 0.4), (end, lane + 0.4), (start, lane + 0.4)]

    boxes = [box(lanes[row["machine"]], row["start"], row["end"]) for row in result.rows]
    fills = [colours[row["job"]] for row in result.rows]
    axes.add_collection(
        PolyCollection(boxes, facecolors=fills, edgecolors="white", linewidths=0.5 * (len(boxes) < 2000))
    )
    down = [box(lanes[each.resource], float(each.start), float(each.end)) for each in scenario.problem.downtime]
    axes.add_collection(PolyCollection(down, facecolors="none", edgecolors="grey", hatch="////", linewidths=0))
    horizon = max((row["end"] for row in result.rows), default=0) or 1
    for row in result.rows if len(result.rows) <= _MOST_LABELS else ():
        if (row["end"] - row["start"]) / horizon > 0.007 * len(str(row["job"])):
            middle = (row["start"] + row["end"]) / 2
            axes.text(middle, lanes[row["machine"]], str(row["job"]), ha="center", va="center", fontsize=8)
    ticks = range(0, len(lanes), 1 + len(lanes) // _MOST_LABELS)
    axes.set_yticks(ticks, [str(machine) for machine in lanes][:: ticks.step])
    axes.set(xlim=(0, horizon), ylim=(len(lanes) - 0.5, -0.5), xlabel="time", ylabel="machine")
    return figure


def _routes(result: ResultData, scenario: Scenario) -> Figure:
    """The first batch only: more would hide each other."""
    geometry, first = scenario.problem.geometry, result.rows[0]["batch"]
    stops = defaultdict(list)
    for row in result.rows:
        if row["batch"] == first:
            x, y = (
                (row["tote"] - 1) * geometry.tote_width,
                (row["compartment"] - 0.5) * geometry.compartment_height,
            )
            stops[row["zone"]].append((float(x), float(y)))
    zones = list(stops)[:_MOST_ZONES]
    figure = Figure((11, 1 + 1.7 * len(zones)), layout="constrained")
    panels = figure.subplots(len(zones), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, zone, colour in zip(panels, zones, _COLOURS, strict=False):
        path = [(0.0, 0.0), *(point for x, y in stops[zone] for point in ((x, y), (x, 0.0)))]
        axes.plot(*zip(*path, strict=True), color=colour, linewidth=0.8)
        axes.scatter(*zip(*stops[zone], strict=True), color=colour, s=14)
        for turn, stop in enumerate(stops[zone][:_MOST_LABELS], 1):
            axes.annotate(str(turn), stop, xytext=(3, 2), textcoords="offset points", fontsize=7)
        axes.set(
            ylabel=f"zone {zone}\nheight (m)",
            ylim=(0, 1.1 * geometry.compartments * geometry.compartment_height),
        )
    panels[-1].set(xlabel=f"along the zone (m); the picks of batch {first}, in order")
    return figure


_PICTURES = {"shop": ("gantt.png", _gantt), "warehouse": ("routes.png", _routes)}
