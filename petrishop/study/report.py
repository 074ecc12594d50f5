"""The report of a comparison."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from petrishop import wording
from petrishop.report import charts
from petrishop.report.drawings import net_drawings
from petrishop.report.page import Chart, Section, Table, render
from petrishop.report.schedules import schedule_charts
from petrishop.study import findings
from petrishop.study.design import Outcome, Trial
from petrishop.study.results import Study
from petrishop.study.table import Summary, relative_difference, summary_table
from scenarios.builtin import replication
from scenarios.registry import scenario_for
from scenarios.scenario import Scenario
from scenarios.shop.data import Shop

ByVariant = dict[str, list[Outcome]]


def study_report(study: Study, trials: list[Trial], outcomes: list[Outcome], scenarios: Mapping[str, Scenario]) -> str:
    """The page, as text."""
    methods = list(study.runs["method"].unique())
    call = f"petrishop.compare({list(scenarios)!r}, {methods!r}, {study.runs['seed'].nunique()}, ...)"
    sections = [*problem_sections(study, trials, outcomes, scenarios), *failures(study)]
    return render("petrishop comparison", study.finding, summary_table(study), sections, call)


def problem_sections(
    study: Study, trials: list[Trial], outcomes: list[Outcome], scenarios: Mapping[str, Scenario]
) -> list[Section]:
    """One for each problem on which a calm run finished, with the problem's name for its title."""
    grouped: dict[tuple[str, str], ByVariant] = defaultdict(lambda: defaultdict(list))
    for trial, outcome in zip(trials, outcomes, strict=True):
        if "error" not in outcome:
            grouped[trial.problem, trial.condition][trial.variant].append(outcome)
    along = "seconds" if trials[0].settings.get("time_limit") else "cycles"
    table, verdicts, sections = study.to_dict()["table"], findings.verdicts(study.runs), []
    for name, scenario in scenarios.items():
        if not (calm := grouped[name, "calm"]):
            continue
        summaries = [summary for summary in table if summary["problem"] == name]
        objective = summaries[0]["objective_name"]
        schedule = _best_schedule(scenario, calm)
        drawn = [
            *_results(summaries, calm, "calm"),
            *_results(summaries, grouped[name, "disturbed"], "disturbed"),
            *schedule[:1],
            *_learning(calm, along, objective),
            *schedule[1:],
        ]
        lead = [verdict.sentence for verdict in verdicts if verdict.problem == name]
        sections.append(Section(name, drawn, drawings=net_drawings(scenario), lead=lead))
    return sections


def failures(study: Study) -> list[Section]:
    """One section, if a run failed."""
    failed = study.runs[study.runs["error"].notna()][["problem", "variant", "seed", "error"]]
    return [Section("Failed runs", tables=[Table(list(failed), failed.to_numpy().tolist(), 4)])] * bool(len(failed))


def _results(summaries: Sequence[Summary], runs: ByVariant, condition: str) -> list[Chart]:
    """The differences from the reference, and every run."""
    if not (own := [summary for summary in summaries if summary["condition"] == condition]):
        return []
    suffix, against, objective = ", disturbed" * (condition == "disturbed"), own[0]["against"], own[0]["objective_name"]
    estimates = {each["variant"]: relative_difference(each) for each in own if each["variant"] != against}
    known = {variant: estimate for variant, estimate in estimates.items() if estimate}
    values = {each["variant"]: [outcome["objective"] for outcome in runs[each["variant"]]] for each in own}
    differences = [charts.differences(known, against, f"Difference from {against}{suffix}")] if known else []
    return [*differences, charts.spread(values, objective, f"Every run{suffix}")]


def _learning(calm: ByVariant, along: str, objective: str) -> list[Chart]:
    learners = {variant: outcomes for variant, outcomes in calm.items() if any(each["cycles"] > 1 for each in outcomes)}
    if not learners:
        return []
    traffic = {variant: sum(each["messages"] for each in own) / len(own) for variant, own in learners.items()}
    return [
        *(charts.learning(learners, column, along, objective) for column in ("best", "objective")),
        *(chart for variant, own in learners.items() for chart in charts.knowledge(variant, own)),
        charts.bars("Message traffic", traffic, "messages in a run"),
    ]


def _best_schedule(scenario: Scenario, calm: ByVariant) -> list[Chart]:
    """Where each seed has its own jobs, only one seed's runs can be compared."""
    runs = [(variant, outcome) for variant, outcomes in calm.items() for outcome in outcomes]
    title = "The best schedule"
    if isinstance(scenario.problem, Shop) and scenario.is_online:
        seed = runs[0][1]["seed"]
        runs = [(variant, outcome) for variant, outcome in runs if outcome["seed"] == seed]
        scenario, title = scenario_for(replication(scenario.problem, seed)), f"The best schedule for seed {seed}"
    variant, best = min(runs, key=lambda run: run[1]["objective"])
    rows = [*best[scenario.table], *best.get("trips", ())]
    return schedule_charts(scenario, rows, f"{title}: {wording.mean(best['objective'])}, by {variant}")
