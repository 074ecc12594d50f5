"""The published agent: choose an action, let the net build a schedule, perceive the state, update Q."""

from typing import Any

import numpy as np

from agents.agent import Agent
from agents.paper.actions import EXPERIMENTS
from agents.paper.knowledge import Entry, KnowledgeBase
from agents.paper.tables import INITIAL, TERMINAL
from agents.q_table import QTable
from broker.protocol import Message
from scenarios.environment import Options


class Stage:
    """The learning for one shop, or for one batch of a warehouse."""

    def __init__(self, brief: Message, options: Options, stage: int) -> None:
        given = brief["studies"][stage]
        self.experiment, self.reference = EXPERIMENTS[given["study"]], given["reference"]
        self.rows = np.flatnonzero(options.stage == stage)
        self.options = options.only(self.rows)
        self.parts = np.flatnonzero(brief["stage_of_part"] == stage)
        self.q = QTable(INITIAL + 1, 2, brief["alpha"], brief["gamma"], brief["epsilon"])
        self.knowledge = KnowledgeBase()
        self.state, self.action = INITIAL, 0
        self.best: int | None = None

    def act(self, rng: np.random.Generator) -> np.ndarray:
        self.action = self.q.choose(self.state, (0, 1), rng) if self.knowledge else 0
        return list(self.experiment.actions.values())[self.action](self.options, rng).rank

    def perceive(self, costs: list[int], seed: int) -> Message:
        cost = sum(costs)
        self.best = cost if self.best is None else min(self.best, cost)
        deviation = self.experiment.deviation(costs, self.best if self.reference is None else self.reference)
        reached, reward = self.experiment.table.state(deviation), self.experiment.table.reward(deviation)
        if self.state != INITIAL:
            self.q.update(self.state, self.action, reward, reached)
        if reached != TERMINAL:  # after a terminal visit, the next cycle acts from the state before it
            self.state = reached
        self.knowledge.append(Entry(len(self.knowledge) + 1, self.action, reached, cost, seed))
        return {"state": reached, "action": self.action + 1, "reward": reward}

    def report(self) -> dict[str, Any]:
        return {
            "states": ["terminal", *map(str, range(1, INITIAL))],
            "actions": list(self.experiment.actions),
            "q": self.q.values[:INITIAL],
            "visits": [self.knowledge.visits(action) for action in (0, 1)],
            "reference_ticks": self.reference,
            **self.knowledge.summary(),
        }


class PaperAgent(Agent):
    requests = ("act", "perceive")

    def __init__(self, brief: Message) -> None:
        super().__init__(brief)
        options = Options(**brief["options"])
        self._stages = [Stage(brief, options, stage) for stage in range(len(brief["studies"]))]
        self._size = len(options.task)
        self._seed: int | None = None

    def act(self, request: Message) -> Message:
        rank = np.empty(self._size)
        for stage in self._stages:
            rank[stage.rows] = stage.act(self.rng)
        self._seed = int(self.rng.integers(2**62))
        return {"rank": rank, "seed": self._seed}

    def perceive(self, request: Message) -> Message:
        if self._seed is None:  # restarted since the action was taken
            return {}
        notes = [stage.perceive(request["costs"][stage.parts].tolist(), self._seed) for stage in self._stages]
        return notes[0]

    def report(self, request: Message) -> Message:
        return {"report": {"tables": [stage.report() for stage in self._stages]}}

    def learned(self) -> dict[str, Any]:
        return {"stages": [(each.q.values, each.state, each.best, list(each.knowledge)) for each in self._stages]}

    def recall(self, state: dict[str, Any]) -> None:
        for stage, saved in zip(self._stages, state.get("stages", ()), strict=False):
            stage.q.values = saved[0]

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        for stage, saved in zip(self._stages, state["stages"], strict=True):
            stage.q.values, stage.state, stage.best, entries = saved
            stage.knowledge = KnowledgeBase(Entry(*entry) for entry in entries)
