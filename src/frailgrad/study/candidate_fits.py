"""How one population's deaths fit each candidate table, in level and in shape."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

from frailgrad.arrays import Array
from frailgrad.audit.breakdown import Breakdown
from frailgrad.audit.deviations import Deviations
from frailgrad.audit.ratios import actual_over_expected
from frailgrad.errors import InputError
from frailgrad.experience.dispersion import group_starts
from frailgrad.experience.result import Experience
from frailgrad.fitting.adjustments import AGE_SHIFT, MULTIPLE, Adjustment, TableFitter
from frailgrad.fitting.exposure_error import stretched
from frailgrad.groups import Group
from frailgrad.models.table import Table
from frailgrad.samples.base import Population
from frailgrad.settings.stages import RankingSettings
from frailgrad.study.assumptions import on_table, require_lives_of_its_sex
from frailgrad.study.standard import Standard

LEAST_COVERED = 0.9
"""The share of a group's deaths that a table must have rates for, to be ranked."""
_BAND_YEARS, _LEAST_IN_A_BAND = 5, 25


@dataclass(frozen=True, eq=False)
class Tried:
    """One candidate on one population. `note` says why it lacks any of the rest."""

    name: str
    standard: Standard
    note: str = ""
    stated: Breakdown | None = None
    scaled: Breakdown | None = None
    adjustments: list[Adjustment] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        """Its title, if its name is only that of its file."""
        return self.standard.title if PurePath(self.standard.name).stem == self.name else self.name


