"""PNML as tools write it: whatever could change a net's behaviour is read, refused or told."""

import copy
import json
import random
from collections import Counter
from xml.etree import ElementTree

import pytest
from support import petrishop

from ctpn import NetError
from ctpn.pnml import from_pnml
from ctpn.pnml_import import import_pnml
from ctpn.statespace import explore
from petrishop import InputError, check, read, solve
from petrishop.nets import Subject


def pnml(*body, around=""):
    return f'<pnml>{around}<net id="n" type="P/T net">{"".join(body)}</net></pnml>'


def labels(**values):
    return "".join(f"<{name}><value>{value}</value><graphics/></{name}>" for name, value in values.items())


def place(key, tokens=0, inside="", **more):
    return f'<place id="{key}">{labels(initialMarking=tokens, **more)}{inside}</place>'


def transition(key, inside="", **more):
    return f'<transition id="{key}">{labels(**more)}{inside}</transition>'


def arc(source, target, weight=1, kind="normal"):
    return f'<arc source="{source}" target="{target}">{labels(inscription=weight)}<type value="{kind}"/></arc>'


def path(*nodes):
    return "".join(map(arc, nodes, nodes[1:]))


def final(*markings):
    entries = ("".join(f'<place idref="{p}"><text>{n}</text></place>' for p, n in each.items()) for each in markings)
    return f"<finalmarkings>{''.join(f'<marking>{each}</marking>' for each in entries)}</finalmarkings>"


def tool(name, content=""):
    return f'<toolspecific tool="{name}" version="1">{content}</toolspecific>'


def stochastic(kind, priority):
    properties = f'<property key="distributionType">{kind}</property><property key="priority">{priority}</property>'
    return tool("StochasticPetriNet", properties)


def subprocess(key, *content):
    return transition(key, tool("WoPeD", SUBPROCESS)) + f'<page id="{key}"><net>{"".join(content)}</net></page>'


def choice(good, bad):
    """`bad` leads to a deadlock, and `good` goes round."""
    return pnml(place("idle", 1), place("out"), good, bad, path("idle", "good", "idle", "bad", "out"))


SUBPROCESS = "<subprocess>true</subprocess><time>0</time><timeUnit>1</timeUnit>"
PAIR = place("p", 2) + transition("t")
STEP = place("a", 1) + place("b") + path("a", "s", "b")
INNERMOST = subprocess("inner", place("m"), place("b"), transition("y"), transition("z"), path("m", "y", "b"))
DOT = '<type><text>dot</text><structure><usersort declaration="dot"/></structure></type>'
ORDERS = (
    place("p1", 1, name="order in")
    + place("p2", name="packed")
    + place("p3", name="lost")
    + transition("t1", name="pack")
    + transition("t2", name="drop")
    + path("p1", "t1", "p2")
    + path("p1", "t2", "p3")
)

# The markings, arcs and dead markings of each.
NETS = {
    "TAPAAL's engine": (
        pnml(
            '<place id="raw" name="raw" initialMarking="6" invariant="&lt; inf"/><place id="cut" initialMarking="0"/>',
            '<transition id="saw" urgent="false" player="0"/>',
            '<inputArc source="raw" target="saw" inscription="[0,inf)" weight="2"/>',
            f'<outputArc source="saw" target="cut">{labels(inscription=3)}</outputArc>',
            '<inhibitorArc source="cut" target="saw" inscription="[0,inf)" weight="4"/>',
        ),
        (3, 2, 1),
    ),
    "TAPAAL's editor": (
        pnml(
            f'<labels border="true">A note</labels><place id="a" initialMarking="1" positionX="3">{DOT}</place>',
            '<place id="b" name="b" initialMarking="0"/><transition id="t" angle="0" priority="0"/>',
            '<arc source="a" target="t" type="timed" inscription="[0,inf)" weight="1"><arcpath id="0"/></arc>',
            '<arc source="t" target="b" type="normal" inscription="1" weight="2"/><transition id="u"/>',
            '<arc source="b" target="u" type="timed"/><arc source="a" target="u" type="tapnInhibitor"/>',
            around='<shared-place name="b" initialMarking="0"/><k-bound bound="3"/><feature isColored="false"/>',
        ),
        (4, 3, 1),
    ),
    "a capacity": (
        pnml(place("p", "Default,0", capacity=2), transition("in"), transition("out"), path("in", "p", "out")),
        (3, 4, 0),
    ),
    "a capacity of 0 is none": (pnml(place("q", capacity=0), PAIR, path("p", "t", "q")), (3, 2, 1)),
    "one class in use": (
        pnml('<token id="Blue"/>', place("p", "Red,0,Blue,4"), transition("t"), arc("p", "t", "Blue,2,Red,0")),
        (3, 2, 1),
    ),
    "the least of two inhibitor arcs": (
        pnml(place("p"), transition("t"), arc("t", "p"), arc("p", "t", 2, "inhibitor"), arc("p", "t", 5, "inhibitor")),
        (3, 2, 1),
    ),
    "a read arc": (pnml(PAIR, place("key", 1), arc("p", "t"), arc("key", "t", 1, "read")), (3, 2, 1)),
    "a read arc beside a normal one": (pnml(PAIR, arc("p", "t", 2, "test"), arc("p", "t")), (2, 1, 1)),
    "priorities": (choice(transition("good", priority=2), transition("bad", priority=1)), (1, 1, 0)),
    "equal priorities": (choice(transition("good", priority=2), transition("bad", priority=2)), (2, 2, 1)),
    "immediate before timed": (
        choice(transition("good", timed="false", priority=0), transition("bad", timed="true", priority=9)),
        (1, 1, 0),
    ),
    "ProM's stochastic net": (
        choice(transition("good", stochastic("IMMEDIATE", 1)), transition("bad", stochastic("EXPONENTIAL", 2))),
        (1, 1, 0),
    ),
    "references over pages": (
        pnml(
            f'<page id="g">{PAIR}<page id="h"><referencePlace id="r" ref="p"/><referenceTransition id="u" ref="t"/>',
            f'<page id="i"><referencePlace id="rr" ref="r"/>{arc("rr", "u")}</page></page></page>',
        ),
        (3, 2, 1),
    ),
    "nested subprocesses": (
        pnml(
            STEP,
            subprocess(
                "s",
                *(place("a", 1), place("m"), place("b"), transition("x"), path("a", "x", "m", "inner", "b")),
                INNERMOST.replace("</net>", path("m", "z", "b") + "</net>"),
            ),
        ),
        (3, 3, 1),
    ),
}


