"""Fire the actual shop's net as time passes. A policy sees the past and the expected times, never the future."""

import heapq
from typing import NamedTuple, Protocol

from ctpn import Interpreter
from petrishop.live.world import World
from scenarios.scenario import Row
from scenarios.shop.net import PROCESS


class Candidate(NamedTuple):
    """A job's next operation on one machine."""

    option: int
    arrival: int  # when the job got there, or is expected to
    start: int  # when it is expected to be able to start, after any setup
    present: bool


class Policy(Protocol):
    def choose(self, floor: "Floor", machine: int) -> Candidate | None:
        """What an idle machine does next. It stays idle until the next event unless that is present."""

    def notice(self, floor: "Floor") -> None:
        """A machine has failed, or a late job has arrived."""


class Started(NamedTuple):
    option: int
    start: int
    end: int
    failure: int | None  # when its machine fails


class Floor:
    def __init__(self, world: World) -> None:
        self.world, self.options, self.layout = world, world.expected.options, world.expected.layout
        self.now = 0
        self.started: list[Started] = []
        self._run = Interpreter(world.actual.net())
        self._options_of: dict[tuple[int, int], list[int]] = {}
        for option, task in enumerate(zip(self.options.job.tolist(), self.options.position.tolist(), strict=True)):
            self._options_of.setdefault(task, []).append(option)
        self._of_job: dict[int, Started] = {}  # the latest to start
        self._on_machine: dict[int, Started] = {}
        self._events = [(release, job in world.late) for job, release in enumerate(self.layout.ready)]
        heapq.heapify(self._events)

    def run(self, policy: Policy) -> int:
        """Gives the cost of what happened."""
        while self._events:
            self.now, news = self._events[0][0], False
            while self._events and self._events[0][0] == self.now:
                news |= heapq.heappop(self._events)[1]
            if news:
                policy.notice(self)
            for machine in range(len(self.layout.machines)):
                idle = machine not in self._on_machine or self._on_machine[machine].end <= self.now
                if idle and (chosen := policy.choose(self, machine)) and chosen.present:
                    self._start(chosen.option)
        ends = [self._of_job[job].end for job in range(len(self.layout.workpieces))]
        assert len(self.started) == len(self._options_of)
        return sum(map(self.layout.lateness, self.layout.workpieces, ends)) if self.layout.tardiness else max(ends)

    def is_known(self, job: int) -> bool:
        return job not in self.world.late or self.layout.ready[job] <= self.now

    def next_step(self, job: int) -> int:
        return int(self.options.position[self._of_job[job].option]) + 1 if job in self._of_job else 0

    def candidates(self, machine: int) -> list[Candidate]:
        found, last = [], self._on_machine.get(machine)
        for job in filter(self.is_known, range(len(self.layout.workpieces))):
            for option in self._options_of.get((job, self.next_step(job)), ()):
                if self.options.resource[option] == machine:
                    arrival = self.expected_end(self._of_job[job]) if job in self._of_job else self.layout.ready[job]
                    set_up = self.expected_end(last) + self._setup(machine, last.option, option) if last else 0
                    found.append(Candidate(option, arrival, max(self.now, arrival, set_up), arrival <= self.now))
        return found

    def expected_end(self, started: Started) -> int:
        """A repair's length is known once the machine has failed."""
        if started.end <= self.now:
            return started.end
        end = started.start + int(self.options.duration[started.option])
        if started.failure is not None and started.failure <= self.now:
            end += self.world.failures[self._task(started.option)][1]
        return max(end, self.now + 1)

    def row(self, started: Started) -> Row:
        (job, step), machine = self._task(started.option), self.layout.machines[self.options.resource[started.option]]
        return dict(
            job=job, copy=0, operation=step, machine=machine, start=started.start, end=self.expected_end(started)
        )

    def _task(self, option: int) -> tuple[int, int]:
        return int(self.options.job[option]), int(self.options.position[option])

    def _setup(self, machine: int, before: int, after: int) -> int:
        steps = (self.layout.workpieces[job].steps[step] for job, step in map(self._task, (after, before)))
        to, last = (self.layout.family(machine, step) for step in steps)
        return self.layout.setups[machine][to][last]

    def _start(self, option: int) -> None:
        (job, step), machine = self._task(option), int(self.options.resource[option])
        binding = self._run.net.transitions[PROCESS].bind(job=job, step=step, machine=machine)
        _, _, start, end = self._run.fire(binding, self._run.ready(binding, self.now))
        failure = None
        if (job, step) in self.world.failures:
            share, repair = self.world.failures[job, step]
            failure = start + int(share * (end - start - repair))
            heapq.heappush(self._events, (failure, True))
        heapq.heappush(self._events, (end, False))
        self._of_job[job] = self._on_machine[machine] = started = Started(option, start, end, failure)
        self.started.append(started)
