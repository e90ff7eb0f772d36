"""Values of a numeric covariate that lie so far from all the rest that they are codes or slips."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.experience.clean.record_columns import COVARIATE
from frailgrad.experience.expose.file_result import Part

# At either end so many different values may be stray: those that lie beyond all the rest by more
# than `_FARTHEST` times the range of the rest.
_MOST_STRAY, _FARTHEST = 5, 10
_LEAST_VALUES = 15


@dataclass(frozen=True)
class UsualRange:
    """That of the values which are not stray, such as a BMI of 999."""

    column: str
    least: float
    most: float

    def excludes(self, records: pd.DataFrame) -> pd.Series:
        return ~records[self.column].between(self.least, self.most)

    def __str__(self) -> str:
        name = self.column.removeprefix(COVARIATE)
        return (
            f"{name} far outside the other values, which run from {self.least:g} to {self.most:g}"
        )


def ranges_with_strays(parts: list[Part]) -> list[UsualRange]:
    """One for each covariate that has any. One of them alone would flatten its effect."""
    first, found = parts[0], []
    for column in first.columns:
        if column.startswith(COVARIATE) and column not in first.levels:
            tables = (part.table("records", ["usable", column]) for part in parts)
            distinct = [pd.unique(table[column][table["usable"]]) for table in tables]
            found += _usual_range(column, np.unique(np.concatenate(distinct)))
    return found


def _usual_range(column: str, values: Array) -> list[UsualRange]:
    if len(values) < _LEAST_VALUES:
        return []
    low, high = _MOST_STRAY, len(values) - 1 - _MOST_STRAY
    for _ in range(2 * _MOST_STRAY):
        reach = _FARTHEST * (values[high] - values[low])
        if low > 0 and values[low] - values[low - 1] <= reach:
            low -= 1
        if high < len(values) - 1 and values[high + 1] - values[high] <= reach:
            high += 1
    if high - low == len(values) - 1:
        return []
    return [UsualRange(column, float(values[low]), float(values[high]))]
