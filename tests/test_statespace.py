import json
import subprocess
import sys
from xml.etree import ElementTree

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import nets
from support import ROOT, petrishop, shared

from ctpn import Exponential, Interpreter, Net, NetError, Put, Take
from ctpn.compiled import CompiledNet
from ctpn.pnml import from_pnml, to_pnml
from ctpn.statespace import explore
from petrishop import InputError
from petrishop.nets import Subject

LIMIT = 60
CROSSING = "job,machine,duration\nA,saw,2\nA,mill,3\nB,mill,1.5\nB,saw,2\n"


def plain_graph(net, timed, waiting):
    """A plain search on the interpreter, or None past the limit."""

    def key(marking):
        tokens = [
            (place, token if timed else token.colour) for place, held in marking.items() for token in held.elements()
        ]
        return tuple(sorted(tokens))

    graph, unseen = nx.MultiDiGraph(), [net.marking()]
    graph.add_node(root := key(unseen[0]))
    for marking in unseen:
        run = Interpreter(net, marking)
        for binding in [each for _, each in run.pending()] if waiting or not timed else run.enabled():
            (after := Interpreter(net, marking)).fire(binding)
            if key(after.marking) not in graph:
                unseen.append(after.marking)
            graph.add_edge(key(marking), key(after.marking), name=binding.transition.name)
        if len(graph) > LIMIT:
            return None, None
    return graph, root


def fairness_of(graph, name):
    enabling = {source for source, _, own in graph.edges(data="name") if own == name}
    without = nx.DiGraph([(source, target) for source, target, own in graph.edges(data="name") if own != name])
    parts = nx.strongly_connected_components(without)
    on_cycles = {node for part in parts for node in part if len(part) > 1 or without.has_edge(node, node)}
    if not on_cycles & enabling:
        return "fair" if on_cycles else "impartial"
    return "just" if nx.is_directed_acyclic_graph(without.subgraph(enabling)) else "none"


@st.composite
def conservative_nets(draw):
    """Their few tokens go round, which makes the cycles that fairness is about."""
    net = Net()
    places = st.sampled_from([net.place(f"p{n}", tokens=draw(st.integers(0, 1))) for n in range(4)])
    for number in range(draw(st.integers(2, 6))):
        arcs = draw(st.lists(st.tuples(places, places), min_size=1, max_size=2))
        takes, puts = [Take(source) for source, _ in arcs], [Put(target) for _, target in arcs]
        net.transition(f"t{number}", takes, puts, priority=draw(st.sampled_from([0, 0, 0, 1])))
    return net


@settings(max_examples=400)
@given(conservative_nets() | nets(chance=False) | nets(chance=False, timed=False), st.booleans(), st.booleans())
def test_the_report_agrees_with_a_plain_search(net, timed, waiting):
    report, (graph, root) = (
        explore(net, timed=timed, waiting=waiting, max_states=LIMIT),
        plain_graph(net, timed, waiting),
    )
    if graph is None:
        assert report.nodes > LIMIT or report.unbounded
        return
    dead, parts = [node for node in graph if not graph.out_degree(node)], nx.condensation(graph)
    part_of = parts.graph["mapping"]
    assert report.complete and (report.nodes, report.arcs) == (len(graph), len(graph.edges))
    assert (report.scc_nodes, report.scc_arcs) == (len(parts), sum(part_of[a] != part_of[b] for a, b in graph.edges()))
    assert report.dead_markings == report.deadlocks == len(dead)
    ahead = [{node, *nx.descendants(graph, node)} for node in graph]
    assert report.home_markings == len(set.intersection(*ahead))
    fired = [{name for _, _, name in graph.edges(nodes, data="name")} for nodes in ahead]
    assert set(report.live_transitions) == set.intersection(*fired)
    assert set(report.dead_transitions) == net.transitions.keys() - set.union(*fired)
    counts = {place: [sum(own == place for own, _ in node) for node in graph] for place in net.places}
    assert report.bounds == {place: (min(each), max(each)) for place, each in counts.items()}
    assert report.infinite_sequences == (not nx.is_directed_acyclic_graph(graph))
    assert report.fairness == {name: fairness_of(graph, name) for name in net.transitions if report.infinite_sequences}
    if dead:
        (run := Interpreter(net)).replay(report.deadlock_trace)
        assert not run.pending() and len(run.trace) == min(nx.shortest_path_length(graph, root, node) for node in dead)


