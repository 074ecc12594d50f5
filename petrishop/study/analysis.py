"""From runs to a summary with paired tests."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from petrishop.statistics import Estimate

GROUP = ["problem", "condition"]
SPENT = ["cycles", "seconds", "messages", "bytes"]
GAPS = ["gap", "gap_to_best_known", "gap_to_lower_bound"]
REFERENCE, LEVEL = "decentral", 0.05
_COLUMNS = [
    *(*GROUP, "variant", "runs", "mean", "half_width", "best", "gap", "against", "difference", "p", *SPENT),
    *("objective_name", "difference_half_width", "against_mean", "gap_to_best_known", "gap_to_lower_bound"),
]


class Paired(NamedTuple):
    """One variant less another, on the seeds that both finished."""

    difference: Estimate
    other_mean: float | None
    p: float | None  # None with fewer than two seeds
    is_constant: bool  # whether every seed gives the same difference


def paired(own: pd.DataFrame, other: pd.DataFrame) -> Paired:
    """Of the runs of two variants."""
    theirs = other.set_index("seed")["objective"]
    differences = (own.set_index("seed")["objective"] - theirs).dropna()
    estimate, other_mean = Estimate.of(differences), Estimate.of(theirs[differences.index]).mean
    if len(differences) < 2:
        return Paired(estimate, other_mean, None, False)
    first = abs(differences.iloc[0])
    if np.ptp(differences) < 1e-9 * (1 + first):  # there is no t statistic, so the sign test stands in
        return Paired(estimate, other_mean, 1.0 if first < 1e-9 else 2.0 ** (1 - len(differences)), True)
    return Paired(estimate, other_mean, float(stats.ttest_1samp(differences, 0).pvalue), False)


def variants_of(runs: pd.DataFrame) -> dict[tuple[str, str], dict[str, pd.DataFrame]]:
    """The runs that finished, by problem and condition, and then by variant."""
    groups = runs[runs["error"].isna()].groupby(GROUP, sort=False)
    return {key: dict(iter(group.groupby("variant", sort=False))) for key, group in groups}


def summarise(runs: pd.DataFrame, references: Mapping[str, str]) -> pd.DataFrame:
    """A row for each variant, tested against one that is fixed beforehand.

    That is the problem's entry in `references`, or else decentral, or else the first.
    """
    rows = []
    for (problem, condition), variants in variants_of(runs).items():
        wanted = references.get(problem, REFERENCE)
        against = next((name for name in variants if name.startswith(wanted)), next(iter(variants)))
        found: list[dict] = [
            dict(problem=problem, condition=condition, variant=name, against=against) | _row(own, variants[against])
            for name, own in variants.items()
        ]
        tested = [row for row in found if row["p"] is not None]
        for row, corrected in zip(tested, holm([row["p"] for row in tested]), strict=True):
            row["p"] = corrected
        rows += sorted(found, key=lambda row: row["mean"])
    return pd.DataFrame(rows, columns=_COLUMNS)


def _row(own: pd.DataFrame, reference: pd.DataFrame) -> dict:
    objective, pair = Estimate.of(own["objective"]), paired(own, reference)
    return {
        "objective_name": own["objective_name"].iloc[0],
        "runs": len(own),
        "mean": objective.mean,
        "half_width": objective.half_width,
        "best": own["objective"].min(),
        "difference": pair.difference.mean,
        "difference_half_width": pair.difference.half_width,
        "against_mean": pair.other_mean,
        "p": None if own is reference else pair.p,
        **own[[*GAPS, *SPENT]].mean(),
    }


def holm(p_values: list[float]) -> list[float]:
    """Holm's correction: the smallest of n is multiplied by n, the next by n − 1, and none falls below one before."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(1, np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1)))
    return corrected.tolist()
