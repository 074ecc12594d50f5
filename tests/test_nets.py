"""Agents on a user's own net."""

import os
import runpy
import subprocess
import sys

import numpy as np
import pytest
from checker import verify
from support import ROOT, shared

import petrishop
from broker.stepper.episode import AT_BOUND, DEADLOCKED, FINISHED
from broker.stepper.floor import successors
from broker.stepper.stepper import Stepper
from ctpn import Net, Put, Take, Uniform
from ctpn.compiled import CompiledNet, Rule
from petrishop import InputError, NetProblem
from scenarios.registry import scenario_for

METHODS = ["central", "decentral", "joint", "paper", "random", "spt", "lpt", "fifo", "mwkr"]
OPTIMA = {"three-robots-2": 30, "two-routes-6": 99, "three-robots-5": 70}


def crossing_cell():
    net = runpy.run_path(ROOT / "examples" / "cell_deadlock.py")["cell"]
    return NetProblem(net, finish={"done": ["gear", "shaft"]}, resources=["idle"])


def shared_operator(delay=4):
    """Both machines need the operator to start, and only a second transition lets the operator go."""
    net = Net("operator")
    operator, done = net.place("operator", tokens=1), net.place("done")
    for name in "ab":
        raw, machine, busy = net.place(f"raw {name}", tokens=2), net.place(name, tokens=1), net.place(f"busy {name}")
        net.transition(f"start {name}", [Take(raw), Take(machine), Take(operator)], [Put(busy)], delay=delay)
        net.transition(f"release {name}", [Take(busy)], [Put(done), Put(machine), Put(operator)])
    return NetProblem(net, finish={done: 4}, resources=["a", "b"])


@pytest.mark.slow
def test_random_nets_with_bounds_checks(tmp_path):
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", ROOT / "tests" / "random_nets.py"]
    done = subprocess.run(command, env=checked, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("make", "least"), [(crossing_cell, 10), (shared_operator, 16)])
def test_no_method_takes_a_deadlock_for_a_schedule_or_fires_twice_on_one_token(make, least, method):
    problem = make()
    result = petrishop.solve(problem, method, cycles=20)
    verify(problem, result)
    assert result.objective == least


def test_an_episode_that_does_not_finish_costs_more_than_any_that_does():
    environment = scenario_for(crossing_cell()).environment()
    rule, seeds = Rule(np.zeros(6)), range(8)
    unguarded = Stepper(type(environment)(**vars(environment) | {"lookahead": None}), 8).dispatch(rule, seeds)
    short = Stepper(type(environment)(**vars(environment) | {"lookahead": None, "firings": 1}), 8).dispatch(rule, seeds)
    guarded = Stepper(environment, 8).dispatch(rule, seeds)
    assert [set(each.endings) for each in (unguarded, short, guarded)] == [{DEADLOCKED}, {AT_BOUND}, {FINISHED}]
    assert min(unguarded.costs.min(), short.costs.min()) > guarded.costs.max()


def test_with_random_delays_episodes_differ_and_the_result_is_no_lucky_draw(caplog):
    costs = []

    class Watcher:
        def __init__(self, workplace):
            pass

        def choose(self, perception):
            return [0] * len(perception.decisions)

        def learn(self, lesson):
            costs.append(lesson.costs[:, 0].tolist())

    result = petrishop.solve(shared_operator(Uniform(0, 100)), "decentral", learner=Watcher, cycles=64, batch=32)
    assert len(set(costs[0])) > 20 and costs[0] != costs[-1] and min(costs[0]) < 150
    assert result.objective == 4 * 50 and "timed with their means" in caplog.text


def test_a_successor_is_read_off_the_net_and_not_off_the_numbering():
    net = Net()
    raw, first, second = net.place("raw", tokens=1), net.place("first"), net.place("second")
    net.transition("last", [Take(second)])
    net.transition("begin", [Take(raw)], [Put(first)])
    net.transition("other", [Take(net.place("apart", tokens=1))])
    net.transition("middle", [Take(first)], [Put(second)])
    assert successors(CompiledNet(net).arrays, np.ones(4, bool)).tolist() == [-1, 3, -1, 0]


def test_a_rule_that_would_go_round_for_ever_is_led_to_the_finish():
    net = Net()
    here, there, done = net.place("here", tokens=1), net.place("there"), net.place("done")
    net.transition("go", [Take(here)], [Put(there)], delay=1)
    net.transition("return", [Take(there)], [Put(here)], delay=1)
    net.transition("work", [Take(here)], [Put(done)], delay=9)
    problem = NetProblem(net, finish={"done": 1})
    verify(problem, petrishop.solve(problem, "spt"))
    assert [petrishop.solve(problem, method, cycles=300).objective for method in ("central", "decentral")] == [9, 9]


def test_a_net_that_cannot_finish_is_refused_with_the_way_to_its_deadlock():
    with pytest.raises(InputError, match=r"cell: the net cannot finish.* 3 tokens on 'done'.*load\(part='gear'\) at 0"):
        petrishop.solve(NetProblem(crossing_cell().net, finish={"done": 3}))


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIMA)
def test_the_public_cells(name):
    cell = petrishop.read(shared(f"instances/cells/{name}.toml"))
    central, agents = (
        petrishop.solve(cell, cycles=300),
        petrishop.solve(cell, "decentral", transport="processes", workers=2),
    )
    verify(cell, central)
    verify(cell, agents)
    assert central.optimal and central.objective == OPTIMA[name] and agents.objective <= 1.05 * OPTIMA[name]
    assert list(agents.agents) == [f"resource-{place}" for place in cell.resources]


def test_both_reach_the_bound_on_the_largest_cell():
    cell = petrishop.read(shared("instances/cells/five-parts-2.toml"))
    for result in (petrishop.solve(cell, cycles=300), petrishop.solve(cell, "decentral", cycles=5000)):
        verify(cell, result)
        assert result.optimal
