"""What a release has stored must open in every later one. The files in `stored` are never written again."""

import json
import shutil

import pandas as pd
import pytest
from checker import verify
from support import ROOT

import petrishop

STORED = ROOT / "tests" / "stored" / "format-1"
POLICY = ROOT / "tests" / "stored" / "format-1-policy"
FILES = ROOT / "tests" / "stored" / "format-1-files"
NET = ROOT / "tests" / "stored" / "format-1-net"
LIMITS = ROOT / "tests" / "stored" / "format-1-limits"
CELL = ROOT / "tests" / "stored" / "format-1-cell"


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.iterdir()))
def test_a_saved_run_opens_resumes_and_is_rescheduled(name, tmp_path):
    run = shutil.copytree(STORED / name, tmp_path / "run")
    problem, earlier = petrishop.read(run), petrishop.Result.load(run)
    verify(problem, earlier)
    down = {"machine": "Saw", "end": 90} if name.startswith("shop") else {"zone": "1", "end": 90}
    assert petrishop.reschedule(run, pd.DataFrame([down]), at=5).rescheduled["changes"]
    resumed = petrishop.solve(problem, out=run, resume=True, cycles=earlier.cycles + 2)
    assert resumed.curve["best"][: len(earlier.curve["best"])] == earlier.curve["best"]
    assert resumed.cycles == earlier.cycles + 2 and resumed.objective <= earlier.objective


def test_a_result_without_orders_or_units_is_saved_again(tmp_path):
    earlier = petrishop.Result.load(STORED / "shop-central")
    assert petrishop.Result.load(earlier.save(tmp_path)) == earlier
    assert petrishop.check(petrishop.read(tmp_path), tmp_path / "schedule.xlsx") == []


def test_scenario_files_keep_their_meaning():
    shop, warehouse = petrishop.read(FILES / "shop.toml"), petrishop.read(FILES / "warehouse.toml")
    assert [(job.name, job.quantity, job.due) for job in shop.jobs] == [("axle", 3, 9), ("bush", 1, 6)]
    assert (len(shop.setups), len(shop.downtime), shop.settings) == (1, 1, {"epsilon": 0.3})
    assert petrishop.solve(shop, "mwkr").objective == 7
    assert (len(warehouse.orders), warehouse.zones, warehouse.balance) == (7, [1, 2], 1)


def test_a_saved_study_opens_with_its_sweep_file_and_runs_nothing_again(tmp_path):
    out, ran = shutil.copytree(FILES / "study", tmp_path / "study"), []
    problems, methods = [FILES / "shop.toml", FILES / "warehouse.toml"], ["paper", "decentral", "mwkr"]
    study = petrishop.compare(
        problems, methods, 2, cycles=8, sweep=FILES / "sweep.toml", disturbed=True, out=out, on_run=ran.append
    )
    saved = json.loads((FILES / "study" / "study.json").read_text())
    assert ran == []
    for name in ("runs", "table"):
        for row, earlier in zip(study.to_dict()[name], saved[name], strict=True):
            assert {key: row[key] for key in earlier} == pytest.approx(earlier)


def test_a_saved_net_run_opens_is_checked_and_resumes(tmp_path):
    run = shutil.copytree(NET / "run", tmp_path / "run")
    problem, earlier = petrishop.read(run), petrishop.Result.load(run)
    assert (problem.finish, problem.resources, earlier.objective) == ({"done": 3}, ("oven", "robot"), 9)
    assert petrishop.check(problem, earlier) == petrishop.check(problem, run / "firings.csv") == []
    resumed = petrishop.solve(problem, out=run, resume=True, cycles=earlier.cycles + 4)
    assert resumed.curve["best"][: len(earlier.curve["best"])] == earlier.curve["best"]
    assert resumed.cycles == earlier.cycles + 4 and resumed.objective <= earlier.objective


def test_a_scenario_file_for_a_net_keeps_its_meaning():
    problem = petrishop.read(NET / "cell.toml")
    assert (problem.name, problem.ticks_per_unit, problem.settings) == ("two machines", 2, {"epsilon": 0.3})
    assert (problem.finish, problem.resources) == ({"done": 4}, ("lathe", "mill", "robot"))
    assert petrishop.solve(problem).objective == 20.5


def test_a_saved_policy_acts_as_it_did_and_its_runs_open(tmp_path):
    online = petrishop.Result.load(POLICY / "online")
    shop = petrishop.read(POLICY / "online")
    assert (shop.online, shop.warm_up, shop.objective) == (True, 5, "flowtime")
    assert petrishop.solve(shop, policy=POLICY / "flowtime.json").rows == online.rows
    run = shutil.copytree(POLICY / "decentral", tmp_path / "run")
    earlier, resumed = petrishop.Result.load(run), petrishop.solve(run, out=run, resume=True, cycles=64)
    verify(petrishop.read(run), resumed)
    assert resumed.cycles == 64 and resumed.curve["best"][: len(earlier.curve["best"])] == earlier.curve["best"]


def test_a_run_with_buffers_vehicles_and_a_maximum_wait_opens_is_checked_and_resumes(tmp_path):
    run = shutil.copytree(CELL / "run", tmp_path / "run")
    shop, earlier = petrishop.read(run), petrishop.Result.load(run)
    assert shop == petrishop.read(CELL / "cell.toml")
    assert (shop.buffers, shop.vehicles, shop.travel["saw"]["dock"]) == (1, 2, 1.5)
    assert (shop.centres[0].buffer, shop.jobs[0].operations[0].max_wait, len(earlier.trips)) == (0, 2, 9)
    verify(shop, earlier)
    assert petrishop.check(shop, earlier) == petrishop.check(shop, run / "schedule.csv") == []
    resumed = petrishop.solve(shop, out=run, resume=True, cycles=earlier.cycles + 4)
    assert resumed.curve["best"][: len(earlier.curve["best"])] == earlier.curve["best"]
    assert petrishop.check(shop, run) == [] and petrishop.Result.load(STORED / "shop-central").trips == []


def test_a_run_of_a_cpn_file_keeps_its_inhibitor_arc(tmp_path):
    run = shutil.copytree(LIMITS / "run", tmp_path / "run")
    problem, earlier = petrishop.read(run), petrishop.Result.load(run)
    assert petrishop.check(problem, earlier) == petrishop.check(LIMITS / "oven.toml", earlier) == []
    assert petrishop.solve(problem, "spt").objective == earlier.objective == 13  # without the arc, 6
