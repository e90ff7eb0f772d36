"""The linear predictor, from how each age's deaths fall among its years and durations.

Every age has a level of its own, so no shape by age is assumed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.fitting.result import Fit
from frailgrad.models.model import with_covariates
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.strata import StrataSample

_ROUNDS = 50
_LARGEST_ERROR = 10


@dataclass(frozen=True, eq=False)
class TimedRisks:
    """The `timing` with the `covariance` of its coefficients.

    `worth` is what a unit of each cell's exposure is worth at the timing's own rates, and `mix`
    (cells by coefficients) the derivative of its logarithm.
    """

    timing: TimeEffects
    covariance: Array
    worth: Array
    mix: Array


@np.errstate(all="ignore")
def timed_risks(sample: StrataSample, law: Fit) -> TimedRisks:
    """Newton's method from the `law`'s estimates."""
    assert law.outline is not None
    model, strata, rows = with_covariates(law.model, law.outline.means), sample.fitted, sample.rows
    cell, size, timing = strata.cell[rows.used], len(sample.cells.age), model.timing
    terms = timing.terms_in_data(sample.cells.middle[strata.cell], strata.time, strata.duration)
    terms, seen = terms[:, rows.used], sample.cells.deaths > 0

    def total(values: Array) -> Array:
        return np.bincount(cell, values, size)

    levels = np.zeros(size)
    for _ in range(_ROUNDS):
        log_force = sample.log_force(replace(model, timing=timing)) + levels[cell]
        score, weight = (x / sample.dispersion for x in rows.slopes(log_force))
        weight = np.maximum(weight, 1e-300)
        mix = np.nan_to_num([total(weight * term) / total(weight) for term in terms])
        # An age without deaths says nothing of when they fall.
        within = (terms - mix[:, cell]) * seen[cell]
        information = (within * weight) @ within.T
        step = np.linalg.solve(information, within @ score)
        rise = np.where(seen, total(score) / total(weight), 0)
        if max(step @ information @ step, np.max(rise**2 * total(weight))) < 1e-8:
            break
        levels += np.clip(rise - step @ mix * seen, -2, 1)
        timing = timing.with_vector(timing.vector + step)
    inverse = np.linalg.inv(information)
    covariance = inverse @ (within * weight * rows.variances) @ within.T @ inverse
    if not (step @ information @ step < 1e-4 and np.all(np.diag(covariance) < _LARGEST_ERROR**2)):
        raise InputError("The effects of time or duration cannot be told apart from age.")
    by_age, exposure = sample.by_age, rows.cells.exposure[rows.used]
    expected = total(exposure * by_age.rate(log_force, cell))
    worth = expected / (total(exposure) * by_age.rate(by_age.log_force(model) + levels))
    return TimedRisks(timing, covariance, np.where(np.isfinite(worth), worth, 1.0), mix.T)
