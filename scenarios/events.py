"""What can happen to a plan that is under way, and which of its rows outlast that."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from scenarios.downtime import Downtime
from scenarios.units import Name, Number, exact


@dataclass
class Events:
    at: Number
    added: list[Any] = field(default_factory=list)  # jobs or orders
    cancelled: set[Name] = field(default_factory=set)
    delayed: dict[Name, Number] = field(default_factory=dict)  # the new release or arrival
    downtime: list[Downtime] = field(default_factory=list)

    def split(self, rows: Sequence[dict[str, Any]], resource: str) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
        """The rows that stay, and the rest. Finished work stays, and so does running work unless its resource broke."""
        kept: list[dict[str, Any]] = []
        free: list[dict[str, Any]] = []
        for row in rows:
            start, end = exact(row["start"], "start"), exact(row["end"], "end")
            broke = any(d.resource == row[resource] and d.start < end and d.start != d.end for d in self.downtime)
            (kept if end <= self.at or (start < self.at and not broke) else free).append(row)
        return kept, free
