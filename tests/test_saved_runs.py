"""Saving loses nothing: no earlier run, no file of the user's, and no result."""

import errno
import json
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT
from typer.testing import CliRunner

import petrishop
from petrishop import InputError, Job, Operation, Result, SchedulingModel, Shop, pictures, solve
from petrishop.cli import app
from petrishop.storage import checkpoint, run_files
from petrishop.storage.lock import NAME as LOCK

STORED = ROOT / "tests" / "stored"
DOWN = pd.DataFrame([{"machine": "Saw", "end": 90}])
DRAWING = pictures.schedule, pictures.png, run_files.run_report


@pytest.fixture(autouse=True)
def quick_drawings(monkeypatch):
    """Drawing takes most of the time of saving."""
    monkeypatch.setattr(pictures, "schedule", lambda result, scenario: (pictures._PICTURES[scenario.kind][0], None))
    monkeypatch.setattr(pictures, "png", lambda figure: b"a picture")
    monkeypatch.setattr(run_files, "run_report", lambda result, scenario: result.summary())


def contents(directory):
    paths = (path for path in directory.iterdir() if path.is_file() and path.name != LOCK)
    return {path.name: path.read_bytes() for path in paths if not path.name.startswith("petrishop-")}


def fill_the_disk(monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)


@pytest.mark.parametrize("has_manifest", [True, False])
def test_a_second_run_keeps_the_first_whole_and_leaves_the_users_files(tmp_path, caplog, has_manifest):
    first = solve("picking-2", "nearest", out=tmp_path)
    if not has_manifest:
        (tmp_path / "petrishop-run.json").unlink()
    before, own = contents(tmp_path), {"picks-zone-notes.csv": b"notes", "orders.csv": b"input", "gantt.png": b"mine"}
    for name, content in own.items():
        (tmp_path / name).write_bytes(content)
    second = solve("ft06", "spt", out=tmp_path)
    assert contents(tmp_path / "earlier") == before and f"kept in {tmp_path / 'earlier'}" in caplog.text
    assert (Result.load(tmp_path / "earlier"), Result.load(tmp_path)) == (first, second)
    now = contents(tmp_path)
    assert own.items() <= now.items() and now["gantt-2.png"] == b"a picture"
    assert [name for name in now if name.startswith(("picks", "routes"))] == ["picks-zone-notes.csv"]


def test_saving_over_another_run_takes_its_checkpoint_away_too(tmp_path):
    solve("ft06", "paper", cycles=3, out=tmp_path)
    before = contents(tmp_path)
    other = solve("ft06", "paper", cycles=3)
    other.save(tmp_path)
    other.save(tmp_path)
    assert contents(tmp_path / "earlier") == before and checkpoint.NAME not in contents(tmp_path)
    assert not (tmp_path / "earlier-2").exists()


def test_resuming_replaces_its_own_result_unless_that_was_edited(tmp_path):
    solve("ft06", "paper", cycles=3, out=tmp_path)
    solve("ft06", cycles=5, out=tmp_path, resume=True)
    assert not (tmp_path / "earlier").exists()
    (tmp_path / "schedule.csv").write_text("edited")
    solve("ft06", cycles=7, out=tmp_path, resume=True)
    assert (tmp_path / "earlier" / "schedule.csv").read_text() == "edited"
    assert (Result.load(tmp_path / "earlier").cycles, checkpoint.read(tmp_path)["cycles"]) == (5, 7)


def test_a_refused_run_moves_nothing(tmp_path):
    solve("ft06", "spt", out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="missing"):
        solve("ft06", policy=tmp_path / "missing.json", out=tmp_path)
    assert contents(tmp_path) == before and solve("ft06", out=tmp_path, resume=True).method == "spt"


def test_a_users_own_result_json_is_not_taken_for_a_run(tmp_path):
    (tmp_path / "result.json").write_text("{}")
    with pytest.raises(InputError, match="would replace this file"):
        solve("ft06", "spt", out=tmp_path)
    assert contents(tmp_path) == {"result.json": b"{}"}


def test_a_stored_manifest_says_which_files_are_the_runs(tmp_path):
    run = shutil.copytree(STORED / "format-1-manifest", tmp_path / "run")
    before = contents(run)
    solve(run, out=run, resume=True, cycles=4)
    assert not (run / "earlier").exists() and contents(run).keys() > before.keys()


def test_a_manifest_cannot_name_files_elsewhere(tmp_path):
    run, outside = tmp_path / "run", tmp_path / "outside"
    run.mkdir()
    outside.write_text("mine")
    (run / "petrishop-run.json").write_text(json.dumps({"format": 1, "files": {"../outside": ""}, "left_over": {}}))
    solve("ft06", "spt", out=run)
    assert outside.read_text() == "mine" and not (run / "earlier").exists()


def test_the_lock_keeps_out_a_second_run_until_its_holder_dies(tmp_path, start):
    script = (
        "import pathlib, sys, time; from petrishop.storage.lock import DirectoryLock\n"
        "held = DirectoryLock(pathlib.Path(sys.argv[1])); print(flush=True); time.sleep(200)"
    )
    holder, result = start(tmp_path, command=[sys.executable, "-c", script]), solve("ft06", "spt")
    assert holder.stdout.readline()
    for write in (lambda: solve("ft06", "spt", out=tmp_path), lambda: result.save(tmp_path)):
        with pytest.raises(InputError, match="another run is using this directory"):
            write()
    holder.kill()
    holder.wait()
    assert Result.load(result.save(tmp_path)) == result


