from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from strategies import warehouses

import petrishop
from ctpn import Interpreter
from petrishop import Location, Order, Warehouse
from scenarios.registry import scenario_for


def test_step_one_gives_each_order_to_the_lightest_batch_with_room():
    orders = [Order(name, {"bolt": size}) for name, size in zip("abcdef", [5, 1, 1, 1, 1, 1], strict=True)]
    picks = petrishop.solve(Warehouse(orders, [Location("bolt", 1, 1, 1)], batch_size=3), "nearest").picks
    assert {pick["order"]: pick["batch"] for pick in picks} == dict(a=1, b=2, c=2, d=2, e=1, f=1)


def test_step_two_fills_zones_from_the_first_and_splits_orders():
    locations = [Location("bolt", zone, 1, 1) for zone in (1, 2, 3)]
    picks = petrishop.solve(Warehouse([Order("a", {"bolt": 4}), Order("b", {"bolt": 3})], locations), "nearest").picks
    assert Counter((pick["order"], pick["zone"]) for pick in picks) == {
        ("a", 1): 3,
        ("a", 2): 1,
        ("b", 2): 1,
        ("b", 3): 2,
    }


@pytest.mark.parametrize("size", [2, 3, 4])
def test_the_case_study_has_five_batches_of_the_papers_size(size):
    warehouse = petrishop.read(f"picking-{size}")
    picks = petrishop.solve(warehouse, "x-coordinate").picks
    assert list(Counter((pick["batch"], pick["zone"]) for pick in picks).values()) == [7 * size] * 20
    assert float(warehouse.orders[-1].arrival) / 140 == pytest.approx(100, rel=0.25)


@given(warehouses())
def test_the_whole_hierarchical_net_ships_every_batch(warehouse):
    scenario = scenario_for(warehouse)
    run = Interpreter(scenario.net())
    picks = [firing for firing in run.run() if firing.transition == "picking/robots/pick"]
    assert len(picks) == sum(sum(order.lines.values()) for order in warehouse.orders)
    assert run.count("picking/conveyor/shipped") == scenario.environment().stages
    for pick in picks:
        order = warehouse.orders[scenario.layout.items[pick.values["line"].item].order]
        assert pick.start >= order.arrival * 10**6


def test_the_nets_x_coordinate_schedules_average_the_agents_reference():
    result = petrishop.solve("picking-2", "x-coordinate", cycles=50)
    (table, *_) = petrishop.solve("picking-2", "paper", cycles=1).agents["scheduler"]["tables"]
    assert table["reference_ticks"] / 1e6 == pytest.approx(370.2, rel=0.01)
    assert np.mean(result.curve["objective"]) / 5 == pytest.approx(370.2, rel=0.04)
