"""Plotly figures of a schedule: a Gantt chart or the robots' routes, and utilisation."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from petrishop.report.charts import PALETTE, bars, figure, label, lanes
from petrishop.report.page import Chart
from scenarios.net.occupancy import Occupancy, occupancy
from scenarios.net.scenario import NetScenario
from scenarios.scenario import Row, Scenario

_MOST_BARS, _MOST_LABELS, _MOST_BATCHES, _MOST_ZONES = 20_000, 300, 12, 12
_ZOOMING = "Drag to zoom, and double-click to go back."
_TINTS = ("#a9c8ea", "#f5cf9f", "#a8d8bb", "#cfb9e4", "#b3e2ea", "#e0cba3", "#f0c4db", "#c6ced6", "#d5e3a4", "#9aa8c7")
_PART_COLOURS = (*PALETTE, *_TINTS)  # a net's bars need not name their part, so colour must tell more of them apart
Span = tuple[int, float, float, str]  # lane, start, end, hover text


def schedule_charts(scenario: Scenario, rows: Sequence[Row], title: str) -> list[Chart]:
    if not rows:
        return []
    if isinstance(scenario, NetScenario):
        held = occupancy(scenario, rows)
        note = f"The share of the makespan for which each {held.kind_of_lane} is busy."
        return [_net_gantt(held, title), _utilisation(held.utilisation(), note)]
    draw, column = _DRAWINGS[scenario.kind]
    busy: dict[Any, float] = defaultdict(float)
    for row in rows:
        busy[row[column]] += row["end"] - row["start"]
    span = max(row["end"] for row in rows) - min(row["start"] for row in rows) or 1
    shares = {f"{column} {name}" if str(name).isdigit() else name: round(time / span, 4) for name, time in busy.items()}
    note = "The share of the time from the first start to the last end."
    return [draw(scenario.problem, rows, title), _utilisation(shares, note)]


def _utilisation(shares: dict[str, float], note: str) -> Chart:
    busiest_first = dict(sorted(shares.items(), key=lambda each: -each[1]))
    return bars("Utilisation", busiest_first, "", note, tickformat=".0%", range=[0, 1])


def _spans(name: str, spans: Sequence[Span], marker: dict[str, Any], **more: Any) -> dict[str, Any]:
    lane, start, end, text = zip(*spans, strict=True)
    lengths = [last - first for first, last in zip(start, end, strict=True)]
    trace = dict(type="bar", orientation="h", name=name, y=lane, base=start, x=lengths, width=0.8, marker=marker)
    return trace | dict(hovertext=text, hoverinfo="text") | more


def _gantt(shop: Any, rows: Sequence[Row], title: str) -> Chart:
    shown, lane = rows[:_MOST_BARS], {machine: at for at, machine in enumerate(shop.machines)}
    jobs = {job.name: (turn, job) for turn, job in enumerate(shop.jobs)}
    ends = {(row["job"], row["copy"]): row["end"] for row in rows}
    work, late = [], []
    for row in shown:
        job = jobs[row["job"]][1]
        name = label(row["job"]) + (f" (copy {row['copy']})" if job.quantity > 1 else "")
        when = f"{row.get('start_date') or row['start']} to {row.get('end_date') or row['end']}"
        text = f"job {name}, operation {label(row['operation'])}<br>{label(row['machine'])}: {when}"
        overdue = 0 if job.due is None or job.cancelled_after else ends[row["job"], row["copy"]] - float(job.due)
        work.append(
            (lane[row["machine"]], row["start"], row["end"], text + f"<br>late by {overdue:.10g}" * (overdue > 0))
        )
        late += work[-1:] * (overdue > 0)
    colours = [PALETTE[jobs[row["job"]][0] % len(PALETTE)] for row in shown]
    data = [_work("operations", work, colours, [label(row["job"]) for row in shown])]
    down = [(lane[each.resource], float(each.start), float(each.end), "downtime") for each in shop.downtime]
    if down:
        data.insert(0, _spans("downtime", down, {"color": "#f4f5f7", "pattern": {"shape": "/", "fgcolor": "#7d8b99"}}))
    if setups := _setups(shop, shown, lane):
        data.append(_spans("setup", setups, {"color": "#1d2733"}, width=0.3))
    if late:
        data.append(_spans("late job", late, {"color": "rgba(0,0,0,0)", "line": {"color": "#d21f1f", "width": 2}}))
    drawn = _timeline(data, shop.machines, max(row["end"] for row in shown), shop.time_unit or "time", "machine")
    return Chart(title, drawn, _ZOOMING + f" The first {_MOST_BARS:,} operations." * (len(rows) > len(shown)), True)


def _net_gantt(held: Occupancy, title: str) -> Chart:
    shown, spans = held.bars[:_MOST_BARS], []
    for bar in shown:
        when = f"{label(held.lanes[bar.lane])}: {bar.start:.10g} to {bar.end:.10g}"
        spans.append((bar.lane, bar.start, bar.end, f"{label(held.parts[bar.part])}<br>{label(bar.firing)}<br>{when}"))
    colours = [_PART_COLOURS[bar.part % len(_PART_COLOURS)] for bar in shown]
    data = [_work("work", spans, colours, [label(bar.label) for bar in shown])] if shown else []
    note = f"A part keeps its colour. {_ZOOMING}" + f" The first {_MOST_BARS:,} bars." * (len(held.bars) > len(shown))
    return Chart(title, _timeline(data, held.lanes, held.makespan, "time", held.kind_of_lane), note, True)


def _work(name: str, spans: Sequence[Span], colours: Sequence[str], labels: Sequence[str]) -> dict[str, Any]:
    text = dict(text=labels, textposition="inside", insidetextanchor="middle", textangle=0)
    marker = {"color": colours, "line": {"color": "white", "width": int(len(spans) < 2000)}}
    return _spans(name, spans, marker, showlegend=False, **(text if len(spans) <= _MOST_LABELS else {}))


def _timeline(data: list[dict[str, Any]], names: Sequence[object], end: float, x: str, y: str) -> dict[str, Any]:
    axes = dict(xaxis={"range": [0, 1.01 * end or 1]}, yaxis=lanes(names))
    height = min(900, 130 + 30 * len(names))
    return figure(data, x, y, height, barmode="overlay", uniformtext={"minsize": 9, "mode": "hide"}, **axes)


def _setups(shop: Any, rows: Sequence[Row], lane: dict[Any, int]) -> list[Span]:
    """Each is drawn as late as it can be: just before the operation that needs it."""
    times = {(each.machine, each.from_family, each.to_family): float(each.duration) for each in shop.setups}
    family = {
        (job.name, name): operation.family
        for job in shop.jobs
        for name, operation in zip(job.operation_names, job.operations, strict=True)
    }
    found = []
    for before, row in pairwise(sorted(rows, key=lambda row: lane[row["machine"]])):
        change = family[before["job"], before["operation"]], family[row["job"], row["operation"]]
        if before["machine"] == row["machine"] and (time := times.get((row["machine"], *change))):
            text = f"setup from {label(change[0])} to {label(change[1])}: {time:.10g}"
            found.append((lane[row["machine"]], row["start"] - time, row["start"], text))
    return found


def _routes(warehouse: Any, rows: Sequence[Row], title: str) -> Chart:
    """A lane for each zone, in which height is to scale. A menu picks the batch."""
    geometry, zones = warehouse.geometry, warehouse.zones[:_MOST_ZONES]
    batches = list(dict.fromkeys(row["batch"] for row in rows))[:_MOST_BATCHES]
    routes = defaultdict(list)
    for row in rows:
        if row["batch"] in batches and row["zone"] in zones:
            routes[row["batch"], zones.index(row["zone"])].append(row)
    data = []
    for (batch, lane), picks in routes.items():
        floor = lane + 0.42
        x, y, text = [0.0], [floor], ["start"]
        for turn, row in enumerate(picks, 1):
            x += [float((row["tote"] - 1) * geometry.tote_width)] * 2
            y += [floor - 0.84 * (row["compartment"] - 0.5) / geometry.compartments, floor]
            place = f"tote {row['tote']}, compartment {row['compartment']}"
            text += [f"pick {turn}: {label(row['sku'])} for order {label(row['order'])}<br>{place}"] * 2
        style = dict(
            line={"color": PALETTE[lane % len(PALETTE)], "width": 1},
            marker={"size": [0] + [7, 0] * len(picks), "opacity": 1},
        )
        data.append(
            dict(x=x, y=y, hovertext=text, hoverinfo="text", mode="lines+markers", visible=batch == batches[0]) | style
        )
    buttons = [
        dict(label=f"batch {batch}", method="restyle", args=["visible", [key[0] == batch for key in routes]])
        for batch in batches
    ]
    menu = [dict(buttons=buttons, x=0, xanchor="left", y=1, yanchor="bottom")]
    layout = dict(yaxis=lanes([f"zone {zone}" for zone in zones]), showlegend=False, updatemenus=menu)
    note = f"A robot drops each pick into the buffer below. At most {_MOST_BATCHES} batches and zones are drawn."
    return Chart(title, figure(data, "along the zone (m)", "", 120 + 90 * len(zones), **layout), note, True)


_DRAWINGS: dict[str, tuple[Callable[..., Chart], str]] = {"shop": (_gantt, "machine"), "warehouse": (_routes, "zone")}
