"""Still pictures: a Gantt chart, the robots' routes, and state visits."""

import io
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from petrishop.result_data import ResultData
from scenarios.net.occupancy import Bar, occupancy
from scenarios.net.scenario import NetScenario
from scenarios.scenario import Scenario

_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
_COLOURS = [mpl.colormaps["tab20"](shade) for shade in (*range(0, 20, 2), *range(1, 20, 2))]
_MOST_LABELS, _MOST_ZONES, _LEGEND_COLUMNS = 120, 8, 8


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


def training_curve(points: Sequence[Mapping[str, Any]], objective: str) -> Figure:
    """A line for each view of a policy."""
    with mpl.rc_context(_STYLE):
        figure = Figure((7, 3.6), layout="constrained")
        axes = figure.subplots()
        axes.axhline(100, color="grey", linestyle=":", label="untrained")
        for view in dict.fromkeys(point["view"] for point in points):
            own = [point for point in points if point["view"] == view]
            axes.plot([point["episodes"] for point in own], [100 * point["cost"] for point in own], ".-", label=view)
        axes.set(xlabel="episodes", ylabel=f"{objective} of a greedy pass, % of untrained")
        axes.legend(frameon=False)
    return figure


def _gantt(result: ResultData, scenario: Scenario) -> Figure:
    shop = scenario.problem
    lanes = {machine: lane for lane, machine in enumerate(shop.machines)}
    turns = {job.name: turn for turn, job in enumerate(shop.jobs)}
    bars = [
        Bar(lanes[row["machine"]], row["start"], row["end"], turns[row["job"]], str(row["job"])) for row in result.rows
    ]
    figure = _timeline(bars, shop.machines, max((bar.end for bar in bars), default=0), "machine")
    down = [_box(lanes[each.resource], float(each.start), float(each.end)) for each in shop.downtime]
    hatched = PolyCollection(down, facecolors="none", edgecolors="grey", hatch="////", linewidths=0)
    figure.axes[0].add_collection(hatched)
    return figure


def _net_gantt(result: ResultData, scenario: Scenario) -> Figure:
    assert isinstance(scenario, NetScenario)
    held = occupancy(scenario, result.rows)
    figure = _timeline(held.bars, held.lanes, held.makespan, held.kind_of_lane)
    shares = [f"{share:.0%}" for share in held.utilisation().values()]
    beside = figure.axes[0].secondary_yaxis("right")
    beside.set_yticks(*_ticks(shares))
    beside.set_ylabel("utilisation")
    beside.tick_params(length=0)
    beside.spines["right"].set_visible(False)
    if 0 < len(held.parts) <= len(_COLOURS):
        keys = [Patch(color=colour) for colour in _COLOURS[: len(held.parts)]]
        figure.legend(keys, held.parts, loc="outside lower center", ncols=_LEGEND_COLUMNS, frameon=False)
        figure.set_figheight(figure.get_figheight() + 0.5)
    return figure


def _timeline(bars: Sequence[Bar], lanes: Sequence[object], end: float, kind_of_lane: str) -> Figure:
    figure = Figure((11, min(16, 1.5 + 0.35 * len(lanes))), layout="constrained")
    axes, horizon = figure.subplots(), end or 1
    boxes = [_box(bar.lane, bar.start, bar.end) for bar in bars]
    fills = [_COLOURS[bar.part % len(_COLOURS)] for bar in bars]
    axes.add_collection(
        PolyCollection(boxes, facecolors=fills, edgecolors="white", linewidths=0.5 * (len(boxes) < 2000))
    )
    for bar in bars if len(bars) <= _MOST_LABELS else ():
        if (bar.end - bar.start) / horizon > 0.007 * len(bar.label):
            axes.text((bar.start + bar.end) / 2, bar.lane, bar.label, ha="center", va="center", fontsize=8)
    axes.set_yticks(*_ticks(lanes))
    axes.set(xlim=(0, horizon), ylim=(max(1, len(lanes)) - 0.5, -0.5), xlabel="time", ylabel=kind_of_lane)
    return figure


def _ticks(names: Sequence[object]) -> tuple[range, list[str]]:
    ticks = range(0, len(names), 1 + len(names) // _MOST_LABELS)
    return ticks, [str(names[at]) for at in ticks]


def _box(lane: int, start: float, end: float) -> list[tuple[float, float]]:
    return [(start, lane - 0.4), (end, lane - 0.4), (end, lane + 0.4), (start, lane + 0.4)]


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


_PICTURES = {"shop": ("gantt.png", _gantt), "warehouse": ("routes.png", _routes), "net": ("gantt.png", _net_gantt)}
