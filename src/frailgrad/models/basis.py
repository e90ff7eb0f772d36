"""A valuation basis: a graduation at a date, with its select effects and future improvement."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import number, require_flag, require_type, store
from frailgrad.errors import InputError
from frailgrad.models.fitted import mortality_of
from frailgrad.models.improvement import Improvement, Published
from frailgrad.models.mortality import Mortality
from frailgrad.settings.projection import FITTED

_LAST_STEP = 131
_MOST_YEARS_APART = 300
_SAME_AGE = 1e-9


@dataclass(frozen=True, eq=False)
class Basis(Mortality):
    """A valuation basis, which hands out the mortality of a life who is valued on a given date.

    As a curve by age it holds the ultimate rates of that calendar year. Every valuation calls
    `for_life_aged`, which allows for selection and improvement.

    Args:
        graduation: The rates, with any trend and select effects, or a fit of them.
        year: The life is valued on 1 January of this year. By default the rates are those of the
            graduation's own date.
        improvement: A scale, or `"fitted"` to continue the graduation's own trend.
        base_year: The calendar year of a graduation that has no trend. 1992.5 is the year from
            1 July 1992.
        duration: The years since the life was selected.
        cohort: Whether the rates go on improving as the life ages, or stay at those of `year`.

    Raises:
        InputError: If an improvement lacks the `year`, the trend or the `base_year` that it needs,
            an argument is of the wrong kind, or the duration is negative.

    Example:
        >>> from frailgrad.models import Improvement, Table
        >>> table = Table.from_q([65, 66], [0.01, 0.02])
        >>> basis = Basis(table, 2014, Improvement.flat(0.1), base_year=2012)
        >>> basis.for_life_aged(65).q([65, 66]).round(5).tolist()
        [0.0081, 0.01458]
    """

    graduation: Mortality
    year: float | None = None
    improvement: Improvement | Literal["fitted"] | None = None
    base_year: float | None = None
    duration: float = 0.0
    cohort: bool = True

    def __post_init__(self) -> None:
        store(self, graduation=mortality_of(self.graduation, "graduation"))
        for name in ("year", "base_year"):
            if getattr(self, name) is not None:
                number(getattr(self, name), name)
        number(self.duration, "duration", least=0, infinite=True)
        require_flag(self.cohort, "cohort")
        if self.improvement is not None:
            self._check_improvement()
        if doubt := self._doubt():
            warnings.warn(doubt, stacklevel=3)

    def _check_improvement(self) -> None:
        if not (isinstance(self.improvement, str) and self.improvement == FITTED):
            wanted = f"'{FITTED}' or a scale, such as `Improvement.flat(0.015)`"
            require_type(self.improvement, "improvement", Improvement, wanted)
        if self.year is None:
            raise InputError("Improvement needs the year of the valuation.")
        if self._dated is None and not isinstance(self.improvement, Improvement):
            raise InputError("The graduation has no trend, so there is no fitted improvement.")
        if self._dated is None and self.base_year is None:
            raise InputError("Improvement needs the `base_year` to which the rates apply.")

    def _doubt(self) -> str:
        """Years so far apart that one of them is probably not a calendar year."""
        if self.year is None:
            return ""
        of_rates, of_scale = self._dated, None
        if isinstance(self.improvement, Improvement):
            of_rates = of_rates or self.base_year
            if len(self.improvement.rates) > 1:
                of_scale = self.improvement.first_year
        others = {"that of the rates": of_rates, "the scale's `first_year`": of_scale}
        for name, year in others.items():
            if year is not None and abs(self.year - year) > _MOST_YEARS_APART:
                return (
                    f"`year` is {self.year:g}, and {name} is {math.floor(year)}. Give both as "
                    "calendar years, such as 2025."
                )
        return ""

    @property
    def age_range(self) -> tuple[float, float]:
        return self._period.age_range

    @property
    def uniform_deaths(self) -> bool:
        return self.graduation.uniform_deaths

    def log_hazard(self, age: ArrayLike) -> Array:
        return self._period.log_hazard(age)

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        return self._period.log_survival(age, given)

    def for_life_aged(self, age: float) -> Mortality:
        own, timing = self.graduation.for_life_aged(age), self.graduation.timing
        follows = self.improvement is not None and self.cohort
        selected = timing is not None and self.duration < timing.select_period
        if own is self.graduation and not (follows or selected):
            return self._period
        ages = whole_ages(own, age)
        anniversaries = np.zeros(0)
        if selected and timing and len(ages):
            years = np.arange(math.floor(self.duration) + 1, timing.select_period + 1)
            anniversaries = age + years - self.duration
            apart = np.abs(anniversaries - np.round(anniversaries)) > _SAME_AGE
            anniversaries = anniversaries[
                apart & (ages[0] < anniversaries) & (anniversaries < ages[-1])
            ]
        # A step begins at each birthday, and at each anniversary of the select period.
        steps = np.union1d(ages, anniversaries)
        birthdays = np.floor(steps)
        time = self._start and self._start + (birthdays - age) * follows
        duration = min(self.duration, _LAST_STEP) + np.maximum(steps - age, 0)
        multiples = self._multiples(own, birthdays, time, np.floor(duration + _SAME_AGE))
        return Stepped.of(own, steps, multiples)

    @property
    def _dated(self) -> float | None:
        """The time of the graduation's own rates, if they move with time."""
        timing = self.graduation.timing
        return timing.year if timing else None

    @property
    def _start(self) -> float | None:
        """The middle of the valuation's first year."""
        return None if self.year is None else self.year + 0.5

    @cached_property
    def _period(self) -> Mortality:
        ages = whole_ages(self.graduation, 0)
        multiples = self._multiples(self.graduation, ages, self._start, np.full(len(ages), np.inf))
        return Stepped.of(self.graduation, ages, multiples)

    def _multiples(
        self, own: Mortality, ages: Array, time: Array | float | None, duration: Array
    ) -> Array:
        """The factor on each year of age, at its own time and duration."""
        timing, scale = self.graduation.timing, self.improvement

        def effects(at: Array | float | None) -> Array:
            times = None if at is None else at + np.zeros(len(ages))
            if timing is None:
                return np.ones(len(ages))
            return np.exp(timing.log_multiple(ages + 0.5, times, duration))

        if not isinstance(scale, Improvement):
            return effects(time)
        assert time is not None
        # A fitted trend holds as far as its data go, and the scale from there on.
        start: Any = self._dated or (self.base_year or 0) + 0.5
        if self._dated and not isinstance(timing, Published):
            start = np.minimum(start, time)
        multiples = effects(start)
        return multiples * scale.multiple(_yearly(own, ages) * multiples, ages, start, time)


