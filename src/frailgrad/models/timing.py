"""How a graduation's rates depend on calendar time and policy duration.

A graduation is a curve by age: its ultimate rates at one date. Its `timing` multiplies that force
of mortality for any other date and for the select years.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.models.terms import SHOCK, Place, term_of

SLOPE_YEARS = 10


class Timing(ABC):
    """`year` is the time of the graduation's own rates, such as 2020.5, if they move with time."""

    year: float | None
    select_period: int

    @abstractmethod
    def log_multiple(self, age: Array, time: Array | None, duration: Array) -> Array:
        """ln of the factor on the force. `duration` is in whole years, and may be infinite.

        With no `time` it is that of `year`. Draws of the parameters give a leading axis.
        """

    def log_multiple_in_data(self, age: Array, time: Array | None, duration: Array) -> Array:
        """The same for exposure that was observed, which alone has the level of a shock year."""
        return self.log_multiple(age, time, duration)


@dataclass(frozen=True)
class TimeEffects(Timing):
    """The linear predictor: a coefficient in ln mu for each of some `terms.TERMS`, by name.

    `trend` is the change in a year at age 70, and `trend_by_age` its own change for each year of
    age between the two `ages`. `shock_y` is the level of calendar year y, and `select_d` the
    effect in policy year d, from 0.
    """

    coefficients: Mapping[str, Any]
    year: float | None = None
    select_period: int = 0
    ages: tuple[float, float] = (0.0, np.inf)

    def with_vector(self, vector: Array) -> Self:
        """With these coefficients, in their order. A leading axis holds draws."""
        columns = map(float, vector) if vector.ndim == 1 else vector.T[..., None]
        return replace(self, coefficients=dict(zip(self.coefficients, columns, strict=True)))

    @property
    def vector(self) -> Array:
        return np.hstack(np.broadcast_arrays(*self.coefficients.values()))

    def log_multiple(self, age: Array, time: Array | None, duration: Array) -> Array:
        return np.tensordot(self.vector, self.terms(age, time, duration), 1)

    def log_multiple_in_data(self, age: Array, time: Array | None, duration: Array) -> Array:
        return np.tensordot(self.vector, self.terms_in_data(age, time, duration), 1)

    @property
    def shock_years(self) -> list[int]:
        return [year for year in SHOCK.among(self.coefficients).values() if year]

    def terms(
        self, age: Array, time: Array | None, duration: Array, shock_year: Array | float = np.nan
    ) -> Array:
        """What each coefficient multiplies, along the first axis."""
        place = Place(
            age=np.clip(age, *self.ages),
            years_on=0.0 if time is None or self.year is None else time - self.year,
            calendar_year=shock_year,
            duration=duration,
            select_period=self.select_period,
        )
        columns = [term.column(place, number) for term, number in map(term_of, self.coefficients)]
        return np.array(np.broadcast_arrays(age, place.years_on, duration, *columns)[3:], float)

    def terms_in_data(self, age: Array, time: Array | None, duration: Array) -> Array:
        return self.terms(age, time, duration, np.nan if time is None else np.floor(time))

    def slopes(self, age: Array, time: Array, duration: Array) -> Array:
        """How fast the `terms` change for a life, as its age and the time advance together."""
        h = 0.5  # The terms are quadratic, so the difference is exact.
        free = replace(self, ages=(-np.inf, np.inf))
        return free.terms(age + h, time + h, duration) - free.terms(age - h, time - h, duration)


@dataclass(frozen=True, eq=False)
class Surface(Timing):
    """ln mu for each of the `times` and each row of ages between `edges`, smoothed both ways.

    After the last time each age keeps its slope over the last `SLOPE_YEARS`. Ages outside the
    edges move with the nearest. `information` and `smoothing` give the surface's precision.
    `parameters_by_age` is the part of its effective parameters that follows the totals by age.
    The rates are those of the last time, or of the `last_year` of data that end in shock years.
    `exposure_error` is the standard error that late reports leave at each time, all together.
    """

    times: Array
    edges: Array
    log_force: Array
    information: Array
    smoothing: tuple[float, float]
    parameters_by_age: float
    select_period: int = 0
    last_year: float | None = None
    exposure_error: Array | None = None

    @property
    def year(self) -> float:  # type: ignore[override]
        return self.last_year or float(self.times[-1])

    @property
    def own_log_force(self) -> Array:
        """That of each row of ages in the `year`."""
        return self._at(np.arange(len(self.edges) - 1), np.asarray(self.year))

    def log_multiple(self, age: Array, time: Array | None, duration: Array) -> Array:
        age, time = np.broadcast_arrays(age, self.year if time is None else time)
        row = np.clip(np.searchsorted(self.edges, age, "right") - 1, 0, len(self.edges) - 2)
        return np.asarray(self._at(row, time) - self.own_log_force[..., row])

    def _at(self, row: Array, time: Array) -> Array:
        times, surface, last = self.times, self.log_force, len(self.times) - 1
        before = np.clip(np.searchsorted(times, time) - 1, 0, last - 1)
        after = before + 1
        before = np.where(time > times[-1], max(last - SLOPE_YEARS, 0), before)
        share = (np.maximum(time, times[0]) - times[before]) / (times[after] - times[before])
        before, after = (np.broadcast_to(place, row.shape) for place in (before, after))
        return np.asarray(
            (1 - share) * surface[..., before, row] + share * surface[..., after, row]
        )
