"""A population in some of its calendar years."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import unchecked
from frailgrad.experience.expose.splitting import cut_around
from frailgrad.experience.samples import Lives
from frailgrad.experience.strata import YEAR, Strata
from frailgrad.models.mortality import Mortality
from frailgrad.samples.base import Population, pooled


def in_ordinary_years(population: Population, shock_years: Collection[int]) -> Population:
    """Without the shock years, if it has any. These are the deaths that a basis is to describe."""
    if not shock_years or not (strata := population.strata()).in_years(shock_years).any():
        return population
    return InYears(population, set(strata.levels[YEAR].tolist()) - set(shock_years))


def lives_without_years(lives: Lives, years: Sequence[int]) -> Lives:
    rows, place, start, end = cut_around(lives, years)
    rows, start, end = (x[place == 0] for x in (rows, start, end))
    kept = lives.take(rows)
    with unchecked():
        return replace(kept, entry=start, exit=end, died=kept.died & (end == kept.exit))


class InYears(Population):
    def __init__(self, whole: Population, years: Collection[int], model: Any = None) -> None:
        """`model` is the one to be tested, on which the kind of exposure may depend."""
        self._whole, self._years, self.unit = whole, list(years), whole.unit
        self.at_mid_year, self.unfitted = whole.at_mid_year, whole.unfitted
        self._kept_strata: dict[int, tuple[Strata, Strata]] = {}
        self.cells = self._weighted(self.split(model)[0] if model else self.strata()).cells

    def strata(self, select_period: int = 0) -> Strata:
        return self._kept(self._whole.strata(select_period))

    def split(self, model: Any) -> tuple[Strata, Array]:
        strata, rates = self._whole.split(model)
        return self._kept(strata), rates[..., strata.in_years(self._years)]

    def rates(self, model: Any) -> Array:
        strata, rates = self.split(model)
        return pooled(self._weighted(strata), rates, np.full(len(self.cells.age), np.nan))

    def valued(self, model: Any) -> Mortality:
        return self._whole.valued(model)

    def describe(self, model: Any) -> str:
        return self._whole.describe(model)

    @property
    def covariates(self) -> Mapping[str, Array]:
        return self._whole.covariates

    @property
    def means(self) -> dict[str, float]:
        return self._whole.means

    def has_one_rate(self, model: Any) -> bool:
        return self._whole.has_one_rate(model)

    def parameters_by_age(self, model: Any, count: float, fixed: Collection[str]) -> float:
        """A linear predictor is fitted with every year's deaths, so these pay for only a share."""
        count = self._whole.parameters_by_age(model, count, fixed)
        if count > 1 and getattr(model.timing, "shock_years", None):
            return 1 + (count - 1) * self.cells.deaths.sum() / self._whole.cells.deaths.sum()
        return count

    def _weighted(self, strata: Strata) -> Strata:
        return strata.by_amounts(self.unit) if self.unit else strata

    def _kept(self, strata: Strata) -> Strata:
        if id(strata) not in self._kept_strata:  # It is kept, so that no other can take its id.
            self._kept_strata[id(strata)] = strata, strata.take(strata.in_years(self._years))
        return self._kept_strata[id(strata)][1]
