from collections import Counter
from dataclasses import replace

import pytest
from checker import verify
from hypothesis import given, settings
from strategies import shops, warehouses
from support import shared

import petrishop
from petrishop import Geometry, InputError, SchedulingModel, Warehouse
from scenarios.registry import scenario_for
from scenarios.warehouse.generate import CaseStudy


def test_it_is_the_default_and_finds_the_optimum_that_needs_waiting():
    result = petrishop.solve("ft06", cycles=10)
    assert (result.method, result.objective, result.stopped, result.optimal) == ("central", 55, "cycles", False)
    assert result.gap == pytest.approx(55 / result.lower_bound - 1)


@pytest.mark.parametrize(("lot", "optimum"), [(1, 17), (5, 58), (10, 134)])
def test_it_stops_at_the_lower_bound_and_says_so(lot, optimum):
    result = petrishop.solve(f"xiong-zhou-{lot}", cycles=10**6)
    assert (result.objective, result.stopped, result.gap) == (optimum, "lower bound", 0)
    assert "optimal" in result.summary()


def test_it_stops_at_the_time_limit():
    assert petrishop.solve("ft06", time_limit=0.2).stopped == "time limit"


def test_it_never_reads_a_known_optimum():
    shop = petrishop.read("ft06")
    assert petrishop.solve(replace(shop, known_optimum=70), cycles=9).rows == petrishop.solve(shop, cycles=9).rows


def test_it_comes_close_on_a_hard_shop():
    shop = petrishop.read(shared("instances/jobshop/ta21.txt"))
    result = petrishop.solve(shop, cycles=60)
    verify(shop, result)
    assert result.objective < 1642 * 1.03


def test_workers_do_not_change_the_result_and_a_search_resumes_in_mid_course(tmp_path):
    model = SchedulingModel("ta11", cycles=20, out=tmp_path)
    for _ in range(9):
        model.step()
    model.stop()
    resumed, alone = petrishop.solve("ta11", out=tmp_path, resume=True), petrishop.solve("ta11", cycles=20, workers=1)
    assert (resumed.rows, resumed.curve["objective"]) == (alone.rows, alone.curve["objective"])


@settings(max_examples=20)
@given(shops())
def test_it_matches_proven_optima_of_small_shops_with_every_feature(shop):
    shop = replace(shop, jobs=[replace(job, quantity=1) for job in shop.jobs])
    proven, found = petrishop.solve(shop, "cpsat"), petrishop.solve(shop, cycles=20)
    assert found.lower_bound <= proven.lower_bound == found.objective


def test_it_comes_within_half_a_percent_of_a_batchs_proven_optimum():
    batch = Warehouse(*CaseStudy(first_batch_only=True).draw(Geometry(), 28), keep_batching=True)
    assert petrishop.solve(batch, cycles=10).objective <= 1.005 * petrishop.solve(batch, "cpsat").lower_bound


@given(warehouses())
def test_moves_keep_the_zones_balance(warehouse):
    planned = Counter((line.batch + 1, warehouse.zones[line.zone]) for line in scenario_for(warehouse).lines)
    moved = Counter((pick["batch"], pick["zone"]) for pick in petrishop.solve(warehouse, cycles=4).picks)
    assert all(abs(moved[part] - planned[part]) <= warehouse.balance for part in planned | moved)


def test_each_wider_reach_shortens_the_travel():
    reaches = ["routes", "zones", "batches"]
    first, second, third = (petrishop.solve("picking-2", cycles=12, actions=f"rebuild {each}") for each in reaches)
    assert first.objective > second.objective > third.objective


def test_an_unknown_action_or_benchmark_is_named():
    with pytest.raises(InputError, match=r"did you mean 'relink \+ tabu'"):
        petrishop.solve("ft06", actions=["relink+tabu"])
    with pytest.raises(InputError, match="unknown benchmark 'ta99'"):
        petrishop.read("ta99")


def test_a_benchmark_name_gives_the_published_instance():
    assert petrishop.read("ta41") == petrishop.read(shared("instances/jobshop/ta41.txt"))
