"""Remake the manual's pictures: `python docs/pictures/draw.py [GROUP]...`, with the groups at the end of this file.

A tutorial's pictures come from running its own code blocks. Screenshots need Playwright, and chromium on the PATH.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Page, sync_playwright
from pygraphviz import AGraph

from ctpn.drawing import to_dot
from petrishop.nets import Subject

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
INK, BLUE, ORANGE, GREEN = "#1d2733", "#2f6fb3", "#d9953f", "#3c9a66"
TINTS = {BLUE: "#e8eef6", ORANGE: "#fbe3c4", GREEN: "#e0f1e7"}
WIDTH = 860  # of the browser's window, so that a screenshot can be read at the width of a page


def save_graph(graph: AGraph, name: str, program: str = "dot") -> None:
    graph.graph_attr.update(bgcolor="white", pad=0.15)
    svg = graph.draw(format="svg", prog=program).decode()
    (HERE / name).write_text(re.sub(r"<!--.*?-->\n", "", svg, flags=re.DOTALL))


def save_png(content: bytes, name: str) -> None:
    picture = Image.open(BytesIO(content)).convert("RGB")
    picture.save(HERE / name, optimize=True)
    assert (HERE / name).stat().st_size < 200_000, name


def drawing_of(source: str) -> AGraph:
    subject = Subject.read(source)
    return AGraph(string=to_dot(subject.net, getattr(subject.scenario.problem, "resources", ())))


def name_of(node) -> str:
    return re.split(r"\\n|: ", node.attr["label"])[0]


def write(graph: AGraph, text: str, x: float, y: float, size: int, colour: str = INK) -> None:
    """Text at a point. Unlike a label of several sizes, it stays centred in whatever font the reader has."""
    style = dict(shape="plain", style="solid", fixedsize=False, fontsize=size, fontcolor=colour)
    graph.add_node(f"text {len(graph)}", label=text, pos=f"{x},{y}", **style)


def shop() -> None:
    """The net's own nodes and arcs, with its tokens shown and its functions put into words."""
    net, drawn = Subject.read("xiong-zhou-1").net, drawing_of("xiong-zhou-1")
    nodes = {"waiting": (0, 0, BLUE), "process": (255, 0, INK), "finished": (490, 0, GREEN)}
    nodes["machines"] = (255, -125, ORANGE)
    arcs = {  # the label, where it stands, and the arc's two ends
        ("waiting", "process"): ("(job, step)", (118, 25), (40, 13), (195, 13)),
        ("process", "waiting"): ("(job, step + 1)\\nif steps remain", (118, -33), (195, -13), (40, -13)),
        ("process", "finished"): ("job\\nafter its last step", (381, 20), (315, 0), (448, 0)),
        ("machines", "process"): ("machine", (211, -60), (241, -85), (241, -27)),
        ("process", "machines"): ("machine", (299, -60), (269, -27), (269, -85)),
    }
    graph = AGraph(directed=True, strict=False)
    graph.node_attr.update(fontname="Helvetica", fontsize=14, fontcolor=INK, style="filled", penwidth=1.6)
    graph.node_attr.update(shape="circle", fixedsize=True, width=84 / 72)
    graph.edge_attr.update(fontname="Helvetica", fontsize=12, fontcolor=INK, color=INK, penwidth=1.2)
    for name in map(name_of, drawn.nodes()):
        x, y, colour = nodes[name]
        if name in net.places:
            tokens = "●" * net.initial[name].total()
            graph.add_node(name, label="", pos=f"{x},{y}", color=colour, fillcolor=TINTS[colour])
            write(graph, name, x, y + 8 * bool(tokens), 14)
            write(graph, tokens, x, y - 12, 18, colour)
        else:
            graph.add_node(name, label="", pos=f"{x},{y}", shape="box", width=120 / 72, height=54 / 72, fillcolor=INK)
            write(graph, name, x, y + 9, 15, "white")
            write(graph, "@+ duration", x, y - 10, 12, "white")
    for arc in drawn.edges():
        ends = tuple(map(name_of, arc))
        label, (x, y), (x0, y0), (x1, y1) = arcs[ends]
        share = 1 - 10 / (abs(x1 - x0) + abs(y1 - y0))  # the line stops where its arrowhead starts
        line = " ".join(f"{x0 + (x1 - x0) * share * at / 3},{y0 + (y1 - y0) * share * at / 3}" for at in range(4))
        graph.add_edge(*ends, label=label, lp=f"{x},{y}", pos=f"e,{x1},{y1} {line}")
    save_graph(graph, "shop.svg", "nop2")


def names_only(graph: AGraph) -> AGraph:
    """With its inscriptions, a larger net is too small to read on a page."""
    graph.graph_attr.update(ranksep=0.3, nodesep=0.14, size="7.5,7.5")
    for node in graph.nodes():
        node.attr.update(label=name_of(node), fontsize=12, height=0.32, width=0.5, margin="0.06,0.03")
    for arc in graph.edges():
        arc.attr["label"] = ""
    return graph


