"""The generalized (exponentiated) laws: a distribution function raised to the power `b`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import xlogy

from frailgrad.arrays import Array
from frailgrad.models.baselines.weibull import Exponential, Weibull
from frailgrad.models.laws import POSITIVE, Baseline, Crude, Law, parameter

# Beyond this, exp(-u) is lost beside 1, so a first-order form is exact in floating point.
FAR = 40.0


def log1mexp(u: Array) -> Array:
    """ln(1 - exp(-u)), accurate for small and for large `u`."""
    return np.where(u < math.log(2), np.log(-np.expm1(-u)), np.log1p(-np.exp(-u)))


@dataclass(frozen=True)
class GeneralizedWeibull(Baseline):
    """The generalized Weibull law, with the distribution function F = (1 - exp(-lam x**rho))**b.

    Args:
        lam: The level.
        b: The power of the Weibull's distribution function.
        rho: The Weibull's shape.
    """

    name = "generalized_weibull"
    aliases = ("exponentiated_weibull",)
    lam: float = parameter(POSITIVE)
    b: float = parameter(POSITIVE)
    rho: float = parameter(POSITIVE)

    @property
    def parent(self) -> Weibull:
        return Weibull(self.lam, self.rho)

    def log_hazard(self, age: Array) -> Array:
        with np.errstate(all="ignore"):
            u, log_parent, cumulative = self._parts(age)
            ratio = np.log(self.b) + (self.b - 1) * log_parent + cumulative - u
            inside = self.parent.log_hazard(age) + np.where(self._is_far(u), 0.0, ratio)
            power = self.b * self.rho
            at_birth = self.b * np.log(self.lam) + np.log(power) + xlogy(power - 1, 0.0)
        return np.where(age == 0, at_birth, inside)

    def cumulative_hazard(self, age: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._parts(age)[2]

    def _parts(self, age: Array) -> tuple[Array, Array, Array]:
        """The parent's cumulative hazard and log distribution function, and this law's H."""
        log_u = self.parent.log_cumulative_hazard(age)
        u = np.exp(log_u)
        log_parent = np.where(log_u < -FAR, log_u, log1mexp(u))
        cumulative = np.where(self._is_far(u), u - np.log(self.b), -log1mexp(-self.b * log_parent))
        return u, log_parent, cumulative

    def _is_far(self, u: Array) -> Array:
        return u > FAR + np.maximum(np.log(self.b), 0)

    def centring(self, age: float) -> dict[str, Any]:
        return self.parent.centring(age)

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        # Each has the crude rates' chance of death by the central age, and about their shape.
        dead = -math.expm1(-min(crude.rate * crude.age / crude.shape, 5))
        starts = []
        for b in (0.3, 3.0, 30.0):
            u = -math.log1p(-(dead ** (1 / b)))
            parent = Weibull.through(crude.age, u, crude.shape / math.sqrt(b))
            starts.append(cls(parent.lam, b, parent.rho))
        # Lives who enter late can also be fitted by the far tail of a law with a tiny b.
        (plain,) = Weibull.starts(crude)
        return [*starts, cls(plain.lam, 1e-3, plain.rho)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        if isinstance(smaller, GeneralizedExponential):
            return cls(smaller.lam, smaller.b, 1.0)
        parent = Weibull.nests(smaller) or smaller
        return cls(parent.lam, 1.0, parent.rho) if isinstance(parent, Weibull) else None


@dataclass(frozen=True)
class GeneralizedExponential(Baseline):
    """The generalized exponential law, with the distribution function F = (1 - exp(-lam x))**b.

    Args:
        lam: The rate, which the force approaches at old ages.
        b: The shape. The force rises with age if it is above 1.
    """

    name = "generalized_exponential"
    aliases = ("exponentiated_exponential",)
    lam: float = parameter(POSITIVE)
    b: float = parameter(POSITIVE)

    def log_hazard(self, age: Array) -> Array:
        return GeneralizedWeibull(self.lam, self.b, 1.0).log_hazard(age)

    def cumulative_hazard(self, age: Array) -> Array:
        return GeneralizedWeibull(self.lam, self.b, 1.0).cumulative_hazard(age)

    def centring(self, age: float) -> dict[str, Any]:
        return {"b": -self.lam * age}

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        # The hazard rises to `lam`, and about half have died by the age ln(b) / lam.
        return [
            cls(lam, math.exp(min(lam * crude.age, 50)))
            for lam in (crude.rate, 2 * crude.rate + max(crude.slope, 0) / 2)
        ]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        return cls(smaller.lam, 1.0) if isinstance(smaller, Exponential) else None
