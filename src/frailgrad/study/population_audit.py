"""The audits of one population: of each of its graduations, and of the user's table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from frailgrad.audit.audits import Audit, audit
from frailgrad.audit.breakdown import Breakdown
from frailgrad.audit.verdicts import Verdict
from frailgrad.errors import InputError
from frailgrad.experience.covariates import Factor
from frailgrad.experience.doubts import Doubt
from frailgrad.fitting.result import Fit
from frailgrad.fitting.selection import ranked_laws
from frailgrad.groups import Group
from frailgrad.intervals import limits
from frailgrad.models.baselines import BASELINES, StandardTable
from frailgrad.models.model import covariates_of, effect_form
from frailgrad.samples.base import Population, fitted_timing
from frailgrad.settings.audit import Auditing
from frailgrad.settings.axes import AMOUNTS
from frailgrad.settings.fitting import ACCELERATED
from frailgrad.settings.methods import TABLE
from frailgrad.study.methods import draws_of
from frailgrad.study.records import ACCEPTED, REJECTED, TOO_THIN, Graduation, GroupVerdict
from frailgrad.study.standard import Standard

_DRAWS_FOR_BAND = 400


@dataclass(frozen=True)
class Audited:
    """One graduation of one population. `fit` is None for the user's table."""

    name: str
    fit: Fit | None
    model: Any
    population: Population
    audit: Audit
    breakdown: Breakdown
    doubt: Doubt | None = None

    @property
    def outcome(self) -> str:
        """That of the tests, unless the data themselves are in doubt."""
        if self.doubt:
            return REJECTED
        return TOO_THIN if self._passes_in_vain else self.audit.outcome

    @property
    def _passes_in_vain(self) -> bool:
        return bool(self.population.why_too_thin) and self.audit.outcome == ACCEPTED

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.copy(deep=False)
        table.insert(0, "model", self.name)
        return table

    def verdict(self, group: Group) -> GroupVerdict:
        verdict, estimate = self.audit.verdict, self.audit.estimated_dispersion
        if self.doubt:
            verdict = Verdict("rejected", self.doubt.headline, (), (self.doubt.advice,))
        elif self._passes_in_vain:
            verdict = Verdict(
                "too_thin", f"Too thin to tell: {self.population.why_too_thin}.", (), ()
            )
        return GroupVerdict(
            group=group,
            model=self.name,
            outcome=verdict.outcome,
            headline=verdict.headline,
            findings=list(verdict.findings),
            advice=list(verdict.advice),
            basis=self.population.cells.basis,
            weight=AMOUNTS if self.population.unit else "lives",
            dispersion_allowed=self.audit.dispersion,
            dispersion_estimated=estimate if math.isfinite(estimate) else None,
        )

    @np.errstate(all="ignore")
    def by_age(self, seed: int) -> pd.DataFrame:
        """Deaths, deviations, and `graduated_rate`: the expected deaths for a unit of exposure."""
        population, fit = self.population, self.fit
        rate = lower = upper = np.full(len(population.cells.age), np.nan)
        if population.has_survivors:
            rate = population.rates(self.model)
        if fit and population.has_one_rate(fit.model):
            drawn = draws_of(fit, _DRAWS_FOR_BAND, seed)
            if drawn is not None:
                lower, upper = limits(population.rates(drawn))
        table = self.audit.by_age
        tested = np.searchsorted(population.cells.age, table["age"].to_numpy())
        rates = {"graduated_rate": rate[tested], "lower": lower[tested], "upper": upper[tested]}
        return self.named(table.assign(**rates, verdict=self.outcome))


@dataclass(frozen=True, kw_only=True)
class Auditor:
    group: Group
    population: Population
    graduation: Graduation
    settings: Auditing
    estimated_dispersion: float | None
    independent: bool
    factors: list[Factor]
    doubt: Doubt | None = None
    exposure_errors: Mapping[int, float] = field(default_factory=dict)
    tails_off: bool = False

    def of_fit(self, fit: Fit) -> Audited:
        graduation, best_of = self.graduation, 1
        if fit is graduation.selected and fit.is_law and graduation.method.weighs_laws:
            best_of = len(ranked_laws(graduation.fits))
        count = self.population.parameters_by_age(fit.model, fit.n_parameters, fit.fixed)
        return self._audited(fit.name, fit, fit.model, count, best_of)

    def of_given(self, name: str, model: Any) -> Audited:
        """Of rates that were not fitted to these deaths."""
        return self._audited(name, None, model, count=0, best_of=1)

    def of_table(self, standard: Standard) -> Audited:
        table = standard.for_group(self.group)
        try:
            return self.of_given(TABLE.name, table)
        except InputError as error:
            raise InputError(f"{standard.name} cannot be audited. {error}") from error

    def _audited(
        self, name: str, fit: Fit | None, model: Any, count: float, best_of: int
    ) -> Audited:
        population = self.population
        strata, rates = population.split(model)
        # A family's timing is not fitted to one group, which may depart from it.
        fitted = fitted_timing(model) if fit and not fit.family else None
        factors = self.factors if fit and covariates_of(model) else []
        slopes = model.effects.slopes if factors else {}
        breakdown = Breakdown(
            strata,
            rates,
            population.unit,
            fitted,
            [factor.axis for factor in factors],
            self.exposure_errors,
            self.tails_off or not population.has_survivors,
            [factor.axis for factor in factors if set(factor.columns) & set(slopes)],
        )
        one_life = model
        if effect_form(model) == ACCELERATED:  # Covariates of 0 may age at a far different pace.
            one_life = model.given(population.means)
        result = audit(
            population.cells,
            population.expected(model),
            count,
            self.settings,
            best_of=best_of,
            force=population.valued(one_life).hazard(population.cells.middle),
            estimated_dispersion=self.estimated_dispersion,
            remedies=list(self._remedies(fit)),
            breakdown=breakdown,
            independent=self.independent,
        )
        return Audited(name, fit, model, population, result, breakdown, self.doubt)

    def _remedies(self, fit: Fit | None) -> Iterator[str]:
        """What the study offers in place of this fit, or of the table, if it is rejected."""
        graduation = self.graduation
        if fit is None and graduation.selected:
            if graduation.selected.method.is_fitted:
                yield "the graduation fitted to these data"
            else:
                yield "a graduation of these data (`select: auto`)"
            return
        laws = {name for name, law in BASELINES.items() if not issubclass(law, StandardTable)}
        untried = laws - {other.baseline for other in graduation.fits}
        if untried and not (fit and fit.method.averages_laws):
            yield "a more flexible law (`baselines: all`)"
        for other in graduation.converged:
            if other.method.remedy and other is not fit:
                yield other.method.remedy
