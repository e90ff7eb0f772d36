"""When a population's data were observed, and so the date of the rates that are fitted to them."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from frailgrad.checks import unchecked
from frailgrad.experience.result import Experience
from frailgrad.fitting.result import Fit
from frailgrad.groups import in_group
from frailgrad.models.improvement import Improvement
from frailgrad.models.table import Table
from frailgrad.samples.base import fitted_timing, timing_of
from frailgrad.settings.axes import Axes
from frailgrad.study.records import DataDates
from frailgrad.study.standard import Standard, ultimate_if_any

_AGES = np.arange(131.0)


def data_dates(experience: Experience, group: Mapping[str, str], axes: Axes) -> DataDates | None:
    """The centre is each age's mean time of exposure, averaged over the deaths."""
    by_year = experience.exposure_by_year
    if by_year is None:
        return None
    years, own = pd.to_numeric(by_year["year"], errors="coerce"), in_group(by_year, group)
    if years.isna().any() or not own.any() or years.min() < 1000:
        return None
    first, last = int(years[own].min()), int(years[own].max())
    shocks = [year for year in axes.shock_years if (years[own] == year).any()]
    if (ordinary := own & ~years.isin(shocks).to_numpy()).any():
        own = ordinary
    rows, year = by_year[own], years[own].to_numpy(float)
    start, end = experience.summary.get("span") or (-math.inf, math.inf)
    time = (np.clip(year, start, end) + np.clip(year + 1, start, end)) / 2
    totals = rows.groupby("age")[["deaths", "central_exposure"]].transform("sum")
    weights = rows["central_exposure"] * (totals["deaths"] + 1e-9) / totals["central_exposure"]
    centre = round(float(np.average(time, weights=weights.fillna(0))), 3)
    return DataDates(first, last, centre, int(years.max()) + 1, shocks)


def date_of_fits(experience: Experience, group: Mapping[str, str], axes: Axes) -> float | None:
    """The middle of the last year under a trend, and otherwise the centre of the data."""
    dates = data_dates(experience, group, axes)
    if dates is None:
        return None
    return dates.last + 0.5 if axes.trend else dates.centre


def table_for_fits(
    standard: Standard | None, experience: Experience, group: Mapping[str, str], axes: Axes
) -> Table | None:
    """The group's ultimate rates at that date, for a fit to build on, if it has any."""
    if standard is None:
        return None
    date = date_of_fits(experience, group, axes) if standard.scale else None
    return ultimate_if_any(standard, group, date)


def date_of_rates(
    fit: Fit, data: DataDates | None, standard: Standard | None, base_year: float | None
) -> float | None:
    """The time to which a graduation's own rates apply, if that is known."""
    timing = timing_of(fit.model)
    if timing and timing.year:
        return timing.year
    if data and fit.method.is_fitted:
        return data.centre
    if standard and not fit.method.is_fitted:
        base_year = standard.base_year
    return base_year + 0.5 if base_year else None


def trend_as_scale(fit: Fit) -> Improvement:
    """The yearly fall at each age that continues a graduation's fitted trend."""
    timing, ultimate = fitted_timing(fit.model), np.full(len(_AGES), np.inf)
    if timing is None or timing.year is None:
        return Improvement.flat(0)
    change = timing.log_multiple(_AGES + 0.5, timing.year + 1 + 0 * _AGES, ultimate)
    with unchecked():  # A trend by age may be steep at ages far from the data.
        return Improvement(-np.expm1(change)[None])
