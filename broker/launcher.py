"""Start, restart and reap agent processes."""

import contextlib
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

MAX_RESTARTS = 3

# A process group of its own keeps Ctrl-C for the parent. On POSIX it stays in the parent's session, so that the
# system ends it even if it is frozen when the parent dies.
if sys.platform == "win32":
    _CREATION_FLAGS, _PROCESS_GROUP = subprocess.CREATE_NEW_PROCESS_GROUP, None
else:
    _CREATION_FLAGS, _PROCESS_GROUP = 0, 0


class Launcher:
    """`order` is what each process is told besides its names. A process exits when its standard input closes."""

    def __init__(self, module: str, names: Sequence[str], workers: int, order: dict[str, Any]) -> None:
        self._module, self._order = module, order | {"path": [str(Path(entry).absolute()) for entry in sys.path]}
        self._groups = [list(names[worker::workers]) for worker in range(min(workers, len(names)))]
        self._group_of = {name: worker for worker, group in enumerate(self._groups) for name in group}
        self._restarts = [0] * len(self._groups)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def start(self) -> None:
        for worker in range(len(self._groups)):
            self._start(worker)

    def dead(self) -> list[str]:
        """One name from each process that has exited."""
        return [self._groups[worker][0] for worker, process in self._processes.items() if process.poll() is not None]

    def restart(self, name: str) -> tuple[list[str], bool]:
        """Kill the process that holds a name. Gives all its names, and whether a new one was started for them."""
        worker = self._group_of[name]
        if worker in self._processes:
            _reap(self._processes.pop(worker))
        self._restarts[worker] += 1
        if again := self._restarts[worker] <= MAX_RESTARTS:
            self._start(worker)
        return self._groups[worker], again

    def close(self) -> None:
        while self._processes:
            _reap(self._processes.popitem()[1])

    def _start(self, worker: int) -> None:
        packages = str(Path(__file__).parents[1])
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": packages}
        # -P keeps a user's own `agents` directory from hiding ours.
        self._processes[worker] = process = subprocess.Popen(
            [sys.executable, "-P", "-m", self._module, *self._groups[worker][:8]],
            stdin=subprocess.PIPE,
            stdout=2,
            env=environment,
            creationflags=_CREATION_FLAGS,
            process_group=_PROCESS_GROUP,
        )
        assert process.stdin
        with contextlib.suppress(OSError):  # it has died already; Windows reports that as EINVAL
            process.stdin.write(json.dumps(self._order | {"names": self._groups[worker]}).encode() + b"\n")
            process.stdin.flush()


def _reap(process: "subprocess.Popen[bytes]") -> None:
    process.kill()  # agents hold nothing that is not checkpointed, and a frozen one heeds no other signal
    with contextlib.suppress(OSError), process:
        pass
