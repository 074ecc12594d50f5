"""Plotly figures of learning and traffic."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from petrishop.palette import PALETTE
from petrishop.report.page import Chart
from petrishop.statistics import Estimate

ZOOMING = "Drag to zoom, and double-click to go back."
_OF_METHOD = dict(zip(("central", "decentral", "joint", "paper", "cpsat", "random", "policy"), PALETTE, strict=False))
_GREY = "#7b8794"
_LONGEST_LEVEL_NAME = 10
Outcome = Mapping[str, Any]


def label(name: object) -> str:
    """Plotly reads tags in any text, so a name has its own escaped."""
    return html.escape(str(name), quote=False)


def colour_of(variant: str, turn: int) -> str:
    """A method keeps its colour from chart to chart, and rules are grey."""
    if variant in _OF_METHOD:
        return _OF_METHOD[variant]
    is_a_variant = variant.replace(",", " ").split()[0] in _OF_METHOD
    return PALETTE[turn % len(PALETTE)] if is_a_variant else _GREY


def figure(data: list[dict[str, Any]], x: str, y: str, height: int = 320, **layout: Any) -> dict[str, Any]:
    axis = {"automargin": True, "gridcolor": "#e8ecf0", "zeroline": False}
    axes = {
        name: axis | {"title": {"text": title, "standoff": 8}} | layout.pop(name, {})
        for name, title in (("xaxis", x), ("yaxis", y))
    }
    common = {"height": height, "margin": {"t": 30, "r": 10, "b": 40, "l": 40}, "hovermode": "closest"}
    common |= {"font": {"family": "system-ui, sans-serif", "color": "#1d2733"}}
    # Below, since on a phone it would run into the tools.
    legend = {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "xref": "container", "x": 0}
    return {"data": data, "layout": common | {"legend": legend} | axes | layout}


def lanes(names: Sequence[object]) -> dict[str, Any]:
    """A vertical axis with a lane for each name, from the top."""
    shown = range(0, len(names), 1 + len(names) // 60)
    text = [label(name if len(name := str(names[at])) <= 28 else name[:27] + "…") for at in shown]
    return {"tickvals": list(shown), "ticktext": text, "range": [len(names) - 0.5, -0.5], "showgrid": False}


def timeline(
    data: list[dict[str, Any]], names: Sequence[object], axis: dict[str, Any], x: str, y: str
) -> dict[str, Any]:
    """Bars that lie over each other, in a lane for each name."""
    height, text = min(1100, 150 + 30 * len(names)), {"minsize": 9, "mode": "hide"}
    return figure(data, x, y, height, barmode="overlay", uniformtext=text, xaxis=axis, yaxis=lanes(names))


def bars(title: str, values: Mapping[Any, float], x: str, note: str = "", **axis: Any) -> Chart:
    trace = {"type": "bar", "orientation": "h", "x": list(values.values()), "y": list(range(len(values)))}
    trace |= {"hovertext": list(map(label, values)), "hovertemplate": "%{hovertext}: %{x}<extra></extra>"}
    height = min(700, 110 + 22 * len(values))
    return Chart(
        title,
        figure([trace | {"marker": {"color": PALETTE[0]}}], x, "", height, xaxis=axis, yaxis=lanes(list(values))),
        note,
    )


def learning(runs: Mapping[str, Sequence[Outcome]], column: str, along: str, objective: str) -> Chart:
    """The mean over each variant's runs, with its 95% band. A run that has ended keeps its last value."""
    data, means = [], []
    for turn, (variant, outcomes) in enumerate(runs.items()):
        curves, colour = [outcome["curve"] for outcome in outcomes], colour_of(variant, turn)
        grid = np.unique(np.quantile(np.concatenate([curve[along] for curve in curves]), np.linspace(0, 1, 300)))
        held = [np.take(c[column], np.maximum(0, np.searchsorted(c[along], grid, "right") - 1)) for c in curves]
        mean, half = np.array([[each or 0 for each in Estimate.of(point)] for point in np.transpose(held)]).T
        means += mean.tolist()
        shared = {"legendgroup": str(turn), "name": label(variant)}
        if half.any():
            outline = {
                "x": [*grid.tolist(), *grid[::-1].tolist()],
                "y": [*(mean + half).tolist(), *(mean - half)[::-1].tolist()],
            }
            data.append(
                shared
                | outline
                | dict(fill="toself", fillcolor=colour + "26", mode="none", hoverinfo="skip", showlegend=False)
            )
        mode = "lines" if len(grid) > 1 else "markers"
        data.append(shared | dict(x=grid.tolist(), y=mean.tolist(), mode=mode, line={"color": colour}))
    title = "Best so far" if column == "best" else "Each round's mean"
    margin = 0.15 * np.ptp(means) or 1  # a few early runs give bands far wider than all else
    return Chart(title, figure(data, along, objective, yaxis={"range": [min(means) - margin, max(means) + margin]}))


