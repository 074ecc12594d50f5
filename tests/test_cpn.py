"""Files of CPN Tools: their language, their pages, what is refused, and the commands that take them."""

import json
import re
from collections import Counter

import pytest
from cpn_files import Page, cpn
from support import ROOT, petrishop, shared, solved

from ctpn import Interpreter, NetError
from ctpn.compiled import CompiledNet
from ctpn.cpn import from_cpn
from ctpn.drawing import to_dot
from ctpn.pnml import from_pnml
from ctpn.statespace import explore
from petrishop import InputError, Result, check, read, solve

CELL = ROOT / "examples" / "robot-cell" / "robot-cell.toml"
DECLARED = [
    "colset INTS = list INT",
    "colset PAIR = product INT * STRING",
    "colset TIMED = int timed",
    "colset SMALL = int with 1..3",
    "colset LIGHT = with red | green",
    "colset PH = index ph with 1..3",
    "colset PART = record size:INT * light:LIGHT",
    "colset ODD = subset SMALL by fn n => n mod 2 = 1",
    "var n, m : INT",
    "var s : SMALL",
    "var l : INTS",
    "fun sum [] = 0 | sum (x :: rest) = x + sum rest;",
    "fun even 0 = true | even n = odd (n - 1) and odd 0 = false | odd n = even (n - 1);",
    "fun next (ph(i)) = ph(i mod 3 + 1);",
]


def net_of(page, *more):
    return from_cpn(cpn([*DECLARED, *more], page))


def colours(marking):
    return Counter(token.colour for token in marking.elements())


def ended(net, seed=0, steps=1000):
    run = Interpreter(net, seed=seed)
    run.run(steps)
    return run.marking


def counts(net, **options):
    report = explore(net, gradually=True, **options)
    assert report.complete, report.stopped
    return report.nodes, report.arcs


@pytest.mark.parametrize(
    ("kind", "text", "wanted"),
    [
        ("INT", "1 + 2 * 3 - 4", [3]),
        ("INT", "~7 div 2", [-4]),
        ("INT", "~7 mod 2", [1]),
        ("INT", "10 - 3 - 2", [5]),
        ("INT", "if 1 < 2 andalso not (2 <> 2) orelse 1 div 0 = 1 then 1 else 0", [1]),
        ("INT", 'case (2, "b") of (1, _) => 10 | (k, "b") => k | _ => 30', [2]),
        ("INT", "let val (a, b) = (2, 3) fun twice f x = f (f x) in twice (fn x => x * a) b end", [12]),
        ("INT", "let val x = 1 val f = fn y => x + y val x = 5 in f x end", [6]),
        ("INT", "sum (1 :: 2 :: [3] ^^ [4])", [10]),
        ("INT", "foldl (fn (x, so) => 10 * so + x) 0 [1, 2, 3]", [123]),
        ("INT", "foldr (fn (x, so) => 10 * so + x) 0 [1, 2, 3]", [321]),
        ("INT", "#size {light = red, size = 4} + #1 (5, 6)", [9]),
        ("INT", "floor 2.7 + round 2.5 + Int.max (1, 2)", [6]),
        ("INT", "2`1 ++ 1`2 -- 1`1 (* a (* nested *) comment *)", [1, 2]),
        ("INT", "size (2 ** (1`1 ++ 2`5))", [6]),
        ("INT", "[4, 4, 5]", [4, 4, 5]),
        ("INT", "empty", []),
        ("UNIT", "[]", []),
        ("UNIT", "[true] % () ++ [true] % () ++ [false] % ()", [(), ()]),
        ("INT", "2 ** 1`2 ++ ~1`3 ++ [true] // 1`4", [2, 2, 4]),
        ("INT", '1`1 (* 5" pipe *) ++ 1`2 (* 7" pipe *)', [1, 2]),
        ("INT", "hd (1`1 ++ 1`2 ++ 1`1 -- 1`1)", [2]),
        ("INT", "case 1`7 of [] => 0 | x :: _ => x", [7]),
        ("BOOL", "true andalso if false then true else false", [False]),
        ("INTS", "remdupl [1, 2, 1] ^^ sort (op <) (List.tabulate (2, fn i => 9 - i))", [(2, 1, 8, 9)]),
        ("TIMED", "[1, 2] @+ 5", [1, 2]),
        ("INTS", "[4, 4, 5]", [(4, 4, 5)]),
        ("INTS", "1`[]", [()]),
        ("INTS", "List.filter even (map (fn x => x + 1) (rev [1, 2, 3]))", [(4, 2)]),
        ("BOOL", "1`1 <<= 1`1 ++ 1`2", [True]),
        ("STRING", '"(* a" ^ Int.toString ~1', ["(* a~1"]),
        ("PAIR", '(1, "a")', [(1, "a")]),
        ("PH", "PH.all() -- 1`(next (ph(3)))", ["ph(2)", "ph(3)"]),
        ("ODD", "ODD.all()", [1, 3]),
        ("PART", "PART.set_size {size = 1, light = green} 2", [("green", 2)]),
    ],
)
def test_expressions_have_the_values_of_ml(kind, text, wanted):
    assert colours(net_of(Page().place("p", kind, text)).initial["p"]) == Counter(wanted)


