"""Hougaard's power-variance family, its named members, and two laws derived from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.models.frailties.base import (
    ClosedForm,
    NoFrailty,
    UnitMean,
    log_polynomial,
    log_series,
    over,
    quiet,
    times,
)
from frailgrad.models.laws import Domain, Law, parameter

# At the three named powers: one over the mean frailty from 1 + c s = `start` to `start + added`.
_SHORT_FORMS: dict[float, Callable[[Array, Array], Array]] = {
    0.0: lambda start, added: start * (x := np.maximum(added / start, 1e-20)) / np.log1p(x),
    0.5: lambda start, added: (np.sqrt(start) + np.sqrt(start + added)) / 2,
    -1.0: lambda start, added: start * (start + added),
}
# And ln C[n, k] of `_log_moment`: the coefficients of Bessel's polynomials, and Lah's numbers.
_COEFFICIENTS: dict[float, Callable[[Array, Array, Array], Array]] = {
    0.5: lambda n, k, f: f[2 * n - k - 1] - f[k - 1] - f[n - k] - (n - k) * math.log(4),
    -1.0: lambda n, k, f: f[n] + f[n - 1] - f[k] - f[k - 1] - f[n - k],
}


@dataclass(frozen=True)
class Tweedie(UnitMean, ClosedForm):
    """Survivors of s have mean frailty (1 + c s)**(power - 1), with c = variance / (1 - power)."""

    power: ClassVar[float]

    @property
    def _scale(self) -> Array:
        return np.divide(self.variance, 1 - self.power)

    def log_mean(self, s: Array) -> Array:
        return (self.power - 1) * _log1p_product(self._scale, s)

    @quiet
    def log_conditional(self, entry: Array, further: Array) -> Array:
        scale = self._scale
        if np.ndim(self.power) == 0 and self.power in _SHORT_FORMS:
            start, added = 1 + scale * entry, scale * further
            if (start + added).max(initial=0) < 1e150:
                return -further / _SHORT_FORMS[self.power](start, added)
        before = _log1p_product(scale, entry)
        during = _log1p_product(scale * np.exp(-before), further)
        hazard = np.exp(times(self.power, before)) * over(np.expm1, self.power, during) / scale
        linear = during < 1e-200
        if linear.any():
            hazard = np.where(linear, times(np.exp((self.power - 1) * before), further), hazard)
        return -hazard

    @quiet
    def _log_survivor_moment(self, s: Array, order: Array) -> Array:
        grown = _log1p_product(self._scale, s)
        log_mean, log_scale = (self.power - 1) * grown, np.log(self._scale) - grown
        if np.ndim(self.power) == 0 and self.power in _COEFFICIENTS:
            return log_series(order, log_mean, log_scale, _COEFFICIENTS[self.power])
        return _log_moment(order, log_mean, log_scale, self.power)

    @quiet
    def inverse_laplace(self, log_survival: Array) -> Array:
        rate = self.power * self._scale
        never = times(rate, log_survival) >= 1
        return np.where(
            never, np.inf, over(np.expm1, self._scale, over(np.log1p, rate, -log_survival))
        )

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        scale, power = float(self._scale), self.power
        if power == 0:
            return rng.gamma(1 / scale, scale, size)
        if power < 0:
            return rng.gamma(-power * rng.poisson(-1 / (power * scale), size), scale)
        if power == 0.5:
            return rng.wald(1, 1 / self.variance, size)
        return scale * _tempered_stable(rng, size, power, 1 / (power * scale))


@dataclass(frozen=True)
class Gamma(Tweedie):
    """Gamma frailty. Survivors stay as varied, relative to their mean, as the newborn.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
    """

    name = "gamma"
    power = 0.0

    def _log_survivor_moment(self, s: Array, order: Array) -> Array:
        """The mean to the power `order`, times (1 + k variance) for every k below `order`."""
        factors = np.log1p(np.multiply.outer(self.variance, [0, *range(order.max())]))
        shape = np.broadcast_shapes(np.shape(self.variance), order.shape)
        sums = np.broadcast_to(np.cumsum(factors, axis=-1), (*shape, factors.shape[-1]))
        own = np.take_along_axis(sums, np.broadcast_to(order, shape)[..., None], axis=-1)
        return own[..., 0] + times(order, self.log_mean(s))


@dataclass(frozen=True)
class InverseGaussian(Tweedie):
    """Inverse Gaussian frailty. Survivors grow more alike with age.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
    """

    name = "inverse_gaussian"
    aliases = ("ig", "wald")
    power = 0.5


@dataclass(frozen=True)
class NoncentralGamma(Tweedie):
    """Non-central gamma frailty of shape zero. A share exp(-2 / variance) never dies.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
    """

    name = "noncentral_gamma"
    aliases = ("non_central_gamma", "ncg")
    power = -1.0


@dataclass(frozen=True)
class PowerVariance(Tweedie):
    """The power variance family of frailties, with its power estimated.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
        power: A number below 1. It is 0 for gamma, 1/2 for inverse Gaussian and -1 for non-central
            gamma.
    """

    name = "power_variance"
    aliases = ("pvf", "power_variance_function", "tweedie")
    power: float = parameter(Domain(upper=1))  # type: ignore[misc]

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.05, -0.5), cls(0.4, -2.0), cls(1.5, 0.4)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        if isinstance(smaller, Tweedie):
            return cls(smaller.variance, smaller.power)
        return super().nests(smaller)


@dataclass(frozen=True)
class CompoundPoisson(Tweedie):
    """Compound Poisson frailty: a Poisson number of gamma terms. Lives with no term never die.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
        power: Minus the shape of each term. At 0 the frailty is gamma.
    """

    name = "compound_poisson"
    power: float = parameter(Domain(upper=0, boundary=0))  # type: ignore[misc]

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.05, -0.5), cls(0.4, -2.0), cls(1.5, -0.2)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        if isinstance(smaller, Gamma | NoncentralGamma):
            return cls(smaller.variance, smaller.power)
        return super().nests(smaller)


@dataclass(frozen=True)
class PositiveStable(ClosedForm):
    """Positive stable frailty, which has no mean. Survival is exp(-H**index).

    Args:
        index: A number above 0, and at most 1. At 1 there is no frailty.
    """

    name = "positive_stable"
    aliases = ("stable",)
    index: float = parameter(Domain(lower=0, upper=1, boundary=1))

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.9), cls(0.7), cls(0.4)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        return cls(1.0) if isinstance(smaller, NoFrailty) else None

    @quiet
    def log_mean(self, s: Array) -> Array:
        return np.log(self.index) + times(self.index - 1, np.log(s))

    @quiet
    def log_conditional(self, entry: Array, further: Array) -> Array:
        share = np.expm1(-self.index * np.log1p(np.divide(further, entry)))
        mean = np.exp(self.log_mean(entry))
        linear = -np.where(np.isinf(further), np.inf, times(further, mean))
        return np.where(further <= 1e-17 * entry, linear, (entry + further) ** self.index * share)

    @quiet
    def _log_survivor_moment(self, s: Array, order: Array) -> Array:
        return _log_moment(order, self.log_mean(s), -np.log(s), self.index)

    @quiet
    def inverse_laplace(self, log_survival: Array) -> Array:
        return np.power(np.abs(log_survival), 1 / self.index)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return np.exp(_log_stable(rng, size, self.index)) if self.index < 1 else np.ones(size)


@dataclass(frozen=True)
class ReciprocalInverseGaussian(UnitMean, ClosedForm):
    """One over an inverse Gaussian, scaled to mean 1. Its variance cannot reach 2.

    It is the size-biased inverse Gaussian: that law plus an independent gamma of shape 1/2.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
    """

    name = "reciprocal_inverse_gaussian"
    aliases = ("rig",)
    variance: float = parameter(Domain(lower=0, upper=2, boundary=0))

    @property
    def _parts(self) -> tuple[Array, InverseGaussian]:
        """The gamma part's share of the mean, and the other part scaled to mean 1."""
        share = 2 * self.variance / (1 + np.sqrt(1 + 4 * self.variance))
        return share, InverseGaussian(share / (1 - share))

    def log_mean(self, s: Array) -> Array:
        share, _ = self._parts
        half = _log1p_product(2 * share, s) / 2
        return np.log1p(share * np.expm1(-half)) - half

    def log_conditional(self, entry: Array, further: Array) -> Array:
        share, rest = self._parts
        gamma = _log1p_product(2 * share * np.exp(-_log1p_product(2 * share, entry)), further) / 2
        return rest.log_conditional((1 - share) * entry, (1 - share) * further) - gamma

    @quiet
    def _log_survivor_moment(self, s: Array, order: Array) -> Array:
        share, rest = self._parts
        s = np.minimum((1 - share) * s, np.finfo(float).max)
        return order * np.log1p(-share) + rest._log_survivor_moment(s, order + 1) - rest.log_mean(s)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        share, rest = self._parts
        return (1 - share) / rest.sample(rng, size)


