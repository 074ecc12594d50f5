"""Shops with buffers, vehicles and maximum waits, rescheduled and live."""

import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import petrishop
from broker.stepper.stepper import Stepper
from ctpn.compiled import Rule
from petrishop import InputError, Job, Operation, Pool, Setup, Shop, WorkCentre
from petrishop.envs import SchedulingEnv
from petrishop.gantt import marks
from petrishop.gantt.chart import GanttChart
from petrishop.live import perform
from scenarios.registry import from_data
from scenarios.scenario import Past
from scenarios.shop.change import ShopEvents
from scenarios.shop.disturbed import Disturbance, DisturbedShop
from scenarios.shop.scenario import ShopScenario

MACHINES = ["A", "B", "C", "D"]
QUICK = {"method": "random", "cycles": 2}


def random_cell(rng, waits=True, shortest=1):
    def operation():
        machines = {name: rng.randint(shortest, 6) for name in rng.sample(MACHINES, rng.choice([1, 1, 1, 2]))}
        needs = ["Ann"] if has_crew and rng.random() < 0.3 else {}
        return Operation(machines, family=rng.choice("xy"), needs=needs, wait=rng.choice([0, 0, 0, 0, 1]) * (not limit))

    limit = {"max_wait": rng.choice([0, 2])} if waits and rng.random() < 0.3 else {}
    has_crew = rng.random() < 0.2
    jobs = [Job("J0", [Operation({name: 2}) for name in MACHINES])]
    for number in range(1, rng.randint(3, 6)):
        operations = [operation() for _ in range(rng.randint(2, 4))]
        after = [f"J{number - 1}"] * (rng.random() < 0.1)
        jobs.append(Job(f"J{number}", operations, quantity=rng.choice([1, 1, 1, 2]), after=after))
    more = {"buffers": rng.choice([0, 0, 1, 1, None]), "pools": [Pool("Ann", 1)] * has_crew, **limit}
    if rng.random() < 0.5 or (more["buffers"] is None and not limit):
        sites = {name: rng.randint(0, 1) + shortest * 2 * at for at, name in enumerate(["dock", *MACHINES])}
        travel = {a: {b: abs(sites[a] - sites[b]) for b in sites if b != a} for a in sites}
        more |= {"vehicles": rng.randint(1, 3), "travel": travel}
    if rng.random() < 0.3:
        more["centres"] = [WorkCentre("B", 2, buffer=rng.choice([None, 2, "unlimited"]))]
    if rng.random() < 0.3 and limit.get("max_wait") != 0:
        more["setups"] = [Setup("A", *pair, rng.randint(1, 2)) for pair in permutations("xy")]
    return Shop(jobs, **more)


def random_events(rng, result, at, turn):
    shop = from_data(result.source).problem
    stoppable = [*shop.all_machines, *(f"vehicle {number + 1}" for number in range(shop.vehicles or 0))]
    running = [row for row in result.rows if row["start"] < at < row["end"]]
    recent = [row for row in result.rows if shop.reported_at < row["start"] < at]
    job = rng.choice(shop.jobs).name

    def report(row, **cells):
        return {name: row[name] for name in ("job", "copy", "operation")} | cells

    route = enumerate(rng.sample(MACHINES, 3))
    new = [{"event": "add", "job": f"N{turn}", "operation": step, "machine": on, "duration": 2} for step, on in route]
    stop = {"event": "down", "machine": rng.choice(stoppable), "start": at + rng.choice([0, 0, 2])}
    kinds = [
        new,
        [stop | {"duration": rng.randint(1, 9), "resume": rng.choice(["yes", "no"])}],
        [stop | {"machine": stoppable[-1], "duration": 5, "resume": rng.choice(["yes", "no"])}],
        [stop],
        [{"event": "up", "machine": each.resource} for each in shop.downtime if each.end is None],
        [{"event": "cancel", "job": job}],
        [{"event": "hold", "job": job, "end": rng.choice([None, at + 6])}],
        [{"event": "release", "job": each.name} for each in shop.jobs if each.on_hold],
        [report(row, event="actual", remaining=rng.randint(0, 7)) for row in running[:1]],
        [report(row, event="actual", end=at + 2) for row in rng.sample(recent, len(recent))[:1]],
        [report(row, event="not started") for row in running[-1:]],
    ]
    return [row for rows in rng.sample(kinds, rng.randint(1, 3)) for row in rows] or new


def rescheduled(result, events, at, **settings):
    """With `check`'s word on it."""
    again = petrishop.reschedule(result, pd.DataFrame(events, dtype=object), at, **settings)
    assert petrishop.check(from_data(again.source).problem, again) == []
    assert again.lower_bound <= again.objective
    return again