@pytest.mark.parametrize("name", NETS)
def test_a_dialect_has_the_behaviour_that_its_tool_gives_it(name):
    content, counts = NETS[name]
    for names in (False, True):
        report = explore(from_pnml(content, names=names), max_states=100)
        assert report.complete and (report.nodes, report.arcs, report.dead_markings) == counts


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (place("p", 1, "<fifo/>", name="queue"), "place 'p' ('queue'): <fifo> is not known"),
        ('<transition id="t" guard="x > 1"/>', "transition 't': the attribute guard='x > 1' is not known"),
        ('<page id="g"><module/></page>', "page 'g': <module> is not known"),
        ('<place id="p">3</place>', "place 'p': the text '3' stands outside any label"),
        ('<place id="p"><initialMarking><token/></initialMarking></place>', "in its initialMarking, <token> is not"),
        (place("p", 1, labels(initialMarking=2)), "place 'p': its initialMarking is both '1' and '2'"),
        (place("p", "1,000"), "place 'p': its initialMarking must be a whole number from 0, not '1,000'"),
        (place("p", 3, capacity=2), "place 'p': 3 tokens exceed its capacity of 2"),
        (place("p", 0, '<type domain="universal"/>'), "place 'p': <type> belongs to a coloured net of SNAKES"),
        (place("p", 0, "<hlinitialMarking/>"), "place 'p': <hlinitialMarking> belongs to a coloured net"),
        (place("p", "Red,1") + place("q", "Blue,1"), "place 'q': it has tokens of the class 'Blue', and place 'p' of"),
        ('<token id="Red" enabled="false"/>' + place("p", "Red,1"), "its token class 'Red' is not enabled"),
        (PAIR + arc("p", "t", "Default,#(p)"), "arc 'p' -> 't': its inscription must be a whole number"),
        (PAIR + arc("p", "t", kind="reset"), "arc 'p' -> 't' is of the type 'reset'"),
        (PAIR + arc("t", "p", kind="inhibitor"), "arc 't' -> 'p': an arc of this kind must lead from a place"),
        (PAIR + '<outputArc source="p" target="t"/>', "must lead from a transition"),
        (PAIR + '<arc source="p" target="t"><tagged>true</tagged></arc>', "arc 'p' -> 't': it is tagged"),
        (PAIR + '<arc source="p" target="t" inscription="2" weight="3"/>', "is '2', but its weight is '3'"),
        (PAIR + '<inputArc source="p" target="t" inscription="[2,5]"/>', "'p' -> 't': the time interval '[2,5]'"),
        (PAIR + '<transportArc source="p" transition="t" target="p"/>', "<transportArc> from 'p' to 'p' keeps the"),
        ('<place id="p" invariant="&lt;= 4"/>', "place 'p': the age invariant '<= 4'"),
        (transition("t", timed="maybe"), "transition 't': 'timed' must be true or false"),
        (PAIR + '<referencePlace id="r" ref="t"/>' + arc("p", "r"), "referencePlace 'r': it refers to transition 't'"),
        (PAIR + '<referencePlace id="r" ref="r"/>' + arc("r", "t"), "its source 'r' refers to itself"),
        (f'<referencePlace id="r" ref="p">{labels(initialMarking=1)}</referencePlace>', "'r': <initialMarking> is"),
        (f'<page id="g"><net>{PAIR}</net></page>', "page 'g': it holds a net of its own"),
        (STEP + subprocess("s", place("a")), "transition 's': the page of this subprocess does not repeat the place"),
        (STEP + subprocess("s", place("a", 2), place("b")), "place 'a': it has another initialMarking on page 's'"),
        (STEP + arc("a", "s", 2) + subprocess("s", place("a"), place("b")), "must be a normal one of weight 1"),
        (
            f'<page id="g">{transition("s", tool("WoPeD", SUBPROCESS))}</page><page id="s">{PAIR}</page>',
            "page 's': the page of a subprocess must stand beside its transition",
        ),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(body, message):
    with pytest.raises(NetError) as refusal:
        from_pnml(pnml(body))
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("body", "notice"),
    [
        (transition("t", tool("Mine", "<delay/>")), "the <toolspecific> of 'Mine' is not used, at transition 't'"),
        (transition("t", tool("WoPeD", "<time>5</time>")), "WoPeD's <time> is not used, at transition 't'"),
        (transition("t", timed="true", rate=2), "rates, weights and distributions are not used"),
        (transition("t", timed="true", priority=2) + transition("u", timed="true"), "priorities of timed transitions"),
        ('<transition id="t" urgent="true"/>', "urgency is not used, at transition 't'"),
        ('<transition id="t" player="1"/>', "the opponent's moves"),
        (PAIR + arc("p", "t", kind="read"), "a read arc takes its tokens and puts them back"),
        (STEP + subprocess("s"), "a subprocess with no content fires as one transition"),
        (PAIR + final({"q": 1}), "its final marking is not used, since it is broken at the final marking: 'q'"),
        (PAIR + final({"p": 1}, {"p": 2}), "its 2 final markings are not used"),
    ],
)
def test_what_is_not_used_is_told(body, notice, caplog):
    from_pnml(pnml(body))
    assert notice in caplog.text


