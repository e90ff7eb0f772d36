"""The weighted laws of Gupta and Kundu: a density multiplied by a distribution function."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import exprel

from frailgrad.arrays import Array
from frailgrad.models.baselines.weibull import Exponential, Weibull
from frailgrad.models.laws import POSITIVE, Baseline, Crude, Law, parameter

# A weight this large leaves the unweighted law, to within rounding.
UNWEIGHTED = 1e40


def _log_ratio(u: Array, weight: Any) -> Array:
    """ln of the weighted hazard over the parent's, where the parent's cumulative hazard is `u`."""
    excess = u * exprel(-weight * u)
    with np.errstate(divide="ignore"):
        return np.log((1 + weight) * excess) - np.log1p(excess)


def _cumulative(u: Array, weight: Any) -> Array:
    """u - ln(1 + (1 - exp(-weight u)) / weight), by its series where the two terms cancel."""
    total = (1 + weight) * u
    series = u * total / 2 * (1 - (u + total) / 3 + (u * u + u * total + total * total) / 12)
    with np.errstate(invalid="ignore"):
        return np.where(total < 1e-3, -np.log1p(-series), u - np.log1p(u * exprel(-weight * u)))


@dataclass(frozen=True)
class WeightedExponential(Baseline):
    """The weighted exponential law.

    Its density is f = (1 + 1/lam) a exp(-a x) (1 - exp(-lam a x)).

    Args:
        a: The rate, which the force approaches at old ages.
        lam: The shape of the weight.
    """

    name = "weighted_exponential"
    a: float = parameter(POSITIVE)
    lam: float = parameter(POSITIVE)

    def log_hazard(self, age: Array) -> Array:
        return np.log(self.a) + _log_ratio(self.a * age, self.lam)

    def cumulative_hazard(self, age: Array) -> Array:
        return _cumulative(self.a * age, self.lam)

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        return [cls(crude.rate, 1.0), cls(crude.rate, 30.0)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        return cls(smaller.lam, UNWEIGHTED) if isinstance(smaller, Exponential) else None


@dataclass(frozen=True)
class WeightedWeibull(Baseline):
    """The weighted Weibull law.

    Its density is f = (1 + lam**-b) a b x**(b - 1) exp(-a x**b) (1 - exp(-a (lam x)**b)).

    Args:
        a: The Weibull's level.
        b: The Weibull's shape.
        lam: The shape of the weight.
    """

    name = "weighted_weibull"
    a: float = parameter(POSITIVE)
    b: float = parameter(POSITIVE)
    lam: float = parameter(POSITIVE)

    @property
    def parent(self) -> Weibull:
        return Weibull(self.a, self.b)

    def log_hazard(self, age: Array) -> Array:
        weight = self.lam**self.b
        # Near birth the law is a Weibull of twice the shape.
        early = Weibull(self.a**2 * (1 + weight) / 2, 2 * self.b)
        with np.errstate(all="ignore"):
            ratio = _log_ratio(self.parent.cumulative_hazard(age), weight)
            return np.where(age == 0, early.log_hazard(age), self.parent.log_hazard(age) + ratio)

    def cumulative_hazard(self, age: Array) -> Array:
        return _cumulative(self.parent.cumulative_hazard(age), self.lam**self.b)

    def centring(self, age: float) -> dict[str, Any]:
        return {"a": self.parent.centring(age)["lam"]}

    @classmethod
    def starts(cls, crude: Crude) -> list[Self]:
        (plain,) = Weibull.starts(crude)
        level = float(plain.cumulative_hazard(np.array(crude.age)))
        flatter = Weibull.through(crude.age, level + level**0.5, plain.rho / 1.5)
        return [
            cls(flatter.lam, flatter.rho, 1.0),
            *(cls(plain.lam, plain.rho, (w / level) ** (1 / plain.rho)) for w in (10, 100)),
        ]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        if isinstance(smaller, WeightedExponential):
            return cls(smaller.a, 1.0, smaller.lam)
        parent = Weibull.nests(smaller) or smaller
        if isinstance(parent, Weibull):
            return cls(parent.lam, parent.rho, np.power(UNWEIGHTED, 1 / parent.rho))
        return None