def test_each_grade_of_fairness_is_told_apart():
    net = Net()
    a, b, c = net.place("a", tokens=1), net.place("b"), net.place("c")
    for name, source, target in [("go", a, b), ("back", b, a), ("aside", a, c), ("return", c, a)]:
        net.transition(name, [Take(source)], [Put(target)])
    assert explore(net).fairness == {"go": "just", "back": "fair", "aside": "just", "return": "fair"}
    assert explore(net, {"a": 0, "b": 2}).fairness["go"] == "none"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "counts"),
    [("angiogenesis-1", (110, 288, 4)), ("fms-2", (3444, 16311, 0)), ("kanban-5", (2546432, 24460016, 0))],
)
def test_the_contest_nets_have_their_published_counts(name, counts):
    report = json.loads(petrishop("statespace", shared(f"instances/pnml/{name}.pnml"), "--json").stdout)
    assert (report["nodes"], report["arcs"], report["dead_markings"], report["complete"]) == (*counts, True)


@pytest.mark.parametrize("flags", [[], ["--waiting"]])
def test_the_papers_shop_has_the_papers_properties(flags):
    report = json.loads(petrishop("statespace", "xiong-zhou-1", "--json", *flags).stdout)
    assert report["finished"] == report["dead_markings"] > 0 and report["least_makespan"] == 17
    assert report["live_transitions"] == report["dead_transitions"] == [] and report["infinite_sequences"] is False
    assert (report["scc_nodes"], report["scc_arcs"], report["waiting"]) == (
        report["nodes"],
        report["arcs"],
        bool(flags),
    )


@pytest.fixture
def small_warehouse(tmp_path):
    text = "[warehouse]\nbatch_size = 2\n[geometry]\ntotes = 4\n[generate]\norders = 3\nzones = 2\nlate_orders = 1"
    (tmp_path / "small.toml").write_text(text)
    return tmp_path / "small.toml"


@pytest.mark.parametrize("flags", [[], ["--untimed"]])
def test_a_small_warehouse_is_free_of_deadlock(small_warehouse, flags):
    report = json.loads(petrishop("statespace", small_warehouse, "--json", *flags).stdout)
    assert report["complete"] and report["deadlocks"] == 0 < report["finished"] and report["dead_transitions"] == []


@pytest.mark.parametrize(("limit", "cause"), [({"max_states": 50}, "50 states"), ({"max_megabytes": 1}, "1 MB")])
def test_a_partial_report_claims_only_what_it_proves(limit, cause):
    net = Net()
    clock = net.place("clock", tokens=1)
    net.transition("tick", [Take(clock)], [Put(clock)], delay=1)
    net.transition("never", [Take(net.place("empty"))])
    report = explore(net, **limit)
    assert not report.complete and cause in report.stopped and "PARTIAL" in report.summary()
    assert report.dead_markings == 0 and report.unbounded == []
    assert {report.dead_transitions, report.live_transitions, report.bounds, report.infinite_sequences} == {None}
    net.transition("chance", [Take(clock)], delay=Exponential(3))
    with pytest.raises(NetError, match="'chance' has a random delay"):
        explore(net)


def pnml(body, kind="ptnet"):
    return f'<pnml><net id="n" type="http://www.pnml.org/version-2009/grammar/{kind}">{body}</net></pnml>'


def test_pages_references_and_weights_are_read():
    inner = '<referencePlace id="r" ref="p"/><transition id="t"/>'
    inner += '<arc id="a" source="r" target="t"><inscription><text> 2 </text></inscription></arc>'
    outer = f'<place id="p"><initialMarking><text>5</text></initialMarking></place><page id="i">{inner}</page>'
    report = explore(from_pnml(pnml(f'<page id="o">{outer}</page>')))
    assert (report.nodes, report.bounds) == (3, {"p": (1, 5)})


def test_an_unbounded_net_is_named_as_such(tmp_path):
    (tmp_path / "n.pnml").write_text(pnml('<place id="heap"/><transition id="t"/><arc source="t" target="heap"/>'))
    assert "the net is unbounded: tokens pile up on heap" in petrishop("statespace", tmp_path / "n.pnml").stdout


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pnml('<place id="p"/>')[:-9], "broken XML"),
        (
            pnml('<place id="p"/><arc id="a" source="p" target="x"/>'),
            "arc 'a': its target 'x' is no place or transition",
        ),
        (pnml("", "timednet"), "type is 'timednet'"),
        (pnml('<place id="p"/><transition id="t"/><arc source="p" target="t" type="reset"/>'), "'reset'"),
        (pnml('<place id="p"><initialMarking><text>-1</text></initialMarking></place>'), "place 'p': its initial"),
        ('<!DOCTYPE pnml [<!ENTITY a "aa">]>' + pnml("&a;"), "declares entities"),
    ],
)
def test_a_bad_net_gets_one_clear_message(tmp_path, content, message):
    (tmp_path / "n.pnml").write_text(content)
    errors = petrishop("statespace", "n.pnml", cwd=tmp_path, code=2).stderr
    assert errors.startswith("error: n.pnml: ") and message in errors and errors.count("\n") == 1


@given(nets())
def test_an_exported_net_reads_back_with_the_same_untimed_graph(net):
    ours, again = (
        explore(net, timed=False, max_states=200),
        explore(from_pnml(to_pnml(CompiledNet(net))), max_states=200),
    )
    assert ours.complete == again.complete
    assert not ours.complete or (ours.nodes, ours.arcs, ours.dead_markings) == (
        again.nodes,
        again.arcs,
        again.dead_markings,
    )


