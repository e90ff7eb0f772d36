"""Methods that several of the papers use and a study does not."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.experience.samples import Lives
from frailgrad.intervals import within_error


def as_lifetimes(values: ArrayLike) -> Lives:
    """Numbers taken as complete lifetimes, so that a fit maximises their density."""
    exits = np.asarray(values, dtype=float)
    return Lives(np.zeros_like(exits), exits, np.ones(len(exits), dtype=bool))


def quoted(value: float, error: float) -> float:
    """`value` for a table, with no digit that its Monte Carlo `error` swamps."""
    return float(within_error(value, error) or "nan")


def independence_test(first: ArrayLike, second: ArrayLike) -> dict[str, float]:
    """Pearson's test on the cross-tabulation of two columns, each distinct value being a class.

    With n distinct values in each it gives n(n - 1) on (n - 1)**2 degrees of freedom.
    """
    from scipy.stats import chi2_contingency

    test = chi2_contingency(pd.crosstab(np.asarray(first), np.asarray(second)), correction=False)
    return {"statistic": test.statistic, "df": test.dof, "p_value": test.pvalue}


def two_sample_test(first: ArrayLike, second: ArrayLike) -> dict[str, float]:
    """The exact Kolmogorov-Smirnov test of two columns as samples, whose order plays no part."""
    from scipy.stats import ks_2samp

    test = ks_2samp(first, second, method="exact")
    return {"p_value": test.pvalue, "statistic": test.statistic}


def distances(samples: Array, column: Array) -> Array:
    """That test's statistic, for each row of `samples` against a column of as many values."""
    points = np.concatenate([samples, np.broadcast_to(column, samples.shape)], axis=-1)[..., None]
    below = (samples[..., None, :] <= points).mean(axis=-1) - (column <= points).mean(axis=-1)
    return np.asarray(np.abs(below).max(axis=-1))
