"""The manual's examples run, and its links lead somewhere."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import petrishop
from petrishop.demo.acts import ACTS
from petrishop.study.design import read_sweep

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("manual", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())


def blocks(manual, language):
    return re.findall(rf"```{language}\n(.*?)```", manual.read_text(), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "manual",
    [each for each in PAGES if blocks(each, "(?:sh|python|toml)")],
    ids=lambda path: path.relative_to(ROOT).as_posix(),
)
def test_the_examples_run(manual, tmp_path):
    """Blocks marked `console` are left out: they install, serve until stopped, or measure for minutes."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for program, language in ((["bash", "-ec"], "sh"), ([sys.executable, "-W", "error", "-c"], "python")):
        script = "\n".join(blocks(manual, language))
        done = subprocess.run(
            [*program, script], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stderr
    for text in blocks(manual, "toml"):
        (path := tmp_path / "examples" / ("cell" if "[net]" in text else "warehouse") / "page.toml").write_text(text)
        assert read_sweep(path) if "[sweep]" in text else petrishop.solve(path, "random", cycles=1).rows


@each_page
def test_links_lead_somewhere(manual):
    for target, anchor in re.findall(r"\]\(([^)#]*)(?:#([^)]*))?\)", manual.read_text()):
        linked = manual.parent / target if target else manual
        assert linked.exists(), target
        headings = re.findall(r"(?m)^#+ (.*)", linked.read_text()) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
    assert (
        manual == PAGES[0]
        or manual.parent.name == "reference"
        or manual.relative_to(ROOT).as_posix() in PAGES[0].read_text()
    )


@pytest.mark.slow
def test_the_demo_tells_its_story_and_ends_in_a_report(tmp_path):
    done = subprocess.run([sys.executable, "-m", "petrishop", "demo"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(act.title in done.stdout for act in ACTS)
    report = tmp_path / done.stdout.splitlines()[-1].removeprefix("Report: ")
    assert all(act.title.replace("'", "&#39;") in report.read_text() for act in ACTS)
    table = json.loads(report.with_name("study.json").read_text())["table"]
    assert len({row["problem"] for row in table}) == len(ACTS)
    assert all(row["difference"] < 0 for row in table if row["variant"] in ("central", "decentral", "policy"))
    assert petrishop.check(report.with_name("week"), report.with_name("week") / "schedule.csv") == []


def test_the_demos_week_is_the_example():
    assert (ROOT / "petrishop/demo/week.xlsx").read_bytes() == (ROOT / "examples/plant/week.xlsx").read_bytes()
