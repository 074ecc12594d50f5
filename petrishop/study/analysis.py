"""From runs to a summary, paired tests, and the finding in a sentence."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from petrishop.statistics import Estimate

GROUP = ["problem", "condition"]
SPENT = ["cycles", "seconds", "messages", "bytes"]
REFERENCE, LEVEL = "decentral", 0.05


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each variant. Each is tested against one that is fixed beforehand: decentral, or else the first."""
    rows: list[dict[str, Any]] = []
    for (problem, condition), group in runs[runs["error"].isna()].groupby(GROUP, sort=False):
        variants = dict(iter(group.groupby("variant", sort=False)))
        against = next((name for name in variants if str(name).startswith(REFERENCE)), next(iter(variants)))
        baseline = variants[against].set_index("seed")["objective"]
        found: list[dict[str, Any]] = []
        for variant, own in variants.items():
            mean, half_width = Estimate.of(own["objective"])
            differences = (own.set_index("seed")["objective"] - baseline).dropna().to_numpy()
            row = dict(problem=problem, condition=condition, variant=variant, runs=len(own), mean=mean)
            row |= dict(half_width=half_width, best=own["objective"].min(), gap=own["gap"].mean(), against=against)
            row |= dict(difference=differences.mean() if len(differences) else None)
            found.append(row | {"p": None if variant == against else _paired_p(differences)} | dict(own[SPENT].mean()))
        tested = [row for row in found if row["p"] is not None]
        for row, corrected in zip(tested, holm([row["p"] for row in tested]), strict=True):
            row["p"] = corrected
        rows += sorted(found, key=lambda row: row["mean"])
    columns = [*GROUP, "variant", "runs", "mean", "half_width", "best", "gap", "against", "difference", "p", *SPENT]
    return pd.DataFrame(rows, columns=columns)


def _paired_p(differences: np.ndarray) -> float | None:
    if len(differences) < 2:
        return None
    if np.ptp(differences) < 1e-9 * (1 + abs(differences[0])):  # there is no t statistic, so the sign test stands in
        return 1.0 if abs(differences[0]) < 1e-9 else 2.0 ** (1 - len(differences))
    return float(stats.ttest_1samp(differences, 0).pvalue)


def holm(p_values: list[float]) -> list[float]:
    """Holm's correction: the smallest of n is multiplied by n, the next by n − 1, and none falls below one before."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.minimum(1, np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1)))
    return corrected.tolist()


def finding(table: pd.DataFrame) -> str:
    sentences = []
    for condition, rows in table.groupby("condition", sort=False):
        clauses = "; ".join(_clauses(rows))
        sentences.append(f"{'Disturbed: ' if condition == 'disturbed' else ''}{clauses}.")
    return " ".join(sentences) or "No run finished."


def _clauses(table: pd.DataFrame) -> Iterator[str]:
    problems = table["problem"].nunique()
    of = "" if problems == 1 else f" of {problems} problems"

    def on(count: int) -> str:
        return f" on {count}{of}" if of else ""

    joint = table[(table["variant"] == "joint") & (table["against"] == REFERENCE)]
    if len(joint):
        change = (joint["difference"] / (joint["mean"] - joint["difference"]).replace(0, np.nan)).fillna(0).mean()
        significant = int((joint["p"].astype(float) < LEVEL).sum())
        verdict = f"significant{on(significant)}" if significant else "not significant"
        amount = f"{abs(change):.1%} {'less' if change < 0 else 'more'}"
        yield f"Seeing the whole shop, joint costs {amount} than decentral ({verdict})"
    leaders = table[table["mean"] <= table.groupby("problem")["mean"].transform("min") + 1e-9]["variant"].value_counts()
    names = [str(name) for name in leaders.index[leaders == leaders.max()]]
    yield f"{' and '.join(names)} {'has' if len(names) == 1 else 'share'} the best mean{on(leaders.max())}"
    means = table.pivot(index="problem", columns="variant", values="mean")
    if REFERENCE in means and REFERENCE not in names:
        behind = (means[REFERENCE] / means[names[0]].replace(0, np.nan) - 1).dropna()
        if len(behind) and behind.mean() > 0:
            yield f"{REFERENCE} costs {behind.mean():.1%} more{' on average' * (problems > 1)}"
