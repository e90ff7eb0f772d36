"""A standard table as the baseline."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import CHECKING, store
from frailgrad.errors import InputError
from frailgrad.models.fitted import model_of
from frailgrad.models.laws import POSITIVE, REAL, Baseline, Crude, Law, parameter
from frailgrad.models.table import Table

_PIVOT = 70


@dataclass(frozen=True)
class StandardTable(Baseline):
    """mu = `ratio` times the table's force.

    Frailty acts from the table's first age. The law ends where the table makes death certain.

    Args:
        table: The standard table.
        ratio: The multiple of its force.
    """

    name = "standard_table"
    table: Table
    ratio: float = parameter(POSITIVE)

    def __post_init__(self) -> None:
        super().__post_init__()
        if CHECKING.get():
            store(self, table=model_of(self.table, "table", Table))

    def log_hazard(self, age: Array) -> Array:
        log_force = np.where(age <= self.age_range[1], self.table.log_hazard(age), np.nan)
        return np.log(self.ratio) + log_force

    def cumulative_hazard(self, age: Array) -> Array:
        first, last = self.age_range
        return self.ratio * np.where(age <= last, -self.table.log_survival(age, first), np.nan)

    @property
    def age_range(self) -> tuple[float, float]:
        certain = np.isinf(np.atleast_2d(self.table.force)[0])
        ends = self.table.edges[np.append(certain, True)]
        return float(self.table.edges[0]), float(ends[0])

    @property
    def row_edges(self) -> tuple[float, ...]:
        return self.table.row_edges

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        if crude.standard is None:
            raise InputError("The baseline standard_table needs a table: name one with `table`.")
        return [cls(crude.standard, 1.0)]


@dataclass(frozen=True)
class TiltedTable(StandardTable):
    """mu = `ratio` exp(`tilt` (x - 70)) times the table's force, with x the middle of its row.

    Args:
        table: The standard table.
        ratio: The multiple of its force at age 70.
        tilt: The yearly growth of that multiple, on a log scale.
    """

    name = "tilted_table"
    tilt: float = parameter(REAL)

    def log_hazard(self, age: Array) -> Array:
        return self._tilted.log_hazard(self._shaped(age))

    def cumulative_hazard(self, age: Array) -> Array:
        return self._tilted.cumulative_hazard(self._shaped(age))

    def centring(self, age: float) -> dict[str, Any]:
        return {"ratio": self.tilt * (age - _PIVOT)}

    @property
    def _tilted(self) -> StandardTable:
        edges = self.table.edges
        factors = np.exp(self.tilt * ((edges[:-1] + edges[1:]) / 2 - _PIVOT))
        return StandardTable(Table(edges, factors * self.table.force), self.ratio)

    def _shaped(self, age: Array) -> Array:
        return np.atleast_1d(age) if np.ndim(self.tilt) else age

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        return [cls(StandardTable.starts(crude)[0].table, 1.0, 0.0)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        return cls(smaller.table, smaller.ratio, 0.0) if type(smaller) is StandardTable else None
