"""Run the demo's acts, and write their one report."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from petrishop.api import solve
from petrishop.demo.acts import ACTS, Act, best_rule, week
from petrishop.report.page import render
from petrishop.study.design import Outcome, Trial, plan_trials
from petrishop.study.pools import Task
from petrishop.study.report import failures, problem_sections
from petrishop.study.results import Study
from petrishop.study.running import run_trials, save_study
from petrishop.study.runs import study_of
from petrishop.study.table import summary_table
from scenarios.registry import scenario_for
from scenarios.scenario import Scenario

SECONDS, SEEDS = 1.0, range(3)
_WORKERS = 2  # each process takes a second or two to start


class Show:
    """The acts so far. They are saved in `directory` as one study."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._trials: list[Trial] = []
        self._outcomes: list[Outcome] = []
        self._scenarios: dict[str, Scenario] = {}
        self._rules: dict[str, str] = {}

    def play(self, act: Act, on_run: Callable[[float], object]) -> Study:
        """Gives the study of this act alone."""
        with _without_notices():
            scenario = scenario_for(act.problem())
            name = scenario.problem.name
            self._scenarios[name], self._rules[name] = scenario, act.rule or best_rule(scenario)
            trials = []
            for method in (*act.methods, self._rules[name]):
                apart = {"transport": "processes", "workers": _WORKERS} if method in act.in_processes else {}
                trials += plan_trials({name: scenario}, [method], SEEDS, {"time_limit": SECONDS, **apart}, {}, None)
        outcomes = run_trials(trials, self._directory, _one_by_one, on_run)
        self._trials += trials
        self._outcomes += outcomes
        return study_of(trials, outcomes, {name: scenario}, {}, self._rules)

    def plan_the_week(self) -> Path:
        """Gives the planner's own report."""
        with _without_notices():
            solve(week(), time_limit=2 * SECONDS, out=self._directory / "week")
        return self._directory / "week" / "report.html"

    def save(self) -> Study:
        """After every act."""
        study = study_of(self._trials, self._outcomes, self._scenarios, {}, self._rules)
        acts = dict(zip(self._scenarios, ACTS, strict=True))
        sections = [
            section._replace(title=acts[section.title].title, lead=[acts[section.title].story, *section.lead])
            for section in problem_sections(study, self._trials, self._outcomes, self._scenarios)
        ]
        heading = "Agents and search against dispatching rules, on four problems"
        sections += failures(study)
        report = render("petrishop demo", heading, summary_table(study), sections, "petrishop demo")
        save_study(study, report, self._directory)
        return study


def _one_by_one(tasks: Sequence[Task]) -> Iterator[tuple[int, Outcome]]:
    """In this process, which has its kernels loaded."""
    for number, task in enumerate(tasks):
        with _without_notices():
            outcome = task.function(task.argument)
        if outcome["stopped"] == "interrupted":  # half a run must not be saved as a whole one
            raise KeyboardInterrupt
        yield number, outcome


@contextmanager
def _without_notices() -> Iterator[None]:
    """Those on how the week's workbook is read would drown the story. The week's own report lists them."""
    logger = logging.getLogger("petrishop")
    logger.disabled = True
    try:
        yield
    finally:
        logger.disabled = False
