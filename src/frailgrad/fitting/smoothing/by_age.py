"""Whittaker-Henderson graduation by age."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy  # it loads scipy.linalg on first use, which a valuation is spared
from numpy.linalg import LinAlgError

from frailgrad.arrays import Array
from frailgrad.fitting.result import Fit, Parameter
from frailgrad.fitting.smoothing.grids import extension, extension_note
from frailgrad.models.table import Table
from frailgrad.samples.base import SingleLife
from frailgrad.samples.cells import CellSample
from frailgrad.settings.methods import SMOOTHER


def smooth_by_age(sample: SingleLife, smoothing: float | None = None) -> Fit:
    """The Whittaker-Henderson graduation of a sample's deaths and exposure by age."""
    fit, caution = Fit.unfitted(SMOOTHER.name, sample), sample.why_cells_are_not_ranked
    fit = replace(fit, likelihood="pooled_lives") if caution else fit
    by_age = sample.by_age
    if np.count_nonzero((by_age.deaths > 0) & (by_age.survived > 0)) < 2:
        return replace(fit, note="It needs deaths and survival at two ages or more. Widen `ages`.")
    rows = _Rows(by_age)
    try:
        curve = rows.smoothed(smoothing) if smoothing else _most_likely(rows)
    except LinAlgError:
        return replace(fit, note="The rates run off to zero or infinity. Widen `ages`.")

    covariance = scipy.linalg.cho_solve_banded(
        (curve.cholesky, False), np.eye(len(curve.log_force))
    )
    edges, extend = extension(rows.edges)
    table = Table(edges, np.exp(extend(curve.log_force)))
    # The trace of the smoother: the precision is the information plus the penalty.
    rough = curve.smoothing * np.sum(rows.differences * rows.bends(covariance))
    if np.ndim(by_age.variances):  # Amounts vary more at some ages than at others.
        covariance = covariance + rows.excess(curve.log_force, covariance)
    return replace(
        fit,
        converged=True,
        note=f"{caution} {extension_note(rows.edges)}".strip(),
        loglik=sample.stepped_loglik(table),
        n_parameters=float(len(covariance) - rough),
        parameters=(Parameter("smoothing", curve.smoothing, fixed=smoothing is not None),),
        model=table,
        covariance=extend(extend(rows.through_bands(curve.log_force, covariance)).T),
    )


@dataclass(frozen=True, eq=False)
class _Curve:
    """A graduation, the banded Cholesky factor of its precision, and its log evidence."""

    smoothing: float
    log_force: Array
    cholesky: Array
    evidence: float


