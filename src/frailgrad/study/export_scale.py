"""A fitted trend as a scale of improvement, which moves the exported rates to any other year."""

from __future__ import annotations

import datetime
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.samples.base import fitted_timing
from frailgrad.settings.intake import LAST_YEAR
from frailgrad.study.basis import ValuationBasis
from frailgrad.study.valued_life import ValuedLife


@np.errstate(all="ignore")
def fitted_scale(life: ValuedLife, ages: Array) -> pd.DataFrame | None:
    """The yearly fall in q, `rate`, by exact `age` and `year`, if the graduation has a trend.

    It follows the trend over the years of the data, and the valuation's assumption after them.
    """
    projection, timing = life.basis.projection, fitted_timing(life.fit.model)
    if timing is None or timing.year is None or projection.data is None:
        return None
    valued_on = projection.day or datetime.date(math.floor(timing.year), 1, 1)
    ahead = len(ages) if projection.improves else 1
    first, last = min(projection.data.first, valued_on.year), valued_on.year + ahead
    years = np.arange(first, min(last + 1, LAST_YEAR))
    qx = []
    for year in years.tolist():
        day = datetime.date(year, 1, 1)
        if year >= valued_on.year and not projection.improves:
            day = valued_on
        basis = _on(life.basis, day)
        qx.append(basis.mortality(life.rates, duration=math.inf).q(ages.astype(float)))
    falls = 1 - np.divide(qx[1:], qx[:-1])
    table = {"age": np.repeat(ages, len(falls)), "year": np.tile(years[1:], len(ages))}
    return pd.DataFrame({**table, "rate": falls.T.ravel()}).dropna()


def _on(basis: ValuationBasis, day: datetime.date) -> ValuationBasis:
    heavier = [_on(one, day) for one in basis.heavier]
    return replace(basis, projection=replace(basis.projection, day=day), heavier=heavier)
