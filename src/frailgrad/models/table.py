"""A mortality table as a force of mortality that is constant within each row."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import CHECKING, EARLIEST_START, floats, numbers, require, require_type, store
from frailgrad.errors import InputError
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import Timing
from frailgrad.printing import counted

PROBABILITIES = "A probability lies between 0 and 1. Divide rates per thousand by 1,000."
_LIKE_SURVIVAL = 0.8


@dataclass(frozen=True, eq=False)
class Table(Mortality):
    """A mortality table, with a constant force in each row. `Table.from_q` makes one from q.

    Outside its ages every value is NaN: a table is never extended silently.

    Args:
        edges: The exact ages at which the rows begin, and at which the last one ends.
        force: The force in each row, which is infinite where q is 1. With the shape (draws, rows),
            it holds draws.
        timing: How calendar time and policy duration move these rates, if they do.

    Raises:
        InputError: If the ages are out of order or do not match the rates, a force is negative, or
            a q is missing or outside 0 to 1.
    """

    edges: Array
    force: Array
    timing: Timing | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        edges = floats(self.edges, "edges", least=EARLIEST_START)
        require(np.append(True, np.diff(edges) >= 0), edges, "edges", "Give the ages in order.")
        force = numbers(self.force, "force").astype(float, copy=False)
        if len(edges) < 2 or force.shape[-1:] != (len(edges) - 1,):
            raise InputError(
                f"`force` has the shape {force.shape}, and there are {len(edges)} `edges`. Give a "
                "force for each row, and one edge more, at which the last row ends."
            )
        require(~(force < 0), force, "force", "A force of mortality cannot be negative.")
        if self.timing is not None:
            require_type(self.timing, "timing", Timing, "the `timing` of another mortality")
        store(self, edges=edges, force=force)

    @classmethod
    def from_q(cls, ages: ArrayLike, qx: ArrayLike) -> Table:
        """From one-year death probabilities at consecutive ages."""
        starts = floats(ages, "ages", least=EARLIEST_START)
        mend = "That is out of step: a table needs consecutive ages, in order and each once."
        require(np.append(True, np.diff(starts) == 1), starts, "ages", mend)
        qx = numbers(qx, "qx").astype(float, copy=False)
        if not len(starts) or qx.shape[-1:] != starts.shape:
            raise InputError(
                f"`qx` has the shape {qx.shape}, and there are {len(starts)} `ages`. Give one age "
                "or more, and a q for each."
            )
        require(~np.isnan(qx), qx, "qx", "Give a q at every age, or leave that age out.")
        require((qx >= 0) & (qx <= 1), qx, "qx", PROBABILITIES)
        if qx.ndim == 1 and qx[-1] < qx[0] > _LIKE_SURVIVAL and CHECKING.get():
            warnings.warn(
                f"`qx` falls from {qx[0]:.4g} at age {starts[0]:g} to {qx[-1]:.4g} at "
                f"{starts[-1]:g}. If these are chances of survival, give 1 less each.",
                stacklevel=2,
            )
        with np.errstate(divide="ignore"):
            force = -np.log1p(-qx)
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

    def __repr__(self) -> str:
        """One line, because a model that is built on a table prints it too."""
        first, last = self.edges[0], self.edges[-1]
        parts = [f"exact ages {first:g} to {last:g} in {counted(len(self.edges) - 1, 'row')}"]
        if self.force.ndim > 1:
            parts.append(counted(len(self.force), "draw"))
        else:
            young, old = -np.expm1(-self.force[[0, -1]])
            parts.append(f"q from {young:.4g} at {first:g} to {old:.4g} at {self.edges[-2]:g}")
        if self.timing and self.timing.select_period:
            parts.append(f"select for {counted(self.timing.select_period, 'year')}")
        if self.timing and self.timing.year is not None:
            parts.append(f"rates of {math.floor(self.timing.year)}")
        return f"Table({', '.join(parts)})"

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
