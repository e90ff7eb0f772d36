"""A mortality that is kept from rising above some others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.models.basis import Stepped, whole_ages
from frailgrad.models.mortality import Mortality

# Each ceiling leaves this much room, so that rounding cannot lift a q above it.
_ROOM, _SEEN = 1e-9, 1e-5


@dataclass(frozen=True, eq=False)
class Capped(Mortality):
    """In each year of a life's age, the `rates` are lowered to the least of the `ceilings`.

    Where they hold draws, all are lowered as the `estimate` is.
    """

    rates: Mortality
    ceilings: Sequence[Mortality]
    estimate: Mortality | None = None

    @property
    def age_range(self) -> tuple[float, float]:
        return self.rates.age_range

    def log_hazard(self, age: ArrayLike) -> Array:
        return self._period.log_hazard(age)

    def log_survival(self, age: ArrayLike, given: ArrayLike = 0.0) -> Array:
        return self._period.log_survival(age, given)

    def for_life_aged(self, age: float) -> Mortality:
        ahead = Capped(
            self.rates.for_life_aged(age),
            [one.for_life_aged(age) for one in self.ceilings],
            self.estimate and self.estimate.for_life_aged(age),
        )
        return ahead._period

    def first_age_lowered(self, age: float) -> float:
        """In the table by age, or for a life of this age. It is infinite if nothing is lowered."""
        lowered = (self._period, self.for_life_aged(age))
        ages = [
            own.ages[(own.multiples < 1 - _SEEN) & (own.ages >= math.floor(age))]
            for own in lowered
            if isinstance(own, _Lowered)
        ]
        return float(np.concatenate([[math.inf], *ages]).min())

    @cached_property
    @np.errstate(all="ignore")
    def _period(self) -> Mortality:
        own = self.estimate or self.rates
        steps = np.union1d(whole_ages(own, 0), own.anniversaries)
        ends = np.append(steps[1:], steps[-1] + 1)
        most = np.fmin.reduce([-one.log_survival(ends, steps) for one in self.ceilings])
        shares = most * (1 - _ROOM * len(self.ceilings)) / -own.log_survival(ends, steps)
        return _Lowered.of(self.rates, steps, np.where((shares > 0) & (shares < 1), shares, 1.0))


class _Lowered(Stepped):
    """Its multiples are those of the ceilings alone."""
