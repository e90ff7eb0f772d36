"""Laws whose hazard grows exponentially with age."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import exprel

from frailgrad.arrays import Array, log_of_sum, mean_growth
from frailgrad.models.baselines.weibull import Exponential
from frailgrad.models.laws import NON_NEGATIVE, POSITIVE, REAL, Baseline, Crude, Law, parameter


@dataclass(frozen=True)
class Gompertz(Baseline):
    """Gompertz's law: mu = alpha exp(beta x).

    Args:
        alpha: The force of mortality at age 0.
        beta: Its yearly growth, on a log scale. A negative one is falling mortality.
    """

    name = "gompertz"
    alpha: float = parameter(POSITIVE)
    beta: float = parameter(REAL)

    def log_hazard(self, age: Array) -> Array:
        return np.log(self.alpha) + self.beta * age

    def cumulative_hazard(self, age: Array) -> Array:
        return self.alpha * age * mean_growth(self.beta * age)

    def accrued(self, start: Array, end: Array) -> Array:
        return np.exp(self.log_hazard(start)) * (end - start) * exprel(self.beta * (end - start))

    def centring(self, age: float) -> dict[str, Any]:
        return {"alpha": self.beta * age}

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        return [cls(crude.rate * math.exp(-crude.slope * crude.age), crude.slope)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        return cls(smaller.lam, 0.0) if isinstance(smaller, Exponential) else None


@dataclass(frozen=True)
class Makeham(Baseline):
    """Makeham's law: mu = c + alpha exp(beta x).

    Args:
        alpha: The level of the Gompertz term at age 0.
        beta: The yearly growth of the Gompertz term, on a log scale.
        c: A force of mortality that is the same at every age.
    """

    name = "makeham"
    aliases = ("gompertz_makeham",)
    alpha: float = parameter(POSITIVE)
    beta: float = parameter(REAL)
    c: float = parameter(NON_NEGATIVE)

    @property
    def senescent(self) -> Gompertz:
        return Gompertz(self.alpha, self.beta)

    def log_hazard(self, age: Array) -> Array:
        with np.errstate(divide="ignore"):
            return log_of_sum(np.log(self.c), self.senescent.log_hazard(age))

    def cumulative_hazard(self, age: Array) -> Array:
        return self.c * age + self.senescent.cumulative_hazard(age)

    def accrued(self, start: Array, end: Array) -> Array:
        return self.c * (end - start) + self.senescent.accrued(start, end)

    def centring(self, age: float) -> dict[str, Any]:
        return self.senescent.centring(age)

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        (line,) = Gompertz.starts(crude)
        steeper = 2 * line.beta
        return [
            cls(line.alpha, line.beta, crude.rate / 50),
            cls(crude.rate / 2 * math.exp(-steeper * crude.age), steeper, crude.rate / 4),
        ]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        line = Gompertz.nests(smaller) or smaller
        return cls(line.alpha, line.beta, 0.0) if isinstance(line, Gompertz) else None
