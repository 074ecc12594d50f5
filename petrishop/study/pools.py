"""Run trials on this host or on a Dask cluster, never with more on a host than it has cores for."""

import logging
import os
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import loky

from broker.protocol import RunError
from scenarios.collector import collect_seldom
from scenarios.errors import InputError, optional

_ATTEMPTS, _WAIT_FOR_WORKERS = 3, 60


class Task(NamedTuple):
    function: Callable[[Any], Any]
    argument: Any
    cores: int = 1


Runner = Callable[[Sequence[Task]], Iterator[tuple[int, Any]]]  # such as `Pool.run`


class WorkerLost(RuntimeError):
    """The process that ran a task is gone, which need not be the task's fault."""


class Pool(ABC):
    """Each worker is a process that runs one task at a time."""

    @abstractmethod
    def workers(self) -> dict[str, tuple[str, int]]:
        """By worker: its host, and that host's cores."""

    @abstractmethod
    def submit(self, worker: str, task: Task) -> Any: ...

    @abstractmethod
    def collect(self, worker: str, future: Any) -> Any:
        """The result of a future that is done, or whose worker is gone."""

    @abstractmethod
    def close(self) -> None: ...

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Gives each task's number and its result, or the exception that it ended in, as they finish."""
        waiting = sorted(range(len(tasks)), key=lambda number: -tasks[number].cores)[::-1]
        running: dict[str, tuple[int, Any]] = {}
        attempts: Counter[int] = Counter()
        try:
            while waiting or running:
                workers = self.workers()
                for worker, (host, cores) in workers.items():
                    busy = [
                        tasks[number].cores
                        for other, (number, _) in running.items()
                        if workers.get(other, [0])[0] == host
                    ]
                    if (
                        waiting
                        and worker not in running
                        and (not busy or sum(busy) + tasks[waiting[-1]].cores <= cores)
                    ):
                        running[worker] = waiting[-1], self.submit(worker, tasks[waiting.pop()])
                over = [worker for worker, (_, future) in running.items() if future.done() or worker not in workers]
                for worker in over:
                    number, future = running.pop(worker)
                    attempts[number] += 1
                    try:
                        outcome = self.collect(worker, future)
                    except Exception as error:
                        outcome = error
                    if isinstance(outcome, WorkerLost) and attempts[number] < _ATTEMPTS:
                        waiting.append(number)
                    else:
                        yield number, outcome
                time.sleep(0 if over else 0.005)
        finally:
            self.close()


def _start_worker(parent: int, says_when_it_compiles: bool) -> None:
    if says_when_it_compiles:
        logging.getLogger("ctpn").addHandler(logging.StreamHandler())
        logging.getLogger("ctpn").setLevel(logging.INFO)
    collect_seldom()
    _detach(parent)


def _detach(parent: int) -> None:
    """Ctrl-C is for the parent: a worker that heard it would hand in half a run as a whole one."""
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        os.setpgrp()
    threading.Thread(target=_exit_with, args=[parent], daemon=True).start()


def _exit_with(parent: int) -> None:
    if sys.platform == "win32":  # there, getppid outlives the parent, and in a venv names a launcher
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.3)
    os._exit(1)


class LocalPool(Pool):
    def __init__(self) -> None:
        self._cores = loky.cpu_count()
        self._executors: dict[str, Any] = {}

    def workers(self) -> dict[str, tuple[str, int]]:
        return {str(number): ("local", self._cores) for number in range(self._cores)}

    def submit(self, worker: str, task: Task) -> Any:
        if worker not in self._executors:
            one_thread = {"OPENBLAS_NUM_THREADS": "1"}
            speaks = not self._executors and logging.getLogger("ctpn").isEnabledFor(logging.INFO)  # one is enough
            self._executors[worker] = loky.ProcessPoolExecutor(
                1, initializer=_start_worker, initargs=(os.getpid(), speaks), env=one_thread
            )
        return self._executors[worker].submit(task.function, task.argument)

    def collect(self, worker: str, future: Any) -> Any:
        try:
            return future.result()
        except loky.BrokenProcessPool:
            self._executors.pop(worker).shutdown()
            raise WorkerLost("its process died") from None

    def close(self) -> None:
        while self._executors:
            self._executors.popitem()[1].shutdown(kill_workers=True)


class DaskPool(Pool):
    """Tasks carry their problem, and results come back by the network, so workers need no shared disk."""

    def __init__(self, address: str) -> None:
        with optional("cluster", "--cluster"):
            from distributed import Client
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{address}: no Dask scheduler answers there ({error})") from None
        self._known: dict[str, tuple[str, int]] = {}
        self._asked = self._seen = time.monotonic() - 1

    def workers(self) -> dict[str, tuple[str, int]]:
        if time.monotonic() > self._asked + 0.5:
            try:
                alive = self._client.nthreads()
                new = [worker for worker in alive if worker not in self._known]
                cores = self._client.run(os.cpu_count, workers=new, on_error="ignore") if new else {}
            except Exception as error:  # Dask has no one kind for a lost scheduler
                raise RunError(f"the Dask scheduler is gone ({error}); finished runs are saved") from None
            self._known |= {worker: (worker.rpartition(":")[0], count or 1) for worker, count in cores.items()}
            self._known = {worker: known for worker, known in self._known.items() if worker in alive}
            self._asked = time.monotonic()
            self._seen = self._asked if self._known else self._seen
            if self._asked > self._seen + _WAIT_FOR_WORKERS:
                raise RunError(f"the cluster has had no worker for {_WAIT_FOR_WORKERS} s; finished runs are saved")
        return self._known

    def submit(self, worker: str, task: Task) -> Any:
        return self._client.submit(_call, _Sealed(task), workers=[worker], pure=False)

    def collect(self, worker: str, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result(timeout=10 if future.done() else 0.1)
        except (TimeoutError, KilledWorker, OSError):
            future.cancel()
            raise WorkerLost("its worker died") from None

    def close(self) -> None:
        self._client.close()


class _Sealed:
    """Dask would take a task's nested lists apart, one by one."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _call(sealed: _Sealed) -> Any:
    return sealed.task.function(sealed.task.argument)
