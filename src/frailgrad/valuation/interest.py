"""Discounting, at a flat rate or on a yield curve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.settings.valuation import read_curve, read_rate

Interest = float | Mapping[float, float]
"""An effective yearly rate, or spot rates by term in years."""
_LONGEST = 250


@dataclass(frozen=True, eq=False)
class YieldCurve:
    """Spot forces of interest by term.

    The forward rate is constant between terms. The first and the last spot rate hold outside
    them, so a flat rate is a curve of one term.
    """

    terms: Array
    forces: Array

    @classmethod
    def of(cls, interest: Interest) -> YieldCurve:
        by_term = isinstance(interest, Mapping | pd.Series)
        spot = read_curve(interest) if by_term else {1: read_rate(interest)}
        return cls(np.array(list(spot), dtype=float), np.log1p(list(spot.values())))

    @property
    def is_flat(self) -> bool:
        return bool(np.all(self.forces == self.forces[0]))

    def shifted(self, change: float) -> YieldCurve:
        """With this added to every spot rate."""
        return YieldCurve(self.terms, np.log1p(np.expm1(self.forces) + change))

    def spot_rates_after(self, years: float) -> dict[float, float]:
        """The curve that this one implies for so many years from now."""
        terms = np.append(self.terms[self.terms > years] - years, _LONGEST + self.terms[-1])
        rates = (self.discount(years) / self.discount(years + terms)) ** (1 / terms) - 1
        return dict(zip(terms.tolist(), rates.tolist(), strict=True))

    def discount(self, time: Array | float) -> Array:
        """Today's value of 1 paid at `time`."""
        terms, accumulated = self._accumulated
        within = np.interp(time, terms, accumulated)
        return np.exp(-within - self.forces[-1] * np.maximum(time - self.terms[-1], 0))

    def forward(self, time: Array) -> Array:
        """The force of interest at `time`."""
        terms, accumulated = self._accumulated
        forwards = np.append(np.diff(accumulated) / np.diff(terms), self.forces[-1])
        return forwards[np.searchsorted(self.terms, time)]

    @cached_property
    def _accumulated(self) -> tuple[Array, Array]:
        return np.append(0, self.terms), np.append(0, self.terms * self.forces)
