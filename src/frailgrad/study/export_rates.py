"""A life's q for years of age that need not start on birthdays: the inverse of `by_exact_age`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.models.exact_ages import by_exact_age
from frailgrad.models.improvement import Published
from frailgrad.models.mortality import Mortality
from frailgrad.models.table import Table
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.life_tables import table_ages


@dataclass(frozen=True)
class Rates:
    """`qx[d, i]` is for the attained age `ages[i]` in policy year d, and NaN if there is none.

    Its last row is ultimate. At the `completed` ages the basis has rates for half of the year.
    """

    ages: Array
    qx: Array
    completed: list[int]

    @property
    def select_period(self) -> int:
        return len(self.qx) - 1


@np.errstate(all="ignore")
def rates_by_age(life: ValuedLife, years_before: float) -> Rates:
    """The period rates of the life table. The year of age x begins at exact age x less this."""
    closing_age = life.basis.settings.closing_age
    ages = np.arange(_first_age(life, years_before), closing_age + 1)
    # Two years on each side, from which a year's halves take their slope.
    whole = np.arange(ages[0] - 2, closing_age + 3)
    ultimate = life.basis.mortality(life.rates, duration=math.inf, cohort=False)
    hazards = np.vstack([*_select_halves(life, whole), _halves(ultimate, whole)])
    if not any(edge % 1 for edge in life.rates.row_edges):
        hazards = np.array([_sloped(row) for row in hazards])
    at = np.round(2 * (ages - years_before - whole[0])).astype(int)
    first, second = hazards[:, at], hazards[:, at + 1]
    before_birth = ages < np.arange(len(hazards) - 1)[:, None]
    first[:-1][before_birth] = second[:-1][before_birth] = np.nan
    is_half = np.isnan(first) != np.isnan(second)
    # A year that begins before birth has the force of its second half throughout.
    earlier = np.where(ages < years_before, second, _continued(second, hazards[:, at + 2]))
    later = _continued(first, hazards[:, at - 1])
    qx = -np.expm1(
        -np.where(np.isnan(first), earlier, first) - np.where(np.isnan(second), later, second)
    )
    is_certain = np.isinf(first[-1]) | np.isinf(second[-1])
    is_certain[-1] = not np.isnan(qx[-1, -1])
    qx[:, is_certain] = 1
    qx[:-1][before_birth] = np.nan
    kept = ~np.isnan(qx).all(axis=0) & (ages <= ages[is_certain].min(initial=closing_age))
    completed = ages[kept & is_half.any(axis=0) & ~is_certain]
    return Rates(ages[kept], qx[:, kept], completed.tolist())


def _first_age(life: ValuedLife, years_before: float) -> int:
    """That of the life table, or an earlier one that its data or its select rates need."""
    basis, settings = life.basis, life.basis.settings
    if settings.opening_age is not None:
        start: float = settings.opening_age
    elif life.fit.method.is_fitted:
        cells = life.population.cells
        opening = table_ages(basis.mortality(life.rates), settings, life.data_ages)[0]
        start = min(opening, cells.start[cells.exposure > 0].min())
    else:
        start = life.rates.age_range[0] - settings.rating.age_shift
    return min(max(math.floor(start + max(years_before, 0)), 0), settings.closing_age)


def _halves(mortality: Mortality, whole: Array) -> Array:
    """The hazard over each half of these years of exact age. It is NaN where there are no rates."""
    starts = (whole[:, None] + [0, 0.5]).ravel()
    first, last = mortality.age_range
    inside = (starts >= max(first, 0)) & (starts + 0.5 <= last)
    hazards = np.full(len(starts), np.nan)
    if inside.any():
        hazards[inside] = -mortality.log_survival(starts[inside] + 0.5, starts[inside])
    return hazards


def _select_halves(life: ValuedLife, whole: Array) -> Array:
    """`_halves` for each policy year of the select period."""
    years = life.basis.projection.select_period
    hazards = np.full((years, 2 * len(whole)), np.nan)
    if not years:
        return hazards
    rates = _without_gaps(life.rates)
    period = life.basis.mortality(rates, cohort=False)
    for issue_age in range(max(whole[0] - years + 1, -1), whole[-1] + 1):
        ages = whole[(whole >= issue_age) & (whole < issue_age + years)]
        halves = (2 * (ages[:, None] - whole[0]) + [0, 1]).ravel()
        own = _halves(period.for_life_aged(issue_age), ages)
        hazards[np.repeat(ages - issue_age, 2), halves] = own
    # The basis gives both halves of a year their mean select factor. Where a table's rows change
    # between birthdays that would blur its rates, so each half gets its own factor back.
    assert life.rates.timing is not None and rates.timing is not None
    rating = life.basis.settings.rating
    rated_ages = (whole[:, None] + [0.25, 0.75]).ravel() + rating.age_shift
    middles, durations = np.meshgrid(rated_ages, np.arange(years))
    own = life.rates.timing.log_multiple(middles, None, durations)
    mean = rates.timing.log_multiple(np.floor(middles) + 0.5, None, durations)
    added = rating.addition / 2
    return np.asarray((hazards - added) * np.exp(own - mean) + added)


def _without_gaps(rates: Mortality) -> Mortality:
    """A table's youngest ages have rates at some durations alone, and a life stops at a gap."""
    if isinstance(rates, Table) and isinstance(timing := rates.timing, Published):
        return replace(rates, timing=replace(timing, select=np.nan_to_num(timing.select)))
    return rates


def _sloped(halves: Array) -> Array:
    """A table's force is level within a year. Its halves share it as `by_exact_age` has them."""
    pairs = halves.reshape(-1, 2).copy()
    yearly = pairs.sum(axis=1)
    known = np.flatnonzero(np.isfinite(yearly))
    if len(known):
        shared = by_exact_age(Table(np.arange(1.0, len(known) + 2), yearly[known]), 0.5).force / 2
        is_level = np.isclose(pairs[known, 0], pairs[known, 1], rtol=1e-9, atol=0)
        pairs[known[is_level]] = shared.reshape(-1, 2)[is_level]
    return pairs.ravel()


def _continued(near: Array, far: Array) -> Array:
    """The hazard of the half year beyond `near`, on the slope from `far`."""
    return np.where(np.isfinite(far) & (far > 0), near**2 / far, near)
