"""The terms of the linear predictor, which is added to ln mu. Each kind is one entry of `TERMS`.

A coefficient's name says which term it belongs to, so no code depends on their order.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array
from frailgrad.experience.strata import DURATION, YEAR
from frailgrad.settings.axes import Axes

MOST_SELECT_EFFECTS = 5
PIVOT = 70


@dataclass(frozen=True, kw_only=True)
class Place:
    """Where some exposure lies. The arrays broadcast."""

    age: Array
    years_on: Array | float
    """The time since the date of the graduation's own rates."""
    calendar_year: Array | float
    """That in which it was observed. In a valuation there is none, and it is NaN."""
    duration: Array
    select_period: int


@dataclass(frozen=True, kw_only=True)
class Term:
    """It has one coefficient, called `name`, or several, each called `name` and a number."""

    name: str
    axis: str
    """That of the strata along which it varies."""
    numbers: Callable[[Axes], Iterable[int | None]]
    """Those of the coefficients that the settings ask for."""
    column: Callable[[Place, int | None], Array | float]
    """What the coefficient with that number multiplies."""
    spread: float = 1.0
    """The usual spread of its columns, by which a search scales its steps."""

    def coefficient(self, number: int | None = None) -> str:
        return self.name if number is None else f"{self.name}_{number}"

    def among(self, coefficients: Iterable[str]) -> dict[str, int | None]:
        """Those that are its own, each with its number."""
        parsed = {name: term_of(name) for name in coefficients}
        return {name: number for name, (term, number) in parsed.items() if term is self}


def select_knots(select_period: int) -> list[int]:
    """The policy years that have an effect of their own: all, or ever fewer in a long period."""
    if select_period <= MOST_SELECT_EFFECTS:
        return list(range(select_period))
    later = np.geomspace(2, select_period, MOST_SELECT_EFFECTS - 1)[:-1]
    return sorted({0, 1, *np.round(later).astype(int).tolist()})


def _select_column(place: Place, policy_year: int | None) -> Array:
    """Between the years that have an effect it runs straight, and it ends at 0."""
    knots = np.array([*select_knots(place.select_period), place.select_period])
    return np.interp(place.duration, knots, 1.0 * (knots == policy_year))


TREND = Term(
    name="trend",
    axis=YEAR,
    numbers=lambda axes: [None] if axes.trend else [],
    column=lambda place, _: place.years_on,
    spread=5.0,
)
TREND_BY_AGE = Term(
    name="trend_by_age",
    axis=YEAR,
    numbers=lambda axes: [None] if axes.trend_by_age else [],
    column=lambda place, _: place.years_on * (place.age - PIVOT),
    spread=50.0,
)
SHOCK = Term(
    name="shock",
    axis=YEAR,
    numbers=lambda axes: axes.shock_years,
    column=lambda place, year: 1.0 * np.equal(place.calendar_year, year or 0),
)
SELECT = Term(
    name="select",
    axis=DURATION,
    numbers=lambda axes: select_knots(axes.select_period),
    column=_select_column,
)
TERMS = [TREND, TREND_BY_AGE, SHOCK, SELECT]


def coefficients_for(axes: Axes) -> list[str]:
    """The names of those that the settings ask for."""
    return [term.coefficient(number) for term in TERMS for number in term.numbers(axes)]


def term_of(coefficient: str) -> tuple[Term, int | None]:
    """Its term, and its number there."""
    terms, (stem, _, number) = {term.name: term for term in TERMS}, coefficient.rpartition("_")
    if coefficient in terms:
        return terms[coefficient], None
    return terms[stem], int(number)
