"""Limited buffers, vehicles and maximum waits: random mixes against the checker, and examples that are worked out."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from checker import verify
from hypothesis import given, reject, settings
from shop_checker import shop_cost
from strategies import cell_mixes
from test_cell_checker import CARRYING, CHANGING, CREWED, CROSSING, RING, TRAVEL, job, without_leaves

import petrishop
from broker.stepper.episode import DEADLOCKED, FINISHED
from broker.stepper.stepper import Stepper
from ctpn.compiled import Rule
from petrishop import Downtime, InputError, Job, Operation, Setup, Shop, WorkCentre
from scenarios.environment import Sharing
from scenarios.registry import scenario_for
from scenarios.shop.net import shop_process
from scenarios.shop.scenario import ShopScenario

METHODS = ["central", "decentral", "joint", "policy", "paper", *ShopScenario.rules]


def solved(shop, method, **options):
    """A maximum wait may rule out every schedule, but only where work cannot go on at all hours."""
    try:
        return petrishop.solve(shop, method, **options)
    except InputError as error:
        if "keep the maximum waits" in str(error) and (shop.calendars or shop.setups):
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


def endings(environment):
    """Of episodes that choose at random."""
    rule = Rule(np.zeros(len(environment.compiled.bindings)))
    return set(Stepper(environment, 16).dispatch(rule, range(16)).endings)


@given(cell_mixes(jobs=5, steps=4))
def test_no_episode_deadlocks(shop):
    unhurried = [replace(each, operations=[replace(op, max_wait=None) for op in each.operations]) for each in shop.jobs]
    scenario = scenario_for(replace(shop, jobs=unhurried, max_wait=None))  # a maximum wait is no part of an episode
    for sharing in Sharing:
        assert endings(scenario.environment(sharing)) == {FINISHED}


def test_episodes_deadlock_without_avoidance():
    assert DEADLOCKED in endings(replace(scenario_for(CROSSING).environment(), clearance=None))


@pytest.mark.parametrize("method", ["random", "fifo"])
def test_jobs_do_not_swap_between_named_machines(method):
    routes = ["A1 B1 A1 B1", "B1 A1 B1 A1", "A1 B1 B1 A1"]
    jobs = [job(name, route, quantity=2) for name, route in zip("abc", routes, strict=True)]
    shop = Shop(jobs, centres=[WorkCentre("B", 2)], buffers=0)
    for seed in range(10):
        verify(shop, petrishop.solve(shop, method, cycles=1, seed=seed))


def test_operators_are_named_in_the_order_of_the_moves():
    for seed in range(10):
        verify(CREWED, petrishop.solve(CREWED, "random", cycles=1, seed=seed))


# B takes the second job at 6 at the soonest. So c follows on A from 2, if that job can wait elsewhere, and else from 6.
FLOW = Shop([job("a", "A1 B5"), job("b", "A1 B5"), job("c", "A9")])
TWO_TRIPS = Shop([job("a", "A1", quantity=2)], vehicles=1, travel=TRAVEL, station="S")
EXAMPLES = {
    "two jobs that would swap go one after the other": (CROSSING, 8),
    "one place lets them pass": (replace(CROSSING, centres=[WorkCentre("A", buffer=1)]), 4),
    "so does a second machine": (replace(CROSSING, centres=[WorkCentre("A", 2)]), 4),
    "and so does outside work": (replace(CROSSING, centres=[WorkCentre("A", "unlimited")]), 4),
    # Each job needs the next one's first machine, so one of them starts only when another has gone through.
    "three jobs cannot rotate": (RING, 8),
    "with a place, A works without a break": (replace(FLOW, buffers=1), 11),
    "without one, a job blocks A": (replace(FLOW, buffers=0), 15),
    "no wait does the same": (replace(FLOW, max_wait=0), 15),
    "a longer wait saves as much": (replace(FLOW, max_wait=3), 12),
    "a job that leaves at once lets its machine change over": (
        replace(CHANGING, setups=[*CHANGING.setups, Setup("A", "b", "a", 9)]),
        4,
    ),
    "a vehicle goes back empty": (TWO_TRIPS, 1 + 3 + 1 + 1),
    "a second vehicle need not": (replace(TWO_TRIPS, vehicles=2), 1 + 1 + 1),
    "a trip waits until its machine is free": (replace(TWO_TRIPS, vehicles=2, buffers=0), 1 + 1 + 1 + 1),
    "an empty trip pauses for downtime": (replace(TWO_TRIPS, downtime=[Downtime("vehicle 1", 2, 4)]), 6 + 2),
    "a trip is no wait": (replace(CARRYING, max_wait=0), 1 + 2 + 4 + 2),
    "parts pass through the station": (
        Shop(
            [Job("a", [Operation({"A": 1}), Operation({"B": 1}, after=[]), Operation({"A": 1}, after=[0, 1])])],
            vehicles=2,
            travel=TRAVEL,
        ),
        2 + 2 + 1 + 1,  # to B, back empty while B works, to A, and the last operation
    ),
}


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_has_its_value(example):
    shop, makespan = EXAMPLES[example]
    result = petrishop.solve(shop, cycles=8)
    verify(shop, result)
    assert result.objective == makespan
