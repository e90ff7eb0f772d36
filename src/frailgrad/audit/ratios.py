"""Actual over expected deaths, with intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.intervals import poisson_limits


def actual_over_expected(
    deaths: pd.DataFrame, by: str | Sequence[str] = (), dispersion: float = 1.0
) -> pd.DataFrame:
    """Work out A/E with its 95% confidence limits, which are exact for Poisson deaths (Garwood).

    Args:
        deaths: A frame with the columns `actual` and `expected`. A column `variance` scales the
            limits.
        by: The columns for whose values to give A/E. By default it is given overall.
        dispersion: The variance ratio, which multiplies the variances.

    Returns:
        A frame of the `by` columns, `actual`, `expected`, `ratio`, `lower` and `upper`.

    Raises:
        InputError: If a column is missing.
    """
    labels = [by] if isinstance(by, str) else list(by)
    if missing := [name for name in [*labels, "actual", "expected"] if name not in deaths]:
        raise InputError(f"Actual over expected needs the column '{missing[0]}'.")
    parts = deaths[["actual", "expected"]].assign(
        variance=deaths.get("variance", deaths["expected"])
    )
    if labels:
        keys = [deaths[name] for name in labels]
        sums = parts.groupby(keys, dropna=False, observed=True).sum(skipna=False)
    else:
        sums = parts.sum(skipna=False).to_frame().T
    actual, expected, variance = (sums[name] for name in parts)
    table = pd.DataFrame(ratio_columns(actual, expected, variance, dispersion))
    return table.reset_index(drop=not labels)


@np.errstate(divide="ignore", invalid="ignore")
def ratio_columns(actual: Any, expected: Any, variance: Any, dispersion: float) -> dict[str, Any]:
    """The columns of `actual_over_expected`, from arrays or series of its sums."""
    divisor = np.asarray(expected, float)
    divisor = np.where(divisor > 0, divisor, np.nan)
    scale = dispersion * variance / divisor
    lower, upper = poisson_limits(actual / scale)
    return {
        "actual": actual,
        "expected": expected,
        "ratio": actual / divisor,
        "lower": lower * scale / divisor,
        "upper": upper * scale / divisor,
    }
