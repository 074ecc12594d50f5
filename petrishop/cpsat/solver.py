"""Run CP-SAT for a share of the time."""

import time
from typing import NamedTuple

from ortools.sat.python import cp_model

from broker.protocol import RunError


class Search(NamedTuple):
    seed: int
    workers: int
    deadline: float

    def solve(self, model: cp_model.CpModel, share: float = 1.0) -> cp_model.CpSolver:
        """`share` is of the time that is left. The solver stops at Ctrl-C by itself."""
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(0.01, share * (self.deadline - time.perf_counter()))
        solver.parameters.random_seed, solver.parameters.num_workers = self.seed % 2**31, self.workers
        if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            raise RunError("CP-SAT found no schedule within the time limit")
        return solver
