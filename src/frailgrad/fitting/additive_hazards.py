"""Aalen's additive regression: what each covariate adds to the hazard, with no law for any."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from frailgrad.arrays import Array
from frailgrad.checks import number
from frailgrad.errors import InputError
from frailgrad.experience.samples import Lives
from frailgrad.fitting.reference import lives_at_risk, on_clusters
from frailgrad.intervals import Z95
from frailgrad.samples.lives import LivesSample

BASELINE = "(baseline)"
_MOST_AGES = 150
_AT_RISK_FOR_EACH_COVARIATE = 3
_ENTRIES_AT_ONCE = 1 << 21


def aalen(lives: Lives, ages: ArrayLike | None = None, *, dispersion: float = 1.0) -> pd.DataFrame:
    """Aalen's cumulative regression coefficients, with late entry and tied deaths.

    At each age of death, the deaths are regressed by least squares on the covariates of the lives
    at risk. A coefficient's sum up to an age estimates the hazard that one unit of its covariate
    has added by then. A death is left out if fewer than three lives for each covariate are at
    risk, or if their covariates do not determine the regression.

    Args:
        lives: Individual records, with or without covariates.
        ages: Where to report the sums. By default, every whole age of the data, or 150 of them
            evenly spaced if there are more.
        dispersion: The variance ratio, which multiplies the variances.

    Returns:
        A row for each `covariate` and `age`, with the lives `at_risk`, the `estimate`, its `se`,
        its 95% limits `lower` and `upper`, the `deaths_left_out` up to that age, and a `note`.
        The covariate `(baseline)` is the cumulative hazard of a life whose covariates are all 0.
        The estimates are blank if every death is left out.

    Raises:
        InputError: If there are no deaths, or an age or a covariate is not valid.
    """
    number(dispersion, "dispersion", least=0)
    sample = LivesSample(lives)
    sample.check()
    lives, names = sample.lives, [BASELINE, *lives.covariates]
    at = _whole_ages(lives) if ages is None else np.unique(ages)
    if not (len(at) and np.isfinite(at).all()):
        raise InputError("`ages` must hold at least one age, and each must be finite.")
    sums, squares = np.zeros((2, len(at) + 1, len(names)))
    left_out = np.zeros(len(at) + 1, int)
    for age, steps, used in _steps(lives):
        row = np.searchsorted(at, age)
        np.add.at(sums, row, steps)
        np.add.at(squares, row, steps**2)
        np.add.at(left_out, row, ~used)
    note = on_clusters(lives)
    if left_out.sum() == lives.died.sum():
        sums[:] = squares[:] = np.nan
        note = "Not estimable: a covariate is constant or repeats others among the lives at risk."
    estimate, variance = (np.cumsum(own, axis=0)[:-1].T.ravel() for own in (sums, squares))
    se = np.sqrt(dispersion * variance)
    return pd.DataFrame(
        {
            "covariate": np.repeat(names, len(at)),
            "age": np.tile(at, len(names)),
            "at_risk": np.tile(lives_at_risk(lives, at), len(names)),
            "estimate": estimate,
            "se": se,
            "lower": estimate - Z95 * se,
            "upper": estimate + Z95 * se,
            "deaths_left_out": np.tile(np.cumsum(left_out)[:-1], len(names)),
            "note": note,
        }
    )


def _whole_ages(lives: Lives) -> Array:
    first, last = np.floor(lives.entry.min()), np.ceil(lives.exit.max())
    return np.linspace(first, last, int(min(last - first + 1, _MOST_AGES))).round().astype(int)


def _steps(lives: Lives) -> Iterator[tuple[Array, Array, Array]]:
    """For some deaths: their ages, what each adds to the coefficients, and whether it is used."""
    x = np.column_stack([np.ones(len(lives.exit)), *lives.covariates.values()])
    # Standardised covariates keep the sums well conditioned, and `back` restores the units.
    mean, spread = np.append(0, x[:, 1:].mean(axis=0)), x.std(axis=0)
    spread = np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)
    x, back = (x - mean) / spread, np.diag(1 / spread)
    back[1:, 0] = -(mean / spread)[1:]

    dead = np.flatnonzero(lives.died)
    dead = dead[np.argsort(lives.exit[dead], kind="stable")]
    ages = lives.exit[dead]
    # A life is at risk at the deaths from number `first` up to, but not with, number `last`.
    first, last = (np.searchsorted(ages, own, "right") for own in (lives.entry, lives.exit))
    first[dead] = np.minimum(first[dead], np.searchsorted(ages, ages))
    size, least = x.shape[1], _AT_RISK_FOR_EACH_COVARIATE * len(lives.covariates)
    held, block = np.zeros((size, size)), max(_ENTRIES_AT_ONCE // size**2, 1)
    for start in range(0, len(dead), block):
        own = dead[start : start + block]
        joining, leaving = (_products(x, place - start, len(own)) for place in (first, last))
        products = held + np.cumsum(joining - leaving, axis=0)
        held, (sizes, axes) = products[-1], np.linalg.eigh(products)
        used = (sizes[:, 0] > 1e-11 * len(x)) & (products[:, 0, 0] >= least)
        along = (x[own, None] @ axes) / np.where(used[:, None], sizes, np.inf)[:, None]
        yield lives.exit[own], (along @ axes.mT)[:, 0] @ back, used


def _products(x: Array, place: Array, count: int) -> Array:
    """For each place from 0 to `count`, the sum of the outer products of its rows of `x`."""
    rows = np.flatnonzero((place >= 0) & (place < count))
    columns, place = np.ascontiguousarray(x[rows].T), place[rows]
    sums = np.empty((count, len(columns), len(columns)))
    for i, j in zip(*np.triu_indices(len(columns)), strict=True):
        sums[:, i, j] = sums[:, j, i] = np.bincount(place, columns[i] * columns[j], count)
    return sums
