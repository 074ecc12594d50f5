"""A net problem as its user meets it: scenario files, saved runs, the commands, and the pictures."""

import json
import shutil
from itertools import pairwise

import pandas as pd
import pytest
from support import ROOT, petrishop, shared, solved
from test_report import ODD, opened
from test_view import choose, needs_extra, press, serving

from ctpn import Enumeration, Integers, Net, NetError, Product, Put, Take, variables
from ctpn.statespace import explore
from petrishop import InputError, NetProblem, Result, check, compare, read, solve
from scenarios.net.occupancy import occupancy
from scenarios.registry import scenario_for

CELL = ROOT / "examples" / "cell" / "cell.toml"
HEAD = '[net]\nfile = "cell.pnml"\n'
LEAST = HEAD + "finish = { done = 4 }\n"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(CELL.parent, tmp_path / "cell")


def kiln(resources=("oven", "robot")):
    """Two ovens that keep a part until the robot has taken it out. Its colours are hard on files and pages."""
    baking = {(ODD, 1): 5, ('ä,  "b"', 0): 2}
    parts, (part,) = Product(Enumeration(*(name for name, _ in baking)), Integers(0, 1)), variables("part")
    net = Net("kiln")
    raw, baked, done = net.place("raw", parts, dict.fromkeys(baking, 2)), *(net.place(p, parts) for p in ("in", "done"))
    oven, robot = net.place("oven", tokens=2), net.place("robot", tokens=1)
    net.transition("=bake", [Take(raw, part), Take(oven)], [Put(baked, part)], delay=lambda part: baking[part])
    back = [Put(done, part), Put(oven), Put(robot, delay=1)]
    net.transition("unload", [Take(baked, part), Take(robot)], back, delay=1)
    return NetProblem(net, finish={done: 4}, resources=resources)


def held_in(problem, method="fifo"):
    result = solve(problem, method)
    held = occupancy(scenario_for(problem), result.rows)
    assert held.makespan == result.objective
    for lane in range(len(held.lanes)):
        periods = sorted((bar.start, bar.end) for bar in held.bars if bar.lane == lane)
        assert all(first[1] <= second[0] for first, second in pairwise(periods))
    return held


