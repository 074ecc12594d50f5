"""Shops as sums of features: random mixes against the checker, and examples that are worked out by hand."""

import json
from dataclasses import replace
from random import Random

import numpy as np
import pandas as pd
import pytest
from checker import verify
from hypothesis import given, settings
from pytest import approx
from shop_checker import shop_cost, shop_ranks
from strategies import mixes

import petrishop
from petrishop import Calendar, Downtime, InputError, Job, Operation, Pool, Setup, Shop, WorkCentre
from petrishop.live import perform, run_live
from scenarios.registry import from_data, scenario_for, to_data
from scenarios.shop.disturbed import Disturbance, DisturbedShop
from scenarios.shop.scenario import ShopScenario

METHODS = ["central", "decentral", "joint", "policy", "paper", "cpsat", *ShopScenario.rules]
MONDAY = {"start": "2026-03-02T06:00", "time_unit": "hours"}
DAY_SHIFT = Calendar("days", [("Mon-Fri", "06:00", "14:00")])


def checked(result):
    """Against the shop that the result is for, which events may have changed."""
    shop = from_data(result.source).problem
    verify(shop, result)
    assert petrishop.check(shop, result) == []
    return result


def best(shop):
    """Proven by CP-SAT."""
    return checked(petrishop.solve(shop, "cpsat", workers=1, time_limit=600))


def is_feasible(shop, rows):
    try:
        shop_cost(shop, rows)
    except AssertionError:
        return False
    return True


@pytest.mark.parametrize("method", [method for method in METHODS if method != "cpsat"])
@settings(max_examples=20)
@given(shop=mixes())
def test_every_method_agrees_with_the_checker(shop, method):
    result = petrishop.solve(shop, method, cycles=4)
    verify(shop, result)
    assert petrishop.check(shop, result) == []


def mutated(rows, rng):
    """One row is moved, stretched, dropped, or given another's machine or operators."""
    rows, other = [dict(row) for row in rows], rng.choice(rows)
    row, by = rng.choice(rows), rng.choice([-24, -3, -1, -0.5, 0.5, 1, 2, 24, 168])
    change = rng.choice(["move"] * 5 + ["end", "drop", "machine", "operators"])
    if change == "move":
        by = max(by, -row["start"])
        row.update(start=row["start"] + by, end=row["end"] + by)
    elif change == "end":
        row["end"] = max(row["start"], row["end"] + by)
    elif change == "drop" and len(rows) > 1:
        rows.remove(row)
    elif change in ("machine", "operators") and other.get(change):
        row[change] = other[change]
    return rows


@settings(max_examples=60)
@given(mixes())
def test_check_and_the_checker_agree_on_mutated_schedules(shop):
    rows, rng = petrishop.solve(shop, "fifo").rows, Random(0)
    for _ in range(10):
        changed = mutated(rows, rng)
        assert is_feasible(shop, changed) == (petrishop.check(shop, changed) == [])


def every_plan(scenario, fired=(), done=frozenset()):
    layout, options = scenario.layout, scenario.options
    if len(fired) == scenario.tasks:
        yield np.array(fired)
    for option, place in enumerate(zip(options.job.tolist(), options.position.tolist(), strict=True)):
        awaited = [(place[0], place[1] - 1)] * (place[1] > 0) + layout.links.get(place, [])
        if place not in done and done.issuperset(awaited):
            yield from every_plan(scenario, (*fired, option), done | {place})


@settings(max_examples=50)
@given(mixes(jobs=2, steps=2, copies=1))
def test_cpsats_optimum_is_that_of_all_plans(shop):
    """No plan here waits without need, so CP-SAT may do better where earliness counts."""
    scenario, proven = scenario_for(shop), best(shop)
    plan = min(every_plan(scenario), key=scenario.cost)
    found, least = shop_ranks(shop, proven.rows), shop_ranks(shop, scenario.rows(plan))
    assert found == approx(least) or ("earliness" in shop.objective and found < least)
    assert scenario.lower_bound() <= scenario.cost(plan)
    assert scenario.in_units(scenario.lower_bound()) <= proven.lower_bound <= proven.objective


@pytest.mark.slow
@settings(max_examples=25)
@given(mixes(jobs=3, steps=2, copies=1))
def test_central_reaches_cpsats_optimum(shop):
    proven, found = best(shop), petrishop.solve(shop, cycles=20)
    assert shop_ranks(shop, found.rows)[:3] == approx(shop_ranks(shop, proven.rows)[:3])
    assert found.lower_bound <= proven.lower_bound <= proven.objective