def test_what_is_harmless_is_passed_over_in_silence():
    layout = tool("WoPeD", '<operator type="104"/><time>0</time><resources/>') + '<toolspecific tool="ProM"/>'
    defaults = transition("t", layout, orientation=90, rate="1.0", timed="false", infiniteServer="false", priority=1)
    imported = import_pnml(pnml(place("p"), defaults, tool("nupn", "<size/>"), final({"p": 0})))
    assert not imported.notices and imported.finish is None and imported.net.transitions["t"].priority == 0


def test_nodes_have_their_ids_unless_names_are_asked_for():
    nodes = [("t1", "pack"), ("t2", "pack"), ("t3", " two\n lines "), ("t4", "p"), ("t5", "pack (t1)"), ("t6", "")]
    content = pnml(place("p"), *(transition(key, name=name) for key, name in nodes))
    assert list(from_pnml(content).transitions) == [key for key, _ in nodes]
    names = ["pack (t1) (t1)", "pack (t2)", "two lines", "p (t4)", "pack (t1)", "t6"]
    assert list(from_pnml(content, names=True).transitions) == names


def test_a_coloured_net_is_read_by_its_type():
    sort = "<type><structure><dot/></structure></type>"
    content = pnml(f'<place id="p"><name><text>idle</text></name>{sort}</place>').replace("P/T net", "symmetricnet")
    assert list(from_pnml(content, names=True).places) == ["idle"]
    with pytest.raises(NetError, match="<module> is not known"):
        from_pnml(content.replace("<pnml>", "<pnml><module/>"))


@pytest.fixture
def orders(tmp_path):
    (tmp_path / "n.pnml").write_text(pnml(ORDERS, tool("Mine"), final({"p2": 1})))
    return tmp_path / "n.pnml"


def test_people_get_names_and_programs_ids(orders):
    subject = Subject.read(str(orders))
    summary = subject.explore().summary()
    assert "1 finished, 1 deadlocked" in summary and "order in 0..1" in summary and summary.endswith("  drop")
    subject.export(orders.with_suffix(".dot"))
    assert "order in" in orders.with_suffix(".dot").read_text()
    done = petrishop("statespace", orders, "--json")
    report = json.loads(done.stdout)
    assert (report["finished"], report["least_makespan"], list(report["bounds"])) == (1, None, ["p1", "p2", "p3"])
    assert report["deadlock_trace"][0]["transition"] == "t2" and report["names"]["t2"] == "drop"
    assert done.stderr.count("n.pnml: the <toolspecific> of 'Mine' is not used") == 1


