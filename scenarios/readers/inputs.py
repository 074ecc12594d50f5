"""The types of what a user may hand to a reader."""

import os
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Literal, Union

from scenarios.units import Number

if TYPE_CHECKING:
    from pandas import DataFrame  # slow to import

FilePath = str | os.PathLike[str]
TableSource = Union[FilePath, "DataFrame"]
Matrix = Sequence[Sequence[Number]]
Moment = Number | str | date  # a time in the problem's unit, or a date
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma", ".", ","]
QuantityMeaning = Literal["copies", "pieces", "lot"]
