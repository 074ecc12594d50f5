"""State spaces beside a plain Python search, SNAKES and cpncheck, and those of coloured nets beside known counts."""

import time
import timeit
from collections.abc import Callable, Iterator

from common import listed, measured, public, table

from ctpn import Net
from ctpn.cpn import from_cpn
from ctpn.pnml import from_pnml
from ctpn.statespace import explore


def plain_search(net: Net) -> int:
    index = {name: at for at, name in enumerate(net.places)}
    moves = [
        (
            [(index[arc.place.name], arc.count) for arc in each.takes],
            [(index[arc.place.name], arc.count) for arc in each.puts],
        )
        for each in net.transitions.values()
    ]
    unseen = [tuple(tokens.total() for tokens in net.initial.values())]
    seen = set(unseen)
    while unseen:
        marking = unseen.pop()
        for takes, puts in moves:
            if all(marking[place] >= count for place, count in takes):
                after = list(marking)
                for place, count in takes:
                    after[place] -= count
                for place, count in puts:
                    after[place] += count
                if (successor := tuple(after)) not in seen:
                    seen.add(successor)
                    unseen.append(successor)
    return len(seen)


def snakes_search(net: Net) -> int:
    from snakes.nets import MultiArc, PetriNet, Place, StateGraph, Transition, Value, dot

    theirs = PetriNet(net.name)
    for name, tokens in net.initial.items():
        theirs.add_place(Place(name, [dot] * tokens.total()))
    for name, transition in net.transitions.items():
        theirs.add_transition(Transition(name))
        for add, arcs in ((theirs.add_input, transition.takes), (theirs.add_output, transition.puts)):
            for arc in arcs:
                add(arc.place.name, name, Value(dot) if arc.count == 1 else MultiArc([Value(dot)] * arc.count))
    graph = StateGraph(theirs)
    graph.build()
    return len(graph)


def timed(search: Callable[[Net], int], net: Net) -> tuple[int, float]:
    started = time.perf_counter()
    return search(net), time.perf_counter() - started


def row(name: str, peer: Callable[[Net], int]) -> list[object]:
    net = from_pnml(public(f"pnml/{name}.pnml").read_bytes())
    explore(net, max_states=5000)  # loads the kernels
    (nodes, ours), (theirs_found, theirs) = timed(lambda net: explore(net).nodes, net), timed(peer, net)
    assert nodes == theirs_found
    return [name, f"{nodes:,}", f"{ours:.3f}", peer.__name__.replace("_", " "), theirs, theirs / ours]


def cpn_row(name: str) -> list[object]:
    """Each reads the file and builds the graph with its components: the best of three runs."""
    import cpncheck

    def ours() -> tuple[int, int]:
        report = explore(from_cpn(path.read_bytes()), gradually=True)
        return report.nodes, report.arcs

    def theirs() -> tuple[int, int]:
        space = cpncheck.build_state_space(cpncheck.ColouredNet(cpncheck.CPNNet(str(path))))
        return len(space.markings), sum(map(len, space.succ))

    path = public(f"cpn/{name}.cpn")
    found = ours()
    assert found == theirs()
    own, peer = (min(timeit.repeat(each, number=1, repeat=3)) for each in (ours, theirs))
    return [name, f"{found[0]:,}", f"{own:.3f}", "cpncheck", peer, peer / own]


def coloured_rows() -> Iterator[list[object]]:
    """The Model Checking Contest's nets. The time is that of reading, unfolding and the full report."""
    for known in listed("pnml-coloured/counts.csv"):
        started = time.perf_counter()
        report = explore(from_pnml(public(f"pnml-coloured/{known['model']}.pnml").read_bytes()))
        seconds = time.perf_counter() - started
        found = (report.nodes, report.arcs, report.deadlocks > 0)
        assert report.complete, known["model"]
        assert found == (int(known["states"]), int(known["arcs"]), known["deadlock"] == "TRUE"), (known, found)
        yield [known["model"], f"{report.nodes:,}", f"{report.arcs:,}", "yes" if report.deadlocks else "no", seconds]


if __name__ == "__main__":
    for needed in ("pnml", "cpn", "pnml-coloured/counts.csv"):
        public(needed)
    header = ["net", "nodes", "full report, s", "peer", "its search, s", "ratio"]
    table(header, [row("fms-2", snakes_search), row("kanban-5", plain_search), cpn_row("7-2LimitProtocol")])
    _, seconds, megabytes = measured("statespace", str(public("pnml/kanban-5.pnml")))
    table(["`petrishop statespace kanban-5.pnml`, s", "peak MB"], [(seconds, megabytes)])
    table(["coloured net", "nodes", "arcs", "deadlock", "s"], coloured_rows())
