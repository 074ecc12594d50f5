"""A shop over time, in Plotly: its Gantt chart and its buffers. The page's script follows orders by `customdata`."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from petrishop import wording
from petrishop.gantt.chart import GanttChart
from petrishop.gantt.marks import KINDS, Kind, Mark
from petrishop.palette import PALETTE, PART_COLOURS
from petrishop.report.charts import ZOOMING, label, timeline
from petrishop.report.page import Chart, Followed
from scenarios.shop.features.crews import members_in
from scenarios.shop.stays import levels

_MOST_MARKS, _MOST_LABELS, _MOST_EDGES, _MOST_NOTES = 20_000, 1000, 2000, 6
_DEPTH = 0.8  # of a full buffer, in a lane that is 1 high
_DATE_FORMATS = [
    {"dtickrange": [None, 59_999], "value": "%H:%M:%S\n%a %-d %b"},
    {"dtickrange": [60_000, 86_399_999], "value": "%H:%M\n%a %-d %b"},
    {"dtickrange": [86_400_000, None], "value": "%a %-d\n%b %Y"},
]


def gantt(chart: GanttChart, title: str) -> Chart:
    """Of a very large chart, only the beginning."""
    layout, data, end = chart.layout, [], chart.end
    for kind in KINDS:
        marks = list(islice(kind.marks(chart), _MOST_MARKS + 1))
        if len(marks) > _MOST_MARKS and (first_left_out := marks.pop().entry):
            end = min(end, first_left_out.start or end)
        data += [_trace(chart, kind, marks)] if marks else []
    y = "machine" * all(lane.name.isdigit() for lane in chart.machines)
    figure = timeline(data, [lane.name for lane in chart.lanes], *_time_axis(chart, end), y)
    figure["layout"]["shapes"] = [_now(chart)] * (layout.now > 0)
    cut = f" So large a chart is drawn only until {_moment(chart, end)}." * (end < chart.end)
    return Chart(title, figure, f"Click a bar to follow its order. {ZOOMING}{cut}", True, _followed(chart))


def buffer_levels(chart: GanttChart) -> list[Chart]:
    """A lane for each buffer that has places, which it fills to the dotted line. Nothing if there is none."""
    sizes = {centre: places for centre, places in chart.layout.buffers.items() if places}
    if not sizes:
        return []
    waits, data, brims = chart.stays.waits(), [], []
    for lane, (centre, places) in enumerate(sizes.items()):
        data.append(_levels(chart, lane, places, levels(waits[centre])))
        brim = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": lane - _DEPTH / 2, "y1": lane - _DEPTH / 2}
        size = {"text": wording.counted(places, "place"), "textposition": "end", "yanchor": "top", "font": {"size": 10}}
        brims.append(brim | {"line": {"color": "#7d8b99", "width": 1, "dash": "dot"}, "label": size})
    figure = timeline(data, list(sizes), *_time_axis(chart, chart.end), "")
    figure["layout"]["shapes"] = brims
    figure["layout"]["height"] = min(1100, 90 + 44 * len(sizes))
    reserved = " A job that is on its way there has its place already." * bool(chart.trips)
    return [Chart("Buffers", figure, f"The places that are taken; at the dotted line, all are.{reserved}", True)]


def _levels(chart: GanttChart, lane: int, places: int, changes: Sequence[tuple[int, int]]) -> dict[str, Any]:
    steps = [(0, 0), *changes, (chart.end, 0)]
    return {
        "name": "level",
        "showlegend": False,
        "x": [_position(chart, time) for time, _ in steps],
        "y": [round(lane + _DEPTH * (0.5 - level / places), 4) for _, level in steps],
        "mode": "lines",
        "line": {"shape": "hv", "color": PALETTE[0], "width": 1},
        "fill": "toself",
        "fillcolor": PALETTE[0] + "66",
        "hovertext": [f"{level} of {places} from {_moment(chart, time)}" for time, level in steps],
        "hoverinfo": "text",
        "hoveron": "points",
    }


def _time_axis(chart: GanttChart, end: int) -> tuple[dict[str, Any], str]:
    """With its title."""
    axis: dict[str, Any] = {"range": [_position(chart, 0), _position(chart, 1.01 * end or 1)]}
    if chart.dates:
        return axis | {"type": "date", "tickformatstops": _DATE_FORMATS, "tickangle": 0}, ""
    return axis, chart.layout.shop.time_unit or "time"


def _trace(chart: GanttChart, kind: Kind, marks: Sequence[Mark]) -> dict[str, Any]:
    orders = [chart.layout.order(mark.entry.place) for mark in marks if mark.entry]
    jobs = list(map(chart.job_number, orders))
    per_tick = (1000 * chart.dates.unit if chart.dates else 1) / chart.layout.scale  # a date axis counts milliseconds
    marker: dict[str, Any] = {"color": kind.colour or [PART_COLOURS[job % len(PART_COLOURS)] for job in jobs]}
    marker["line"] = {"width": 0}
    if kind.hatching:
        marker |= {"color": "#f4f5f7", "pattern": {"shape": kind.hatching, "fgcolor": kind.colour, "size": 6}}
    trace: dict[str, Any] = {
        "type": "bar",
        "orientation": "h",
        "name": kind.name,
        "showlegend": kind.colour is not None,
        "base": [_position(chart, mark.start) for mark in marks],
        "x": [(mark.end - mark.start) * per_tick for mark in marks],
        "y": [mark.lane for mark in marks],
        "offset": kind.top,
        "width": [round(mark.depth - 1 + kind.bottom - kind.top, 3) for mark in marks],
        "marker": marker,
        "hovertext": [_description(chart, kind, mark) for mark in marks],
        "hoverinfo": "text",
        "hoverlabel": {"align": "left"},
    }
    if len(jobs) == len(marks):
        trace["customdata"] = jobs
    if labels := sum(mark.is_labelled for mark in marks):
        marker["line"] = {"color": "white", "width": 0.5 * (len(marks) < _MOST_EDGES)}
        if labels <= _MOST_LABELS:
            trace["text"] = [label(order.name) * mark.is_labelled for order, mark in zip(orders, marks, strict=True)]
            trace |= {"textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
    return trace


def _description(chart: GanttChart, kind: Kind, mark: Mark) -> str:
    own = f"{mark.note or kind.name}: {_period(chart, mark.start, mark.end)}"
    if not (entry := mark.entry):
        return label(own)
    layout = chart.layout
    order, step = layout.order(entry.place), layout.step(entry.place)
    job, operation = layout.operations[step]
    lines = [
        f"job {order.name}{f' (copy {order.copy})' * (job.quantity > 1)}, operation {step.name}",
        f"{entry.row['machine']}: {_period(chart, entry.start, entry.end)}",
    ]
    if mark.note or (mark.start, mark.end) != (entry.start, entry.end):
        lines.append(own)
    if members := members_in(entry):
        lines.append(f"with {', '.join(members)}")
    if late := chart.lateness.get(order):
        lines.append(f"late by {wording.duration(layout.in_units(late), layout.shop.time_unit)}")
    notes = [*operation.notes.items(), *job.notes.items()][:_MOST_NOTES]
    return "<br>".join(map(label, [*lines, *(f"{header}: {text[:50]}" for header, text in notes)]))


def _followed(chart: GanttChart) -> list[Followed]:
    late = {order.name for order in chart.lateness}
    followed = []
    for number, job in enumerate(chart.layout.shop.jobs):
        due = job.deadline if job.due is None else job.due
        position = None if due is None else _position(chart, chart.layout.ticks(due))
        name = f"{job.name}" + " (late)" * (job.name in late)
        followed.append(Followed(name, sorted(chart.parts.get(number, ())), position))
    return followed


def _now(chart: GanttChart) -> dict[str, Any]:
    at = _position(chart, chart.layout.now)
    line = {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1}
    return line | {"name": "now", "showlegend": True, "line": {"color": "#1d2733", "width": 2}}


def _position(chart: GanttChart, ticks: float) -> str | float | None:
    """Plotly would move a date with a time zone, so it gets the shop's own clock."""
    time = chart.layout.in_units(ticks)
    if not chart.dates:
        return time
    return chart.dates._replace(start=chart.dates.start.replace(tzinfo=None)).date_of(time)


def _moment(chart: GanttChart, ticks: int) -> str:
    time = chart.layout.in_units(ticks)
    return wording.moment(time, chart.dates.date_of(time) if chart.dates else None)


def _period(chart: GanttChart, start: int, end: int) -> str:
    return f"{_moment(chart, start)} to {_moment(chart, end)}"