@dataclass(frozen=True, eq=False)
class GroupDeaths:
    """One population, against which the candidates are set."""

    experience: Experience
    group: Group
    population: Population
    dispersion: float

    def against(self, name: str, standard: Standard) -> Tried:
        tried = Tried(name, standard)
        try:
            table = standard.adjusting(self.group)
            rates = table(standard.multiple, standard.age_shift)
            stated = self._breakdown(rates)
            require_lives_of_its_sex(stated.strata, standard)
            if not stated.deaths()[1].sum() > 0:
                raise InputError("The table has no rate at any age that the experience covers.")
            doubts = on_table(rates, stated.strata, standard, self.experience, self.group)
            tried = replace(tried, stated=stated, warnings=list(doubts))
            fitter = TableFitter(
                table=table, population=self.population, dispersion=self.dispersion
            )
            found = fitter.multiple(standard.age_shift)
            scaled = self._breakdown(table(found.multiple, found.age_shift))
            tried = replace(tried, scaled=scaled, adjustments=[found])
            return replace(tried, adjustments=[found, fitter.age_shift(standard.multiple)])
        except InputError as error:
            return replace(tried, note=str(error).partition(". ")[0].rstrip(".") + ".")

    def _breakdown(self, table: Table) -> Breakdown:
        strata, rates = self.population.split(table)
        errors = self.experience.exposure_errors
        return Breakdown(strata, rates, self.population.unit, exposure_errors=errors)

    def comparison(self, tried: list[Tried], settings: RankingSettings) -> pd.DataFrame:
        """Best first: by the deviance by age at the fitted multiple, then by A/E nearest 100%."""
        table = pd.DataFrame(
            {
                "table": [one.name for one in tried],
                "title": [one.standard.title for one in tried],
                "stated_multiple": [one.standard.multiple for one in tried],
                "stated_age_shift": [one.standard.age_shift for one in tried],
            }
        )
        table = table.join(self._overall(tried, by_amounts=False))
        if self.population.strata().has_amounts:
            table = table.join(self._overall(tried, by_amounts=True).add_suffix("_amount"))
        table = table.join(pd.DataFrame([self._estimates(one) for one in tried]))
        table["share_of_deaths"] = table["actual"] / max(
            self.population.strata().deaths.sum(), 1e-9
        )
        is_ranked = (table["share_of_deaths"] >= LEAST_COVERED) & table["multiple"].notna()
        ranked = {at: tried[at].scaled for at in table.index[is_ranked]}
        table = table.join(self._shapes({k: x for k, x in ranked.items() if x}, settings))
        level = table["ratio_amount" if self.population.unit else "ratio"]
        keys = pd.DataFrame({"shape": table["shape_deviance"].round(4), "level": abs(level - 1)})
        few = f"It has rates for under {LEAST_COVERED:.0%} of the deaths, so it is not ranked."
        notes = [one.note or ("" if at in ranked else few) for at, one in enumerate(tried)]
        table = table.assign(note=notes).loc[keys.sort_values(["shape", "level"]).index]
        ranks = pd.Series(np.arange(1, len(table) + 1), table.index, "Int64").where(is_ranked)
        table.insert(2, "rank", ranks)
        return table

    def _overall(self, tried: list[Tried], by_amounts: bool) -> pd.DataFrame:
        everyone = np.zeros(len(self.population.cells.age), int)
        sums = [self._by_band(one.stated, everyone, by_amounts)[:, 0] for one in tried]
        return self._ratios(np.array(sums))

    def _ratios(self, sums: Array) -> pd.DataFrame:
        """A/E with its interval, for each row of actual deaths, expected deaths and variance."""
        deaths = pd.DataFrame(sums, columns=["actual", "expected", "variance"]).reset_index()
        return actual_over_expected(deaths, "index", self.dispersion).drop(columns="index")

    def _by_band(self, breakdown: Breakdown | None, band: Array, by_amounts: bool) -> Array:
        """`band` is that of each age."""
        if breakdown is None:
            return np.full((3, band[-1] + 1), np.nan)
        place = band[breakdown.strata.cell]
        return breakdown.totals(place, band[-1] + 1, by_amounts, self.dispersion)

    def _estimates(self, tried: Tried) -> dict[str, float]:
        """With the error that late reports leave in the level, as a selected graduation has."""
        found = {
            f"{name}{end}": np.nan
            for name in (MULTIPLE, AGE_SHIFT)
            for end in ("", "_lower", "_upper")
        }
        for one in tried.adjustments:
            assert tried.scaled is not None
            error = np.average(tried.scaled.errors, weights=tried.scaled.deaths()[1])
            own = stretched(one.fitted, np.sqrt(1 + error**2 / one.level_variance))
            found |= {
                own.name: own.estimate,
                f"{own.name}_lower": own.lower,
                f"{own.name}_upper": own.upper,
            }
        return found

    def _shapes(self, scaled: Mapping[int, Breakdown], settings: RankingSettings) -> pd.DataFrame:
        """Over the ages that all these tables have, and at the level that each has there."""
        by_age = {at: one.strata.at_each_age(one.tested()) for at, one in scaled.items()}
        ages, rows = self.population.cells.age, {}
        common = np.all([expected > 0 for _, expected, _ in by_age.values()], axis=0)
        for at, sums in by_age.items():
            actual, expected, variance = sums[:, common]
            level = actual.sum() / expected.sum()
            expected, variance = level * expected, level * variance
            groups = Deviations(ages[common], ages[common], actual, expected, variance)
            groups = groups.grouped(settings.least_expected_deaths)
            chi_square, df = np.sum(groups.z**2) / self.dispersion, len(groups) - 1
            deviance = 2 * xlogy(actual, actual / expected).sum() / self.dispersion
            rows[at] = deviance, chi_square, df, chdtrc(df, chi_square) if df else np.nan
        columns = ["shape_deviance", "shape_chi_square", "shape_df", "shape_p_value"]
        return pd.DataFrame(list(rows.values()), list(rows), columns, float)

    def ratios_by_age(self, tried: list[Tried]) -> pd.DataFrame:
        """In bands of five years, joined where the deaths are few, weighted as the study is."""
        cells, by_amounts = self.population.cells, bool(self.population.unit)
        fives = np.unique(cells.age // _BAND_YEARS, return_inverse=True)[1]
        starts = group_starts(np.bincount(fives, cells.deaths), _LEAST_IN_A_BAND)
        band = np.searchsorted(starts, fives, side="right") - 1
        weights = cells.deaths + 1e-9 * cells.central + 1e-300
        age = np.bincount(band, weights * (cells.age + (cells.width - 1) / 2)) / np.bincount(
            band, weights
        )
        firsts = np.searchsorted(band, np.arange(len(starts)))
        lasts = np.maximum.reduceat(cells.age + np.maximum(cells.width - 1, 0), firsts)
        labels = [
            f"{a:g}" if a == b else f"{a:g}-{b:g}"
            for a, b in zip(cells.age[firsts], lasts, strict=True)
        ]
        stated = np.hstack([self._by_band(one.stated, band, by_amounts) for one in tried])
        scaled = np.hstack([self._by_band(one.scaled, band, by_amounts) for one in tried])
        table = self._ratios(stated.T)
        table["scaled_ratio"] = scaled[0] / np.where(scaled[1] > 0, scaled[1], np.nan)
        table.insert(0, "table", np.repeat([one.name for one in tried], len(labels)))
        table.insert(1, "label", np.repeat([one.label for one in tried], len(labels)))
        table.insert(2, "ages", labels * len(tried))
        table.insert(3, "mean_age", np.tile(age, len(tried)))
        return table[table["expected"] > 0]
