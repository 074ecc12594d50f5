"""What a study shows, in sentences. Each problem is judged alone, since objectives cannot be averaged."""

from collections import Counter
from typing import NamedTuple

import pandas as pd

from petrishop import wording
from petrishop.study.analysis import LEVEL, holm, paired, variants_of

_MOST_SENTENCES = 2  # in a headline


class Verdict(NamedTuple):
    """On one problem in one condition."""

    problem: str
    leaders: list[str]  # several in a tie
    is_significant: bool  # whether one leader is ahead of each other variant
    sentence: str


def verdicts(runs: pd.DataFrame) -> list[Verdict]:
    """One for each problem and condition on which a run finished."""
    return [_verdict(problem, condition, own) for (problem, condition), own in variants_of(runs).items()]


def headline(found: list[Verdict]) -> str:
    """The verdicts themselves, or for many, who leads how often."""
    if len(found) <= _MOST_SENTENCES:
        return " ".join(verdict.sentence for verdict in found) or "No run finished."
    wins = Counter(verdict.leaders[0] for verdict in found if len(verdict.leaders) == 1)
    clauses: list[str] = []
    for name, count in wins.most_common():
        significant = sum(verdict.is_significant for verdict in found if verdict.leaders == [name])
        verb = "" if clauses else " has the best mean"
        clauses.append(f"{name}{verb} in {count} ({significant or 'none'} significant)")
    if ties := len(found) - wins.total():
        clauses.append(f"{ties} {'is a tie' if ties == 1 else 'are ties'}")
    return f"Of {len(found)} comparisons, {_listed(clauses)}."


def _verdict(problem: str, condition: str, variants: dict[str, pd.DataFrame]) -> Verdict:
    means = {name: float(own["objective"].mean()) for name, own in variants.items()}
    best, *others = sorted(means, key=means.__getitem__)
    subject = problem + " (disturbed)" * (condition == "disturbed")
    value = f"{variants[best]['objective_name'].iloc[0]}, {wording.mean(means[best])}"
    leaders = [name for name in variants if means[name] - means[best] <= 1e-9 * (1 + abs(means[best]))]
    if not others:
        return Verdict(problem, leaders, False, f"{subject}: {best} alone was run, for a mean {value}.")
    if len(leaders) > 1:
        return Verdict(problem, leaders, False, f"{subject}: {_listed(leaders)} tie for the best mean {value}.")
    pairs = [paired(variants[best], variants[name]) for name in others]
    corrected = holm([1.0 if pair.p is None else pair.p for pair in pairs])
    if pairs[0].p is None:
        doubt = " on one seed"
    elif pairs[0].is_constant:
        doubt = " on every seed"
    else:
        doubt = "" if corrected[0] < LEVEL else ", which is not significant"
    lead = f"{_share(1 - means[best] / means[others[0]])} less than {others[0]}{doubt}"
    return Verdict(problem, leaders, max(corrected) < LEVEL, f"{subject}: {best} has the best mean {value}: {lead}.")


def _share(share: float) -> str:
    return "under 0.1%" if share < 0.0005 else f"{share:.1%}"


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