def test_variables_are_bound_by_patterns_equations_and_small_colour_sets():
    page = Page().place("queue", "INTS", "[5, 7]").place("out", "PAIR")
    page.transition("t", {"queue": "n :: l"}, {"out": "(m, Int.toString s)"}, guard="[m = 2 * n, s <> 2]")
    found = [binding.values for binding in Interpreter(net_of(page)).enabled()]
    assert found == [{"l": (7,), "m": 10, "n": 5, "s": s} for s in (1, 3)]


def test_two_variables_on_one_arc_need_two_tokens():
    page = Page().place("p", "INT", "1`1 ++ 2`2").transition("t", {"p": "1`n ++ 1`m"})
    assert [binding.key() for binding in Interpreter(net_of(page)).enabled()] == [(1, 2), (2, 1), (2, 2)]


def test_a_named_count_and_a_list_of_tokens_bind_too():
    page = Page().place("p", "INT", "1`1 ++ 2`2").place("q", "INTS", "1`[5]").transition("t", {"p": "k`n", "q": "[l]"})
    assert [binding.values for binding in Interpreter(net_of(page, "val k = 2;")).enabled()] == [{"l": (5,), "n": 2}]


def test_an_output_that_is_wrong_matters_only_if_its_binding_fires():
    def counter(steps):
        page = Page().place("count", "SMALL", "1").place("steps", tokens=f"{steps}`()")
        return net_of(page.transition("up", {"count": "s", "steps": ""}, {"count": "s + 1"}))

    assert counts(counter(2)) == (3, 2) and colours(ended(counter(2))["count"]) == {3: 1}
    for use in (counts, ended):
        with pytest.raises(NetError, match="the arc to 'count': 4 is not in SMALL"):
            use(counter(3))


def test_too_many_combinations_of_tokens_are_refused():
    page = Page().place("p", "MANY", "MANY.all()").transition("t", {"p": "1`n ++ 1`m"})
    with pytest.raises(NetError, match="transition 't': its input tokens have more than 200,000 combinations"):
        ended(net_of(page, "colset MANY = int with 1..500"))


def test_the_delays_of_a_transition_and_its_arc_add_up_on_timed_places_alone():
    page = Page().place("a", "TIMED", "1`3@10").place("b", "TIMED").place("plain", "INT")
    page.transition("t", {"a": "n"}, {"b": "n @+ n", "plain": "n"}, time="@+ 2 * n")
    marking = ended(net_of(page))
    assert [token.time for place in ("b", "plain") for token in marking[place]] == [19, 10]


def test_the_smaller_priority_goes_first():
    page = Page().place("p", tokens="()").transition("low", {"p": ""}).transition("high", {"p": ""}, priority="P_HIGH")
    assert [binding.transition.name for binding in Interpreter(net_of(page)).enabled()] == ["high"]


