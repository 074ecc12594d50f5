"""The report of a comparison."""

from collections import defaultdict
from typing import Any

import pandas as pd

from petrishop.report import charts
from petrishop.report.drawings import net_drawings
from petrishop.report.page import Section, Table, render
from petrishop.report.schedules import schedule_charts
from petrishop.statistics import Estimate
from petrishop.study.design import Trial
from petrishop.study.results import Study
from scenarios.builtin import replication
from scenarios.registry import scenario_for
from scenarios.scenario import Scenario
from scenarios.shop.data import Shop


def summary_table(study: Study) -> Table:
    """The table that opens the report, and that the terminal shows."""
    rows, last = [], None
    for row in study.to_dict()["table"]:
        group = row["problem"] + " (disturbed)" * (row["condition"] == "disturbed")
        gap = "" if row["gap"] is None else f"{row['gap']:.1%}"
        p = "" if row["p"] is None else "<0.001" if row["p"] < 0.001 else f"{row['p']:.3f}"
        cells = [f"{Estimate(row['mean'], row['half_width']):,.1f}", f"{row['best']:,.1f}", gap, p]
        spent = [f"{row['seconds']:.2f}", f"{row['messages']:,.0f}", f"{row['bytes'] / 1e6:,.1f}"]
        rows.append([group * (group != last), row["variant"], *cells, *spent])
        last = group
    failed, against = int(study.runs["error"].notna().sum()), " or ".join(study.table["against"].unique())
    caption = (
        f"{study.budget} Lower is better, and ± is the 95% interval. The gap is to the best known, or else to the "
    )
    caption += f"lower bound. p is of a paired t-test against {against}, with Holm's correction for each problem."
    header = ["problem", "method", "mean", "best", "gap", "p", "seconds", "messages", "MB"]
    return Table(header, rows, 2, caption + f" {failed} runs failed, and are left out." * bool(failed))


def study_report(
    study: Study, trials: list[Trial], outcomes: list[dict[str, Any]], scenarios: dict[str, Scenario]
) -> str:
    grouped: dict[tuple[str, str], dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    for trial, outcome in zip(trials, outcomes, strict=True):
        if "error" not in outcome:
            grouped[trial.problem, trial.condition][trial.variant].append(outcome)
    along = "seconds" if trials[0].settings.get("time_limit") else "cycles"
    sections = [
        _section(name, scenario, grouped[name, "calm"], grouped[name, "disturbed"], along)
        for name, scenario in scenarios.items()
        if grouped[name, "calm"]
    ]
    failures: pd.DataFrame = study.runs[study.runs["error"].notna()][["problem", "variant", "seed", "error"]]
    if len(failures):
        sections.append(Section("Failed runs", tables=[Table(list(failures), failures.to_numpy().tolist(), 4)]))
    methods = list(study.runs["method"].unique())
    call = f"petrishop.compare({list(scenarios)!r}, {methods!r}, {study.runs['seed'].nunique()}, ...)"
    return render("petrishop comparison", study.finding, summary_table(study), sections, call)


def _section(
    name: str, scenario: Scenario, calm: dict[str, list[Any]], disturbed: dict[str, list[Any]], along: str
) -> Section:
    objective, drawn = scenario.objective, []
    for title, runs in (("Every run", calm), ("Every run, disturbed", disturbed)):
        values = {variant: [outcome["objective"] for outcome in outcomes] for variant, outcomes in runs.items()}
        ranked = dict(sorted(values.items(), key=lambda each: sum(each[1]) / len(each[1])))
        drawn += [charts.spread(ranked, objective, title)] if runs else []
    learners = {variant: outcomes for variant, outcomes in calm.items() if any(each["cycles"] > 1 for each in outcomes)}
    drawn += [charts.learning(learners, column, along, objective) for column in ("best", "objective") if learners]
    traffic = {
        variant: sum(each["messages"] for each in outcomes) / len(outcomes) for variant, outcomes in learners.items()
    }
    variant, best = min(
        ((v, each) for v, outcomes in calm.items() for each in outcomes), key=lambda run: run[1]["objective"]
    )
    if isinstance(scenario.problem, Shop) and scenario.is_online:
        scenario = scenario_for(replication(scenario.problem, best["seed"]))
    rows = [*best[scenario.table], *best.get("trips", ())]
    schedule = schedule_charts(scenario, rows, f"The best schedule: {best['objective']:,.10g}, by {variant}")
    drawn = [
        *schedule[:1],
        *drawn,
        *schedule[1:],
        *[charts.bars("Message traffic", traffic, "messages in a run")] * bool(traffic),
    ]
    drawn += [chart for variant, own in learners.items() for chart in charts.knowledge(variant, own)]
    return Section(name, drawn, drawings=net_drawings(scenario))
