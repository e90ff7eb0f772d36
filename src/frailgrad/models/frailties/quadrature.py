"""Averages over a gamma frailty that have no closed form, on nodes placed for each integrand.

As a function of u = ln Z, every integrand here has a concave logarithm. The nodes are centred on
its peak and reach to where it has vanished, so a cluster of thousands of deaths, whose peak is a
spike, is integrated as accurately as one of none.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.special import gammaln

from frailgrad.arrays import Array

# A variance below this is raised to it, so that 0 needs no formulas of its own.
LEAST_VARIANCE = 1e-13
_NODES = 64
_FALL = 28.0  # in the log of the integrand, from the peak to the last node
_EVEN = 3.0  # Nodes are evenly spaced for this many widths about the peak, and then spread out.
_TERMS_AT_ONCE = 1 << 15


class GammaAverage(ABC):
    """E[exp(f(ln Z))] for a concave f, where Z is gamma with mean 1. Subclasses give f."""

    def __init__(self, variance: Any) -> None:
        self._shape = 1 / np.maximum(variance, LEAST_VARIANCE)

    @abstractmethod
    def f(self, u: Array) -> Array:
        """Any further leading axes of `u` are kept."""

    @abstractmethod
    def slopes(self, u: Array) -> tuple[Array, Array]:
        """The first derivative of f, and minus its second."""

    @abstractmethod
    def guess(self) -> Array:
        """A point near the peak, in the shape of the result."""

    @np.errstate(all="ignore")
    def nodes(self) -> tuple[Array, Array]:
        """Values of ln Z along the first axis, and the logs of the terms that sum to the mean."""
        peak, width = self._peak()
        reach = np.arcsinh(self._ends(peak, width) / (_EVEN * width))
        step = (reach[1] - reach[0]) / (_NODES - 1)
        grown = np.exp(reach[0] + np.multiply.outer(np.arange(_NODES), step))
        u = peak + _EVEN / 2 * width * (grown - 1 / grown)
        parts = np.array_split(u, min(self.size * _NODES // _TERMS_AT_ONCE + 1, _NODES))
        terms = np.concatenate([self._log_integrand(part) for part in parts])
        constant = np.log(self._shape / (2 * np.pi)) / 2 - _stirling_error(self._shape)
        return u, terms + constant + np.log(_EVEN / 2 * width * step * (grown + 1 / grown))

    @np.errstate(all="ignore")
    def log_mean(self) -> Array:
        terms = self.nodes()[1]
        top = terms.max(axis=0)
        return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))

    @property
    @abstractmethod
    def size(self) -> int:
        """How many terms one evaluation of f holds."""

    def _log_integrand(self, u: Array) -> Array:
        return np.asarray(self._shape * (u - np.expm1(u)) + self.f(u))

    def _slopes(self, u: Array) -> tuple[Array, Array]:
        slope, bend = self.slopes(u)
        return slope - self._shape * np.expm1(u), bend + self._shape * np.exp(u)

    def _peak(self) -> tuple[Array, Array]:
        """Where the integrand is highest, by Newton's method in a bracket, and its width there."""
        u = self.guess()
        below, above = np.full(u.shape, -np.inf), np.full(u.shape, np.inf)
        for tries in range(1, 60):
            slope, bend = self._slopes(u)
            if not (moving := slope**2 > 1e-6 * bend).any():
                break
            below, above = np.where(slope > 0, u, below), np.where(slope > 0, above, u)
            trial = u + np.clip(slope / bend, -tries, tries)
            trial = np.where((below < trial) & (trial < above), trial, (below + above) / 2)
            u = np.where(moving, trial, u)
        return u, np.minimum(bend**-0.5, 0.7)

    def _ends(self, peak: Array, width: Array) -> Array:
        """How far below and above the peak the integrand has vanished."""
        top, x = self._log_integrand(peak), np.multiply.outer([-1, 1], (2 * _FALL) ** 0.5 * width)
        for _ in range(30):
            fall = top - self._log_integrand(peak + x)
            if not (off := (fall < _FALL * 0.9) | (fall > _FALL * 1.3)).any():
                break
            # The fall is taken to be a power of the distance, which concavity keeps above 1.
            power = np.fmax(-x * self._slopes(peak + x)[0] / fall, 1)
            x = np.where(off, x * np.clip((_FALL / fall) ** (1 / power), 0.3, 2.5), x)
        return np.asarray(x)


def log_gamma_moment(variance: Any, order: Array) -> Array:
    """ln E[Z**order] for a gamma frailty of mean 1, accurate however small the variance."""
    shape = 1 / variance
    errors = _stirling_error(shape + order) - _stirling_error(shape)
    return np.asarray((shape + order - 0.5) * np.log1p(order * variance) - order + errors)


def _stirling_error(k: Any) -> Array:
    """ln Gamma(k) less Stirling's approximation to it."""
    direct = gammaln(k) - (k - 0.5) * np.log(k) + k - np.log(2 * np.pi) / 2
    return np.where(k > 30, (1 / 12 - (1 / 360 - 1 / (1260 * k * k)) / (k * k)) / k, direct)
