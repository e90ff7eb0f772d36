"""Two gamma frailties that multiply: one of an outer cluster, and one of a cluster within it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from frailgrad.arrays import Array
from frailgrad.models.frailties.base import NoFrailty, quiet
from frailgrad.models.frailties.quadrature import LEAST_VARIANCE, GammaAverage, log_gamma_moment
from frailgrad.models.laws import NON_NEGATIVE, Frailty, Law, parameter

_CERTAIN_DEATH = 1e200
_LOG_LOADS = np.linspace(-12, 9, 85)


@dataclass(frozen=True)
class NestedGamma(Frailty):
    """The product of two independent gamma frailties of mean 1."""

    name = "nested_gamma"
    variance: float = parameter(NON_NEGATIVE)
    inner_variance: float = parameter(NON_NEGATIVE)

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(0.05, 0.05), cls(0.4, 0.4)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        return cls(0.0, 0.0) if isinstance(smaller, NoFrailty) else None

    def log_moment(self, s: Array, order: Array | int = 0) -> Array:
        if not (np.any(self.variance) or np.any(self.inner_variance)):
            return NoFrailty().log_moment(s + self.variance + self.inner_variance, order)
        loads, deaths, _, _ = np.broadcast_arrays(s, order, self.variance, self.inner_variance)
        moment = OuterAverage(self, np.minimum(loads, _CERTAIN_DEATH), deaths).log_mean()
        exact = np.where(loads > _CERTAIN_DEATH, -np.inf, 0.0)
        return np.where((loads > _CERTAIN_DEATH) | ((loads == 0) & (deaths == 0)), exact, moment)

    def log_conditional(self, entry: Array, further: Array) -> Array:
        drawn = np.ndim(self.variance) or np.ndim(self.inner_variance)
        log_laplace = self._interpolated if drawn else self.log_moment
        return log_laplace(entry + further) - (log_laplace(entry) if np.any(entry) else 0)

    @quiet
    def _interpolated(self, s: Array) -> Array:
        """`log_moment` to about five digits. Intervals need it at many ages for every draw."""
        table = self._log_mean_frailties
        s = s + np.zeros((len(table), 1))
        place = np.fmax(np.log(s) - _LOG_LOADS[0], 0) / (_LOG_LOADS[1] - _LOG_LOADS[0])
        first = np.clip(place - 1, 0, len(_LOG_LOADS) - 4).astype(int)
        a, b, c, d = (np.take_along_axis(table, first + step, axis=-1) for step in range(4))
        t = place - first
        third = d - a + 3 * (b - c)
        cubic = a + t * (b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) / 3 * third))
        values = -s * np.exp(cubic)
        if (beyond := t > 3).any():
            own = {name: np.broadcast_to(x, s.shape)[beyond] for name, x in self.values().items()}
            values[beyond] = self.with_values(own).log_moment(s[beyond])
        return np.asarray(values)

    @cached_property
    def _log_mean_frailties(self) -> Array:
        """For each draw and each of `_LOG_LOADS`, ln of the population's hazard over that load."""
        return np.asarray(np.log(-self.log_moment(np.exp(_LOG_LOADS))) - _LOG_LOADS)


class OuterAverage(GammaAverage):
    """The chance of each outer cluster's deaths, with its inner frailties averaged out exactly.

    Args:
        frailty: The two variances.
        loads: Each inner cluster's hazard at frailty 1, along the last axis.
        deaths: Each inner cluster's deaths, which need not be whole.
        counts: How many consecutive inner clusters each outer one holds. By default, one.
    """

    @quiet
    def __init__(
        self, frailty: NestedGamma, loads: Array, deaths: Array, counts: Array | None = None
    ) -> None:
        super().__init__(frailty.variance)
        self._counts, self._inner = counts, np.maximum(frailty.inner_variance, LEAST_VARIANCE)
        self._scaled, self._powers = self._inner * loads, 1 / self._inner + deaths
        self._deaths = self._summed(deaths)
        self._constant = self._summed(log_gamma_moment(self._inner, deaths))

    @property
    def size(self) -> int:
        return self._scaled.size

    def guess(self) -> Array:
        # The peak if each inner cluster's frailty were at its mean for an outer frailty of 1.
        expected = self._summed(self._powers * self._scaled / (1 + self._scaled))
        return np.asarray(np.log((self._shape + self._deaths) / (self._shape + expected)))

    def f(self, u: Array) -> Array:
        lost = self._powers * np.log1p(self._scaled * self._spread(np.exp(u)))
        return np.asarray(self._constant + self._deaths * u - self._summed(lost))

    def slopes(self, u: Array) -> tuple[Array, Array]:
        load = self._scaled * self._spread(np.exp(u))
        expected = self._powers * (load / (1 + load))
        return self._deaths - self._summed(expected), self._summed(expected / (1 + load))

    def posterior(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Given the deaths, the mean and variance of each outer frailty and of each product."""
        u, terms = self.nodes()
        weights = np.exp(terms - terms.max(axis=0))
        weights, outer = weights / weights.sum(axis=0), np.exp(u)
        # Given the outer frailty, an inner one is gamma with the shape `_powers`.
        z = self._spread(outer)
        product = z * self._inner * self._powers / (1 + self._scaled * z)
        both = _moments(self._spread(weights), product, product**2 / self._powers)
        return _moments(weights, outer, np.zeros(())), both

    def _summed(self, values: Array) -> Array:
        if self._counts is None:
            return values
        return np.add.reduceat(values, np.cumsum(self._counts) - self._counts, axis=-1)

    def _spread(self, values: Array) -> Array:
        return values if self._counts is None else np.repeat(values, self._counts, axis=-1)


def _moments(weights: Array, means: Array, variances: Array) -> tuple[Array, Array]:
    mean = (weights * means).sum(axis=0)
    return mean, (weights * (variances + (means - mean) ** 2)).sum(axis=0)
