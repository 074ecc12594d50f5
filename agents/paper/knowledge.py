"""The knowledge base: what happened in each cycle."""

from typing import Any, NamedTuple

from agents.paper.tables import INITIAL, TERMINAL


class Entry(NamedTuple):
    """The seed and the agent's stream rebuild a cycle's plan; the broker holds the cheapest plan in full."""

    cycle: int
    action: int
    state: int
    cost: int
    seed: int


class KnowledgeBase(list[Entry]):
    def visits(self, action: int) -> list[int]:
        """How often an action led to the terminal state, and to each of states 1 to 10."""
        counts = [0] * INITIAL
        for entry in self:
            counts[entry.state] += entry.action == action
        return counts

    def summary(self) -> dict[str, Any]:
        cheapest = min(self, key=lambda entry: entry.cost, default=None)
        terminal = [entry.cost for entry in self if entry.state == TERMINAL]
        return {
            "best_cycle": cheapest and cheapest.cycle,
            "cycles_at_best": sum(entry.cost == cheapest.cost for entry in self) if cheapest else 0,
            "terminal_ticks": sum(terminal) / len(terminal) if terminal else None,
        }