def test_a_scenario_file_gives_the_timed_net(folder, caplog):
    problem = read(CELL)
    lift, mount = (problem.net.transitions[name] for name in ("lift_gear", "mount_gear"))
    assert (problem.name, problem.ticks_per_unit, lift.delay, mount.delay) == ("cell", 2, 1, 0)
    assert {arc.place.name: arc.delay for arc in mount.puts} == {"gear_on_mill": 5, "robot": 0}
    assert not caplog.text and read(CELL, objective="makespan", encoding="cp1251").finish == {"done": 4}
    (folder / "late.toml").write_text(LEAST + "place_delays = { gears = 9 }")
    assert solve(folder / "late.toml", "fifo").objective == 0
    assert "late.toml: the initial tokens on 'gears' are ready at 0" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD, "[net]: the key 'finish' is missing"),
        ("net = 3", "[net]: expected keys with values"),
        (LEAST + "resource = []", "[net]: unknown key 'resource'; did you mean 'resources'?"),
        (LEAST.replace("cell", "absent"), "absent.pnml: cannot be read: No such file"),
        (LEAST.replace("pnml", "toml"), "cell.toml: broken XML"),
        (LEAST.replace('"cell.pnml"', "3"), "[net]: file: it must be the name of a PNML or CPN Tools file"),
        (HEAD + "finish = { dne = 4 }", "[net]: finish: unknown place 'dne'; did you mean 'done'?"),
        (HEAD + "finish = { done = 1.5 }", "finish: the number of tokens on 'done' must be a whole number"),
        (HEAD + "finish = { done = [] }", "finish: the number of tokens on 'done' must be a number"),
        (HEAD + 'finish = ["done"]', "finish: expected places with numbers"),
        (HEAD + "finish = {}", "finish: it must give the tokens of one place or more"),
        (LEAST + 'resources = "mill"', "resources: they must be a list of places"),
        (LEAST + 'resources = ["mil"]', "resources: unknown place 'mil'"),
        (LEAST + "place_delays = { load_gear = 1 }", "place_delays: unknown place 'load_gear'"),
        (LEAST + "place_delays = { done = -1 }", "place_delays: the delay of 'done' is negative"),
        (LEAST + "place_delays = { done = 1e12, mill = 0.001 }", "the delay of 'done' is over"),
        (LEAST + "transition_delays = { mill = 1 }", "transition_delays: unknown transition 'mill'"),
        (LEAST + 'transition_delays = { load_gear = "1" }', "the delay of 'load_gear' must be a number, not '1'"),
        (LEAST + "[shop]", "'shop' does not go with [net]"),
        (LEAST + "[agent]\nalfa = 1", "[agent]: unknown key 'alfa'"),
    ],
)
def test_a_wrong_scenario_file_is_named_with_the_place_and_cause(folder, text, message):
    (path := folder / "wrong.toml").write_text(text)
    with pytest.raises(InputError) as refusal:
        read(path)
    assert str(refusal.value).startswith(f"{path}: ") and message in str(refusal.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve cell.pnml", "cell.pnml: a PNML file does not say when its net has finished, so it needs a scenario"),
        ("solve cell.toml --setups absent.csv", "cell.toml: --setups does not apply to a net"),
        ("statespace cell.toml --time-unit hours", "cell.toml: --time-unit does not apply to a net"),
        ("solve cell.toml --objective tardiness", "cell.toml: a net's objective is always makespan"),
        ("solve cell.toml --encoding klingon", "unknown encoding 'klingon'"),
        ("solve cell.toml --method cpsat", "method 'cpsat' is not for a net"),
        ("export cell.toml --to cell.pnml", "cell.pnml: this is the file that is being read"),
    ],
)
def test_what_is_not_for_a_net_gets_one_line(folder, arguments, message):
    errors = petrishop(*arguments.split(), cwd=folder, code=2).stderr
    assert errors.startswith(f"error: {message}") and errors.count("\n") == 1


@pytest.mark.parametrize("command", ["solve", "compare"])
def test_a_net_that_cannot_finish_shows_the_way_to_its_deadlock(folder, command):
    (folder / "stuck.toml").write_text('name = "other"\n' + HEAD + "finish = { done = 5 }")
    last = petrishop(command, "stuck.toml", cwd=folder, code=2).stderr.splitlines()[-1]
    assert last.startswith("error: stuck.toml: the net cannot finish") and "deadlocked after load_" in last


@pytest.mark.slow
def test_a_saved_run_is_checked_opened_and_resumed_but_not_rescheduled(tmp_path):
    printed = solved(CELL, "--method", "decentral", "--cycles", 64, "--out", tmp_path)
    assert printed == Result.load(tmp_path).to_dict() and printed["firings"] == Result.load(tmp_path).firings
    assert list(printed["firings"][0]) == ["transition", "binding", "start", "end"]
    assert (tmp_path / "gantt.png").read_bytes().startswith(b"\x89PNG")
    for problem, name in ((CELL, "result.json"), (CELL, "firings.xlsx"), (tmp_path, "firings.csv")):
        assert "valid" in petrishop("check", problem, tmp_path / name).stdout
    pd.read_csv(tmp_path / "firings.csv").drop(columns="binding")[:-1].to_csv(tmp_path / "short.csv")
    assert "'done' ends with 3 tokens, not 4" in petrishop("check", CELL, tmp_path / "short.csv", code=1).stdout
    for problem, cycles in ((CELL, 128), (tmp_path, 192)):
        assert solved(problem, "--resume", "--cycles", cycles, "--out", tmp_path)["cycles"] == cycles
    refusal = petrishop("reschedule", tmp_path, "--events", "absent.csv", "--at", 1, code=2).stderr
    assert refusal.startswith(f"error: {tmp_path}: only shops and warehouses can be rescheduled")
    assert "--start does not apply" in petrishop("solve", tmp_path, "--start", "2026-03-02", code=2).stderr


