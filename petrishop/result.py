"""The result that users get: a run's data, which can be saved and opened again."""

import os
from dataclasses import dataclass
from pathlib import Path

from petrishop.result_data import ResultData
from petrishop.storage import run_directory
from scenarios.errors import InputError


class SaveError(InputError):
    """A result could not be saved. It is at hand as `result`, to be saved elsewhere."""

    result: "Result"


@dataclass(kw_only=True)
class Result(ResultData):
    """The best schedule of a run, and how it came about. docs/results.md describes each field."""

    def save(self, directory: str | os.PathLike[str]) -> Path:
        """Write the result, its tables and its picture into a directory. Another run that is there is kept."""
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
        """Open a directory that `save` wrote."""
        return Result(**vars(run_directory.load(Path(directory))))
