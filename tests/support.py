"""What several test files need: the real command, and the public instances where they are present."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "petrishop"]
INSTANCES = Path(os.environ.get("PETRISHOP_INSTANCES") or ROOT.parent / "shared" / "instances").absolute()


def shared(path):
    """The public file or folder `instances/...`, or a skip where it is absent."""
    found = INSTANCES / Path(path).relative_to("instances")
    if not found.exists():
        pytest.skip(f"needs {found}; see docs/instances.md")
    return found


def petrishop(*arguments, cwd=None, code=0):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, timeout=280)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def solved(*arguments):
    return json.loads(petrishop("solve", *arguments, "--json").stdout)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return found