def test_an_inhibitor_arc_waits_for_an_empty_place():
    page = Page().place("busy", "INT", "1`1 ++ 1`2").place("go", tokens="()")
    page.transition("clear", {"busy": "n"}).transition("start", {"go": ""}).arc("busy", "start", "Inhibitor")
    assert counts(net_of(page)) == (5, 5)


@pytest.mark.parametrize(
    ("draw", "mean"),
    [
        ("discrete (1, 5)", 3),
        ("SMALL.ran ()", 2),
        ("round (uniform (0.0, 10.0))", 5),
        ("round (exponential 0.1)", 10),
        ("round (normal (20.0, 4.0))", 20),
        ("round (erlang (3, 0.5))", 6),
        ("poisson 4.0", 4),
        ("binomial (10, 0.3)", 3),
        ("10 * bernoulli 0.5", 5),
    ],
)
def test_draws_follow_their_seed_and_have_their_means(draw, mean):
    page = Page().place("go", tokens="1000`()").place("out", "INT")
    net = net_of(page.transition("t", {"go": ""}, {"out": "n"}, code=f"output (n); action {draw};"))
    assert ended(net, 1, 30) == ended(net, 1, 30) != ended(net, 2, 30)
    assert sum(colours(ended(net)["out"]).elements()) / 1000 == pytest.approx(mean, rel=0.1)
    with pytest.raises(NetError, match=r"transition 't'.*draws at random, so the net can only be simulated"):
        explore(net, gradually=True)


def test_each_substitution_has_its_own_places_but_for_ports_and_fusion_sets():
    fused = '<fusioninfo name="F0"/>'
    top = Page().place("a", "INT", "1").place("b", "INT").place("c", "INT").place("tool", tokens="2`()", extra=fused)
    top.substitute("first", "Stage", {"in": "a", "out": "b"}).substitute("second", "Stage", {"in": "b", "out": "c"})
    stage = Page("Stage").place("in", "INT", "99").place("out", "INT").place("used").place("tool", extra=fused)
    stage.transition("work", {"in": "n", "tool": ""}, {"out": "n + 1", "used": ""})
    net = from_cpn(cpn(DECLARED, top, stage, fusions=[["Top.tool", "Stage.tool"]]))
    held = {place: colours(tokens) for place, tokens in ended(net).items() if tokens}
    assert held == {"c": {3: 1}, "first/used": {(): 1}, "second/used": {(): 1}}
    assert re.findall(r"label=(first|second)\b", to_dot(net)) == ["first", "second"]


def queue(parts):
    """Its unfolding has lists of every length."""
    page = Page().place("raw", "TIMED", parts).place("queue", "INTS", "1`[]").place("done", "TIMED")
    page.place("oven", "TIMED", "0").transition("join", {"raw": "n", "queue": "l"}, {"queue": "l ^^ [n]"})
    return page.transition(
        "bake", {"queue": "n :: l", "oven": "0"}, {"queue": "l", "done": "n", "oven": "0"}, time="@+n"
    )


def test_a_queue_is_explored_scheduled_and_exported_as_far_as_it_can_grow(saved, tmp_path):
    file = saved(cpn(DECLARED, queue("1`1 ++ 1`2 ++ 1`3")), "queue.cpn")
    assert counts(from_cpn(file.read_text()), timed=False) == (38, 60)
    problem = saved('[net]\nfile = "queue.cpn"\nfinish = { done = 3 }\nresources = ["oven"]', "queue.toml")
    result = solve(problem, "fifo")
    assert result.objective == 6 and check(problem, result) == []
    petrishop("export", file, "--to", tmp_path / "queue.pnml")
    assert counts(from_pnml((tmp_path / "queue.pnml").read_bytes())) == (38, 60)


def test_a_long_count_is_explored_to_its_end_and_an_endless_one_is_partial():
    def counter(guard):
        return net_of(Page().place("p", "INT", "0").transition("up", {"p": "n"}, {"p": "n + 1"}, guard=guard))

    assert counts(counter("[n < 999]")) == (1000, 999)
    report = explore(counter(""), gradually=True)
    assert (report.complete, report.stopped, report.deadlocks) == (False, "new colours keep coming on p", 0)


