"""An assumed fall in mortality, and a published table that carries select rates or such a fall."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.models.table import Table
from frailgrad.models.timing import Timing

if TYPE_CHECKING:
    import pandas as pd

_ALMOST_CERTAIN = 1 - 1e-12


@dataclass(frozen=True, eq=False)
class Improvement:
    """A scale of mortality improvement: q in a year is q in the year before, times 1 less the rate.

    Args:
        rates: The rates, with a row for each calendar year and a column for each age. Outside them
            the nearest rate holds.
        first_year: The year of the first row.
        first_age: The age of the first column.
    """

    rates: Array
    first_year: float = 0.0
    first_age: float = 0.0

    @classmethod
    def flat(cls, rate: float) -> Improvement:
        """The same yearly fall at every age, such as 0.015."""
        return cls(np.full((1, 1), rate))

    @classmethod
    def of(cls, scale: pd.DataFrame) -> Improvement:
        """From one scale as `read_improvement_scale` returns it. Gaps are filled by a line."""
        scale = scale if "year" in scale else scale.assign(year=0)
        if scale.duplicated(["year", "age"]).any():
            raise InputError("The scale has several rates for one age. Choose the rows of one sex.")
        grid = scale.pivot(index="year", columns="age", values="rate")
        years, ages = (np.arange(axis.min(), axis.max() + 1) for axis in grid.axes)
        grid = grid.reindex(index=years, columns=ages)
        for axis in (1, 0):
            grid = grid.interpolate(axis=axis, limit_direction="both")
        return cls(grid.to_numpy(float), float(years[0]), float(ages[0]))

    def log_factor(self, age: Array, start: Array | float, end: Array | float) -> Array:
        """ln of q at the time `end` over q at `start`. A calendar year's q is at its middle."""
        years, ages = self.rates.shape
        column = np.clip(np.floor(age) - self.first_age, 0, ages - 1).astype(int)
        falls = np.log1p(-self.rates)
        reached = np.cumsum(falls, axis=0)

        def by(time: Array | float) -> Array:
            elapsed = np.asarray(time) - 0.5 - self.first_year
            row = np.clip(np.ceil(elapsed), 0, years - 1).astype(int)
            return np.asarray(reached[row, column] + falls[row, column] * (elapsed - row))

        return by(end) - by(start)

    @np.errstate(all="ignore")
    def multiple(self, force: Array, age: Array, start: Array | float, end: Array | float) -> Array:
        """The factor on a year's `force` that improves its q. Certain death stays certain."""
        factor = np.exp(self.log_factor(age, start, end))
        improved = -np.log1p(-np.minimum(-np.expm1(-force) * factor, _ALMOST_CERTAIN))
        return np.where((force > 0) & np.isfinite(force) & (factor != 1), improved / force, 1.0)


@dataclass(frozen=True, eq=False)
class Published(Timing):
    """A table's select rates, and the `improvement` by which it is moved from its `year`.

    `select[d, i]` is ln of the factor on row i of `table` in policy year d. Its last row is for the
    ultimate years, and is NaN at ages that have only select rates. Row i is for the published age
    `first_age` + i.
    """

    table: Table
    select: Array
    first_age: float
    improvement: Improvement | None = None
    year: float | None = None

    @property
    def select_period(self) -> int:  # type: ignore[override]
        return len(self.select) - 1

    def log_multiple(self, age: Array, time: Array | None, duration: Array) -> Array:
        edges = self.table.edges
        row = np.clip(np.searchsorted(edges, age, side="right") - 1, 0, len(edges) - 2)
        log_multiple = self.select[np.minimum(duration, self.select_period).astype(int), row]
        if self.improvement is None or self.year is None or time is None:
            return np.asarray(log_multiple)
        force = self.table.force[row] * np.exp(log_multiple)
        improved = self.improvement.multiple(force, self.first_age + row, self.year, time)
        return np.asarray(log_multiple + np.log(improved))


@np.errstate(divide="ignore", invalid="ignore")
def select_table(ultimate: pd.DataFrame, select: pd.DataFrame | None = None) -> Table:
    """Make a select table for one group of lives.

    As a curve by age it is the ultimate table, and `Basis` hands out the rates of a selected life.
    An issue age that has no select rates gets the ultimate ones.

    Args:
        ultimate: The frame from `read_table`.
        select: The frame from `read_select_rates`.

    Returns:
        The table.

    Raises:
        ValueError: If the ages are not consecutive.
    """
    q = dict(zip(ultimate["age"], ultimate["qx"], strict=True))
    first, last = min(q), max(q)
    if select is None or select.empty:
        rows = np.zeros((0, 3))
    else:
        rows = select.sort_values("duration")[["issue_age", "duration", "qx"]].to_numpy(float)
        rows = rows[(rows[:, 0] + rows[:, 1] <= last) & (rows[:, 0] >= 0)]
    age, duration = (rows[:, 0] + rows[:, 1]).astype(int), rows[:, 1].astype(int)
    # Below the ultimate table's first age, the longest duration's rate stands in as the base.
    q = dict(zip(age, rows[:, 2], strict=True)) | q
    ages = np.array(sorted(q))
    table = Table.from_q(ages, [q[x] for x in ages])
    factors = np.where(ages >= first, 0.0, np.nan) * np.ones((duration.max(initial=-1) + 2, 1))
    place = (age - ages[0]).astype(int)
    ratio = -np.log1p(-np.minimum(rows[:, 2], _ALMOST_CERTAIN)) / table.force[place]
    usable = np.isfinite(ratio) & np.isfinite(table.force[place])
    factors[duration, place] = np.where(usable, np.log(np.maximum(ratio, 1e-300)), 0)
    return replace(table, timing=Published(table, factors, float(ages[0])))
