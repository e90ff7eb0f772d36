"""The multiple or the age rating at which a table expects the actual deaths."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy  # it loads scipy.optimize on first use

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.fitting.credibility import Deaths
from frailgrad.fitting.result import Fit, Parameter
from frailgrad.intervals import Z95
from frailgrad.models.curve import CurveWithEffects
from frailgrad.models.table import Table
from frailgrad.samples.base import Population
from frailgrad.settings.tables import MOST_SHIFT

MULTIPLE, AGE_SHIFT = "multiple", "age_shift"
_USUAL_SLOPE = 0.1
_MOST_LOG_MULTIPLE = 10


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    """Of the published table. One of the two is the `fitted` one, and the other was held.

    `level_variance` is that of ln A/E.
    """

    multiple: float
    age_shift: float
    fitted: Parameter
    level_variance: float


@dataclass(frozen=True, eq=False, kw_only=True)
class TableFitter:
    """It counts the deaths or the claims, as the `population` is weighted, at the table's ages."""

    table: Callable[[float, float], Table]
    population: Population
    dispersion: float

    def multiple(self, age_shift: float) -> Adjustment:
        """The multiple of the force, at this age rating."""
        deaths = cache(lambda log: self._deaths(math.exp(log), age_shift))
        log = _balance(deaths, 1.0, _MOST_LOG_MULTIPLE, "multiple")
        variance = deaths(log).variance(1.0)
        error = math.sqrt(variance) / _slope(deaths, log, 0.001)
        estimate, lower, upper = np.exp(log + Z95 * error * np.array([0, -1, 1])).tolist()
        fitted = Parameter(MULTIPLE, estimate, estimate * error, lower, upper)
        return Adjustment(
            multiple=estimate, age_shift=age_shift, fitted=fitted, level_variance=variance
        )

    def age_shift(self, multiple: float) -> Adjustment:
        """The age rating, at this multiple."""
        deaths = cache(lambda shift: self._deaths(multiple, shift))
        shift = _balance(deaths, _USUAL_SLOPE, MOST_SHIFT, "age rating")
        variance, slope = deaths(shift).variance(1.0), _slope(deaths, shift, 0.25)
        if not slope > 0:
            raise InputError(
                "The table's rates do not rise with age here, so it has no age rating."
            )
        error = math.sqrt(variance) / slope
        fitted = Parameter(AGE_SHIFT, shift, error, shift - Z95 * error, shift + Z95 * error)
        return Adjustment(
            multiple=multiple, age_shift=shift, fitted=fitted, level_variance=variance
        )

    def _deaths(self, multiple: float, age_shift: float) -> Deaths:
        table, by_amounts = self.table(multiple, age_shift), bool(self.population.unit)
        deaths = Deaths.of(self.population, table, self.dispersion, by_amounts)
        if not deaths.actual:
            raise InputError("There are no deaths at the ages of the table.")
        return deaths


def _balance(deaths: Callable[[float], Deaths], slope: float, most: float, what: str) -> float:
    """The point at which A/E is 1. ln of the expected deaths rises by about `slope` along it."""

    def gap(point: float) -> float:
        return math.log(deaths(point).ratio)

    near, step = 0.0, gap(0.0) / slope
    while abs(gap(near)) > 1e-10:
        if abs(near) >= most:
            raise InputError(f"No {what} of the table expects the actual deaths.")
        far = float(np.clip(near + step, -most, most))
        if gap(near) * gap(far) < 0 and abs(gap(far)) > 1e-10:
            return float(scipy.optimize.brentq(gap, near, far, xtol=1e-9))
        near, step = far, 2 * gap(far) / slope + 0.01 * step
    return near


def _slope(deaths: Callable[[float], Deaths], point: float, reach: float) -> float:
    return math.log(deaths(point - reach).ratio / deaths(point + reach).ratio) / (2 * reach)


def as_fit(blank: Fit, adjustment: Adjustment, model: Table) -> Fit:
    """Its `covariance` is the variance of its level."""
    held = {MULTIPLE: adjustment.multiple, AGE_SHIFT: adjustment.age_shift}
    del held[adjustment.fitted.name]
    return replace(
        blank,
        converged=True,
        model=model,
        n_parameters=1,
        covariance=np.full((1, 1), adjustment.level_variance),
        parameters=(adjustment.fitted, *(Parameter(k, x, fixed=True) for k, x in held.items())),
    )


def as_rated_fit(
    blank: Fit, model: CurveWithEffects, multiple: float, age_shift: float, covariance: Array
) -> Fit:
    """Of a table with covariates. Its `covariance` is that of its level and of their effects."""
    error, *errors = np.sqrt(np.diag(covariance)).tolist()
    lower, upper = multiple * np.exp([-Z95 * error, Z95 * error])
    effects = zip(model.effects.coefficients.items(), errors, strict=True)
    return replace(
        blank,
        converged=True,
        model=model,
        n_parameters=len(covariance),
        covariance=covariance,
        parameters=(
            Parameter(MULTIPLE, multiple, multiple * error, lower, upper),
            Parameter(AGE_SHIFT, age_shift, fixed=True),
            *(Parameter.normal(name, effect, se) for (name, effect), se in effects),
        ),
    )


@np.errstate(divide="ignore", invalid="ignore")
def draw_age_shifts(
    fit: Fit, n: int, seed: int, covariates: Mapping[str, float] | None = None
) -> Table:
    """Each row moves by the error in the age rating, times its own rise with age."""
    table: Table = fit.mortality(covariates)
    middle = (table.edges[:-1] + table.edges[1:]) / 2
    known = np.isfinite(log_force := np.log(table.force))
    older, younger = (
        np.interp(middle + years, middle[known], log_force[known]) for years in (0.5, -0.5)
    )
    shifts = fit.parameter(AGE_SHIFT).se * np.random.default_rng(seed).standard_normal((n, 1))
    return replace(table, force=table.force * np.exp(shifts * (older - younger)))
