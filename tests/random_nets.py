"""Properties of random nets. `test_nets` runs these in a process of its own, with Numba's bounds checks on."""

import numpy as np
import pytest
from checker import verify
from hypothesis import Phase, assume, given, settings
from strategies import cells, net_problems

import petrishop
from ctpn.jit import kernel
from ctpn.statespace import explore
from scenarios.registry import scenario_for

settings.register_profile("unshrunk", settings(), phases=[Phase.generate])  # shrinking whole runs takes minutes
settings.load_profile("unshrunk")
METHODS = ["decentral", "joint", "paper", "random", "spt", "fifo"]


@kernel
def fourth(values):
    return values[3]


def test_bounds_are_checked():
    with pytest.raises(IndexError):
        fourth(np.zeros(3))


def solved(scenario, method, cycles):
    """Methods share a scenario, since the search for a way to finish takes seconds in an unbounded net."""
    result = petrishop.solve(scenario, method, cycles=cycles, searchers=1)
    verify(scenario.problem, result)
    assert petrishop.check(scenario.problem, result) == []
    return result


@settings(max_examples=60)
@given(cells())
def test_central_proves_the_least_makespan_of_the_state_space_with_waiting(cell):
    report = explore(cell.net, waiting=True, work=[name for name in cell.net.places if name.startswith(("raw", "at"))])
    result = solved(scenario := scenario_for(cell), "central", 40)
    assert result.optimal and result.objective == report.least_makespan
    for method in METHODS:
        assert solved(scenario, method, 8).objective >= result.objective


@settings(max_examples=100)
@given(net_problems() | net_problems(limits=True))
def test_central_is_right_on_any_net_whose_state_space_is_small(problem):
    report = explore(problem.net, waiting=True, finish=problem.finish, max_states=5000)
    assume(report.complete and all(transition.puts for transition in problem.net.transitions.values()))
    result = solved(scenario_for(problem), "central", 40)
    assert result.optimal and result.objective == report.least_makespan


@settings(max_examples=80)
@given(cells(chance=True) | net_problems() | net_problems(chance=True) | net_problems(limits=True))
def test_every_result_replays_and_none_is_below_a_proven_bound(problem):
    central = solved(scenario := scenario_for(problem), "central", 6)
    assert all(solved(scenario, method, 8).objective >= central.lower_bound for method in METHODS)
