"""Laws for all ages from birth: mortality falls through childhood, and then rises."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.models.baselines.gompertz import Gompertz, Makeham
from frailgrad.models.laws import NON_NEGATIVE, POSITIVE, REAL, Baseline, Crude, parameter

_YEARS = 201
# Deaths in infancy flatten the line through all the crude rates, so a start is at least this steep.
_ADULT_SLOPE = 0.09


@dataclass(frozen=True)
class Siler(Baseline):
    """Siler's law: mu = infant exp(-decay x) + c + alpha exp(beta x).

    Args:
        infant: The infant term at age 0.
        decay: Its yearly fall, on a log scale.
        c: A force of mortality that is the same at every age.
        alpha: The level of the Gompertz term at age 0.
        beta: The yearly growth of the Gompertz term, on a log scale.
    """

    name = "siler"
    infant: float = parameter(POSITIVE)
    decay: float = parameter(POSITIVE)
    c: float = parameter(NON_NEGATIVE)
    alpha: float = parameter(POSITIVE)
    beta: float = parameter(REAL)

    @property
    def _terms(self) -> tuple[Gompertz, Makeham]:
        return Gompertz(self.infant, -self.decay), Makeham(self.alpha, self.beta, self.c)

    def log_hazard(self, age: Array) -> Array:
        young, old = self._terms
        return np.logaddexp(young.log_hazard(age), old.log_hazard(age))

    def cumulative_hazard(self, age: Array) -> Array:
        return self.accrued(np.zeros(()), age)

    def accrued(self, start: Array, end: Array) -> Array:
        young, old = self._terms
        return young.accrued(start, end) + old.accrued(start, end)

    def centring(self, age: float) -> dict[str, Any]:
        return {"alpha": self.beta * age}

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        line = _adult(crude)
        return [
            cls(crude.rate * share, decay, crude.rate / 200, line.alpha, line.beta)
            for share, decay in ((0.5, 2.0), (3.0, 0.7))
        ]


@dataclass(frozen=True)
class HeligmanPollard(Baseline):
    """q / p = a**((x + b)**c) + d exp(-e ln(x / f)**2) + g h**x, at each whole age x.

    The law gives q and nothing between birthdays, so the force is constant in each year of age.

    Args:
        a: The level of childhood mortality.
        b: The age displacement in infancy.
        c: How fast childhood mortality falls.
        d: The height of the accident hump.
        e: How narrow the hump is.
        f: The age of its peak.
        g: The level of senescent mortality.
        h: Its yearly growth factor.
    """

    name = "heligman_pollard"
    a: float = parameter(POSITIVE)
    b: float = parameter(POSITIVE)
    c: float = parameter(POSITIVE)
    d: float = parameter(POSITIVE)
    e: float = parameter(POSITIVE)
    f: float = parameter(POSITIVE)
    g: float = parameter(POSITIVE)
    h: float = parameter(POSITIVE)

    @np.errstate(divide="ignore")
    def _force(self, x: Array) -> Array:
        child = self.a ** ((x + self.b) ** self.c)
        hump = self.d * np.exp(-self.e * np.log(x / self.f) ** 2)
        return np.log1p(child + hump + self.g * self.h**x)

    def log_hazard(self, age: Array) -> Array:
        return np.where(age <= _YEARS, np.log(self._force(np.floor(age))), np.nan)

    def cumulative_hazard(self, age: Array) -> Array:
        year = np.clip(np.nan_to_num(age), 0, _YEARS).astype(int)
        force = self._force(np.arange(year.max(initial=0) + 1.0))
        year, before = np.atleast_1d(year) if force.ndim > 1 else year, np.cumsum(force, axis=-1)
        total = (before - force)[..., year] + force[..., year] * (age - year)
        return np.where(age <= _YEARS, total, np.nan)

    def centring(self, age: float) -> dict[str, Any]:
        return {"g": np.log(self.h) * age}

    @property
    def age_range(self) -> tuple[float, float]:
        return 0.0, float(_YEARS)

    @property
    def row_edges(self) -> tuple[float, ...]:
        return tuple(np.arange(_YEARS + 1.0))

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        line = _adult(crude)
        return [
            cls(a, b, c, d, 8.0, 21.0, line.alpha, math.exp(line.beta))
            for a, b, c, d in ((5e-4, 0.02, 0.1, 5e-4), (0.02, 0.2, 0.25, 2e-3))
        ]


def _adult(crude: Crude) -> Gompertz:
    slope = max(crude.slope, _ADULT_SLOPE)
    return Gompertz(crude.rate * math.exp(-slope * crude.age), slope)
