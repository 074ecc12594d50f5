"""The result that users get: a run's data, which can be saved and opened again."""

import os
from dataclasses import dataclass
from pathlib import Path

from petrishop.result_data import ResultData
from petrishop.storage import run_directory
from scenarios.errors import InputError


class SaveError(InputError):
    """A result could not be saved.

    Attributes:
        result: The result, to be saved elsewhere.
    """

    result: "Result"


@dataclass(kw_only=True)
class Result(ResultData):
    """The best schedule of a run, and how it came about. `solve`, `reschedule` and `Result.load` give one.

    A row is a dict. Its columns are in docs/results.md.

    Attributes:
        problem: The problem's name.
        method: The method that ran.
        seed: Its seed.
        cycles: The cycles, or episodes, that it spent.
        seconds: The time that it spent, not counting compilation.
        stopped: Why it ended: "cycles", "time limit", "lower bound" or "interrupted".
        objective: The schedule's value, where less is better. Of several ranks, it is the first's.
        objective_name: What that measures, such as "makespan" or "travel".
        lower_bound: No schedule has a lower objective.
        gap: How far the objective lies above the lower bound, as a share of it. None if only the bound is 0.
        optimal: Whether the schedule meets the lower bound. It may be optimal without that.
        measures: The value of each term, where the objective has several.
        time_unit: The unit of every time in the result, or None if the problem has none.
        schedule: A row for each operation of a shop.
        picks (list[Row]): The same list, for a warehouse: a row for each unit.
        firings (list[Row]): The same list, for a net: a row for each firing, in order.
        orders: In a shop with due dates, a row for how each job fares.
        trips: In a shop with vehicles, a row for each loaded trip.
        curve: The lists `cycles`, `seconds`, `objective` and `best`, with an entry for each round.
        rescheduled: None, or after `reschedule` its `at`, `earlier_objective`, `kept` and `changes`.
        notices: What was guessed or left out when the input was read.
        ignored: What looks like a constraint in the input, and was not used.
        settings: The settings of the run, by name.
        agents: By agent, its `messages`, `bytes`, `restarts` and `replaced`.
        versions: The versions of the packages that made it.
    """

    def save(self, directory: str | os.PathLike[str]) -> Path:
        """Write the result, its tables, its picture and its report. Another run that is there is kept.

        Args:
            directory: Where to write them. It is made if need be.

        Returns:
            The directory.

        Raises:
            SaveError: They cannot be written.
        """
        path = Path(directory)
        try:
            run_directory.save(self, path)
        except Exception as error:  # whatever went wrong, the schedule must reach the caller
            cause = f"{path}: the result cannot be saved ({type(error).__name__}: {error})"
            failure = SaveError(str(error) if isinstance(error, InputError) else cause)
            failure.result = self
            raise failure from error
        return path

    @staticmethod
    def load(directory: str | os.PathLike[str]) -> "Result":
        """Open a saved run.

        Args:
            directory: One that `save`, or a run with `out`, wrote.

        Returns:
            Its result.

        Raises:
            InputError: The directory holds no run, or a damaged one.
        """
        return Result(**vars(run_directory.load(Path(directory))))
