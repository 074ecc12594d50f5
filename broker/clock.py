"""The clock of time-outs, which must not hold a process's own pauses against its peers."""

import math
import time

LOOK_SECONDS = 0.25  # how often a process that waits looks at the clock
_LONGEST_STEP, _LONG_PAUSE = 2 * LOOK_SECONDS, 2.0


class WaitingClock:
    """Counts the seconds spent waiting. A gap between two looks means a frozen or busy process, and hardly counts."""

    def __init__(self) -> None:
        self._looked = time.monotonic()
        self._seconds = 0.0
        self._woke = -math.inf

    def now(self) -> float:
        before, self._looked = self._looked, time.monotonic()
        gap = self._looked - before
        self._seconds += min(gap, _LONGEST_STEP)
        if gap > _LONG_PAUSE:
            self._woke = self._seconds
        return self._seconds

    def since_pause(self) -> float:
        """The seconds since the end of the last long gap."""
        return self.now() - self._woke
