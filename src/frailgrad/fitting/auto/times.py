"""The linear predictor, from how each age's deaths fall among its years and durations.

Every age has a level of its own, so no shape by age is assumed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.models.model import Model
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
def timed_risks(samples: Sequence[StrataSample], model: Model) -> list[TimedRisks]:
    """Those of samples that share one timing, by Newton's method from that of the `model`."""
    timing, groups = model.timing, [_Group(sample, model) for sample in samples]
    assert timing is not None
    for _ in range(_ROUNDS):
        sums = [group.sums(timing) for group in groups]
        information = np.sum([own.information for own in sums], axis=0)
        step = np.linalg.solve(information, np.sum([own.score for own in sums], axis=0))
        if max(step @ information @ step, *(own.misfit for own in sums)) < 1e-8:
            break
        for group, own in zip(groups, sums, strict=True):
            group.levels += np.clip(own.rise - step @ own.mix * group.seen, -2, 1)
        timing = timing.with_vector(timing.vector + step)
    inverse = np.linalg.inv(information)
    covariance = inverse @ np.sum([own.score_variance for own in sums], axis=0) @ inverse
    if not (step @ information @ step < 1e-4 and np.all(np.diag(covariance) < _LARGEST_ERROR**2)):
        raise InputError("The effects of time or duration cannot be told apart from age.")
    return [
        TimedRisks(timing, covariance, group.worth(timing), own.mix.T)
        for group, own in zip(groups, sums, strict=True)
    ]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Sums:
    """`rise` is the step in each age's level, and `misfit` the most that one of those gains."""

    score: Array
    information: Array
    score_variance: Array
    mix: Array
    rise: Array
    misfit: float


class _Group:
    """One sample's rows, and the `levels` of its ages above the model."""

    def __init__(self, sample: StrataSample, model: Model) -> None:
        assert model.timing is not None
        strata, used = sample.fitted, sample.rows.used
        self._sample, self._model, self._cell = sample, model, strata.cell[used]
        age = sample.cells.middle[strata.cell]
        self._terms = model.timing.terms_in_data(age, strata.time, strata.duration)[:, used]
        self.seen, self.levels = sample.cells.deaths > 0, np.zeros(len(sample.cells.age))

    def sums(self, timing: TimeEffects) -> _Sums:
        sample, cell, total = self._sample, self._cell, self._total
        score, weight = (x / sample.dispersion for x in sample.rows.slopes(self._log_force(timing)))
        weight = np.maximum(weight, 1e-300)
        mix = np.nan_to_num([total(weight * term) / total(weight) for term in self._terms])
        # An age without deaths says nothing of when they fall.
        within = (self._terms - mix[:, cell]) * self.seen[cell]
        rise = np.where(self.seen, total(score) / total(weight), 0)
        return _Sums(
            score=within @ score,
            information=(within * weight) @ within.T,
            score_variance=(within * weight * sample.rows.variances) @ within.T,
            mix=mix,
            rise=rise,
            misfit=float(np.max(rise**2 * total(weight))),
        )

    def worth(self, timing: TimeEffects) -> Array:
        by_age, rows = self._sample.by_age, self._sample.rows
        exposure = rows.cells.exposure[rows.used]
        expected = self._total(exposure * by_age.rate(self._log_force(timing), self._cell))
        own = by_age.rate(by_age.log_force(self._model) + self.levels)
        worth = expected / (self._total(exposure) * own)
        return np.where(np.isfinite(worth), worth, 1.0)

    def _log_force(self, timing: TimeEffects) -> Array:
        return self._sample.log_force(replace(self._model, timing=timing)) + self.levels[self._cell]

    def _total(self, values: Array) -> Array:
        return np.bincount(self._cell, values, len(self.levels))
