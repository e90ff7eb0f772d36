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

TREND, TREND_BY_AGE, SELECT = "trend", "trend_by_age", "select_"
MOST_SELECT_EFFECTS = 5
SLOPE_YEARS = 10
PIVOT = 70


class Timing(ABC):
    """`year` is the time of the graduation's own rates, such as 2020.5, if they move with time."""

    year: float | None
    select_period: int

    @abstractmethod
    def log_multiple(self, age: Array, time: Array | None, duration: Array) -> Array:
        """ln of the factor on the force. `duration` is in whole years, and may be infinite.

        With no `time` it is that of `year`. Draws of the parameters give a leading axis.
        """


@dataclass(frozen=True)
class TimeEffects(Timing):
    """A trend and select effects, each a coefficient in ln mu.

    `trend` is the change in a year at the age `PIVOT`, and `trend_by_age` its own change for each
    year of age between the two `ages`. `select_d` is the effect in policy year d, from 0. Between
    the years that have one it runs straight, and it reaches 0 at the end of the select period.
    """

    coefficients: Mapping[str, Any]
    year: float | None = None
    select_period: int = 0
    ages: tuple[float, float] = (0.0, np.inf)

    @classmethod
    def at_zero(cls, trend: bool, by_age: bool, select_period: int, **fixed: Any) -> TimeEffects:
        names = []
        if trend:
            names.append(TREND)
        if by_age:
            names.append(TREND_BY_AGE)
        names += [f"{SELECT}{duration}" for duration in _knots(select_period)]
        return cls(dict.fromkeys(names, 0.0), select_period=select_period, **fixed)

    def with_vector(self, vector: Array) -> Self:
        """With these coefficients, in their order. A leading axis holds draws."""
        columns = map(float, vector) if vector.ndim == 1 else vector.T[..., None]
        return replace(self, coefficients=dict(zip(self.coefficients, columns, strict=True)))

    @property
    def vector(self) -> Array:
        return np.hstack(np.broadcast_arrays(*self.coefficients.values()))

    def log_multiple(self, age: Array, time: Array | None, duration: Array) -> Array:
        return np.tensordot(self.vector, self.terms(age, time, duration), 1)

    def terms(self, age: Array, time: Array | None, duration: Array) -> Array:
        """What each coefficient multiplies, along the first axis."""
        years = 0.0 if time is None or self.year is None else time - self.year
        knots = [*_knots(self.select_period), self.select_period]
        select = [np.interp(duration, knots, row) for row in np.eye(len(knots))[:-1]]
        trends = [years, years * (np.clip(age, *self.ages) - PIVOT)]
        terms = [*trends[: len(self.coefficients) - len(select)], *select]
        return np.array(np.broadcast_arrays(age, years, duration, *terms)[3:], float)

    def slopes(self, age: Array, time: Array, duration: Array) -> Array:
        """How fast the `terms` change for a life, as its age and the time advance together."""
        h = 0.5  # The terms are quadratic, so the difference is exact.
        free = replace(self, ages=(-np.inf, np.inf))
        return free.terms(age + h, time + h, duration) - free.terms(age - h, time - h, duration)


def _knots(select_period: int) -> list[int]:
    """The policy years that have an effect of their own: all, or ever fewer in a long period."""
    if select_period <= MOST_SELECT_EFFECTS:
        return list(range(select_period))
    later = np.geomspace(2, select_period, MOST_SELECT_EFFECTS - 1)[:-1]
    return sorted({0, 1, *np.round(later).astype(int).tolist()})


@dataclass(frozen=True, eq=False)
class Surface(Timing):
    """ln mu for each of the `times` and each row of ages between `edges`, smoothed both ways.

    After the last time each age keeps its slope over the last `SLOPE_YEARS`. Ages outside the
    edges move with the nearest. `information` and `smoothing` give the surface's precision.
    `parameters_by_age` is the part of its effective parameters that follows the totals by age.
    """

    times: Array
    edges: Array
    log_force: Array
    information: Array
    smoothing: tuple[float, float]
    parameters_by_age: float
    select_period: int = 0

    @property
    def year(self) -> float:  # type: ignore[override]
        return float(self.times[-1])

    def log_multiple(self, age: Array, time: Array | None, duration: Array) -> Array:
        age, time = np.broadcast_arrays(age, self.year if time is None else time)
        row = np.clip(np.searchsorted(self.edges, age, "right") - 1, 0, len(self.edges) - 2)
        times, surface, last = self.times, self.log_force, len(self.times) - 1
        before = np.clip(np.searchsorted(times, time) - 1, 0, last - 1)
        after = before + 1
        before = np.where(time > self.year, max(last - SLOPE_YEARS, 0), before)
        share = (np.maximum(time, times[0]) - times[before]) / (times[after] - times[before])
        between = (1 - share) * surface[..., before, row] + share * surface[..., after, row]
        return np.asarray(between - surface[..., last, row])
