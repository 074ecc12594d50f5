"""Working time that repeats for ever. `ctpn.working_time` does the same sums in the compiled executor."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

from ctpn.errors import NetError

FOR_EVER = 2**61
Window = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Timetable:
    """The sorted `windows` in which a binding can work, in place of its closed periods. No two touch.

    Those from index `repeats_from` on come again every `period`. Without a period, the last never ends. Work that
    `pauses` goes on in the next window, and other work must fit into one. A lag always pauses.
    """

    windows: tuple[Window, ...]
    repeats_from: int = 0
    period: int = 0
    pauses: bool = True

    @classmethod
    def of(cls, cycle: Sequence[Window], period: int, closed: Sequence[Window], pauses: bool = True) -> "Timetable":
        """Open in the windows of `cycle`, which lie within the first `period`, apart from the `closed` periods."""
        if not cycle:
            raise NetError("a timetable needs some working time")
        last_closed = max((end for _, end in closed), default=0)
        if sum(end - start for start, end in joined(cycle)) == period:
            return cls(tuple(without([(0, FOR_EVER)], closed)), pauses=pauses)
        turns = last_closed // period + 4
        windows = joined((start + turn * period, end + turn * period) for turn in range(turns) for start, end in cycle)
        origin = next(start for start, _ in windows if start > last_closed)
        windows = without([window for window in windows if window[0] < origin + period], closed)
        return cls(tuple(windows), sum(start < origin for start, _ in windows), period, pauses)

    def windows_from(self, time: int) -> Iterator[Window]:
        """Each that ends after `time`, without end."""
        offset = max(0, time - self.windows[self.repeats_from][0]) // self.period * self.period if self.period else 0
        first = bisect_right(self.windows, time - offset, key=itemgetter(1))
        while True:
            for at in range(first, len(self.windows)):
                yield self.windows[at][0] + offset, self.windows[at][1] + offset
            if not self.period:
                return
            first, offset = self.repeats_from, offset + self.period

    def opening(self, time: int, work: int) -> int:
        """The earliest start from `time`. Work that takes no time may stand at the end of a window."""
        if not self.can_hold(work):
            raise NetError(f"{work} ticks of work fit into no window of its timetable, and may not pause")
        needed = min(1, work) if self.pauses else work
        return next(max(time, start) for start, end in self.windows_from(time - 1) if max(time, start) + needed <= end)

    def end(self, time: int, work: int) -> int:
        """When `work` ticks from `time` are done, with pauses."""
        for start, end in self.windows_from(time) if work else ():
            if (begins := max(time, start)) + work <= end:
                return begins + work
            work -= end - begins
        return time

    def working_time(self, start: int, end: int) -> int:
        total = 0
        for opens, closes in self.windows_from(start):
            if opens >= end:
                break
            total += min(end, closes) - max(start, opens)
        return max(0, total)

    def closed_until(self, time: int) -> list[Window]:
        """The periods between its windows that begin before `time`."""
        closed, last = [], 0
        for start, end in self.windows_from(0):
            if last >= time:
                break
            closed += [(last, start)] * (last < start)
            last = end
        return closed

    def can_hold(self, work: int) -> bool:
        """Whether such work finds a start, however late it is ready."""
        return self.pauses or work <= self._longest

    @cached_property
    def share(self) -> float:
        """Of all time that is open, in the long run."""
        return sum(end - start for start, end in self.windows[self.repeats_from :]) / self.period if self.period else 1

    @cached_property
    def _longest(self) -> int:
        return max(end - start for start, end in self.windows[self.repeats_from :])


def joined(periods: Iterable[Window]) -> list[Window]:
    """Periods in order, with those that overlap or touch joined, and empty ones dropped."""
    found: list[Window] = []
    for start, end in sorted(periods):
        if found and start <= found[-1][1]:
            found[-1] = (found[-1][0], max(end, found[-1][1]))
        elif start < end:
            found.append((start, end))
    return found


def without(windows: Sequence[Window], closed: Iterable[Window]) -> list[Window]:
    """What is left of sorted windows outside the closed periods."""
    gaps, left, at = joined(closed), [], 0
    for start, end in windows:
        while at < len(gaps) and gaps[at][0] < end:
            left += [(start, gaps[at][0])] * (start < gaps[at][0])
            start = max(start, gaps[at][1])
            if start >= end:
                break
            at += 1
        left += [(start, end)] * (start < end)
    return left
