"""Gymnasium and PettingZoo environments on the stepper. See docs/environments.md."""

from scenarios.errors import optional

with optional("gym", "petrishop.envs"):
    import gymnasium

    from petrishop.envs.columns import BOARD_COLUMNS, CANDIDATE_COLUMNS, DECISION_COLUMNS
    from petrishop.envs.parallel import SchedulingParallelEnv
    from petrishop.envs.single import SchedulingEnv
    from petrishop.envs.vector import SchedulingVectorEnv

__all__ = [
    "BOARD_COLUMNS",
    "CANDIDATE_COLUMNS",
    "DECISION_COLUMNS",
    "SchedulingEnv",
    "SchedulingParallelEnv",
    "SchedulingVectorEnv",
]

gymnasium.register(
    "petrishop/Scheduling-v0",
    entry_point="petrishop.envs:SchedulingEnv",
    vector_entry_point="petrishop.envs:SchedulingVectorEnv",
)
