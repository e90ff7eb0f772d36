"""The life table and the values of one population, under its group's selected model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.arrays import Array
from frailgrad.audit.oldest_ages import implausible_rates
from frailgrad.errors import InputError
from frailgrad.experience.samples import Cells
from frailgrad.fitting.auto.grid import LAST_AGE
from frailgrad.groups import Group, GroupTables
from frailgrad.models.frailties import NoFrailty
from frailgrad.models.model import Model, covariates_of
from frailgrad.models.mortality import Mortality
from frailgrad.models.table import Table
from frailgrad.samples.base import Population
from frailgrad.samples.negative_hazards import negative_age
from frailgrad.settings.fitting import AUTO, TABLE, JointLives
from frailgrad.settings.projection import Projecting
from frailgrad.settings.study import Rating
from frailgrad.settings.valuation import Closing, Valuation
from frailgrad.study.closing import LAW, Closures
from frailgrad.study.graduation import Graduation
from frailgrad.study.projection import Projection
from frailgrad.study.select_rates import select_rates
from frailgrad.study.valued_life import ValuedLife
from frailgrad.valuation.cautions import valuation_warnings
from frailgrad.valuation.contracts import annuity
from frailgrad.valuation.life_tables import DataAges, life_table
from frailgrad.valuation.prices import epv_table, price_comparison, reserve_table, valuation_ages
from frailgrad.valuation.status import life

Tables = dict[str, pd.DataFrame]
Note = dict[str, Any]
"""An entry of valuation.json."""
REJECTED = "rejected"
_MOST_YEARS_WITHOUT_DEATHS = 20
_DATED = ("life_table.csv", "select_table.csv", "epv.csv", "reserves.csv")


@dataclass(frozen=True)
class Terms:
    """The settings of who is valued, and on what terms."""

    settings: Valuation
    joint: JointLives
    closing: Closing
    projecting: Projecting
    covariates: dict[str, float]
    rating: Rating
    seed: int

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Terms:
        """From settings of a study, as plain data."""
        stages = Valuation.among(settings), JointLives.among(settings), Closing.among(settings)
        rating = Rating(**settings["rating"] or {})
        return cls(
            *stages, Projecting.among(settings), settings["valued_life"], rating, settings["seed"]
        )


@dataclass(frozen=True)
class Valuer:
    """`outcomes` are those of the audit of each of the population's graduations.

    `table` is the user's, as it was published, if it has rates for this population.
    """

    group: Group
    population: Population
    graduation: Graduation
    outcomes: Mapping[str, str]
    closures: Closures
    who: ValuedLife
    terms: Terms
    projection: Projection
    table: Table | None

    @property
    def verdict(self) -> str:
        return self.outcomes.get(self.graduation.chosen.name, "too_thin")

    @property
    def description(self) -> str:
        fit, who = self.graduation.chosen, str(self.who)
        weight, years = (
            ", weighted by amounts" * bool(self.population.unit),
            self.projection.select_period,
        )
        sentences = [
            "Your table." if fit.name == TABLE else f"Graduated by {fit.name}{weight}.",
            "The audit REJECTED this graduation." * (self.verdict == REJECTED),
            self.population.describe(fit.model),
            who and f"Valued life: {who}.",
            "The life table is ultimate, and EPVs are for a newly selected life." * bool(years),
        ]
        return " ".join(filter(None, sentences))

    @property
    def data_ages(self) -> tuple[int, int]:
        return _span(self.population.cells, self.population.cells.exposure > 0)

    def note(self, warnings: list[str], valued: bool = True) -> Note:
        note = {
            "group": self.group,
            "valued": valued,
            "valued_life": str(self.who),
            "description": self.description,
            "warnings": warnings,
            "verdict": self.verdict,
            "dates": list(self.projection.sentences()),
            "data_dates": self.projection.data and asdict(self.projection.data),
            "covariates": self.who.covariates,
        }
        if valued:
            assumed = self.closures.assumption
            assumed = assumed and f"Intervals that reach outside the data assume that {assumed}."
            note["closure"] = self._closure
            note["beyond_data"] = " ".join([*self.closures.sentences(), assumed])
        return note

    def add(self, own: Tables, tables: GroupTables) -> None:
        """Each table says whose it is, and how its graduation fared in the audit."""
        who = str(self.who)
        for name, table in own.items():
            verdict = table["model"].map(self.outcomes) if "model" in table else self.verdict
            table = table.assign(valued_life=who) if who else table
            table = table.assign(**self.projection.columns()) if name in _DATED else table
            tables.add(name, self.group, table.assign(verdict=verdict))

    def draws(self, saved: Mapping[str, list[float]] | None = None) -> Any:
        """The mortality under each draw of the fit: those `saved` with the life table, or new.

        The user's table has none.
        """
        fit, terms, covariates = self.graduation.chosen, self.terms, self.who.covariates
        if fit.name == TABLE:
            return None
        if not saved:
            return fit.draws(terms.settings.interval_draws, terms.seed, covariates)
        values = {name: np.array(drawn, float)[:, None] for name, drawn in saved.items()}
        return fit.mortality(covariates).with_values(values)

    def on_basis(
        self,
        rates: Mortality,
        closure: str | None = None,
        estimate: Mortality | None = None,
        **changes: Any,
    ) -> Mortality:
        """Closed, at the valuation's date with its improvement, and rated.

        If the `rates` are draws, give their `estimate`. `changes` are fields of `Basis`.
        """
        closed = self.closures.closed(rates, closure or self._closure, estimate)
        return self.who.rated(self.projection.basis(closed, **changes))

    def on_table(self, **changes: Any) -> Mortality:
        """The user's table on the same basis, but for the closure."""
        assert self.table is not None
        return self.on_basis(self.table, LAW, base_year=self.terms.projecting.base_year, **changes)

    def life_tables(self, draws: Any) -> Tables:
        self._require_a_hazard()
        arguments = self._arguments(draws)
        table = life_table(*arguments)
        ages, years = table["age"].to_numpy(), self.projection.select_period
        if self.projection.improves:
            ultimate = self.on_basis(self._own, duration=math.inf)
            table["ex_cohort"] = [annuity(life(ultimate, age, ages[-1]), 0) - 1 for age in ages]
        table = table.assign(closure=self._closure, interval_assumes=self.closures.assumption)
        tables = {"life_table.csv": table, "survivor_frailty.csv": self._survivors(ages)}
        if years:
            first, last = arguments[2] or (math.ceil(self._own.age_range[0]), ages[-1])
            issue_ages = np.arange(first, min(last, ages[-1]) + 1)
            period = self.on_basis(self._own, cohort=False)
            tables["select_table.csv"] = select_rates(period, issue_ages, years, ages[-1])
        return tables

    def value(self, draws: Any) -> tuple[Tables, list[str]]:
        """The population's values, and the warnings on them."""
        fit, closures, projection = self.graduation.chosen, self.closures, self.projection
        mortality, settings, ages, _ = arguments = self._arguments(draws)
        epvs, reserves = epv_table(*arguments), reserve_table(*arguments)
        beside: dict[str, Any] = {"period_value": {"cohort": False}} if projection.improves else {}
        beside |= {"ultimate_value": {"duration": math.inf}} if projection.select_period else {}
        same_ages = settings.model_copy(update={"valuation_ages": valuation_ages(*arguments[:3])})
        for name, changes in beside.items():
            epvs[name] = epv_table(self.on_basis(self._own, **changes), same_ages)["value"]
        # Each rival is closed as it would be if it were selected.
        rivals = {name: self.on_basis(x, closures.setting) for name, x in self._rivals.items()}
        rivals |= {TABLE: self.on_table()} if self.table else {}
        names = dict.fromkeys([self._closure, LAW, *closures.available])
        closed = {name: self.on_basis(self._own, name) for name in names}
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
        mid_year = self.population.at_mid_year and fit.name not in (AUTO, TABLE)  # level in infancy
        cautions = valuation_warnings(mortality, epvs, settings, ages, at_mid_year=mid_year)
        warnings = [*self.who.warnings(), *projection.warnings(), *cautions, *self._oldest_ages()]
        return tables, [*warnings, *(self._deathless() if ages else ())]

    def _require_a_hazard(self) -> None:
        """Additive effects must not make the hazard negative at any age of the life table."""
        settings, shift = self.terms.settings, self.terms.rating.age_shift
        opening = self.data_ages[0] if settings.opening_age is None else settings.opening_age
        first = max(opening + shift, 0)
        last = settings.closing_age + shift if self._closure == LAW else self.closures.age
        if (age := negative_age(self._own, first, last)) is not None:
            raise InputError(
                f"Under `covariate_effect: additive` the valued life ({self.who}) has a negative "
                f"hazard at age {age:.4g}. Change `valued_life`, or keep `opening_age` and "
                "`closing_age` to ages at which its hazard is positive."
            )

    @cached_property
    def _closure(self) -> str:
        return self.closures.used

    @property
    def _own(self) -> Mortality:
        return self._rivals[self.graduation.chosen.name]

    def _arguments(self, draws: Any) -> tuple[Mortality, Valuation, DataAges, Mortality | None]:
        """What the life table and the EPVs share: the mortality, settings, ages and draws."""
        mortality, settings = self.on_basis(self._own), self.terms.settings
        if draws is None:
            return mortality, settings, None, None
        first, last = self.data_ages
        ages = first, last if self._closure == LAW else max(min(last, self.closures.age - 1), first)
        return (
            mortality,
            settings,
            ages,
            self.on_basis(self.population.valued(draws), None, self._own),
        )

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
            fit.name: self.population.valued(fit.mortality(self.who.covariates))
            for fit in graduation.rivals + others
            if covariates_of(fit.model) == covariates_of(graduation.chosen.model)
        }

    def _survivors(self, ages: Array) -> pd.DataFrame:
        """The mean and the coefficient of variation of frailty among those alive at each age."""
        name = self.graduation.law.name
        model = self._rivals[name]
        if type(model) is not Model or isinstance(model.frailty, NoFrailty):
            return pd.DataFrame(columns=["age", "mean_frailty", "frailty_variation", "model"])
        rated = ages + self.terms.rating.age_shift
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
            yield from implausible_rates(closed, self.terms.settings.closing_age)

    def _deathless(self) -> Iterator[str]:
        cells = self.population.cells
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
