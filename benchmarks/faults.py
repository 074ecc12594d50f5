"""Kill and freeze brokers and agents at seeded moments, and count hangs, lost schedules, strays and wrong blame.

python benchmarks/faults.py [--trials 50] [--first 0] [--jobs 6]

A trial is one run of ft06 that suffers four faults. Only the processes of that run are signalled. Needs POSIX.
"""

import argparse
import contextlib
import json
import logging
import os
import random
import re
import socket
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import petrishop
from agents.resource.learner import Lesson, Perception, Workplace
from broker.keys import create_keys
from broker.protocol import Message

PROBLEM, ROUNDS, FAULTS_A_TRIAL = "ft06", 60, 4
PATIENCE, HANG_SECONDS, EXIT_SECONDS = 3, 100, 20
HARMLESS_SECONDS = 2  # a shorter freeze of an agent is no excuse for restarting it
FINDINGS = ("hang", "failed run", "lost schedule", "changed result", "stray process", "wrong blame")
METHODS = {
    "decentral": {"learner": "faults:Paced", "batch": 4, "cycles": 4 * ROUNDS, "policy": "none"},
    "paper": {"cycles": ROUNDS},
}
_SLOW = "FAULTS_SLOW"  # names a file; while it exists the run dawdles, so that it outlasts its faults
_HERE = Path(__file__).parent


class Fault(NamedTuple):
    victim: str  # broker or agent
    kind: str  # kill or freeze
    after: float  # seconds
    lasts: float = 0.0  # for a freeze
    which: int = 0  # of the agents' processes
    overlaps: bool = False  # it does not wait for the run to start, or to recover from the fault before


class Plan(NamedTuple):
    seed: int
    faults: Sequence[Fault]
    method: str = "decentral"
    by_hand: bool = False  # agents are started as `petrishop agent`, and again whenever they fail


class Outcome(NamedTuple):
    struck: list[Fault]
    findings: list[tuple[str, str]]  # one of FINDINGS, and what was seen
    said: str  # by all its processes


def draw_plan(seed: int) -> Plan:
    """In a quarter of the trials all faults strike the broker, so the result must not change."""
    rng = random.Random(seed)
    victims = ["broker"] if seed % 4 == 0 else ["broker", "agent", "agent", "agent"]

    def draw_fault() -> Fault:
        victim, kind = rng.choice(victims), rng.choice(["kill", "freeze"])
        overlaps = rng.random() < 0.25  # more would let one fault hide what another has done
        after = rng.uniform(0, 4 if overlaps else 1.5)
        return Fault(victim, kind, after, rng.uniform(0.5, 14), rng.randrange(6), overlaps)

    faults = [draw_fault() for _ in range(FAULTS_A_TRIAL)]
    return Plan(seed, faults, rng.choice(["decentral", "decentral", "paper"]), rng.random() < 0.3)


class Paced:
    """A light learner, which dawdles so that faults find the broker in the middle of a round."""

    def __init__(self, workplace: Workplace) -> None:
        self._rng, self._turns = workplace.rng, np.zeros(len(workplace.options.task))

    def choose(self, perception: Perception) -> list[int]:
        _dawdle(0.04)
        counts, options = perception.decisions["candidates"], perception.candidates["option"]
        scores = self._turns[options] + 3 * self._rng.gumbel(size=len(options))
        return [own.argmin() for own in np.split(scores, np.cumsum(counts)[:-1])]

    def learn(self, lesson: Lesson) -> None:
        self._turns += 0.3 * (lesson.best_turns - self._turns)

    def save(self) -> Message:
        return {"turns": self._turns}

    def restore(self, saved: Message) -> None:
        self._turns = saved["turns"]


def _dawdle(seconds: float) -> bool:
    if is_slow := _SLOW in os.environ and Path(os.environ[_SLOW]).exists():
        time.sleep(seconds)
    return is_slow


