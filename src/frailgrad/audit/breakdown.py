"""Actual and expected deaths in each stratum, by lives and by amounts."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.ratios import actual_over_expected
from frailgrad.experience.strata import AMOUNT, DURATION, KIND, YEAR, Strata
from frailgrad.models.timing import Timing

_RATIO = ["actual", "expected", "ratio", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class Breakdown:
    """A graduation's `rates` in each row of the `strata`. Rows without a rate are left out.

    `unit` is the amount that counts as one if the audit is by amounts. `fitted` is the graduation's
    timing if that was fitted to these deaths, and `factors` are the axes that are its covariates.
    `exposure_errors` are those of `Experience`. The experience `tails_off` if its last months are
    known to lack deaths, or it has no survivors, and no year is then singled out. The effects of
    the `factors_by_age` were fitted to change with age.
    """

    strata: Strata
    rates: Array
    unit: float | None = None
    fitted: Timing | None = None
    factors: Collection[str] = ()
    exposure_errors: Mapping[int, float] = field(default_factory=dict)
    tails_off: bool = False
    factors_by_age: Collection[str] = ()

    @property
    def axes(self) -> list[str]:
        """Those on which the experience has more than one level."""
        strata, order = self.strata, [YEAR, DURATION, AMOUNT]
        axes = [axis for axis in dict.fromkeys([*order, *strata.levels]) if axis in strata.levels]
        return [axis for axis in axes if axis != KIND and strata.varies(axis)]

    def deaths(self, by_amounts: bool = False) -> Array:
        """The actual, the expected and their variance, each with a value for every row."""
        rated, (actual, exposure, squared) = (
            np.isfinite(self.rates),
            self.strata.weighted(by_amounts),
        )
        rates = np.where(rated, self.rates, 0)
        variance = squared * rates
        if self.strata.cells.basis == "initial":
            variance = variance * (1 - rates)
        return np.array([actual * rated, exposure * rates, variance])

    @property
    def errors(self) -> Array:
        """The standard error of ln of each row's exposure."""
        return self.strata.by_year(self.exposure_errors)

    def tested(self) -> Array:
        """`deaths` as the audit weights them."""
        if not self.unit:
            return self.deaths()
        return (
            self.deaths(by_amounts=True) / np.array([self.unit, self.unit, self.unit**2])[:, None]
        )

    def totals(self, place: Array, count: int, by_amounts: bool, dispersion: float) -> Array:
        """`deaths` in each of `count` places. The variance includes the error in the exposure."""
        rows = self.deaths(by_amounts)
        sums = np.array([np.bincount(place, x, count) for x in rows])
        sums[2] += np.bincount(place, rows[1] * self.errors, count) ** 2 / dispersion
        return sums

    def ratios(self, labels: list[str], place: Array, dispersion: float) -> pd.DataFrame:
        """A/E for each of the `labels`, from each row's `place` among them."""
        table = pd.DataFrame({"level": labels})
        weightings = (False, True) if self.strata.has_amounts else (False,)
        for by_amounts in weightings:
            sums = self.totals(place, len(labels), by_amounts, dispersion)
            deaths = pd.DataFrame(dict(zip(["actual", "expected", "variance"], sums, strict=True)))
            ratios = actual_over_expected(deaths.reset_index(), "index", dispersion)
            table = table.join(ratios[_RATIO].add_suffix("_amount" if by_amounts else ""))
        return table

    def by_axis(self, axis: str, dispersion: float) -> pd.DataFrame:
        levels, place = self.strata.places(axis)
        following = [*levels[1:], np.inf]
        labels = [
            self.strata.label(axis, level, end)
            for level, end in zip(levels, following, strict=True)
        ]
        return self.ratios(labels, place, dispersion)

    def by_age_and_year(self, dispersion: float) -> pd.DataFrame:
        """Each cell's deaths or claims as they are tested, with its standardised deviation."""
        ages, (years, place) = self.strata.cells.age, self.strata.places(YEAR)
        code, deaths = place * len(ages) + self.strata.cell, self.deaths(bool(self.unit))
        cells = np.flatnonzero(np.bincount(code, deaths[2]) > 0)
        actual, expected, variance = (np.bincount(code, x)[cells] for x in deaths)
        return pd.DataFrame(
            {
                "year": years[cells // len(ages)].astype(int),
                "age": ages[cells % len(ages)],
                "actual": actual,
                "expected": expected,
                "variance": variance,
                "deviation": (actual - expected) / np.sqrt(dispersion * variance),
            }
        )
