"""Proportional effects that change with age, in a straight line."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial.legendre import leggauss

from frailgrad.arrays import Array
from frailgrad.checks import without_checks
from frailgrad.models.effects import SCORE, Effects
from frailgrad.models.laws import Baseline
from frailgrad.models.terms import PIVOT
from frailgrad.settings.covariates import AGE, JOIN

_SPREAD_OF_AGES = 15.0
# Gauss-Legendre rules. The hazard that has selected a life acts only through the frailty.
_FOR_A_YEAR, _FOR_A_LIFE, _FOR_SELECTION = leggauss(3), leggauss(10), leggauss(6)


class Score(NamedTuple):
    """A life's log hazard ratio at age 70, and its change for each year of age."""

    level: Any
    slope: Any


def slope_of(covariate: str) -> str:
    """The name of its coefficient by age."""
    return f"{covariate}{JOIN}{AGE}"


def centres_of(
    by_age: Iterable[str], columns: Mapping[str, Array], means: Mapping[str, float]
) -> dict[str, float]:
    """The means of those whose values leave out 0, such as a body mass index."""
    return {x: means[x] for x in by_age if not columns[x].min() <= 0 <= columns[x].max()}


@dataclass(frozen=True)
class AgeEffects(Effects):
    """A covariate's coefficient is its effect at age 70, and `NAME:age` its change in a year.

    Outside the `ages`, which are those of the data, an effect stays as it is at the nearest.
    The life that keeps the baseline's own slope has the `centres`, and otherwise 0.
    """

    ages: tuple[float, float] = (0.0, np.inf)
    centres: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def at_zero(
        cls, covariates: Iterable[str], by_age: Iterable[str], ages: tuple[float, float]
    ) -> AgeEffects:
        return cls(dict.fromkeys([*covariates, *map(slope_of, by_age)], 0.0), ages)

    @cached_property
    def slopes(self) -> dict[str, Any]:
        every = self.coefficients
        return {name: every[slope_of(name)] for name in every if slope_of(name) in every}

    @property
    def covariate_names(self) -> list[str]:
        slopes = set(map(slope_of, self.slopes))
        return [name for name in self.coefficients if name not in slopes]

    def score(self, covariates: Mapping[str, Any]) -> Score:
        slope = sum(
            own * (covariates.get(name, 0.0) - self.centres.get(name, 0.0))
            for name, own in self.slopes.items()
        )
        return Score(super().score(covariates), slope)

    @without_checks
    def of_score(self, level: Any, slope: Any) -> Self:
        return replace(self, coefficients={SCORE: level, slope_of(SCORE): slope}, centres={})

    def spreads(self, scales: Mapping[str, float]) -> dict[str, float]:
        return {**scales, **{slope_of(x): scales[x] * _SPREAD_OF_AGES for x in self.slopes}}

    def years_past_pivot(self, age: Array) -> Array:
        """What the slopes multiply."""
        return np.asarray(np.clip(age, *self.ages) - PIVOT)

    def log_hazard(self, baseline: Baseline, score: Score, age: Array) -> Array:
        return baseline.log_hazard(age) + score.level + score.slope * self.years_past_pivot(age)

    def cumulative_hazard(self, baseline: Baseline, score: Score, age: Array) -> Array:
        birth = np.asarray(baseline.age_range[0])
        return self._weighted(baseline.cumulative_hazard, score, birth, age, _FOR_SELECTION)

    def accrued(self, baseline: Baseline, score: Score, start: Array, end: Array) -> Array:
        nodes = _FOR_A_YEAR if np.all(np.abs(end - start) <= 1) else _FOR_A_LIFE
        return self._weighted(lambda age: baseline.accrued(start, age), score, start, end, nodes)

    @np.errstate(invalid="ignore")
    def _weighted(
        self,
        hazard: Callable[[Array], Array],
        score: Score,
        start: Array,
        end: Array,
        nodes: tuple[Array, Array],
    ) -> Array:
        """The integral of the hazard ratio over the baseline's `hazard` from `start`, by parts."""
        first, last = np.clip(start, *self.ages), np.clip(end, *self.ages)
        half, whole = (last - first) / 2, hazard(end)
        rest = np.zeros(np.broadcast_shapes(np.shape(score.slope), np.shape(whole), half.shape))
        term = np.empty_like(rest)
        for node, weight in zip(*nodes, strict=True):
            age = first + half * (node + 1)
            np.exp(np.multiply(score.slope, age - last, out=term), out=term)
            term *= hazard(np.where(half == 0, end, age)) * (weight * half)
            rest += term
        ratio = np.exp(score.level + score.slope * (last - PIVOT))
        return np.where(np.isinf(whole), whole, ratio * (whole - score.slope * rest))
