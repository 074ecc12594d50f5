"""What a run may spend, and what it has spent."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class Stopwatch(event.Listener):
    """Counts the seconds of work. It stands still while Numba compiles a kernel or loads one from its cache."""

    def __init__(self) -> None:
        self.counted = 0.0
        self._since, self._holds = 0.0, 1

    @property
    def seconds(self) -> float:
        return self.counted + (0 if self._holds else time.perf_counter() - self._since)

    @contextmanager
    def running(self) -> Iterator[None]:
        with event.install_listener("numba:compiler_lock", self):
            self.on_end()
            try:
                yield
            finally:
                self.on_start()

    def on_start(self, _: object = None) -> None:
        self.counted = self.seconds
        self._holds += 1

    def on_end(self, _: object = None) -> None:
        self._holds -= 1
        self._since = time.perf_counter()


class Budget:
    def __init__(self, cycles: int | None, time_limit: float | None) -> None:
        self.watch = Stopwatch()
        self.cycles = 0
        self._max_cycles, self._max_seconds = cycles or math.inf, time_limit or math.inf

    @property
    def cycles_left(self) -> float:
        return self._max_cycles - self.cycles

    @property
    def seconds_left(self) -> float:
        return self._max_seconds - self.watch.seconds

    @property
    def stage(self) -> float:
        """What agents are told of progress. Where cycles are counted the clock is left out, so that runs repeat."""
        return self.cycles / self._max_cycles if self._max_cycles < math.inf else self.progress

    @property
    def progress(self) -> float:
        return min(1.0, max(self.cycles / self._max_cycles, self.watch.seconds / self._max_seconds))
