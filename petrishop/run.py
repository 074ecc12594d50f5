"""One method on one problem: its rounds, agents, budget and checkpoints. The Mesa model drives it."""

import json
import logging
import time
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from broker.protocol import Message, ProtocolError, RunError, map_in
from broker.transport import Accept, Record
from petrishop.methods import method_for, setups
from petrishop.result import Result
from petrishop.settings import Settings
from petrishop.storage import checkpoint
from petrishop.storage.checkpoint import Curve
from petrishop.storage.run_directory import RunDirectory
from petrishop.transports import Listen, transport_for
from scenarios.errors import InputError
from scenarios.registry import scenario_for
from scenarios.scenario import Scenario

log = logging.getLogger("petrishop")
_CHECKPOINT_SECONDS, _CHECKPOINT_SHARE = 1.0, 0.03  # at most this often, and this much of the time


class Run:
    def __init__(
        self,
        scenario: Scenario,
        given: dict[str, Any],
        out: Path | None,
        resume: bool,
        listen: Listen | None,
        experience: dict[str, Any] | None,
    ) -> None:
        if resume and out is None:
            raise InputError("--resume needs --out, the directory of the run to go on with")
        self.scenario = scenario
        if not resume:
            method_for(scenario, Settings.of(scenario.problem, given).method)  # bad settings leave no directory
        self.directory = RunDirectory(out) if out else None
        self._is_open = False
        try:
            self._start(given, _saved(out) if out and resume else None, listen, experience or {})
        except BaseException:
            self.close()
            raise

    def _start(
        self, given: dict[str, Any], saved: dict[str, Any] | None, listen: Listen | None, experience: dict[str, Any]
    ) -> None:
        if saved and saved["problem"] != self._fingerprint and getattr(self.scenario.problem, "tie_break", None):
            # A run that began without breaking ties goes on so, since its saved costs do not count them.
            self.scenario = scenario_for(replace(self.scenario.problem, tie_break=None), self.scenario.past)
            del self._fingerprint
        scenario = self.scenario
        if self.directory and saved:
            given = checkpoint.settings_to_resume(self.directory.path, saved, self._fingerprint, given)
        self.settings = settings = Settings.of(scenario.problem, given)
        self._method = method = method_for(scenario, settings.method)
        if self.directory:
            self.directory.require_room(scenario.table)
        self.budget = method.budget(settings, scenario.is_online)
        with self.budget.watch.running():
            self.rounds = (method.resumed if saved and method.resumed else method.rounds)(scenario, settings)
            briefs = setups(self.rounds, settings)
        for notice in scenario.notices():
            log.warning("%s: %s.", scenario.problem.name, notice)
        for name in briefs.keys() & experience.keys():
            briefs[name]["experience"] = experience[name]
        self.names = list(briefs)
        self.stopped, self.mean_cost = "running", 0.0
        self.earlier_curve: Curve = {}
        self._reports: dict[str, Message] = {}
        self._transport = transport_for(settings, briefs, self.rounds.stand_in, listen)
        self._is_open = True
        self._keeps_checkpoints = bool(self.directory or listen or settings.transport != "local")
        self._next_checkpoint = 0.0
        if saved:
            self._restore(saved, briefs)
        self._transport.open(briefs)

    @property
    def reason_to_stop(self) -> str | None:
        if not self.rounds.host.has_plan:
            return None
        if self._method.stops_at_bound and self.rounds.host.best_cost <= self.rounds.host.lower_bound:
            return "lower bound"
        if self.budget.cycles_left <= 0:
            return "cycles"
        return "time limit" if self.budget.seconds_left <= 0 or self.stopped == "time limit" else None

    def play(self) -> dict[str, Message] | None:
        """One round, and what the agents say of it. None if time ran out before it ended."""
        budget = self.budget
        played = self.rounds.play(self._transport, budget)
        if not played.cycles:
            self.stopped = "time limit"
            return None
        if not budget.cycles and self.scenario.past.planned and self._method.learns and not self.scenario.is_online:
            host, plan = self.rounds.host, self.scenario.earlier_plan()
            host.offer(plan, host.price(plan))  # no learner ends worse than the old plan
        budget.cycles += played.cycles
        if not self.rounds.host.has_plan and min(budget.cycles_left, budget.seconds_left) <= 0:
            raise RunError(
                f"no episode of {self.settings.method} finished; each deadlocked or reached its limit of firings"
            )
        self.mean_cost = played.mean_cost
        return played.notes

    def checkpoint(self, curve: Curve, now: bool = False) -> None:
        started = time.monotonic()
        if not self._keeps_checkpoints or not (now or started >= self._next_checkpoint):
            return
        states = self._ask_all("save", lambda name, reply: map_in(reply, "state"))
        states = self._transport.remember({name: state for name, state in states.items() if state})
        if self.directory:
            content: dict[str, Any] = {
                "problem": self._fingerprint,
                "settings": self.settings.to_dict(),
                "curve": curve,
            }
            content |= {"cycles": self.budget.cycles, "seconds": self.budget.watch.seconds, "states": states}
            content |= {"records": {name: asdict(record) for name, record in self._transport.records.items()}}
            self.directory.write_checkpoint(content | self.rounds.save())
        self._next_checkpoint = started + max(_CHECKPOINT_SECONDS, (time.monotonic() - started) / _CHECKPOINT_SHARE)

    def stop(self, reason: str, curve: Curve) -> None:
        self.stopped = reason
        try:
            if self.directory and self.rounds.host.has_plan:
                self.checkpoint(curve, now=True)
            self._reports = self._ask_all("report", _report_in)
        finally:
            self.close()

    def close(self) -> None:
        """Release the agents without a word to them, which is safe in the middle of a round."""
        if self.directory:
            self.directory.close()
        if self._is_open:
            self._is_open, self.stopped = False, "interrupted" if self.stopped == "running" else self.stopped
            self._transport.close()

    def result(self, curve: Curve) -> Result:
        if not self.rounds.host.has_plan:
            raise RunError("the run ended before it had a schedule")
        host, reports = self.rounds.host, self._ask_all("report", _report_in) if self._is_open else self._reports
        return Result.of(
            self.scenario,
            host.best_plan,
            host.best_cost,
            host.lower_bound,
            self.settings,
            cycles=self.budget.cycles,
            seconds=self.budget.watch.seconds,
            stopped=self.stopped,
            curve={name: list(values) for name, values in curve.items()},
            agents={name: reports.get(name, {}) | asdict(self._transport.records[name]) for name in self.names},
        )

    @cached_property
    def _fingerprint(self) -> str:
        return checkpoint.fingerprint(self.scenario)

    def _ask_all(self, request: str, accept: Accept) -> dict[str, Any]:
        return self._transport.ask(dict.fromkeys(self.names, {"type": request}), accept)

    def _restore(self, saved: dict[str, Any], briefs: dict[str, Message]) -> None:
        self.rounds.restore(saved)
        self.budget.cycles, self.budget.watch.counted = saved["cycles"], saved["seconds"]
        self.earlier_curve = saved["curve"]
        self._transport.records.update({name: Record(**record) for name, record in saved["records"].items()})
        for name, state in saved["states"].items():
            briefs[name]["state"] = state


def _saved(out: Path) -> dict[str, Any] | None:
    saved = checkpoint.read(out)
    if saved is None:
        log.warning("%s holds no checkpoint, so the run starts from the beginning", out)
    return saved


def _report_in(name: str, reply: Message) -> Message:
    try:
        report = dict(json.loads(json.dumps(map_in(reply, "report"), allow_nan=False)))
        for table in report.get("tables", ()):
            shape = len(table["states"]), len(table["actions"])
            if np.array(table["q"], float).shape != shape or np.array(table["visits"], float).shape != shape[::-1]:
                raise ValueError
    except (TypeError, ValueError, KeyError, RecursionError):
        raise ProtocolError("'report' must be a map of plain values, with any 'tables' as in a result") from None
    return report