def one(put="n", kind="INT", take="n", **labels):
    return Page().place("a", "INT", "1").place("b", kind).transition("t", {"a": take}, {"b": put}, **labels)


@pytest.mark.parametrize(
    ("page", "declared", "message"),
    [
        (one('eval("1")'), [], "page 'Top', transition 't', the arc to 'b': 'eval' is not declared"),
        (one("(1, 2)"), [], r"the arc to 'b': \(1, 2\) is not in INT"),
        (one("tl [n]", "FEW"), ["colset FEW = list INT with 1..3"], r"\[\] is not in FEW"),
        (one("1", take="w"), ["var w : STRING"], "the arc from 'a': 'w' is of STRING, not of INT"),
        (one("case n of n => n @+ n", "TIMED"), [], "use brackets to say what it delays"),
        (one("cap"), ["val cap = 1;", "fun g x = let val cap = 2 in cap end; val cap = valOf 5;"], "it uses 'cap'"),
        (one("cap"), ["val cap = 1;", "val {cap, w} = frob ();"], "it uses 'cap'"),
        (one("f n"), ["datatype t = no | yes;", "fun f no = 0 | f yes = 1;"], "it uses 'f': .*it uses 'no'"),
        (one(), ["open List;"], "declarations: 'open List;'"),
        (Page().place("p", "INT", "1`1@5"), [], "place 'p': a time on the untimed INT"),
        (Page().place("p", "TIMED", "(2`1@5) -- 1`1"), [], "tokens with a time can only be added"),
        (one("n + m"), [], "transition 't': no input arc or equation binds 'm'"),
        (one('"a"'), [], "the arc to 'b': 'a' is not in INT"),
        (one("n div 0"), [], "the arc to 'b': it divides by zero"),
        (one("n @+ 2"), [], "a delay on the untimed INT is not supported"),
        (one(take="n @+ 2"), [], "the arc from 'a': a time on an input arc"),
        (one(time="@+ 1.5"), [], "its time: .*real time is not supported"),
        (one(kind="REAL"), ["colset REAL = real"], "place 'b': .*real colour sets are not supported"),
        (one("!r"), ["<globref><id>r</id><ml>0</ml></globref>"], "the arc to 'b': '!' is not supported"),
        (one("f n"), ["fun f x = (print x; x);"], "the arc to 'b': it uses 'f': .*';' is not supported"),
        (one(), ['<use><ml>"more.sml"</ml></use>'], '`use` of the file "more.sml"'),
        (one().arc("b", "t", "Reset"), [], "transition 't': its arc of the kind 'Reset', at 'b'"),
        (one(extra="<channel><text>c!n</text></channel>"), [], "transition 't': <channel> is not supported"),
        (one().substitute("s", "Top", {}), [], "page 'Top' is a subpage of itself"),
        (one("f n"), ["fun f x = 1 + f x;"], "'f' is called more than 1,000 deep"),
        (one("f 60"), ["fun f 0 = 1 | f x = f (x - 1) + f (x - 1);"], "more than 500,000 calls"),
        (one("length (f [1])"), ["fun f x = f (x ^^ x);"], "longer than 100,000"),
        (one("(" * 500 + "n" + ")" * 500), [], "nested more than 100 deep"),
        (one("BIG.all()"), ["colset BIG = int with 1..1000000000"], "BIG has more than 100,000 colours"),
    ],
)
def test_what_is_not_supported_is_refused_with_its_place(page, declared, message):
    with pytest.raises(NetError, match=message):
        ended(net_of(page, *declared))


def test_what_is_left_out_is_said(caplog):
    text = '(* we use k and log *) val k = 3; fun log x = let val (a, b) = x in print "open" end;'
    assert colours(ended(net_of(one("k"), text))["b"]) == {3: 1}
    assert "the declarations of log are not supported, and the net does not use them" in caplog.text