def cycle() -> None:
    steps = {
        "1  Action": ("pick one of two rules, mostly\nthe one with the higher Q", 0, 0, BLUE),
        "2  Schedule": ("the net fires to its end\nunder that rule", 250, 0, ORANGE),
        "3  State": ("the band that the\nschedule's cost falls in", 500, 0, BLUE),
        "4  Reward": ("from +4.5 near the reference\nto −4 far from it", 500, -100, BLUE),
        "5  Q update": ("credit the action, in the\nstate that it was taken from", 0, -100, BLUE),
    }
    graph = AGraph(directed=True)
    graph.node_attr.update(fontname="Helvetica", fontsize=12, fontcolor=INK, shape="box", style="filled,rounded")
    graph.node_attr.update(fixedsize=True, width=2.75, height=0.9, penwidth=1.4)
    for name, (text, x, y, colour) in steps.items():
        graph.add_node(name, label="", pos=f"{x},{y}", color=colour, fillcolor=TINTS[colour])
        write(graph, name, x, y + 18, 15)
        write(graph, text, x, y - 10, 12)
    graph.add_cycle(list(steps))
    save_graph(graph, "cycle.svg", "nop2")


def nets() -> None:
    shop()
    cycle()
    save_graph(names_only(drawing_of("picking-2")), "warehouse.svg")
    cell = names_only(drawing_of(str(ROOT / "examples/robot-cell/robot-cell.toml")))
    for page in cell.subgraphs()[0].subgraphs():
        page.graph_attr["labeljust"] = "c"  # clear of the arcs
    save_graph(cell, "robot-cell.svg")


@contextmanager
def followed(tutorial: str, language: str, then: str = "") -> Iterator[Path]:
    """A directory in which the tutorial's blocks in this language have run, and `then` after them."""
    text = (HERE.parent / "tutorials" / f"{tutorial}.md").read_text()
    programs = {"sh": ["bash", "-ec"], "console": ["bash", "-ec"], "python": [sys.executable, "-c"]}
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with TemporaryDirectory() as directory:
        shutil.copytree(ROOT / "examples", Path(directory, "examples"))
        script = "\n".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))
        if language == "console":
            script = "\n".join(re.findall(r"(?m)^\$ (petrishop .*)", script))
        subprocess.run([*programs[language], script + then], cwd=directory, env=environment, check=True)
        yield Path(directory)


@contextmanager
def opened(report: Path) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 1400}, device_scale_factor=1.5)
        page.goto(report.as_uri())
        page.wait_for_selector("body[data-drawn]")
        page.add_style_tag(content=".modebar { display: none }")
        yield page


def screenshot(page: Page, first: str, last: str, name: str) -> None:
    """From the top of one element to the bottom of another."""
    top, bottom = (page.locator(each).first.bounding_box() for each in (first, last))
    clip = dict(x=0, y=top["y"] - 10, width=WIDTH, height=bottom["y"] + bottom["height"] - top["y"] + 20)
    save_png(page.screenshot(clip=clip, full_page=True), name)


def paper() -> None:
    with followed("paper", "sh") as directory:
        save_png((directory / "runs/agents/gantt.png").read_bytes(), "ft06-gantt.png")


def reproduce() -> None:
    with followed("paper", "console") as directory:
        save_png((directory / "runs/paper/figure-08.png").read_bytes(), "state-visits.png")


def plant() -> None:
    with followed("plant", "sh") as directory:
        with opened(directory / "runs/monday/report.html") as page:
            page.add_style_tag(content=".notices { display: none }")
            screenshot(page, "header", ".scroll", "plant-orders.png")
            screenshot(page, "figure", "figure", "plant-gantt.png")
        with opened(directory / "runs/tuesday/report.html") as page:
            screenshot(page, "figure", "figure", "plant-tuesday.png")


def own_net() -> None:
    as_dot = "from ctpn.drawing import to_dot; Path('cell.dot').write_text(to_dot(cell, ['machine']), 'utf-8')"
    with followed("own-net", "python", as_dot) as directory:
        upright = AGraph(string=(directory / "cell.dot").read_text("utf-8"))
        upright.graph_attr.update(rankdir="TB", nodesep=0.5, ranksep=0.1)
        save_graph(upright, "cell.svg")
        save_png((directory / "runs/cell/gantt.png").read_bytes(), "cell-gantt.png")


def demo() -> None:
    with TemporaryDirectory() as directory:
        subprocess.run([sys.executable, "-m", "petrishop", "demo", "--out", directory], check=True)
        with opened(Path(directory, "report.html")) as page:
            page.add_style_tag(content=".note, section h2, .scroll, figure:nth-child(2) { display: none }")
            screenshot(page, "section .lead", "section figure.wide", "demo.png")


def line() -> None:
    with TemporaryDirectory() as directory:
        solve = ["solve", ROOT / "examples/line/line.toml", "--cycles", "10", "--out", directory]
        subprocess.run([sys.executable, "-m", "petrishop", *solve], check=True)
        save_png(Path(directory, "gantt.png").read_bytes(), "line.png")


if __name__ == "__main__":
    groups = {"nets": nets, "reproduce": reproduce, "paper": paper, "plant": plant, "own-net": own_net}
    groups |= {"demo": demo, "line": line}
    for group in sys.argv[1:] or groups:
        groups[group]()
