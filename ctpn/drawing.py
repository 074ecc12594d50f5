"""Draw a net with Graphviz, a box for each page."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from pygraphviz import AGraph

from ctpn.arcs import inscription, written
from ctpn.colours import UNIT
from ctpn.net import Net

__all__ = ["to_dot", "to_svg"]
_TINT, _OUTLINE = "#fbe3c4", "#d9953f"
_LONGEST_COLOURS = 60


def to_dot(net: Net, resources: Collection[str] = ()) -> str:
    """Describe a net in Graphviz's language, with a box for each page.

    Args:
        net: The net.
        resources: The names of places to tint, and to repeat for each of their arcs.

    Returns:
        The text of a .dot file.
    """
    return str(_graph(net, resources).to_string())


def to_svg(net: Net, resources: Collection[str] = ()) -> str:
    """Lay a net out and draw it, with a box for each page.

    Args:
        net: The net.
        resources: The names of places to tint, and to repeat for each of their arcs.

    Returns:
        The text of an .svg file.
    """
    return str(_graph(net, resources).draw(format="svg", prog="dot").decode())


def _graph(net: Net, resources: Collection[str]) -> AGraph:
    graph = AGraph(directed=True, strict=False, fontname="Helvetica", labeljust="l", rankdir="LR")
    graph.node_attr.update(fontname="Helvetica", fontsize=11)
    graph.edge_attr.update(fontname="Helvetica", fontsize=9, arrowsize=0.7, label="")
    for number, (path, page) in enumerate(reversed(list(_pages(net, net.name)))):  # Graphviz stacks them upwards
        box = graph.add_subgraph(name=f"cluster_{number}", label=_literal(path), color="grey")
        _draw_page(box, page, f"{number}:")
        if page is net and resources:
            graph.graph_attr.update(ranksep=0.2, nodesep=0.12)
            for at, name in enumerate(net.places):
                if name in resources and box.has_node(node := f"{number}:{at}"):
                    _repeat(graph, box, node)
        _box_flattened_pages(box, page, f"{number}:")
    return graph


def _box_flattened_pages(box: AGraph, net: Net, prefix: str) -> None:
    members = defaultdict(list)
    for at, name in enumerate([*net.places, *net.transitions]):
        if (page := net.page_of.get(name)) and box.has_node(node := f"{prefix}{at}"):
            members[page].append(node)
            label = box.get_node(node).attr["label"]
            box.get_node(node).attr["label"] = label.removeprefix(_literal(page))
    for number, (page, nodes) in enumerate(members.items()):
        box.add_subgraph(nodes, name=f"cluster_{prefix}{number}", label=_literal(page.removesuffix("/")), color="grey")


def _pages(net: Net, path: str) -> Iterator[tuple[str, Net]]:
    yield path, net
    for name, substitution in net.substitutions.items():
        yield from _pages(substitution.page, f"{path} / {name}")


def _draw_page(box: AGraph, page: Net, prefix: str) -> None:
    """Ports are dashed, substitution transitions have a double border, and an inhibitor arc ends in a circle."""
    inner = tuple(f"{name}/" for name in page.substitutions)
    ids = {name: f"{prefix}{at}" for at, name in enumerate([*page.places, *page.transitions, *page.substitutions])}
    for name, place in page.places.items():
        if not name.startswith(inner):
            tokens = page.initial[name].total()
            lines = [name, *[_shortened(str(place.colours))] * (place.colours != UNIT), *[f"{tokens} ●"] * bool(tokens)]
            lines += [f"at most {place.capacity}"] * (place.capacity is not None) + ["(fusion)"] * place.fusion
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
            for arc in transition.inhibitors:
                weight = str(arc.count) * (arc.count > 1)
                box.add_edge(ids[arc.place.name], ids[name], label=weight, arrowhead="odot")
    for name, (child, sockets) in page.substitutions.items():
        box.add_node(ids[name], label=_literal(name), shape="box", peripheries=2)
        taken = {arc.place.name for transition in child.transitions.values() for arc in transition.takes}
        given = {arc.place.name for transition in child.transitions.values() for arc in transition.puts}
        tested = {arc.place.name for transition in child.transitions.values() for arc in transition.inhibitors}
        for port, socket in sockets.items():
            if port in tested:
                box.add_edge(ids[socket.name], ids[name], arrowhead="odot")
            if port in taken:
                box.add_edge(ids[socket.name], ids[name])
            if port in given:
                box.add_edge(ids[name], ids[socket.name])


def _shortened(colours: str) -> str:
    return colours if len(colours) <= _LONGEST_COLOURS else f"{colours[: _LONGEST_COLOURS - 1]}…"


def _repeat(graph: AGraph, box: AGraph, resource: str) -> None:
    """The arcs of a shared resource would cross the whole net, and hide the ways of the parts."""
    node, arcs = box.get_node(resource), [*box.in_edges(resource), *box.out_edges(resource)]
    node.attr.update(style="filled", fillcolor=_TINT, color=_OUTLINE, fontsize=9, width=0, height=0, margin=0.02)
    node.attr["label"] = node.attr["label"].replace("\\n", ": ", 1)
    for turn, arc in enumerate(arcs):
        copy = f"{resource}:{turn}"
        box.add_node(copy, **dict(node.attr))
        box.add_edge(*(copy if end == resource else end for end in arc), **(dict(arc.attr) | {"color": _OUTLINE}))
    if arcs:
        graph.delete_node(resource)


def _literal(*lines: str) -> str:
    """Graphviz reads backslashes and entities in a label, and takes one in angle brackets for HTML."""
    escaped = (line.replace("\\", "\\\\").replace("&", "&amp;").replace("<", "&lt;") for line in lines)
    return "\\n".join(escaped)
