"""The search for shops with limited buffers, against the net, the checker and an exhaustive search."""

import math
from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import pytest
from checker import verify

import petrishop
from agents.central.elite import Elite
from agents.central.shop.blocking.relaxed import RelaxedSpace, without_limits
from agents.central.shop.blocking.repair import fitted
from agents.central.shop.blocking.space import BlockingSpace, fits
from agents.central.shop.space import shop_space
from petrishop import Downtime, Job, Operation, SchedulingModel, Shop, WorkCentre
from scenarios.registry import scenario_for

NOTHING = np.zeros(0, np.int64)


def plain_shop(seed, jobs, machines, buffers):
    rng = Random(seed)
    routes = [rng.sample(range(machines), machines) for _ in range(jobs)]
    steps = [[Operation({f"M{each}": rng.randint(1, 30)}) for each in route] for route in routes]
    return Shop([Job(f"J{at}", own) for at, own in enumerate(steps)], buffers=buffers)


def mixed_shop(seed, sizes=(1, 1, 2, 3, "unlimited")):
    """Releases, instants, alternatives, machines twice in a row, work centres, and buffers of every size."""
    rng = Random(seed)
    centres = [WorkCentre(name, rng.choice(sizes)) for name in "BCD"]
    places = [0, 0, 1, 1, 2, 50, "unlimited"]
    centres = [replace(each, buffer=rng.choice(places)) if each.members else each for each in centres]

    def operation():
        return Operation({name: rng.choice([0, 1, 2, 5, 9]) for name in rng.sample("ABCD", rng.choice([1, 1, 2]))})

    routes = [
        [Operation({"A": 1})],
        *([operation() for _ in range(rng.randint(1, 6))] for _ in range(rng.randint(1, 8))),
    ]
    jobs = [Job(f"J{at}", route, release=rng.choice([0, 0, 7])) for at, route in enumerate(routes)]
    return Shop(jobs, centres=centres, buffers=rng.choice([0, 1]))


def anneal(scenario, seed=0):
    """One short cycle from nothing. Gives the plan, and the makespan that the search believes it to have."""
    space = BlockingSpace(scenario)
    space.cycle_work //= 4
    elite = Elite(space.links)
    space.start_from(NOTHING, NOTHING, np.random.default_rng(seed))
    elite.offer(space.complete(math.inf), space.best(), 0)
    space.start("reheat", elite, np.random.default_rng(seed))
    assert space.search(math.inf, 1)
    return space.best(), space.complete(math.inf)


def least_makespan(shop, places):
    """Tries every order of moves. A job is at its next step and on a machine, in a buffer, or outside."""
    routes = [[next(iter(each.machines.items())) for each in job.operations] for job in shop.jobs]

    @cache
    def rest(jobs):  # each is (step, where, time until it is ready)
        found = (
            [0]
            if all(step == len(route) and not wait for (step, _, wait), route in zip(jobs, routes, strict=True))
            else []
        )
        if waits := [wait for *_, wait in jobs if wait]:
            later = tuple((step, where, max(0, wait - min(waits))) for step, where, wait in jobs)
            found.append(min(waits) + rest(later))
        taken = [where for (step, where, wait), route in zip(jobs, routes, strict=True) if wait or step < len(route)]
        for at, (step, where, wait) in enumerate(jobs):
            if not wait and step < len(routes[at]):
                machine, length = routes[at][step]
                moves = [(step + 1, machine, length)] * (machine not in taken)
                if step and where != f"before {machine}" and taken.count(f"before {machine}") < places:
                    moves.append((step, f"before {machine}", 0))
                found += [rest((*jobs[:at], move, *jobs[at + 1 :])) for move in moves]
        return min(found, default=math.inf)

    return rest(((0, None, 0),) * len(routes))


@pytest.mark.parametrize("places", [0, 1])
@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_optimum_of_a_small_shop(seed, places):
    shop = plain_shop(seed, 4, 3, places)
    scenario = scenario_for(shop)
    plan, makespan = anneal(scenario)
    assert scenario.cost(plan) == makespan == least_makespan(shop, places)


