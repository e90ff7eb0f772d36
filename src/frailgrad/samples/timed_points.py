"""The likelihood of lives whose hazard is m mu, as sums over points of age, time and duration.

mu depends on age, and m is the factor for time and duration. By parts, the hazard that a life
accrues is the change in m H, less the integral of H dm, where H is the integral of mu. So any law
will do, and the small last term needs only a few nodes.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from frailgrad.arrays import Array
from frailgrad.experience.clean.anniversaries import decimal_year
from frailgrad.experience.expose.splitting import ROUNDING, cut_around, issue_ages
from frailgrad.experience.samples import Lives
from frailgrad.models.model import with_covariates
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.base import Likelihood

NODES_IN_A_PIECE = 4
_NODES, _WEIGHTS = leggauss(NODES_IN_A_PIECE)
_LONGEST_PIECE = 20
# The sums cannot be trusted, and are NaN, where ln m changes by more than this over the data's
# years, or where their terms are this many times their total.
_STEEPEST, _MOST_CANCELLED = 12, 1e4


def shock_levels(effects: TimeEffects) -> Array:
    """NaN for all the ordinary years, and then each shock year."""
    return np.array([np.nan, *effects.shock_years])


@dataclass(frozen=True, eq=False)
class Points:
    """Where some lives' hazards are read. Durations past the select period count as its length.

    `weights[0]` are those of m H, and `weights[1]` those of H dm. `at_deaths` is the sum of each
    effect's term over the deaths. `shock` is the place of the point's year in `shock_levels`.
    """

    row: Array
    age: Array
    time: Array
    duration: Array
    shock: Array
    weights: Array
    at_deaths: Array

    @classmethod
    def of(cls, lives: Lives, effects: TimeEffects) -> Points:
        period, issued = effects.select_period, issue_ages(lives)
        born = np.zeros(len(issued)) if lives.birth is None else decimal_year(lives.birth)
        row, start, exit, found = np.arange(len(issued)), lives.entry, lives.exit, []
        shock = np.zeros(len(row), int)
        if effects.shock_years:
            row, shock, start, exit = cut_around(lives, effects.shock_years)
        while len(row):
            duration = np.floor(np.clip(start - issued[row] + ROUNDING, 0, period))
            cut = np.where(duration < period, issued[row] + duration + 1, start + _LONGEST_PIECE)
            going = cut < exit - ROUNDING
            end = np.where(going, cut, exit)
            died = lives.died[row] & ~going & (exit == lives.exit[row])
            found.append((row, start, end, duration, shock, died))
            row, start, exit, shock = row[going], end[going], exit[going], shock[going]
        row, start, end, duration, shock, died = map(np.concatenate, zip(*found, strict=True))
        time_of_death, year = born[row[died]] + end[died], shock_levels(effects)[shock[died]]
        at_deaths = effects.terms(end[died], time_of_death, duration[died], year)

        count = 0 if effects.year is None else len(_NODES)
        half = (end - start) / 2
        age = np.vstack([end, start, start + half * (_NODES[:count, None] + 1)])
        weights = np.zeros((2, *age.shape))
        weights[0, :2], weights[1, 2:] = [[1], [-1]], half * _WEIGHTS[:count, None]
        row, duration, shock = (np.tile(x, len(age)) for x in (row, duration, shock))
        return cls(
            row=row,
            age=age.ravel(),
            time=born[row] + age.ravel(),
            duration=duration,
            shock=shock,
            weights=weights.reshape(2, -1),
            at_deaths=at_deaths.sum(axis=1),
        )


@dataclass(frozen=True, eq=False)
class PointSum(Likelihood):
    """`deaths` are ages, weights and covariates, and `points` the ages and covariates at which H is
    read. H is measured from the age `origin`, and the data run over so many `years`.

    The points are some kinds of life at the same ages. `terms` are the effects' terms and their
    slopes, by time and age. `weights` are those of `Points`, by kind, time and age.
    """

    deaths: tuple[Array, Array, dict[str, Array]]
    at_deaths: Array
    points: tuple[Array, dict[str, Array]]
    terms: tuple[Array, Array]
    weights: Array
    origin: float
    years: float

    @property
    def size(self) -> int:
        return max(len(self.points[0]), self.terms[0][0].size // 8)

    def __call__(self, model: Any) -> Array:
        effects, (ages, deaths, covariates) = model.timing.vector, self.deaths
        dying = with_covariates(model, covariates).log_hazard(ages) @ deaths
        # A search moves the law's parameters far more often than these effects.
        distinct, place = np.unique(np.atleast_2d(effects), axis=0, return_inverse=True)
        log_multiple, slope = (np.tensordot(distinct, terms, 1) for terms in self.terms)
        multiple, by_age = np.exp(log_multiple), partial(np.einsum, "dta,kta->dka")
        weights = by_age(multiple, self.weights[0]) - by_age(multiple * slope, self.weights[1])
        weights[np.abs(slope).max(axis=(1, 2)) * self.years > _STEEPEST] = np.nan
        weights = weights.reshape(len(distinct), -1)[place if effects.ndim > 1 else 0]
        ages, covariates = self.points
        alive = with_covariates(model, covariates).log_survival(ages, self.origin) * weights
        accrued = -alive.sum(axis=-1)
        credible = np.abs(alive).sum(axis=-1) <= _MOST_CANCELLED * accrued
        return np.where(credible, dying + effects @ self.at_deaths - accrued, np.nan)
