"""A valued life's risk classes by frailty, with their life tables and annuities."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.errors import InputError
from frailgrad.fitting.result import Fit
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.frailties.densities import CAN_BE_CUT
from frailgrad.models.frailty_classes import ClassMortality, FrailtyClass, frailty_classes
from frailgrad.models.model import Model
from frailgrad.printing import with_and
from frailgrad.settings.stages import ValueSettings
from frailgrad.study.records import AuditedStudy, Tables
from frailgrad.study.refits import refitted
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.contracts import annuity
from frailgrad.valuation.life_tables import table_ages
from frailgrad.valuation.short_rates import MOST_CUT, rates_end, share_outliving
from frailgrad.valuation.status import along, life_if_rated

NO_FRAILTY_TO_CUT = (
    "`frailty_classes` cuts a fitted frailty, which must be one of "
    f"{with_and(kind.name for kind in CAN_BE_CUT)}. Name one in `frailties`, and "
    "select no other."
)
_MEASURES = ["share", "mean_frailty", "ex_complete", "annuity_due", "annuity_rate"]
_WEAK = (
    "The data identify the variance only weakly: it rests on the shape of the baseline, and no "
    "life's frailty is observed."
)


def _law_with_frailty(life: ValuedLife) -> Fit:
    """The selected graduation if it has a frailty, and otherwise the best law that has one."""
    laws = [life.fit]
    if life.fit.frailty in ("", NoFrailty.name):
        laws = sorted(life.graduation.laws, key=lambda fit: round(fit.qaic, 4))
    laws = [fit for fit in laws if isinstance(fit.model, Model)]
    if law := next((fit for fit in laws if type(fit.model.frailty) in CAN_BE_CUT), None):
        return law
    raise InputError(NO_FRAILTY_TO_CUT)


def class_tables(
    study: AuditedStudy, life: ValuedLife, ages: Sequence[float], settings: ValueSettings
) -> Tables:
    """At the fitted variance, and with the law fitted again at each end of its interval."""
    law = _law_with_frailty(life)
    fitted = _Classes(life, life.rates_under(law), settings)
    table = pd.DataFrame(fitted.rows(ages), columns=["age", "class", "above", "up_to", *_MEASURES])
    whole = (table["share"] * table["annuity_due"]).groupby(table["age"]).transform("sum")
    table["enhancement"] = whole / table["annuity_due"] - 1
    table["variance"] = law.model.frailty.variance
    for end in ("lower", "upper"):
        variance, rows = getattr(law.frailty_test, end, math.nan), []
        if math.isfinite(variance) and (model := _at_variance(study, life, law, variance)):
            rows = list(_Classes(life, model, settings).rows(ages))
        own = pd.DataFrame(rows, columns=_MEASURES, dtype=float)
        table = table.join(own.reindex(table.index).add_suffix(f"_at_{end}"))
        table[f"variance_at_{end}"] = variance
    note = _WEAK if law.frailty_test else "The variance was given, and not estimated."
    return {
        "frailty_classes": table.assign(law=law.name, note=note),
        "frailty_class_tables": fitted.life_tables().assign(law=law.name),
    }


def _at_variance(study: AuditedStudy, life: ValuedLife, law: Fit, variance: float) -> Any:
    if variance == 0:
        model: Any = life.rates_under(law)
        return model.with_values({"variance": 0.0})
    fit = refitted(study, life, law, law.frailty, variance)
    return life.rates_under(fit) if fit else None


@dataclass(frozen=True)
class _Classes:
    """The `model` gives the frailty, and its thinning out before the life table's first age."""

    life: ValuedLife
    model: Any
    settings: ValueSettings

    def rows(self, ages: Sequence[float]) -> Iterator[dict[str, float]]:
        settings, mortality = self.settings, self.life.basis.mortality(self.life.rates)
        end = rates_end(mortality, settings.closing_age)
        for age in ages:
            status = life_if_rated(mortality, age, settings.closing_age)
            is_cut = status and end and share_outliving(status, end - age, math.inf) > MOST_CUT
            if status is None or is_cut or math.isnan(hazard := self._from_birth(age // 1)):
                continue
            last = round(age + status.horizon) - 1
            for number, lives in enumerate(self._classes, start=1):
                row = {"age": age, "class": number, "above": lives.lower, "share": 0.0}
                row["up_to"] = lives.upper if math.isfinite(lives.upper) else math.nan
                rates = ClassMortality(
                    mortality.for_life_aged(age), lives, age // 1, hazard, settings.rating.addition
                )
                if not lives.is_empty and (share := rates.share(age)) > 0:
                    own = along(rates, age, last)
                    value = float(annuity(own, settings.interest))
                    row |= {
                        "share": share,
                        "mean_frailty": float(lives.mean(rates.from_birth(age))),
                    }
                    row["ex_complete"] = float(annuity(own, 0, timing="continuous"))
                    row |= {"annuity_due": value, "annuity_rate": 1 / value}
                yield row

    @np.errstate(all="ignore")
    def life_tables(self) -> pd.DataFrame:
        """By age, as life_table.csv is. At each age the classes' lx add up to the population's."""
        ages, tables = self._ages, []
        period, first = self.life.basis.mortality(self.life.rates), float(self._ages[0])
        log_whole = period.log_survival(ages, first)
        hazards = (
            self._from_birth(first) - log_whole - self.settings.rating.addition * (ages - first)
        )
        whole = self.settings.radix * np.exp(log_whole)
        for number, lives in enumerate(self._classes, start=1):
            if lives.is_empty:
                continue
            log_share = lives.log_share(hazards)
            surviving = np.append(np.exp(np.diff(log_share + log_whole)), 0)
            expectation = np.zeros(len(ages))
            for place in range(len(ages) - 2, -1, -1):
                expectation[place] = surviving[place] * (1 + expectation[place + 1])
            columns = {"share": np.exp(log_share), "mean_frailty": lives.mean(hazards)}
            columns |= {"qx": 1 - surviving, "lx": whole * columns["share"], "ex": expectation}
            tables.append(pd.DataFrame({"class": number, "age": ages, **columns}))
        return pd.concat(tables)

    @cached_property
    def _classes(self) -> list[FrailtyClass]:
        return frailty_classes(self.model.frailty, self.settings.frailty_classes)

    @cached_property
    def _ages(self) -> Any:
        estimate = self.life.basis.mortality(self.life.rates)
        ages = self.life.data_ages if self.life.fit.method.is_fitted else None
        return np.asarray(table_ages(estimate, self.settings, ages))

    def _from_birth(self, age: float) -> float:
        """The population's hazard: the law's until the life table opens, and then the table's."""
        first = min(float(self._ages[0]), age)
        load = self.model.selection(max(first + self.settings.rating.age_shift, 0))
        later = self.life.basis.mortality(self.life.rates).log_survival(age, first)
        later = later + self.settings.rating.addition * (age - first)
        return float(-self.model.frailty.log_moment(load) - (later if age > first else 0))
