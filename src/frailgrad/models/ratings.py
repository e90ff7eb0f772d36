"""Three ways to rate a life up or down from any mortality."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import CHECKING, number, store
from frailgrad.errors import InputError
from frailgrad.models.fitted import mortality_of
from frailgrad.models.mortality import Mortality
from frailgrad.models.timing import Timing

_LIKE_A_PERCENTAGE = 25


@dataclass(frozen=True)
class Rated(Mortality):
    """A rated life, whose hazard is `multiple` * mu(x + `age_shift`) + `addition`.

    It keeps any trend and select rates of mu, so it can be audited or put on a `Basis`.

    Args:
        standard: The mortality mu of a standard life, or a fit of it.
        multiple: The multiple of its hazard.
        addition: An extra force of mortality at every age.
        age_shift: The years added to the age.

    Raises:
        InputError: If `multiple` is not above 0, `addition` is negative, or one of the three is
            not a finite number.
    """

    standard: Mortality
    multiple: float = 1.0
    addition: float = 0.0
    age_shift: float = 0.0

    def __post_init__(self) -> None:
        store(self, standard=mortality_of(self.standard, "standard"))
        for name in ("multiple", "addition", "age_shift"):
            number(getattr(self, name), name)
        if not self.multiple > 0:
            raise InputError(f"A rating's multiple must be above 0, not {self.multiple}.")
        if not self.addition >= 0:
            raise InputError(f"A rating's added hazard must be 0 or more, not {self.addition}.")
        if self.multiple >= _LIKE_A_PERCENTAGE and CHECKING.get():
            warnings.warn(
                f"The hazard is multiplied by {self.multiple:g}. For {self.multiple:g}%, give "
                f"{self.multiple / 100:g}.",
                stacklevel=3,
            )

    @property
    def timing(self) -> Timing | None:  # type: ignore[override]
        timing = self.standard.timing
        return _RatedTiming(self, timing) if timing else None

    @property
    def age_range(self) -> tuple[float, float]:
        first, last = self.standard.age_range
        return max(first - self.age_shift, 0.0), last - self.age_shift

    @property
    def row_edges(self) -> tuple[float, ...]:
        return tuple(age - self.age_shift for age in self.standard.row_edges)

    @property
    def anniversaries(self) -> tuple[float, ...]:
        return tuple(age - self.age_shift for age in self.standard.anniversaries)

    @property
    def uniform_deaths(self) -> bool:
        return self.standard.uniform_deaths

    @property
    def years_older(self) -> float:
        return self.standard.years_older + self.age_shift

    def for_life_aged(self, age: float) -> Mortality:
        return replace(self, standard=self.standard.for_life_aged(age + self.age_shift))

    def log_hazard(self, age: ArrayLike) -> Array:
        multiplied = np.log(self.multiple) + self.standard.log_hazard(self._shifted(age))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.logaddexp(multiplied, np.log(self.addition))

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        standard = self.standard.log_survival(self._shifted(age), self._shifted(given))
        return self.multiple * standard - self.addition * np.subtract(age, given)

    def _shifted(self, age: ArrayLike) -> Array:
        shifted = np.add(age, self.age_shift)
        return np.where(shifted >= 0, shifted, np.nan)


class _RatedTiming(Timing):
    """The standard's timing, at the shifted age. It does not move the added hazard."""

    def __init__(self, rated: Rated, standard: Timing) -> None:
        self._rated, self._standard = rated, standard
        self.year, self.select_period = standard.year, standard.select_period

    def log_multiple(self, age: Array, time: Array | None, duration: Array) -> Array:
        rated = self._rated
        log_multiple = self._standard.log_multiple(age + rated.age_shift, time, duration)
        if not rated.addition:
            return log_multiple
        share_that_moves = 1 - rated.addition / rated.hazard(age)
        return np.asarray(np.log1p(share_that_moves * np.expm1(log_multiple)))
