"""Frailties with no elementary Laplace transform.

Each integral is its value at the peak of the integrand, in closed form, times a correction of
order 1. Nothing overflows that way, and nothing large is subtracted.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import gammaln, kve, wrightomega

from frailgrad.arrays import Array
from frailgrad.models.frailties.base import UnitMean, quiet

_LARGEST = 1e305
_REACH = 8.2  # standard deviations, beyond which a normal density is below rounding
_BLOCK = 16_384  # quadrature points evaluated at once, few enough to stay in the cache
_DEBYE_FROM, _DEBYE_TERMS = 30.0, 11


@dataclass(frozen=True)
class Saddlepoint(UnitMean):
    """A frailty whose log moments are accurate absolutely, but not relatively near zero."""

    @quiet
    def log_conditional(self, entry: Array, further: Array) -> Array:
        before = self.log_moment(entry)
        result = np.asarray(self.log_moment(entry + further) - before)
        lost = ~(result < 1e-5 * (before - 1)) & (further < np.inf)
        if lost.any():  # integrate the survivors' mean instead, by Gauss's two-point rule
            variance, start, width = (
                np.broadcast_to(a, result.shape)[lost] for a in (self.variance, entry, further)
            )
            points = start + width * (0.5 + np.array([[-1], [1]]) / math.sqrt(12))
            means = np.exp(type(self)(variance).log_mean(points))
            result[lost] = -width * means.mean(axis=0)
        return np.where(further == np.inf, -np.inf, result)

    def _at_limits(self, s: Array, inside: Array, homogeneous: Any) -> Array:
        """Put in the values at variance 0 and at infinite s."""
        return np.where(self.variance == 0, homogeneous, np.where(s == np.inf, -np.inf, inside))


@dataclass(frozen=True)
class Lognormal(Saddlepoint):
    """Lognormal frailty, whose logarithm is normal with variance ln(1 + variance).

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
    """

    name = "lognormal"
    aliases = ("log_normal",)

    @quiet
    def log_moment(self, s: Array, order: Array | int = 0) -> Array:
        spread = np.log1p(self.variance)
        log_laplace, _ = _lognormal(np.log(s) + order * spread, spread)
        return self._at_limits(s, order * (order - 1) * spread / 2 + log_laplace, -s)

    @quiet
    def log_mean(self, s: Array) -> Array:
        return self._at_limits(s, _lognormal(np.log(s), np.log1p(self.variance))[1], 0.0)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        spread = math.log1p(self.variance)
        return rng.lognormal(-spread / 2, math.sqrt(spread), size)


@dataclass(frozen=True)
class InverseGamma(Saddlepoint):
    """Inverse gamma frailty: one over a gamma of shape 2 + 1 / variance.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
    """

    name = "inverse_gamma"
    aliases = ("reciprocal_gamma",)

    def _bessel_arguments(self, s: Array) -> tuple[Array, Array]:
        shape = 2 + 1 / np.maximum(self.variance, 1 / _LARGEST)
        return shape, 2 * np.sqrt(shape - 1) * np.sqrt(np.minimum(s, _LARGEST))

    @quiet
    def log_moment(self, s: Array, order: Array | int = 0) -> Array:
        shape, x = self._bessel_arguments(s)
        index = shape - order
        radius = np.hypot(index, x)
        larger = (radius + np.abs(index)) / 2
        # At the peak z: `pull` is s z, and `log_ratio` is ln of (the density's own peak) / z.
        pull = np.where(index > 0, x / 2 * (x / 2 / larger), larger)
        log_ratio = np.where(
            index > shape / 2,
            np.log1p((pull - order) / shape),
            np.where(index > 0, np.log(larger), 2 * np.log(x / 2) - np.log(larger)) - np.log(shape),
        )
        peak = order * (1 + np.log1p(-1 / shape)) + index * log_ratio - 2 * pull
        correction = _bessel_remainder(index, x) - _bessel_remainder(shape, np.zeros(()))
        inside = peak - np.log(radius / shape) / 2 + correction
        return self._at_limits(s, np.where((x == 0) & (index <= 0), np.inf, inside), -s)

    @quiet
    def log_mean(self, s: Array) -> Array:
        shape, x = self._bessel_arguments(s)
        radius = np.hypot(shape, x)
        change = (1 - 2 * shape) / (radius + np.hypot(shape - 1, x))
        peak = (shape - 1) * np.log1p((change - 1) / (radius + shape)) - change
        correction = _bessel_remainder(shape - 1, x) - _bessel_remainder(shape, x)
        log_mode = np.log(2 * (shape - 1) / (radius + shape))
        return self._at_limits(s, log_mode + peak - np.log1p(change / radius) / 2 + correction, 0.0)

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        shape = 2 + 1 / self.variance
        return (shape - 1) / rng.gamma(shape, size=size)


def _lognormal(log_s: Array, spread: Array) -> tuple[Array, Array]:
    """The log Laplace transform and the survivors' log mean, by the trapezoidal rule.

    With x the standard normal measured from the peak, the integrand is
    exp(-x**2 / 2 - pull (exp(sigma x) - 1 - sigma x)).
    """
    lambert = wrightomega(log_s + np.log(spread) - spread / 2)
    log_mode = -spread / 2 - lambert
    pull = np.where(lambert > 1, lambert / spread, np.exp(log_s + log_mode))
    sigma = np.sqrt(spread)
    right = (_REACH + sigma) / np.sqrt(1 + lambert)
    left = np.full_like(right, _REACH)
    for _ in range(3):  # each pass tightens a bound on where the integrand vanishes
        left = _REACH / np.sqrt(1 + 2 * lambert / (2 + sigma * left))
    nodes = 24 + math.ceil(48 * np.max(np.fmin(sigma, 5.0), initial=0.0) ** 1.2)
    step = (left + right) / (nodes - 1)

    columns = np.stack(np.broadcast_arrays(left, step, sigma, pull)).reshape(4, -1)
    sums = np.empty((2, columns.shape[1]))
    for start in range(0, columns.shape[1], _BLOCK // nodes):
        block = slice(start, start + _BLOCK // nodes)
        sums[:, block] = _trapezoid(nodes, *columns[:, block])
    total, excess = sums.reshape(2, *step.shape)
    log_laplace = np.log(total * step / math.sqrt(2 * math.pi)) - pull * (1 + lambert / 2)
    return log_laplace, log_mode + np.log1p(excess / total)


def _trapezoid(
    nodes: int, left: Array, step: Array, sigma: Array, pull: Array
) -> tuple[Array, Array]:
    x = np.arange(nodes)[:, None] * step - left
    log_z = sigma * x
    excess = np.expm1(log_z)
    weight = np.exp(pull * (log_z - excess) - x * x / 2)
    return weight.sum(axis=0), (weight * excess).sum(axis=0)


def _bessel_remainder(index: Array, x: Array) -> Array:
    """ln of the Bessel function K over its leading Debye term, finite even at x = 0."""
    index, x = np.broadcast_arrays(np.abs(index), x)
    radius = np.hypot(index, x)
    far = radius >= _DEBYE_FROM
    result = np.empty(radius.shape)
    series = polynomial.polyval2d(-1 / radius[far], (index[far] / radius[far]) ** 2, _debye())
    result[far] = np.log(series)

    index, x, radius = index[~far], x[~far], radius[~far]
    scaled = kve(index, x)
    exact = np.log(2 * scaled) + index * (index / (radius + x) - np.arcsinh(index / x))
    at_zero = gammaln(index) + index * (1 - np.log(index))
    result[~far] = np.where(np.isinf(scaled), at_zero, exact) + np.log(radius / (2 * np.pi)) / 2
    return result


@cache
def _debye() -> Array:
    """Row k holds Debye's polynomial u_k(p) / p**k, in powers of p**2 (DLMF 10.41.9)."""
    table = np.zeros((_DEBYE_TERMS, _DEBYE_TERMS))
    p, u = polynomial.Polynomial([0, 1]), polynomial.Polynomial([1])
    for k in range(_DEBYE_TERMS):
        table[k, : k + 1] = u.coef[k::2]
        u = p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8
    return table
