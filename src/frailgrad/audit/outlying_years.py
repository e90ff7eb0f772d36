"""Single calendar years whose mortality stands apart from a line through the others."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from frailgrad.arrays import Array
from frailgrad.audit.breakdown import Breakdown
from frailgrad.experience.strata import YEAR

# Ordinary years scatter about a trend by the first of these at least, as winters differ. A few
# years cannot show more than the second, and years that scatter by the third are not ordinary.
_LEAST_SCATTER, _USUAL_SCATTER, _MOST_SCATTER = 0.01, 0.02, 0.05
# With fewer other years than this no line can be drawn, so a usual yearly change is allowed for.
_LEAST_FOR_A_LINE, _USUAL_DRIFT = 3, 0.02
_LEAST_EXPECTED = 10
_MOST_YEARS, _MOST_TRIED = 4, 6
# A year next to one that stands out needs only so many standard deviations.
_NEIGHBOUR = 2.0


def outlying_years(
    breakdown: Breakdown, dispersion: float, significance: float
) -> dict[int, float]:
    """Each such year's excess over the line: some heavy years, or one that is light.

    Several light years are never named, since it is then likelier that the others are heavy.
    """
    years = _Years.of(breakdown, dispersion)
    count = len(years.year)
    if count < 3:
        return {}
    limit, found = float(-ndtri(significance / (2 * count))), []
    order = np.argsort(years.about_a_robust_line()).tolist()
    choices = [(-1, (place,)) for place in order[:2]]
    for size in range(1, min(_MOST_YEARS, (count - 1) // 2) + 1):
        choices += [(1, places) for places in combinations(order[-_MOST_TRIED:], size)]
    for side, places in choices:
        apart = np.isin(np.arange(count), places)
        gaps, scores, misfit = years.against_the_rest(apart)
        clear, strong = (apart & (side * scores > least) for least in (limit, _NEIGHBOUR))
        for _ in places:
            clear |= strong & (np.abs(years.year[:, None] - years.year[clear]) == 1).any(axis=1)
        if np.array_equal(clear, apart):
            named = zip(years.year[apart].astype(int).tolist(), np.expm1(gaps[apart]), strict=True)
            found.append((misfit + _NEIGHBOUR**2 * len(places), dict(named)))
    return min(found, key=lambda choice: choice[0])[1] if found else {}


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

    def against_the_rest(self, apart: Array) -> tuple[Array, Array, float]:
        """Every year's gap from the line through those that are not `apart`, and its score.

        Also the chi-square of those others, about the line.
        """
        rest = ~apart
        since = self.year - self.year[rest].mean()
        has_line = rest.sum() >= _LEAST_FOR_A_LINE
        terms = np.vander(since, 1 + has_line)
        variance = self.variance + _LEAST_SCATTER**2
        if not has_line:
            variance = variance + (_USUAL_DRIFT * since) ** 2
        weights = rest / variance
        inverse = np.linalg.inv((terms.T * weights) @ terms)
        gaps = self.level - terms @ inverse @ (terms.T * weights) @ self.level
        misfit, df = float(weights @ gaps**2), rest.sum() - terms.shape[1]

        def ratio_at(scatter: float) -> float:
            return float(np.mean(((self.variance + scatter**2) / variance)[rest]))

        ratio = max(misfit / df, 1)
        if ratio > max(ratio_at(_MOST_SCATTER), 4):
            return gaps, np.zeros(len(gaps)), misfit
        if df < 3:
            ratio = min(ratio, max(ratio_at(_USUAL_SCATTER), 1))
        variance = variance + np.sum(terms @ inverse * terms, axis=1)
        return gaps, gaps / np.sqrt(ratio * variance), misfit
