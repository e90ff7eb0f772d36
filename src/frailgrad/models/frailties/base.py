"""What the built-in frailties share, and the absence of frailty."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import gammaln

from frailgrad.arrays import Array
from frailgrad.models.laws import NON_NEGATIVE, Frailty, Law, parameter

# The formulas pass through 0/0 and infinity at the ends of their ranges, and then pick the limit.
quiet = np.errstate(divide="ignore", over="ignore", invalid="ignore")
_TERMS_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class FrailtyDistribution(Frailty):
    """A frailty that can also be simulated and inverted, as joint lives need."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> Array:
        """Frailties at birth. The parameters must be scalars."""

    def mass_at_zero(self) -> Array:
        """The share of newborn lives whose frailty is zero, and who never die."""
        return np.exp(self.log_moment(np.asarray(np.inf)))

    @quiet
    def inverse_laplace(self, log_survival: Array) -> Array:
        """The cumulative baseline hazard that leaves this log survival; infinite if none does."""
        middle, step = np.zeros(()), 745.0  # bisection in ln s, over every positive float
        for _ in range(62):
            step /= 2
            reached = self.log_conditional(np.zeros(()), np.exp(middle)) <= log_survival
            middle = middle + np.where(reached, -step, step)
        never = log_survival <= self.log_moment(np.asarray(np.inf))
        return np.where(never, np.inf, np.where(log_survival == 0, 0.0, np.exp(middle)))


@dataclass(frozen=True)
class NoFrailty(FrailtyDistribution):
    """Every life has the baseline hazard."""

    name = "none"
    aliases = ("no_frailty", "homogeneous")

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls()]

    def log_moment(self, s: Array, order: Array | int = 0) -> Array:
        return np.zeros(np.shape(order)) - s

    def log_mean(self, s: Array) -> Array:
        return np.zeros(np.shape(s))

    def log_conditional(self, entry: Array, further: Array) -> Array:
        return np.zeros(np.shape(entry)) - further

    def inverse_laplace(self, log_survival: Array) -> Array:
        return np.negative(log_survival)

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return np.ones(size)


@dataclass(frozen=True)
class UnitMean(FrailtyDistribution):
    """A frailty of mean 1 at birth, which is no frailty at variance 0."""

    variance: float = parameter(NON_NEGATIVE)

    @classmethod
    def starts(cls) -> list[Self]:
        return [cls(variance) for variance in (0.05, 0.4, 1.5)]

    @classmethod
    def nests(cls, smaller: Law) -> Self | None:
        if isinstance(smaller, NoFrailty):
            return cls.starts()[0].with_values({"variance": 0.0})
        return None

    def sample(self, rng: np.random.Generator, size: int) -> Array:
        return self._sample(rng, size) if self.variance > 0 else np.ones(size)

    @abstractmethod
    def _sample(self, rng: np.random.Generator, size: int) -> Array:
        """`sample` for a positive variance."""


@dataclass(frozen=True)
class ClosedForm(FrailtyDistribution):
    """A frailty whose survivors' distribution is known, so that no ratio loses digits."""

    @abstractmethod
    def log_mean(self, s: Array) -> Array: ...

    @abstractmethod
    def log_conditional(self, entry: Array, further: Array) -> Array: ...

    @abstractmethod
    def _log_survivor_moment(self, s: Array, order: Array) -> Array:
        """ln E[Z**order] among those who survive `s`."""

    @quiet
    def log_moment(self, s: Array, order: Array | int = 0) -> Array:
        order = np.asarray(order).astype(int)
        alive = self.log_conditional(np.zeros(()), s)
        if not order.any():
            return alive + order
        if order.max() == 1:
            return alive + times(order, self.log_mean(s))
        return alive + self._log_survivor_moment(s, order)


@quiet
def times(factor: Any, value: Any) -> Array:
    """The product in which zero times infinity is zero."""
    return np.where(factor == 0, 0.0, factor * value)


@quiet
def over(function: Callable[[Array], Array], rate: Any, x: Any) -> Array:
    """function(rate x) / rate for log1p or expm1, which tends to x as the rate tends to 0."""
    product = times(rate, x)
    return np.where(np.abs(product) < 1e-17, x, function(product) / rate)


@quiet
def log_polynomial(
    order: Array, log_x: Array, log_y: Any, weights: Callable[[int, Array], tuple[Any, Any]]
) -> Array:
    """ln of the sum over k of C[order, k] x**k y**(order - k), for each element's own order.

    C[0, 0] is 1, and with `stay, step = weights(n, k)`, C[n, k] passes `stay` times itself to
    C[n + 1, k] and `step` times itself to C[n + 1, k + 1]. No weight is negative, so nothing
    cancels at any order. `weights` gives k a last axis of its own.
    """
    shape = np.broadcast_shapes(np.shape(order), np.shape(log_x), np.shape(log_y))
    order, log_x, log_y = (np.broadcast_to(a, shape) for a in (order, log_x, log_y))
    wanted = set(np.unique(order).tolist())
    result = np.zeros(shape)
    row = np.zeros(1)
    for n in range(1, max(wanted) + 1):
        stay, step, row = np.broadcast_arrays(*weights(n - 1, np.arange(n)), row)
        edge = np.full((*row.shape[:-1], 1), -np.inf)
        row = np.logaddexp(
            np.concatenate([row + np.log(stay), edge], axis=-1),
            np.concatenate([edge, row + np.log(step)], axis=-1),
        )
        if n in wanted:
            here, k = order == n, np.arange(n + 1)
            coefficients = np.broadcast_to(row, (*shape, n + 1))[here]
            powers = times(k, log_x[here][:, None]) + times(n - k, log_y[here][:, None])
            terms = np.where(coefficients == -np.inf, -np.inf, coefficients + powers)
            result[here] = np.logaddexp.reduce(terms, axis=-1)
    return result


@quiet
def log_series(
    order: Array, log_x: Array, log_y: Array, coefficients: Callable[[Array, Array, Array], Array]
) -> Array:
    """`log_polynomial` where ln C[n, k] is known, from n, k and the logs of the factorials.

    Its time grows with the orders, and not with their squares. C[n, 0] is 0 unless n is.
    """
    shape = np.broadcast_shapes(np.shape(order), np.shape(log_x), np.shape(log_y))
    own = shape[len(shape) - np.ndim(order) :]
    orders = np.broadcast_to(order, own).ravel()
    log_ratio = np.broadcast_to(np.nan_to_num(log_y - log_x), shape).reshape(-1, len(orders))
    counts = np.maximum(orders, 1)
    firsts, n = np.cumsum(counts) - counts, np.repeat(counts, counts)
    lower = np.arange(len(n)) - np.repeat(firsts, counts)
    known = coefficients(n, n - lower, gammaln(np.arange(2 * counts.max()) + 1.0))
    sums, rows = np.empty(log_ratio.shape), max(_TERMS_AT_ONCE // len(n), 1)
    for at in range(0, len(sums), rows):
        terms = np.repeat(log_ratio[at : at + rows], counts, axis=1) * lower + known
        peaks = np.maximum.reduceat(terms, firsts, axis=1)
        shares = np.exp(np.maximum(terms - np.repeat(peaks, counts, axis=1), -100))
        sums[at : at + rows] = peaks + np.log(np.add.reduceat(shares, firsts, axis=1))
    return np.where(log_x == -np.inf, 0.0, sums.reshape(shape)) + times(order, log_x)
