"""How covariates act on a baseline: they multiply its hazard, stretch its time, or add to it.

Each form acts through a life's score, the sum of its covariates times their effects.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import (
    CHECKING,
    numbers,
    require,
    require_type,
    shown,
    store,
    unchecked,
    without_checks,
)
from frailgrad.errors import InputError
from frailgrad.models.laws import REAL, Baseline, Domain, Law, checked_parameter
from frailgrad.settings.base import suggestion
from frailgrad.settings.covariates import JOIN
from frailgrad.settings.fitting import ACCELERATED, ADDITIVE, PROPORTIONAL, CovariateEffect

SCORE = "score"


@dataclass(frozen=True)
class Effects(Law):
    """Proportional hazards: the log hazard ratio for one unit of each covariate."""

    name = "effects"
    form: ClassVar[CovariateEffect] = PROPORTIONAL
    """The value of the setting `covariate_effect`."""

    class_width: ClassVar[float] = 0.1
    """A gap between two scores across which an EPV is linear to about 0.13%."""

    coefficients: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not CHECKING.get():
            return
        require_type(self.coefficients, "coefficients", Mapping, "a dict of effects by covariate")
        coefficients = {
            name: checked_parameter(effect, name, REAL, "An effect")
            for name, effect in self.coefficients.items()
        }
        store(self, coefficients=coefficients)

    def domains(self) -> dict[str, Domain]:
        return dict.fromkeys(self.coefficients, REAL)

    def values(self) -> dict[str, Any]:
        return dict(self.coefficients)

    @without_checks
    def with_values(self, values: Mapping[str, Any]) -> Self:
        return replace(self, coefficients={**self.coefficients, **values})

    def checked(self, covariates: Mapping[str, Any]) -> dict[str, Any]:
        """The covariates, if each has an effect, and is a number or an array of numbers.

        An interaction that is not given is the product of its parts.
        """
        if not hasattr(covariates, "items"):
            raise InputError(
                f"`covariates` must be a dict of values by name, not {shown(covariates)}."
            )
        known = self.covariate_names
        checked = {}
        for name, value in covariates.items():
            if name not in known:
                hint = suggestion(name, known) if known else "It was fitted without covariates."
                raise InputError(f"The model has no covariate '{name}'. {hint}")
            checked[name] = _covariate(value, name)
        for name, parts in interactions(tuple(known)).items():
            if name not in checked and set(parts) <= set(checked):
                checked[name] = math.prod(checked[part] for part in parts)
        return checked

    @property
    def covariate_names(self) -> list[str]:
        return list(self.coefficients)

    @property
    def slopes(self) -> dict[str, Any]:
        """By covariate, the change in its effect for each year of age, if it has one."""
        return {}

    @property
    def is_a_multiple(self) -> bool:
        """Whether each life's hazard is one multiple of the baseline's at every age."""
        return self.form == PROPORTIONAL and not self.slopes

    def score(self, covariates: Mapping[str, Any]) -> Any:
        return sum(self.coefficients[name] * x for name, x in covariates.items())

    @without_checks
    def of_score(self, level: Any, slope: Any) -> Self:
        """Effects under which the one covariate `SCORE`, at 1, has this level and slope."""
        return replace(self, coefficients={SCORE: level})

    def spreads(self, scales: Mapping[str, float]) -> dict[str, float]:
        """By which a search scales each coefficient, from the covariates' standard deviations."""
        return {name: spread / self.unit for name, spread in scales.items()}

    @property
    def unit(self) -> float:
        """The score that a search takes as one step."""
        return 1.0

    def guarding(self, guarded: bool) -> Self:
        """These effects with or without their guard against a negative hazard, if they need one."""
        return self

    def baseline_age(self, age: float, covariates: Mapping[str, Any]) -> Any:
        """The age at which the baseline is read for a life of this age and these covariates."""
        return age

    def log_hazard(self, baseline: Baseline, score: Any, age: Array) -> Array:
        return baseline.log_hazard(age) + score

    def cumulative_hazard(self, baseline: Baseline, score: Any, age: Array) -> Array:
        return baseline.cumulative_hazard(age) * np.exp(score)

    def accrued(self, baseline: Baseline, score: Any, start: Array, end: Array) -> Array:
        return baseline.accrued(start, end) * np.exp(score)