def test_bindings_survive_each_kind_of_table_and_wrong_ones_are_named(tmp_path):
    result = solve(kiln(), "fifo", out=tmp_path)
    for problem in (kiln(), read(tmp_path)):
        for schedule in (tmp_path, tmp_path / "firings.csv", tmp_path / "firings.xlsx", pd.DataFrame(result.firings)):
            assert check(problem, schedule) == []
    for cell, message in (("part=1", "row 2: the binding: line 1, column 1: broken JSON"), ("3", "row 2: the binding")):
        (tmp_path / "wrong.csv").write_text(f"transition,binding,start,end\nunload,{cell},0,1\n")
        with pytest.raises(InputError, match=message):
            check(kiln(), tmp_path / "wrong.csv")
    for binding in ({}, {"part": "cog"}, {"part": {}}, {"part": ["cog", 0]}):
        assert check(kiln(), [result.firings[0] | {"binding": binding}])[0].startswith("firing 1: transition '=bake'")


def test_a_users_own_firings_are_not_replaced(tmp_path):
    (tmp_path / "firings.csv").write_text("mine")
    with pytest.raises(InputError, match="would replace this file"):
        solve(CELL, "fifo", out=tmp_path)


def test_the_state_space_and_the_exports(tmp_path):
    report = json.loads(petrishop("statespace", CELL, "--waiting", "--json").stdout)
    assert report["least_makespan"] == 20.5 and report["finished"] and report["deadlocks"]
    for suffix in ("pnml", "dot", "svg"):
        petrishop("export", CELL, "--to", tmp_path / f"net.{suffix}")
        assert "gear_on_lathe" in (tmp_path / f"net.{suffix}").read_text()
    bare = petrishop("statespace", tmp_path / "net.pnml", "--json", "--start", "2026-03-02")
    assert json.loads(bare.stdout)["nodes"] == explore(read(CELL).net, timed=False).nodes
    assert "--start does not apply" in bare.stderr


def test_the_least_makespan_counts_markings_that_are_not_dead_and_firings_that_put_nothing():
    net = Net()
    raw, good, scrap = net.place("raw", tokens=1), net.place("good"), net.place("scrap")
    net.transition("make", [Take(raw)], [Put(good)], delay=2)
    net.transition("drop", [Take(good)], [Put(scrap)], delay=3)
    report = explore(net, finish={"good": 1})
    assert (report.least_makespan, report.finished, report.deadlocks) == (2, 0, 1)
    net.transition("melt", [Take(scrap)], delay=4)
    net.transition("sell", [Take(good)], delay=8)
    finish = {"raw": 0, "good": 0, "scrap": 0}
    report = explore(net, finish=finish, waiting=True)
    assert report.least_makespan == solve(NetProblem(net, finish=finish)).objective == 9
    assert (report.nodes, report.finished) == (explore(net, waiting=True).nodes, 1)
    assert explore(net, finish=finish, timed=False).least_makespan is None
    with pytest.raises(NetError, match="not both"):
        explore(net, finish=finish, work=["raw"])


def test_each_unit_has_a_lane_and_each_part_a_colour():
    held = held_in(kiln())
    assert held.lanes == ["oven #1", "oven #2", "robot"] and len(held.parts) == 4
    for part, name in enumerate(held.parts):
        oven, robot = (bar for bar in held.bars if bar.part == part)
        assert oven.end == robot.start + 1 == robot.end - 1 and name.startswith(oven.label)
    assert held.utilisation()["robot"] == pytest.approx(8 / held.makespan, abs=1e-4)
    assert held_in(kiln(resources=())).lanes == ["=bake #1", "=bake #2", "unload"]


