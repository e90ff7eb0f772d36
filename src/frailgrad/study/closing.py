"""How one population's life table may continue beyond its data, and which way it does."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logit

from frailgrad.audit.oldest_ages import HUMAN_Q, too_light
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.fitting.result import Fit
from frailgrad.models.closures import BLEND_YEARS, Closed, Closure, IntoTable, Logistic
from frailgrad.models.model import covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.models.table import Table
from frailgrad.samples.base import Population, multiples, select_period_of
from frailgrad.samples.cells import cell_sample
from frailgrad.settings.fitting import AUTO, TABLE
from frailgrad.settings.valuation import Closing

LAW, LOGISTIC = "law", "logistic"
_FEW_DEATHS, _FEW_OF_ALL = 100, 0.01
# The logistic closure takes its slope from so many years, and keeps it among those of adults.
_SLOPE_YEARS, _SLOPES = 20, (0.09, 0.15)
_AGES_SHOWN = 70, 115


@dataclass(frozen=True, eq=False)
class Closures:
    """Those that can continue `fit` from `age`, by name. `typical` is its mean life's mortality.

    `setting` is the study's `closure`. The `cells` are by lives, with their exposure weighted to
    the graduation's own date and to ultimate rates.
    """

    fit: Fit
    cells: Cells
    typical: Mortality
    age: int
    available: Mapping[str, Closure]
    setting: str

    @classmethod
    def of(
        cls, population: Population, fit: Fit, table: Table | None, settings: Closing
    ) -> Closures:
        means = {
            name: float(population.covariates[name].mean()) for name in covariates_of(fit.model)
        }
        typical, cells = population.valued(fit.mortality(means)), population.cells
        if population.unit or typical.timing:
            strata = population.strata(select_period_of(typical))
            factors = np.nan_to_num(multiples(strata, typical.timing))
            worth = strata.at_each_age(strata.rows.central * factors)
            cells = replace(strata.cells, central=worth, basis="central")
        return cls.on(cells, typical, fit, table, settings)

    @classmethod
    def on(
        cls, cells: Cells, typical: Mortality, fit: Fit, table: Table | None, settings: Closing
    ) -> Closures:
        age = settings.closure_age or int(min(_thin_from(cells), typical.age_range[1]))
        available: dict[str, Closure] = {}
        if fit.name != TABLE and age > cells.start[0] and _has_rate(typical, age - 1):
            available[LOGISTIC] = Logistic(age, _slope(typical, cells, age))
            if table and _has_rate(table, age - 1) and table.age_range[1] > age:
                available[TABLE] = IntoTable(age, table)
        return cls(fit, cells, typical, age, available, settings.closure)

    @property
    def used(self) -> str:
        """The name of the closure that is valued."""
        if self.setting != AUTO:
            if self.setting not in (LAW, *self.available):
                lacking = "the table has" if self.available else "the data give"
                raise InputError(
                    f"`closure: {self.setting}` starts at age {self.age}, and {lacking} no "
                    "rates to start it from. Change `closure_age`."
                )
            return self.setting
        if self.fit.name == AUTO and LOGISTIC in self.available and too_light(self.typical):
            last = max(HUMAN_Q)
            if self.closed(self.typical, LOGISTIC).q(last) > self.typical.q(last):
                return LOGISTIC
        return LAW

    def closed(self, rates: Mortality, name: str, estimate: Mortality | None = None) -> Mortality:
        """`rates` under that closure. If they are draws, give the `estimate` too."""
        if name not in self.available:
            return rates
        return Closed(rates, self.available[name], estimate, either=self.setting == AUTO)

    def by_age(self) -> pd.DataFrame:
        """The mean life's q at the oldest ages, under each closure."""
        first = max(min(_AGES_SHOWN[0], self.age - _SLOPE_YEARS), self.cells.age[0])
        ages = np.arange(int(first), max(_AGES_SHOWN[1], self.age) + 1)
        return pd.concat(
            pd.DataFrame(
                {"closure": name, "age": ages, "qx": self.closed(self.typical, name).q(ages)}
            )
            for name in (LAW, *self.available)
        ).assign(closure_age=self.age)

    @property
    def assumption(self) -> str:
        """What an interval takes for granted at ages outside the data."""
        if self.used == LAW:
            if self.fit.name == TABLE:
                return ""
            if self.fit.name == AUTO:
                return "frailty laws hold beyond the data, with bends like those within it"
            return f"{self.fit.name} holds beyond the data"
        if self.setting == AUTO:
            return f"either the logistic closure from age {self.age} or the graduation holds"
        return f"the {self.used} closure holds from age {self.age}"

    def sentences(self) -> Iterator[str]:
        """On the closure that is used, unless it is the law."""
        closure = self.available.get(self.used)
        if isinstance(closure, Logistic):
            yield f"From age {self.age} a logistic closure replaces the graduation."
            yield f"Its logit of mu rises by {closure.slope:.3f} a year."
        elif closure:
            yield f"From age {self.age} the rates blend into your table, over {BLEND_YEARS} years."
        if closure and self.setting == AUTO:
            own = " and ".join(f"{self.typical.q(age):.2f} at {age}" for age in HUMAN_Q)
            yield (
                f"The graduation's own q of {own} is too low or too flat for human lives. "
                "`closure: law` keeps it."
            )
        sample = cell_sample(self.cells)
        rates = sample.rate(sample.log_force(self.closed(self.typical, self.used)))
        expected = self.cells.exposure * rates
        replaced = (self.cells.start >= self.age) & np.isfinite(expected)
        if closure and expected[replaced].sum() >= 1:
            yield (
                f"The closure expects {expected[replaced].sum():,.0f} deaths at the ages that it "
                f"replaces, and the data have {self.cells.deaths[replaced].sum():,.0f}."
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
