"""Rows of many kinds of life, laid out so that one call rates every kind at every age."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import combinations
from frailgrad.models.model import covariates_of
from frailgrad.models.mortality import Mortality

# So many pairs of a kind and an age are rated at once. A band of ages has some fifty nodes.
_BLOCK, _NODES_IN_A_BAND = 1 << 16, 50
NO_NUDGE = 0.0, 0.0


class KindGrid:
    """Each row has its `cell` of age and its `kind`, which is a place in the `covariates`.

    The kinds that occur in a cell fill its first slots. The baseline is then read once for each
    age, however many kinds there are.
    """

    def __init__(
        self, cells: Cells, cell: Array, kind: Array, covariates: Mapping[str, Array]
    ) -> None:
        self.cells, self.cell, self.kind, self._covariates = cells, cell, kind, covariates
        self._matrices: dict[tuple[str, ...], Array] = {}

    def each(
        self,
        of_cells: Callable[[Mortality], Array],
        model: Any,
        nudge: tuple[float, float] = NO_NUDGE,
    ) -> Array:
        """For every row, what `of_cells` gives in its cell under its own mortality.

        The `nudge` is added to the level and to the slope of every row's score.
        """
        if not (self._covariates and covariates_of(model)):
            return of_cells(model)[..., self.cell]
        kinds, place = self._slots
        level = self._scores(
            {name: model.effects.coefficients[name] for name in covariates_of(model)}
        )
        slope = self._scores(model.effects.slopes)
        if model.effects.slopes:
            slope = slope + model.effects.score({}).slope
        step = (
            _BLOCK // kinds.shape[1] // (_NODES_IN_A_BAND if self.cells.width.max() > 1 else 1) + 1
        )
        parts = []
        for slots in np.split(kinds, range(step, len(kinds), step)):
            levels, slopes = (
                np.atleast_2d(x)[:, slots].swapaxes(0, 1) + moved if np.ndim(x) else moved
                for x, moved in zip((level, slope), nudge, strict=True)
            )
            parts.append(of_cells(_ByCell(model, self.cells.start, levels, slopes)))
        found = np.concatenate(parts).swapaxes(0, 1)
        rows = found.reshape(len(found), -1).take(place, axis=1)
        return rows if level.ndim > 1 or len(rows) > 1 else rows[0]

    def matrix(self, names: tuple[str, ...]) -> Array:
        """These covariates, with a row for each kind."""
        if names not in self._matrices:
            self._matrices[names] = np.column_stack([self._covariates[name] for name in names])
        return self._matrices[names]

    def _scores(self, coefficients: Mapping[str, Any]) -> Array:
        """Each kind's, with a leading axis if the coefficients hold draws."""
        if not coefficients:
            return np.zeros(())
        vector = np.hstack(np.broadcast_arrays(*coefficients.values()))
        return np.asarray(vector @ self.matrix(tuple(coefficients)).T)

    @cached_property
    def _slots(self) -> tuple[Array, Array]:
        """The kind in each slot of each cell, and each row's place among them all."""
        first, pair = combinations([self.cell, self.kind])
        cell, count = self.cell[first], len(self.cells.age)
        slot = np.arange(len(cell)) - np.searchsorted(cell, np.arange(count))[cell]
        kinds = np.zeros((slot.max(initial=0) + 1, count), np.intp)
        kinds[slot, cell] = self.kind[first]
        return kinds, (slot * count + cell)[pair]


@dataclass(frozen=True, eq=False)
class _ByCell(Mortality):
    """Lives whose score varies by cell. `level` and `slope` are by slot, draw and cell."""

    model: Any
    starts: Array
    level: Any
    slope: Any

    @property
    def row_edges(self) -> tuple[float, ...]:
        return tuple(self.model.row_edges)

    @property
    def jumps(self) -> tuple[float, ...]:
        return tuple(self.model.jumps)

    def log_hazard(self, age: ArrayLike) -> Array:
        return np.asarray(self._at(age).log_hazard(age))

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        return np.asarray(self._at(given).log_survival(age, given))

    def _at(self, age: ArrayLike) -> Any:
        if np.shape(age) == self.starts.shape:
            return self.model.scored(self.level, self.slope)
        cell = np.searchsorted(self.starts, age, side="right") - 1
        slope = self.slope[..., cell] if np.ndim(self.slope) else self.slope
        return self.model.scored(self.level[..., cell], slope)
