"""The date of one population's rates, the improvement that is assumed, and both in words."""

from __future__ import annotations

import calendar
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.checks import unchecked
from frailgrad.errors import InputError
from frailgrad.fitting.result import Fit
from frailgrad.models.basis import Basis
from frailgrad.models.improvement import Improvement
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import PIVOT, TREND, TREND_BY_AGE, TimeEffects, Timing
from frailgrad.samples.base import timing_of
from frailgrad.settings.projection import FITTED, Projecting
from frailgrad.study.records import DataDates
from frailgrad.study.scale import Scale

# Rates that are used this many years from their date, as they stand, earn a warning.
_STALE_YEARS = 2
_AGES = np.arange(131.0)


def data_dates(
    by_year: pd.DataFrame | None, group: Mapping[str, str], span: list[float] | None
) -> DataDates | None:
    """The centre is each age's mean time of exposure, averaged over the deaths."""
    if by_year is None:
        return None
    years = pd.to_numeric(by_year["year"], errors="coerce")
    own = by_year[list(group)].eq(pd.Series(group, dtype=object)).all(axis=1)
    if years.isna().any() or not own.any() or years.min() < 1000:
        return None
    rows, year = by_year[own], years[own].to_numpy(float)
    start, end = span or (-math.inf, math.inf)
    time = (np.clip(year, start, end) + np.clip(year + 1, start, end)) / 2
    totals = rows.groupby("age")[["deaths", "central_exposure"]].transform("sum")
    weights = rows["central_exposure"] * (totals["deaths"] + 1e-9) / totals["central_exposure"]
    centre = round(float(np.average(time, weights=weights.fillna(0))), 3)
    return DataDates(int(year.min()), int(year.max()), centre, int(years.max()) + 1)


