"""Coloured PNML: each kind of term means what the standard says, and all else is refused by name."""

import csv
from collections import Counter
from xml.etree.ElementTree import fromstring

import pytest
from support import shared

from ctpn import Enumeration, Integers, NetError, Product
from ctpn.arcs import inscription
from ctpn.statespace import explore
from ctpn.symmetric import symmetric_net
from ctpn.unfolding import reachable_bindings


def op(name, *subterms, attributes=""):
    return f"<{name} {attributes}>{''.join(f'<subterm>{each}</subterm>' for each in subterms)}</{name}>"


def sort(name):
    return f'<usersort declaration="{name}"/>'


def named(name, definition):
    return f'<namedsort id="{name}" name="{name}">{definition}</namedsort>'


def enumerated(kind, names):
    return f"<{kind}>" + "".join(f'<feconstant id="_{name}" name="{name}"/>' for name in names) + f"</{kind}>"


def span(start, end):
    return f'<finiteintrange start="{start}" end="{end}"/>'


def product(*names):
    return f"<productsort>{''.join(map(sort, names))}</productsort>"


def declare(of, *names):
    return "".join(f'<variabledecl id="{name}" name="{name}">{sort(of)}</variabledecl>' for name in names)


def var(name):
    return f'<variable refvariable="{name}"/>'


def const(name):
    return f'<useroperator declaration="_{name}"/>'


def number(value, end=10):
    return f'<finiteintrangeconstant value="{value}">{span(8, end)}</finiteintrangeconstant>'


def times(count, term, name="numberof"):
    return op(name, f'<numberconstant value="{count}"><natural/></numberconstant>', term)


def every(name):
    return f"<all>{sort(name)}</all>"


def label(name, term):
    return f"<{name}><text>a comment</text><structure>{term}</structure></{name}>" if term else ""


def place(key="p", of="Day", marking="", more=""):
    return f'<place id="{key}">{label("type", sort(of))}{label("hlinitialMarking", marking)}{more}</place>'


def transition(guard="", more="", key="t"):
    return f'<transition id="{key}">{label("condition", guard)}{more}</transition>'


def arc(source, target, term, more=""):
    return f'<arc id="a" source="{source}" target="{target}">{label("hlinscription", term)}{more}</arc>'


def name(text):
    return f"<name><text>{text}</text></name>"


def partition(key, **groups):
    members = (
        f'<partitionelement id="_{group}" name="{group}">{"".join(map(const, days))}</partitionelement>'
        for group, days in groups.items()
    )
    return f'<partition id="{key}">{sort("Day")}{"".join(members)}</partition>'


DAYS = ("mon", "tue", "fri")  # not in the alphabet's order
DECLARATIONS = (
    named("Pair", product("Day", "Day"))
    + named("Day", enumerated("cyclicenumeration", DAYS))
    + named("Size", enumerated("finiteenumeration", ["small", "large"]))
    + named("Hour", span(8, 10))
    + named("Dot", "<dot/>")
    + named("Flag", "<bool/>")
    + partition("Half", soon=["mon", "tue"], late=["fri"])
    + declare("Day", "x", "y")
    + declare("Hour", "h")
)
X, Y, H, MON, TUE, FRI = var("x"), var("y"), var("h"), *map(const, DAYS)
TRUE, FALSE = '<booleanconstant value="true"/>', '<booleanconstant value="false"/>'
HALF = op("partitionelementof", X, attributes='refpartition="Half"')


def document(page, declarations=""):
    declared = label("declaration", f"<declarations>{DECLARATIONS}{declarations}</declarations>")
    return f'<net id="n"><page id="top">{page}</page>{declared}</net>'


def read(page, declarations=""):
    return symmetric_net(fromstring(document(page, declarations)))


def bindings(net):
    return reachable_bindings(net, net.initial, 10**5)[1]


def nested(operator, term, depth):
    for _ in range(depth):
        term = op(operator, term)
    return term


