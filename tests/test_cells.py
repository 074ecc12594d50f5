"""Limited buffers, vehicles and longest waits: random mixes against the checker, and examples that are worked out."""

from random import Random

import pytest
from checker import verify
from hypothesis import given, reject, settings
from shop_checker import shop_cost
from strategies import cell_mixes

import petrishop
from petrishop import InputError
from scenarios.registry import scenario_for
from scenarios.shop.net import shop_process
from scenarios.shop.scenario import ShopScenario

METHODS = ["central", "decentral", "joint", "policy", "paper", *ShopScenario.rules]


def solved(shop, method, **options):
    """A longest wait may rule out every schedule, but only where work cannot go on at all hours."""
    try:
        return petrishop.solve(shop, method, **options)
    except InputError as error:
        if "keep the longest waits" in str(error) and (shop.calendars or shop.setups):
            reject()
        raise


def fault_in(shop, rows):
    """As the tests' checker finds it."""
    try:
        shop_cost(shop, rows)
    except AssertionError as error:
        return str(error) or "an operation is wrong"
    return None


def assert_agreement(shop, rows):
    fault, violations = fault_in(shop, rows), scenario_for(shop).violations(rows)
    assert bool(fault) == bool(violations), (fault, violations)


def without_leaves(rows):
    return [{column: value for column, value in row.items() if column != "leaves"} for row in rows]


def shuffled(rows, rng):
    """What takes no time keeps its order, since nothing else tells what came first."""
    instants = (row for row in rows if row["start"] == row["end"])
    return [next(instants) if row["start"] == row["end"] else row for row in rng.sample(rows, len(rows))]


def damaged(rows, rng):
    """A row or a whole job is moved, or a row is dropped, or given another's machine, vehicle or time of leaving."""
    rows, other = [dict(row) for row in rows], rng.choice(rows)
    row = rng.choice(rows)
    by = rng.choice([-3, -1, -0.5, 0.5, 1, 2, other["end"] - row["start"], other["start"] - row["end"]])
    change = rng.choice(["row", "row", "job", "job", "leaves", "leaves", "drop", "machine", "vehicle"])
    if change in ("row", "job"):
        moved = [row] if change == "row" else [each for each in rows if each["job"] == row["job"]]
        by = max(by, -min(each["start"] for each in moved))
        for each in moved:
            each |= {column: each[column] + by for column in ("start", "end", "leaves") if column in each}
    elif change == "leaves" and change in row:
        row["leaves"] = max(0, rng.choice([row["end"], row["leaves"] + by, other["start"]]))
    elif change == "drop" and len(rows) > 1:
        rows.remove(row)
    elif change in row and change in other:
        row[change] = other[change]
    return rows


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(shop=cell_mixes())
def test_every_method_agrees_with_the_checker(shop, method):
    result = solved(shop, method, cycles=4)
    verify(shop, result)
    assert petrishop.check(shop, result) == []


@given(cell_mixes())
def test_a_schedule_needs_no_order_of_rows_and_no_times_of_leaving(shop):
    result, rng = solved(shop, "random", cycles=1), Random(0)
    rows = [*result.rows, *result.trips]
    for changed in (without_leaves(rows), shuffled(rows, rng), shuffled(without_leaves(rows), rng)):
        assert fault_in(shop, changed) is None
        assert scenario_for(shop).violations(changed) == []


@given(cell_mixes())
def test_check_and_the_checker_agree_on_damaged_schedules(shop):
    result, rng = solved(shop, "random", cycles=1), Random(repr(shop))
    for _ in range(5):
        rows = damaged([*result.rows, *result.trips], rng)
        assert_agreement(shop, rows)
        assert_agreement(shop, without_leaves(rows))


@given(cell_mixes())
def test_the_nets_bindings_are_the_layouts_acts(shop):
    scenario = scenario_for(shop)
    process, bindings = shop_process(scenario.layout), scenario.environment().compiled.bindings
    acts = [(act.kind, process.values(act)) for act in scenario.layout.acts]
    assert [(binding.transition.name, dict(binding.values)) for binding in bindings] == acts
