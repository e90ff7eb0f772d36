"""The distribution of the total cost of independent policies, about its mean."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import fft
from scipy.special import gammainc, ndtr

from frailgrad.arrays import Array
from frailgrad.valuation.outcomes import Outcomes

_POINTS = 1 << 14
# The grid spans so many standard deviations, and so many times the range of any one policy.
_DEVIATIONS, _RANGES = 20, 3
_LEAST_SKEW = 1e-3


@dataclass
class Total:
    """Its `variance` and `third` moment have a value for each mortality.

    The largest policies are convolved. The sum of the rest is taken to be a shifted gamma with
    their three moments.
    """

    variance: Array
    third: Array
    _large: list[tuple[Outcomes, int]] = field(default_factory=list)
    _large_variance: Array | float = 0.0

    @classmethod
    def of_nothing(cls, mortalities: int) -> Total:
        return cls(np.zeros(mortalities), np.zeros(mortalities))

    def add_large(self, outcomes: Outcomes, amount: float, count: int) -> None:
        own = _coarse(Outcomes(outcomes.values * amount, outcomes.chances))
        self._large.append((own, count))
        variance = count * amount**2 * outcomes.moments()[0]
        self.variance, self._large_variance = (
            self.variance + variance,
            self._large_variance + variance,
        )

    def add_small(self, outcomes: Outcomes, squares: float, cubes: float) -> None:
        """Policies that are alike but for their amounts, with the sums of these powers of those."""
        variance, third = outcomes.moments()
        self.variance, self.third = self.variance + squares * variance, self.third + cubes * third

    def quantiles(self, mortality: int, chances: Array) -> Array:
        """Of the total less its mean."""
        variance = self.variance[mortality]
        if not variance > 0:
            return np.zeros(len(chances))
        widest = max((np.ptp(one.values) for one, _ in self._large), default=0.0)
        step = (_DEVIATIONS * np.sqrt(variance) + _RANGES * widest) / _POINTS
        of_small = variance - np.broadcast_to(self._large_variance, self.variance.shape)[mortality]
        transform, mean = np.ones(_POINTS // 2 + 1, complex), 0.0
        if of_small > 1e-12 * variance:
            masses = _shifted_gamma(of_small / step**2, self.third[mortality] / step**3)
            transform = fft.rfft(fft.ifftshift(masses))
        for outcomes, count in self._large:
            own = outcomes.chances[mortality]
            places = (outcomes.values - outcomes.values[own.argmax()]) / step
            transform = transform * fft.rfft(_on_grid(places, own)) ** count
            mean += count * (places @ own)
        # The convolution wraps round the grid, which is cut opposite the mean.
        first = round(mean) - _POINTS // 2
        masses = np.roll(np.maximum(fft.irfft(transform), 0), -first)
        reached = np.searchsorted(np.cumsum(masses) / masses.sum(), chances)
        return np.asarray((first + reached - mean) * step)


def _coarse(outcomes: Outcomes) -> Outcomes:
    """A couple's many outcomes, each shared between its neighbours among fewer values."""
    values, points = outcomes.values, _POINTS // 16
    if len(values) <= 2 * points or not np.ptp(values):
        return outcomes
    grid = np.linspace(values.min(), values.max(), points)
    places = (values - grid[0]) / (grid[1] - grid[0])
    return Outcomes(grid, np.array([_on_grid(places, own)[:points] for own in outcomes.chances]))


def _on_grid(places: Array, chances: Array) -> Array:
    """Each chance is shared between two points, so that the mean stays."""
    below = np.floor(places).astype(int)
    above = chances * (places - below)
    lower = np.bincount(below % _POINTS, chances - above, _POINTS)
    return lower + np.bincount((below + 1) % _POINTS, above, _POINTS)


def _shifted_gamma(variance: float, third: float) -> Array:
    """The chance of each point of the grid, whose middle is the mean."""
    edges = (np.arange(_POINTS + 1) - _POINTS // 2 - 0.5) / np.sqrt(variance)
    skew = third / variance**1.5
    if abs(skew) < _LEAST_SKEW:
        return np.diff(ndtr(edges))
    shape = 4 / skew**2
    return np.abs(np.diff(gammainc(shape, np.maximum(shape + edges * 2 / skew, 0))))
