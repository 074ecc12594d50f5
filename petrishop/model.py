"""The Mesa model. One step is one learning round; the `DataCollector` holds the learning curves."""

import os
from dataclasses import asdict
from typing import Any

import mesa

from agents.roles import Seat
from broker.local import LocalTransport
from broker.protocol import Message
from broker.transport import Transport
from petrishop.budget import Budget
from petrishop.methods import method_for
from petrishop.result import Result
from petrishop.settings import Settings
from scenarios.readers.problems import read
from scenarios.registry import Problem, scenario_for


class SchedulingAgent(mesa.Agent):
    """The model's view of one agent, which learns behind the transport, here or in another process."""

    def __init__(self, model: "SchedulingModel", name: str) -> None:
        super().__init__(model)
        self.name = name
        self.state = self.action = self.reward = None

    def observe(self, notes: dict[str, Message]) -> None:
        note = notes.get(self.name, {})
        self.state, self.action, self.reward = note.get("state"), note.get("action"), note.get("reward")


class SchedulingModel(mesa.Model):
    """One run of one method on one problem. The keywords are those of `petrishop.solve`."""

    running: bool

    def __init__(self, problem: Problem | str | os.PathLike[str] = "ft06", **settings: Any) -> None:
        self._task = scenario_for(read(problem) if isinstance(problem, str | os.PathLike) else problem)
        self._settings = chosen = Settings.of(self._task.problem, settings)
        super().__init__(rng=chosen.seed)
        self._method = method = method_for(self._task, chosen.method)
        own_budget = method.fixed or (chosen.cycles is None and chosen.time_limit is None)
        self._budget = Budget(*(method[1:3] if own_budget else (chosen.cycles, chosen.time_limit)))
        with self._budget.watch.running():
            self._rounds = method.rounds(self._task, chosen)
            self._lower_bound = self._task.lower_bound()
        self._mean_cost = 0.0
        self._stopped = "running"
        self._reports: dict[str, Message] | None = None
        self.datacollector = mesa.DataCollector(
            model_reporters={name: name for name in ("cycles", "seconds", "objective", "best")},
            agent_reporters={name: name for name in ("name", "state", "action", "reward")},
        )
        common = {
            "type": "setup",
            **{key: getattr(chosen, key) for key in ("seed", "alpha", "gamma", "epsilon")},
        }
        briefs = {name: {**common, "agent": name, **brief} for name, brief in self._rounds.briefs().items()}
        for name in briefs:
            SchedulingAgent(self, name)
        self._transport: Transport = LocalTransport(Seat)
        self._transport.open(briefs)

    @property
    def cycles(self) -> int:
        return self._budget.cycles

    @property
    def seconds(self) -> float:
        return self._budget.watch.seconds

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return self._budget.progress

    @property
    def objective(self) -> float:
        """The mean over the schedules of the latest step."""
        return self._task.in_units(self._mean_cost)

    @property
    def best(self) -> float | None:
        return self._task.in_units(self._rounds.host.best_cost) if self.cycles else None

    def step(self) -> None:
        if not self.running:
            return
        budget = self._budget
        with budget.watch.running():
            played = self._rounds.play(self._transport, budget.cycles_left, budget.seconds_left, budget.progress)
            budget.cycles += played.cycles
            self._mean_cost = played.mean_cost
            self.agents.do("observe", played.notes)
            self.datacollector.collect(self)
        if budget.cycles_left <= 0:
            self.stop("cycles")
        elif budget.seconds_left <= 0:
            self.stop("time limit")

    def stop(self, reason: str = "interrupted") -> None:
        """End the run and release its agents. The result stays at hand."""
        if self.running:
            self.running, self._stopped = False, reason
            try:
                self._reports = self._ask_for_reports()
            finally:
                self._transport.close()

    def result(self) -> Result:
        """The best schedule so far. There is one after the first step."""
        if not self.cycles:
            self.step()
        reports = self._ask_for_reports() if self._reports is None else self._reports
        return Result.of(
            self._task,
            self._rounds.host.best_plan,
            self._rounds.host.best_cost,
            self._lower_bound,
            self._settings,
            cycles=self.cycles,
            seconds=self.seconds,
            stopped=self._stopped,
            curve={name: list(values) for name, values in self.datacollector.model_vars.items()},
            agents={name: asdict(self._transport.traffic[name]) | report for name, report in reports.items()},
        )

    def _ask_for_reports(self) -> dict[str, Message]:
        requests = {agent.name: {"type": "report"} for agent in self.agents}
        return self._transport.ask(requests, lambda name, reply: reply["report"])
