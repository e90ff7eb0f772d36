"""Two mixtures: of gammas by a Poisson count, and of two groups of lives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.models.frailties.base import ClosedForm, UnitMean, log_polynomial, quiet, times
from frailgrad.models.frailties.power_variance import Gamma, NoncentralGamma
from frailgrad.models.laws import Domain, Law, parameter

# The law departs from the gamma by the square of what this lacks of 1, which is lost in rounding.
_ALL_BUT_GAMMA = 1 - 1e-7


@dataclass(frozen=True)
class NoncentralGammaShape(UnitMean, ClosedForm):
    """Non-central gamma frailty with a shape: a gamma plus a non-central gamma of shape zero.

    It is a gamma of scale lambda and shape b + N, for a Poisson count N of mean a lambda, as in
    equation 9 of the 2021 paper. Here lambda = variance / (2 - gamma_share), b = gamma_share /
    lambda and a = (1 - gamma_share) / lambda**2.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
        gamma_share: The gamma part's share of the mean. At 0 the frailty is the non-central gamma
            of shape zero, and towards 1 it becomes the gamma.
    """

    name = "noncentral_gamma_shape"
    aliases = ("general_noncentral_gamma", "non_central_gamma_shape", "ncg_shape")
    gamma_share: float = parameter(Domain(lower=0, upper=1, boundary=0))

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.05, 0.5), cls(0.4, 0.1), cls(1.5, 0.3)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        if isinstance(smaller, Gamma):
            return cls(smaller.variance, _ALL_BUT_GAMMA)
        if isinstance(smaller, NoncentralGamma):
            return cls(smaller.variance, 0.0)
        return super().nests(smaller)

    @property
    def scale(self) -> float:
        """The scale of both parts, which is the paper's lambda."""
        return self.variance / (2 - self.gamma_share)

    @quiet
    def log_mean(self, s: Array) -> Array:
        log_shrunk, share = Gamma(self.scale).log_mean(s), self.gamma_share
        return log_shrunk + np.logaddexp(np.log(share), np.log1p(-share) + log_shrunk)

    def log_conditional(self, entry: Array, further: Array) -> Array:
        gamma = Gamma(self.scale).log_conditional(entry, further)
        rest = NoncentralGamma(2 * self.scale).log_conditional(entry, further)
        return times(self.gamma_share, gamma) + times(1 - self.gamma_share, rest)

    @quiet
    def _log_survivor_moment(self, s: Array, order: Array) -> Array:
        log_shrunk = Gamma(self.scale).log_mean(s)
        log_rest = np.log1p(-self.gamma_share) + 2 * log_shrunk
        share, scale = np.expand_dims(self.gamma_share, -1), np.expand_dims(self.scale, -1)
        return log_polynomial(
            order, log_rest, log_shrunk, lambda n, k: (share + (n + k) * scale, 1.0)
        )

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        count = rng.poisson((1 - self.gamma_share) / self.scale, size)
        return rng.gamma(self.gamma_share / self.scale + count, self.scale)


class Groups(NamedTuple):
    """The frailties of the robust and of the frail, and their shares of the newborn."""

    low: Any
    high: Any
    low_share: Any
    high_share: Any


@dataclass(frozen=True)
class TwoPoint(UnitMean, ClosedForm):
    """Two-point frailty: a finite mixture of a robust group and a frail one.

    With v the variance and d the `death_share`, the frail have the frailty
    high = 1 + (v + sqrt(v**2 + 4 v d (1 - d))) / (2 d), and are a share d / high of the newborn.
    The rest have the frailty 1 - v / (high - 1). The property `groups` gives all four numbers.

    Args:
        variance: The variance of the frailty, whose mean is 1. At 0 there is no frailty.
        death_share: The frail group's share of the deaths at birth, before any have thinned it
            out. Unlike its share of the lives, any value suits any variance. At 1 the robust never
            die.
    """

    name = "two_point"
    aliases = ("finite_mixture", "mixture")
    death_share: float = parameter(Domain(lower=0, upper=1, boundary=1))

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.05, 0.8), cls(0.4, 0.9), cls(1.5, 0.5)]

    @property
    @quiet
    def groups(self) -> Groups:
        """The two frailties, `low` and `high`, and the `low_share` and `high_share` at birth."""
        variance, frail, robust = self.variance, self.death_share, 1 - self.death_share
        spread = (variance + np.sqrt(variance) * np.sqrt(variance + 4 * frail * robust)) / 2
        high, low_share = 1 + spread / frail, (robust + spread) / (1 + variance)
        low = np.where(variance == 0, 1.0, robust / low_share)[()]
        return Groups(low, high, low_share, frail / high)

    def log_mean(self, s: Array) -> Array:
        return self._log_survivor_moment(s, np.ones((), int))

    @quiet
    def log_conditional(self, entry: Array, further: Array) -> Array:
        groups = self.groups
        robust, frail = _log_shares(groups, entry)
        excess = times(groups.high - groups.low, further)
        lost = np.exp(frail) * np.expm1(-excess)
        kept = np.where(lost > -0.5, np.log1p(lost), np.logaddexp(robust, frail - excess))
        return kept - times(groups.low, further)

    @quiet
    def _log_survivor_moment(self, s: Array, order: Array) -> Array:
        groups = self.groups
        robust, frail = _log_shares(groups, s)
        return np.logaddexp(
            robust + times(order, np.log(groups.low)), frail + times(order, np.log(groups.high))
        )

    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        groups = self.groups
        return np.where(rng.random(size) < groups.high_share, groups.high, groups.low)


def _log_shares(groups: Groups, s: Array) -> tuple[Array, Array]:
    """ln of the robust and the frail shares of those who survive `s`. Either can be all but 1."""
    log_odds = np.log(groups.high_share / groups.low_share) - times(groups.high - groups.low, s)
    return -np.logaddexp(0, log_odds), -np.logaddexp(0, -log_odds)