@pytest.mark.parametrize(
    ("of", "term", "expected"),
    [
        ("Dot", times(3, "<dotconstant/>"), {(): 3}),
        ("Flag", op("add", every("Flag"), TRUE), {False: 1, True: 2}),
        ("Hour", op("add", every("Hour"), number(9)), {8: 1, 9: 2, 10: 1}),
        ("Size", times(2, times(3, every("Size")), "scalarproduct"), {"small": 6, "large": 6}),
        ("Day", f"<empty>{sort('Day')}</empty>", {}),
        ("Day", op("add", times(0, X), TUE), {"tue": 1}),
        ("Day", op("add", X, X, op("successor", X)), {"mon": 2, "tue": 1}),
        ("Day", op("add", op("predecessor", X), op("successor", FRI)), {"fri": 1, "mon": 1}),
        ("Day", op("subtract", times(2, every("Day")), X, times(5, FRI)), {"mon": 1, "tue": 2}),
        ("Day", op("tuple", X), {"mon": 1}),
        ("Day", nested("successor", X, 98), {"fri": 1}),
        ("Half", HALF, {"soon": 1}),
        ("Pair", op("tuple", X, op("successor", X)), {("mon", "tue"): 1}),
        ("Pair", op("tuple", times(2, X), every("Day")), {("mon", day): 2 for day in DAYS}),
        ("Pair", op("tuple", op("add", X, TUE), FRI), {("mon", "fri"): 1, ("tue", "fri"): 1}),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_multiset_is_the_same_on_input_and_output_arcs(of, term, expected):
    places = place("day", marking=MON) + place("in", of, times(9, every(of))) + place("out", of)
    (binding,) = bindings(
        read(places + transition() + arc("day", "t", X) + arc("in", "t", term) + arc("t", "out", term))
    )
    put = Counter()
    for (_, colour), count, *_ in binding.puts:
        put[colour] += count
    assert put == expected
    assert {colour: count for (where, colour), count in binding.takes.items() if where == "in"} == expected


@pytest.mark.parametrize(
    ("guard", "expected"),
    [
        (op("equality", X, TUE), ["tue"]),
        (op("inequality", op("tuple", X, MON), op("tuple", TUE, MON)), ["fri", "mon"]),
        (op("lessthan", X, TUE), ["mon"]),
        (op("lessthanorequal", X, TUE), ["mon", "tue"]),
        (op("greaterthan", X, TUE), ["fri"]),
        (op("greaterthanorequal", H, number(9)), [9, 10]),
        (op("ltp", HALF, const("late")), ["mon", "tue"]),
        (op("gtp", HALF, const("soon")), ["fri"]),
        (op("and", TRUE, op("inequality", X, MON), op("inequality", X, FRI)), ["tue"]),
        (op("or", FALSE, op("equality", X, MON), op("equality", X, FRI)), ["fri", "mon"]),
        (op("not", op("equality", X, MON)), ["fri", "tue"]),
        (op("imply", op("greaterthan", X, MON), op("equality", X, FRI)), ["fri", "mon"]),
        (FALSE, []),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_condition_selects_bindings(guard, expected):
    assert [each.key() for each in bindings(read(transition(guard)))] == [(value,) for value in expected]


def test_places_keep_their_colours_and_arcs_their_patterns():
    page = place("p", "Pair") + place("q", "Hour") + place("r", "Dot") + transition()
    arcs = arc("p", "t", op("tuple", X, MON)) + arc("t", "p", op("tuple", op("successor", X), Y)) + arc("t", "r", "")
    net = read(page + arcs)
    assert net.places["p"].colours == Product(Enumeration(*DAYS), Enumeration(*DAYS))
    assert net.places["q"].colours == Integers(8, 10)
    fires = net.transitions["t"]
    assert [inscription(each) for each in [*fires.binders, *fires.puts]] == ["(x, 'mon')", "(successor(x), y)", ""]
    assert [each.name for each in fires.choices] == ["y"]


def test_names_pages_and_references():
    inner = f'<page id="i"><page id="j">{transition(more=name("go"))}<referencePlace id="r" ref="p"/></page></page>'
    places = place("p", marking=MON, more=name("stock")) + place("q", more=name("twin")) + place("s", more=name("twin"))
    net = read(places + inner + arc("r", "t", op("successor", var("1 st"))), declare("Day", "1 st"))
    assert list(net.places) == ["stock", "q", "s"]
    assert [repr(each) for each in bindings(net)] == ["go(_1_st='fri')"]
    assert list(read(place("p", more=name("q")) + place("q")).places) == ["p", "q"]


def test_a_table_is_looked_up_and_takes_no_other_colours():
    """Five variables of 100 colours each would be too many to try."""
    steps = [f"s{at}" for at in range(100)]
    declarations = named("Step", enumerated("cyclicenumeration", steps)) + named("Link", product("Step", "Step"))
    links = op("add", *(op("tuple", const(step), const(steps[2 * at % 100])) for at, step in enumerate(steps)))
    page = place("at", "Step", const("s0")) + place("links", "Link", links) + transition()
    page += arc("at", "t", var("a")) + arc("t", "at", var("e"))
    for here, there in zip("abcd", "bcde", strict=True):
        link = op("tuple", op("successor", var(here)), var(there))
        page += arc("links", "t", link) + arc("t", "links", link)
    net = read(page, declarations + declare("Step", *"abcde"))
    assert bindings(net)[0].values == {"a": "s0", "b": "s2", "c": "s6", "d": "s14", "e": "s30"}
    with pytest.raises(NetError, match="place 'links' is read as a table"):
        net.marking({"links": [("s1", "s1")]})


def taking(term, more=""):
    return place() + transition() + arc("p", "t", term, more)


ARC = "arc 'a' from 'p' to 't': "
WIDE = named("Wide", span(1, 1000)) + named("Huge", product("Wide", "Wide")) + declare("Wide", "u", "v", "w")
MANY = [f"v{at}" for at in range(101)]
REFUSED_PAGES = [
    ("<finalmarkings/>", "page 'top': <finalmarkings> in <page> is not supported"),
    (place(more="<capacity/>"), "place 'p': <capacity> in <place>"),
    (place(more='<toolspecific tool="Timer"/>'), "place 'p': <toolspecific> of the tool 'Timer'"),
    (place(marking=MON, more=label("hlinitialMarking", TUE)), "place 'p': <place> holds <hlinitialMarking> twice"),
    (place(more="<hlinitialMarking><text>1'mon</text></hlinitialMarking>"), "has text but no <structure>"),
    (place(marking=X), "place 'p': its initial marking reads the variable 'x'"),
    (place(marking=TRUE), "place 'p': its initial marking is of the sort bool, but must be of Day"),
    (place(of="Week"), "place 'p': the sort 'Week' is not declared"),
    (place(of="Hour", marking=number(11)), "the constant 11 is not in 8..10"),
    ('<place id="p"/>', "place 'p': it has no <type>"),
    (place() + place(), "place 'p': every node needs an id of its own"),
    ('<transition id="t" priority="2"/>', "transition 't': the attribute 'priority'"),
    (transition(more="<delay/>"), "transition 't': <delay> in <transition>"),
    (transition(X), "transition 't': its condition is of the sort Day"),
    (transition(op("contains", every("Day"), X)), "transition 't': the term <contains> is not supported"),
    (transition(op("equality", X, every("Day"))), "<all> gives a multiset, where one colour is needed"),
    (transition(op("equality", X, H)), "the second subterm of <equality> is of the sort 8..10"),
    (transition(op("lessthan", TRUE, FALSE)), "<lessthan> needs an enumeration or a range"),
    (transition(op("not", TRUE, TRUE)), "<not> has 2 subterms, but needs 1"),
    (transition(op("or", X)), "a subterm of <or> is of the sort Day"),
    (transition('<booleanconstant value="yes"/>'), "must be true or false, not 'yes'"),
    (taking(X, '<type value="inhibitor"/>'), ARC + "<type> in <arc>"),
    (taking(X).replace("<arc ", '<arc type="reset" '), ARC + "the type 'reset'"),
    (taking(""), ARC + "it has no <hlinscription>"),
    (taking(H), ARC + "its inscription is of the sort 8..10"),
    (taking(X + Y), ARC + "<structure> must hold one element, not 2"),
    (taking(var("z")), ARC + "the variable 'z' is not declared"),
    (taking("<variable/>"), ARC + "<variable> lacks its 'refvariable'"),
    (taking(const("sun")), ARC + "the constant '_sun' is not declared"),
    (taking(op("add", X, H)), ARC + "a subterm of <add> is of the sort 8..10"),
    (taking(op("successor", const("small"))), ARC + "<successor> needs a cyclic enumeration"),
    (taking(op("numberof", H, X)), ARC + "<variable> is not supported as a number of tokens"),
    (taking(times(-1, X)), ARC + "a number of tokens cannot be -1"),
    (taking(times(1.5, X)), "must be a whole number of up to 18 digits, not '1.5'"),
    (taking(times(10**9 + 1, X)), ARC + "a multiset has 1,000,000,001 tokens"),
    (taking(times(10**9, X)) + arc("p", "t", X), ARC + "with the arcs beside it"),
    (taking(nested("add", X, 2000)), ARC + "its nesting is deeper than the limit of 100"),
    (taking(op("add", every("Huge"), every("Huge"))), ARC + "a multiset lists 2,000,000 colours"),
    (place() + arc("p", "t", X), "arc 'a': 't' is no place or transition"),
    (place() + arc("p", "p", X), "arc 'a': it joins two places"),
    ('<referencePlace id="r" ref="r"/>', "referencePlace 'r': its references go in a circle"),
    (transition() + '<referencePlace id="r" ref="t"/>', "referencePlace 'r': it refers to the transition 't'"),
    (place(marking=MON) + place("q", "Huge", every("Huge")), "place 'q': it takes the initial marking past"),
    (transition(op("and", *(op("equality", var(v), var(v)) for v in "uvw"))), "'t': with up to 1,000,000,000 bindings"),
    (
        place(of="Wide") + transition(op("equality", var("u"), var("v"))) + arc("t", "p", every("Wide")),
        "transition 't': with up to 1,000,000 bindings of 1,000 colours each",
    ),
    (transition(op("and", *(op("equality", var(v), var(v)) for v in MANY))), "'t': it has 101 variables"),
]
REFUSED_DECLARATIONS = [
    ('<namedoperator id="f"/>', "declaration 'f': <namedoperator> is not supported"),
    (named("S", "<integer/>"), "declaration 'S': the sort <integer> is not supported"),
    (named("S", product("S", "Day")), "declaration 'S': the sort 'S' is defined by itself"),
    (named("Day", "<dot/>"), "the id 'Day' is declared twice"),
    (named("S", span(2, 1)), "the range 2..1 is empty"),
    (named("S", span(0, 10**6)), "declaration 'S': a colour set has 1,000,001 colours"),
    (named("S", product(*["Dot"] * 101)), "a product has 101 fields"),
    (named("S", enumerated("finiteenumeration", range(10_001))), "from 1 to 10,000 constants, not 10,001"),
    ("".join(named(f"S{at}", sort(f"S{at + 1}")) for at in range(2000)), "'S0': its nesting is deeper"),
    (partition("S", one=["mon"]), "declaration 'S': the partition leaves out colours of Day"),
    (partition("S", one=DAYS, two=["mon"]), "the constant 'mon' is in two elements"),
]


@pytest.mark.parametrize(("page", "message"), REFUSED_PAGES, ids=[message for _, message in REFUSED_PAGES])
def test_a_node_is_refused_by_name(page, message):
    with pytest.raises(NetError) as refusal:
        read(page, WIDE + declare("Dot", *MANY))
    assert message in str(refusal.value)


@pytest.mark.parametrize(("text", "message"), REFUSED_DECLARATIONS, ids=[each for _, each in REFUSED_DECLARATIONS])
def test_a_declaration_is_refused_by_name(text, message):
    with pytest.raises(NetError) as refusal:
        read("", text)
    assert message in str(refusal.value)


def test_an_unknown_element_is_refused_wherever_it_stands():
    page = place("p", "Pair", op("tuple", every("Day"), MON)) + transition(op("lessthan", H, number(9)))
    text = document(page + arc("p", "t", times(1, op("tuple", op("successor", X), Y))))
    assert len(bindings(symmetric_net(fromstring(text)))) == 3
    for at, element in enumerate(fromstring(text).iter()):
        if element.tag != "text":
            net = fromstring(text)
            list(net.iter())[at].append(fromstring("<novelty/>"))
            with pytest.raises(NetError):
                symmetric_net(net)


@pytest.mark.parametrize(
    "model", ["DatabaseWithMutex-COL-02", "PhilosophersDyn-COL-03", "TokenRing-COL-005", "BART-COL-002"]
)
def test_the_contests_counts(model):
    folder = shared("instances/pnml-coloured")
    (known,) = (
        row for row in csv.DictReader((folder / "counts.csv").read_text().splitlines()) if row["model"] == model
    )
    report = explore(symmetric_net(fromstring((folder / f"{model}.pnml").read_bytes())[0]))
    assert (report.nodes, report.arcs) == (int(known["states"]), int(known["arcs"]))
    assert (report.deadlocks > 0) == (known["deadlock"] == "TRUE")