class _Rows:
    """Years of age, from the first cell to the last that has data. Each has a constant force.

    A band holds several rows, and a gap between cells holds rows that only the penalty fills.
    """

    def __init__(self, sample: CellSample) -> None:
        cells, self.sample = sample.cells, sample
        ends = cells.start + cells.width
        years = [*map(np.arange, ends, cells.start, -np.ones(len(ends))), cells.start]
        edges = np.unique(np.concatenate([*years, *map(np.arange, ends[:-1], cells.start[1:])]))
        self.edges = edges[edges <= ends[sample.used][-1]]
        starts, ends = cells.start[sample.used], ends[sample.used]
        self._firsts = np.searchsorted(self.edges, starts)
        self._cell = np.searchsorted(ends, self.edges[1:])
        # Each row's place within its cell, which is negative for a row in a gap.
        self._place = np.arange(len(self._cell)) - self._firsts[self._cell]
        self._most = int(self._place.max()) + 1
        self._gaps = np.diff(self.edges[:-1] + self.edges[1:]) / 2
        self._spans = np.sqrt((self._gaps[:-1] + self._gaps[1:]) / 2)
        size = len(self._cell)
        self.differences = own = self.bends(np.eye(size))
        # The penalty is pentadiagonal. These are its upper bands, for a smoothing of 1.
        self._penalty = np.array(
            [np.pad(np.sum(own[k:] * own[: size - k], 1), (k, 0)) for k in (2, 1, 0)]
        )

    def loglik(self, log_force: Array) -> float:
        """The log-likelihood over the variance ratio."""
        value = self.sample.loglik(self._of_cells(log_force)) / self.sample.dispersion
        return float(value) if np.isfinite(value) else -math.inf

    def slopes(self, log_force: Array) -> tuple[Array, Array]:
        """The score, and the upper bands of the information in LAPACK's layout."""
        cell, place, share = self._cell, self._place, self._shares(log_force)
        slopes = self.sample.slopes(self._of_cells(log_force))
        score, information = (share * x[cell] / self.sample.dispersion for x in slopes)
        bands = np.zeros((max(self._most, 3), len(cell)))
        for k in range(self._most):
            bands[-1 - k, k:] = information[k:] * share[: len(cell) - k] * (place[k:] >= k)
        return score, bands

    def through_bands(self, log_force: Array, covariance: Array) -> Array:
        """The part of the covariance that comes from the bands' rates, and from the gaps.

        The rest is a zigzag within each band, which in a draw would raise the band's rate.
        """
        if self._most == 1:
            return covariance
        of_cells = self._shares(log_force) * (self._cell == np.unique(self._cell)[:, None])
        seen = np.vstack([of_cells, np.eye(len(log_force))[self._place < 0]])
        shared = seen @ covariance
        return np.asarray(shared.T @ np.linalg.solve(shared @ seen.T, shared))

    def excess(self, log_force: Array, covariance: Array) -> Array:
        """What the cells' own `variances` add to the covariance."""
        sample = self.sample
        information = sample.slopes(self._of_cells(log_force))[1] / sample.dispersion
        of_cells = self._shares(log_force) * (self._cell == np.unique(self._cell)[:, None])
        reach = of_cells @ covariance
        return np.asarray((reach.T * information * (sample.variances - 1)) @ reach)

    def _shares(self, log_force: Array) -> Array:
        """How each row moves the log force of its cell. In bands it is found by differences."""
        place = self._place
        if self._most == 1:
            return 1.0 * (place >= 0)
        nudges = 1e-4 * (place == np.arange(self._most)[:, None])
        change = self._of_cells(log_force + nudges) - self._of_cells(log_force - nudges)
        return np.where(place >= 0, change[np.maximum(place, 0), self._cell] / 2e-4, 0)

    def _of_cells(self, log_force: Array) -> Array:
        """The log force that the likelihood sees in each cell: for bands, by the one rule."""
        if self._most == 1:
            return log_force[self._firsts]
        table = Table(self.edges, np.exp(log_force))
        return self.sample.log_force(table)[..., self.sample.used]

    def bends(self, values: Array) -> Array:
        """Second differences along the last axis, scaled for a row that is less than a year."""
        slopes = (values[..., 1:] - values[..., :-1]) / self._gaps
        return (slopes[..., 1:] - slopes[..., :-1]) / self._spans

    @np.errstate(all="ignore")
    def smoothed(self, smoothing: float, start: Array | None = None) -> _Curve:
        """The maximum of the penalised likelihood, by Newton's method."""
        differences, size = self.differences, len(self._cell)
        penalty = smoothing * self._penalty

        def penalised(log_force: Array) -> float:
            return self.loglik(log_force) - smoothing * (self.bends(log_force) ** 2).sum() / 2

        level = math.log(self.sample.deaths.sum() / self.sample.survived.sum())
        log_force = np.full(size, level) if start is None else start
        height = penalised(log_force)
        for _ in range(200):
            score, precision = self.slopes(log_force)
            score = score - smoothing * (differences * self.bends(log_force)).sum(axis=1)
            precision[-3:] += penalty
            if not np.isfinite(precision).all():
                break
            # SciPy's own wrappers of these would take most of the time.
            cholesky, fault = scipy.linalg.lapack.dpbtrf(precision)
            if fault or not np.isfinite(score).all():
                break
            step = scipy.linalg.lapack.dpbtrs(cholesky, score)[0]
            if np.abs(step).max() < 1e-7 or step @ score < 1e-12:
                evidence = (
                    height + (size - 2) / 2 * math.log(smoothing) - np.log(cholesky[-1]).sum()
                )
                return _Curve(smoothing, log_force + step, cholesky, evidence)
            while (reached := penalised(log_force + step)) < height - 1e-10 * abs(height):
                step /= 2
            log_force, height = log_force + step, reached
        raise LinAlgError("no maximum")


def _most_likely(rows: _Rows) -> _Curve:
    """The curve of highest marginal likelihood, on ever finer grids of smoothing.

    The first grid runs from a straight line down to almost the crude rates. It ends sooner where
    so little smoothing lets the rates of bands without deaths run off to zero.
    """
    deaths = rows.sample.deaths.sum() / rows.sample.dispersion
    high, low = math.log(10 * deaths * np.ptp(rows.edges) ** 3), math.log(0.01)
    best = rows.smoothed(math.exp(high))
    for _ in range(5):
        grid, curves = np.linspace(high, low, 13), [best]
        with suppress(LinAlgError):
            for log_smoothing in grid:
                curves.append(rows.smoothed(math.exp(log_smoothing), start=curves[-1].log_force))
        if len(curves) == 1:
            break
        i = int(np.argmax([curve.evidence for curve in curves[1:]]))
        best, high, low = curves[i + 1], grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    return best