def test_the_net_fires_its_plans_and_ends_no_later():
    for seed in range(40):
        scenario = scenario_for(mixed_shop(seed))
        plan, makespan = anneal(scenario, seed)
        assert scenario.cost(plan) <= makespan, seed


@pytest.mark.parametrize("seed", range(6))
def test_its_schedules_pass_the_checker(seed):
    shop = mixed_shop(seed, sizes=[1] if seed % 2 else [1, 2, "unlimited"])
    assert isinstance(shop_space(scenario_for(shop)), RelaxedSpace if seed % 2 else BlockingSpace | RelaxedSpace)
    verify(shop, petrishop.solve(shop, cycles=5, searchers=1))


def test_a_plan_for_unlimited_buffers_is_made_to_fit():
    whole = set()
    for seed in range(60):
        scenario, rng = scenario_for(mixed_shop(seed, sizes=[1])), np.random.default_rng(seed)
        if relaxed := without_limits(scenario):
            acts = {
                act.place: act
                for act in map(relaxed.layout.acts.__getitem__, rng.permutation(len(relaxed.layout.acts)))
            }
            pace = rng.uniform(1, 3, len(scenario.layout.workpieces))
            operations = sorted(acts.values(), key=lambda act: (act.place.step + 1) * pace[act.place.workpiece])
            bindings, space = fitted(scenario.layout.movement, operations), BlockingSpace(scenario)
            kept = [scenario.layout.acts[each] for each in bindings if scenario.layout.acts[each].kind == "process"]
            jobs = {act.place.workpiece for act in kept}
            assert by_machine(kept) == by_machine(act for act in operations if act.place.workpiece in jobs), seed
            space.start_from(bindings, NOTHING, rng)
            assert space.complete(math.inf) >= scenario.cost(space.best()), seed
            whole.add(len(kept) == len(operations))
    assert whole == {True, False}


def by_machine(acts):
    return [(act.way.resource, act.place) for act in sorted(acts, key=lambda act: act.way.resource)]


def test_roomy_buffers_cost_nothing():
    shop = replace(petrishop.read("ft06"), buffers=2)
    assert petrishop.solve(shop, cycles=4, searchers=1, actions=["construct + tabu"]).objective == 55


def test_a_shop_that_is_longer_than_the_window_gains():
    scenario = scenario_for(plain_shop(0, 120, 6, 0))
    space = BlockingSpace(scenario)
    space.start_from(NOTHING, NOTHING, np.random.default_rng(0))
    first = space.complete(math.inf)
    plan, makespan = anneal(scenario)
    assert scenario.cost(plan) == makespan < first


@pytest.mark.parametrize("places", [0, 1])
def test_it_resumes_in_mid_course(tmp_path, places):
    shop = plain_shop(1, 14, 6, places)
    model = SchedulingModel(shop, cycles=8, searchers=1, out=tmp_path)
    for _ in range(5):
        model.step()
    model.stop()
    resumed, alone = petrishop.solve(shop, out=tmp_path, resume=True), petrishop.solve(shop, cycles=8, searchers=1)
    assert (resumed.rows, resumed.curve["objective"]) == (alone.rows, alone.curve["objective"])


def test_it_takes_turns_with_the_net_where_ties_are_to_be_broken():
    shop = plain_shop(2, 4, 3, 0)
    shop = replace(shop, jobs=[replace(job, due=40) for job in shop.jobs], objective="makespan, tardiness")
    assert {"rebuild", "refine order"} < set(shop_space(scenario_for(shop)).actions)
    assert petrishop.solve(shop, cycles=8, searchers=1).objective == least_makespan(shop, 0)


@pytest.mark.parametrize(
    "change",
    [
        {"buffers": None},
        {"objective": "flowtime"},
        {"operators": 1},
        {"max_wait": 3},
        {"downtime": [Downtime("M0", 1, 2)]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_it_leaves_other_shops_alone(change):
    shop = plain_shop(0, 3, 3, 1)
    assert fits(scenario_for(shop))
    assert not fits(scenario_for(replace(shop, **change)))
