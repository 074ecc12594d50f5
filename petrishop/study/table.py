"""The table of a comparison, for the terminal and for the report."""

from collections.abc import Mapping
from typing import Any

from petrishop import wording
from petrishop.report.page import Table
from petrishop.statistics import Estimate
from petrishop.study.results import Study

Summary = Mapping[str, Any]  # a row of `Study.table`, with None for what is missing
_OVER_BEST, _OVER_BOUND = "over best known", "over lower bound"


def summary_table(study: Study) -> Table:
    """A column that would be empty is left out."""
    summaries = study.to_dict()["table"]
    cells = [_cells(summary) for summary in summaries]
    header = [column for column in (cells[0] if cells else ()) if any(own[column] for own in cells)]
    headings: dict[int, str] = {}
    for at, summary in enumerate(summaries):
        if (heading := _heading(summary)) not in headings.values():
            headings[at] = heading
    caption = (
        f"{study.budget} Lower is better, and ± is the 95% interval. The difference is from the reference, on the "
        "same seeds; p is of its t-test, with Holm's correction for each problem."
    )
    if failed := int(study.runs["error"].notna().sum()):
        caption += f" {wording.counted(failed, 'run')} failed; the table has the others."
    return Table(header, [[own[column] for column in header] for own in cells], 1, caption, headings=headings)


def relative_difference(summary: Summary) -> Estimate | None:
    """From the reference, in percent of that. None if the reference's mean is 0."""
    if not (whole := summary["against_mean"]):
        return None
    half_width = summary["difference_half_width"]
    return Estimate(100 * summary["difference"] / whole, None if half_width is None else 100 * half_width / whole)


def _heading(summary: Summary) -> str:
    return f"{summary['problem']}{' (disturbed)' * (summary['condition'] == 'disturbed')}, {summary['objective_name']}"


def _cells(summary: Summary) -> dict[str, str]:
    p, half_width = summary["p"], summary["half_width"] or 0
    digits = f",.{wording.decimals_for(summary['against_mean'] or summary['mean'])}f"
    return {
        "method": summary["variant"],
        "mean": format(Estimate(summary["mean"], half_width if half_width > 1e-9 else None), digits),
        "difference": _difference(summary),
        "p": "" if p is None or _is_tie(summary) else "<0.001" if p < 0.001 else f"{p:.3f}",
        "best": format(summary["best"], digits),
        _OVER_BEST: _percent(summary["gap_to_best_known"]),
        _OVER_BOUND: _percent(summary["gap_to_lower_bound"]),
        "seconds": f"{summary['seconds']:.2f}",
        "messages": f"{summary['messages']:,.0f}",
        "MB": f"{summary['bytes'] / 1e6:,.1f}",
    }


def _difference(summary: Summary) -> str:
    if summary["variant"] == summary["against"]:
        return "reference"
    if summary["difference"] is None:
        return ""
    if _is_tie(summary):
        return "tie"
    if (relative := relative_difference(summary)) is None:
        return f"{summary['difference']:+,.1f}"
    has_interval = (relative.half_width or 0) >= 0.05
    return f"{relative.mean:+,.1f}" + (f" ± {relative.half_width:,.1f}%" if has_interval else "%")


def _is_tie(summary: Summary) -> bool:
    """On every seed."""
    return abs(summary["difference"]) + (summary["difference_half_width"] or 0) < 1e-9


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"