@quiet
def _log1p_product(scale: Array, s: Array) -> Array:
    """ln(1 + scale s), also where the product overflows or is zero times infinity."""
    result = np.log1p(scale * s)
    if np.isfinite(result).all():
        return result
    overflowed = np.where(scale == 0, 0.0, np.log(scale) + np.log(s))
    return np.where(np.isfinite(result), result, overflowed)


def _log_moment(order: Array, log_mean: Array, log_scale: Array, power: Any) -> Array:
    """A moment of the law whose cumulant j + 1 is its cumulant j times (j - power) scale."""
    power = np.expand_dims(power, -1)
    return log_polynomial(order, log_mean, log_scale, lambda n, k: (n - k * power, 1.0))


def _log_stable(rng: np.random.Generator, size: int, index: float) -> Array:
    """Logs of positive stable draws, by Kanter's representation."""
    angle = rng.uniform(0, np.pi, size)
    tail = np.log(np.sin((1 - index) * angle) / rng.exponential(size=size))
    return np.log(np.sin(index * angle)) + ((1 - index) * tail - np.log(np.sin(angle))) / index


def _tempered_stable(rng: np.random.Generator, size: int, index: float, mass: float) -> Array:
    """Draws with log Laplace transform -mass ((1 + s)**index - 1).

    Each is a sum of stable pieces, so small that rejection keeps at least 1/e of them.
    """
    pieces = math.ceil(mass)
    total, missing = np.zeros(size), np.full(size, pieces)
    while (rows := np.flatnonzero(missing)).size:
        log_piece = _log_stable(rng, rows.size, index) + math.log(mass / pieces) / index
        kept = log_piece < np.log(rng.exponential(size=rows.size))
        total[rows[kept]] += np.exp(log_piece[kept])
        missing[rows[kept]] -= 1
    return total