@dataclass(frozen=True, eq=False)
class Projection:
    """`date` is the time to which the selected graduation's own rates apply, if it is known.

    `year` is that of the valuation. `scale` is the improvement, if it is not `fitted`.
    """

    fit: Fit
    data: DataDates | None
    date: float | None
    year: int | None
    fitted: bool
    scale: Improvement | None
    name: str
    """What the results call the improvement."""

    @classmethod
    def of(
        cls,
        fit: Fit,
        group: Mapping[str, str],
        data: DataDates | None,
        scale: Scale | None,
        base_year: int | None,
        settings: Projecting,
    ) -> Projection:
        date = _date_of_rates(fit, data, base_year)
        year, fitted = settings.valuation_year, settings.improvement == FITTED
        if fitted or scale:
            if not date:
                raise InputError(
                    "`improvement` needs the date of the rates, and the data have no calendar "
                    "years. Set `base_year` (--base-year)."
                )
            if not year and data:
                year = data.following
            if not year:
                raise InputError("`improvement` needs `valuation_year`, as the data have no years.")
        if scale:
            return cls(fit, data, date, year, fitted, scale.for_group(group), scale.name)
        return cls(fit, data, date, year, fitted, None, FITTED if fitted else "none")

    @property
    def improves(self) -> bool:
        return self.fitted or self.scale is not None

    @property
    def timing(self) -> Timing | None:
        return timing_of(self.fit.model)

    @property
    def select_period(self) -> int:
        return self.timing.select_period if self.timing else 0

    def projected(
        self, rates: Mortality, base_year: int | None, duration: float | None, cohort: bool
    ) -> Mortality:
        """The graduation, or a rival to it, at the valuation's date and with its improvement.

        A rival without a trend takes that of the selected graduation, from its `base_year` or else
        from the date of the data. With no `duration` it is ultimate, unless the selected one has
        select years too.
        """
        if rates.timing is None and not self.improves:
            return rates
        improvement: Any = FITTED if self.fitted else self.scale
        if self.fitted and not (rates.timing and rates.timing.year):
            improvement = self._trend_as_scale()
        if duration is None:
            duration = 0 if self.select_period else math.inf
        date = self.data.centre if self.data else self.date
        from_year = base_year or (date - 0.5 if date else None)
        return Basis(rates, self.year, improvement, from_year, duration, cohort)

    def _trend_as_scale(self) -> Improvement:
        timing, ultimate = self.timing, np.full(len(_AGES), np.inf)
        if timing is None or timing.year is None:
            return Improvement.flat(0)
        change = timing.log_multiple(_AGES + 0.5, timing.year + 1 + 0 * _AGES, ultimate)
        with unchecked():  # A trend by age may be steep at ages far from the data.
            return Improvement(-np.expm1(change)[None])

    @property
    def _moves(self) -> bool:
        return self.improves or bool(self.timing and self.timing.year)

    @property
    def applies_to(self) -> float | None:
        """The time of the life table's rates: the middle of a calendar year, if it is one's."""
        return self.year + 0.5 if self.year and self._moves else self.date

    def columns(self) -> dict[str, Any]:
        """What every table of rates or values says of its date."""
        return {"rates_date": self.applies_to or math.nan, "improvement": self.name}

    def sentences(self) -> Iterator[str]:
        yield self._dated()
        if isinstance(effects := self.timing, TimeEffects) and TREND in effects.coefficients:
            yield _trend_in_words(self.fit, effects)
        if self.year:
            yield f"Values are as at 1 January {self.year}."
        if not self.improves:
            yield "No future improvement is assumed."
            return
        how = "goes on following the fitted trend" if self.fitted else f"improves by {self.name}"
        yield f"EPVs follow each life's cohort, on the assumption that mortality {how}."
        if self.fitted:
            yield "The intervals include the error in that trend, but not the risk that it changes."
        else:
            yield "The intervals do not allow for that assumption being wrong."

    def _dated(self) -> str:
        data, applies = self.data, self.applies_to
        if not applies:
            cause = "The data have no dates"
            if not self.fit.method.is_fitted:
                cause = "The table's date is not given"
            return f"{cause}, so the date of the rates is not known (`base_year`)."
        assert self.date is not None
        text = f"The life table applies to {_in_words(applies)}"
        if applies != self.date:
            return f"{text}, moved there from {_in_words(self.date)}."
        if data and self.fit.method.is_fitted and data.first < data.last:
            place = "last year" if self._moves else "centre"
            return f"{text}, the {place} of the data ({data.first} to {data.last})."
        return f"{text}."

    def warnings(self) -> Iterator[str]:
        if not (self.year and self.date) or self.improves:
            return
        gap, data = self.year + 0.5 - self.date, self.data
        if not self._moves and abs(gap) >= _STALE_YEARS:
            yield (
                f"The rates are those of {_in_words(self.date)}, and are used in {self.year} as "
                "they stand. To move them, give `improvement` or fit a `trend`."
            )
        elif self._moves and data and not data.first <= self.year <= data.following:
            yield (
                f"The rates for {self.year} assume that the fitted trend holds outside the data "
                f"({data.first} to {data.last}). They do not improve after that year, unless you "
                "give `improvement`."
            )


def _date_of_rates(fit: Fit, data: DataDates | None, base_year: int | None) -> float | None:
    timing = timing_of(fit.model)
    if timing and timing.year:
        return timing.year
    if data and fit.method.is_fitted:
        return data.centre
    return base_year + 0.5 if base_year else None


def _trend_in_words(fit: Fit, effects: TimeEffects) -> str:
    trend = fit.parameter(TREND)
    change, lower, upper = np.expm1([trend.estimate, trend.lower, trend.upper])
    at = f" at age {PIVOT}" if TREND_BY_AGE in effects.coefficients else ""
    return (
        f"The fitted trend changes the force of mortality by {change:+.2%} a year{at} "
        f"({lower:+.2%} to {upper:+.2%})."
    )


def _in_words(time: float) -> str:
    year, part = divmod(time, 1)
    if part == 0.5:
        return f"the calendar year {year:.0f}"
    return f"about {calendar.month_name[int(12 * part) + 1]} {year:.0f}"