@given(mixes())
def test_a_shop_survives_as_plain_data(shop):
    scenario = scenario_for(shop)
    again = from_data(json.loads(json.dumps(to_data(scenario))))
    assert again.problem == shop
    assert again.lower_bound() == scenario.lower_bound()


@settings(max_examples=20)
@given(mixes())
def test_every_online_schedule_is_feasible(shop):
    for method in ("policy", "decentral", "fifo", "atc"):
        checked(petrishop.solve(replace(shop, online=True), method))


@pytest.mark.parametrize(
    ("method", "replans"),
    [("fifo", False), ("policy", False), ("decentral", False), ("central", False), ("central", True)],
)
@settings(max_examples=12)
@given(calm=mixes())
def test_a_disturbed_shop_runs_to_its_end(calm, method, replans):
    chosen = {"method": method, "cycles": 2, "seed": 0}
    found = run_live(calm, chosen, replans, Disturbance(breakdowns=0.2, late=0.4))
    assert found["lower_bound"] <= found["objective"] + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(("method", "replans"), [("fifo", False), ("policy", False), ("central", True)])
@settings(max_examples=12)
@given(calm=mixes())
def test_what_happens_when_jobs_come_late_is_feasible(calm, method, replans):
    shop = DisturbedShop.of(calm, Disturbance(variation=0, breakdowns=0, late=0.5), np.random.default_rng(0))
    outcome = perform(shop, {"method": method, "cycles": 2}, replans, 1).outcome
    assert shop_cost(shop.problem, shop.rows_of(outcome.traces)) == approx(shop.in_units(outcome.costs.sum()))


def test_a_disturbed_shop_counts_whole_late_orders():
    shop = Shop([job("a", 5, due=1), job("b", 5, due=1)], objective="late")
    assert run_live(shop, {"method": "fifo", "seed": 0}, False, Disturbance())["objective"] == 2


def events_for(earlier, rng):
    """A time in the course of a schedule, and something that happens then."""
    row = rng.choice(earlier.rows)
    at, of_job = row["start"] + 0.5, {"job": row["job"]}
    events = [
        {"event": "down", "machine": row["machine"], "end": at + 3},
        {"event": "down", "machine": row["machine"]},
        {"event": "hold", **of_job},
        {"event": "cancel", **of_job},
        {"event": "change", "due": 5, **of_job},
        {"event": "actual", "operation": row["operation"], "copy": row["copy"], "remaining": 6, **of_job},
    ]
    return at, pd.DataFrame([rng.choice(events)])


@given(mixes(jobs=3, steps=2))
def test_a_mix_goes_on_after_events(shop):
    earlier, rng = petrishop.solve(shop, "fifo"), Random(repr(shop))
    at, events = events_for(earlier, rng)
    starts = {row["start"] for row in earlier.rows}
    calm = rng.choice([{}, {"freeze": 4}, {"move_cost": 0.5}])
    for method in ("fifo", "central", "cpsat"):
        result = checked(petrishop.reschedule(earlier, events, at, method=method, cycles=3, workers=1, **calm))
        assert all(row["start"] >= at for row in result.rows if row["start"] not in starts)


def job(name, *operations, **fields):
    """An operation may be given as the duration on machine M."""
    return Job(name, [each if isinstance(each, Operation) else Operation({"M": each}) for each in operations], **fields)


def in_shifts(*jobs, **fields):
    return Shop(jobs, centres=[WorkCentre("M", calendar="days")], **{"calendars": [DAY_SHIFT], **MONDAY, **fields})


def on(machine, duration, **fields):
    return Operation({machine: duration}, **fields)


