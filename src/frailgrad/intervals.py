"""Intervals, each of which holds 95%, and the digits that an error leaves worth quoting."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri

from frailgrad.arrays import Array

TAIL = 0.025
Z95 = float(ndtri(1 - TAIL))


def poisson_limits(count: ArrayLike) -> tuple[Array, Array]:
    """Garwood's exact limits for the mean of a Poisson count, which need not be whole."""
    count = np.asarray(count, dtype=float)
    return np.where(count == 0, 0, gammaincinv(count, TAIL)), gammaincinv(count + 1, 1 - TAIL)


def limits(values: Array) -> tuple[Array, Array]:
    """The 95% limits over the first axis.

    A draw that is not finite could lie anywhere, so it counts against both limits. When such draws
    fill a tail, the limit is NaN.
    """
    finite, last = np.isfinite(values), len(values) - 1
    low, high = math.floor(last * TAIL), math.ceil(last * (1 - TAIL))
    if finite.all():
        ordered = np.sort(values, axis=0)
        return np.array(ordered[low]), np.array(ordered[high])
    lower = np.partition(np.where(finite, values, -np.inf), low, axis=0)[low]
    upper = np.partition(np.where(finite, values, np.inf), high, axis=0)[high]
    return np.where(np.isinf(lower), np.nan, lower), np.where(np.isinf(upper), np.nan, upper)


def within_error(value: float, error: float) -> str:
    """`value` rounded so that its last digit is worth `error` or more, or to 0.1 with no error."""
    if not math.isfinite(value):
        return ""
    decimals = -math.ceil(math.log10(error)) if 0 < error < math.inf else 1
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"
