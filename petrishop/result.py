"""The result that users get: a run's data, which can be saved and opened again."""

import os
from dataclasses import dataclass
from pathlib import Path

from petrishop.result_data import ResultData


@dataclass(kw_only=True)
class Result(ResultData):
    """The best schedule of a run, and how it came about. docs/results.md describes each field."""

    def save(self, directory: str | os.PathLike[str]) -> Path:
        """Write the result, its tables and its picture into a directory."""
        from petrishop.storage import run_directory  # Matplotlib and openpyxl are slow to import

        return run_directory.save(self, Path(directory))

    @staticmethod
    def load(directory: str | os.PathLike[str]) -> "Result":
        """Open a directory that `save` wrote."""
        from petrishop.storage import run_directory  # as slow as in `save`

        return Result(**vars(run_directory.load(Path(directory))))
