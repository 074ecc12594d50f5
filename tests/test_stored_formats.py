"""What a release has stored must open in every later one. The files in `stored` are never written again."""

import shutil

import pandas as pd
import pytest
from checker import verify
from support import ROOT

import petrishop

STORED = ROOT / "tests" / "stored" / "format-1"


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