def _digest(result: "petrishop.Result") -> Message:
    digest = {"rows": result.rows, "curve": result.curve["objective"], "best": result.curve["best"][-1]}
    return json.loads(json.dumps(digest, default=str))


def host(order: Message) -> None:
    """The program of a trial's broker. It resumes where there is a checkpoint, and prints its result."""
    from petrishop.transports import Listen

    logging.basicConfig(format="%(message)s")
    listen = order["endpoint"] and Listen(order["endpoint"], Path(order["keys"]))
    model = petrishop.SchedulingModel(PROBLEM, resume=order["resume"], _listen=listen, **order["settings"])
    while model.running:
        if model.cycles:
            Path(order["pulse"]).touch()
        if not _dawdle(0.3) or model.cycles < 0.9 * order["settings"]["cycles"]:
            model.step()
    result = model.result()
    print(json.dumps(_digest(result) | {"agents": result.agents, "violations": petrishop.check(PROBLEM, result)}))


def _is_alive(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class _Hang(Exception):
    """A wait in a trial has run out."""


class _Trial:
    def __init__(self, plan: Plan, directory: Path, endpoint: str, unbroken: Message) -> None:
        self._plan, self._directory, self._endpoint, self._unbroken = plan, directory, endpoint, unbroken
        self._slow, self._out, self._keys = directory / "slow", directory / "run", directory / "keys"
        self._pulse = directory / "pulse"  # the broker touches it between rounds
        self._started: list[psutil.Popen] = []
        self._launched: set[psutil.Process] = set()  # by its brokers
        self._by_hand: dict[tuple[str, ...], psutil.Popen] = {}
        self._thaws: dict[psutil.Process, float] = {}
        self._harms: Counter[str] = Counter()
        self._checkpoints: list[Message] = []  # the curves that killed brokers left
        self._struck: list[Fault] = []
        self._findings: list[tuple[str, str]] = []

    def play(self) -> Outcome:
        self._slow.touch()
        create_keys(self._keys)
        try:
            self._start_broker(resume=False)
            for fault in self._plan.faults:
                if not fault.overlaps:
                    self._await_recovery()
                self._pause(fault.after)
                self._strike(fault)
            self._wait(lambda: not self._thaws, "the last thaw")
            self._slow.unlink()
            self._wait(lambda: self._broker.poll() is not None, "the end of the run")
            self._judge()
        except _Hang as hang:
            self._findings.append(("hang" if self._broker.poll() is None else "failed run", str(hang)))
        finally:
            for process in (*self._started, *self._launched):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            for process in self._started:
                process.wait()
        return Outcome(self._struck, self._findings, self._said("*"))

    def _start(self, role: str, *arguments: str) -> psutil.Popen:
        environment = os.environ | {_SLOW: str(self._slow), "OPENBLAS_NUM_THREADS": "1"}
        stem = self._directory / f"{role}-{len(self._started)}"
        with stem.with_suffix(".out").open("w") as output, stem.with_suffix(".log").open("w") as log:
            process = psutil.Popen([sys.executable, *arguments], stdout=output, stderr=log, env=environment, cwd=_HERE)
        self._started.append(process)
        return process

    def _file_of(self, process: psutil.Popen, suffix: str) -> Path:
        return next(self._directory.glob(f"*-{self._started.index(process)}{suffix}"))

    def _said(self, role: str) -> str:
        return "".join(path.read_text() for path in sorted(self._directory.glob(f"{role}-*.log")))

    def _start_broker(self, resume: bool) -> None:
        plan = self._plan
        settings = METHODS[plan.method] | {"method": plan.method, "seed": plan.seed, "out": str(self._out)}
        settings |= {"patience": PATIENCE} | ({} if plan.by_hand else {"transport": "processes", "workers": 2})
        order = {"settings": settings, "resume": resume, "keys": str(self._keys), "pulse": str(self._pulse)}
        order["endpoint"] = self._endpoint if plan.by_hand else None
        self._broker = self._start("broker", __file__, "--host", json.dumps(order))

    def _keep_agents_started(self) -> None:
        names = self._unbroken["names"]
        for group in filter(None, (tuple(names[0::2]), tuple(names[1::2]))):
            if group not in self._by_hand or self._by_hand[group].poll():  # 0 means the run is over
                options = ["--connect", self._endpoint, "--keys", str(self._keys), "--learner", "faults:Paced"]
                options += [f"--name={name}" for name in group]
                self._by_hand[group] = self._start("agent", "-m", "petrishop", "agent", *options)

    def _agents(self) -> list[tuple[Sequence[str], psutil.Process]]:
        """The living processes of agents, each behind its names."""
        found: list[tuple[Sequence[str], psutil.Process]] = list(self._by_hand.items())
        with contextlib.suppress(psutil.NoSuchProcess):
            for child in self._broker.children():
                if "agents.process" in (words := child.cmdline()):
                    self._launched.add(child)
                    found.append((words[words.index("agents.process") + 1 :], child))
        return sorted((each for each in found if _is_alive(each[1])), key=lambda each: each[0])

    def _wait(self, is_over: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + HANG_SECONDS
        while not is_over():
            if time.monotonic() > deadline or (self._broker.poll() is not None and not is_over()):
                raise _Hang(f"waited in vain for {what}")
            for process, due in list(self._thaws.items()):
                if time.monotonic() > due or not _is_alive(process):
                    del self._thaws[process]
                    with contextlib.suppress(psutil.NoSuchProcess):
                        process.resume()
            if self._plan.by_hand:
                self._keep_agents_started()
            time.sleep(0.1)

    def _await_recovery(self) -> None:
        self._wait(lambda: not self._thaws, "a thaw")
        self._pulse.unlink(missing_ok=True)
        self._wait(self._pulse.exists, "the end of a round")

    def _pause(self, seconds: float) -> None:
        due = time.monotonic() + seconds
        self._wait(lambda: time.monotonic() > due, "the next fault")

    def _strike(self, fault: Fault) -> None:
        if fault.victim == "broker":
            victim = self._broker
        else:
            if not (agents := self._await_agents()):
                return
            names, victim = agents[fault.which % len(agents)]
            if fault.kind == "kill" or fault.lasts > HARMLESS_SECONDS or victim in self._thaws:
                self._harms.update(names)
        with contextlib.suppress(psutil.NoSuchProcess):
            if fault.kind == "freeze":
                victim.suspend()
                self._thaws[victim] = time.monotonic() + fault.lasts
            elif fault.victim == "broker":
                self._kill_and_resume()
            else:
                victim.kill()
            self._struck.append(fault)

    def _await_agents(self) -> list[tuple[Sequence[str], psutil.Process]]:
        """There are none once rules have replaced them all."""
        due = time.monotonic() + HANG_SECONDS / 2
        self._wait(lambda: self._agents() or time.monotonic() > due, "an agent")
        return self._agents()

    def _kill_and_resume(self) -> None:
        from petrishop.storage import checkpoint  # agents import this file, and should start quickly

        self._agents()
        self._broker.kill()
        self._broker.wait()
        self._expect_exit(self._launched)  # frozen ones too
        try:
            if saved := checkpoint.read(self._out):
                self._checkpoints.append(saved["curve"])
        except petrishop.InputError as error:
            self._findings.append(("lost schedule", str(error)))
        self._start_broker(resume=True)

    def _expect_exit(self, processes: set[psutil.Process]) -> None:
        deadline = time.monotonic() + EXIT_SECONDS
        while (left := list(filter(_is_alive, processes))) and time.monotonic() < deadline:
            time.sleep(0.1)
        self._findings += [("stray process", str(process)) for process in left]

    def _judge(self) -> None:
        # An agent that has not yet met a broker waits for one, as it should.
        joined = {each for each in self._by_hand.values() if "Joined" in self._file_of(each, ".log").read_text()}
        self._expect_exit(self._launched | joined | self._with_our_mark())
        if self._broker.poll() or "Traceback" in self._said("*"):
            self._findings.append(("failed run", f"exit code {self._broker.poll()}, or a traceback"))
            return
        result = json.loads(self._file_of(self._broker, ".out").read_text())
        self._findings += [("lost schedule", violation) for violation in result["violations"]]
        for curve in self._checkpoints:
            if result["best"] > curve["best"][-1] or result["curve"][: len(curve["objective"])] != curve["objective"]:
                self._findings.append(("lost schedule", f"the result does not go on from {curve}"))
        if not self._harms and any(result[key] != self._unbroken[key] for key in ("rows", "curve")):
            self._findings.append(("changed result", "no agent was harmed, yet it is not that of an unbroken run"))
        self._findings += [("wrong blame", blame) for blame in self._wrong_blame(result["agents"])]

    def _with_our_mark(self) -> set[psutil.Process]:
        """Launched agents that were never seen under their broker."""
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if "agents.process" in process.cmdline() and process.environ().get(_SLOW) == str(self._slow):
                    self._launched.add(process)
        return self._launched

    def _wrong_blame(self, records: Message) -> Iterator[str]:
        for name, record in records.items():
            if record["restarts"] > self._harms[name] or (record["replaced"] and not self._harms[name]):
                yield f"{name} was harmed {self._harms[name]} times, but has {record['restarts']} restarts or a rule"
        for name, times in Counter(re.findall(r"(?m)^Agent (\S+) ", self._said("broker"))).items():
            if times > self._harms[name]:
                yield f"{name} was harmed {self._harms[name]} times, but accused {times} times"
        was_killed = any(fault[:2] == ("broker", "kill") for fault in self._struck)
        for error in re.findall(r"(?m)^error: (.*)", self._said("agent")):
            accused = re.search(r"refused: agent (\S+)", error)
            # An agent that was away when the run ended finds its broker gone, too.
            is_fair = self._harms[accused[1]] if accused else "is gone" in error and (was_killed or self._harms)
            if not is_fair:
                yield error


def unbroken_run(plan: Plan) -> Message:
    """What the plan's run gives in one process, without faults."""
    result = petrishop.solve(PROBLEM, plan.method, seed=plan.seed, **METHODS[plan.method])
    return _digest(result) | {"names": list(result.agents)}


def play(plan: Plan, unbroken: Message) -> Outcome:
    """Run one trial, and leave no process behind."""
    with tempfile.TemporaryDirectory() as directory, socket.socket() as reserved:
        # Bound but not listening, it keeps the port for this trial while its broker is down.
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        return _Trial(plan, Path(directory), f"tcp://127.0.0.1:{reserved.getsockname()[1]}", unbroken).play()


def play_all(plans: Sequence[Plan], jobs: int) -> Iterator[Outcome]:
    """Trials run side by side, since a freeze is idle time."""
    unbroken = [unbroken_run(plan) for plan in plans]
    with ThreadPoolExecutor(jobs) as pool:
        yield from pool.map(play, plans, unbroken)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--first", type=int, default=0, help="the first trial's seed")
    parser.add_argument("--jobs", type=int, default=6, help="trials side by side")
    parser.add_argument("--host", type=json.loads, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.host:
        return host(arguments.host)
    plans = [draw_plan(arguments.first + number) for number in range(arguments.trials)]
    struck, found = Counter[str](), Counter[str]()
    for plan, outcome in zip(plans, play_all(plans, arguments.jobs), strict=True):
        struck.update(f"{fault.victim} {fault.kind}" for fault in outcome.struck)
        found.update(kind for kind, _ in outcome.findings)
        details = f"{outcome.findings}\n{plan}\n{outcome.said}" if outcome.findings else "sound"
        print(f"trial {plan.seed}: {details}", file=sys.stderr)
    print(f"{struck.total()} faults in {len(plans)} trials:", dict(sorted(struck.items())))
    print({kind: found[kind] for kind in FINDINGS})
    sys.exit(bool(found))


if __name__ == "__main__":
    main()