def test_a_resource_may_change_its_colour_be_made_or_be_used_up():
    net, (side,) = Net(), variables("side")
    arm = net.place("arm", Enumeration("left", "right"), ["left"])
    raw, glue, done = net.place("raw", tokens=2), net.place("glue"), net.place("done")
    net.transition("mix", [Take(net.place("powder", tokens=2))], [Put(glue)], delay=1)
    turned = Put(arm, lambda side: "left" if side == "right" else "right")
    net.transition("join", [Take(raw), Take(arm, side), Take(glue)], [Put(done), turned], delay=3)
    held = held_in(NetProblem(net, finish={done: 2}, resources=[arm, glue]))
    assert held.lanes == ["arm", "glue #1", "glue #2"]
    assert sorted(bar[:3] for bar in held.bars) == [(0, 1, 4), (0, 4, 7), (1, 1, 7), (2, 4, 7)]


def test_a_net_that_starts_finished_is_saved(tmp_path):
    problem = NetProblem(kiln().net, finish={"done": 0}, resources=["oven"])
    assert solve(problem, "fifo", out=tmp_path).firings == [] == check(problem, tmp_path / "firings.csv")


def test_a_public_cell_is_solved_from_its_file():
    path = shared("instances/cells/three-robots-2.toml")
    assert solved(path)["objective"] == 30
    held = held_in(read(path))
    for part in range(6):  # with no buffers, a part holds one resource after another
        assert all(a.end == b.start for a, b in pairwise(bar for bar in held.bars if bar.part == part))


def test_the_report_shows_the_net_and_its_resources(page, tmp_path):
    solve(kiln(), "fifo", out=tmp_path)
    assert {"Schedule", "Utilisation", "The net"} <= set(opened(page, tmp_path))
    gantt = page.locator(".chart").first
    assert gantt.locator(".ytick").all_text_contents() == ["oven #1", "oven #2", "robot"]
    assert gantt.locator(".point").count() == 8 and f"{ODD}, 1" in gantt.locator(".bartext").all_text_contents()
    assert page.get_by_alt_text("The net").evaluate("image => image.naturalWidth") > 300


@pytest.mark.slow
def test_nets_and_shops_are_compared_in_a_report_that_fits_a_phone(page, tmp_path):
    arguments = "--methods", "decentral,fifo", "--replications", 2, "--cycles", 64, "--disturbed", "--json"
    study = json.loads(petrishop("compare", CELL, "ft06", *arguments, "--out", tmp_path).stdout)
    assert {(row["problem"], row["condition"]) for row in study["table"]} == {
        ("cell", "calm"),
        ("ft06", "calm"),
        ("ft06", "disturbed"),
    }
    page.set_viewport_size({"width": 400, "height": 800})
    assert opened(page, tmp_path).count("The net") == 1
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    assert page.locator(".drawing").evaluate("box => box.scrollWidth > box.clientWidth")


def test_a_large_net_is_left_out_of_the_report(tmp_path):
    net = Net("line")
    places = [net.place(f"p{at}", tokens=int(at == 0)) for at in range(200)]
    for before, after in pairwise(places):
        net.transition(f"to {after.name}", [Take(before)], [Put(after)], delay=1)
    compare(NetProblem(net, finish={places[-1]: 1}), ["fifo"], 1, out=tmp_path)
    assert "200 places, 199 transitions and 398 arcs, it is too large" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
@needs_extra
def test_a_net_can_be_watched(start, page):
    with serving(start, CELL) as address:
        page.goto(address)
        assert not choose(page, "fifo") & {"cpsat", "edd"}
        press(page, "Step")
        page.get_by_text("Stopped: cycles.").wait_for()
        assert page.get_by_role("cell", name="load_gear", exact=True).count() == 2
        page.goto("about:blank")
