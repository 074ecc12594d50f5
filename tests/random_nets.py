"""Properties of random nets. `test_nets` runs these in a process of its own, with Numba's bounds checks on."""

import numpy as np
import pytest
from checker import verify
from hypothesis import Phase, assume, given, settings
from strategies import cells, net_problems

import petrishop
from ctpn.jit import kernel
from ctpn.statespace import explore

settings.register_profile("unshrunk", settings(), phases=[Phase.generate])  # shrinking whole runs takes minutes
settings.load_profile("unshrunk")
METHODS = ["decentral", "joint", "paper", "random", "spt", "fifo"]


@kernel
def fourth(values):
    return values[3]


def test_bounds_are_checked():
    with pytest.raises(IndexError):
        fourth(np.zeros(3))


def solved(problem, method, cycles):
    result = petrishop.solve(problem, method, cycles=cycles, searchers=1)
    verify(problem, result)
    assert petrishop.check(problem, result) == []
    return result


@settings(max_examples=60)
@given(cells())
def test_central_proves_the_least_makespan_of_the_state_space_with_waiting(cell):
    report = explore(cell.net, waiting=True, work=[name for name in cell.net.places if name.startswith(("raw", "at"))])
    result = solved(cell, "central", 40)
    assert result.optimal and result.objective == report.least_makespan
    for method in METHODS:
        assert solved(cell, method, 8).objective >= result.objective


@settings(max_examples=100)
@given(net_problems() | net_problems(limits=True))
def test_central_is_right_on_any_net_whose_state_space_is_small(problem):
    report = explore(problem.net, waiting=True, finish=problem.finish, max_states=5000)
    assume(report.complete and all(transition.puts for transition in problem.net.transitions.values()))
    result = solved(problem, "central", 40)
    assert result.optimal and result.objective == report.least_makespan


@settings(max_examples=80)
@given(cells(chance=True) | net_problems() | net_problems(chance=True) | net_problems(limits=True))
def test_every_result_replays_and_none_is_below_a_proven_bound(problem):
    central = solved(problem, "central", 6)
    assert all(solved(problem, method, 8).objective >= central.lower_bound for method in METHODS)
