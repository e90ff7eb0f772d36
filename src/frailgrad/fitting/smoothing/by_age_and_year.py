"""Whittaker-Henderson graduation in two dimensions, by age and calendar year."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.linalg import LinAlgError

from frailgrad.arrays import Array
from frailgrad.experience.strata import YEAR
from frailgrad.fitting.result import Fit, Parameter
from frailgrad.fitting.smoothing.grids import PenalisedGrid, Smoothing, extension_note, last_year_of
from frailgrad.models.timing import Surface
from frailgrad.samples.base import SingleLife
from frailgrad.samples.strata import StrataSample
from frailgrad.settings.methods import SMOOTHER

_SMOOTHINGS = (1e-2, 1e9)
_MOST_CELLS = 20_000


def smooth_by_age_and_year(sample: SingleLife, smoothing: Smoothing | None = None) -> Fit:
    """The graduation of a sample that has a trend. Its model is the last year's table."""
    fit, caution = Fit.unfitted(SMOOTHER.name, sample), sample.why_cells_are_not_ranked
    fit = replace(fit, likelihood="pooled_lives") if caution else fit
    strata: StrataSample = sample.in_strata()
    if strata.by_age.central_rates.banded:
        return replace(fit, note="By age and year it needs single ages, and these are bands.")
    cells = _Cells(strata)
    if np.count_nonzero(strata.cells.deaths) < 2 or math.prod(cells.grid.shape) > _MOST_CELLS:
        limits = f"deaths at two ages or more, and at most {_MOST_CELLS:,} cells of age and year"
        return replace(fit, note=f"It needs {limits}.")
    try:
        found = cells.smoothed(smoothing) if smoothing else _most_likely(cells)
    except LinAlgError:
        return replace(fit, note="The rates run off to zero or infinity. Widen `ages` or `period`.")
    precision = found.information, found.smoothing
    by_age = _following_ages(cells.grid, found)
    table = last_year_of(Surface(cells.times, cells.edges, found.log_force, *precision, by_age))
    names = "smoothing", "smoothing_by_year"
    return replace(
        fit,
        converged=True,
        note=f"It smooths by age and year. {caution} {extension_note(cells.edges)}".replace(
            "  ", " "
        ),
        loglik=float(strata(table)),
        n_parameters=float(np.sum(cells.grid.variances(found.cholesky) * found.information)),
        parameters=tuple(
            Parameter(name, value, fixed=smoothing is not None)
            for name, value in zip(names, found.smoothing, strict=True)
        ),
        model=table,
    )


@dataclass(frozen=True, eq=False)
class _Smoothed:
    smoothing: Smoothing
    log_force: Array
    information: Array
    cholesky: Array
    evidence: float


class _Cells:
    """Every age and year from the first to the last. Only the penalty fills those with no data."""

    def __init__(self, sample: StrataSample) -> None:
        self._rows, strata = sample.rows, sample.fitted
        used, cells = sample.rows.used, sample.rows.cells
        year, age = strata.levels[YEAR][used].astype(int), cells.age[used].astype(int)
        self._place = year - year.min(), age - age.min()
        self.grid = PenalisedGrid((np.ptp(year) + 1, np.ptp(age) + 1))
        assert strata.time is not None
        self.times = np.arange(year.min(), year.max() + 1) + 0.5
        self.times[self._place[0]] = strata.time[used]
        ends = (cells.start + cells.width)[used].min() + np.arange(self.grid.shape[1])
        self.edges = np.append(cells.start[used].min(), ends)
        crude = sample.crude
        line = math.log(crude.rate) + crude.slope * (ends - 0.5 - crude.age)
        self.start = np.tile(line, (len(self.times), 1))

    def _gridded(self, values: Array) -> Array:
        place = np.ravel_multi_index(self._place, self.grid.shape)
        total = np.bincount(place, values, math.prod(self.grid.shape))
        return total.reshape(self.grid.shape) / self._rows.dispersion

    @np.errstate(all="ignore")
    def smoothed(self, smoothing: Smoothing) -> _Smoothed:
        """The maximum of the penalised likelihood, by Newton's method from the last one found."""
        rows, grid, log_force = self._rows, self.grid, self.start

        def penalised(values: Array) -> float:
            bends = (np.sum(np.diff(values, 2, axis=axis) ** 2) for axis in (1, 0))
            rough = sum(weight * bend for weight, bend in zip(smoothing, bends, strict=True))
            value = rows.loglik(values[self._place]) / rows.dispersion - rough / 2
            return float(value) if np.isfinite(value) else -math.inf

        for _ in range(100):
            score, information = map(self._gridded, rows.slopes(log_force[self._place]))
            if not np.isfinite(information).all():
                break
            score = score - grid.push(log_force, smoothing)
            cholesky = grid.cholesky(information, smoothing)
            step, height = grid.solve(cholesky, score), penalised(log_force)
            if np.sum(step * score) < 1e-9:
                evidence = height + grid.log_determinant(smoothing) / 2 - np.log(cholesky[-1]).sum()
                self.start = log_force + step
                return _Smoothed(smoothing, self.start, information, cholesky, evidence)
            while penalised(log_force + step) < height - 1e-10 * abs(height):
                step = step / 2
            log_force = log_force + step
        raise LinAlgError("no maximum")


def _following_ages(grid: PenalisedGrid, found: _Smoothed) -> float:
    """The trace of the smoother for the deaths at each age in all years together."""
    each = found.information * np.eye(grid.shape[1])[:, None]
    followed = np.sum(each * grid.solve(found.cholesky, each), axis=(1, 2))
    return float(np.sum(followed / np.maximum(found.information.sum(axis=0), 1e-300)))


def _most_likely(cells: _Cells) -> _Smoothed:
    """The surface of highest marginal likelihood, climbing from the best of some equal weights."""

    def smoothed(logs: Array) -> _Smoothed:
        return cells.smoothed((math.exp(logs[0]), math.exp(logs[1])))

    def loss(logs: Array) -> float:
        try:
            return -smoothed(logs).evidence
        except LinAlgError:
            return math.inf

    start = min((np.full(2, log) for log in np.log([1e7, 1e5, 1e3, 10])), key=loss)
    if math.isinf(loss(start)):
        raise LinAlgError("no maximum")
    options = {"initial_simplex": start + 2 * np.eye(3, 2), "xatol": 1e-3, "fatol": 1e-4}
    bounds = [np.log(_SMOOTHINGS)] * 2
    found = scipy.optimize.minimize(
        loss, start, method="Nelder-Mead", bounds=bounds, options=options
    )
    return smoothed(found.x)
