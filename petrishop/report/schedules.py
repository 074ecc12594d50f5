"""Plotly figures of a schedule: a Gantt chart or the robots' routes, and utilisation."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from petrishop.gantt import load
from petrishop.gantt.chart import GanttChart
from petrishop.gantt.marks import KINDS
from petrishop.palette import PALETTE, PART_COLOURS
from petrishop.report.charts import ZOOMING, bars, figure, label, lanes, timeline
from petrishop.report.gantt import buffer_levels, gantt
from petrishop.report.page import Chart
from scenarios.net.occupancy import Occupancy, occupancy
from scenarios.net.scenario import NetScenario
from scenarios.scenario import Row, Scenario
from scenarios.shop.scenario import ShopScenario

_MOST_BARS, _MOST_LABELS, _MOST_BATCHES, _MOST_ZONES = 20_000, 300, 12, 12


def schedule_charts(scenario: Scenario, rows: Sequence[Row], title: str) -> list[Chart]:
    """The schedule, and then its utilisation."""
    if not rows:
        return []
    if isinstance(scenario, ShopScenario):
        return _shop_charts(GanttChart(scenario.layout, rows), title)
    if isinstance(scenario, NetScenario):
        held = occupancy(scenario, rows)
        note = f"The share of the makespan for which each {held.kind_of_lane} is busy."
        return [_net_gantt(held, title), _utilisation(held.utilisation(), note)]
    busy: dict[str, float] = defaultdict(float)
    span = max(row["end"] for row in rows) - min(row["start"] for row in rows) or 1
    for row in rows:
        busy[_named("zone", row["zone"])] += (row["end"] - row["start"]) / span
    note = "The share of the time from the first start to the last end."
    return [_routes(scenario.problem, rows, title), _utilisation(busy, note)]


def _shop_charts(chart: GanttChart, title: str) -> list[Chart]:
    drawn = [gantt(chart, title), *buffer_levels(chart)]
    note = "The share of open time, from the first start to the last end."
    if machines := _of_machines(load.of_machines(chart)):
        drawn.append(_utilisation(machines, note))
        if chart.blocked:
            _stack(drawn[-1], machines, _of_machines(load.blocked(chart)), ("working", "blocked"))
    if chart.layout.vehicles:
        loaded, empty = load.of_vehicles(chart)
        drawn.append(_utilisation(loaded, note, "Utilisation of vehicles"))
        _stack(drawn[-1], loaded, empty, ("loaded", "empty trip"))
    if crews := load.of_crews(chart):
        drawn.append(_utilisation(crews, note, "Utilisation of operators and tools"))
    return drawn


def _of_machines(shares: Mapping[str, float]) -> dict[str, float]:
    return {_named("machine", name): share for name, share in shares.items()}


def _stack(chart: Chart, shares: Mapping[str, float], more: Mapping[str, float], names: tuple[str, str]) -> None:
    """Lengthen the bars of `shares` by `more`, in the colour of the marks that have the second of `names`."""
    (first,) = chart.figure["data"]
    colour = next(kind.colour for kind in KINDS if kind.name == names[1])
    added = {"x": [round(more[name], 4) for name in _busiest_first(shares)], "marker": {"color": colour}}
    chart.figure["data"] = [first | {"name": names[0]}, first | added | {"name": names[1]}]
    chart.figure["layout"]["barmode"] = "stack"
    chart.figure["layout"]["legend"]["traceorder"] = "normal"


def _busiest_first(shares: Mapping[str, float]) -> dict[str, float]:
    return {name: round(share, 4) for name, share in sorted(shares.items(), key=lambda each: -each[1])}


def _named(kind: str, name: object) -> str:
    return f"{kind} {name}" if str(name).isdigit() else str(name)


def _utilisation(shares: Mapping[str, float], note: str, title: str = "Utilisation") -> Chart:
    return bars(title, _busiest_first(shares), "", note, tickformat=".0%", range=[0, 1])


def _net_gantt(held: Occupancy, title: str) -> Chart:
    shown, descriptions = held.bars[:_MOST_BARS], []
    for bar in shown:
        when = f"{label(held.lanes[bar.lane])}: {bar.start:.10g} to {bar.end:.10g}"
        descriptions.append(f"{label(held.parts[bar.part])}<br>{label(bar.firing)}<br>{when}")
    colours = [PART_COLOURS[bar.part % len(PART_COLOURS)] for bar in shown]
    trace: dict[str, Any] = dict(type="bar", orientation="h", name="work", width=0.8, showlegend=False)
    trace |= dict(y=[bar.lane for bar in shown], base=[bar.start for bar in shown])
    trace |= dict(x=[bar.end - bar.start for bar in shown], hovertext=descriptions, hoverinfo="text")
    trace["marker"] = {"color": colours, "line": {"color": "white", "width": int(len(shown) < 2000)}}
    if len(shown) <= _MOST_LABELS:
        trace["text"] = [label(bar.label) for bar in shown]
        trace |= dict(textposition="inside", insidetextanchor="middle", textangle=0)
    drawn = timeline([trace], held.lanes, {"range": [0, 1.01 * held.makespan or 1]}, "time", held.kind_of_lane)
    note = f"A part keeps its colour. {ZOOMING}" + f" The first {_MOST_BARS:,} bars." * (len(held.bars) > len(shown))
    return Chart(title, drawn, note, True)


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
