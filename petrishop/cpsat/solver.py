"""Run CP-SAT for a share of the time."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

from ortools.sat.python import cp_model

from broker.protocol import RunError


class Search(NamedTuple):
    seed: int
    workers: int
    deadline: float

    def complete_hint(self, model: cp_model.CpModel) -> None:
        """Only a hint for every variable is a first solution, so work out the rest from those that are given."""
        solver = cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
        solver.parameters.max_time_in_seconds = max(0.01, (self.deadline - time.perf_counter()) / 3)
        solver.parameters.catch_sigint_signal, solver.parameters.cp_model_probing_level = False, 0
        if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            model.clear_hints()
            for index, value in enumerate(solver.response_proto.solution):
                model.add_hint(model.get_int_var_from_proto_index(index), value)

    def solve(self, model: cp_model.CpModel, share: float = 1.0) -> cp_model.CpSolver:
        """`share` is of the time that is left."""
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(0.01, share * (self.deadline - time.perf_counter()))
        if model.proto.solution_hint.vars:  # probing the circuits' many literals would use up the time
            solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
        solver.parameters.random_seed, solver.parameters.num_workers = self.seed % 2**31, self.workers
        solver.parameters.catch_sigint_signal = False  # its own handler would hide Ctrl-C from the run
        if _until_interrupted(solver, model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            raise RunError("CP-SAT found no schedule within the time limit")
        return solver


def _until_interrupted(solver: cp_model.CpSolver, model: cp_model.CpModel) -> object:
    """Solves in a thread, so that this one can hear Ctrl-C. The run swaps its handler when it has."""
    handler = signal.getsignal(signal.SIGINT)
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model)
        try:
            while not wait([solving], 0.05).done and signal.getsignal(signal.SIGINT) is handler:
                pass
        finally:
            solver.stop_search()
        return solving.result()
