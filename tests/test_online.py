"""Flow time, and shops in which nobody knows of a job before its release."""

from dataclasses import replace

import numpy as np
import pytest
from checker import verify
from hypothesis import given, settings
from strategies import shops
from support import solved

import petrishop
from petrishop import InputError, Job, Operation, Shop
from scenarios.shop import generate

ONLINE = ["policy", "decentral", "joint", "random", "fifo", "mwkr", "wspt", "atc", "covert", "2pt+winq+npt"]


@settings(max_examples=25)
@given(shops())
def test_every_online_schedule_is_feasible(shop):
    online = replace(shop, online=True, warm_up=len(shop.jobs) // 3)
    for method in ONLINE:
        result = petrishop.solve(online, method)
        verify(online, result)
        assert result.cycles == 1 and petrishop.check(online, result) == []


@pytest.mark.parametrize("method", ONLINE)
@pytest.mark.parametrize("objective", ["flowtime", "tardiness"])
def test_nothing_depends_on_a_job_before_its_release(method, objective):
    rng = np.random.default_rng(0)
    shop = generate.with_due_dates(rng, generate.flexible_shop(rng, 24, 4), objective)
    jobs = [replace(job, release=150 * job.name, due=job.due + 150 * job.name) for job in shop.jobs]
    shop = replace(generate.with_setups_and_downtime(rng, replace(shop, jobs=jobs)), online=True)
    giants = [Job(f"giant {n}", [Operation({n % 4: 10**5})], release=2000 + n, due=2001, weight=999) for n in range(40)]
    other = replace(shop, jobs=[*shop.jobs[:14], *giants])
    first, second = (
        [row for row in petrishop.solve(each, method).rows if row["start"] < 2000] for each in (shop, other)
    )
    assert first == second and len(first) > 30


def test_offline_a_machine_waits_for_a_job_that_online_it_cannot_know_of():
    shop = Shop(
        [Job("long", [Operation({"M": 50})]), Job("short", [Operation({"M": 1})], release=1)], objective="flowtime"
    )
    assert petrishop.solve(shop, cycles=8).objective == petrishop.solve(shop, "cpsat").objective == 1 + 52
    assert petrishop.solve(replace(shop, online=True)).objective == 50 + 50
    with pytest.raises(InputError, match="'central' is not for an online shop; choose from decentral, joint, policy"):
        petrishop.solve(replace(shop, online=True), "central")


@pytest.mark.parametrize(
    ("method", "first"), [("wspt", "heavy"), ("atc", "due"), ("covert", "due"), ("2pt+winq+npt", "free")]
)
def test_each_strong_rule_has_its_own_favourite(method, first):
    jobs = [
        Job("jam", [Operation({"N": 30})], quantity=3, due=999),
        Job("short", [Operation({"M": 1}), Operation({"N": 1})], due=999),
        Job("heavy", [Operation({"M": 6})], due=999, weight=9),
        Job("due", [Operation({"M": 8})], due=8),
        Job("free", [Operation({"M": 3})], due=999),
    ]
    rows = petrishop.solve(Shop(jobs, online=True), method).rows
    assert next(row["job"] for row in rows if row["machine"] == "M") == first


@pytest.mark.slow
def test_the_built_in_shop_has_its_utilisation_and_the_policy_beats_the_rule():
    shop, result = petrishop.read("dynamic-85"), solved("dynamic-85")
    work = sum(row["end"] - row["start"] for row in result["schedule"])
    assert work / (10 * shop.jobs[-1].release) == pytest.approx(0.85, abs=0.04)
    assert (result["method"], result["objective_name"], shop.warm_up) == ("policy", "flowtime", 500)
    study = petrishop.compare("dynamic-85", ["policy", "2pt+winq+npt"], 2).runs.pivot(
        index="seed", columns="method", values="objective"
    )
    assert study["policy"][0] == result["objective"] != study["policy"][1]
    assert (study["policy"] < 0.97 * study["2pt+winq+npt"]).all()


def test_the_flag_makes_a_shop_online(tmp_path):
    (path := tmp_path / "jobs.csv").write_text("job,machine,duration,release\nlong,M,50,0\nshort,M,1,1\n")
    assert solved(path, "--online", "--objective", "flowtime", "--out", tmp_path / "run")["objective"] == 100
    assert petrishop.read(tmp_path / "run").online
    with pytest.raises(InputError, match="only a shop can be online"):
        petrishop.read("picking-2", online=True)
