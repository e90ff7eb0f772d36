"""A population's mortality, split among the lives whose frailty lies between two cuts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from frailgrad.arrays import Array
from frailgrad.models.frailties.base import UnitMean, quiet
from frailgrad.models.frailties.densities import LOG_DENSITIES, POINT_MASSES
from frailgrad.models.frailties.power_variance import Tweedie
from frailgrad.models.mortality import Mortality

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_LOG_RANGE, _STEP = (-300, 15), 0.12
_LOG_LOADS = np.arange(-12, 60, 0.1)
_LEAST_VARIANCE, _GREATEST_LOAD = 1e-8, 1e200
# As many survive this load as have a frailty below the range, where the density is a power of z.
_LOAD_THAT_ENDS_THE_RANGE = np.exp(-_LOG_RANGE[0] - np.euler_gamma)


@dataclass(frozen=True, eq=False)
class FrailtyClass:
    """The lives whose `frailty` is above `lower` and up to `upper`, as weights at some `points`.

    Its methods take the population's cumulative hazard from birth, which says how far death has
    thinned out the frail.
    """

    frailty: UnitMean
    lower: float
    upper: float
    points: Array
    log_weights: Array

    @property
    def is_empty(self) -> bool:
        return not len(self.points)

    def log_share(self, hazard: ArrayLike) -> Array:
        """Of the survivors."""
        load = self._load(hazard)
        return np.asarray(logsumexp(self._log_alive(load), axis=-1) - self.frailty.log_moment(load))

    def mean(self, hazard: ArrayLike) -> Array:
        """The mean frailty of its survivors."""
        return np.asarray(softmax(self._log_alive(self._load(hazard)), axis=-1) @ self.points)

    @quiet
    def log_relativity(self, hazard: ArrayLike) -> Array:
        """ln of its force of mortality over the population's."""
        return np.asarray(np.log(self.mean(hazard)) - self.frailty.log_mean(self._load(hazard)))

    def _load(self, hazard: ArrayLike) -> Array:
        """The hazard at frailty 1. Where some never die, the last survivors are all of them."""
        frailty, hazard = self.frailty, np.asarray(hazard, float)
        if isinstance(frailty, Tweedie) or not frailty.variance:
            return np.minimum(frailty.inverse_laplace(-hazard), _GREATEST_LOAD)
        # Their own inverse is a slow bisection. This is Newton's method, from a table.
        load = np.exp(np.interp(hazard, self._hazards_at_loads, _LOG_LOADS))
        for _ in range(3):
            mean = np.maximum(np.exp(frailty.log_mean(load)), 1 / _GREATEST_LOAD)
            step = (hazard + frailty.log_moment(load)) / mean
            load = np.clip(load + step, 0, np.exp(_LOG_LOADS[-1]))
        return load

    @cached_property
    def _hazards_at_loads(self) -> Array:
        return np.asarray(-self.frailty.log_moment(np.exp(_LOG_LOADS)))

    def _log_alive(self, load: Array) -> Array:
        return np.asarray(self.log_weights - load[..., None] * self.points)


def frailty_classes(frailty: UnitMean, cuts: Sequence[float]) -> list[FrailtyClass]:
    """One more than there are cuts, lightest first."""
    if frailty.variance <= _LEAST_VARIANCE:
        frailty = frailty.with_values({"variance": 0.0})
        points, log_weights = np.ones(1), np.zeros(1)
    elif type(frailty) in POINT_MASSES:
        points, log_weights = POINT_MASSES[type(frailty)](frailty)
    else:
        points, log_weights = _quadrature(frailty, cuts)
    classes = []
    for lower, upper in pairwise([0.0, *cuts, math.inf]):
        own = ((points > lower) | (lower == 0)) & (points <= upper)
        classes.append(FrailtyClass(frailty, lower, upper, points[own], log_weights[own]))
    return classes


def _quadrature(frailty: UnitMean, cuts: Sequence[float]) -> tuple[Array, Array]:
    """The points and log weights of Gauss's rule in ln z. Frailties below its range count as 0."""
    spread = math.sqrt(math.log1p(frailty.variance))
    first, last = np.arcsinh(np.divide(_LOG_RANGE, spread))
    edges = np.union1d(spread * np.sinh(np.arange(first, last, _STEP)), np.log(cuts))
    half = np.diff(edges)[:, None] / 2
    points = np.exp(edges[:-1, None] + half * (_NODES + 1)).ravel()
    log_weights = np.log((half * _WEIGHTS).ravel() * points)
    log_weights += LOG_DENSITIES[type(frailty)](points, *map(float, frailty.values().values()))
    if (below := float(np.exp(frailty.log_moment(_LOAD_THAT_ENDS_THE_RANGE)))) > 0:
        return np.append(0, points), np.append(math.log(below), log_weights)
    return points, log_weights


@dataclass(frozen=True, eq=False)
class ClassMortality(Mortality):
    """That of one class of a `population`, whose hazard from birth to `age` is `hazard_before`.

    Whatever the population's rates are, its classes mix back to them. The `common` part of its
    force is the same for every life.
    """

    population: Mortality
    lives: FrailtyClass
    age: float
    hazard_before: float
    common: float = 0.0

    @property
    def age_range(self) -> tuple[float, float]:
        return self.population.age_range

    @property
    def anniversaries(self) -> tuple[float, ...]:
        return self.population.anniversaries

    @property
    def uniform_deaths(self) -> bool:
        return self.population.uniform_deaths

    @quiet
    def log_hazard(self, age: ArrayLike) -> Array:
        relativity = np.exp(self.lives.log_relativity(self.from_birth(age)))
        return np.log((self.population.hazard(age) - self.common) * relativity + self.common)

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        after, before = (self.lives.log_share(self.from_birth(x)) for x in (age, given))
        whole = self.population.log_survival(age, given)
        return np.where(np.isneginf(whole), -np.inf, whole + after - before)

    def share(self, age: float) -> float:
        """Of the population's survivors, with deaths between birthdays as a valuation has them."""
        if not (self.uniform_deaths and age % 1):
            return float(np.exp(self.lives.log_share(self.from_birth(age))))
        ends = math.floor(age) + np.arange(2.0)
        alive = np.array([1 - age % 1, age % 1]) * self.population.survival(ends, ends[0])
        return float(alive @ np.exp(self.lives.log_share(self.from_birth(ends))) / alive.sum())

    def from_birth(self, age: ArrayLike) -> Array:
        """The population's cumulative hazard, without the `common` part."""
        later = -self.population.log_survival(age, self.age) - self.common * np.subtract(
            age, self.age
        )
        return np.asarray(self.hazard_before + later)