@dataclass(frozen=True)
class Accelerated(Effects):
    """Accelerated failure time: S(t) = S0(t exp(-score)), so each effect is a log time ratio."""

    form = ACCELERATED
    class_width = 0.01  # At old ages, ln mu moves about ten times as far as the score.

    def baseline_age(self, age: float, covariates: Mapping[str, Any]) -> Any:
        return age * np.exp(-self.score(covariates))

    def log_hazard(self, baseline: Baseline, score: Any, age: Array) -> Array:
        return baseline.log_hazard(age * np.exp(-score)) - score

    def cumulative_hazard(self, baseline: Baseline, score: Any, age: Array) -> Array:
        return baseline.cumulative_hazard(age * np.exp(-score))

    def accrued(self, baseline: Baseline, score: Any, start: Array, end: Array) -> Array:
        pace = np.exp(-score)
        return baseline.accrued(start * pace, end * pace)


@dataclass(frozen=True)
class Additive(Effects):
    """The hazard is the baseline's plus the score.

    If the effects are `guarded`, the hazard accrued over a span of ages is NaN where it, or the
    hazard at either end, is negative. Only a search goes unguarded, because a baseline that is 0
    at birth would otherwise put its start against a wall.

    Args:
        coefficients: The hazard that one unit of each covariate adds, by name.
        typical_force: That of the data, which sets the size of a search's steps.
        guarded: Whether a negative hazard gives NaN.
    """

    form = ADDITIVE
    class_width = 0.001

    typical_force: float = 1.0
    guarded: bool = True

    @property
    def unit(self) -> float:
        return self.typical_force

    def guarding(self, guarded: bool) -> Self:
        with unchecked():
            return replace(self, guarded=guarded)

    @np.errstate(divide="ignore", over="ignore")
    def hazard(self, baseline: Baseline, score: Any, age: Array) -> Array:
        """The sum itself, whatever its sign."""
        return np.exp(baseline.log_hazard(age)) + score

    @np.errstate(divide="ignore", invalid="ignore")
    def log_hazard(self, baseline: Baseline, score: Any, age: Array) -> Array:
        return np.log(self.hazard(baseline, score, age))

    def cumulative_hazard(self, baseline: Baseline, score: Any, age: Array) -> Array:
        birth = np.asarray(baseline.age_range[0])
        accrued = baseline.cumulative_hazard(age) + score * (age - birth)
        # A frailty's likelihood has a pole where this is negative, so no search may go there.
        return self._guard(np.where(accrued < 0, np.nan, accrued), baseline, score, birth, age)

    def accrued(self, baseline: Baseline, score: Any, start: Array, end: Array) -> Array:
        accrued = baseline.accrued(start, end) + score * (end - start)
        return self._guard(accrued, baseline, score, start, end)

    def _guard(
        self, accrued: Array, baseline: Baseline, score: Any, start: Array, end: Array
    ) -> Array:
        if not self.guarded or np.all(score >= 0):
            return accrued
        first, last = (self.hazard(baseline, score, age) < 0 for age in (start, end))
        return np.where(first | last | (accrued * (end - start) < 0), np.nan, accrued)


@lru_cache(64)
def interactions(names: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """Those of the names that join others with colons, each with those others."""
    found: dict[str, tuple[str, ...]] = {}
    for name in sorted((name for name in names if JOIN in name), key=len):
        for first in names:
            rest = name.removeprefix(first + JOIN)
            if rest != name and rest in names:
                found[name] = (*found.get(first, (first,)), *found.get(rest, (rest,)))
    return found


def _covariate(given: Any, name: str) -> Any:
    """One life's value, or many lives' values. Those are not scanned: a NaN gives a NaN rate."""
    if isinstance(given, float) and math.isfinite(given):
        return given
    name, mend = f"covariates[{name!r}]", "Give a finite number, and 0 or 1 for a factor's level."
    values = numbers(given, name, mend)
    if values.ndim:
        return values
    require(np.isfinite(values), values, name, mend)
    return float(values)


def no_effects(form: CovariateEffect, covariates: list[str], typical_force: float) -> Effects:
    """Effects of zero, from which a search starts.

    Args:
        form: The setting `covariate_effect`.
        covariates: The names of the covariates.
        typical_force: The crude force of mortality near the mean age at death.
    """
    zeros = dict.fromkeys(covariates, 0.0)
    if form == ADDITIVE:
        return Additive(zeros, typical_force, guarded=False)
    return {PROPORTIONAL: Effects, ACCELERATED: Accelerated}[form](zeros)
