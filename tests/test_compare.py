import json
import signal
import socket
import sys

import pandas as pd
import psutil
import pytest
from scipy import stats
from support import petrishop as command
from support import wait_for

import petrishop
from petrishop import InputError
from petrishop.study.analysis import holm
from petrishop.study.design import plan_trials
from petrishop.study.findings import headline, verdicts
from petrishop.study.pools import LocalPool, Task
from petrishop.study.running import run_trials
from petrishop.study.table import summary_table
from scenarios.registry import scenario_for

STUDY = ["compare", "ft06", "--methods", "paper,decentral,random", "--replications", 6, "--cycles", 1000, "--json"]


def without_seconds(document):
    return [row | {"seconds": None} for row in document["table"]]


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    return out, json.loads(command(*STUDY, "--out", out).stdout)


def test_the_table_is_what_scipy_makes_of_the_tidy_runs(local):
    out, document = local
    runs = pd.read_csv(out / "runs.csv").pivot(index="seed", columns="variant", values="objective")
    table = {row["variant"]: row for row in document["table"]}
    assert runs["paper"][2] == petrishop.solve("ft06", "paper", seed=2).objective
    low, high = stats.ttest_1samp(runs["random"], 0).confidence_interval()
    assert (table["random"]["mean"], table["random"]["half_width"]) == pytest.approx(
        ((low + high) / 2, (high - low) / 2)
    )
    raw = [stats.ttest_rel(runs[method], runs["decentral"]).pvalue for method in ("paper", "random")]
    assert [table["paper"]["p"], table["random"]["p"]] == pytest.approx(holm(raw))
    assert table["paper"]["gap"] == pytest.approx(runs["paper"].mean() / 55 - 1)
    low, high = stats.ttest_rel(runs["random"], runs["decentral"]).confidence_interval()
    assert table["random"]["difference_half_width"] == pytest.approx((high - low) / 2)
    assert "decentral has the best mean" in document["finding"] and "1,000 cycles" in document["budget"]


def runs_with(**objectives):
    """By problem, each variant's objective on each seed."""
    rows = [
        dict(problem=problem, condition="calm", variant=variant, seed=seed, objective=value, error=None)
        for problem, variants in objectives.items()
        for variant, values in variants.items()
        for seed, value in enumerate(values)
    ]
    return pd.DataFrame(rows).assign(objective_name="makespan")


CLEAR, NOISY = {"a": [80, 82, 78], "b": [100, 101, 99]}, {"a": [80, 120, 97], "b": [110, 90, 100]}
TIED = {"a": [55, 55], "b": [55, 55], "c": [60, 61]}


@pytest.mark.parametrize(
    ("variants", "sentence"),
    [
        (CLEAR, "p: a has the best mean makespan, 80: 20.0% less than b."),
        (NOISY, "p: a has the best mean makespan, 99: 1.0% less than b, which is not significant."),
        (TIED, "p: a and b tie for the best mean makespan, 55."),
        ({"a": [9, 9], "b": [10, 10]}, "p: a has the best mean makespan, 9: 10.0% less than b on every seed."),
        ({"a": [0], "b": [10]}, "p: a has the best mean makespan, 0: 100.0% less than b on one seed."),
    ],
)
def test_a_finding_says_only_what_the_runs_show(variants, sentence):
    assert headline(verdicts(runs_with(p=variants))) == sentence


def test_many_problems_are_counted_and_not_averaged():
    found = headline(verdicts(runs_with(p=CLEAR, q=NOISY, r=TIED)))
    assert found == "Of 3 comparisons, a has the best mean in 2 (1 significant) and 1 is a tie."


def test_each_gap_has_its_own_column_and_a_warehouse_has_none():
    study = petrishop.compare(["ft06", "picking-2"], ["mwkr", "policy", "nearest"], 2, cycles=1)
    table = summary_table(study)
    cells = {row[0]: dict(zip(table.header, row, strict=True)) for row in table.rows}
    bound = petrishop.solve("ft06", "mwkr").lower_bound
    assert (cells["mwkr"]["over best known"], cells["mwkr"]["over lower bound"]) == ("10.9%", f"{61 / bound - 1:.1%}")
    assert (cells["nearest"]["over best known"], cells["nearest"]["over lower bound"]) == ("", "")
    assert list(table.headings.values()) == ["ft06, makespan", "picking-2, travel (seconds)"]
    assert "bound" not in petrishop.solve("picking-2", "nearest").summary()


def test_holms_correction():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


