"""Draw a net with Graphviz, a box for each page."""

from collections.abc import Iterator

from pygraphviz import AGraph

from ctpn.arcs import inscription, written
from ctpn.colours import UNIT
from ctpn.net import Net

__all__ = ["to_dot", "to_svg"]


def to_dot(net: Net) -> str:
    return str(_graph(net).to_string())


def to_svg(net: Net) -> str:
    return str(_graph(net).draw(format="svg", prog="dot").decode())


def _graph(net: Net) -> AGraph:
    graph = AGraph(directed=True, strict=False, fontname="Helvetica", labeljust="l", rankdir="LR")
    graph.node_attr.update(fontname="Helvetica", fontsize=11)
    graph.edge_attr.update(fontname="Helvetica", fontsize=9, arrowsize=0.7, label="")
    for number, (path, page) in enumerate(reversed(list(_pages(net, net.name)))):  # Graphviz stacks them upwards
        _draw_page(graph.add_subgraph(name=f"cluster_{number}", label=_literal(path), color="grey"), page, f"{number}:")
    return graph


def _pages(net: Net, path: str) -> Iterator[tuple[str, Net]]:
    yield path, net
    for name, substitution in net.substitutions.items():
        yield from _pages(substitution.page, f"{path} / {name}")


def _draw_page(box: AGraph, page: Net, prefix: str) -> None:
    """Ports are dashed, and substitution transitions have a double border."""
    inner = tuple(f"{name}/" for name in page.substitutions)
    ids = {name: f"{prefix}{at}" for at, name in enumerate([*page.places, *page.transitions, *page.substitutions])}
    for name, place in page.places.items():
        if not name.startswith(inner):
            tokens = page.initial[name].total()
            lines = [name, *[str(place.colours)] * (place.colours != UNIT), *[f"{tokens} ●"] * bool(tokens)]
            box.add_node(ids[name], label=_literal(*lines), shape="ellipse", style="dashed" if place.port else "solid")
    for name, transition in page.transitions.items():
        if not name.startswith(inner):
            notes = [("[{}]", transition.guard), ("@+ {}", transition.delay), ("priority {}", transition.priority)]
            lines = [name, *(text.format(written(value)) for text, value in notes if value)]
            box.add_node(ids[name], label=_literal(*lines), shape="box", style="filled", fillcolor="#e8eef6")
            for take in transition.takes:
                box.add_edge(ids[take.place.name], ids[name], label=_literal(inscription(take)))
            for put in transition.puts:
                box.add_edge(ids[name], ids[put.place.name], label=_literal(inscription(put)))
    for name, (child, sockets) in page.substitutions.items():
        box.add_node(ids[name], label=_literal(name), shape="box", peripheries=2)
        taken = {arc.place.name for transition in child.transitions.values() for arc in transition.takes}
        given = {arc.place.name for transition in child.transitions.values() for arc in transition.puts}
        for port, socket in sockets.items():
            if port in taken:
                box.add_edge(ids[socket.name], ids[name])
            if port in given:
                box.add_edge(ids[name], ids[socket.name])


def _literal(*lines: str) -> str:
    """Graphviz reads backslashes and entities in a label, and takes one in angle brackets for HTML."""
    escaped = (line.replace("\\", "\\\\").replace("&", "&amp;").replace("<", "&lt;") for line in lines)
    return "\\n".join(escaped)
