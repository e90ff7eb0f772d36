"""Tests of level and trend by calendar year, duration, amount and group.

Each is a score test that compares deaths only within one age, as Mantel and Haenszel's does. So
it does not depend on the graduation's shape by age, which the battery tests.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from frailgrad.arrays import Array
from frailgrad.audit.battery import Result
from frailgrad.audit.breakdown import Breakdown
from frailgrad.audit.claims import Claims
from frailgrad.audit.deviations import Deviations
from frailgrad.experience.dispersion import group_starts
from frailgrad.experience.strata import AMOUNT, DURATION, YEAR
from frailgrad.models.terms import term_of
from frailgrad.models.timing import TimeEffects

LEVEL, TREND, TREND_BY_AGE = "level", "trend", "trend_by_age"
# Levels are joined until each expects this many deaths.
_LEAST_EXPECTED = 10
# A contrast that holds less information than this many deaths is not tested.
_LEAST_INFORMATION = 2.0
_LONG_DURATION = 25


@dataclass(frozen=True, eq=False)
class AxisTest:
    """`contrasts` (cells by degrees of freedom) take deviations to independent standard scores.

    `note` says what the deaths show, or why there is no test. `gap` is the root mean square of the
    departures from the graduation that it looks at, and `misplaced` is their mean size, as a share
    of the deaths. One that is not `decisive` cannot reject.
    `exposure_error` is how far one standard error in the exposure moves each score.
    """

    axis: str
    kind: str
    note: str
    contrasts: Array | None = None
    actual: Array | None = None
    expected: Array | None = None
    claims: Claims | None = None
    gap: float = 0.0
    misplaced: float = 0.0
    decisive: bool = True
    exposure_error: Array | None = None

    @property
    def name(self) -> str:
        return f"{self.axis}_{self.kind}"

    def result(self, groups: Deviations, level: float) -> Result:
        """With the variance ratio that the age `groups` allow for."""
        if self.contrasts is None or self.actual is None:
            return Result(note=self.note)
        contrasts, df = self.contrasts, self.contrasts.shape[1]

        def statistic(actual: Array) -> Array:
            scores, error = (actual - self.expected) @ contrasts, self.exposure_error
            squares = np.sum(scores**2, -1)
            if error is not None:
                squares -= (scores @ error) ** 2 / (groups.dispersion + error @ error)
            return np.asarray(squares / groups.dispersion)

        seen = float(statistic(self.actual))
        if self.claims:
            p_value = self.claims.p_value(statistic, seen, groups.dispersion, level)
        elif groups.dispersion_is_estimate:
            p_value = float(special.fdtrc(df, len(groups), seen / df))
        else:
            p_value = float(special.chdtrc(df, seen))
        return Result(seen, df, p_value, p_value >= level, self.note)


def axis_tests(breakdown: Breakdown) -> list[AxisTest]:
    return [test for axis in breakdown.axes for test in _Axis(breakdown, axis).tests()]


class _Axis:
    """Deaths by level and age. Thin levels are joined to their neighbours."""

    def __init__(self, breakdown: Breakdown, axis: str) -> None:
        self._breakdown, self._axis, strata = breakdown, axis, breakdown.strata
        (levels, place), deaths = strata.places(axis), breakdown.tested()
        self._ordered = axis in (YEAR, DURATION, AMOUNT)
        by_level = np.bincount(place, deaths[1], len(levels))
        starts = group_starts(by_level, _LEAST_EXPECTED)
        joined = np.searchsorted(starts, np.arange(len(levels)), side="right") - 1
        self._labels = [
            self._label(levels, first, end) for first, end in _ends(starts, len(levels))
        ]
        self._ages, self._shape = strata.cells.middle, (len(starts), len(strata.cells.age))
        code, size = joined[place] * self._shape[1] + strata.cell, math.prod(self._shape)
        self._actual, self._expected, self._variance = (
            np.bincount(code, x, size).reshape(self._shape) for x in deaths
        )
        self._errors = np.bincount(code, deaths[1] * breakdown.errors, size).reshape(self._shape)
        self._claims = Claims.of(breakdown, code, size) if breakdown.unit else None
        weights = np.maximum(deaths[1], 1e-300)

        def mean(values: Array) -> Array:
            """Over each level, as a column."""
            total = np.bincount(joined[place], weights * values)
            return (total / np.bincount(joined[place], weights))[:, None]

        self._mean = mean

    def _label(self, levels: Array, first: int, end: int) -> str:
        strata, axis = self._breakdown.strata, self._axis
        if axis == AMOUNT:
            return strata.label(axis, levels[first], np.append(levels, np.inf)[end])
        labels = [strata.label(axis, level) for level in levels[first:end]]
        if not self._ordered:
            return " or ".join(labels)
        return " to ".join(dict.fromkeys([labels[0], labels[-1]]))

    def tests(self) -> Iterator[AxisTest]:
        breakdown, axis, strata = self._breakdown, self._axis, self._breakdown.strata
        if axis == AMOUNT and breakdown.unit:
            yield AxisTest(axis, LEVEL, "void: weighting by amounts allows for it")
            return
        levels, age = list(np.eye(self._shape[0])[..., None]), self._ages - np.mean(self._ages)
        if not self._ordered:
            fitted = axis in breakdown.factors
            yield self._test(LEVEL, levels, levels * fitted, decisive=fitted)
            slopes = [x * age / 10 for x in levels]
            known = levels + slopes if axis in breakdown.factors_by_age else levels
            yield self._test(TREND, slopes, known, decisive=fitted)
            return
        level = strata.levels[axis]
        if axis == YEAR:
            score = self._mean(level - level.mean())
        elif axis == DURATION:
            score = self._mean(np.log1p(np.minimum(level, _LONG_DURATION)))
        else:
            score = self._mean(np.log(np.maximum(level, np.min(level[level > 0]) / 2)))
        terms = self._fitted_terms(score, age)
        yield self._test(LEVEL, levels, terms)
        yield self._test(TREND, [score], terms)
        if axis == YEAR:
            yield self._test(TREND_BY_AGE, [score * age / 10], [score, *terms])

    def _fitted_terms(self, score: Array, age: Array) -> list[Array]:
        """What the fit has already matched on this axis."""
        timing, strata = self._breakdown.fitted, self._breakdown.strata
        fitted = []
        if timing and timing.year and self._axis == YEAR:
            by_age = not isinstance(timing, TimeEffects) or TREND_BY_AGE in timing.coefficients
            fitted = [score, score * age] if by_age else [score]
        if isinstance(timing, TimeEffects):
            terms = timing.terms_in_data(np.ones(1), strata.time, strata.duration)
            for name, column in zip(timing.coefficients, terms, strict=True):
                term, number = term_of(name)
                if term.axis == self._axis and number is not None and column.any():
                    fitted.append(self._mean(column))
        return fitted

    @np.errstate(divide="ignore", invalid="ignore")
    def _test(
        self, kind: str, tested: list[Array], fitted: list[Array], decisive: bool = True
    ) -> AxisTest:
        """The `tested` columns, less what the ages and the `fitted` columns explain."""
        actual, expected = self._actual, self._expected
        # Claims vary too much for each age to show its own level.
        over = None if self._claims else 0
        ratio = np.nan_to_num(actual.sum(over) / expected.sum(over), posinf=0)
        weight = (expected * ratio).ravel()
        variance = weight if self._claims else (self._variance * ratio).ravel()
        shares = np.nan_to_num(expected / expected.sum(0))

        def within_ages(columns: list[Array]) -> Array:
            centred = [x - (x * shares).sum(0) for x in columns]
            return np.reshape(centred, (len(columns), weight.size)).T

        own, known = within_ages(tested), within_ages(fitted)
        before = np.linalg.eigvalsh((own.T * weight) @ own)[-1]
        own = own - known @ np.linalg.pinv((known.T * weight) @ known) @ (known.T * weight) @ own
        information, directions = np.linalg.eigh((own.T * weight) @ own)
        own = own @ directions[:, information > _LEAST_INFORMATION]
        if not own.size:
            thin = "not run: needs more deaths at the same ages on different levels"
            void = before > _LEAST_INFORMATION
            return AxisTest(self._axis, kind, "void: the fit allows for it" if void else thin)
        spreads, directions = np.linalg.eigh((own.T * variance) @ own)
        contrasts = own @ directions / np.sqrt(spreads)
        score = (actual - expected).ravel() @ own
        effects = np.linalg.solve((own.T * weight) @ own, score)
        gap = math.sqrt(max(score @ effects, 0) / weight.sum())
        return AxisTest(
            self._axis,
            kind,
            self._note(kind),
            contrasts=contrasts,
            actual=actual.ravel(),
            expected=(expected * ratio).ravel(),
            claims=self._claims,
            gap=gap,
            misplaced=float(weight @ np.abs(own @ effects) / weight.sum()),
            decisive=decisive,
            exposure_error=(self._errors * ratio).ravel() @ contrasts,
        )

    @np.errstate(divide="ignore", invalid="ignore")
    def _note(self, kind: str) -> str:
        if kind == TREND_BY_AGE or (kind == TREND and not self._ordered):
            what = "change over time" if self._ordered else "gap between the groups"
            return f"the {what}, from young ages to old"
        ratios = self._actual.sum(1) / self._expected.sum(1)
        at = {YEAR: "in", DURATION: "at duration", AMOUNT: "for amounts of"}.get(self._axis, "for")
        words = [f"{x:.0%} {at} {label}" for x, label in zip(ratios, self._labels, strict=True)]
        if kind != TREND:
            return f"A/E runs from {words[np.nanargmin(ratios)]} to {words[np.nanargmax(ratios)]}"
        text = f"A/E runs from {words[0]} to {words[-1]}"
        # A level that lies far outside the two ends is named, so that they are not read as a range.
        away = np.nan_to_num(np.abs(ratios - (ratios[0] + ratios[-1]) / 2))
        if away.max() > abs(ratios[-1] - ratios[0]):
            text += f", by way of {words[away.argmax()]}"
        return text


def _ends(starts: Array, count: int) -> Iterator[tuple[int, int]]:
    return zip(starts.tolist(), [*starts[1:].tolist(), count], strict=True)