RED, WHITE = on("M", 7, family="red"), on("M", 2, family="white")
CHANGES = [Setup("M", "red", "white", 3), Setup("M", "white", "red", 30)]
EXAMPLES = {
    "a lot takes its setup time and each piece's": (Shop([job("a", on("M", 2, setup_time=5), pieces=10)]), 25),
    "a wait holds no machine, and the last counts": (Shop([job("a", on("M", 2, wait=10)), job("b", 9)]), 12),
    "an operation has its own release": (Shop([job("a", 1, on("N", 2, release=7))]), 9),
    "two machines share three jobs": (Shop([job("a", 4, quantity=3)], centres=[WorkCentre("M", 2)]), 8),
    "outside work has no queue": (Shop([job("a", 4, quantity=9)], centres=[WorkCentre("M", "unlimited")]), 4),
    "one machine of a centre is down": (
        Shop([job("a", 4, quantity=3)], centres=[WorkCentre("M", 2)], downtime=[Downtime("M 1", 0, 6)]),
        10,
    ),
    "work pauses overnight": (in_shifts(job("a", 10)), 26),
    "work pauses over the weekend": (in_shifts(job("a", 41)), 7 * 24 + 1),
    "work pauses for a holiday": (in_shifts(job("a", 10), calendars=[replace(DAY_SHIFT, holidays=["2026-03-03"])]), 50),
    "work that may not pause waits for a shift": (in_shifts(job("a", on("M", 6, may_pause=False), release=3)), 30),
    "a calendar never runs out": (in_shifts(job("a", 1, release=100 * 168 + 9)), 100 * 168 + 25),
    "a setup needs working time": (in_shifts(job("a", RED), job("b", WHITE), setups=CHANGES), 28),
    "work may pause for downtime": (Shop([job("a", 5)], downtime=[Downtime("M", 2, 4)], may_pause=True), 7),
    "one operator runs two machines in turn": (Shop([job("a", 3), job("b", on("N", 4))], operators=1), 7),
    "the operator with two skills takes the rare one": (
        Shop(
            [job("a", on("M", 3, needs=["mill"])), job("b", on("N", 4, needs=["weld"]))],
            pools=[Pool("Ann", skills=["mill", "weld"]), Pool("Bob", skills=["mill"])],
        ),
        4,
    ),
    "a crew of two leaves none over": (
        Shop([job("a", on("M", 3, needs={"crew": 2})), job("b", on("N", 4, needs=["crew"]))], pools=[Pool("crew", 2)]),
        7,
    ),
    "an operator keeps to a calendar": (
        Shop(
            [job("a", on("M", 9, needs=["Ann"]))], pools=[Pool("Ann", calendar="days")], calendars=[DAY_SHIFT], **MONDAY
        ),
        25,
    ),
    "an assembly waits for every copy of its parts": (
        Shop([job("a", 3, quantity=2), job("b", on("N", 1), after=["a"])]),
        7,
    ),
    "a job branches and joins": (Shop([job("a", 3, on("N", 5, after=[]), on("M", 1, after=[0, 1]))]), 6),
    "an operation waits for one of another job": (
        Shop([job("a", 3, 9), job("b", on("N", 10, waits_for=[("a", 0)]))]),
        13,
    ),
    "what waits for a job on hold is not planned": (
        Shop([job("a", 3, on_hold=True), job("b", 5, after=["a"]), job("c", 2)]),
        2,
    ),
    "one long order is late for two short ones": (
        Shop([job("a", 4, due=4), job("b", 2, due=4), job("c", 2, due=4)], objective="late"),
        1,
    ),
    "work waits so as not to be early": (
        Shop([job("a", 2, due=10), job("b", 3, due=10)], objective="earliness + tardiness"),
        2,
    ),
    "terms are weighed": (
        Shop([job("a", RED), job("b", WHITE)], setups=CHANGES, objective="makespan + 0.5 setups"),
        13.5,
    ),
}


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_has_its_value(example):
    shop, value = EXAMPLES[example]
    proven = best(shop)
    assert proven.objective == proven.lower_bound == value
    assert checked(petrishop.solve(shop, cycles=8)).objective == value


def test_work_that_fits_no_shift_is_named():
    with pytest.raises(InputError, match="job 'a' operation 0 is longer than any working time"):
        petrishop.solve(in_shifts(job("a", on("M", 9, may_pause=False))))


@pytest.mark.parametrize("method", ["central", "cpsat"])
@pytest.mark.parametrize(
    ("objective", "measures"),
    [("late, tardiness", {"late": 1, "tardiness": 40}), ("tardiness, late", {"late": 2, "tardiness": 6})],
)
def test_the_first_rank_goes_first(method, objective, measures):
    jobs = [job("a", 4, due=4, weight=10), job("b", 2, due=4), job("c", 2, due=4)]
    result = checked(petrishop.solve(Shop(jobs, objective=objective), method, cycles=8, workers=1))
    assert (result.measures, result.objective) == (measures, measures[objective.split(",")[0]])


@pytest.mark.parametrize("method", ["central", "cpsat"])
@pytest.mark.parametrize(("deadline", "status"), [(9, "on time"), (8, "misses its deadline")])
def test_a_deadline_goes_before_the_objective(method, deadline, status):
    shop = Shop([job("long", 9, deadline=deadline), job("short", 1)], objective="flowtime")
    result = checked(petrishop.solve(shop, method, cycles=8, workers=1))
    assert (result.objective, result.orders[0]["status"]) == (9 + 10, status)
