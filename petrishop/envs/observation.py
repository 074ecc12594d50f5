"""What the actors see, as arrays of a fixed shape."""

import numpy as np
from gymnasium import spaces

from broker.stepper.perception import Questions
from petrishop.envs import columns
from petrishop.envs.columns import ABSENT, BOARD_COLUMNS, CANDIDATE, CANDIDATE_COLUMNS, DECISION, DECISION_COLUMNS
from petrishop.envs.world import World
from scenarios.environment import AUTOMATIC, WAIT

Observation = dict[str, np.ndarray]
_LARGEST = 2.0**63


class Observer:
    """Reads the stepper's `questions` for `actors`, whose listed candidates are in `rows`. All change in place."""

    def __init__(
        self, world: World, questions: Questions, actors: np.ndarray, rows: np.ndarray, has_board: bool
    ) -> None:
        self._questions, self._actors, self._rows = questions, actors, rows
        self._tick = world.tick
        self._of_option = _static_columns(world)
        self._seen: Observation = {
            "decision": np.zeros((len(actors), len(DECISION_COLUMNS)), np.float32),
            "candidates": np.zeros((*rows.shape, len(CANDIDATE_COLUMNS)), np.float32),
            "action_mask": np.zeros(rows.shape, np.int8),
        }
        self._decisions = self._seen["decision"].view(DECISION).reshape(len(actors))
        self._candidates = self._seen["candidates"].view(CANDIDATE).reshape(rows.shape)
        if has_board:
            self._seen["board"] = np.zeros((len(actors), world.environment.resources, len(BOARD_COLUMNS)), np.float32)
            self._boards = self._seen["board"].reshape(len(actors), -1)
            self._shown = questions.board.shown.view(np.int64)

    def space(self) -> spaces.Space:
        """Of one actor's observation."""
        boxes = {name: spaces.Box(ABSENT, _LARGEST, rows.shape[1:], np.float32) for name, rows in self._seen.items()}
        return spaces.Dict({**boxes, "action_mask": spaces.MultiBinary(self._rows.shape[1])})

    def look(self) -> None:
        """Catch up with the stepper. An actor without a decision sees zeros."""
        asked, actors, tick = self._questions, self._actors, self._tick
        for each in self._seen.values():
            each.fill(0)
        columns.copy_decisions(actors, asked.decisions, asked.decision_details, tick, self._decisions)
        columns.copy_candidates(
            actors, self._rows, asked.candidates, asked.candidate_details,
            self._of_option, tick, self._candidates, self._seen["action_mask"],
        )  # fmt: skip
        if "board" in self._seen:
            columns.copy_boards(actors, self._shown, tick, self._boards)

    def observation(self) -> Observation:
        """Each array has a row for each actor, and is the caller's to keep."""
        return {name: rows.copy() for name, rows in self._seen.items()}

    def action_masks(self) -> np.ndarray:
        """By actor and place."""
        return self._seen["action_mask"].astype(bool)


def _static_columns(world: World) -> np.ndarray:
    """By option, as a joint agent numbers them."""
    decided = np.flatnonzero(world.environment.options.task != AUTOMATIC)
    options = world.environment.options.only(decided)
    rows = np.zeros(len(decided), CANDIDATE)
    rows["work_left"] = options.work_left * world.tick
    rows["due"] = np.where(options.due < 0, ABSENT, options.due * world.tick)
    rows["weight"] = options.weight / world.weight_scale
    for name in ("position", "planned", "late"):
        rows[name] = getattr(options, name)
    rows["is_wait"] = world.environment.binding_of[decided] == WAIT
    return rows
