"""Actual over expected deaths, with intervals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from frailgrad.errors import InputError

_TAIL = 0.025


def actual_over_expected(
    deaths: pd.DataFrame, by: str | Sequence[str] = (), dispersion: float = 1.0
) -> pd.DataFrame:
    """`actual`, `expected`, their `ratio` and its 95% limits, overall or for each label in `by`.

    The limits are exact for Poisson deaths (Garwood). They are scaled to the variance ratio
    `dispersion`, and to a `variance` column if `deaths` has one.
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
    expected = sums["expected"].where(sums["expected"] > 0)
    scale = dispersion * sums["variance"] / expected
    count, per_death = sums["actual"] / scale, scale / expected
    table = sums[["actual", "expected"]].assign(
        ratio=sums["actual"] / expected,
        lower=np.where(count == 0, 0, special.gammaincinv(count, _TAIL)) * per_death,
        upper=special.gammaincinv(count + 1, 1 - _TAIL) * per_death,
    )
    return table.reset_index(drop=not labels)