@pytest.mark.slow
def test_an_interrupted_study_resumes(local, start, tmp_path):
    study = start(*STUDY, "--out", tmp_path)
    wait_for(lambda: list(tmp_path.glob("runs/*.json")))
    workers = psutil.Process(study.pid).children()
    study.send_signal(signal.SIGINT)
    assert "Interrupted" in study.communicate(timeout=60)[1]
    wait_for(lambda: not any(each.is_running() and each.status() != "zombie" for each in workers))
    saved = {path: path.read_bytes() for path in tmp_path.glob("runs/*.json")}
    assert without_seconds(json.loads(command(*STUDY, "--out", tmp_path).stdout)) == without_seconds(local[1])
    assert len(saved) < 18 and all(path.read_bytes() == content for path, content in saved.items())


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table_when_a_worker_is_killed(local, start, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    dask, address = [sys.executable, "-m", "dask"], f"tcp://127.0.0.1:{port}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    cluster = [start("scheduler", "--port", port, *quiet, command=dask)]
    cluster += [start("worker", address, "--nthreads", 1, "--no-nanny", *quiet, command=dask) for _ in range(2)]
    study = start(*STUDY, "--cluster", address, "--out", tmp_path)
    wait_for(lambda: len(list(tmp_path.glob("runs/*.json"))) > 2)
    cluster[-1].kill()
    output, errors = study.communicate(timeout=120)
    for process in cluster:
        process.kill()
        process.wait()
    assert study.returncode == 0, errors
    assert without_seconds(json.loads(output)) == without_seconds(local[1])


def test_a_sweep_and_a_failed_run(tmp_path):
    (tmp_path / "sweep.toml").write_text("[sweep]\nepsilon = [0, 0.5]\nlearner = ['soft-q', 'builtins:len']")
    study = petrishop.compare("ft06", "paper,joint,spt", 2, cycles=50, sweep=tmp_path / "sweep.toml", out=tmp_path)
    assert set(study.table["variant"]) == {"paper (epsilon=0)", "paper (epsilon=0.5)", "joint (learner=soft-q)", "spt"}
    assert set(study.runs[study.runs["error"].notna()]["variant"]) == {"joint (learner=builtins:len)"}
    assert "2 runs failed" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"methods": ["centrl"]}, "did you mean 'central'"),
        ({"methods": ["nearest"]}, "suits none"),
        ({"sweep": {"epsilom": [0]}}, "did you mean 'epsilon'"),
        ({"sweep": {"alpha": [7]}}, "between 0 and 1"),
        ({"disturbed": {"late": 3}}, "late must lie between"),
        ({"replications": 0}, "replications must be"),
    ],
)
def test_a_bad_study_is_refused_before_it_runs(keywords, message):
    with pytest.raises(InputError, match=message):
        petrishop.compare("ft06", **keywords)


def test_a_task_that_needs_every_core_runs_alone_and_a_crash_loses_no_other():
    def work(crash):
        import os
        import time

        started = time.time()
        os._exit(1) if crash else time.sleep(0.2)
        return started, time.time()

    spans = dict(LocalPool().run([Task(work, False, cores) for cores in (1, 9999, 1, 9999)] + [Task(work, True)]))
    assert "died" in str(spans.pop(4))
    for alone in (1, 3):
        assert all(
            end <= spans[alone][0] or start >= spans[alone][1] for at, (start, end) in spans.items() if at != alone
        )


def test_an_undisturbed_plan_kept_in_order_costs_what_was_planned():
    calm = {"variation": 0, "breakdowns": 0, "late": 0}
    table = petrishop.compare("ft06", ["central"], 1, cycles=10, disturbed=calm).table
    assert dict(zip(table["variant"], table["mean"], strict=True)) == dict.fromkeys(
        ["central", "central, kept in order", "central, replanned"], 55
    )


def test_equal_differences_are_no_proof_and_a_file_sets_no_budget(tmp_path):
    (tmp_path / "a.toml").write_text("[agent]\ncycles = 3\n[generate]\norders = 4")
    study = petrishop.compare(
        tmp_path / "a.toml", ["random"], 1, time_limit=2
    )  # a collection of garbage can take 0.2 s
    assert study.runs["cycles"][0] > 3
    assert petrishop.compare("ft06", ["spt", "mwkr"], 3, cycles=1).table["p"].max() == 0.25


def test_workers_end_with_a_killed_study(start, tmp_path):
    study = start("compare", "ft06", "--methods", "paper", "--cycles", 10**8, "--out", tmp_path)
    workers = wait_for(lambda: [each for each in psutil.Process(study.pid).children() if each.cpu_times().user > 1])
    study.kill()
    study.wait()
    wait_for(lambda: not any(each.is_running() and each.status() != "zombie" for each in workers), 20)


def test_runs_that_were_saved_with_their_settings_in_another_order_are_found(tmp_path):
    scenarios, ran = {"ft06": scenario_for(petrishop.read("ft06"))}, []
    earlier = plan_trials(scenarios, ["paper"], range(1), {"alpha": 0.5, "epsilon": 0.1, "cycles": 5}, {}, None)
    run_trials(earlier, tmp_path, LocalPool().run)
    study = petrishop.compare("ft06", "paper", 1, alpha=0.5, epsilon=0.1, cycles=5, out=tmp_path, on_run=ran.append)
    assert ran == [] and study.runs["cycles"][0] == 5