def spread(values: Mapping[str, Sequence[float]], objective: str, title: str) -> Chart:
    data = []
    for turn, (variant, own) in enumerate(values.items()):
        marker = {"color": colour_of(variant, turn), "size": 10, "opacity": 0.6}
        data.append(dict(x=list(own), y=[turn] * len(own), mode="markers", marker=marker, name=label(variant)))
    drawn = figure(data, objective, "", _height_for(len(values)), yaxis=lanes(list(values)), showlegend=False)
    return Chart(title, drawn, "A dot for each seed.")


def differences(percents: Mapping[str, Estimate], reference: str, title: str) -> Chart:
    """Each variant's mean difference from the reference, with its interval."""
    data = []
    for turn, (variant, (mean, half_width)) in enumerate(percents.items()):
        colour = colour_of(variant, turn)
        interval = {"array": [half_width or 0], "color": colour, "thickness": 2, "width": 5}
        marker = {"color": colour, "size": 10}
        data.append(dict(x=[mean], y=[turn], error_x=interval, mode="markers", marker=marker, name=label(variant)))
    axis = {"zeroline": True, "zerolinecolor": "#1d2733", "rangemode": "tozero", "ticksuffix": "%"}
    layout = dict(xaxis=axis, yaxis=lanes(list(percents)), showlegend=False)
    drawn = figure(data, f"relative to {label(reference)}", "", _height_for(len(percents) + 1), **layout)
    return Chart(title, drawn, "Left of 0 is better. A 95% interval that crosses 0 shows no difference.")


def _height_for(lanes: int) -> int:
    return 110 + 28 * lanes


def visits(title: str, states: Sequence[str], series: Mapping[str, Sequence[Estimate]]) -> Chart:
    data = []
    for turn, (name, counts) in enumerate(series.items()):
        error = {"array": [each.half_width or 0 for each in counts], "thickness": 1, "width": 0}
        marker = {"color": PALETTE[turn % len(PALETTE)]}
        data.append(
            dict(
                type="bar",
                name=name,
                x=list(states),
                y=[each.mean for each in counts],
                error_y=error,
                marker=marker,
            )
        )
    return Chart(title, _by_state(data, states, "visits", yaxis={"rangemode": "nonnegative"}, showlegend=True))


def knowledge(variant: str, outcomes: Sequence[Outcome]) -> list[Chart]:
    """State visits and the Q-table of a scheduling agent, as means over runs. In a warehouse, of its first batch."""
    tables = [agent["tables"][0] for outcome in outcomes for agent in outcome["agents"].values() if agent.get("tables")]
    if not tables or not np.any([table["visits"] for table in tables]):
        return []
    states, actions = tables[0]["states"], tables[0]["actions"]
    counts = np.array([table["visits"] for table in tables]).transpose(1, 2, 0)
    series = {action: [Estimate.of(runs) for runs in own] for action, own in zip(actions, counts, strict=True)}
    q = np.mean([table["q"] for table in tables], axis=0).T.round(2).tolist()
    scale = [[0, "#e08a2c"], [0.5, "#ffffff"], [1, "#5b93cf"]]
    heat = dict(
        type="heatmap",
        x=list(states),
        y=actions,
        z=q,
        zmid=0,
        colorscale=scale,
        showscale=False,
        texttemplate="%{z}",
    )
    table = _by_state([heat | {"name": "Q"}], states, "")
    return [visits(f"{variant}: state visits", states, series), Chart(f"{variant}: Q-table", table)]


def _by_state(data: list[dict[str, Any]], states: Sequence[str], y: str, **layout: Any) -> dict[str, Any]:
    """Long names are slanted, since on a phone they would run into each other."""
    if max(map(len, states)) <= _LONGEST_LEVEL_NAME:
        return figure(data, "state", y, xaxis={"type": "category"}, **layout)
    return figure(data, "state", y, 420, xaxis={"type": "category", "tickangle": -50}, **layout)
