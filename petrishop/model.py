"""The Mesa model. One step is one learning round; the `DataCollector` holds the learning curves."""

import inspect
import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import mesa

from broker.protocol import Message
from petrishop.result import Result
from petrishop.run import Run
from petrishop.settings import Settings
from petrishop.storage.checkpoint import Curve
from scenarios.errors import InputError
from scenarios.readers.problems import as_problem
from scenarios.registry import scenario_for
from scenarios.scenario import Scenario


class SchedulingAgent(mesa.Agent):
    """The model's view of one agent, which learns behind the transport, here or in another process."""

    def __init__(self, model: "SchedulingModel", name: str) -> None:
        super().__init__(model)
        self.name = name
        self.state = self.action = self.reward = None

    def observe(self, notes: dict[str, Message]) -> None:
        note = notes.get(self.name, {})
        self.state, self.action, self.reward = note.get("state"), note.get("action"), note.get("reward")


class _Collector(mesa.DataCollector):
    """Keeps each round's figures and its agents' actions in one row of `mesa.batch_run`."""

    def __init__(self, earlier: Curve) -> None:
        super().__init__(
            model_reporters={name: name for name in ("cycles", "seconds", "objective", "best")},
            agent_reporters={name: name for name in ("name", "state", "action", "reward")},
        )
        self.model_vars.update(earlier)
        self._knows_times = hasattr(self, "_collection_steps")  # Mesa 3.3 finds a row by its place alone
        if self._knows_times:
            self._collection_steps += range(1 - self._rows, 1)

    def collect(self, model: mesa.Model) -> None:
        super().collect(model)
        if not self._knows_times:
            self._agent_records[self._rows - 1] = self._agent_records.popitem()[1]

    def align(self, model: mesa.Model) -> None:
        """Mesa 3.3 expects a row for each step, but a resumed run has more, and a step that time cut short none."""
        if not self._knows_times:
            model.steps = self._rows

    @property
    def _rows(self) -> int:
        return len(self.model_vars["cycles"])


class SchedulingModel(mesa.Model):
    """One run of one method on one problem, as a Mesa model. Each `step` is one round.

    Args:
        problem: A problem, or anything else that `read` takes.
        out: A directory for checkpoints. To save the result there too, call its `save`.
        resume: Whether to go on from the checkpoint in `out`.
        rng: Mesa's name for `seed`.
        **settings: `method`, and the settings of `solve`.

    Attributes:
        running: Whether there is a round left to play.
        cycles: The cycles, or episodes, spent so far.
        seconds: The time spent so far, not counting compilation.
        progress: The share of the budget that is spent, from 0 to 1.
        objective: The mean objective over the schedules of the latest round.
        best: The least objective so far, or None before the first schedule.
        datacollector (mesa.DataCollector): For each round, `cycles`, `seconds`, `objective` and `best`, and each
            agent's `state`, `action` and `reward`.

    Raises:
        InputError: The problem or a setting is wrong.
    """

    running: bool

    def __init__(
        self,
        problem: Any = "ft06",
        *,
        out: str | os.PathLike[str] | None = None,
        resume: bool = False,
        rng: int | None = None,
        _listen: Any = None,
        _experience: Any = None,
        **settings: Any,
    ) -> None:
        if rng is not None and settings.setdefault("seed", rng) != rng:  # `mesa.batch_run` calls the seed rng
            raise InputError("give seed or rng, not both")
        scenario = problem if isinstance(problem, Scenario) else scenario_for(as_problem(problem))
        if settings.get("seed") is None and (iteration := _batch_iteration()):
            settings["seed"] = Settings.of(scenario.problem, settings).seed + iteration
        self._run = run = Run(scenario, settings, None if out is None else Path(out), resume, _listen, _experience)
        super().__init__(rng=run.settings.seed)
        for name in run.names:
            SchedulingAgent(self, name)
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # Mesa 3.3 would keep every model alive through this
        self.datacollector = _Collector(run.earlier_curve)
        self.datacollector.align(self)
        if reason := run.reason_to_stop:
            self.stop(reason)

    @property
    def cycles(self) -> int:
        return self._run.budget.cycles

    @property
    def seconds(self) -> float:
        return self._run.budget.watch.seconds

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return self._run.budget.progress

    @property
    def objective(self) -> float:
        """The mean over the schedules of the latest step."""
        return self._run.scenario.in_units(self._run.mean_cost)

    @property
    def best(self) -> float | None:
        return self._run.scenario.in_units(self._run.rounds.host.best_cost) if self._run.rounds.host.has_plan else None

    def step(self) -> None:
        """Play one round, unless the run has ended. An error or Ctrl-C within it ends the run."""
        if not self.running:
            return
        try:
            with self._run.budget.watch.running():
                if (notes := self._run.play()) is not None:
                    self.agents.do("observe", notes)
                    self.datacollector.collect(self)
                    self._run.checkpoint(self.datacollector.model_vars)
        except BaseException:
            self.close()  # agents cannot go on from half a round, and Mesa 3.5 would never step again
            raise
        self.datacollector.align(self)
        if reason := self._run.reason_to_stop:
            self.stop(reason)

    def stop(self, reason: str = "interrupted") -> None:
        """End the run between rounds: checkpoint it, hear the agents' reports, and release them.

        Args:
            reason: What the result gives as `stopped`.
        """
        if self.running:
            self.running = False
            self._run.stop(reason, self.datacollector.model_vars)

    def close(self) -> None:
        """Release the agents at once, whatever they are doing. The best schedule stays at hand."""
        self.running = False
        self._run.close()

    def keeping_directory(self) -> AbstractContextManager[None]:
        """Keep `out` locked to the end of a block, even if the run ends within it."""
        return self._run.directory.kept() if self._run.directory else nullcontext()

    def result(self) -> Result:
        """The best schedule so far. If there is none yet, it plays rounds until there is."""
        while self.running and self.best is None:
            self.step()
        return self._run.result(self.datacollector.model_vars)


def _batch_iteration() -> int:
    """Which iteration of `mesa.batch_run` is making a model, from 0.

    The runner does not say. It expects a model without a seed to draw one, whereas ours must repeat.
    """
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") != "mesa.batchrunner":
        frame = frame.f_back
    return int(frame.f_locals.get("iteration", 0)) if frame else 0
