import pytest

import petrishop
from petrishop import Downtime, Job, Location, Operation, Order, Setup, Shop, Warehouse

SHOP = Shop(
    [
        Job("a", [Operation({"M": 2}, family="red"), Operation({"N": 3})]),
        Job("b", [Operation({"M": 4}, family="white")], release=1),
    ],
    setups=[Setup("M", "red", "white", 1)],
    downtime=[Downtime("N", 20, 30)],
)
SCHEDULE = [
    dict(job="a", operation=0, machine="M", start=0, end=2),
    dict(job="a", operation=1, machine="N", start=2, end=5),
    dict(job="b", operation=0, machine="M", start=3.5, end=7.5),
]
WAREHOUSE = Warehouse(
    [Order("x", {"bolt": 2}), Order("y", {"nut": 1})],
    [Location("bolt", 1, 3, 4, stock=2), Location("bolt", 2, 3, 4, stock=0), Location("nut", 2, 1, 4)],
    batch_size=2,
)
PICKS = [
    dict(order="x", sku="bolt", batch=1, zone=1, tote=3, compartment=4, start=0, end=2.525),
    dict(order="x", sku="bolt", batch=1, zone=1, tote=3, compartment=4, start=3, end=4.05),
    dict(order="y", sku="nut", batch=1, zone=2, tote=1, compartment=4, start=50, end=51.05),
]


def changed(rows, index, cells):
    return [row | cells if at == index else row for at, row in enumerate(rows) if at != index or cells]


def test_slack_and_any_row_order_are_fine():
    assert petrishop.check(SHOP, SCHEDULE[::-1]) == petrishop.check(WAREHOUSE, PICKS[::-1]) == []


@pytest.mark.parametrize(
    ("index", "cells", "violation"),
    [
        (2, dict(start=1, end=5), "overlap on machine M: job a operation 0 (0 to 2) and job b operation 0 (1 to 5)"),
        (1, dict(start=1, end=4), "wrong order: job a operation 1 (1 to 4) starts before job a operation 0"),
        (1, dict(end=6), "wrong duration: job a operation 1 lasts 4 on machine N, not 3"),
        (1, {}, "missing operation: job a operation 1"),
        (1, dict(machine="M"), "wrong machine"),
        (1, dict(operation=0), "duplicate"),
        (1, dict(job="z"), "unknown operation"),
        (1, dict(start=18, end=21), "downtime on machine N"),
        (2, dict(start=2, end=6), "no room for the setup of 1"),
        (2, dict(start=0, end=4), "too early: job b"),
    ],
)
def test_a_shop_violation_is_named(index, cells, violation):
    assert petrishop.check(SHOP, changed(SCHEDULE, index, cells))[0].startswith(violation)


@pytest.mark.parametrize(
    ("index", "cells", "violation"),
    [
        (1, dict(start=2, end=3.05), "overlap in zone 1"),
        (1, dict(end=5), "wrong duration in zone 1"),
        (1, {}, "missing pick: order x lacks 1 of bolt"),
        (1, dict(tote=4), "wrong location"),
        (1, dict(zone=2), "too little stock"),
        (1, dict(batch=2), "split order"),
        (1, dict(order="y"), "extra pick"),
        (2, dict(start=10, end=11.05), "too early: nut for order y"),
    ],
)
def test_a_warehouse_violation_is_named(index, cells, violation):
    assert petrishop.check(WAREHOUSE, changed(PICKS, index, cells))[0].startswith(violation)