@dataclass(frozen=True, eq=False)
class Stepped(Mortality):
    """The force of `base`, times `multiples[..., i]` from `ages[i]` to the next of them.

    The last multiple holds from there on.
    """

    base: Mortality
    ages: Array
    multiples: Array

    @classmethod
    def of(cls, base: Mortality, ages: Array, multiples: Array) -> Mortality:
        """It begins at the first age that has a multiple."""
        if np.all(multiples == 1):
            return base
        first = int(np.argmax(~np.isnan(np.atleast_2d(multiples)[0])))
        return cls(base, ages[first:], multiples[..., first:])

    @property
    def age_range(self) -> tuple[float, float]:
        return float(self.ages[0]), self.base.age_range[1]

    @property
    def jumps(self) -> tuple[float, ...]:
        return tuple(np.union1d(self.base.jumps, self.ages))

    @property
    def anniversaries(self) -> tuple[float, ...]:
        return tuple(self.ages[self.ages % 1 > 0])

    @property
    def uniform_deaths(self) -> bool:
        return self.base.uniform_deaths

    def log_hazard(self, age: ArrayLike) -> Array:
        age = self._shaped(age)
        log_hazard = self.base.log_hazard(age) + np.log(self.multiples[..., self._row(age)])
        return np.where(age >= self.ages[0], log_hazard, np.nan)

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        age, given = self._shaped(age), self._shaped(given)
        return self.base.log_survival(age, given) + self._extra(given) - self._extra(age)

    def _extra(self, age: Array) -> Array:
        """The hazard that the multiples add, from the first age to this one."""
        row = self._row(age)
        extra = self._before[..., row]
        if np.any(age > self.ages[row]):
            part = _finite(-self.base.log_survival(age, self.ages[row]))
            extra = extra + (self.multiples[..., row] - 1) * part
        return np.where(age >= self.ages[0], extra, np.nan)

    @cached_property
    def _before(self) -> Array:
        ends = np.append(self.ages[1:], self.ages[-1] + 1)
        with np.errstate(all="ignore"):
            hazards = -self.base.log_survival(ends, self.ages)
        added = (self.multiples - 1) * _finite(hazards)
        return np.concatenate([0 * added[..., :1], np.cumsum(added[..., :-1], axis=-1)], axis=-1)

    def _row(self, age: Array) -> Array:
        return np.maximum(np.searchsorted(self.ages, age, side="right") - 1, 0)

    def _shaped(self, age: ArrayLike) -> Array:
        age = np.asarray(age, float)
        return np.atleast_1d(age) if self._before.ndim > 1 else age


def whole_ages(mortality: Mortality, age: float) -> Array:
    """From the last birthday before `age`, as far as there are rates, and one at least."""
    first, last = mortality.age_range
    first = max(math.ceil(first), math.floor(age))
    return np.arange(first, max(math.floor(min(last, _LAST_STEP)), first + 1), dtype=float)


@np.errstate(all="ignore")
def _yearly(mortality: Mortality, ages: Array) -> Array:
    return -mortality.log_survival(ages + 1, ages)


def _finite(hazard: Array) -> Array:
    """Where death is certain, no multiple changes that."""
    return np.where(np.isfinite(hazard), hazard, 0.0)
