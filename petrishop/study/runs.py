"""A study's runs as one table, and their budget in words."""

from typing import Any

import pandas as pd

from petrishop.settings import Settings
from petrishop.study import analysis
from petrishop.study.design import Trial
from scenarios.scenario import Scenario


def tidy(
    trials: list[Trial], outcomes: list[dict[str, Any]], scenarios: dict[str, Scenario], known: dict[str, float]
) -> pd.DataFrame:
    rows = []
    for trial, outcome in zip(trials, outcomes, strict=True):
        row = dict(problem=trial.problem, condition=trial.condition, variant=trial.variant)
        chosen = Settings.of(scenarios[trial.problem].problem, trial.settings).to_dict()
        row |= {name: chosen[name] for name in ("method", "seed", "alpha", "gamma", "epsilon", "workers")}
        rows.append(row | {key: outcome.get(key) for key in ("objective", "lower_bound", *analysis.SPENT, "error")})
    runs = pd.DataFrame(rows).astype(dict.fromkeys(["objective", "lower_bound", *analysis.SPENT], float))
    optima = {name: getattr(scenario.problem, "known_optimum", None) for name, scenario in scenarios.items()}
    optima = {name: float(value) for name, value in optima.items() if value and scenarios[name].objective == "makespan"}
    calm = runs["condition"] == "calm"
    is_same = calm & ~runs["problem"].map(lambda name: scenarios[name].is_online)  # online, each seed may have its jobs
    bound = runs.groupby(analysis.GROUP)["lower_bound"].transform("max").where(is_same, runs["lower_bound"])
    best = runs["problem"].map(optima | known).astype(float).where(calm)
    runs["gap_to"] = best.notna().map({True: "best known", False: "lower bound"})
    reference = best.fillna(bound)
    runs["gap"] = (runs["objective"] / reference.where(reference > 0) - 1).mask(runs["objective"] == reference, 0.0)
    return runs


def budget_in_words(settings: dict[str, Any], seeds: range) -> str:
    cycles, seconds = settings.get("cycles"), settings.get("time_limit")
    limits = [text.format(limit) for text, limit in (("{:g} s", seconds), ("{:,} cycles or episodes", cycles)) if limit]
    caveat = " A cycle of central is a search, so only seconds compare it fairly." * (not seconds)
    return f"Each run has {' and '.join(limits)}, with the same {len(seeds)} seeds for every method.{caveat}"