def test_a_bare_file_is_no_problem_and_has_its_own_time(saved):
    file = saved(cpn(DECLARED, one()), "net.cpn")
    with pytest.raises(InputError, match=r'net.cpn: a CPN Tools file does not say .* file = "net.cpn"'):
        read(file)
    with pytest.raises(InputError, match="place_delays: a file of CPN Tools has its own time"):
        read(saved('[net]\nfile = "net.cpn"\nfinish = { b = 1 }\nplace_delays = { b = 2 }', "net.toml"))


def test_simulate_gives_the_trace_and_the_tokens_over_time(saved):
    page = Page().place("raw", "TIMED", "1`1@2 +++ 1`2@8").place("done", "TIMED")
    file = saved(cpn(DECLARED, page.transition("bake", {"raw": "n"}, {"done": "n"}, time="@+2")), "oven.cpn")
    run = json.loads(petrishop("simulate", file, "--json").stdout)
    assert [(each["values"], each["start"], each["end"]) for each in run["trace"]] == [
        ({"n": 1}, 2, 4),
        ({"n": 2}, 8, 10),
    ]
    assert (run["stopped"], run["time"], run["transitions"]) == ("dead", 10, {"bake": 2})
    assert run["places"]["raw"] == {"least": 0, "mean": 1.0, "most": 2, "last": 0}
    text = petrishop("simulate", file, "--until", 5).stdout
    assert text.startswith("at 2: bake n=1\n") and re.search(r"\nraw +1 +1.40 +2 +1\n", text)
    assert text.endswith("Stopped after 1 firing, at time 5: --until was reached.\n")


def test_simulate_takes_a_shop_and_follows_its_seed():
    first, again, other = (petrishop("simulate", "xiong-zhou-1", "--seed", seed, "--json").stdout for seed in (1, 1, 2))
    assert first == again and json.loads(first)["trace"] != json.loads(other)["trace"]
    assert json.loads(first)["transitions"] == {"process": 12}


def test_both_executors_run_the_example_alike():
    compiled = CompiledNet(net := read(CELL).net)
    traces = compiled.run(range(30), 100)
    assert all(compiled.trace(traces, seed) == Interpreter(net, seed=seed).run() for seed in range(30))


@pytest.mark.slow
def test_the_example_is_verified_and_then_scheduled_by_agents_in_processes(tmp_path):
    free = json.loads(petrishop("statespace", CELL, "--waiting", "--json").stdout)
    safe = json.loads(petrishop("statespace", CELL, "--waiting", "--avoidance", "--json").stdout)
    assert free["complete"] and safe["complete"] and free["deadlocks"] > 0 == safe["deadlocks"]
    result = solved(CELL, "--method", "decentral", "--transport", "processes", "--cycles", 2000, "--out", tmp_path)
    assert result["objective"] == free["least_makespan"] == safe["least_makespan"] < solve(CELL, "fifo").objective
    assert check(CELL, Result.load(tmp_path)) == check(tmp_path, tmp_path / "firings.csv") == []


@pytest.mark.parametrize(
    ("name", "size", "known"),
    [
        ("DiningPhilosophers", 5, (11, 30)),
        ("DiningPhilosophers", 10, (123, 680)),
        ("DistributedDataBase", 3, (28, 42)),
        ("DistributedDataBase", 6, (1459, 4872)),
        ("2-1DeterministicProtocol", None, (31, 30)),
        ("7-2LimitProtocol", None, (13215, 52784)),
    ],
)
def test_public_files_have_the_counts_of_cpn_tools(name, size, known):
    text = shared(f"instances/cpn/{name}.cpn").read_text("latin-1")
    assert counts(from_cpn(re.sub(r"val n = \d+;", f"val n = {size};", text))) == known


def test_public_files_simulate_or_are_refused_by_name():
    refused = {}
    for path in shared("instances/cpn").glob("*.cpn"):
        try:
            assert Interpreter(from_cpn(path.read_bytes())).run(200)
        except NetError as error:
            refused[path.stem] = str(error)
    assert list(refused) == ["logistics"] and "`use`" in refused["logistics"]
