"""CP-SAT's model of buffers, vehicles and maximum waits allows just what the net does."""

from dataclasses import replace
from random import Random
from unittest import mock

import numpy as np
import pytest
from ortools.sat.python import cp_model
from strategies import mix

import petrishop
from ctpn import FiringError
from petrishop import Downtime, InputError, Job, Operation, Setup, Shop, WorkCentre
from petrishop.cpsat.shop import buffers, vehicles
from scenarios.registry import scenario_for
from scenarios.shop import layout
from scenarios.shop.data import FEATURES
from scenarios.shop.features.feature import Feature
from scenarios.shop.parts import CARRY, PROCESS


def travel_times(rng, centres, times):
    """Neither symmetric, nor shortest by the direct way."""
    sites = ["dock", *dict.fromkeys(centres)]
    return {origin: {target: rng.choice(times) for target in sites if target != origin} for origin in sites}


def cell(seed, jobs, steps):
    """A mix of the other features, with some of these three."""
    rng = Random(seed)
    while True:
        shop, fields = mix(rng.randrange(2**32), jobs, steps, copies=1), {}
        if rng.random() < 0.7:
            fields["buffers"] = rng.choice([0, 0, 1, 2])
            own = [None, None, 0, 1, "unlimited"]
            fields["centres"] = [
                replace(each, buffer=rng.choice(own)) if each.members else each for each in shop.centres
            ]
        if rng.random() < 0.5:
            fields["vehicles"] = rng.randint(1, 2)
            fields["travel"] = travel_times(rng, shop.centre_of.values(), [0, 1, 2, 6])
            fields["downtime"] = [*shop.downtime, *[Downtime("vehicle 1", 3, 7)] * (rng.random() < 0.3)]
        if rng.random() < 0.3 or not fields:
            fields["max_wait"] = rng.choice([0, 2, 9])
        try:
            petrishop.solve(shop := replace(shop, **fields), "fifo")
        except InputError:  # these features refuse some of the others' shops
            continue
        return shop


def crowded(seed, jobs=3, steps=2):
    """Jobs that get in each other's way on two or three machines."""
    rng = Random(seed)
    machines, times = rng.choice(["AB", "AB", "ABC"]), rng.choice([[1, 2, 3, 5], [2, 2, 4], [0, 0, 1, 3]])

    def operation(machine):
        return Operation({machine: rng.choice(times)}, family=rng.choice("xy"))

    routes = [(rng.sample(machines, 2) + rng.choices(machines, k=steps))[:steps] for _ in range(jobs)]
    shop = Shop([Job(number, list(map(operation, route))) for number, route in enumerate(routes)])
    fleet = rng.choice([None, None, None, 1, 2])
    return replace(
        shop,
        objective=rng.choice(["makespan", "flowtime"]),
        buffers=rng.choice([0, 0, 1, *[None] * bool(fleet)]),
        centres=[WorkCentre(shop.machines[0], rng.choice([1, 1, 2]))],
        setups=[Setup(shop.machines[1], *pair, 2) for pair in ("xy", "yx") if rng.random() < 0.3],
        operators=rng.choice([None, None, 1, 2]),
        vehicles=fleet,
        travel=travel_times(rng, shop.machines, times) if fleet else {},
    )


def proven(shop):
    """The optimum, from a hint that is a whole solution."""
    solve, hints = cp_model.CpSolver.solve, []

    def solve_the_hint_too(solver, model):
        fixed = cp_model.CpSolver()
        fixed.parameters.fix_variables_to_their_hinted_value, fixed.parameters.num_workers = True, 1
        free = {at for at, variable in enumerate(model.proto.variables) if len(set(variable.domain)) > 1}
        hints.append((solve(fixed, model), free <= set(model.proto.solution_hint.vars)))
        return solve(solver, model)

    with mock.patch.object(cp_model.CpSolver, "solve", solve_the_hint_too):
        result = petrishop.solve(shop, "cpsat", workers=1, time_limit=600)
    assert set(hints) == {(cp_model.OPTIMAL, True)}
    assert petrishop.check(shop, result) == []
    return result


def held_back(scenario, order):
    """The earliest plan in this order that keeps the maximum waits, if there is one."""
    shop, holds = scenario.layout, np.zeros(len(order), np.int64)
    while holds.max() <= shop.horizon:
        traces = scenario.environment().compiled.follow(order, not_before=holds)
        fired = {shop.acts[binding][0:3:2]: at for at, binding in enumerate(order)}
        starts, ends, earlier = traces.starts[0], traces.ends[0], holds.copy()
        for (place, kind), at in fired.items():
            if kind == PROCESS and (limit := shop.maximum_wait_before(place)) is not None:
                before, trip = fired[place.previous, PROCESS], fired.get((place, CARRY))
                if starts[at] - ends[before] - (0 if trip is None else ends[trip] - starts[trip]) > limit:
                    holds[before] = starts[before] + 1
        if (holds == earlier).all():
            return np.append(order, holds)
    return None


