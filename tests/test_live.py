"""Disturbed shops on the stepper."""

from dataclasses import replace
from itertools import pairwise, product

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from strategies import shops

import petrishop
from broker.stepper.stepper import Stepper
from ctpn import Interpreter
from ctpn.chance import mishap
from ctpn.compiled import Rule
from petrishop import Downtime, Job, Operation, Setup, Shop
from petrishop.live import perform
from scenarios.shop.disturbed import Disturbance, DisturbedShop

WAYS = {
    "decentral": ({"method": "decentral", "cycles": 16}, False),
    "joint": ({"method": "joint", "cycles": 16}, False),
    "policy": ({"method": "policy"}, False),
    "kept": ({"method": "central", "cycles": 3}, False),
    "replanned": ({"method": "central", "cycles": 3}, True),
    "fifo": ({"method": "fifo"}, False),
    "mwkr": ({"method": "mwkr"}, False),
}


def disturbed(shop, seed=1, **disturbance):
    return DisturbedShop.of(shop, Disturbance(**disturbance), np.random.default_rng(seed))


def happens(shop, way, seed=1):
    return shop.rows_of(perform(shop, *WAYS[way], seed).outcome.traces)


def check_live(shop, actual, rows):
    """Work starts where it is expected to miss the downtime, and pauses for any that it runs into."""
    assert sorted((row["job"], row["operation"]) for row in rows) == [
        (job.name, step) for job in shop.jobs for step in range(len(job.operations))
    ]
    for row in rows:
        planned, real = (each.jobs[row["job"]].operations[row["operation"]].machines for each in (shop, actual))
        down = {t for each in shop.downtime if each.resource == row["machine"] for t in range(each.start, each.end)}
        assert down.isdisjoint(range(row["start"], row["start"] + planned[row["machine"]]))
        assert row["end"] - row["start"] - sum(row["start"] <= t < row["end"] for t in down) == real[row["machine"]]
    for job in shop.jobs:
        own = sorted((row for row in rows if row["job"] == job.name), key=lambda row: row["operation"])
        assert own[0]["start"] >= job.release and all(a["end"] <= b["start"] for a, b in pairwise(own))
    setups = {(each.machine, each.from_family, each.to_family): each.duration for each in shop.setups}
    for machine in shop.machines:
        for pair in pairwise(row for row in rows if row["machine"] == machine):
            families = (shop.jobs[row["job"]].operations[row["operation"]].family for row in pair)
            assert pair[1]["start"] >= pair[0]["end"] + setups.get((machine, *families), 0)


@pytest.mark.parametrize("way", ["decentral", "joint", "policy", "kept", "replanned", "fifo"])
@settings(max_examples=15)
@given(calm=shops())
def test_what_happens_live_is_feasible_and_costs_what_is_said(calm, way):
    shop = disturbed(calm, breakdowns=0.2, late=0.4)
    outcome = perform(shop, *WAYS[way], 1).outcome
    rows = shop.rows_of(outcome.traces)
    check_live(shop.problem, shop.in_hindsight(1), rows)
    ends = {row["job"]: row["end"] for row in rows}
    late = sum(job.weight * max(0, ends[job.name] - job.due) for job in shop.problem.jobs if job.due is not None)
    flowtime = sum(ends[job.name] - job.release for job in shop.problem.jobs)
    costs = {"makespan": max(ends.values()), "tardiness": late, "flowtime": flowtime}
    assert shop.in_units(outcome.costs.sum()) == costs[calm.objective]


def test_both_executors_draw_the_same_mishaps():
    shop = disturbed(busy_shop(), breakdowns=0.3)
    compiled = shop.environment().compiled
    for seed in (0, 5, 2**63 + 1):
        assert compiled.trace(compiled.run([seed], 100)) == Interpreter(shop.net(), seed=seed).run()


def busy_shop():
    families = ["red", "white", "black"]
    jobs = [
        replace(job, operations=[replace(each, family=families[job.name % 3]) for each in job.operations])
        for job in petrishop.read("ft06").jobs
    ]
    setups = [Setup(machine, a, b, 2) for machine in range(6) for a in families for b in families if a != b]
    downtime = [Downtime(machine, at, at + 4) for machine in range(6) for at in range(12 + machine, 120, 21)]
    return Shop(jobs, setups=setups, downtime=downtime)


