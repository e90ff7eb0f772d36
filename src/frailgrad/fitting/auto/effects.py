"""The effects of covariates, from who died at each age. No shape by age is assumed.

That leaves the deaths by age, on an exposure that is weighted by risk, to be graduated as any
others are.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from frailgrad.arrays import Array
from frailgrad.errors import InputError
from frailgrad.fitting.result import Fit
from frailgrad.models.effects import Effects
from frailgrad.models.frailties.base import over
from frailgrad.models.model import Model
from frailgrad.models.terms import PIVOT
from frailgrad.models.timing import TimeEffects
from frailgrad.samples.base import Lived
from frailgrad.samples.lives import LivesSample
from frailgrad.samples.rated_strata import RatedStrata

# How far the frailty variance may be from the best law's.
_VARIANCE_SPREAD = 0.25
_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class Risks:
    """The `effects` with the `covariance` of their coefficients, about the life of `means`.

    `exposure` is what each cell's lives are worth in years of that life, and `mix` (cells by
    coefficients) the derivative of its logarithm by each.
    """

    effects: Effects
    covariance: Array
    means: dict[str, float]
    variance: float
    origin: float
    exposure: Array
    mix: Array


@np.errstate(all="ignore")
def risks(
    sample: LivesSample | RatedStrata,
    law: Fit,
    variance: float | None,
    timing: TimeEffects | None = None,
) -> Risks:
    """Fisher scoring from the `law`'s estimates. A frailty `variance` that is given is held.

    The exposure is weighted for the `timing` too. Effects that change with age need no frailty to
    make them fade, and have none.
    """
    assert law.outline is not None
    means, effects = law.outline.means, law.model.effects
    typical: Model = law.model.given(means)
    origin = float(sample.cells.start[0])
    if effects.slopes:
        variance, effects = 0.0, replace(effects, centres={})
    expected = float(typical.frailty_variation(law.outline.centre)) ** 2
    expected = min(expected, 1.0) if variance is None else variance
    point = np.array([*effects.coefficients.values(), expected])
    stiffness = np.zeros(len(point))
    stiffness[-1] = _VARIANCE_SPREAD**-2 if variance is None else 1e12
    lived = _Lived(
        sample, law.model, means, timing, -typical.log_survival(sample.cells.middle, origin)
    )
    for _ in range(_ROUNDS):
        sums = lived.sums(point)
        information, score = sums.information + np.diag(stiffness), sums.score
        step = np.linalg.solve(information, score - stiffness * (point - expected))
        if point[-1] + step[-1] < 0:
            rest = score[:-1] + information[:-1, -1] * point[-1]
            step = np.append(np.linalg.solve(information[:-1, :-1], rest), -point[-1])
        if step @ information @ step < 1e-3:
            inverse = np.linalg.inv(information)
            return Risks(
                effects=effects.with_values(dict(zip(effects.coefficients, point, strict=False))),
                covariance=(inverse + inverse @ sums.excess @ inverse)[:-1, :-1],
                means=means,
                variance=point[-1] if variance is None else variance,
                origin=origin,
                exposure=sums.exposure,
                mix=sums.mix[:, :-1],
            )
        point += step
    raise InputError("The effects of the covariates cannot be told apart from those of age.")


@dataclass(frozen=True, eq=False, kw_only=True)
class _Sums:
    """Each cell's exposure and mix, and the score and information of the effects and the variance.

    `excess` is what unequal amounts add to the variance of that score.
    """

    exposure: Array
    mix: Array
    score: Array
    information: Array
    excess: Array


@dataclass(frozen=True, eq=False)
class _Lived:
    """`hazard` is the mean life's, from the origin to the middle of each cell."""

    sample: LivesSample | RatedStrata
    law: Model
    means: dict[str, float]
    timing: TimeEffects | None
    hazard: Array

    def sums(self, point: Array) -> _Sums:
        size, dispersion = len(self.hazard), self.sample.dispersion
        exposure, firsts = np.zeros(size), np.zeros((len(point), size))
        for part in self._years():
            ratio, slopes = self._risk(part, point)
            exposure += np.bincount(part.cell, ratio * part.size, size)
            firsts += [np.bincount(part.cell, ratio * part.size * slope, size) for slope in slopes]

        dead = self.sample.deaths_by_cell()
        lived, counts = np.where(exposure > 0, exposure, 1), dead.size * (exposure[dead.cell] > 0)
        mix, deaths = firsts / lived, np.bincount(dead.cell, counts, size)
        information, excess = np.zeros((2, len(point), len(point)))
        for part in self._years():
            ratio, slopes = self._risk(part, point)
            within = slopes - mix[:, part.cell]
            weighted = within * (ratio * part.size * (deaths / lived)[part.cell])
            information += weighted @ within.T
            if np.any(part.variances != 1):
                excess += (weighted * (part.variances - 1)) @ within.T
        return _Sums(
            exposure=exposure,
            mix=mix.T,
            score=(self._risk(dead, point)[1] @ counts - mix @ deaths) / dispersion,
            information=information / dispersion,
            excess=excess / dispersion,
        )

    def _years(self) -> Iterator[Lived]:
        """In years at the timing's own rates."""
        if isinstance(self.sample, RatedStrata):
            return self.sample.years_lived(self.timing, self.law)
        return self.sample.years_lived(self.timing)

    def _risk(self, part: Lived, point: Array) -> tuple[Array, Array]:
        """The hazard over the mean life's, and the derivatives of its logarithm."""
        cell, variance, sample = part.cell, point[-1], self.sample
        centred = {name: sample.covariates[name][part.rows] - x for name, x in self.means.items()}
        years = sample.cells.middle[cell] - PIVOT if sample.effects_by_age else 0
        columns = np.array(
            [*centred.values(), *(centred[x] * years for x in sample.effects_by_age)]
        )
        load, fading = over(np.expm1, -variance, self.hazard), np.exp(-variance * self.hazard)
        ratio = np.exp(point[:-1] @ columns)
        thinned = 1 + (ratio - 1) * variance * load[cell]
        slopes = np.vstack([columns, (1 - ratio) * self.hazard[cell]]) * (fading[cell] / thinned)
        return ratio / thinned, slopes
