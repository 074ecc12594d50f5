"""Name what is wrong with a shop schedule. The net has the last word; the rest only explains."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ctpn import Firing, FiringError, Interpreter
from scenarios.scenario import Past, Row
from scenarios.shop.data import Shop
from scenarios.shop.layout import Layout
from scenarios.shop.net import PROCESS, shop_net
from scenarios.units import exact, plain


class Entry(NamedTuple):
    start: int
    end: int
    turn: int  # settles the order of operations that take no time
    step: int
    workpiece: int
    machine: int


def violations(shop: Shop, rows: Sequence[Row]) -> list[str]:
    times = [(exact(row["start"], "start"), exact(row["end"], "end")) for row in rows]
    review = _Review(Layout(shop, Past(), [time for pair in times for time in pair]))
    found = [*review.enter(rows), *review.jobs(), *review.machines()]
    if found:
        return found
    try:
        Interpreter(shop_net(review.layout)).replay(
            Firing(PROCESS, {"job": each.workpiece, "step": each.step, "machine": each.machine}, each.start, each.end)
            for each in sorted(review.entries.values())
        )
    except FiringError as error:
        return [f"the net cannot fire the schedule: {error}"]
    return []


class _Review:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.entries: dict[tuple[int, int], Entry] = {}
        self.mentioned: set[tuple[int, int]] = set()

    def enter(self, rows: Sequence[Row]) -> Iterator[str]:
        layout = self.layout
        steps = {
            (str(workpiece.name), workpiece.copy, str(step.name)): (index, number)
            for index, workpiece in enumerate(layout.workpieces)
            for number, step in enumerate(workpiece.steps)
        }
        for turn, row in enumerate(rows):
            key = steps.get((str(row["job"]), row["copy"], str(row["operation"])))
            if key is None:
                yield f"unknown operation: job {row['job']} copy {row['copy']} has no operation {row['operation']}"
                continue
            if key in self.mentioned:
                yield f"duplicate: {self._name(*key)} is scheduled twice"
                continue
            self.mentioned.add(key)
            durations = layout.workpieces[key[0]].steps[key[1]].durations
            machine = layout.machine_index.get(str(row["machine"]), -1)
            if machine not in durations:
                yield f"wrong machine: {self._name(*key)} cannot run on machine {row['machine']}"
                continue
            start, end = (layout.ticks(exact(row[column], column)) for column in ("start", "end"))
            self.entries[key] = Entry(start, end, turn, key[1], key[0], machine)
            if end - start != durations[machine]:
                yield (
                    f"wrong duration: {self._name(*key)} lasts {self._time(end - start)} "
                    f"on machine {row['machine']}, not {self._time(durations[machine])}"
                )

    def jobs(self) -> Iterator[str]:
        for index, workpiece in enumerate(self.layout.workpieces):
            before = None
            for step in range(len(workpiece.steps)):
                if (index, step) not in self.mentioned:
                    yield f"missing operation: {self._name(index, step)} is not scheduled"
                if not (entry := self.entries.get((index, step))):
                    continue
                if entry.start < self.layout.ready[index]:
                    release = self._time(self.layout.ready[index])
                    yield f"too early: {self._span(entry)} starts before the job's release at {release}"
                elif entry.start < (own := workpiece.steps[step].release):
                    yield f"too early: {self._span(entry)} starts before its release at {self._time(own)}"
                if before and entry.start < before.end:
                    yield f"wrong order: {self._span(entry)} starts before {self._span(before)} ends"
                if before and before[:2] == entry[:2]:
                    entry = self.entries[index, step] = entry._replace(turn=max(entry.turn, before.turn))
                before = entry

    def machines(self) -> Iterator[str]:
        layout = self.layout
        queues: list[list[Entry]] = [[] for _ in layout.machines]
        for entry in sorted(self.entries.values()):
            queues[entry.machine].append(entry)
        for machine, queue in enumerate(queues):
            where = f"on machine {layout.machines[machine]}"
            latest = queue[0] if queue else None
            for before, entry in pairwise(queue):
                latest = before if latest is None or before.end > latest.end else latest
                to, after = (
                    layout.family(machine, layout.workpieces[e.workpiece].steps[e.step]) for e in (entry, before)
                )
                if entry.start < latest.end:
                    yield f"overlap {where}: {self._span(latest)} and {self._span(entry)}"
                elif entry.start < before.end + (setup := layout.setups[machine][to][after]):
                    yield (
                        f"no room for the setup of {self._time(setup)} {where} "
                        f"between {self._span(before)} and {self._span(entry)}"
                    )
            for begins, ends in layout.closed[machine]:
                for entry in queue:
                    if entry.start < ends and entry.end > begins:
                        period = f"{self._time(begins)} to {self._time(ends)}"
                        yield f"downtime {where}: {self._span(entry)} overlaps {period}"

    def _time(self, ticks: int) -> int | float:
        return plain(ticks / self.layout.scale)

    def _name(self, index: int, step: int) -> str:
        workpiece = self.layout.workpieces[index]
        copy = f" copy {workpiece.copy}" if workpiece.copy else ""
        return f"job {workpiece.name}{copy} operation {workpiece.steps[step].name}"

    def _span(self, entry: Entry) -> str:
        return f"{self._name(entry.workpiece, entry.step)} ({self._time(entry.start)} to {self._time(entry.end)})"
