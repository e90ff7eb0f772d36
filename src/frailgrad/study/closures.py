"""How one population's life table may continue beyond its data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logit

from frailgrad.experience.samples import Cells
from frailgrad.fitting.result import Fit
from frailgrad.groups import Group
from frailgrad.models.closures import Closed, Closure, IntoTable, Logistic
from frailgrad.models.model import covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.samples.base import Population, multiples, select_period_of
from frailgrad.settings.valuation import INTO_TABLE, LOGISTIC, NO_CLOSURE
from frailgrad.study.dates import trend_as_scale
from frailgrad.study.standard import Standard, ultimate_if_any

_FEW_DEATHS, _FEW_OF_ALL = 100, 0.01
# The logistic closure takes its slope from so many years, and keeps it among those of adults.
_SLOPE_YEARS, _SLOPES = 20, (0.09, 0.15)
_AGES_SHOWN = 70, 115


@dataclass(frozen=True, eq=False)
class Closures:
    """Those that can continue a graduation from `age`, by name. `typical` is its mean life's.

    The `cells` are by lives, with their exposure weighted to the graduation's own date and to
    ultimate rates. The `guide` decides whether a closure is needed, and gives its slope. It is
    `typical`, except that the groups of a family all follow their shared curve.
    """

    cells: Cells
    typical: Mortality
    guide: Mortality
    age: int
    available: Mapping[str, Closure]

    @classmethod
    def of(
        cls,
        group: Group,
        population: Population,
        fit: Fit,
        date: float | None,
        standard: Standard | None,
        closure_age: int | None,
    ) -> Closures:
        """`date` is that of the fit's own rates, to which the `standard` is moved."""
        means = population.means if covariates_of(fit.model) else {}
        typical, cells = population.valued(fit.mortality(means)), population.cells
        if population.unit or typical.timing:
            strata = population.strata(select_period_of(typical))
            factors = np.nan_to_num(multiples(strata, typical.timing))
            worth = strata.at_each_age(strata.rows.central * factors)
            cells = replace(strata.cells, central=worth, basis="central")
        table = ultimate_if_any(standard, group, date, trend_as_scale(fit))
        guide, deaths = (fit.family.curve, fit.family.cells) if fit.family else (typical, cells)
        age = closure_age or int(min(_thin_from(deaths), typical.age_range[1]))
        available: dict[str, Closure] = {}
        if fit.method.is_fitted and age > deaths.start[0] and _has_rate(typical, age - 1):
            available[LOGISTIC] = Logistic(age, _slope(guide, deaths, age))
            if table and _has_rate(table, age - 1) and table.age_range[1] > age:
                available[INTO_TABLE] = IntoTable(age, table)
        return cls(cells, typical, guide, age, available)

    def closed(
        self, rates: Mortality, name: str, estimate: Mortality | None = None, either: bool = False
    ) -> Mortality:
        """`rates` under that closure, if it is available. The last two are those of `Closed`."""
        if name not in self.available:
            return rates
        return Closed(rates, self.available[name], estimate, either)

    def by_age(self) -> pd.DataFrame:
        """The mean life's q at the oldest ages, under each closure."""
        first = max(min(_AGES_SHOWN[0], self.age - _SLOPE_YEARS), self.cells.age[0])
        ages = np.arange(int(first), max(_AGES_SHOWN[1], self.age) + 1)
        names = [NO_CLOSURE, *self.available]
        return pd.DataFrame(
            {
                "closure": np.repeat(names, len(ages)),
                "age": np.tile(ages, len(names)),
                "qx": np.concatenate([self.closed(self.typical, name).q(ages) for name in names]),
                "closure_age": self.age,
            }
        )


def _thin_from(cells: Cells) -> float:
    """The first whole age from which few deaths remain."""
    later = np.cumsum(cells.deaths[::-1])[::-1] - cells.deaths
    last = np.argmax(later < min(_FEW_DEATHS, _FEW_OF_ALL * cells.deaths.sum()))
    return float(np.floor(cells.start[last] + cells.width[last]))


def _has_rate(mortality: Mortality, age: float) -> bool:
    with np.errstate(all="ignore"):
        return bool(0 < mortality.q(float(age)) < 1)


@np.errstate(all="ignore")
def _slope(mortality: Mortality, cells: Cells, age: int) -> float:
    """That of the logit of mu in the years before `age`, weighted by their deaths."""
    ages = np.arange(max(age - _SLOPE_YEARS, 0), age) + 0.5
    logits = logit(mortality.hazard(ages))
    weights = np.interp(ages, cells.middle, cells.deaths / cells.width, left=0) + 1e-6
    if (known := np.isfinite(logits)).sum() < 2:
        return float(np.mean(_SLOPES))
    slope = np.polyfit(ages[known], logits[known], 1, w=np.sqrt(weights[known]))[0]
    return float(np.clip(slope, *_SLOPES))
