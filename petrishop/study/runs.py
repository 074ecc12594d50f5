"""From the outcomes of trials to a study."""

from collections.abc import Mapping

import pandas as pd

from petrishop import wording
from petrishop.settings import Settings
from petrishop.study import analysis, findings
from petrishop.study.design import Outcome, Trial
from petrishop.study.results import Study
from scenarios.scenario import Scenario


def study_of(
    trials: list[Trial],
    outcomes: list[Outcome],
    scenarios: Mapping[str, Scenario],
    best_known: Mapping[str, float],
    references: Mapping[str, str],
) -> Study:
    """`references` names, for some problems, the variant that the others are tested against."""
    runs = _tidy(trials, outcomes, scenarios)
    _add_gaps(runs, scenarios, best_known)
    finding = findings.headline(findings.verdicts(runs))
    return Study(runs, analysis.summarise(runs, references), finding, _budget_in_words(trials, scenarios))


def _tidy(trials: list[Trial], outcomes: list[Outcome], scenarios: Mapping[str, Scenario]) -> pd.DataFrame:
    rows = []
    for trial, outcome in zip(trials, outcomes, strict=True):
        row = dict(problem=trial.problem, condition=trial.condition, variant=trial.variant)
        chosen = Settings.of(scenarios[trial.problem].problem, trial.settings).to_dict()
        row |= {name: chosen[name] for name in ("method", "seed", "alpha", "gamma", "epsilon", "workers")}
        rows.append(row | {key: outcome.get(key) for key in ("objective", "lower_bound", *analysis.SPENT, "error")})
    return pd.DataFrame(rows).astype(dict.fromkeys(["objective", "lower_bound", *analysis.SPENT], float))


def _add_gaps(runs: pd.DataFrame, scenarios: Mapping[str, Scenario], best_known: Mapping[str, float]) -> None:
    """`gap` is to the best known where there is one, and else to the bound. Each of the two also has its own column."""

    def gap_to(reference: pd.Series) -> pd.Series:
        return (runs["objective"] / reference.where(reference > 0) - 1).mask(runs["objective"] == reference, 0.0)

    optima = {name: getattr(scenario.problem, "known_optimum", None) for name, scenario in scenarios.items()}
    optima = {name: float(value) for name, value in optima.items() if value and scenarios[name].objective == "makespan"}
    calm = runs["condition"] == "calm"
    is_same = calm & ~runs["problem"].map(lambda name: scenarios[name].is_online)  # online, each seed may have its jobs
    bound = runs.groupby(analysis.GROUP)["lower_bound"].transform("max").where(is_same, runs["lower_bound"])
    best = runs["problem"].map({**optima, **best_known}).astype(float).where(calm)
    runs["gap_to"] = best.notna().map({True: "best known", False: "lower bound"})
    runs["gap"] = gap_to(best.fillna(bound))
    runs["gap_to_best_known"] = gap_to(best)
    least_gap = gap_to(bound).groupby([runs[column] for column in analysis.GROUP]).transform("min")
    tables = runs["problem"].map(lambda name: scenarios[name].table)
    runs["gap_to_lower_bound"] = gap_to(bound).where(list(map(wording.bound_is_telling, tables, least_gap)))
    runs["objective_name"] = runs["problem"].map({name: _objective_name(each) for name, each in scenarios.items()})


def _objective_name(scenario: Scenario) -> str:
    """With its unit, where the problem has one."""
    if scenario.kind != "shop":
        return scenario.objective + " (seconds)" * (scenario.kind == "warehouse")
    name, unit = wording.shop_objective(scenario.objective, scenario.time_unit)
    return name + f" ({unit})" * bool(unit)


def _budget_in_words(trials: list[Trial], scenarios: Mapping[str, Scenario]) -> str:
    cycles, seconds = (trials[0].settings.get(name) for name in ("cycles", "time_limit"))
    seeds = len({trial.settings["seed"] for trial in trials})
    limits = [text.format(limit) for text, limit in (("{:g} s", seconds), ("{:,} cycles or episodes", cycles)) if limit]
    searches = not seconds and any(trial.settings["method"] == "central" for trial in trials)
    caveat = " A cycle of central is a stretch of search, not an episode, so compare it in seconds." * searches
    caveat += " An online shop gets one pass, however long." * any(each.is_online for each in scenarios.values())
    return (
        f"Each run has {' and '.join(limits)}, with the same {wording.counted(seeds, 'seed')} for every method.{caveat}"
    )