SNAKES = """
import sys, snakes.nets, snakes.pnml
graph = snakes.nets.StateGraph(snakes.pnml.loads(open(sys.argv[1]).read()))
graph.build()
arcs = [len(list(graph.successors(state))) for state in range(len(graph))]
print([len(arcs), sum(arcs), arcs.count(0)])
"""


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the PNML reader of SNAKES needs Python 3.11")
def test_an_exported_net_has_the_same_untimed_counts_in_snakes(tmp_path):
    petrishop("export", "xiong-zhou-1", "--to", tmp_path / "shop.pnml")
    ours = json.loads(petrishop("statespace", "xiong-zhou-1", "--untimed", "--json").stdout)
    theirs = subprocess.run([sys.executable, "-c", SNAKES, tmp_path / "shop.pnml"], capture_output=True, text=True)
    assert theirs.stdout.strip() == str([ours["nodes"], ours["arcs"], ours["dead_markings"]]), theirs.stderr


def test_a_net_is_drawn_page_by_page(tmp_path):
    for kind in ("svg", "dot"):
        petrishop("export", "picking-2", "--to", tmp_path / f"net.{kind}")
    texts = {each.text for each in ElementTree.parse(tmp_path / "net.svg").iterfind(".//{*}text")}
    assert {"warehouse", "warehouse / batching", "warehouse / picking / robots", "pick", "belt"} <= texts
    assert (tmp_path / "net.dot").read_text().count("subgraph cluster") == 6
    assert "choose from .pnml" in petrishop("export", "ft06", "--to", tmp_path / "net.xyz", code=2).stderr


def test_the_example_cell_deadlocks():
    output = subprocess.run(
        [sys.executable, ROOT / "examples" / "cell_deadlock.py"], capture_output=True, text=True
    ).stdout
    assert (
        "2 firings\n  at 0: load part=gear\n  at 0: load part=shaft\nStuck on their first machines: gear, shaft"
        in output
    )


def test_a_timed_net_that_piles_up_tokens_is_stopped():
    net = Net()
    source = net.place("source", tokens=1)
    net.transition("make", [Take(source)], [Put(source), Put(net.place("heap"))], delay=1)
    report = explore(net)
    assert "may be unbounded" in report.stopped and report.unbounded == [] and report.nodes < 5000


@pytest.mark.parametrize("flags", [{}, {"waiting": True}, {"timed": False}])
@pytest.mark.parametrize("options", [{"buffers": 0}, {"buffers": 0, "vehicles": 1, "travel": [[1] * 3] * 3}, None])
def test_a_cell_deadlocks_without_avoidance_and_not_with_it(saved, options, flags):
    source = saved(CROSSING) if options else ROOT / "examples" / "cell" / "cell.toml"
    subject = Subject.read(str(source), **options or {})
    free, careful = subject.explore(**flags), subject.explore(avoidance=True, **flags)
    assert free.deadlocks > 0 == careful.deadlocks and careful.finished > 0 and careful.complete
    assert (free.avoidance, careful.avoidance) == (False, True)
    if flags.get("waiting"):  # in cells this small, it bars only what is doomed
        assert (careful.finished, careful.least_makespan) == (free.finished, free.least_makespan)


def test_the_way_to_a_shop_s_deadlock_is_in_its_own_words(saved):
    cell = [saved(CROSSING), "--buffers", 0]
    summary = petrishop("statespace", *cell).stdout
    assert "without deadlock avoidance" in summary and summary.splitlines()[-4:] == [
        "  at 0: job A starts operation 0 on machine saw",
        "  at 0: job B starts operation 0 on machine mill",
        "  stuck: job A holds machine saw, and needs machine mill",
        "  stuck: job B holds machine mill, and needs machine saw",
    ]
    done = petrishop("statespace", *cell, "--avoidance", "--max-wait", 0, "--json")
    assert json.loads(done.stdout).items() >= {"avoidance": True, "deadlocks": 0, "least_makespan": 8.5}.items()
    assert "maximum waits are no part of the net" in done.stderr


def test_a_cell_s_net_is_exported_and_drawn(saved, tmp_path):
    subject = Subject.read(str(saved(CROSSING)), buffers=1, vehicles=1, travel=[[1] * 3] * 3)
    for name in ("cell.pnml", "cell.svg"):
        subject.export(tmp_path / name)
    bare = Subject.read(str(tmp_path / "cell.pnml"))
    assert bare.explore().arcs == subject.explore(timed=False).arcs
    assert all(f">{name}<" in (tmp_path / "cell.svg").read_text() for name in ("carry", "rooms", "vehicles"))
    with pytest.raises(InputError, match="must know when the net has finished"):
        bare.explore(avoidance=True)
