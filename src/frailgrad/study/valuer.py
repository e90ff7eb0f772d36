"""The life table and the values of one subject, under its group's selected model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.oldest_ages import implausible_rates
from frailgrad.experience.samples import Cells
from frailgrad.fitting.auto.grid import LAST_AGE
from frailgrad.groups import Group, GroupTables
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.model import Model, covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.samples.base import Subject
from frailgrad.settings.closure import Closing
from frailgrad.settings.couples import JointLives
from frailgrad.settings.fitting import AUTO
from frailgrad.settings.study import Rating
from frailgrad.settings.valuation import Valuation
from frailgrad.study.closing import LAW, Closures
from frailgrad.study.graduation import Graduation
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.cautions import valuation_warnings
from frailgrad.valuation.life_tables import life_table
from frailgrad.valuation.prices import epv_table, price_comparison, reserve_table

Tables = dict[str, pd.DataFrame]
Note = dict[str, Any]
"""An entry of valuation.json."""
REJECTED = "rejected"
_MOST_YEARS_WITHOUT_DEATHS = 20


@dataclass(frozen=True)
class Basis:
    """The settings of who is valued, and on what terms."""

    settings: Valuation
    joint: JointLives
    closing: Closing
    covariates: dict[str, float]
    rating: Rating
    seed: int

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Basis:
        """From settings of a study, as plain data."""
        stages = Valuation.among(settings), JointLives.among(settings), Closing.among(settings)
        rating = Rating(**settings["rating"] or {})
        return cls(*stages, settings["valued_life"], rating, settings["seed"])


@dataclass(frozen=True)
class Valuer:
    """`outcomes` are those of the audit of each of the subject's graduations."""

    group: Group
    subject: Subject
    graduation: Graduation
    outcomes: Mapping[str, str]
    closures: Closures
    who: ValuedLife
    basis: Basis

    @property
    def verdict(self) -> str:
        return self.outcomes[self.graduation.chosen.name]

    @property
    def description(self) -> str:
        fit, who = self.graduation.chosen, str(self.who)
        sentences = [
            f"Graduated by {fit.name}.",
            "The audit REJECTED this graduation." * (self.verdict == REJECTED),
            self.subject.describe(fit.model),
            who and f"Valued life: {who}.",
        ]
        return " ".join(filter(None, sentences))

    @property
    def data_ages(self) -> tuple[int, int]:
        return _span(self.subject.cells, self.subject.cells.exposure > 0)

    def note(self, warnings: list[str], valued: bool = True) -> Note:
        note = {
            "group": self.group,
            "valued": valued,
            "valued_life": str(self.who),
            "description": self.description,
            "warnings": warnings,
            "verdict": self.verdict,
        }
        if valued:
            assumed = (
                f"Intervals that reach outside the data assume that {self.closures.assumption}."
            )
            note["closure"] = self._closure
            note["beyond_data"] = " ".join([*self.closures.sentences(), assumed])
        return note

    def add(self, own: Tables, tables: GroupTables) -> None:
        """Each table says whose it is, and how its graduation fared in the audit."""
        who = str(self.who)
        for name, table in own.items():
            verdict = table["model"].map(self.outcomes) if "model" in table else self.verdict
            table = table.assign(valued_life=who) if who else table
            tables.add(name, self.group, table.assign(verdict=verdict))

    def draws(self, saved: Mapping[str, list[float]] | None = None) -> Any:
        """The mortality under each draw of the fit: those `saved` with the life table, or new."""
        fit, basis, covariates = self.graduation.chosen, self.basis, self.who.covariates
        if not saved:
            return fit.draws(basis.settings.interval_draws, basis.seed, covariates)
        values = {name: np.array(drawn, float)[:, None] for name, drawn in saved.items()}
        return fit.mortality(covariates).with_values(values)

    def life_tables(self, draws: Any) -> Tables:
        table = life_table(*self._terms(draws))
        table = table.assign(closure=self._closure, interval_assumes=self.closures.assumption)
        survivors = self._survivors(table["age"].to_numpy())
        return {"life_table.csv": table, "survivor_frailty.csv": survivors}

    def value(self, draws: Any, given: dict[str, Mortality]) -> tuple[Tables, list[str]]:
        """The subject's values, and the warnings on them. `given` tables are priced beside them."""
        fit, who, closures = self.graduation.chosen, self.who, self.closures
        mortality, settings, ages, _ = terms = self._terms(draws)
        epvs, reserves = epv_table(*terms), reserve_table(*terms)
        # Each rival is closed as it would be if it were selected.
        rivals = {name: closures.closed(x, closures.setting) for name, x in self._rivals.items()}
        rivals = {name: who.rated(rates) for name, rates in (rivals | given).items()}
        names = dict.fromkeys([self._closure, LAW, *closures.available])
        closed = {name: who.rated(closures.closed(self._own, name)) for name in names}
        tables = {
            "epv.csv": self._assuming(epvs),
            "reserves.csv": self._assuming(reserves),
            "price_comparison.csv": price_comparison(
                rivals | {fit.name: mortality}, fit.name, settings, ages
            ),
            "closure_comparison.csv": price_comparison(
                closed, self._closure, settings, ages, products=settings.products
            ).rename(columns={"model": "closure"}),
        }
        mid_year = self.subject.at_mid_year and fit.name != AUTO  # whose infancy is level
        cautions = valuation_warnings(mortality, epvs, settings, ages, at_mid_year=mid_year)
        return tables, [*who.warnings(), *cautions, *self._oldest_ages(), *self._deathless()]

    @cached_property
    def _closure(self) -> str:
        return self.closures.used

    @property
    def _own(self) -> Mortality:
        return self._rivals[self.graduation.chosen.name]

    def _terms(self, draws: Any) -> tuple[Mortality, Valuation, tuple[int, int], Mortality]:
        """What the life table and the EPVs share: the mortality, settings, ages and draws."""
        closures, name, (first, last) = self.closures, self._closure, self.data_ages
        mortality = closures.closed(self._own, name)
        drawn = closures.closed(self.subject.valued(draws), name, self._own)
        ages = first, last if name == LAW else max(min(last, closures.age - 1), first)
        return self.who.rated(mortality), self.basis.settings, ages, self.who.rated(drawn)

    def _assuming(self, values: pd.DataFrame) -> pd.DataFrame:
        assumption = np.where(values["extrapolated"], self.closures.assumption, "")
        return values.assign(interval_assumes=assumption)

    @cached_property
    def _rivals(self) -> dict[str, Mortality]:
        """The selected model, its baseline under each frailty, and the graduations of no law."""
        graduation = self.graduation
        others = [fit for fit in graduation.converged if fit not in graduation.laws]
        # A smoother describes all lives together, and a law with covariates only the one valued.
        return {
            fit.name: self.subject.valued(fit.mortality(self.who.covariates))
            for fit in graduation.rivals + others
            if covariates_of(fit.model) == covariates_of(graduation.chosen.model)
        }

    def _survivors(self, ages: Array) -> pd.DataFrame:
        """The mean and the coefficient of variation of frailty among those alive at each age."""
        name = self.graduation.law.name
        model = self._rivals[name]
        if type(model) is not Model or isinstance(model.frailty, NoFrailty):
            return pd.DataFrame(columns=["age", "mean_frailty", "frailty_variation", "model"])
        rated = ages + self.basis.rating.age_shift
        return pd.DataFrame(
            {
                "age": ages,
                "mean_frailty": model.mean_frailty(rated),
                "frailty_variation": model.frailty_variation(rated),
                "model": name,
            }
        )

    def _oldest_ages(self) -> Iterator[str]:
        closures = self.closures
        if self._closure != LAW and closures.setting == AUTO:
            yield " ".join(closures.sentences())
        if self.data_ages[1] < LAST_AGE:
            closed = closures.closed(self._own, self._closure)
            yield from implausible_rates(closed, self.basis.settings.closing_age)

    def _deathless(self) -> Iterator[str]:
        cells = self.subject.cells
        (first, last), (youngest, oldest) = self.data_ages, _span(cells, cells.deaths > 0)
        if max(youngest - first, last - oldest) > _MOST_YEARS_WITHOUT_DEATHS:
            yield (
                f"Deaths were seen only from age {youngest} to {oldest}, though the exposure runs "
                f"from {first} to {last}. The other rates rest on little but the shape of the "
                "model. Narrow `ages`, and they are marked as extrapolated."
            )


def _span(cells: Cells, chosen: Array) -> tuple[int, int]:
    age, width = cells.age[chosen], cells.width[chosen]
    return int(age[0]), round(age[-1] + width[-1] - 1)
