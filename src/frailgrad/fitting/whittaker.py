"""Whittaker-Henderson graduation: log rates that trade likelihood against roughness."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells, Lives
from frailgrad.fitting.candidates import likelihood_of
from frailgrad.fitting.result import WHITTAKER_HENDERSON, Fit, Parameter
from frailgrad.models.table import Table

LAST_AGE = 130
SLOPE_YEARS = 10


def whittaker_henderson(
    cells: Cells,
    lives: Lives | None = None,
    *,
    likelihood: str = "auto",
    smoothing: float | None = None,
) -> Fit:
    """Graduate `cells`, choosing the `smoothing` by marginal likelihood unless it is given.

    Pass what the laws were fitted with, `likelihood` and any `lives` that the cells summarise,
    and the result can be ranked beside them.
    """
    if smoothing is not None and not 0 < smoothing < math.inf:
        raise InputError(f"The smoothing must be a positive number, not {smoothing}.")
    if lives is None:
        grouped = likelihood_of(cells, likelihood)
        kind, observations, caution = grouped.kind, grouped.observations, ""
    else:
        caution = _why_not_comparable(cells, lives)
        kind, observations = "pooled_lives" if caution else "lives", len(lives.exit)
    fit = Fit(name=WHITTAKER_HENDERSON, likelihood=kind, observations=observations, converged=False)

    rows = _Rows.of(cells, binomial=kind == "binomial")
    if np.count_nonzero((rows.deaths > 0) & (rows.exposure > 0)) < 2:
        return replace(fit, note="It needs deaths and survival at two ages or more. Widen `ages`.")
    try:
        curve = rows.smoothed(smoothing) if smoothing else _most_likely(rows)
    except LinAlgError:
        return replace(fit, note="The rates run off to zero or infinity. Widen `ages`.")

    covariance = cho_solve_banded((curve.cholesky, False), np.eye(len(rows.deaths)))
    edges, extend = _extension(rows.edges)
    table = Table(edges, np.exp(extend(curve.log_force)))
    loglik, _, information = rows.likelihood(curve.log_force)
    extension = (
        f"Beyond age {rows.edges[-1]:g} there are no data, and the log rates keep their slope over "
        f"the last {SLOPE_YEARS} years."
    )
    return replace(
        fit,
        converged=True,
        note=f"{caution} {extension}".strip(),
        loglik=float(grouped(table)) if lives is None else loglik,
        n_parameters=float(np.sum(np.diag(covariance) * information)),
        parameters=(Parameter("smoothing", curve.smoothing, fixed=smoothing is not None),),
        model=table,
        covariance=extend(extend(covariance).T),
    )


def _why_not_comparable(cells: Cells, lives: Lives) -> str:
    if lives.covariates or lives.cluster is not None:
        return "It ignores covariates and clusters, so it is not ranked."
    totals = np.sum(lives.died), np.sum(lives.exit - lives.entry)
    if not np.allclose(totals, (cells.deaths.sum(), cells.central.sum()), rtol=1e-9, atol=0):
        return "Its deaths and exposure are not those of the lives, so it is not ranked."
    return ""


def _extension(edges: Array) -> tuple[Array, Callable[[Array], Array]]:
    """The edges with single years added past `LAST_AGE`, and the linear map to all their rates."""
    extended = np.append(edges, np.arange(edges[-1] + 1, LAST_AGE + 2))
    middles, last = (extended[:-1] + extended[1:]) / 2, len(edges) - 2
    first = np.argmin(np.abs(middles[:last] - (middles[last] - SLOPE_YEARS)))
    reach = (middles[last + 1 :] - middles[last]) / (middles[last] - middles[first])

    def extend(log_force: Array) -> Array:
        start, end = log_force[..., [first]], log_force[..., [last]]
        return np.concatenate([log_force, end + reach * (end - start)], axis=-1)

    return extended, extend


@dataclass(frozen=True, eq=False)
class _Curve:
    """A graduation, the banded Cholesky factor of its precision, and its log evidence."""

    smoothing: float
    log_force: Array
    cholesky: Array
    evidence: float


@dataclass(frozen=True, eq=False)
class _Rows:
    """Adjoining rows of age up to the last that has data. Gaps between cells are empty rows.

    `exposure` is the time known to have been survived: for a binomial, that of the survivors only.
    """

    edges: Array
    deaths: Array
    exposure: Array
    binomial: bool

    @classmethod
    def of(cls, cells: Cells, binomial: bool) -> _Rows:
        ends = cells.start + cells.width
        empty = map(np.arange, ends[:-1], cells.start[1:])
        edges = np.unique(np.concatenate([cells.start, ends, *empty]))
        survivors = np.maximum(cells.initial - cells.deaths, 0)
        columns = np.zeros((2, len(edges) - 1))
        columns[:, np.searchsorted(edges, cells.start)] = (
            cells.deaths,
            survivors * cells.width if binomial else cells.central,
        )
        size = np.flatnonzero(columns.any(axis=0)).max(initial=0) + 1
        return cls(edges[: size + 1], columns[0, :size], columns[1, :size], binomial)

    def likelihood(self, log_force: Array) -> tuple[float, Array, Array]:
        """The log-likelihood but for constants, and each row's score and information."""
        force = np.exp(np.minimum(log_force, 300))
        survived = self.exposure * force
        if not self.binomial:
            return (
                float(np.sum(self.deaths * log_force - survived)),
                self.deaths - survived,
                survived,
            )
        hazard = np.maximum(np.diff(self.edges) * force, 1e-300)
        q = -np.expm1(-hazard)
        dying = self.deaths * hazard / q * np.exp(-hazard)
        loglik = float(np.sum(self.deaths * np.log(q) - survived))
        return loglik, dying - survived, dying * (hazard / q - 1) + survived

    def bends(self, values: Array) -> Array:
        """Second differences along the last axis, scaled so that bands count as their years do."""
        gaps = np.diff(self.edges[:-1] + self.edges[1:]) / 2
        return np.diff(np.diff(values) / gaps) / np.sqrt((gaps[:-1] + gaps[1:]) / 2)

    def smoothed(self, smoothing: float, start: Array | None = None) -> _Curve:
        """The maximum of the penalised likelihood, which is concave, by Newton's method."""
        size = len(self.deaths)
        differences = self.bends(np.eye(size))
        # The penalty is pentadiagonal. These are its upper bands, in LAPACK's layout.
        penalty = smoothing * np.array(
            [
                np.pad(np.sum(differences[k:] * differences[: size - k], 1), (k, 0))
                for k in (2, 1, 0)
            ]
        )

        def penalised(log_force: Array) -> float:
            return (
                self.likelihood(log_force)[0] - smoothing * np.sum(self.bends(log_force) ** 2) / 2
            )

        level = math.log(self.deaths.sum() / self.exposure.sum())
        log_force = np.full(size, level) if start is None else start
        for _ in range(200):
            _, score, information = self.likelihood(log_force)
            score = score - smoothing * np.sum(differences * self.bends(log_force), axis=1)
            cholesky = cholesky_banded(penalty + np.outer([0, 0, 1], information))
            step = cho_solve_banded((cholesky, False), score)
            height = penalised(log_force)
            if np.abs(step).max() < 1e-7:
                evidence = (
                    height + (size - 2) / 2 * math.log(smoothing) - np.log(cholesky[-1]).sum()
                )
                return _Curve(smoothing, log_force + step, cholesky, evidence)
            while penalised(log_force + step) < height - 1e-10 * abs(height):
                step /= 2
            log_force = log_force + step
        raise LinAlgError("no maximum")


def _most_likely(rows: _Rows) -> _Curve:
    """The curve of highest marginal likelihood, on ever finer grids of smoothing.

    The first grid runs from a straight line down to almost the crude rates.
    """
    high, low = math.log(10 * rows.deaths.sum() * np.ptp(rows.edges) ** 3), math.log(0.01)
    best = rows.smoothed(math.exp(high))
    for _ in range(5):
        grid, curves = np.linspace(high, low, 13), [best]
        for log_smoothing in grid:
            curves.append(rows.smoothed(math.exp(log_smoothing), start=curves[-1].log_force))
        i = int(np.argmax([curve.evidence for curve in curves[1:]]))
        best, high, low = curves[i + 1], grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    return best
