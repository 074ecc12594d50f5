"""Still pictures: a Gantt chart, the robots' routes, and state visits."""

import io
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from petrishop import order_status
from petrishop.gantt.chart import GanttChart
from petrishop.gantt.marks import KINDS, Kind, Mark
from petrishop.palette import PART_COLOURS
from petrishop.result_data import ResultData
from scenarios.net.occupancy import occupancy
from scenarios.net.scenario import NetScenario
from scenarios.scenario import Scenario
from scenarios.shop.scenario import ShopScenario

_STYLE: Any = {"text.parse_math": False, "font.size": 9, "axes.spines.top": False, "axes.spines.right": False}
_COLOURS = list(map(to_rgb, PART_COLOURS))
_MOST_LABELS, _MOST_ZONES, _LEGEND_COLUMNS = 120, 8, 8
_EPOCH, _A_DAY = datetime.fromisoformat(dates.get_epoch()), 86_400


def schedule(result: ResultData, scenario: Scenario) -> tuple[str, Figure]:
    """A file name, and the picture of a result's schedule."""
    name, draw = _PICTURES[scenario.kind]
    with mpl.rc_context(_STYLE):
        figure = draw(result, scenario)
        title = f"{result.problem}: {result.objective_label} {result.in_words(result.objective)} by {result.method}"
        figure.suptitle(f"{order_status.headline(result.orders)}\n{title}" if result.orders else title)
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
    assert isinstance(scenario, ShopScenario)
    chart = GanttChart(scenario.layout, [*result.rows, *result.trips])
    (origin, per_tick), unit = _scale(chart), chart.layout.shop.time_unit
    names, kind_of_lane = [lane.name for lane in chart.lanes], "machine" + " or vehicle" * bool(chart.layout.vehicles)
    figure = _timeline(names, origin, origin + per_tick * (chart.end or 1), kind_of_lane)
    axes = figure.axes[0]
    axes.set_xlabel("" if chart.dates else unit or "time")
    for kind in KINDS:
        if marks := list(kind.marks(chart)):
            _draw_marks(axes, chart, kind, marks)
    if chart.layout.now:
        axes.axvline(origin + per_tick * chart.layout.now, color="black", linewidth=1.5, label="now")
    if chart.dates:
        locator = dates.AutoDateLocator(minticks=4, maxticks=14)
        formats = ["%Y", "%b", "%a %d\n%b", "%H:%M", "%H:%M", "%H:%M:%S"]
        firsts = ["", "%b\n%Y", "%a %d\n%b", "%a %d\n%b", "%H:%M", "%H:%M"]  # where the next larger unit begins
        years = ["", *["%Y"] * 3, *["%d %b %Y"] * 2]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, None, formats, years, firsts))
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=_LEGEND_COLUMNS, frameon=False)
        figure.set_figheight(figure.get_figheight() + 0.5)
    return figure


def _scale(chart: GanttChart) -> tuple[float, float]:
    """Where time 0 lies on the axis, and how long a tick is. Matplotlib counts dates in days."""
    if not chart.dates:
        return 0, 1 / chart.layout.scale
    origin = (chart.dates.start.replace(tzinfo=None) - _EPOCH).total_seconds()
    return origin / _A_DAY, chart.dates.unit / _A_DAY / chart.layout.scale


def _draw_marks(axes: Axes, chart: GanttChart, kind: Kind, marks: Sequence[Mark]) -> None:
    boxes = np.array([(each.start, each.end, each.lane, each.lane + each.depth - 1) for each in marks], float)
    origin, per_tick = _scale(chart)
    boxes = boxes * [per_tick, per_tick, 1, 1] + [origin, origin, kind.top, kind.bottom]
    if kind.colour is None:
        orders = [chart.layout.order(mark.entry.place) for mark in marks if mark.entry]
        labels = [str(order.name) * mark.is_labelled for order, mark in zip(orders, marks, strict=True)]
        _draw_work(axes, boxes, list(map(chart.job_number, orders)), labels)
    elif kind.hatching:
        _draw(
            axes, boxes, facecolor="none", edgecolor=kind.colour, hatch=4 * kind.hatching, linewidth=0, label=kind.name
        )
    else:
        _draw(axes, boxes, facecolor=kind.colour, linewidth=0, label=kind.name)


def _net_gantt(result: ResultData, scenario: Scenario) -> Figure:
    assert isinstance(scenario, NetScenario)
    held = occupancy(scenario, result.rows)
    figure = _timeline(held.lanes, 0, held.makespan or 1, held.kind_of_lane)
    boxes = np.array([(bar.start, bar.end, bar.lane - 0.4, bar.lane + 0.4) for bar in held.bars])
    _draw_work(figure.axes[0], boxes, [bar.part for bar in held.bars], [bar.label for bar in held.bars])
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


def _timeline(lanes: Sequence[object], start: float, end: float, kind_of_lane: str) -> Figure:
    figure = Figure((11, min(16, 1.5 + 0.35 * len(lanes))), layout="constrained")
    axes = figure.subplots()
    axes.set_yticks(*_ticks(lanes))
    axes.set(xlim=(start, end), ylim=(max(1, len(lanes)) - 0.5, -0.5), xlabel="time", ylabel=kind_of_lane)
    return figure


def _draw(axes: Axes, boxes: np.ndarray, **style: Any) -> None:
    """A box is a start, an end, a top and a bottom. All make one path, which is far quicker than one each."""
    corners = boxes[:, [[0, 2], [1, 2], [1, 3], [0, 3]]]
    axes.add_artist(PathPatch(Path.make_compound_path_from_polys(corners), **style))


def _draw_work(axes: Axes, boxes: np.ndarray, parts: Sequence[int], labels: Sequence[str]) -> None:
    """Each in its part's colour, and with its label where that fits."""
    shades, edge = np.array(parts, int) % len(_COLOURS), 0.5 * (any(labels) and len(boxes) < 2000)
    for shade in np.unique(shades):
        _draw(axes, boxes[shades == shade], facecolor=_COLOURS[shade], edgecolor="white", linewidth=edge)
    first, last = axes.get_xlim()
    named = [at for at, text in enumerate(labels) if text]
    for at in named if len(named) <= _MOST_LABELS else ():
        start, end, top, bottom = boxes[at]
        if (end - start) / (last - first) > 0.007 * len(labels[at]):
            ink = "black" if np.mean(_COLOURS[shades[at]]) > 0.55 else "white"
            axes.text((start + end) / 2, (top + bottom) / 2, labels[at], ha="center", va="center", size=7, color=ink)


def _ticks(names: Sequence[object]) -> tuple[range, list[str]]:
    ticks = range(0, len(names), 1 + len(names) // _MOST_LABELS)
    return ticks, [str(names[at]) for at in ticks]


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
