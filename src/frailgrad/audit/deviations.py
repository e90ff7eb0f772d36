"""Actual against expected deaths, in the groups of ages that the tests are run on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from frailgrad.arrays import Array
from frailgrad.experience.dispersion import group_starts


@dataclass(frozen=True, eq=False)
class Deviations:
    """A row for each age, or each group of the ages `first` to `last`.

    `trials` is the initial exposure if deaths are binomial, and None if they are Poisson.
    `dispersion` is the factor by which their variance exceeds that. Claims by amounts are counted
    in a `unit`. `exposure_error` is the standard error that late reports leave in the expected
    deaths, which all the rows err by together.
    """

    first: Array
    last: Array
    actual: Array
    expected: Array
    variance: Array
    trials: Array | None = None
    dispersion: float = 1.0
    dispersion_is_estimate: bool = False
    unit: float | None = None
    exposure_error: Array | None = None

    def __len__(self) -> int:
        return len(self.actual)

    @property
    def whole_variance(self) -> Array:
        """With the error in the exposure, and still to be multiplied by the `dispersion`."""
        if self.exposure_error is None:
            return self.variance
        return self.variance + self.exposure_error**2 / self.dispersion

    @property
    def z(self) -> Array:
        """The standardised deviations: infinite where what happened was impossible."""
        excess = self.actual - self.expected
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(
                excess == 0, 0.0, excess / np.sqrt(self.dispersion * self.whole_variance)
            )

    @property
    def p_values(self) -> Array:
        """Each row's two-sided p-value from Poisson tails, which hold for few deaths too."""
        with np.errstate(divide="ignore", invalid="ignore"):
            scale = self.dispersion * self.whole_variance / self.expected
            actual, expected = self.actual / scale, self.expected / scale
            as_many = np.where(actual > 0, special.gammainc(actual, expected), 1.0)
            as_few = special.gammaincc(actual + 1, expected)
        chance = np.minimum(2 * np.minimum(as_many, as_few), 1)
        return np.where(self.variance > 0, chance, self.actual == self.expected)

    def merged(self, starts: Array) -> Deviations:
        """Rows summed into groups that begin at the row numbers `starts`."""
        error = self.exposure_error
        return replace(
            self,
            first=self.first[starts],
            last=np.maximum.reduceat(self.last, starts),
            actual=np.add.reduceat(self.actual, starts),
            expected=np.add.reduceat(self.expected, starts),
            variance=np.add.reduceat(self.variance, starts),
            trials=None if self.trials is None else np.add.reduceat(self.trials, starts),
            exposure_error=None if error is None else np.add.reduceat(error, starts),
        )

    def total(self) -> Deviations:
        return self.merged(np.array([0]))

    def grouped(self, least: float) -> Deviations:
        """Neighbours joined until each group expects `least` deaths."""
        return self.merged(group_starts(self.expected, least))

    def allowing(self, dispersion: float, estimated: bool) -> Deviations:
        """With this variance ratio. One below 1, or NaN, allows for nothing."""
        if not dispersion > 1:
            return replace(self, dispersion=1.0, dispersion_is_estimate=False)
        return replace(self, dispersion=dispersion, dispersion_is_estimate=estimated)

    def in_words(self, row: int) -> str:
        actual, expected = self.actual[row], self.expected[row]
        if self.unit:
            return (
                f"claims of {actual * self.unit:,.0f} against {expected * self.unit:,.0f} expected"
            )
        deaths = "death" if round(actual) == 1 else "deaths"
        return f"{actual:,.0f} {deaths} against {expected:,.1f} expected"

    def label(self, row: int) -> str:
        first, last = self.first[row], self.last[row]
        return f"{first:g}" if first == last else f"{first:g}-{last:g}"
