"""The effects of covariates, from who died at each age. No shape by age is assumed.

That leaves the deaths by age, on an exposure that is weighted by risk, to be graduated as any
others are.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.fitting.result import Fit
from frailgrad.models.frailties.base import over
from frailgrad.models.model import Model
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.base import multiples
from frailgrad.samples.lives import LivesSample

# How far the frailty variance may be from the best law's.
_VARIANCE_SPREAD = 0.25
_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class Risks:
    """The `effects` with their `covariance`, about the life of covariates `means`.

    `exposure` is what each cell's lives are worth in years of that life, and `mix` (cells by
    covariates) the derivative of its logarithm by each effect.
    """

    effects: Array
    covariance: Array
    means: dict[str, float]
    variance: float
    origin: float
    exposure: Array
    mix: Array


@np.errstate(all="ignore")
def risks(
    sample: LivesSample, law: Fit, variance: float | None, timing: TimeEffects | None = None
) -> Risks:
    """Fisher scoring from the `law`'s estimates. A frailty `variance` that is given is held.

    The exposure is weighted for the `timing` too.
    """
    assert law.outline is not None
    means, cells = law.outline.means, sample.cells
    typical: Model = law.model.given(means)
    origin = float(cells.start[0])
    hazard = -typical.log_survival(cells.middle, origin)
    expected = float(typical.frailty_variation(law.outline.centre)) ** 2
    expected = min(expected, 1.0) if variance is None else variance
    point = np.array([*map(typical.effects.coefficients.get, means), expected])
    stiffness = np.append(np.zeros(len(means)), _VARIANCE_SPREAD**-2 if variance is None else 1e12)
    for _ in range(_ROUNDS):
        exposure, mix, score, information = _sums(sample, means, hazard, point, timing)
        information += np.diag(stiffness)
        step = np.linalg.solve(information, score - stiffness * (point - expected))
        if point[-1] + step[-1] < 0:
            rest = score[:-1] + information[:-1, -1] * point[-1]
            step = np.append(np.linalg.solve(information[:-1, :-1], rest), -point[-1])
        if step @ information @ step < 1e-3:
            covariance = np.linalg.inv(information)[:-1, :-1]
            return Risks(point[:-1], covariance, means, point[-1], origin, exposure, mix[:, :-1])
        point += step
    raise InputError("The effects of the covariates cannot be told apart from those of age.")


def _years_lived(sample: LivesSample, timing: TimeEffects | None) -> Iterator[tuple[Array, ...]]:
    """Some rows, a cell of each, and its time there in years at the timing's own rates."""
    if timing is None:
        yield from ((rows, cell, end - start) for rows, cell, start, end in sample.spells_by_cell())
        return
    strata = sample.strata(timing.select_period)
    factors = multiples(strata, timing)
    for rows, stratum, start, end in sample.spells_by_stratum(timing.select_period):
        yield rows, strata.cell[stratum], (end - start) * factors[stratum]


def _sums(
    sample: LivesSample,
    means: dict[str, float],
    hazard: Array,
    point: Array,
    timing: TimeEffects | None,
) -> tuple[Array, Array, Array, Array]:
    """Each cell's exposure and mix, and the score and information of the effects and variance."""
    lives, size, variance = sample.lives, len(hazard), point[-1]
    load, fading = over(np.expm1, -variance, hazard), np.exp(-variance * hazard)

    def risk(rows: Array, cell: Array) -> tuple[Array, Array]:
        """The hazard over the mean life's, and the derivatives of its logarithm."""
        centred = np.array([lives.covariates[name][rows] - mean for name, mean in means.items()])
        ratio = np.exp(point[:-1] @ centred)
        thinned = 1 + (ratio - 1) * variance * load[cell]
        slopes = np.vstack([centred, (1 - ratio) * hazard[cell]]) * fading[cell] / thinned
        return ratio / thinned, slopes

    exposure, firsts = np.zeros(size), np.zeros((len(point), size))
    seconds = np.zeros((len(point), len(point), size))
    for rows, cell, years in _years_lived(sample, timing):
        ratio, slopes = risk(rows, cell)
        worth = ratio * years
        exposure += np.bincount(cell, worth, size)
        for i, slope in enumerate(slopes):
            firsts[i] += np.bincount(cell, worth * slope, size)
            for j in range(i + 1):
                seconds[i, j] += np.bincount(cell, worth * slope * slopes[j], size)
                seconds[j, i] = seconds[i, j]

    dead = np.flatnonzero(lives.died)
    cell = np.searchsorted(sample.cells.start[1:], lives.exit[dead])
    dead, cell = dead[exposure[cell] > 0], cell[exposure[cell] > 0]
    deaths, lived = np.bincount(cell, minlength=size), np.where(exposure > 0, exposure, 1)
    mix = firsts / lived
    score = risk(dead, cell)[1].sum(axis=1) - mix @ deaths
    information = seconds @ (deaths / lived) - (mix * deaths) @ mix.T
    return exposure, mix.T, score / sample.dispersion, information / sample.dispersion