def reckless_plan(scenario, seed):
    """One that finishes by luck, and so may pass through arrangements that the deadlock test bars."""
    environment = scenario.environment() if scenario.weaver else replace(scenario.environment(), clearance=None)
    for stepper in (Stepper(environment, 20), Stepper(scenario.environment(), 20)):
        rule = Rule(np.zeros(len(scenario.layout.acts)))
        outcome = stepper.dispatch(rule, range(20 * seed, 20 * seed + 20))
        if outcome.finished.any():
            return environment.plan(outcome.fired(int(outcome.finished.argmax())), None)


def where_and_when(rows):
    return {(row["job"], row["copy"], row["operation"], row.get("machine"), row["start"]) for row in rows}


@pytest.mark.parametrize("seed", range(12))
def test_random_events_twice_in_a_row_leave_a_lawful_schedule(seed):
    rng = random.Random(seed)
    result, at = petrishop.solve(random_cell(rng, shortest=int(seed % 5 > 0)), **QUICK), 0
    for turn in range(2):
        at += rng.randint(0, int(result.objective) // 2)
        events = random_events(rng, result, at, turn)
        again = rescheduled(result, events, at, freeze=rng.choice([0, 0, 5]))
        if not any("copy" in event for event in events):
            over = [row for row in (*result.rows, *result.trips) if row["start"] < at and row["end"] <= at]
            assert where_and_when(over) <= where_and_when([*again.rows, *again.trips])
        scenario = from_data(again.source)
        assert scenario.problem.reported_at == at
        assert scenario.violations(scenario.rows(scenario.earlier_plan())) == []
        result = again


@pytest.mark.parametrize("seed", range(12))
def test_without_events_the_earlier_plan_costs_no_more_than_it_did(seed):
    rng = random.Random(seed)
    scenario = ShopScenario(random_cell(rng), Past())
    plan, at = reckless_plan(scenario, seed), 0
    for _ in range(2):
        rows, cost = scenario.rows(plan), scenario.cost(plan)
        at, freeze = at + rng.randint(0, cost // 2), rng.choice([0, 0, 5])
        scenario = scenario.after(rows, ShopEvents(at, freeze=freeze))
        plan = scenario.earlier_plan()
        assert scenario.cost(plan) <= cost
        assert scenario.violations(scenario.rows(plan)) == []
        kept = [row for row in rows if row["start"] < at + freeze]
        assert where_and_when(kept) <= where_and_when(scenario.rows(plan))


WAYS = {
    "fifo": ({"method": "fifo"}, False),
    "policy": ({"method": "policy"}, False),
    "decentral": ({"method": "decentral", "cycles": 4}, False),
    "kept": ({"method": "central", "cycles": 2}, False),
    "replanned": ({"method": "central", "cycles": 2}, True),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("way", WAYS)
def test_a_disturbed_cell_finishes_and_keeps_its_rules(way, seed):
    calm = random_cell(random.Random(seed), waits=False)
    shop = DisturbedShop.of(calm, Disturbance(breakdowns=0.1, late=0.4), np.random.default_rng(seed))
    outcome = perform(shop, *WAYS[way], seed).outcome
    assert outcome.finished.all()
    assert ShopScenario(shop.in_hindsight(seed), Past()).violations(shop.rows_of(outcome.traces)) == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["fifo", "policy"])
def test_an_online_cell_gets_a_lawful_schedule(method, seed):
    rng = random.Random(seed)
    shop = random_cell(rng)
    shop = replace(shop, jobs=[replace(job, release=rng.randint(0, 12)) for job in shop.jobs], online=True)
    result = petrishop.solve(shop, method)
    assert petrishop.check(shop, result) == []
    rescheduled(result, random_events(rng, result, 7, 0), 7)


def line(**more):
    """Two jobs go through A and then B."""
    return Shop([Job(name, [Operation({"A": 2}), Operation({"B": 6})]) for name in ("J1", "J2")], **more)


def carried(vehicles=1):
    return line(vehicles=vehicles, travel=[[0, 4, 4], [4, 0, 4], [4, 4, 0]])


def trips_of(result, job):
    return [(row["start"], row["end"]) for row in result.trips if row["job"] == job]


@pytest.mark.parametrize(("resume", "trip"), [("yes", (0, 9)), ("no", (6, 10))])
def test_a_trip_starts_over_after_its_vehicles_stop_unless_it_resumes(resume, trip):
    shop = replace(carried(), jobs=carried().jobs[:1])
    again = rescheduled(petrishop.solve(shop, "fifo"), [{"vehicle": 1, "duration": 5, "resume": resume}], 1)
    assert trips_of(again, "J1")[0] == trip
    assert any("starts over" in notice for notice in again.notices) == (resume == "no")


def test_a_vehicle_takes_no_trip_until_it_is_up():
    down = rescheduled(petrishop.solve(carried(2), "fifo"), [{"event": "down", "resource": "Vehicle 2"}], 0)
    assert {row["vehicle"] for row in down.trips} == {"vehicle 1"}
    up = rescheduled(down, [{"event": "up", "vehicle": "vehicle 2"}], 1)
    assert min(row["start"] for row in up.trips if row["vehicle"] == "vehicle 2") >= 1
    assert up.objective < down.objective


def test_new_work_needs_travel_times():
    with pytest.raises(InputError, match="job 'N' needs machine 'Z', for which the shop has no travel times"):
        rescheduled(petrishop.solve(carried(), "fifo"), [{"job": "N", "machine": "Z", "duration": 1}], 3)


def test_a_job_that_only_leaves_later_has_not_moved():
    result = petrishop.solve(line(buffers=0), "fifo")
    first, second = (row["job"] for row in result.rows if row["machine"] == "A")
    again = rescheduled(result, [{"job": first, "operation": 1, "remaining": 5}], 5)
    assert [row["leaves"] for row in again.rows if row["machine"] == "A"] == [2, 10]
    assert [(row["job"], row["operation"]) for row in again.rescheduled["changes"]] == [(first, 1), (second, 1)]
    assert again.rescheduled["kept"] == 3


def test_of_two_jobs_that_are_reported_in_a_deadlock_one_is_moved_aside():
    jobs = [Job(name, [Operation({machine: 3}) for machine in name]) for name in ("AB", "BA")]
    events = [{"event": "actual", "job": name, "operation": 0, "start": 0} for name in ("AB", "BA")]
    again = rescheduled(petrishop.solve(Shop(jobs, buffers=0), "fifo"), events, 1)
    assert again.objective == 6
    assert sum("'AB' is moved aside" in notice for notice in again.notices) == 1


@pytest.mark.parametrize(("limit", "is_lifted"), [(3, True), (4, False)])
def test_a_maximum_wait_is_lifted_only_where_it_cannot_be_kept(limit, is_lifted):
    shop = line(max_wait=limit)
    again = rescheduled(petrishop.solve(shop, "fifo"), [{"machine": "B", "start": 1, "end": 6}], 1)
    assert any("is lifted" in notice for notice in again.notices) == is_lifted
    assert [row["start"] for row in again.rows if row["machine"] == "B"] == [6, 12]
    assert bool(petrishop.check(shop, again)) == is_lifted


def test_a_shop_with_maximum_waits_is_not_disturbed():
    with pytest.raises(InputError, match="maximum waits cannot be disturbed"):
        SchedulingEnv(line(max_wait=1), disturbed=True)


@pytest.mark.parametrize("disturbed", [False, {"variation": 0, "breakdowns": 0, "late": 0}])
@pytest.mark.parametrize("seed", range(3))
def test_an_environment_gives_a_cells_rows_and_trips_in_its_own_units(disturbed, seed):
    rng = random.Random(seed)
    shop = random_cell(rng, waits=not disturbed)
    env, has_ended = SchedulingEnv(shop, disturbed=disturbed), False
    env.reset(seed=seed)
    while not has_ended:
        _, reward, has_ended, _, _ = env.step(rng.choice(np.flatnonzero(env.action_masks()).tolist() or [0]))
    assert -reward >= max(row["end"] for row in env.schedule())
    assert bool(env.trips()) == bool(shop.vehicles)
    assert ShopScenario(shop, Past()).violations([*env.schedule(), *env.trips()]) == []


def test_a_study_refuses_to_disturb_maximum_waits_before_any_run(tmp_path):
    with pytest.raises(InputError, match="cannot be disturbed"):
        petrishop.compare([line(max_wait=1)], ["mwkr"], disturbed=True, out=tmp_path / "study")
    assert not list(tmp_path.rglob("*.csv"))


def test_a_chart_keeps_the_trip_of_a_job_that_is_then_cancelled():
    result = petrishop.solve(carried(), "fifo")
    first = result.trips[0]
    later = rescheduled(result, [{"event": "cancel", "job": first["job"]}], first["end"] / 2)
    plan = GanttChart(from_data(later.source).layout, [*later.rows, *later.trips])
    assert [(mark.start, mark.end) for mark in marks.trips_in_vain(plan)] == [(first["start"], first["end"])]


def test_a_downtime_table_may_have_a_column_of_vehicles():
    stops = pd.DataFrame([{"vehicle": "vehicle 1", "start": 0, "end": 7}])
    assert petrishop.solve(petrishop.read(carried(), downtime=stops), "fifo").trips[0]["start"] == 7
