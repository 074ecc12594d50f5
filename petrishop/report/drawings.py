"""The drawing of a user's net, for a report."""

import re
from base64 import b64encode

from ctpn.drawing import to_svg
from petrishop.report.page import Drawing
from scenarios.net.scenario import NetScenario
from scenarios.scenario import Scenario

_TITLE = "The net"
# Graphviz's time grows steeply with a net's size, and with its circles: the arcs that it has more than a tree.
_MOST_ELEMENTS, _MOST_CIRCLES = 600, 70
_LEAST_PIXELS_PER_POINT = 0.85  # keeps the names readable


def net_drawings(scenario: Scenario) -> list[Drawing]:
    """One for a net problem, and none for the others."""
    if not isinstance(scenario, NetScenario):
        return []
    problem, net = scenario.problem, scenario.net()
    arcs = [take.place.name for each in net.transitions.values() for take in each.takes]
    arcs += [put.place.name for each in net.transitions.values() for put in each.puts]
    nodes = len(net.places) + len(net.transitions)
    circles = sum(place not in problem.resources for place in arcs) - nodes  # a resource is repeated, so closes none
    if nodes + len(arcs) > _MOST_ELEMENTS or circles > _MOST_CIRCLES:
        size = f"{len(net.places):,} places, {len(net.transitions):,} transitions and {len(arcs):,} arcs"
        return [Drawing(_TITLE, f"With {size}, it is too large to draw quickly. petrishop export can draw it.")]
    svg = to_svg(net, problem.resources)
    width = re.search(r'<svg width="([0-9]+)', svg)
    unit = f", in ticks of which {problem.ticks_per_unit:,} make a unit" * (problem.ticks_per_unit > 1)
    note = (
        "Resources are orange, and repeated for each of their arcs. " * bool(problem.resources)
        + f"● counts initial tokens, and @+ is a delay{unit}."
    )
    address = "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()
    return [Drawing(_TITLE, note, address, round(int(width[1]) * _LEAST_PIXELS_PER_POINT) if width else 0)]
