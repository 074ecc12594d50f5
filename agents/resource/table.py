"""A matrix whose columns have names."""

from collections.abc import Sequence
from typing import Any

import numpy as np


class Table(np.ndarray):
    """`table["queue"]` is a column. In all else it is a plain matrix, so `table[:, 3]` is the same column."""

    columns: Sequence[str] = ()

    @classmethod
    def of(cls, values: np.ndarray, columns: Sequence[str], *outer: int) -> "Table":
        """`values` holds row after row. With `outer`, they make so many matrices."""
        table = values.reshape(*outer, -1, len(columns)).view(cls)
        table.columns = columns
        return table

    def records(self, row: np.dtype) -> np.ndarray:
        """The columns that a record type names, in the form that kernels read. Empty if the table has none of them."""
        names = row.names or ()
        if len(names) == len(self.columns):
            return np.frombuffer(self, row)
        if names[0] not in self.columns:
            return np.empty(0, row)
        first = self.columns.index(names[0])
        return np.frombuffer(self[:, first : first + len(names)].copy(), row)

    def __getitem__(self, key: Any) -> Any:
        plain = self.view(np.ndarray)
        if isinstance(key, str):
            if key not in self.columns:
                raise KeyError(f"there is no column {key!r}; choose from {', '.join(self.columns) or 'numbers'}")
            return plain[..., self.columns.index(key)]
        found = plain[key]
        if not self.columns or isinstance(key, tuple) or np.shape(found)[-1:] != self.shape[-1:] or self.ndim == 1:
            return found
        rows = found.view(Table)
        rows.columns = self.columns
        return rows

    def __iter__(self) -> Any:
        return (self[row] for row in range(len(self)))

    def __array_wrap__(self, result: np.ndarray, context: Any = None, return_scalar: bool = False) -> Any:
        """What is computed from a table is no table."""
        return result.view(np.ndarray)[()]
