"""The variance ratio: how much more the deaths vary than Poisson or binomial chance explains.

It is a property of the data and of no model, so every stage of a study allows for the same ratio.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import chdtri

from frailgrad.arrays import Array
from frailgrad.experience.samples import Cells
from frailgrad.experience.strata import YEAR, Strata
from frailgrad.settings.dispersion import Overdispersion

LEAST_GROUPS = 10
_LEAST_EXPECTED = 5
# A squared second difference this many times the typical one is a feature, not scatter.
_SPIKE = 12.0


def allowed_dispersion(setting: Overdispersion, tables: Iterable[Cells]) -> float:
    """The ratio that the setting allows for. An estimate below 1, or none, allows for nothing."""
    if setting == "estimate":
        return float(np.fmax(estimate_dispersion(tables), 1))
    return 1.0 if setting == "none" else setting


def estimate_dispersion(tables: Iterable[Cells]) -> float:
    """The mean of the tables' ratios, each about a smooth curve. NaN if their ages are too few."""
    ratios = [ratio for ratio in map(_about_a_cubic, tables) if np.isfinite(ratio)]
    return float(np.mean(ratios)) if ratios else np.nan


def scatter_tables(strata: Strata) -> list[Cells]:
    """Each year's deaths by age, which a trend is fitted to, or all together if those are thin.

    Adding up the years would hide the differences between birth cohorts.
    """
    if YEAR not in strata.levels:
        return [strata.cells]
    by_year = strata.over([YEAR])
    rows, years = by_year.rows, by_year.levels[YEAR]
    tables = [rows.take(years == year) for year in np.unique(years)]
    thick = [cells for cells in tables if np.isfinite(_about_a_cubic(cells))]
    return thick if 2 * len(thick) > len(tables) else [strata.cells]


def scatter(actual: Array, expected: Array, variance: Array) -> float:
    """The variance ratio, from how A/E scatters between neighbouring ages. NaN if they are few.

    Pearson's ratio would absorb any lack of fit. Second differences cancel a smooth misfit, and
    those around a spike are set aside, so both are left for the tests to find.
    """
    usable = variance > 0
    if usable.sum() < LEAST_GROUPS:
        return np.nan
    actual, expected, variance = actual[usable], expected[usable], variance[usable]
    ratio = actual / expected
    # The noise is that of the actual deaths, so rates that are too low do not inflate the estimate.
    noise = np.convolve(ratio * variance / expected**2, [1, 4, 1], mode="valid")
    squares = np.diff(ratio, 2) ** 2 / np.where(noise > 0, noise, 1)
    typical = np.median(squares) / chdtri(1, 0.5)
    return float(squares[squares <= _SPIKE * max(typical, 1)].mean())


def group_starts(expected: Array, least: float) -> Array:
    """The first row of each group, when ages are joined until they expect `least` deaths.

    What is left at the oldest ages joins the last group. The actual deaths play no part.
    """
    starts, running = [0], 0.0
    for row, deaths in enumerate(expected.tolist()):
        running += deaths
        if running >= least:
            starts.append(row + 1)
            running = 0.0
    return np.array(starts[:-1] or [0])


def _about_a_cubic(cells: Cells) -> float:
    """`scatter` about the Poisson regression of the log rate on a cubic in age."""
    used = cells.exposure > 0
    age, deaths, exposure = cells.middle[used], cells.deaths[used], cells.exposure[used]
    if np.count_nonzero(deaths) < LEAST_GROUPS:
        return np.nan
    expected = deaths + 0.1
    for _ in range(12):
        working = np.log(expected / exposure) + deaths / expected - 1
        cubic = Polynomial.fit(age, working, 3, w=np.sqrt(expected))
        expected = exposure * np.exp(np.clip(cubic(age), -50, 50))
    variance = expected
    if cells.basis == "initial":
        variance = expected * np.maximum(1 - expected / exposure, 0)
    starts = group_starts(expected, _LEAST_EXPECTED)
    return scatter(*(np.add.reduceat(x, starts) for x in (deaths, expected, variance)))
