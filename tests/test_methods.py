import gc
import time
import weakref
from itertools import pairwise, permutations
from unittest import mock

import pytest
from checker import verify
from hypothesis import given, settings
from numba.core.compiler_lock import global_compiler_lock
from ortools.sat.python import cp_model
from strategies import mixes, shops, warehouses
from support import shared

import petrishop
from petrishop import InputError, Job, Operation, SchedulingModel, Setup, Shop, methods, policies
from scenarios.shop.scenario import ShopScenario
from scenarios.warehouse.scenario import WarehouseScenario

SHOP_METHODS = ["central", "paper", "decentral", "joint", "cpsat", "random", "spt", "lpt", "fifo", "mwkr", "edd"]
SHOP_METHODS += ["wspt", "atc", "covert", "2pt+winq+npt"]
WAREHOUSE_METHODS = ["central", "paper", "decentral", "joint", "cpsat", "random", "x-coordinate", "nearest"]


def solve_and_verify(problem, method, **settings):
    result = petrishop.solve(problem, method, **settings)
    verify(problem, result)
    assert petrishop.check(problem, result) == []
    return result


@pytest.mark.parametrize("method", SHOP_METHODS)
@given(shop=shops())
def test_every_shop_schedule_is_feasible(shop, method):
    solve_and_verify(shop, method, cycles=10, time_limit=0.5 if method == "cpsat" else None)


@pytest.mark.parametrize("method", WAREHOUSE_METHODS)
@given(warehouse=warehouses())
def test_every_pick_list_is_feasible(warehouse, method):
    solve_and_verify(warehouse, method, cycles=4)


@pytest.mark.parametrize(
    ("method", "order"), [("spt", "cab"), ("lpt", "bac"), ("fifo", "bca"), ("mwkr", "abc"), ("edd", "acb")]
)
def test_rules_serve_a_queue_in_their_own_order(method, order):
    jobs = [
        Job("first", [Operation({"M": 9})]),
        Job("a", [Operation({"M": 2}), Operation({"N": 9})], release=3, due=1),
        Job("b", [Operation({"M": 3})], release=1),
        Job("c", [Operation({"M": 1})], release=2, due=5),
    ]
    rows = petrishop.solve(Shop(jobs), method).schedule
    assert "".join(row["job"] for row in rows if row["machine"] == "M") == "first" + order


def test_the_paper_method_runs_a_large_benchmark():
    assert solve_and_verify(petrishop.read(shared("instances/jobshop/ta41.txt")), "paper").cycles == 1000


@pytest.mark.parametrize(("name", "rules"), [("ft06", ShopScenario.rules), ("late-orders-3", WarehouseScenario.rules)])
def test_cpsat_without_time_gives_the_best_rules_schedule(name, rules, caplog):
    best = min(petrishop.solve(name, rule, cycles=1).objective for rule in rules)
    assert solve_and_verify(petrishop.read(name), "cpsat", time_limit=1e-6).objective == best
    assert "best dispatching rule" in caplog.text


@settings(max_examples=40)
@given(problem=shops() | mixes() | warehouses())
def test_cpsats_hint_is_a_whole_solution(problem):
    solve, statuses = cp_model.CpSolver.solve, []

    def solve_the_hint(solver, model):
        solver.parameters.fix_variables_to_their_hinted_value = True
        status = solve(solver, model)
        free = {at for at, variable in enumerate(model.proto.variables) if len(set(variable.domain)) > 1}
        statuses.append((status, free <= set(model.proto.solution_hint.vars)))
        return status

    with mock.patch.object(cp_model.CpSolver, "solve", solve_the_hint):
        petrishop.solve(problem, "cpsat", workers=1)
    assert set(statuses) == {(cp_model.OPTIMAL, True)}


def test_cpsat_keeps_its_order_among_operations_that_take_no_time():
    jobs = [Job(family, [Operation({"M": 0}, family=family)]) for family in "abcde"]
    free = set(pairwise("dbeac"))
    setups = [Setup("M", *pair, 5) for pair in permutations("abcde", 2) if pair not in free]
    result = solve_and_verify(Shop(jobs, setups=setups), "cpsat", workers=1)
    assert result.objective == 0


def test_cpsat_proves_no_bound_from_an_order_that_goes_round():
    jobs = [
        Job("x", [Operation({"M": 0}, family="a"), Operation({"N": 0}, family="b")]),
        Job("y", [Operation({"N": 0}, family="a"), Operation({"M": 0}, family="b")]),
    ]
    result = petrishop.solve(Shop(jobs, setups=[Setup(machine, "a", "b", 5) for machine in "MN"]), "cpsat", workers=1)
    assert (result.objective, result.lower_bound) == (5, 5)


def test_cpsat_keeps_its_bound_when_resumed(tmp_path):
    SchedulingModel("ft06", method="cpsat", workers=1, out=tmp_path).run_model()
    assert SchedulingModel("ft06", out=tmp_path, resume=True).result().lower_bound == 55


def test_cpsats_time_leaves_out_compiling(monkeypatch):
    late, clock, best_by_rule = [], time.perf_counter, methods._best_by_rule

    def after_an_hour_of_compiling(*arguments):
        with global_compiler_lock:
            late.append(3600)
        return best_by_rule(*arguments)

    monkeypatch.setattr(time, "perf_counter", lambda: clock() + sum(late))
    monkeypatch.setattr(methods, "_best_by_rule", after_an_hour_of_compiling)
    assert petrishop.solve("ft06", "cpsat", time_limit=600, workers=1).objective == 55


def test_a_resumed_search_makes_no_starts(tmp_path, monkeypatch):
    SchedulingModel("ft06", cycles=1, out=tmp_path).run_model()
    monkeypatch.delattr(policies, "starts")
    model = SchedulingModel("ft06", cycles=2, out=tmp_path, resume=True)
    model.run_model()
    assert model.cycles == 2


def test_a_seed_fixes_the_result():
    first, again, other = (petrishop.solve("picking-2", "paper", cycles=20, seed=seed) for seed in (1, 1, 2))
    assert first.picks == again.picks != other.picks


def test_the_model_steps_and_collects():
    model = SchedulingModel("ft06", method="paper", cycles=25)
    model.run_model()
    curve, actions = model.datacollector.get_model_vars_dataframe(), model.datacollector.get_agent_vars_dataframe()
    assert list(curve["best"]) == list(curve["objective"].cummin())
    assert (len(curve), curve["objective"][0], actions["action"].iloc[0]) == (25, 88, 1)
    assert model.result().objective == curve["best"].iloc[-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "papr"}, "did you mean 'paper'"),
        ({"method": "nearest"}, "not for a shop"),
        ({"epsilom": 0}, "did you mean 'epsilon'"),
        ({"epsilon": 2}, "between 0 and 1"),
        ({"cycles": 0}, "cycles must be a whole number from 1"),
        ({"time_limit": float("nan")}, "the time limit must be a number"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        petrishop.solve("ft06", **settings)


def test_a_finished_model_is_freed():
    model = SchedulingModel("ft06", method="spt")
    model.run_model()
    alive, model = weakref.ref(model), None
    gc.collect()
    assert alive() is None
