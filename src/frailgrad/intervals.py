"""Every interval in the results holds 95%."""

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