def test_a_run_holds_its_directory_until_it_is_saved_but_may_save_on_the_way(tmp_path):
    def on_step(model):
        model.result().save(tmp_path)
        with pytest.raises(InputError, match="another run"):
            solve("ft06", "spt", out=tmp_path)

    assert solve("ft06", "paper", cycles=2, out=tmp_path, on_step=on_step) == Result.load(tmp_path)
    assert not (tmp_path / "earlier").exists()


def test_a_model_that_was_left_unfinished_gives_way(tmp_path, caplog):
    left = SchedulingModel("ft06", method="paper", cycles=9, out=tmp_path)
    left.step()
    solve("ft06", cycles=3, out=tmp_path, resume=True)
    left.run_model()
    assert checkpoint.read(tmp_path)["cycles"] == 3 and "taken over" in caplog.text


def test_a_killed_rerun_misleads_no_rescheduling(tmp_path):
    run = shutil.copytree(STORED / "format-1" / "shop-tabular", tmp_path / "run")
    rerun = SchedulingModel("ft06", method="paper", out=run)
    rerun.step()
    rerun.close()
    with pytest.raises(InputError, match=r"--resume, or use the earlier run in .*earlier"):
        petrishop.reschedule(run, DOWN, at=5)
    mixed = run / "earlier"  # as releases without a manifest left it
    shutil.copy(STORED / "format-1" / "shop-soft-q" / checkpoint.NAME, mixed)
    assert petrishop.reschedule(mixed, DOWN, at=5).rows == petrishop.reschedule(Result.load(mixed), DOWN, at=5).rows


def test_on_a_full_disk_the_run_goes_on_and_its_result_is_handed_over(tmp_path, monkeypatch, caplog):
    solve("ft06", "spt", out=tmp_path)
    before, names = contents(tmp_path), set(tmp_path.iterdir())
    fill_the_disk(monkeypatch)
    with pytest.raises(InputError, match="No space left") as failure:
        solve("ft06", "paper", cycles=5, out=tmp_path)
    assert failure.value.result.cycles == 5 and caplog.text.count("goes on without this checkpoint") == 1
    assert (contents(tmp_path), set(tmp_path.iterdir())) == (before, names)


def test_a_result_that_cannot_be_saved_is_printed_with_exit_code_1(tmp_path, monkeypatch):
    fill_the_disk(monkeypatch)
    command = ["solve", "ft06", "--method", "spt", "--out", str(tmp_path)]
    plain, as_json = (CliRunner().invoke(app, command + more) for more in ([], ["--json"]))
    assert plain.exit_code == as_json.exit_code == 1 and [path.name for path in tmp_path.iterdir()] in ([], [LOCK])
    assert "makespan 88" in plain.stdout and "job,copy,operation" in plain.stdout
    assert '"objective": 88' in as_json.stdout


@pytest.mark.parametrize("resume", [True, False])
def test_a_workbook_that_is_open_is_left_and_the_new_one_written_beside_it(tmp_path, monkeypatch, caplog, resume):
    solve("ft06", "paper", cycles=2, out=tmp_path)
    workbook = tmp_path / "schedule.xlsx"
    before = workbook.read_bytes()

    def as_on_windows(change):
        def guarded(*paths, **options):
            if workbook in paths:
                raise PermissionError(errno.EACCES, "used by another process")
            return change(*paths, **options)

        return guarded

    with monkeypatch.context() as excel:
        for name in ("replace", "rename", "unlink"):
            excel.setattr(Path, name, as_on_windows(getattr(Path, name)))
        solve("ft06", "paper", cycles=4, out=tmp_path, resume=resume)
    assert workbook.read_bytes() == before and f"see {tmp_path / 'schedule-2.xlsx'}" in caplog.text
    solve("ft06", cycles=6, out=tmp_path, resume=True)
    assert [path.name for path in tmp_path.glob("*.xlsx")] == ["schedule.xlsx"]


def test_names_that_are_not_utf_8_are_saved_and_come_back(tmp_path, monkeypatch):
    for (module, name), real in zip(
        ((pictures, "schedule"), (pictures, "png"), (run_files, "run_report")), DRAWING, strict=True
    ):
        monkeypatch.setattr(module, name, real)
    shop = Shop([Job("a\ud800", [Operation({"M\udce9": 2})])], name="caf\udce9")
    result = solve(shop, "paper", cycles=2, policy="r\udce8gle.json", out=tmp_path)
    assert Result.load(tmp_path) == result and petrishop.read(tmp_path) == shop
    assert checkpoint.read(tmp_path)["settings"]["policy"] == "r\udce8gle.json"
    assert solve(replace(shop, name="caf\udce8"), cycles=1).objective == 2


def test_a_study_keeps_an_earlier_one_and_the_users_files(tmp_path):
    files = STORED / "format-1-files"
    out = shutil.copytree(files / "study", tmp_path / "study")
    (out / "table.csv").write_text("edited")
    before, sweep = contents(out), files / "sweep.toml"
    for _ in range(2):  # its runs are all there, and the second time it says nothing new
        petrishop.compare([files / "shop.toml"], ["mwkr"], 2, cycles=8, sweep=sweep, disturbed=True, out=out)
    assert contents(out / "earlier") == before and not (out / "earlier-2").exists()


def test_agents_take_a_machine_name_with_a_lone_surrogate():
    shop = petrishop.Shop([petrishop.Job(name, [petrishop.Operation({"saw\udce4": 1})]) for name in "ab"])
    result = petrishop.solve(shop, "decentral", learner="tabular", cycles=8)
    assert result.objective == 2 and list(result.agents) == ["machine-saw\\udce4"]
