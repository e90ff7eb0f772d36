"""A Poisson regression of the deaths on the covariates, offset by a basis's expected deaths."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.strata import DURATION, YEAR, Strata, combinations
from frailgrad.intervals import Z95
from frailgrad.models.age_effects import centres_of, slope_of
from frailgrad.models.terms import PIVOT
from frailgrad.settings.covariates import AGE

REFERENCE = "(reference)"
# The variance ratio comes from cells that are joined until most of the deaths are in thick ones.
_AGE_WIDTHS, _THICK, _MOSTLY = (1, 5, 10, 1000), 5.0, 0.8
_LEAST_DF = 5
_MOST_VALUES = 1e7


@dataclass(frozen=True, eq=False, kw_only=True)
class Deaths:
    """For each row of the `strata`, its `actual` and `expected` deaths, and their `variance`.

    By amounts they are claims, in a unit that gives their total a Poisson variance. The `timing`
    has what each effect of time or duration multiplies. If the basis `was_fitted` to these deaths,
    it holds those effects and a slope by age, whose errors then widen those of the relativities.
    If not, they are estimated here.
    """

    strata: Strata
    actual: Array
    expected: Array
    variance: Array
    timing: Mapping[str, Array] = field(default_factory=dict)
    was_fitted: bool = False
    keeps_its_slope: bool = False
    """Whether the reference life follows the basis at every age, when others' effects change."""

    @cached_property
    def years(self) -> Array:
        """Each row's age, from that at which an effect is stated."""
        return np.asarray(self.strata.cells.middle[self.strata.cell] - PIVOT)

    @cached_property
    def centres(self) -> dict[str, float]:
        """The reference life's value of each number whose effect changes with age, if not 0."""
        strata = self.strata
        columns = {name: strata.covariates[name][strata.kind] for name in strata.effects_by_age}
        means = {name: float(np.average(x, weights=self.expected)) for name, x in columns.items()}
        return centres_of(columns, columns, means)


@dataclass(frozen=True)
class Scatter:
    """Pearson's statistic and its degrees of freedom. `least` is a ratio known already."""

    statistic: float
    df: float
    least: float = 1.0

    @property
    def is_estimate(self) -> bool:
        return self.df >= _LEAST_DF and self.statistic / self.df > self.least

    @property
    def ratio(self) -> float:
        return self.statistic / self.df if self.is_estimate else self.least

    @property
    def reach(self) -> float:
        """The standard errors on either side of a 95% interval."""
        return float(special.stdtrit(self.df, 0.975)) if self.is_estimate else Z95

    def p_value(self, chi_square: float, df: int) -> float:
        """Of a statistic that has been divided by the `ratio`."""
        if self.is_estimate:
            return float(special.fdtrc(df, self.df, chi_square / df))
        return float(special.chdtrc(df, chi_square))


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression:
    """`covariance` is that of the `estimates` before any over-dispersion. `fitted` is by row."""

    names: list[str]
    estimates: Array
    covariance: Array
    deviance: float
    residual_df: int
    fitted: Array

    def wald(self, names: Sequence[str]) -> float:
        """The statistic for all these coefficients being 0."""
        own = [self.names.index(name) for name in names]
        estimates = self.estimates[own]
        return float(estimates @ np.linalg.solve(self.covariance[np.ix_(own, own)], estimates))


