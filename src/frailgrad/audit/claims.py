"""p-values for an audit by amounts, from simulated claims.

A few large policies make the claims far from normal, and pull a fit a long way. So each test's
statistic is ranked among those of claims that are simulated from the graduation itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander

from frailgrad.arrays import Array
from frailgrad.audit.battery import TESTS, Result, judged
from frailgrad.audit.breakdown import Breakdown
from frailgrad.audit.deviations import Deviations
from frailgrad.experience.strata import AMOUNT

# Besag and Clifford's rule: simulating stops once this many samples are as extreme as the real one.
_ENOUGH, _BATCH = 20, 50
# The samples are enough to give a p-value of this share of the significance.
_RESOLUTION = 0.01
_MOST_SAMPLES = 20_000
_SEED = 0


@dataclass(frozen=True, eq=False)
class Claims:
    """Poisson numbers of claims, with the means `counts` and the `sizes`, sorted by `place`."""

    counts: Array
    sizes: Array
    place: Array
    places: int

    @classmethod
    def of(cls, breakdown: Breakdown, place: Array, places: int) -> Claims:
        """One kind of claim for each place and band of amounts, with its mean and variance."""
        bands, band = breakdown.strata.places(AMOUNT)
        code = place * len(bands) + band
        _, expected, variance = (np.bincount(code, x) for x in breakdown.tested())
        kept = np.flatnonzero(variance > 0)
        sizes = variance[kept] / expected[kept]
        return cls(expected[kept] / sizes, sizes, kept // len(bands), places)

    def p_value(
        self, extremeness: Callable[[Array], Array], seen: float, dispersion: float, level: float
    ) -> float:
        """The chance of an `extremeness` as great as that `seen`. It takes (samples, places)."""
        random, as_extreme, drawn = np.random.default_rng(_SEED), 0, 0
        places, firsts = np.unique(self.place, return_index=True)
        most = min(1 / (_RESOLUTION * level), _MOST_SAMPLES)
        while as_extreme < _ENOUGH and drawn < most:
            counts = random.poisson(self.counts / dispersion, (_BATCH, len(self.counts)))
            totals = np.zeros((_BATCH, self.places))
            totals[:, places] = np.add.reduceat(counts * self.sizes * dispersion, firsts, axis=1)
            as_extreme += int(np.sum(extremeness(totals) >= seen))
            drawn += _BATCH
        # Beyond the samples' reach, a value that none of them comes near still rejects.
        return (as_extreme + 1) / (drawn + 1) if as_extreme else min(1 / drawn, _RESOLUTION * level)


def simulated_battery(
    groups: Deviations, n_parameters: float, level: float, breakdown: Breakdown
) -> dict[str, Result]:
    """The battery with simulated p-values. A polynomial in age stands for each sample's fit."""
    strata = breakdown.strata
    group = np.searchsorted(groups.last, strata.cells.age[strata.cell])
    claims = Claims.of(breakdown, np.minimum(group, len(groups) - 1), len(groups))
    expected = np.maximum(groups.expected, 1e-300)
    terms = legvander(np.linspace(-1, 1, len(groups)), len(groups))[:, : round(n_parameters)]
    refit = terms @ np.linalg.pinv((terms.T * expected) @ terms) @ terms.T

    def refitted(actual: Array) -> Deviations:
        factor = np.maximum(1 + refit @ (actual - expected), 0.05)
        fitted = {"expected": expected * factor, "variance": groups.variance * factor}
        return replace(groups, actual=actual, **fitted)

    def simulated(test: Callable[[Deviations, float], Result]) -> Result:
        result = test(groups, n_parameters)
        if math.isnan(result.p_value):
            return result

        def extremeness(samples: Array) -> Array:
            return -np.array([test(refitted(x), n_parameters).p_value for x in samples])

        if n_parameters and test is TESTS["cumulative_deviations"]:
            return result
        p_value = claims.p_value(extremeness, -result.p_value, groups.dispersion, level)
        return replace(result, p_value=p_value)

    return judged({name: simulated(test) for name, test in TESTS.items()}, n_parameters, level)
