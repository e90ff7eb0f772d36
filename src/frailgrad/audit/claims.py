"""p-values for an audit by amounts, from simulated claims.

A few large policies make the claims far from normal, and pull a fit a long way. So each test's
statistic is ranked among those of claims that are simulated from the graduation itself.

The statistics give every age the same spread of amounts. An age's own spread would depend on how
soon a large policy there died, and so would make its death look less likely than it was.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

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
_ROUNDS = 6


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
    """The battery with simulated p-values."""
    strata, groups = breakdown.strata, replace(groups, variance=groups.expected)
    ages, expected = strata.cells.age, strata.at_each_age(breakdown.tested()[1])
    claims = Claims.of(breakdown, strata.cell, len(ages))
    # One large claim may have pulled the fit a long way, so the numbers of deaths set the rates.
    deaths, by_lives, _ = strata.at_each_age(breakdown.deaths())
    factors = _refitted(deaths[None], ages, by_lives, round(n_parameters))[0] / (by_lives + 1e-12)
    claims = replace(claims, counts=claims.counts * factors[claims.place])
    in_group = np.searchsorted(groups.last[:-1], ages)[:, None] == np.arange(len(groups))
    batches: list[list[Deviations]] = []

    def as_tested(samples: Array, batch: int) -> list[Deviations]:
        """Every test draws the same samples, so each batch is fitted once."""
        if batch == len(batches):
            fitted = _refitted(samples, ages, expected, round(n_parameters)) @ in_group
            pairs = zip(samples @ in_group, fitted, strict=True)
            batches.append([replace(groups, actual=a, expected=e, variance=e) for a, e in pairs])
        return batches[batch]

    def simulated(name: str) -> Result:
        result, batch = TESTS[name](groups, n_parameters), count()
        if math.isnan(result.p_value) or (n_parameters and name == "cumulative_deviations"):
            return result

        def extremeness(samples: Array) -> Array:
            tested = as_tested(samples, next(batch))
            return -np.array([TESTS[name](sample, n_parameters).p_value for sample in tested])

        p_value = claims.p_value(extremeness, -result.p_value, groups.dispersion, level)
        return replace(result, p_value=p_value)

    return judged({name: simulated(name) for name in TESTS}, n_parameters, level)


def _refitted(samples: Array, ages: Array, expected: Array, parameters: int) -> Array:
    """What each sample's own fit expects. A polynomial in age, on the log scale, stands for it."""
    fitted = np.tile(np.maximum(expected, 1e-12), (len(samples), 1))
    terms = legvander(2 * (ages - ages[0]) / (np.ptp(ages) or 1) - 1, parameters)[:, :-1]
    for _ in range(_ROUNDS if parameters else 0):
        information = (terms.T * fitted[:, None]) @ terms + 1e-6 * np.eye(terms.shape[1])
        step = np.linalg.solve(information, ((samples - fitted) @ terms)[..., None])[..., 0]
        fitted *= np.exp(np.clip(step @ terms.T, -1, 1))
    return fitted
