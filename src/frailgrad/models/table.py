"""A mortality table as a force of mortality that is constant within each row."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import Timing


@dataclass(frozen=True, eq=False)
class Table(Mortality):
    """A mortality table, with a constant force in each row. `Table.from_q` makes one from q.

    Outside its ages every value is NaN: a table is never extended silently.

    Args:
        edges: The exact ages at which the rows begin, and at which the last one ends.
        force: The force in each row, which is infinite where q is 1. With the shape (draws, rows),
            it holds draws.
        timing: How calendar time and policy duration move these rates, if they do.
    """

    edges: Array
    force: Array
    timing: Timing | None = field(default=None, kw_only=True)

    @classmethod
    def from_q(cls, ages: ArrayLike, qx: ArrayLike) -> Table:
        """From one-year death probabilities at consecutive ages."""
        starts = np.asarray(ages, dtype=float)
        if np.any(np.diff(starts) != 1):
            raise ValueError("a table needs consecutive ages")
        with np.errstate(divide="ignore"):
            force = -np.log1p(-np.asarray(qx, dtype=float))
        return cls(np.append(starts, starts[-1] + 1), force)

    @property
    def age_range(self) -> tuple[float, float]:
        return float(self.edges[0]), float(self.edges[-1])

    @property
    def row_edges(self) -> tuple[float, ...]:
        return tuple(self.edges)

    @property
    def uniform_deaths(self) -> bool:
        return True

    def log_hazard(self, age: ArrayLike) -> Array:
        age = np.asarray(age, dtype=float)
        with np.errstate(divide="ignore"):
            return np.where(self._covers(age), np.log(self.force[..., self._row(age)]), np.nan)

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        end, start = np.broadcast_arrays(np.asarray(age, float), np.asarray(given, float))
        certain = np.isinf(self.force)
        hazard = self._integral(np.where(certain, 0.0, self.force), start, end)
        fatal = self._integral(certain.astype(float), start, end) > 0
        inside = self._covers(start) & self._covers(end)
        return np.where(inside, np.where(fatal, -np.inf, -hazard), np.nan)

    def _covers(self, age: Array) -> Array:
        return (age >= self.edges[0]) & (age <= self.edges[-1])

    def _row(self, age: Array) -> Array:
        return np.clip(np.searchsorted(self.edges, age, side="right") - 1, 0, len(self.edges) - 2)

    def _integral(self, rate: Array, start: Array, end: Array) -> Array:
        whole = rate * np.diff(self.edges)
        before = np.cumsum(whole, axis=-1) - whole
        first, last = self._row(start), self._row(end)
        return (
            (before[..., last] - before[..., first])
            + rate[..., last] * (end - self.edges[last])
            - rate[..., first] * (start - self.edges[first])
        )
