"""Single calendar years whose mortality stands apart from a line through the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from frailgrad.arrays import Array
from frailgrad.audit.breakdown import Breakdown
from frailgrad.experience.strata import YEAR

# Ordinary years scatter about a trend by this much at least, as winters differ.
_LEAST_SCATTER = 0.01
# With fewer other years than this no line can be drawn, so a usual yearly change is allowed for.
_LEAST_FOR_A_LINE, _USUAL_DRIFT = 3, 0.02
_LEAST_EXPECTED = 10
_MOST_YEARS = 4
# A year next to one that stands out needs only so many standard deviations, on the same side.
_NEIGHBOUR = 2.0


def outlying_years(
    breakdown: Breakdown, dispersion: float, significance: float
) -> dict[int, float]:
    """Each such year's excess over the line."""
    years = _Years.of(breakdown, dispersion)
    count = len(years.year)
    if count < 3:
        return {}
    limit = float(-ndtri(significance / (2 * count)))
    furthest = np.argsort(-np.abs(years.about_a_robust_line()))
    for size in range(min(_MOST_YEARS, (count - 1) // 2), 0, -1):
        apart = np.isin(np.arange(count), furthest[:size])
        gaps, scores = years.against_the_rest(apart)
        clear = apart & (np.abs(scores) > limit)
        for side in (1, -1):
            strong = apart & (side * scores > _NEIGHBOUR)
            for _ in range(size):
                beside = np.abs(years.year[:, None] - years.year[clear & strong]) == 1
                clear |= strong & beside.any(axis=1)
        if np.array_equal(clear, apart):
            excess = np.expm1(gaps[apart]).tolist()
            return dict(zip(years.year[apart].astype(int).tolist(), excess, strict=True))
    return {}


@dataclass(frozen=True, eq=False)
class _Years:
    """Each year's `level`, which is ln A/E at the same ages, and its `variance` by chance."""

    year: Array
    level: Array
    variance: Array

    @classmethod
    @np.errstate(divide="ignore", invalid="ignore")
    def of(cls, breakdown: Breakdown, dispersion: float) -> _Years:
        strata, (actual, expected, variance) = breakdown.strata, breakdown.tested()
        at_age = np.nan_to_num(strata.at_each_age(actual) / strata.at_each_age(expected), posinf=0)
        year, place = strata.places(YEAR)
        actual, expected, variance = (
            np.bincount(place, x)
            for x in (actual, expected * at_age[strata.cell], variance * at_age[strata.cell])
        )
        kept = (expected >= _LEAST_EXPECTED) & (variance > 0)
        level = np.log(np.maximum(actual, 0.5) / expected)
        return cls(year[kept], level[kept], (dispersion * variance / expected**2)[kept])

    def about_a_robust_line(self) -> Array:
        """Standardised gaps from the line through two years that lies nearest to most of them."""
        spread = np.sqrt(self.variance + _LEAST_SCATTER**2)
        if len(self.year) <= _LEAST_FOR_A_LINE + 1:
            return np.asarray((self.level - np.median(self.level)) / spread)
        first, second = np.triu_indices(len(self.year), 1)
        slopes = (self.level[second] - self.level[first]) / (self.year[second] - self.year[first])
        lines = self.level[first, None] + slopes[:, None] * (self.year - self.year[first, None])
        gaps = (self.level - lines) / spread
        kept = max(len(self.year) - _MOST_YEARS, len(self.year) // 2 + 1)
        return np.asarray(gaps[np.argmin(np.sort(gaps**2)[:, :kept].sum(axis=1))])

    def against_the_rest(self, apart: Array) -> tuple[Array, Array]:
        """Every year's gap from the line through those that are not `apart`, and its score."""
        rest = ~apart
        since = self.year - self.year[rest].mean()
        has_line = rest.sum() >= _LEAST_FOR_A_LINE
        terms = np.vander(since, 1 + has_line)
        weights = rest / (self.variance + _LEAST_SCATTER**2)
        inverse = np.linalg.inv((terms.T * weights) @ terms)
        gaps = self.level - terms @ inverse @ (terms.T * weights) @ self.level
        scatter = max(weights @ gaps**2 / (rest.sum() - terms.shape[1]), 1)
        variance = self.variance + _LEAST_SCATTER**2 + np.sum(terms @ inverse * terms, axis=1)
        if not has_line:
            variance += (_USUAL_DRIFT * since) ** 2
        return gaps, gaps / np.sqrt(scatter * variance)
