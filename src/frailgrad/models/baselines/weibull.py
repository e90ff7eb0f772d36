"""Laws built on a power of age."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import xlogy

from frailgrad.arrays import Array
from frailgrad.models.laws import POSITIVE, Baseline, Crude, Law, parameter


@dataclass(frozen=True)
class Exponential(Baseline):
    """The exponential law: mu = lam at every age.

    Args:
        lam: The force of mortality.
    """

    name = "exponential"
    lam: float = parameter(POSITIVE)

    def log_hazard(self, age: Array) -> Array:
        return np.log(self.lam) + np.zeros_like(age)

    def cumulative_hazard(self, age: Array) -> Array:
        return self.lam * age

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        return [cls(crude.rate)]


@dataclass(frozen=True)
class Weibull(Baseline):
    """Weibull's law, with the cumulative hazard H = lam x**rho.

    Args:
        lam: The level.
        rho: The shape. The force rises with age if it is above 1.
    """

    name = "weibull"
    lam: float = parameter(POSITIVE)
    rho: float = parameter(POSITIVE)

    @classmethod
    def through(cls, age: float, cumulative: float, rho: float) -> Self:
        """The law of shape `rho` that has accumulated the hazard `cumulative` by `age`."""
        return cls(cumulative * np.exp(-rho * math.log(age)), rho)

    def log_hazard(self, age: Array) -> Array:
        return np.log(self.lam * self.rho) + xlogy(self.rho - 1, age)

    def log_cumulative_hazard(self, age: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.lam) + self.rho * np.log(age)

    def cumulative_hazard(self, age: Array) -> Array:
        return np.exp(self.log_cumulative_hazard(age))

    def centring(self, age: float) -> dict[str, Any]:
        return {"lam": self.rho * np.log(age)}

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        return [cls.through(crude.age, crude.rate * crude.age / crude.shape, crude.shape)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        return cls(smaller.lam, 1.0) if isinstance(smaller, Exponential) else None


@dataclass(frozen=True)
class ExponentialPower(Baseline):
    """The exponential power law, with the cumulative hazard H = exp(lam x**alpha) - 1.

    Args:
        lam: The level.
        alpha: The shape.
    """

    name = "exponential_power"
    explosive = True
    lam: float = parameter(POSITIVE)
    alpha: float = parameter(POSITIVE)

    @property
    def exponent(self) -> Weibull:
        return Weibull(self.lam, self.alpha)

    def log_hazard(self, age: Array) -> Array:
        return self.exponent.log_hazard(age) + self.exponent.cumulative_hazard(age)

    def cumulative_hazard(self, age: Array) -> Array:
        return np.expm1(self.exponent.cumulative_hazard(age))

    def centring(self, age: float) -> dict[str, Any]:
        return self.exponent.centring(age)

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        level = math.log1p(crude.rate * crude.age / crude.shape)
        exponent = Weibull.through(crude.age, level, crude.shape / (1 + level))
        return [cls(exponent.lam, exponent.rho)]
