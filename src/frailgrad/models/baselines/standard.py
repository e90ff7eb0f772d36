"""A standard table as the baseline."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.models.laws import POSITIVE, Baseline, Crude, parameter
from frailgrad.models.table import Table


@dataclass(frozen=True)
class StandardTable(Baseline):
    """mu = `ratio` times the table's force.

    Frailty acts from the table's first age. The law ends where the table makes death certain.
    """

    name = "standard_table"
    table: Table
    ratio: float = parameter(POSITIVE)

    def log_hazard(self, age: Array) -> Array:
        log_force = np.where(age <= self.age_range[1], self.table.log_hazard(age), np.nan)
        return np.log(self.ratio) + log_force

    def cumulative_hazard(self, age: Array) -> Array:
        first, last = self.age_range
        return self.ratio * np.where(age <= last, -self.table.log_survival(age, first), np.nan)

    @property
    def age_range(self) -> tuple[float, float]:
        ends = self.table.edges[np.append(np.isinf(self.table.force), True)]
        return float(self.table.edges[0]), float(ends[0])

    @property
    def row_edges(self) -> tuple[float, ...]:
        return self.table.row_edges

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        if crude.standard is None:
            raise InputError("The baseline standard_table needs a table: name one with `table`.")
        return [cls(crude.standard, 1.0)]
