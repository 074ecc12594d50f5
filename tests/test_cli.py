import json
import signal
import subprocess
import sys

import pytest
from support import COMMAND, petrishop, solved

from petrishop import Result


@pytest.mark.parametrize(
    ("problem", "table", "picture"), [("xiong-zhou-5", "schedule", "gantt"), ("late-orders-3", "picks", "routes")]
)
def test_a_saved_run_passes_check_and_opens_again(tmp_path, problem, table, picture):
    printed = solved(problem, "--method", "paper", "--cycles", 20, "--out", tmp_path)
    assert printed == json.loads((tmp_path / "result.json").read_text()) == Result.load(tmp_path).to_dict()
    assert (printed["format"], printed["problem"], printed["cycles"]) == (1, problem, 20)
    assert len(Result.load(tmp_path).curve["best"]) == 20
    assert (tmp_path / f"{picture}.png").read_bytes().startswith(b"\x89PNG")
    assert "valid" in petrishop("check", problem, tmp_path / f"{table}.csv").stdout
    (tmp_path / "short.json").write_text(json.dumps(printed | {table: printed[table][1:]}))
    assert "missing" in petrishop("check", problem, tmp_path / "short.json", code=1).stdout


def test_bad_input_gets_one_line_and_exit_code_2(tmp_path):
    (tmp_path / "cut.txt").write_text("2 2\n0 1 1 2\n")
    done = petrishop("solve", "cut.txt", cwd=tmp_path, code=2)
    assert done.stderr.startswith("error: cut.txt: line 2:") and done.stderr.count("\n") == 1 and not done.stdout
    assert "it is a file" in petrishop("solve", "ft06", "--out", "cut.txt", cwd=tmp_path, code=2).stderr


def test_help_loads_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    assert "solve" in done.stdout
    assert not any(heavy in done.stderr for heavy in ("numpy", "numba", "mesa"))


def test_ctrl_c_ends_with_the_best_schedule_saved(tmp_path):
    # The real command, except that it says when its first round is over.
    script = (
        "import sys, petrishop.cli, petrishop.model as m; step = m.SchedulingModel.step\n"
        "m.SchedulingModel.step = lambda self: (step(self), self.steps == 1 and print(file=sys.stderr))\n"
        "petrishop.cli.main()"
    )
    arguments = [sys.executable, "-c", script, "solve", "ft06", "--method", "paper", "--cycles", "99999999"]
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        assert "\n" in run.stderr
        run.send_signal(signal.SIGINT)
        summary, _ = run.communicate(timeout=60)
    assert run.returncode == 0 and "interrupted" in summary
    petrishop("check", "ft06", tmp_path / "runs" / "interrupted")
