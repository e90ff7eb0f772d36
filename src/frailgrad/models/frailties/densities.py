"""The frailties whose density or point masses are known. Each has a positive variance."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import gammaln, i1e, logsumexp

from frailgrad.arrays import Array
from frailgrad.models.frailties.mixtures import NoncentralGammaShape, TwoPoint
from frailgrad.models.frailties.power_variance import (
    Gamma,
    InverseGaussian,
    NoncentralGamma,
    ReciprocalInverseGaussian,
)
from frailgrad.models.frailties.saddlepoint import InverseGamma, Lognormal

_STRIDES = np.arange(-40, 41)


def _gamma(z: Array, variance: float) -> Array:
    shape = 1 / variance
    return (shape - 1) * np.log(z) - shape * z + shape * math.log(shape) - math.lgamma(shape)


def _inverse_gaussian(z: Array, variance: float) -> Array:
    scale = -(math.log(2 * math.pi * variance) + 3 * np.log(z)) / 2
    return np.asarray(scale - (z - 1) ** 2 / (2 * variance * z))


def _noncentral_gamma(z: Array, variance: float) -> Array:
    """Without the share whose frailty is zero."""
    rate, root = 2 / variance, np.sqrt(z)
    return np.asarray(np.log(rate / root * i1e(2 * rate * root)) - rate * (1 - root) ** 2)


def _noncentral_gamma_shape(z: Array, variance: float, gamma_share: float) -> Array:
    """The series of gammas, in strides about its greatest term. Bessel's function underflows."""
    scale = NoncentralGammaShape(variance, gamma_share).scale
    shape, mean_count, x = gamma_share / scale, (1 - gamma_share) / scale, z[:, None] / scale
    peak = np.floor((np.sqrt(shape**2 + 4 * mean_count * x) - shape) / 2)
    stride = np.maximum(np.sqrt(peak) // 2, 1)
    count = peak + stride * _STRIDES
    poisson = count * math.log(mean_count) - mean_count - gammaln(count + 1)
    gamma = (shape + count - 1) * np.log(x) - x - gammaln(shape + count)
    return np.asarray(logsumexp(poisson + gamma + np.log(stride / scale), axis=-1))


def _lognormal(z: Array, variance: float) -> Array:
    spread = math.log1p(variance)
    scale = -np.log(z) - math.log(2 * math.pi * spread) / 2
    return np.asarray(scale - (np.log(z) + spread / 2) ** 2 / (2 * spread))


def _inverse_gamma(z: Array, variance: float) -> Array:
    shape = 2 + 1 / variance
    scale = shape * math.log(shape - 1) - math.lgamma(shape)
    return np.asarray(scale - (shape + 1) * np.log(z) - (shape - 1) / z)


def _reciprocal_inverse_gaussian(z: Array, variance: float) -> Array:
    rest = 1 - 2 * variance / (1 + math.sqrt(1 + 4 * variance))
    return np.asarray(_inverse_gaussian(rest / z, 1 / rest - 1) + math.log(rest) - 2 * np.log(z))


def _two_point(frailty: TwoPoint) -> tuple[Array, Array]:
    low, high, low_share, high_share = frailty.groups
    return np.array([low, high]), np.log([low_share, high_share])


# Each takes the frailties z, and then the law's parameters.
LOG_DENSITIES: dict[Any, Callable[..., Array]] = {
    Gamma: _gamma,
    InverseGaussian: _inverse_gaussian,
    NoncentralGamma: _noncentral_gamma,
    NoncentralGammaShape: _noncentral_gamma_shape,
    Lognormal: _lognormal,
    InverseGamma: _inverse_gamma,
    ReciprocalInverseGaussian: _reciprocal_inverse_gaussian,
}
# Each takes the law, and gives its points and the logs of their shares.
POINT_MASSES: dict[Any, Callable[[Any], tuple[Array, Array]]] = {TwoPoint: _two_point}
CAN_BE_CUT = (*LOG_DENSITIES, *POINT_MASSES)
