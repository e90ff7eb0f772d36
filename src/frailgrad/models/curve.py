"""A graduation that follows no one law: a log force of mortality given at many ages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array, mean_growth
from frailgrad.models.age_effects import Score
from frailgrad.models.effects import SCORE, Effects
from frailgrad.models.frailties.base import over
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import TimeEffects


@dataclass(frozen=True, eq=False)
class Curve(Mortality):
    """ln mu is `log_force[..., i]` at `ages[i]`, and runs straight from each age to the next.

    An age that is given twice is a jump. After the last age the force stays level, and before the
    first it is NaN. Leading axes of `log_force`, shaped (draws, ages), are draws.
    """

    ages: Array
    log_force: Array
    timing: TimeEffects | None = field(default=None, kw_only=True)

    @property
    def age_range(self) -> tuple[float, float]:
        return float(self.ages[0]), np.inf

    @property
    def jumps(self) -> tuple[float, ...]:
        return tuple(np.unique(self.ages))

    def log_hazard(self, age: ArrayLike) -> Array:
        piece, years = self._place(age)
        return self.log_force.take(piece, -1) + self._slopes.take(piece, -1) * years

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        return self.accrued(given) - self.accrued(age)

    def accrued(self, age: ArrayLike) -> Array:
        """The hazard from the first of `ages`."""
        piece, years = self._place(np.atleast_1d(age) if self.log_force.ndim > 1 else age)
        before = self._before.take(piece, -1)
        if not years.any():
            return before
        rise = self._slopes.take(piece, -1) * years
        return before + self._force.take(piece, -1) * years * mean_growth(rise)

    @cached_property
    def _force(self) -> Array:
        return np.exp(self.log_force)

    @cached_property
    def _before(self) -> Array:
        whole = self._force * self._widths * mean_growth(self._slopes * self._widths)
        return np.cumsum(whole, axis=-1) - whole

    @cached_property
    def _widths(self) -> Array:
        return np.append(np.diff(self.ages), 0.0)

    @cached_property
    def _slopes(self) -> Array:
        rises = np.diff(self.log_force, append=self.log_force[..., -1:])
        return rises / np.where(self._widths > 0, self._widths, np.inf)

    def _place(self, age: ArrayLike) -> tuple[Array, Array]:
        """The piece that holds each age, and the years since it began."""
        age = np.asarray(age, float)
        piece = np.maximum(np.searchsorted(self.ages, age, side="right") - 1, 0)
        return piece, np.where(age >= self.ages[0], age - self.ages[piece], np.nan)


@dataclass(frozen=True, eq=False)
class CurveWithEffects(Mortality):
    """`curve` is for lives whose covariates are `means`, and `effects` rate the others.

    The effects are log hazard ratios at the age `origin`. From there on a gamma frailty of this
    `variance` thins the heavier lives faster, so the ratios shrink. Covariates not given are zero.
    Without a variance, the effects may change with age, and the curve may be a table.
    """

    curve: Any
    effects: Effects
    means: Mapping[str, float]
    variance: float
    origin: float
    covariates: Mapping[str, Any] = field(default_factory=dict)

    @property
    def timing(self) -> TimeEffects | None:  # type: ignore[override]
        return self.curve.timing

    @property
    def covariate_names(self) -> list[str]:
        return self.effects.covariate_names

    @property
    def age_range(self) -> tuple[float, float]:
        return self.curve.age_range

    @property
    def row_edges(self) -> tuple[float, ...]:
        return self.curve.row_edges

    @property
    def uniform_deaths(self) -> bool:
        return self.curve.uniform_deaths

    @property
    def jumps(self) -> tuple[float, ...]:
        return self.curve.jumps

    def given(self, covariates: Mapping[str, Any]) -> Self:
        """The mortality of lives with these covariate values."""
        return replace(self, covariates=self.effects.checked(covariates))

    def scored(self, level: Any, slope: Any) -> Self:
        """The mortality of lives whose covariates times their effects come to this."""
        mean = self.effects.score(self.means)
        own = Score(*mean) if self.effects.slopes else Score(mean, 0.0)
        effects = self.effects.of_score(level - own.level, slope - own.slope)
        return replace(self, effects=effects, means={SCORE: 0.0}, covariates={SCORE: 1.0})

    def log_hazard(self, age: ArrayLike) -> Array:
        if not self.variance:
            return self.effects.log_hazard(self.curve, self._log_risk, np.asarray(age, float))
        variance, load = self._selection(self._accrued(age))
        thinned = np.log1p(np.expm1(self._log_risk) * variance * load)
        return self.curve.log_hazard(age) + self._log_risk - thinned

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        if not self.variance:
            baseline: Any = _AsBaseline(self.curve)
            start, end = np.asarray(given, float), np.asarray(age, float)
            return -self.effects.accrued(baseline, self._log_risk, start, end)
        start, end = self._accrued(given), self._accrued(age)
        return start - end + self._extra(start) - self._extra(end)

    def _accrued(self, age: ArrayLike) -> Array:
        """The mean life's hazard from the origin."""
        return self.curve.accrued(age) - self.curve.accrued(self.origin)

    @np.errstate(divide="ignore", invalid="ignore")
    def _extra(self, hazard: Array) -> Array:
        """How much more this life has accrued, when the mean life has accrued `hazard`."""
        variance, load = self._selection(hazard)
        return over(np.log1p, variance, np.expm1(self._log_risk) * load)

    @np.errstate(divide="ignore", invalid="ignore")
    def _selection(self, hazard: Array) -> tuple[Array, Array]:
        """The variance that acts by then, and (1 - S**variance) / variance for the mean life."""
        variance = self.variance * (hazard > 0)
        return variance, over(np.expm1, -variance, hazard)

    @cached_property
    def _log_risk(self) -> Any:
        names = self.covariate_names
        return self.effects.score({x: self.covariates.get(x, 0.0) - self.means[x] for x in names})


@dataclass(frozen=True)
class _AsBaseline:
    rates: Mortality

    def accrued(self, start: Array, end: Array) -> Array:
        return -self.rates.log_survival(end, start)
