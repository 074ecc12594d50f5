"""What a study found."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from petrishop.study.design import FORMAT
from petrishop.versions import versions


@dataclass
class Study:
    """What `compare` found. The columns are in docs/compare.md.

    Attributes:
        runs: A row for each run.
        table: A row for each problem, condition (calm or disturbed) and variant (a method with its swept settings).
        finding: What the study shows, in words.
        budget: What each run was given, in words.
    """

    runs: pd.DataFrame = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    finding: str
    budget: str

    def to_dict(self) -> dict[str, Any]:
        """The object that `compare --json` prints and `study.json` holds."""
        frames = {name: getattr(self, name) for name in ("table", "runs")}
        rows = {name: each.astype(object).where(each.notna(), None).to_dict("records") for name, each in frames.items()}
        return {"format": FORMAT, "finding": self.finding, "budget": self.budget, "versions": versions(), **rows}
