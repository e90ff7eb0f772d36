"""The densities of the frailties that have one in closed form. Each has a positive variance."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import i1e

from frailgrad.arrays import Array
from frailgrad.models.frailties.power_variance import (
    Gamma,
    InverseGaussian,
    NoncentralGamma,
    ReciprocalInverseGaussian,
)
from frailgrad.models.frailties.saddlepoint import InverseGamma, Lognormal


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


LOG_DENSITIES: dict[Any, Callable[[Array, float], Array]] = {
    Gamma: _gamma,
    InverseGaussian: _inverse_gaussian,
    NoncentralGamma: _noncentral_gamma,
    Lognormal: _lognormal,
    InverseGamma: _inverse_gamma,
    ReciprocalInverseGaussian: _reciprocal_inverse_gaussian,
}
