"""Laws whose hazard falls in the end."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import erfcx, log_ndtr, xlogy

from frailgrad.arrays import Array
from frailgrad.models.laws import POSITIVE, REAL, Baseline, Crude, parameter


@dataclass(frozen=True)
class LogLogistic(Baseline):
    """The log-logistic law, with the survival function S = 1 / (1 + (x / alpha)**beta).

    Args:
        alpha: The median age at death.
        beta: The shape.
    """

    name = "log_logistic"
    aliases = ("loglogistic",)
    alpha: float = parameter(POSITIVE)
    beta: float = parameter(POSITIVE)

    def log_hazard(self, age: Array) -> Array:
        rising = np.log(self.beta / self.alpha) + xlogy(self.beta - 1, age / self.alpha)
        return rising - self.cumulative_hazard(age)

    def cumulative_hazard(self, age: Array) -> Array:
        return np.logaddexp(0, xlogy(self.beta, age / self.alpha))

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        odds = crude.rate * crude.age / crude.shape
        return [cls(crude.age * odds ** (-1 / crude.shape), crude.shape)]


@dataclass(frozen=True)
class Lognormal(Baseline):
    """The lognormal law, under which the logarithm of the age at death is normal.

    Args:
        mu: The mean of that logarithm.
        sigma: Its standard deviation.
    """

    name = "lognormal"
    aliases = ("log_normal",)
    mu: float = parameter(REAL)
    sigma: float = parameter(POSITIVE)

    def log_hazard(self, age: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            z = (np.log(age) - self.mu) / self.sigma
            # Above the median, density and survival share a factor too small to divide out later.
            tail = np.log(erfcx(np.abs(z) / math.sqrt(2)) / 2)
            ratio = np.where(z > 0, -tail, -z * z / 2 - log_ndtr(-z))
            log_hazard = ratio - np.log(self.sigma * age * math.sqrt(2 * math.pi))
        return np.where(age == 0, -np.inf, log_hazard)

    def cumulative_hazard(self, age: Array) -> Array:
        with np.errstate(divide="ignore"):
            return -log_ndtr((self.mu - np.log(age)) / self.sigma)

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        (similar,) = LogLogistic.starts(crude)
        return [cls(math.log(similar.alpha), 1.7 / similar.beta)]


@dataclass(frozen=True)
class Pareto(Baseline):
    """The Pareto law, with the cumulative hazard H = a ln(x / lam).

    Args:
        a: The shape.
        lam: The age before which nobody dies. The likelihood has no smooth maximum in it, so a fit
            sets it to the last whole age before the first death.
    """

    name = "pareto"
    preset = ("lam",)
    a: float = parameter(POSITIVE)
    lam: float = parameter(POSITIVE)

    def log_hazard(self, age: Array) -> Array:
        return np.where(age < self.lam, -np.inf, np.log(self.a / np.maximum(age, self.lam)))

    def cumulative_hazard(self, age: Array) -> Array:
        return self.a * np.log(np.maximum(age / self.lam, 1))

    @property
    def jumps(self) -> tuple[float, ...]:
        return (self.lam,)

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        return [cls(crude.rate * crude.age, math.ceil(crude.youngest) - 1.0 or crude.youngest / 2)]
