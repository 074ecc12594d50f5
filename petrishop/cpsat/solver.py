"""Run CP-SAT for a share of the time, on a model that holds a first solution."""

import signal
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from broker.budget import Budget


class Found(NamedTuple):
    """A plan, and the lower bound that the solver proved."""

    plan: np.ndarray
    bound: int


class HintedModel(cp_model.CpModel):
    """Only a hint for every variable is a first solution, so each is made with its own."""

    def integer(self, least: int, most: int, hint: int) -> cp_model.IntVar:
        """A variable within these bounds."""
        return self.hinted(self.new_int_var(least, most, ""), hint)

    def boolean(self, hint: bool) -> cp_model.IntVar:
        """A variable that is true or false."""
        return self.hinted(self.new_bool_var(""), hint)

    def hinted(self, variable: cp_model.IntVar, hint: int) -> cp_model.IntVar:
        """The variable, with its value in the first solution."""
        self.add_hint(variable, int(hint))
        return variable

    def hint_from(self, solver: cp_model.CpSolver) -> None:
        """Take the solver's solution as the first one."""
        self.clear_hints()
        values = list(solver.response_proto.solution)
        self.proto.solution_hint.vars.extend(range(len(values)))
        self.proto.solution_hint.values.extend(values)


class Search:
    """The solver's settings and its time. The budget's watch leaves out what Numba compiles."""

    def __init__(self, seed: int, workers: int, budget: Budget) -> None:
        self._seed, self._workers, self._budget = seed, workers, budget
        self._handler = signal.getsignal(signal.SIGINT)

    @property
    def is_over(self) -> bool:
        """Whether time has run out, or Ctrl-C was pressed."""
        return self._budget.seconds_left <= 0 or self._is_interrupted

    def solve(
        self, model: HintedModel, share: float = 1.0, probing: bool = True, relaxing: bool = True
    ) -> cp_model.CpSolver | None:
        """The solver, if it has a solution. `share` is of the time that is left.

        Without `relaxing`, its first worker solves no linear programs.
        """
        if self.is_over:
            return None
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(0.01, share * self._budget.seconds_left)
        if not probing:
            solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
        if not relaxing:
            solver.parameters.extra_subsolvers.append("no_lp")
        solver.parameters.random_seed, solver.parameters.num_workers = self._seed % 2**31, self._workers
        solver.parameters.catch_sigint_signal = False  # its own handler would hide Ctrl-C from the run
        with ThreadPoolExecutor(1) as pool:  # so that this thread can hear Ctrl-C
            solving = pool.submit(solver.solve, model)
            try:
                while not wait([solving], 0.05).done and not self._is_interrupted:
                    pass
            finally:
                solver.stop_search()
        return solver if solving.result() in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None

    @property
    def _is_interrupted(self) -> bool:
        """The run swaps its handler when it has heard Ctrl-C."""
        return signal.getsignal(signal.SIGINT) is not self._handler