class OtherFate(DisturbedShop):
    """One operation draws its times and its breakdown anew."""

    task = None

    def delay(self, job, step, ticks):
        delay = super().delay(job, step, ticks)
        return delay._replace(key=delay.key + 10**12) if (job, step) == self.task else delay


def before(rows, time):
    return [(row["job"], row["operation"], row["machine"], row["start"]) for row in rows if row["start"] < time]


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_another_fate_of_one_operation_changes_no_earlier_decision(way):
    shop, differed = disturbed(busy_shop(), breakdowns=0.3, late=0.4), 0
    rows = happens(shop, way)
    for task in product(range(6), (2, 3)):
        other = OtherFate(shop.problem, shop.disturbance, shop.late, shop.repair, shop.ticks)
        other.task = task
        changed = happens(other, way)
        signs = [first_sign(each, task, own) for each, own in ((shop, rows), (other, changed))]
        assert before(rows, min(signs)) == before(changed, min(signs))
        assert len(before(rows, min(signs))) > 3
        differed += before(rows, np.inf) != before(changed, np.inf)
    assert differed >= 3


def first_sign(shop, task, rows):
    """No one can know of an operation's fate before it fails or ends."""
    (row,) = [row for row in rows if (row["job"], row["operation"]) == task]
    fails_after = drawn(shop.environment().compiled.arrays, 6 * task[0] + task[1], np.uint64(1)).fails_after
    return row["end"] if fails_after < 0 else row["start"] + fails_after


@numba.njit
def drawn(net, binding, seed):
    return mishap(net, binding, seed)


@pytest.mark.parametrize("way", WAYS)
def test_another_late_job_changes_no_decision_before_it_arrives(way):
    shop = disturbed(busy_shop(), breakdowns=0.3, late=0.4)
    jobs = list(shop.problem.jobs)
    last = max((jobs[number] for number in shop.late), key=lambda job: job.release)
    longer = [Operation({machine: 2000}, family="red") for machine in (5, 3, 1, 0)]
    jobs[last.name] = replace(last, operations=longer, weight=50, release=last.release + 300)
    other = DisturbedShop(replace(shop.problem, jobs=jobs), shop.disturbance, shop.late, shop.repair, shop.ticks)
    assert before(happens(shop, way), last.release) == before(happens(other, way), last.release)
    assert len(before(happens(shop, way), last.release)) > 3


@pytest.mark.parametrize("way", ["mwkr", "decentral", "kept"])
def test_work_that_will_break_down_still_starts_before_the_downtime(way):
    calm = Shop([Job("a", [Operation({"M": 10})])], downtime=[Downtime("M", 20, 30)])
    shop = disturbed(calm, variation=0, breakdowns=1, repair=100, late=0)
    (row,) = happens(shop, way)
    assert row["start"] == 0 and row["end"] > 30 * shop.ticks


def test_a_setup_for_an_unannounced_job_begins_when_it_arrives():
    jobs = [Job(0, [Operation({"M": 1}, family="a")]), Job(1, [Operation({"M": 1}, family="b")], release=20)]
    calm = Disturbance(variation=0, breakdowns=0)
    shop = DisturbedShop(Shop(jobs, setups=[Setup("M", "a", "b", 5)]), calm, frozenset([1]), 0, 1)
    assert [happens(shop, way)[1]["start"] for way in ("fifo", "decentral", "replanned")] == [25, 25, 25]


def test_an_undisturbed_plan_with_setups_and_downtime_is_kept_to_the_tick():
    shop = disturbed(busy_shop(), variation=0, breakdowns=0, late=0)
    outcome, (plan,), _ = perform(shop, *WAYS["kept"], 1)
    assert sorted(before(shop.rows_of(outcome.traces), np.inf)) == sorted(before(plan.rows, np.inf))


def test_each_episode_of_a_batch_meets_its_own_fate():
    shop = disturbed(petrishop.read("ft06"))
    costs = Stepper(shop.environment(), 8).dispatch(Rule(np.arange(36.0)), [1, 2, 3, 4, 5, 6, 7, 1]).costs[:, 0]
    assert len(set(costs)) == 7 and costs[0] == costs[-1]
