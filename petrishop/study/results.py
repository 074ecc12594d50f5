"""What a study found."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from petrishop.study.design import FORMAT
from petrishop.versions import versions


@dataclass
class Study:
    """`runs` has a row for each run, and `table` one for each problem, condition and variant."""

    runs: pd.DataFrame = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    finding: str
    budget: str

    def to_dict(self) -> dict[str, Any]:
        """The object that `compare --json` prints and `study.json` holds."""
        frames = {name: getattr(self, name) for name in ("table", "runs")}
        rows = {name: each.astype(object).where(each.notna(), None).to_dict("records") for name, each in frames.items()}
        return {"format": FORMAT, "finding": self.finding, "budget": self.budget, "versions": versions(), **rows}