def every_plan(scenario):
    """All that the net can fire. Of orders that differ only in how jobs interleave to the same effect, one."""
    acts, net, orders = scenario.layout.acts, scenario.environment().compiled, [()]
    while orders:
        longer = {}
        for order in orders:
            done = {acts[binding].place for binding in order if acts[binding].kind == PROCESS}
            if len(done) == scenario.tasks:
                yield held_back(scenario, order) if scenario.weaver else np.array(order)
            for binding, act in enumerate(acts):
                if act.place in done or (act.place.step and act.place.previous not in done):
                    continue
                try:
                    starts = net.follow(new := (*order, binding)).starts[0].tolist()
                except FiringError:
                    continue
                by_resource = sorted(zip(new, starts, strict=True), key=lambda each: _resource(acts[each[0]], each[0]))
                longer[new if scenario.weaver else tuple(by_resource)] = new
        orders = longer.values()


def _resource(act, binding):
    return act.kind, act.way.resource if act.way.resource >= 0 else binding


def least(shop):
    scenario = scenario_for(shop)
    plan = min((plan for plan in every_plan(scenario) if plan is not None), key=scenario.cost)
    return scenario.outcome(plan, scenario.cost(plan)).objective


@pytest.mark.parametrize("seed", range(30))
def test_no_random_episode_beats_the_optimum_of_a_mix(seed):
    shop = cell(seed, jobs=3, steps=3)
    result = proven(shop)
    assert result.lower_bound <= result.objective
    if not any(job.deadline is not None for job in shop.jobs):  # to meet one may cost some of the objective
        assert result.lower_bound == result.objective <= petrishop.solve(shop, "random", cycles=30).objective


@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_is_that_of_all_plans(seed):
    shop = crowded(seed)
    shop = crowded(seed, jobs=2) if shop.vehicles else shop
    result = proven(shop)
    assert result.lower_bound == result.objective == least(shop)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_with_maximum_waits_is_that_of_all_plans(seed):
    shop = replace(crowded(seed, jobs=2), max_wait=seed % 2)
    result = proven(shop)
    assert result.lower_bound == result.objective == least(shop)


@pytest.mark.parametrize("pairs", [0, 1000])
@pytest.mark.parametrize("places", [0, 1])
def test_jobs_rotate_only_through_a_buffer(places, pairs, monkeypatch):
    monkeypatch.setattr(buffers, "_MOST_PAIRS", pairs)
    jobs = [Job(route, [Operation({machine: 1}) for machine in route]) for route in ("AB", "BC", "CA")]
    result = proven(Shop(jobs, buffers=places))
    assert result.lower_bound == result.objective == least(Shop(jobs, buffers=places))
    assert (result.objective == 2) == (places == 1)


def test_a_vehicle_takes_a_shortcut_with_a_load():
    travel = {"dock": {"A": 1, "B": 1}, "A": {"dock": 9, "B": 1}, "B": {"dock": 1, "A": 1}}
    jobs = [Job("x", [Operation({"A": 0}), Operation({"B": 1})]), Job("y", [Operation({"A": 1})])]
    shop = Shop(jobs, vehicles=1, travel=travel)
    assert proven(shop).objective == least(shop) == 5


def test_a_model_with_only_the_nearest_trips_proves_no_bound(monkeypatch):
    shop = replace(petrishop.read("ft06"), vehicles=1, travel=1 - np.eye(7, dtype=int))
    monkeypatch.setattr(vehicles, "_MOST_ARCS", 0)
    monkeypatch.setattr(vehicles, "_ARCS_IF_CUT", 0)
    result = proven(shop := replace(shop, jobs=shop.jobs[:3]))
    assert result.lower_bound == scenario_for(shop).lower_bound() < result.objective


def test_a_feature_without_a_piece_is_refused(monkeypatch):
    class Ovens(Feature):
        __module__ = "scenarios.shop.features.ovens"
        is_used = staticmethod(lambda shop: True)

    monkeypatch.setattr(layout, "FEATURES", (*FEATURES, Ovens))
    with pytest.raises(InputError, match="the method cpsat has no model of ovens"):
        petrishop.solve("ft06", "cpsat")