def regression(deaths: Deaths) -> Regression:
    """The rows are first summed to the distinct combinations that the terms tell apart."""
    from statsmodels.genmod.families import Poisson  # slow to load, and most studies need none
    from statsmodels.genmod.generalized_linear_model import GLM

    first, row = combinations(_told_apart(deaths))
    actual, expected = np.bincount(row, deaths.actual), np.bincount(row, deaths.expected)
    columns = _columns(deaths, first, np.bincount(row, deaths.expected * deaths.years) / expected)
    design = np.column_stack(list(columns.values()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A model with a parameter for every row fits perfectly.
        found = GLM(actual, design, Poisson(), exposure=expected, hasconst=True).fit(
            tol=1e-9, tol_criterion="params"
        )
    if not found.converged or np.abs(found.params[1:]).max(initial=0) > 1e3:
        raise InputError("The regression on the factors did not converge.")
    fitted = deaths.expected * (found.mu / expected)[row]
    held = _held(deaths, columns)
    inverse = np.linalg.pinv(_products(design, row, held, fitted), 1e-13, hermitian=True)
    of_score = _products(design, row, held, fitted * deaths.variance / deaths.expected)
    return Regression(
        names=list(columns),
        estimates=np.asarray(found.params),
        covariance=(inverse @ of_score @ inverse)[: len(columns), : len(columns)],
        deviance=max(float(found.deviance), 0.0),
        residual_df=len(first) - len(columns),
        fitted=fitted,
    )


def _told_apart(deaths: Deaths) -> list[Array]:
    strata = deaths.strata
    codes = [strata.kind]
    if strata.effects_by_age or ("trend_by_age" in deaths.timing and not deaths.was_fitted):
        is_large = len(strata.cell) * len(strata.covariates) > _MOST_VALUES
        codes.append(strata.cell // 5 if is_large else strata.cell)
    if deaths.timing and not deaths.was_fitted:
        codes += [strata.places(axis)[1] for axis in (YEAR, DURATION) if axis in strata.levels]
    return codes


def _columns(deaths: Deaths, first: Array, years: Array) -> dict[str, Array]:
    """For the combinations, of which these rows are the `first` and these the mean ages."""
    strata = deaths.strata
    columns = {name: x[strata.kind[first]] for name, x in strata.covariates.items()}
    columns |= {name: columns[name] - centre for name, centre in deaths.centres.items()}
    columns |= {slope_of(name): columns[name] * years for name in strata.effects_by_age}
    if strata.effects_by_age and not deaths.keeps_its_slope:
        columns[AGE] = years
    if not deaths.was_fitted:
        columns |= {name: x[first] for name, x in deaths.timing.items()}
    return {REFERENCE: np.ones(len(first)), **columns}


def _held(deaths: Deaths, columns: Mapping[str, Array]) -> Array:
    """What the basis was fitted to besides, with a row for each."""
    held = {AGE: deaths.years, **deaths.timing} if deaths.was_fitted else {}
    rows = [x for name, x in held.items() if name not in columns]
    return np.reshape(rows, (len(rows), len(deaths.actual)))


def _products(design: Array, row: Array, held: Array, weights: Array) -> Array:
    """The weighted sums of products of the design's columns, and then of those that are held."""
    own = (design.T * np.bincount(row, weights)) @ design
    by_row = np.reshape([np.bincount(row, weights * x) for x in held], (len(held), len(design)))
    cross = by_row @ design
    return np.block([[own, cross.T], [cross, (held * weights) @ held.T]])


def by_age_as_observed(deaths: Deaths, fitted: Array) -> Array:
    """The fitted deaths, scaled at each age to the actual ones."""
    cell = deaths.strata.cell
    ratios = np.bincount(cell, deaths.actual) / np.maximum(np.bincount(cell, fitted), 1e-300)
    return np.asarray(fitted * ratios[cell])


def scatter_about(deaths: Deaths, found: Regression, least: float) -> Scatter:
    """Among the combinations of the covariates, by age and by year where deaths are many enough.

    A misfit by age that all the combinations share is the basis's, and does not count.
    """
    strata, fitted = deaths.strata, by_age_as_observed(deaths, found.fitted)
    years = [strata.places(YEAR)[1]] if YEAR in strata.levels and deaths.timing else []
    for width in _AGE_WIDTHS:
        band = (strata.cells.age // width).astype(np.intp)[strata.cell]
        first, cell = combinations([strata.kind, band, *years])
        expected = np.bincount(cell, fitted)
        if expected[expected >= _THICK].sum() >= _MOSTLY * expected.sum():
            break
    thick = expected >= 1
    actual = np.bincount(cell, deaths.actual)[thick]
    variance = np.bincount(cell, fitted * deaths.variance / deaths.expected)[thick]
    df = thick.sum() - len(np.unique(band[first][thick])) - len(found.names) + 1
    statistic = np.sum((actual - expected[thick]) ** 2 / variance)
    return Scatter(float(statistic), max(df, 0) if math.isfinite(statistic) else 0, least)
