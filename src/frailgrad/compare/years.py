"""A population in some of its calendar years, for a graduation that was fitted to the others."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import without_checks
from frailgrad.experience.strata import MEASURES, YEAR, Strata
from frailgrad.models.mortality import Mortality
from frailgrad.samples.base import Population, pooled


class InYears(Population):
    def __init__(self, whole: Population, years: Collection[int], model: Any = None) -> None:
        """`model` is the one to be tested, on which the kind of exposure may depend."""
        self._whole, self._years, self.unit = whole, list(years), whole.unit
        self.cells = self._weighted(self.split(model)[0] if model else self.strata()).cells

    def strata(self, select_period: int = 0) -> Strata:
        return self._kept(self._whole.strata(select_period))

    def split(self, model: Any) -> tuple[Strata, Array]:
        strata, rates = self._whole.split(model)
        return self._kept(strata), rates[self._rows(strata)]

    def rates(self, model: Any) -> Array:
        strata, rates = self.split(model)
        return pooled(self._weighted(strata), rates, np.full(len(self.cells.age), np.nan))

    def valued(self, model: Any) -> Mortality:
        return self._whole.valued(model)

    @property
    def covariates(self) -> Mapping[str, Array]:
        return self._whole.covariates

    def _weighted(self, strata: Strata) -> Strata:
        return strata.by_amounts(self.unit) if self.unit else strata

    def _rows(self, strata: Strata) -> Array:
        return np.isin(strata.levels[YEAR], self._years)

    @without_checks
    def _kept(self, strata: Strata) -> Strata:
        rows = self._rows(strata)
        kept = replace(
            strata,
            cell=strata.cell[rows],
            sums={name: values[rows] for name, values in strata.sums.items()},
            levels={axis: values[rows] for axis, values in strata.levels.items()},
        )
        deaths, central, initial = (kept.at_each_age(kept.sums[name]) for name in MEASURES)
        cells = replace(strata.cells, deaths=deaths, central=central, initial=initial)
        return replace(kept, cells=cells)
