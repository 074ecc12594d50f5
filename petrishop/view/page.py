"""The page. Solara finds `Page` by its name, and gives each browser tab its own model."""

from base64 import b64encode
from html import escape
from threading import Event, Lock, RLock
from typing import Any

import solara
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mesa.visualization import SolaraViz

from agents.resource.agent import LEARNERS
from petrishop import pictures
from petrishop.methods import methods_for
from petrishop.model import SchedulingModel
from petrishop.result import Result
from petrishop.settings import Settings
from scenarios.registry import scenario_for

problem: Any = None  # the server sets it before the first request
_MOST_ROWS = 50
_SHARES = ("epsilon", "alpha", "gamma")
_drawing = Lock()  # Matplotlib's style is shared by all threads
# Mesa gives a component half the width and a fixed height, under a tab. This page has only one.
_STYLE = """
.v-tabs, .vue-resizable-handle, .vue-grid-placeholder { display: none !important; }
.vue-grid-layout, .vue-grid-item { height: auto !important; width: 100% !important; }
.vue-grid-item { position: static !important; transform: none !important; touch-action: auto !important; }
.v-navigation-drawer { min-width: min(400px, 85vw) !important; }
.run { max-width: 1100px; padding: 4px; }
.run > div { overflow-x: auto; margin-bottom: 12px; }
.run p { white-space: pre-wrap; }
.run img { display: block; width: 100%; }
.run table { border-collapse: collapse; font-size: 14px; }
.run caption { text-align: left; font-weight: 500; }
.run th, .run td { padding: 3px 16px 3px 0; text-align: left; white-space: pre; border-bottom: 1px solid #8884; }
"""


class WatchedModel(SchedulingModel):
    """Mesa resets by calling the model's class with the controls' values, and plays in a thread of its own."""

    def __init__(self, **kwargs: Any) -> None:  # Mesa 3.3 accepts free keywords only under this name
        kwargs.pop("scenario", None)  # Mesa 3.5 adds an empty one of its own
        self.lock, self.watched = RLock(), scenario_for(problem)
        self.is_shown = Event()  # clear from when the page is drawn until it is sent
        self.is_shown.set()
        super().__init__(self.watched, **kwargs)

    def step(self) -> None:
        """Solara sends a page only once nothing changed while it was drawn, so play must not outrun the drawing."""
        self.is_shown.wait()
        with self.lock:
            super().step()

    def close(self) -> None:
        self.is_shown.set()
        with self.lock:
            super().close()

    def result_so_far(self) -> Result | None:
        """Unlike `result`, it never takes a step."""
        with self.lock:
            return self.result() if self.cycles else None


def first_values() -> dict[str, Any]:
    """The defaults, or what the scenario file says."""
    settings = Settings.of(problem, {})
    values = {name: getattr(settings, name) for name in ("method", "learner", "seed", *_SHARES)}
    return values | {"method": Settings.method} if settings.method == "cpsat" else values


def _controls() -> dict[str, dict[str, Any]]:
    first = first_values()
    share = {"type": "SliderFloat", "min": 0, "max": 1, "step": 0.01}
    controls: dict[str, dict[str, Any]] = {
        "method": {
            "type": "Select",
            "values": [name for name in methods_for(scenario_for(problem)) if name != "cpsat"],
        },
        "learner": {"type": "Select", "values": list(dict.fromkeys([*LEARNERS, first["learner"]]))},
        "seed": {"type": "SliderInt", "min": 0, "max": max(100, first["seed"]), "step": 1},
        **dict.fromkeys(_SHARES, share),
    }
    return {name: control | {"value": first[name]} for name, control in controls.items()}


@solara.component
def Page() -> None:
    controls = solara.use_memo(_controls, [])
    model: solara.Reactive[WatchedModel] = solara.use_reactive(
        solara.use_memo(lambda: WatchedModel(**first_values()), [])
    )
    current = model.value
    solara.use_effect(lambda: current.close, [current])  # called when the model is replaced, or its tab closed
    solara.Title(f"petrishop: {problem.name}")
    solara.Style(_STYLE)
    SolaraViz(model, components=[(_run, 0)], model_params=controls, name=problem.name)


def _run(model: WatchedModel) -> Any:
    model.is_shown.clear()
    solara.use_effect(model.is_shown.set)
    if (result := model.result_so_far()) is None:
        parts = ["<p>Press Step or ▶ in the side panel. A new method or parameter takes effect on Reset.</p>"]
    else:
        with _drawing:
            schedule = _image(pictures.schedule(result, model.watched)[1], "The best schedule so far")
            curve = _image(_curve(result), "The learning curve")
        lines = escape("\n".join([*result.orders_in_brief(), _status(result)]))
        parts = [f"<p>{lines}</p>", schedule, curve, _table(result)]
    return solara.HTML(unsafe_innerHTML="".join(f"<div>{part}</div>" for part in parts), classes=["run"])


def _status(result: Result) -> str:
    ending = "" if result.stopped == "running" else f" Stopped: {result.stopped}."
    bound = f", lower bound {result.in_words(result.lower_bound)}" * (result.table != "picks")
    shares = ", ".join(f"{name} {result.settings[name]:g}" for name in _SHARES)
    return (
        f"{result.method}, seed {result.seed}, {shares}. Cycle {result.cycles:,}: "
        f"{result.objective_label} {result.in_words(result.objective)}{bound}.{ending}"
    )


def _curve(result: Result) -> Figure:
    figure = Figure((11, 2.8), layout="constrained")
    axes, cycles = figure.subplots(), result.curve["cycles"]
    marker = "o" if len(cycles) < 50 else ""  # a line through one point would not show
    axes.plot(cycles, result.curve["objective"], marker=marker, markersize=3, linewidth=0.8, label="mean of the step")
    axes.plot(cycles, result.curve["best"], marker=marker, markersize=3, drawstyle="steps-post", label="best so far")
    if result.table != "picks":  # a warehouse's is too weak to say anything
        axes.axhline(result.lower_bound, color="grey", linestyle=":", label="lower bound")
    axes.set(xlabel="cycle", ylabel=result.objective_axis, xlim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def _image(figure: Figure, description: str) -> str:
    content = b64encode(pictures.png(figure)).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{content}">'


def _table(result: Result) -> str:
    def line(tag: str, cells: Any) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(_text(cell))}</{tag}>" for cell in cells) + "</tr>"

    rows = result.rows[:_MOST_ROWS]
    lines = [line("th", row) for row in rows[:1]] + [line("td", row.values()) for row in rows]
    return f"<table><caption>{len(rows)} of {len(result.rows):,} rows</caption>{''.join(lines)}</table>"


def _text(cell: Any) -> str:
    if isinstance(cell, dict):
        return ", ".join(f"{variable}={value}" for variable, value in cell.items())
    return "" if cell is None else f"{cell:.10g}" if isinstance(cell, float) else str(cell)
