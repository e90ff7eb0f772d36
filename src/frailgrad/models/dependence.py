"""How the frailties of two partners are related.

Everything here is a function of the two cumulative baseline hazards, which are called loads.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.checks import CHECKING, store, without_checks
from frailgrad.models.frailties import Gamma
from frailgrad.models.laws import NON_NEGATIVE, Domain, Frailty, Law, checked_parameter, parameter

Loads = tuple[Array, Array]
Deaths = tuple[bool, bool]


@dataclass(frozen=True)
class Shared:
    """Both partners have one and the same frailty, of the distribution `margin`."""

    margin: Frailty

    def log_conditional(self, entry: Loads, further: Loads) -> Array:
        """ln of the chance that both survive `further` loads, having survived `entry`."""
        return self.margin.log_conditional(entry[0] + entry[1], further[0] + further[1])

    def log_survival(self, loads: Loads) -> Array:
        return self.margin.log_moment(loads[0] + loads[1])

    def log_mean(self, loads: Loads, died: Deaths) -> Array:
        """ln of the mean product of the frailties of those who `died`, among survivors."""
        total = loads[0] + loads[1]
        if all(died):
            return self.margin.log_moment(total, 2) - self.margin.log_moment(total)
        return self.margin.log_mean(total)

    def kendalls_tau(self) -> float:
        """Twice the integral of s (L L'' - L'^2), by the trapezium rule in ln s."""
        step = 0.25
        log_s = np.arange(-600, 600, step)
        zeroth, first, second = (
            self.margin.log_moment(np.exp(log_s), order) + order * log_s for order in range(3)
        )
        return float(2 * step * np.sum(np.exp(zeroth + second) - np.exp(2 * first)))


@dataclass(frozen=True)
class CorrelatedGamma(Law):
    """Each partner's gamma frailty is a part they have in common plus a part of their own.

    A `correlation` of 1 is shared gamma frailty. At 0 the lives are varied but independent.
    """

    name = "correlated_gamma"
    variance: float = parameter(NON_NEGATIVE)
    correlation: float = parameter(Domain(lower=0, upper=1, boundary=1))

    def __post_init__(self) -> None:
        """A fit never reaches a correlation of 0, but it may be given."""
        if CHECKING.get() and np.all(self.correlation == 0):
            variance = checked_parameter(self.variance, "variance", NON_NEGATIVE, "CorrelatedGamma")
            store(self, variance=variance)
        else:
            super().__post_init__()

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.1, 0.7), cls(0.6, 0.3)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        shared = Gamma.nests(smaller) or smaller
        return cls(shared.variance, 1.0) if isinstance(shared, Gamma) else None

    @property
    @without_checks
    def margin(self) -> Gamma:
        return Gamma(self.variance)

    def log_conditional(self, entry: Loads, further: Loads) -> Array:
        own = sum(map(self.margin.log_conditional, entry, further))
        return self._blend(Shared(self.margin).log_conditional(entry, further), own)

    def log_survival(self, loads: Loads) -> Array:
        return self.log_conditional((np.zeros(()), np.zeros(())), loads)

    def log_mean(self, loads: Loads, died: Deaths) -> Array:
        common = 1 / (1 + self.variance * (loads[0] + loads[1]))
        means = [
            self._blend(common, 1 / (1 + self.variance * load))
            for load, dead in zip(loads, died, strict=True)
            if dead
        ]
        if all(died):
            return np.log(means[0] * means[1] + self.correlation * self.variance * common**2)
        return np.log(means[0])

    def kendalls_tau(self) -> float:
        """Twice the integral of S^2 times the frailties' covariance, over the log loads."""
        step = 0.5
        load = np.exp(np.arange(-25, 25 + 10 * min(self.variance, 30), step))
        first, second = load[:, None], load
        squared = np.exp(2 * self.log_survival((first, second)))
        spread = self.correlation * self.variance / (1 + self.variance * (first + second)) ** 2
        return float(2 * step**2 * np.sum(squared * spread * first * second))

    def _blend(self, common: Array, own: Array | int) -> Array:
        return self.correlation * common + (1 - self.correlation) * own
