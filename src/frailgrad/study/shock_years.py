"""The excess mortality of each shock year, under any graduation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.breakdown import Breakdown
from frailgrad.audit.ratios import actual_over_expected
from frailgrad.experience.result import Experience
from frailgrad.experience.strata import YEAR
from frailgrad.fitting.result import Fit
from frailgrad.models.terms import SHOCK
from frailgrad.models.timing import Surface
from frailgrad.printing import with_and
from frailgrad.samples.base import Population, timing_of
from frailgrad.settings.axes import Axes
from frailgrad.study.records import Graduation

_DRAWS, _ROUNDS = 200, 20


def in_every_year(graduation: Graduation, experience: Experience) -> Population:
    """A sample for fitting leaves out a shock year that has no deaths."""
    axes = Axes(weight=graduation.axes.weight)
    return replace(graduation, axes=axes).sample(experience).populations[0]


def unused_shock_years(experience: Experience, axes: Axes) -> Iterator[str]:
    by_year = experience.exposure_by_year
    if by_year is not None:
        absent = [str(year) for year in axes.shock_years if not (by_year[YEAR] == year).any()]
        if absent:
            yield f"`shock_years` names {with_and(absent)}, in which the study has no exposure."


@dataclass(frozen=True, kw_only=True)
class ShockYears:
    """Those `years` of a `population`, under the `model` of a `fit` or of the user's table."""

    years: list[int]
    population: Population
    model: Any
    fit: Fit | None
    dispersion: float
    exposure_errors: Mapping[int, float]
    seed: int

    def table(self) -> pd.DataFrame:
        """`log_level` is ln of the factor on the force. `expected` is at the other years' level."""
        strata, rates = self.population.split(self.model)
        breakdown = Breakdown(strata, rates, self.population.unit)
        ordinary = ~strata.in_years(self.years)
        if not breakdown.deaths(bool(breakdown.unit))[0] @ ordinary > 0:
            return pd.DataFrame()
        rows = [
            self._row(year, breakdown, ordinary)
            for year in self.years
            if breakdown.deaths()[1] @ strata.in_years([year]) > 0
        ]
        return pd.DataFrame(rows)

    def _row(self, year: int, breakdown: Breakdown, ordinary: Array) -> dict[str, Any]:
        own, name = breakdown.strata.in_years([year]), SHOCK.coefficient(year)
        by_amounts = bool(breakdown.unit)
        if self.fit and name in self.fit.estimates:
            level = self.fit.parameter(name)
            actual, expected, _ = _totals(breakdown, own, math.exp(-level.estimate))
            ratio, lower, upper = np.exp([level.estimate, level.lower, level.upper])
        else:
            usual = _multiple(breakdown, ordinary)
            actual, expected, variance = _totals(breakdown, own, usual)
            _, elsewhere, spread = _totals(breakdown, ordinary, usual)
            shared = self._error_of_surface(own, ordinary) ** 2
            shared += self.exposure_errors.get(year, 0) ** 2
            variance += expected * actual * (spread / elsewhere**2 + shared / self.dispersion)
            deaths = pd.DataFrame([{"actual": actual, "expected": expected, "variance": variance}])
            found = actual_over_expected(deaths, dispersion=self.dispersion).iloc[0]
            ratio = _multiple(breakdown, own) / usual
            # On initial exposure the force rises by a little more than the deaths do.
            stretch = ratio / found["ratio"] if actual else 1.0
            lower, upper = stretch * found["lower"], stretch * found["upper"]
        return {
            "year": year,
            "weight": "amounts" if by_amounts else "lives",
            "actual": actual,
            "expected": expected,
            "log_level": math.log(ratio) if ratio else math.nan,
            "excess": ratio - 1,
            "lower": lower - 1,
            "upper": upper - 1,
        }

    def _error_of_surface(self, own: Array, ordinary: Array) -> float:
        """That of ln of the deaths that a smoother fills in for a year, against the others'."""
        if self.fit is None or not isinstance(timing_of(self.model), Surface):
            return 0.0
        strata, rates = self.population.split(self.fit.draws(_DRAWS, self.seed))
        expected = np.nan_to_num(rates * strata.rows.exposure)
        return float(np.std(np.log((expected @ own) / (expected @ ordinary))))


def _totals(breakdown: Breakdown, rows: Array, multiple: float) -> Array:
    """The actual, the expected and their variance in some rows, with the force multiplied."""
    rates = breakdown.rates * multiple
    if breakdown.strata.cells.basis == "initial":
        rates = 1 - (1 - breakdown.rates) ** multiple
    return np.asarray(replace(breakdown, rates=rates).deaths(bool(breakdown.unit)) @ rows)


def _multiple(breakdown: Breakdown, rows: Array) -> float:
    """That of the force at which these rows expect their deaths."""
    multiple = 1.0
    for _ in range(_ROUNDS):
        actual, expected, _ = _totals(breakdown, rows, multiple)
        if not actual:
            return 0.0
        multiple *= actual / expected
    return multiple
