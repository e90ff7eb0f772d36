"""The date of one population's rates, the improvement that is assumed, and both in words."""

from __future__ import annotations

import calendar
import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from frailgrad.errors import InputError
from frailgrad.experience.clean.anniversaries import day_number, exact_year
from frailgrad.fitting.result import Fit
from frailgrad.models.basis import Basis
from frailgrad.models.improvement import Improvement
from frailgrad.models.mortality import Mortality
from frailgrad.models.terms import PIVOT, TREND, TREND_BY_AGE
from frailgrad.models.timing import TimeEffects, Timing
from frailgrad.printing import day_in_words, with_and
from frailgrad.samples.base import timing_of
from frailgrad.settings.projection import FITTED, Projecting
from frailgrad.study.dates import date_of_rates, trend_as_scale
from frailgrad.study.records import DataDates
from frailgrad.study.scale import Scale
from frailgrad.study.standard import Standard

ON_THE_TREND = "The fitted trend changes the force of mortality"
# Rates that are used this many years from their date, as they stand, earn a warning.
_STALE_YEARS = 2


@dataclass(frozen=True, eq=False)
class Projection:
    """`date` is the time to which the `fit`'s own rates apply, if it is known.

    `day` is that of the valuation. `scale` is the improvement. If that is `fitted`, it is the
    selected graduation's trend, for rivals that have none.
    """

    fit: Fit
    data: DataDates | None
    date: float | None
    day: datetime.date | None
    fitted: bool
    scale: Improvement | None
    name: str
    """What the results call the improvement."""
    title: str = ""
    """That under which the scale was published."""

    @classmethod
    def of(
        cls,
        fit: Fit,
        group: Mapping[str, str],
        data: DataDates | None,
        scale: Scale | None,
        standard: Standard | None,
        settings: Projecting,
    ) -> Projection:
        date = date_of_rates(fit, data, standard, settings.base_year)
        day, fitted = settings.valuation_date, settings.improvement == FITTED
        if settings.valuation_year:
            day = datetime.date(settings.valuation_year, 1, 1)
        if fitted or scale:
            if not date:
                raise InputError(
                    "`improvement` needs the date of the rates, and no calendar year comes with "
                    "them. Set `base_year` (--base-year)."
                )
            if not day and data:
                day = datetime.date(data.following, 1, 1)
            if not day:
                raise InputError("`improvement` needs `valuation_year`, as the data have no years.")
        if scale:
            return cls(
                fit, data, date, day, fitted, scale.for_group(group), scale.name, scale.title
            )
        if fitted:
            return cls(fit, data, date, day, fitted, trend_as_scale(fit), FITTED)
        return cls(fit, data, date, day, fitted, None, "none")

    @property
    def year(self) -> float | None:
        """The time of the valuation, such as 2025.25."""
        return exact_year(day_number(self.day)) if self.day else None

    @property
    def improves(self) -> bool:
        return self.scale is not None

    @property
    def timing(self) -> Timing | None:
        return timing_of(self.fit.model)

    @property
    def select_period(self) -> int:
        return self.timing.select_period if self.timing else 0

    def projected(self, rates: Mortality, duration: float, cohort: bool) -> Mortality:
        """The graduation's rates at the valuation's date, and with its improvement."""
        if rates.timing is None and not self.improves:
            return rates
        improvement: Any = self.scale
        if self.fitted and rates.timing and rates.timing.year:
            improvement = FITTED
        from_year = self.date - 0.5 if self.date else None
        return Basis(rates, self.year, improvement, from_year, duration, cohort)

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

    @property
    def years_left_out(self) -> str:
        """The shock years whose excess is not in the rates, in words."""
        if self.data and self.data.shock_years and self.fit.method.is_fitted:
            return with_and(map(str, self.data.shock_years))
        return ""

    def sentences(self) -> Iterator[str]:
        yield self._dated()
        if isinstance(effects := self.timing, TimeEffects) and TREND.name in effects.coefficients:
            yield _trend_in_words(self.fit, effects)
        if self.years_left_out:
            yield f"The excess mortality of {self.years_left_out} is not in these rates."
        if self.day:
            yield f"Values are as at {day_in_words(self.day)}."
        if not self.improves:
            yield "No future improvement is assumed."
            return
        how = "goes on following the fitted trend" if self.fitted else f"improves by {self.name}"
        yield f"EPVs follow each life's cohort, on the assumption that mortality {how}."
        if self.fitted:
            yield "The intervals include the error in that trend, but not the risk that it changes."
        else:
            yield "The intervals do not allow for that assumption being wrong."

    def date_in_words(self, standard: Standard | None) -> str:
        """For the statement of the basis. A table that a scale moves keeps its own date."""
        method = self.fit.method
        when = _in_words(self.date) if self.date else ""
        keeps_its_date = standard and (standard.scale or not method.is_fitted)
        if standard and standard.base_year and method.states_a_table and keeps_its_date:
            when = _year_from(standard.base_year)
        return f"as the rates of {when}" if when else "at no stated date"

    def improvement_in_words(self) -> str:
        if self.fitted:
            return "improving from then by the fitted trend"
        if self.improves:
            return f"improving from then by {self.title or self.name}"
        if self.applies_to and self.applies_to != self.date:
            moved = f"moved by the fitted trend to {_in_words(self.applies_to)}"
            return f"{moved}, with no future improvement"
        return "with no future improvement"

    def valuation_in_words(self) -> str:
        if not self.day:
            return ""
        text = f"They are as at {day_in_words(self.day)}"
        if self._moves and self.applies_to:
            text += f", and q is that of {_in_words(self.applies_to)}"
        return f"{text}."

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
            years = f"{data.first} to {data.last}"
            if data.shock_years and not self._moves:
                years += f", without {with_and(map(str, data.shock_years))}"
            return f"{text}, the {place} of the data ({years})."
        return f"{text}."

    def warnings(self) -> Iterator[str]:
        if not (self.day and self.year and self.date) or self.improves:
            return
        gap, data = self.year + 0.5 - self.date, self.data
        if not self._moves and abs(gap) >= _STALE_YEARS:
            yield (
                f"The rates are those of {_in_words(self.date)}, and are used in {self.day.year} "
                "as they stand. To move them, give `improvement` or fit a `trend`."
            )
        elif self._moves and data and not data.first <= self.day.year <= data.following:
            yield (
                f"The rates for {self.day.year} assume that the fitted trend holds outside the "
                f"data ({data.first} to {data.last}). They do not improve after that year, unless "
                "you give `improvement`."
            )


def _trend_in_words(fit: Fit, effects: TimeEffects) -> str:
    trend = fit.parameter(TREND.name)
    change, lower, upper = np.expm1([trend.estimate, trend.lower, trend.upper])
    at = f" at age {PIVOT}" if TREND_BY_AGE.name in effects.coefficients else ""
    return f"{ON_THE_TREND} by {change:+.2%} a year{at} ({lower:+.2%} to {upper:+.2%})."


def _year_from(start: float) -> str:
    year, part = divmod(start, 1)
    if not part:
        return _in_words(start + 0.5)
    return f"the year from {calendar.month_name[min(round(12 * part), 11) + 1]} {year:.0f}"


def _in_words(time: float) -> str:
    year, part = divmod(time, 1)
    if part == 0.5:
        return f"the calendar year {year:.0f}"
    return f"about {calendar.month_name[int(12 * part) + 1]} {year:.0f}"
