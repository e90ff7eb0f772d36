"""The algebra of smoothed log rates: their penalty on a grid, and their extension to old ages."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy  # it loads scipy.linalg on first use, which a valuation is spared

from frailgrad.arrays import Array
from frailgrad.models.table import Table
from frailgrad.models.timing import SLOPE_YEARS, Surface

LAST_AGE = 130
Smoothing = tuple[float, float]
"""The weights of the roughness by age and by year."""


def extension(edges: Array) -> tuple[Array, Callable[[Array], Array]]:
    """The edges with single years added past `LAST_AGE`, and the linear map to all their rates."""
    extended = np.append(edges, np.arange(edges[-1] + 1, LAST_AGE + 2))
    middles, last = (extended[:-1] + extended[1:]) / 2, len(edges) - 2
    first = np.argmin(np.abs(middles[:last] - (middles[last] - SLOPE_YEARS)))
    reach = (middles[last + 1 :] - middles[last]) / (middles[last] - middles[first])

    def extend(log_force: Array) -> Array:
        start, end = log_force[..., [first]], log_force[..., [last]]
        return np.concatenate([log_force, end + reach * (end - start)], axis=-1)

    return extended, extend


def extension_note(edges: Array) -> str:
    return (
        f"Beyond age {edges[-1]:g} there are no data, and the log rates keep their slope over "
        f"the last {SLOPE_YEARS} years."
    )


def last_year_of(surface: Surface) -> Table:
    edges, extend = extension(surface.edges)
    return Table(edges, np.exp(extend(surface.own_log_force)), timing=surface)


class PenalisedGrid:
    """Values of `shape` (years, ages), whose squared second differences are penalised each way.

    In the algebra the shorter axis runs fastest, which keeps the precision's band narrow.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self._turned = shape, shape[0] < shape[1]
        bends = [np.diff(np.eye(size), 2, axis=0) for size in shape]
        self._of_years, self._of_ages = (bend.T @ bend for bend in bends)

    def push(self, values: Array, smoothing: Smoothing) -> Array:
        """The penalty matrix times the values."""
        return smoothing[0] * values @ self._of_ages + smoothing[1] * self._of_years @ values

    def log_determinant(self, smoothing: Smoothing) -> float:
        """That of the penalty, over the directions that it restrains."""
        years, ages = self._eigenvalues
        sums = smoothing[0] * ages + smoothing[1] * years[:, None]
        return float(np.log(sums[sums > 0]).sum())

    def cholesky(self, information: Array, smoothing: Smoothing) -> Array:
        """The banded upper factor of the precision: the information plus the penalty."""
        places, by_age, by_year = self._bands
        bands = np.zeros((2 * min(self.shape) + 1, information.size), order="F")
        bands[places] = smoothing[0] * by_age + smoothing[1] * by_year
        bands[-1] += self._flat(information)
        return np.asarray(scipy.linalg.cholesky_banded(bands, True, check_finite=False))

    def solve(self, cholesky: Array, values: Array) -> Array:
        solved = scipy.linalg.cho_solve_banded((cholesky, False), self._flat(values).T)
        return self._gridded(solved.T)

    def correlated(self, cholesky: Array, normal: Array) -> Array:
        """Independent normal values, of shape (draws, years, ages), given the covariance."""
        solved, _ = scipy.linalg.lapack.dtbtrs(cholesky, self._flat(normal).T)
        return self._gridded(solved.T)

    def variances(self, cholesky: Array) -> Array:
        """The diagonal of the covariance, by Takahashi's recursion within the band."""
        width, size = len(cholesky) - 1, cholesky.shape[1]
        padded, offsets = np.pad(cholesky, ((0, 0), (0, width))), np.arange(1, width + 1)
        block, diagonal = np.zeros((width + 1, width + 1)), np.empty(size)
        for i in reversed(range(size)):
            block[1:, 1:] = block[:-1, :-1].copy()
            pivot = cholesky[-1, i]
            row = padded[width - offsets, i + offsets] / pivot
            block[0, 1:] = block[1:, 0] = -block[1:, 1:] @ row
            diagonal[i] = block[0, 0] = pivot**-2 - row @ block[0, 1:]
        return self._gridded(diagonal)

    @cached_property
    def _bands(self) -> tuple[Array, Array, Array]:
        """The bands that the penalties reach, and what those by age and by year put there."""
        turn = -1 if self._turned else 1
        fast, slow = [self._of_ages, self._of_years][::turn]
        bands = np.zeros((2, 2 * len(fast) + 1, len(fast) * len(slow)))
        for k in range(3):
            within, across = (
                np.pad(np.diag(part, k), (min(k, len(part)), 0)) for part in (fast, slow)
            )
            bands[0, -1 - k] = np.tile(within, len(slow))
            bands[1, -1 - k * len(fast)] = np.repeat(across, len(fast))
        places = np.flatnonzero(bands.any(axis=(0, 2)))
        by_age, by_year = bands[::turn, places]
        return places, by_age, by_year

    @cached_property
    def _eigenvalues(self) -> list[Array]:
        """Those of each penalty. A straight line has none."""
        penalties = self._of_years, self._of_ages
        return [np.linalg.eigvalsh(x) * (np.arange(len(x)) >= 2) for x in penalties]

    def _flat(self, values: Array) -> Array:
        return (values.mT if self._turned else values).reshape(*values.shape[:-2], -1)

    def _gridded(self, flat: Array) -> Array:
        shape = self.shape[::-1] if self._turned else self.shape
        values = flat.reshape(*flat.shape[:-1], *shape)
        return values.mT if self._turned else values