def test_a_final_marking_leaves_no_token_elsewhere(orders):
    orders.write_text(pnml(ORDERS, arc("t1", "p3"), final({"p2": 1})))
    assert Subject.read(str(orders)).explore().finished == 0


@pytest.mark.parametrize(
    ("table", "fired"),
    [
        ("transition_delays = { pack = 2 }", "pack"),
        ("transition_delays = { t1 = 2 }", "t1"),
        ("finish = { p3 = 1 }\ntransition_delays = { t2 = 2 }", "t2"),
        ('finish = { lost = 1 }\nresources = ["p1"]\ntransition_delays = { t2 = 2 }', "drop"),
    ],
)
def test_a_scenario_file_gives_ids_or_names_and_needs_no_finish(orders, table, fired):
    orders.with_suffix(".toml").write_text(f'[net]\nfile = "n.pnml"\n{table}')
    problem = read(orders.with_suffix(".toml"))
    result = solve(problem, "fifo")
    assert [(row["transition"], row["end"]) for row in result.firings] == [(fired, 2)]
    assert check(problem, result) == [] and "'Mine' is not used" in problem.origin.notices[0]


def test_a_scenario_file_may_not_give_a_node_twice(orders):
    orders.with_suffix(".toml").write_text('[net]\nfile = "n.pnml"\nfinish = { p2 = 1, packed = 2 }')
    with pytest.raises(InputError, match="finish: 'p2' and 'packed' are the id and the name of one node"):
        read(orders.with_suffix(".toml"))


def mutated(chance):
    """One of the nets above, with a few elements moved, dropped or changed."""
    contents = [content for content, _ in NETS.values()] + [pnml(ORDERS, final({"p2": 1}))]
    root, donor = (ElementTree.fromstring(chance.choice(contents)) for _ in range(2))
    words = ["", "-1", "9" * 30, "1e3", "a,1,b", "Red,", "true", "p", "t", "s", "a", "[1,2]", "²", "a\nb", "read"]
    for _ in range(chance.randint(1, 3)):
        element, other = chance.choice(list(root.iter())), chance.choice(list(donor.iter()))
        match chance.choice(["graft", "drop", "tag", "text", "attribute"]):
            case "graft":
                element.append(copy.deepcopy(other))
            case "drop" if len(element):
                element.remove(chance.choice(list(element)))
            case "tag":
                element.tag = other.tag
            case "text":
                element.text = chance.choice(words)
            case _:
                element.set(chance.choice([*element.attrib, *other.attrib, "id"]), chance.choice(words))
    return ElementTree.tostring(root)


def test_a_mutated_file_is_read_or_gets_one_line():
    chance, outcomes = random.Random(0), Counter()
    for _ in range(1000):
        try:
            imported = import_pnml(mutated(chance))
        except NetError as error:
            assert "\n" not in str(error) and len(str(error)) < 400
            outcomes["refused"] += 1
        else:
            assert len(imported.named().net.places) == len(imported.net.places)
            outcomes["read"] += 1
    assert min(outcomes["read"], outcomes["refused"]) > 100


def test_labels_that_restrict_nothing_are_passed_over():
    always = '<delay><interval closure="closed-open"><cn>0</cn><ci>infty</ci></interval></delay>'
    free = f'<transition id="t" guard="true" color="red"><condition/>{always}</transition>'
    assert explore(from_pnml(pnml(place("p", 1), free, arc("p", "t"), "<variables/>"))).nodes == 2
    with pytest.raises(NetError, match="interval of time"):
        from_pnml(pnml(free.replace(">0<", ">1<")))


def test_a_coloured_label_that_says_more_than_the_plain_one_is_refused():
    three = '<hlinitialMarking><structure><numberconstant value="3"/></structure></hlinitialMarking>'
    uncoloured = '<feature isColored="false"/>'
    assert from_pnml(pnml(place("p", 3, three), around=uncoloured)).initial["p"].total() == 3
    with pytest.raises(NetError, match="<hlinitialMarking> does not repeat its plain count, '0'"):
        from_pnml(pnml(place("p", 0, three), around=uncoloured))


def test_a_place_that_is_read_can_have_no_delay(saved):
    saved(pnml(PAIR, place("key", 1), arc("p", "t"), arc("key", "t", 1, "read")), "n.pnml")
    with pytest.raises(InputError, match="place_delays: 'key' has a read arc"):
        read(saved('[net]\nfile = "n.pnml"\nfinish = { p = 0 }\nplace_delays = { key = 5 }', "n.toml"))
