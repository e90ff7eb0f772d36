"""Interval limits from values computed under draws of the fitted parameters."""

from __future__ import annotations

import numpy as np

from frailgrad.arrays import Array
from frailgrad.intervals import TAIL


def limits(values: Array) -> tuple[Array, Array]:
    """The 95% limits over the first axis.

    A draw that is not finite could lie anywhere, so it counts against both limits. When such draws
    fill a tail, the limit is NaN.
    """
    finite = np.isfinite(values)
    lower = np.quantile(np.where(finite, values, -np.inf), TAIL, axis=0, method="lower")
    upper = np.quantile(np.where(finite, values, np.inf), 1 - TAIL, axis=0, method="higher")
    return np.where(np.isinf(lower), np.nan, lower), np.where(np.isinf(upper), np.nan, upper)
