import gc
import weakref

import pytest
from checker import verify
from hypothesis import given
from strategies import shops, warehouses
from support import shared

import petrishop
from petrishop import InputError, Job, Operation, SchedulingModel, Shop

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
